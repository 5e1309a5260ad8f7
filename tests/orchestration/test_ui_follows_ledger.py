"""What Dagster shows of a day is what the ledger holds, whoever loaded it and whatever broke."""

import hashlib
from datetime import date, timedelta

import dagster as dg
import pytest

from tests.support import utc
from tests.support.automation import failures
from tests.support.files import DAY, whole_day
from tests.support.prices import table
from tests.support.web_server import answer

DAYS = [DAY + timedelta(days=n) for n in range(4)]
DAM_CURVES = ["dam/curve_file", "dam/curves", "dam/clearing"]


@pytest.fixture
def sync(automation, tmp_path):
    """One tick of the sensor, on SQLite storage. A second one must have nothing to add."""
    automation.instance = dg.DagsterInstance.local_temp(str(tmp_path))

    def tick():
        automation.tick("loads_outside_dagster")
        events = automation.instance.event_log_storage.get_maximum_record_id()
        automation.tick("loads_outside_dagster")
        assert automation.instance.event_log_storage.get_maximum_record_id() == events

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
    assert automation.statuses("ida1/curve_file")["2026-01-16"] == "not_due"
    assert automation.statuses("dam/blocks")["2026-01-15"] == "not_subscribed"
    assert automation.statuses("official_prices") == {"2026-01-15": "no_price_service"}


def test_a_day_that_was_not_due_fails_its_check_once_it_is_missing(automation, sync, folder):
    folder.curves()
    automation.now = utc("2026-01-15 09:00")
    automation.materialize(*DAYS[:2], DAM_CURVES)
    assert automation.check("dam/curve_file", "valid_file", DAYS[1]) is True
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
    assert not automation.materialize(DAYS[0], DAYS[2], DAM_CURVES).success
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


def test_the_file_asset_only_acquires_and_the_sensor_has_it_derived(automation, hupx, db, folder):
    hupx.set(REPORTS="dam_curves")
    old = date(2025, 12, 1)
    folder.curves(day=old)
    automation.materialize(old, assets=["dam/curve_file"])
    assert automation.statuses("dam/curve_file") == {str(old): "archived"}
    assert (db.column("SELECT outcome FROM hupx.files"), db.prices()) == (["archived"], [])
    hupx.set(SOURCE="")
    automation.restart()
    assert [run.success for run in automation.tick(after=2)] == [True]
    assert (len(db.prices()), automation.green("dam/clearing")) == (96, [str(old)])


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


def test_a_green_day_that_is_missing_again_says_so(automation, hupx, folder):
    folder.curves(day=DAY - timedelta(days=1))
    hupx("ingest", "--day", DAY, code=1)
    for change, status in (("cancel", "cancelled"), ("restore", "missing")):
        automation.tick("loads_outside_dagster")
        hupx("auction", change, "DAM", DAY)
        for _ in range(2):
            automation.tick("loads_outside_dagster")
        assert automation.statuses("dam/clearing")[str(DAY)] == status
        has_passed = automation.check("dam/curve_file", "valid_file", DAY) is True
        assert has_passed == (status == "cancelled")
    assert len(automation.materializations("dam/clearing", DAY)) == 2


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
