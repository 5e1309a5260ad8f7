"""What Dagster shows of a day is what the ledger holds, whoever loaded it and whatever broke."""

import hashlib
from datetime import date, timedelta

import dagster as dg
import pytest

from pipeline.orchestration import outside_loads
from tests.support import utc
from tests.support.automation import failures
from tests.support.files import DAY, whole_day
from tests.support.prices import acknowledgement, table
from tests.support.web_server import answer

DAYS = [DAY + timedelta(days=n) for n in range(4)]
DAM_CURVES = ["dam/curve_file", "dam/curves", "dam/clearing"]


@pytest.fixture
def sync(automation, monkeypatch):
    """One tick of the sensor, on Dagster's own storage. A second one must have nothing to add."""
    monkeypatch.setattr(outside_loads, "_TICK_SECONDS", 3600)

    def tick():
        automation.tick("loads_outside_dagster")
        events = len(automation.instance.all_logs(""))  # Those that have no run.
        assert automation.tick("loads_outside_dagster") == []
        assert len(automation.instance.all_logs("")) == events > 0

    return tick


def version(automation, asset, day=DAY):
    return automation.materializations(asset, day)[0].tags["dagster/data_version"]


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_day_with_nothing_to_expect_materializes_and_says_why(automation, hupx, folder):
    hupx.set(REPORTS="dam_curves ida_curves", FIRST_DAY="2024-06-01")
    before_idas = date(2024, 6, 13)
    folder.curves(day=before_idas)
    folder.all_reports()
    hupx("auction", "cancel", "IDA2", DAYS[1])
    automation.now = utc("2026-01-15 09:00")
    assert automation.materialize(before_idas).success
    assert automation.materialize(*DAYS[:2]).success
    assert automation.materialize(DAY, job="fetch_official_prices").success
    assert automation.statuses("ida2/clearing") == {
        "2024-06-13": "not_held",
        "2026-01-15": "loaded",
        "2026-01-16": "cancelled",
    }
    assert "2026-01-16" not in automation.green("ida1/curve_file")
    assert automation.causes("ida1/curve_file", DAYS[1])[0].startswith("not_due: ")
    assert automation.statuses("dam/blocks")["2026-01-15"] == "not_subscribed"
    assert automation.statuses("official_prices") == {"2026-01-15": "no_price_service"}


def test_a_day_that_was_not_due_fails_its_check_once_it_is_missing(automation, sync, folder):
    folder.curves()
    automation.now = utc("2026-01-15 09:00")
    automation.materialize(*DAYS[:2], DAM_CURVES)
    assert automation.green("dam/curve_file") == [str(DAY)]
    automation.now = utc("2026-01-15 15:00")
    sync()
    assert automation.check("dam/curve_file", "valid_file", DAYS[1]).startswith("missing: ")


def test_the_automation_leaves_tomorrow_blank_until_it_is_loaded(automation, folder):
    folder.curves()
    automation.now = utc("2026-01-15 02:30")
    automation.materialize(*DAYS[:2], DAM_CURVES, **{"dagster/schedule_name": "nightly_sweep"})
    assert automation.green("dam/clearing") == ["2026-01-15"]


def test_a_corrupt_and_an_absent_day_each_give_their_own_cause(automation, folder):
    folder.curves(b"<BidAsk", DAYS[0])
    folder.curves(day=DAYS[2])
    first, second = failures(automation.materialize(DAYS[0], DAYS[2], DAM_CURVES)).splitlines()
    assert "2026-01-15: invalid: HUPX_DAM_Aggregated_Curve_20260115.xml: the XML is cut" in first
    assert second.startswith("2026-01-16: missing: HUPX_DAM_Aggregated_Curve_20260116.xml is not")
    for asset in DAM_CURVES:
        assert automation.green(asset) == ["2026-01-17"]
        (corrupt,), (absent,) = (automation.causes(asset, day) for day in DAYS[:2])
        assert corrupt.startswith("invalid: HUPX_DAM_Aggregated_Curve_20260115.xml: the XML is cut")
        assert absent == "missing: HUPX_DAM_Aggregated_Curve_20260116.xml is not at the source"


def test_a_revision_a_break_and_a_repair_by_the_command_all_show(automation, sync, hupx, folder):
    def shown():
        sync()
        assert automation.green("dam/clearing") == automation.green("dam/curve_file") == [str(DAY)]
        return version(automation, "dam/clearing"), automation.check(
            "dam/curve_file", "valid_file", DAY
        )

    for price in (50, 60):
        good = sha256(folder.curves(price=price))
        hupx("ingest")
        assert shown() == (good, True)
    for broken, reason in ((b"<BidAsk", "is cut off"), (b"<Error/>", "the root element")):
        folder.curves(broken)
        hupx("ingest", code=1)
        kept, check = shown()
        assert (kept, reason in check) == (good, True)
    repaired = sha256(folder.curves(price=70))
    hupx("ingest")
    assert shown() == (repaired, True)


def test_the_crossings_are_checked_against_official_prices_as_they_change(
    automation, sync, hupx, folder, tmp_path
):
    folder.curves(price=50)
    hupx("ingest")
    results = []
    for price in (999, 50):
        (tmp_path / "p.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [price] * 96))
        hupx("prices", "import", "p.csv", "--force")
        sync()
        assert version(automation, "official_prices") == sha256(tmp_path / "p.csv")
        results.append(automation.check("dam/clearing", "official_price", DAY))
    assert "00Q1: the curves cross at 50.00, but the official price is 999.00" in results[0]
    assert results[1] is True


def test_a_refused_revision_fails_its_check_and_not_the_run(automation, hupx, folder):
    good = sha256(folder.curves())
    hupx("ingest")
    folder.curves(whole_day(**{"12Q1": None}))
    for _ in range(2):
        assert automation.materialize(DAY, assets=DAM_CURVES).success
        assert "would replace the valid curves of 12Q1" in automation.check(
            "dam/curve_file", "valid_file", DAY
        )
        assert version(automation, "dam/curve_file") == version(automation, "dam/curves") == good


def test_a_run_with_the_source_down_materializes_nothing_and_the_day_recovers(
    automation, sync, hupx, folder, web
):
    good = sha256(folder.curves())
    hupx.set(SOURCE=web.url)
    assert automation.materialize(DAY, assets=DAM_CURVES).success
    web.always = answer(503, Retry_After=0)
    result = automation.materialize(DAY, assets=["dam/curve_file"])
    assert "503" in failures(result)
    assert (result.get_asset_materialization_events(), automation.green("dam/curve_file")) == (
        [],
        [],
    )
    sync()
    assert automation.green("dam/curve_file") == [str(DAY)]
    assert version(automation, "dam/curve_file") == good


def test_the_invalid_file_of_a_cancelled_auction_is_left_alone(automation, hupx, db, folder):
    folder.all_reports()
    folder.curves(b"<cut", auction="IDA2")
    hupx("auction", "cancel", "IDA2", DAY)
    assert automation.materialize(DAY).success
    assert automation.statuses("ida2/curve_file") == {str(DAY): "cancelled"}
    assert hupx("ingest").out == "6 files: 5 unchanged, 1 cancelled.\n"
    assert db.count("findings") == 0


def test_the_file_asset_alone_is_green_only_for_a_file_that_loads(automation, sync, db, folder):
    folder.curves()
    folder.curves(b"<BidAsk", DAYS[1])
    result = automation.materialize(*DAYS[:2], ["dam/curve_file"])
    assert "2026-01-16: invalid: " in failures(result)
    sync()
    assert automation.green("dam/curve_file") == automation.green("dam/clearing") == [str(DAY)]
    assert len(db.prices()) == 96


def test_a_file_that_was_archived_but_not_loaded_is_derived_without_a_source(
    automation, hupx, db, folder
):
    hupx.set(REPORTS="dam_curves")
    old = date(2025, 12, 1)
    folder.curves(day=old)
    db.run("ALTER TABLE hupx_store.clearings ADD CONSTRAINT broken CHECK (false)")
    assert f"{old}: failed: " in failures(automation.materialize(old, assets=["dam/curve_file"]))
    assert (db.column("SELECT outcome FROM hupx.files"), db.prices()) == (["archived"], [])
    assert automation.green("dam/curve_file") == []
    db.run("ALTER TABLE hupx_store.clearings DROP CONSTRAINT broken")
    hupx.set(SOURCE="")
    automation.restart()
    assert [run.success for run in automation.tick(after=2)] == [True]
    assert (len(db.prices()), automation.green("dam/clearing")) == (96, [str(old)])


@pytest.mark.parametrize(("now", "status"), [("12:10", "waiting"), ("15:00", "missing")])
def test_a_run_by_hand_for_a_day_that_is_due_and_absent_fails(automation, folder, now, status):
    folder.curves()
    automation.now = utc(f"2026-01-15 {now}")
    result = automation.materialize(DAYS[1], assets=DAM_CURVES)
    assert f"2026-01-16: {status}: HUPX_DAM_Aggregated_Curve_20260116.xml is not" in failures(
        result
    )
    assert [automation.green(asset) for asset in DAM_CURVES] == [[]] * 3


def test_a_run_by_hand_fails_for_overdue_prices(automation, hupx, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    web.always = answer(200, acknowledgement("No matching data found"))
    result = automation.materialize(DAY, job="fetch_official_prices")
    assert "2026-01-15: missing: 0 of 24 hours" in failures(result)


def test_checks_run_without_a_day_cover_the_last_stored_days(automation, hupx, folder):
    for day in DAYS[:2]:
        folder.curves(day=day)
    hupx("ingest")
    check = dg.AssetCheckKey(dg.AssetKey(["dam", "curves"]), "valid_curves")
    job = automation.definitions.get_job("ingest_reports")
    result = job.get_subset(
        asset_selection=set(), asset_check_selection={check}
    ).execute_in_process()
    assert [(e.partition, e.passed) for e in result.get_asset_check_evaluations()] == [
        ("2026-01-15", True),
        ("2026-01-16", True),
    ]


def test_cancelled_days_are_green_until_they_are_restored(automation, sync, hupx, folder):
    folder.curves(day=DAYS[2])
    for day in DAYS[:2]:
        hupx("auction", "cancel", "DAM", day)
    assert automation.materialize(DAYS[0], DAYS[2], DAM_CURVES).success
    sync()
    assert list(automation.statuses("dam/clearing").values()) == [*["cancelled"] * 2, "loaded"]
    assert automation.check("dam/curve_file", "valid_file", DAY) is True

    for day in DAYS[:2]:
        hupx("auction", "restore", "DAM", day)
    (run,) = automation.tick("loads_outside_dagster")
    assert all(f"{day}: missing: " in failures(run) for day in DAYS[:2])
    assert [automation.green(asset) for asset in DAM_CURVES] == [[str(DAYS[2])]] * 3
    assert automation.check("dam/curve_file", "valid_file", DAY).startswith("missing: ")
    assert automation.tick("loads_outside_dagster") == []


def test_a_loaded_day_that_dagsters_cache_has_missed_is_reported_again(automation, hupx, folder):
    folder.curves()
    hupx("ingest")
    automation.tick("loads_outside_dagster")
    assert automation.green("dam/clearing") == [str(DAY)]
    key, instance = dg.AssetKey(["dam", "clearing"]), automation.instance
    cached = instance.get_asset_records([key])[0].asset_entry.cached_status
    instance.update_asset_cached_status_data(
        key, cached._replace(serialized_materialized_partition_subset=None)
    )
    assert automation.green("dam/clearing") == []
    automation.tick("loads_outside_dagster")
    assert automation.green("dam/clearing") == [str(DAY)]


def test_a_month_is_left_to_a_run_that_is_at_work_on_it(automation, hupx, folder, sync):
    folder.curves()
    hupx("ingest")
    run = automation.instance.add_run(
        dg.DagsterRun(
            "ingest_reports",
            status=dg.DagsterRunStatus.STARTED,
            tags={"dagster/partition": str(DAYS[1])},
            asset_selection={dg.AssetKey(["dam", "curves"])},
        )
    )
    automation.tick("loads_outside_dagster")
    assert not automation.green("dam/curves")
    automation.instance.report_run_failed(run)
    sync()
    assert len(automation.green("dam/curves")) == 1
