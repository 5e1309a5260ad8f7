import subprocess
import sys
from datetime import date, timedelta

import dagster as dg
import pytest

from pipeline.reports.catalogue import Catalogue, ReportFile, all_reports
from tests.support import utc
from tests.support.automation import failures
from tests.support.files import DAY, QUARTERS, block, curve_xml, dam_blocks
from tests.support.prices import price_document
from tests.support.sftp_server import PASSWORD
from tests.support.web_server import WebServer, answer

DAYS = [DAY + timedelta(days=n) for n in range(4)]
DAM_CURVES = ["dam/curve_file", "dam/curves", "dam/clearing"]


def test_the_asset_keys_and_their_lineage_are_as_promised(automation):
    graph = automation.definitions.asset_graph
    found = {
        node.key.to_user_string(): sorted(key.to_user_string() for key in node.parent_keys)
        for node in graph.asset_nodes
        if node.is_materializable
    }
    auctions = ["dam", "ida1", "ida2", "ida3"]
    assert found == {
        **{f"{a}/curve_file": [] for a in auctions},
        **{f"{a}/curves": [f"{a}/curve_file"] for a in auctions},
        **{f"{a}/clearing": [f"{a}/curves"] for a in auctions},
        **{f"{a}/blocks": [f"{a[:3]}/block_file"] for a in auctions},
        "dam/block_file": [],
        "ida/block_file": [],
        "official_prices": [],
        "fundamentals": [],
        "scenarios": [*(f"{a}/curves" for a in auctions), "official_prices"],
    }
    assert all(node.description and node.group_name != "default" for node in graph.asset_nodes)
    instigators = [*automation.definitions.sensor_defs, *automation.definitions.schedule_defs]
    assert {one.default_status.value for one in instigators} == {"RUNNING"}


def test_importing_the_code_location_starts_nothing(tmp_path):
    subprocess.run([sys.executable, "-W", "error", "-c", "import pipeline.definitions"], check=True)
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    ("now", "tomorrow"),
    [
        ("2026-01-14 23:30", "2026-01-16"),
        ("2026-01-15 12:30", "2026-01-16"),
        ("2026-07-14 22:30", "2026-07-16"),
        ("2025-12-31 12:30", "2026-01-01"),
    ],
)
def test_tomorrow_is_the_last_partition_and_its_path_has_its_own_year(automation, now, tomorrow):
    days = automation.definitions.get_job("ingest_reports").partitions_def
    assert days.get_partition_keys(current_time=utc(now))[-1] == tomorrow
    for report in all_reports():
        assert "/2026/" in Catalogue().paths(ReportFile(report, date.fromisoformat(tomorrow)))[0]


def test_the_assets_load_the_same_rows_as_the_command_over_one_login(
    automation, hupx, db, new_db, template, folder, sftp
):
    for day in DAYS[:2]:
        folder.all_reports(day)
    hupx("ingest")
    other = new_db(template)
    hupx.set(DATABASE_URL=other.url, **sftp.settings)
    assert automation.materialize(*DAYS[:2]).success
    assert (other.contents(), len(sftp.logins)) == (db.contents(), 1)
    assert (
        automation.green("ida3/blocks")
        == automation.green("dam/clearing")
        == ["2026-01-15", "2026-01-16"]
    )

    written = other.row_versions()
    result = automation.materialize(*DAYS[:2])
    assert (result.success, other.row_versions()) == (True, written)
    last = result.asset_materializations_for_node("dam_curves")[-1]
    assert (last.metadata["contents"].value, last.metadata["high_eur_mwh"].value) == (
        "96 periods",
        50,
    )
    logged = automation.everything_logged()
    assert (PASSWORD in logged, "s3cret" in logged, other.url in logged) == (False, False, False)


def test_a_corrupt_or_absent_day_is_not_green_and_stops_no_other(automation, folder):
    for day in DAYS[::3]:
        folder.curves(day=day)
    folder.curves(b"<BidAsk", DAYS[1])
    result = automation.materialize(DAYS[0], DAYS[3], DAM_CURVES)
    assert (
        "2026-01-16: invalid: HUPX_DAM_Aggregated_Curve_20260116.xml: the XML is cut"
        in failures(result)
    )
    assert [automation.green(asset) for asset in DAM_CURVES] == [["2026-01-15", "2026-01-18"]] * 3


@pytest.mark.parametrize("asset", ["dam/curves", "dam/clearing"])
def test_without_its_file_an_asset_is_rebuilt_from_the_archive(automation, hupx, db, folder, asset):
    folder.curves(price=50)
    hupx("ingest")
    db.run("UPDATE hupx_store.clearings SET price_cents = 1")
    hupx.set(SOURCE="")
    assert automation.materialize(DAY, assets=[asset]).success
    assert (set(db.prices()), automation.green(asset)) == ({50}, ["2026-01-15"])
    assert automation.green("dam/curve_file") == []


def test_without_its_file_a_day_that_the_archive_lacks_fails_with_advice(automation, hupx, folder):
    folder.curves()
    folder.curves(b"<BidAsk", DAYS[1])
    hupx("ingest", code=1)
    for day in DAYS[1:3]:
        folder.curves(day=day)
    said = failures(automation.materialize(DAYS[0], DAYS[2], ["dam/clearing"]))
    corrupt, absent, advice = said.splitlines()
    assert ("2026-01-16: invalid: " in corrupt, "2026-01-17: missing: " in absent) == (True, True)
    assert "read only the archive. Include dam/curve_file" in advice
    assert automation.green("dam/clearing") == ["2026-01-15"]


def test_the_checks_of_each_day_are_its_findings(automation, folder):
    folder.all_reports(DAYS[0])
    folder.curves(
        curve_xml(dict.fromkeys(QUARTERS[:9], 5) | {"09Q1": ([(1, 1)], [])}, DAYS[1]), DAYS[1]
    )
    folder.blocks(dam_blocks([block({})], day=DAYS[1]), DAYS[1])
    checks = automation.materialize(*DAYS[:2]).get_asset_check_evaluations()
    assert sum(check.passed for check in checks if check.partition == "2026-01-15") == 6 + 4 * 5
    dam = [c for c in checks if c.partition == "2026-01-16" and c.asset_key.path[0] == "dam"]
    assert {c.check_name: c.passed for c in dam} == {
        "valid_file": True,
        "complete_periods": False,
        "valid_curves": False,
        "price_in_every_period": False,
        "official_price": True,
        "consistent_blocks": False,
    }


def test_a_check_can_be_run_on_its_own(automation, hupx, folder):
    folder.curves()
    hupx("ingest")
    check = dg.AssetCheckKey(dg.AssetKey(["dam", "curves"]), "valid_curves")
    job = automation.definitions.get_job("ingest_reports")
    only_check = job.get_subset(asset_selection=set(), asset_check_selection={check})
    result = only_check.execute_in_process(partition_key=str(DAY))
    assert [(e.check_name, e.passed) for e in result.get_asset_check_evaluations()] == [
        ("valid_curves", True)
    ]


def test_a_wrong_root_fails_the_run(automation, hupx, web):
    hupx.set(SOURCE=f"{web.url}/wrong")
    assert "answers 404 for its root" in failures(automation.materialize(DAY))


def test_a_backfill_tries_a_wrong_password_once(automation, hupx, sftp):
    hupx.set(**sftp.settings | {"SOURCE_PASSWORD": "wr0ng"})
    results = [automation.materialize(day, **{"dagster/backfill": "x"}) for day in DAYS[:2]]
    assert all("refused the login" in failures(result) for result in results)
    assert (sftp.logins, "wr0ng" in automation.everything_logged()) == (["wr0ng"], False)


def test_loads_by_the_command_turn_green_once(automation, hupx, folder):
    folder.all_reports()
    folder.curves(b"<BidAsk", DAYS[1])
    hupx("ingest", code=1)
    for _ in range(2):
        automation.tick("loads_outside_dagster")
    for asset in ("dam/curve_file", "dam/clearing", "ida/block_file", "ida2/blocks"):
        assert automation.green(asset) == ["2026-01-15"]
        key = dg.AssetKey.from_user_string(asset)
        assert len(automation.instance.fetch_materializations(key, limit=9).records) == 1
    view = dg.AssetKey(["hupx", "prices"])
    assert len(automation.instance.fetch_materializations(view, limit=9).records) == 1


def scheduled(automation, name):
    context = dg.build_schedule_context(
        automation.instance, utc("2026-01-20 02:30"), repository_def=automation.definitions
    )
    schedule = automation.definitions.get_schedule_def(name)
    return [
        automation.run(schedule.job_name, r.tags)
        for r in schedule.evaluate_tick(context).run_requests
    ]


def test_the_nightly_sweep_picks_up_late_files_and_revisions_of_two_weeks(
    automation, hupx, db, folder
):
    folder.curves(price=50)
    hupx("ingest")
    for day in (date(2026, 1, 5), date(2026, 1, 6), DAY, date(2026, 1, 21)):
        folder.curves(day=day, price=70)
    assert [run.success for run in scheduled(automation, "nightly_sweep")] == [True]
    assert automation.green("dam/curves") == ["2026-01-06", "2026-01-15", "2026-01-21"]
    assert set(db.prices()) == {70}


def test_official_prices_are_fetched_daily_once_there_is_a_token(automation, hupx, db, web):
    assert scheduled(automation, "daily_official_prices") == []
    assert automation.materialize(DAY, job="fetch_official_prices").success
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    automation.restart()
    web.always = answer(200, price_document((utc("2026-01-14 23:00"), 15, [5] * 100)))
    assert [run.success for run in scheduled(automation, "daily_official_prices")] == [True]
    assert (db.count("prices"), automation.green("official_prices")) == (100, ["2026-01-15"])
    assert "t0ken" not in automation.everything_logged()


def test_scenarios_are_kept_current(automation, hupx, db, folder, tmp_path):
    folder.curves()
    hupx("ingest")
    (tmp_path / "desk").mkdir()
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    for mw, price in ((10, 60), (20, 70), ("many", 70)):
        (tmp_path / "desk/a.csv").write_text(f"order,period,price_eur_mwh,volume_mw\na,H1,99,{mw}")
        (run,) = automation.tick("stale_scenarios")
        assert [check.passed for check in run.get_asset_check_evaluations()] == [mw != "many"]
        assert db.column("SELECT DISTINCT price_after_eur_mwh FROM hupx.scenario_results") == [
            price
        ]
        assert automation.tick("stale_scenarios") == []


def test_scenarios_follow_a_change_of_the_absorption(automation, desk, hupx, db):
    highest = (
        "SELECT max(price_after_eur_mwh), max(absorption_mw_per_eur) FROM hupx.scenario_results"
    )
    assert automation.tick("stale_scenarios") == []
    for setting, expected in (("9", (51, 9)), ("", (None, None))):
        hupx.set(ABSORPTION=setting)
        automation.restart()
        assert len(automation.tick("stale_scenarios")) == 1
        assert db.run(highest) == [expected]
        assert automation.tick("stale_scenarios") == []


def test_real_curves_give_the_same_rows_from_a_folder_over_http_and_through_the_assets(
    automation, hupx, db, new_db, template, shared
):
    hupx("ingest", "--source", shared / "real-curves")
    by_http, by_assets = new_db(template), new_db(template)
    with WebServer(shared / "real-curves") as web:
        hupx.set(SOURCE=web.url, DATABASE_URL=by_http.url, REPORTS="dam_curves")
        hupx("ingest", "--from", "2026-01-01", "--to", "2026-03-29")
        hupx.set(DATABASE_URL=by_assets.url)
        for day in ("2026-01-01", "2026-01-15"):
            assert automation.materialize(day).success
        assert automation.materialize("2026-03-29").success
    assert by_http.contents() == by_assets.contents() == db.contents()
    assert db.count("clearing") == 284
