"""The sensor through a day. Times are UTC: the DAM for 15 January is due on the 14th at 12:07."""

from datetime import timedelta

import dagster as dg
import pytest

from pipeline.orchestration.dagster_internals import fail_interrupted_runs
from tests.support.files import DAY, block, dam_blocks, ida_blocks
from tests.support.web_server import answer


@pytest.fixture
def automation(automation, hupx):
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves")
    return automation


def test_late_curves_wait_go_missing_and_load_without_their_blocks(
    automation, hupx, db, folder, webhook
):
    hupx.set(REPORTS="dam_curves dam_blocks")

    def states():
        return [
            db.status(DAY, report=report, now=automation.now) for report in ("curves", "blocks")
        ]

    assert automation.tick(at="2026-01-14 12:10") == []
    assert (states(), webhook.messages) == (["waiting", "waiting"], [])
    automation.tick(at="2026-01-14 14:08")
    automation.tick(after=20)
    assert states() == ["missing", "missing"]
    assert len(webhook.messages) == 1
    assert (
        "DAM curves for 2026-01-15: missing, due 2026-01-14 13:07 in Budapest"
        in webhook.messages[0]
    )

    folder.curves()
    assert [run.success for run in automation.tick(at="2026-01-14 15:07")] == [True]
    assert (states(), len(db.prices())) == (["loaded", "missing"], 96)
    folder.blocks(dam_blocks([block({"H1": 1})]))
    automation.tick(after=15)
    assert automation.tick(after=1) == []
    assert webhook.messages[1:] == [
        "HUPX recovered: DAM curves for 2026-01-15: loaded.",
        "HUPX recovered: DAM blocks for 2026-01-15: loaded.",
    ]


def test_results_that_come_early_are_loaded_early(automation, folder):
    folder.curves()
    assert automation.ask(at="2026-01-14 10:59") == []
    assert len(automation.ask(at="2026-01-14 11:50")) == 1


def test_the_first_start_looks_a_week_back_and_downtime_is_caught_up(
    automation, hupx, db, folder, webhook
):
    hupx.set(FIRST_DAY="2025-10-01")
    days = [DAY + timedelta(days=n) for n in range(-9, 12)]
    for day in days[:10]:
        folder.curves(day=day)
    assert len(automation.tick(at="2026-01-14 13:00")) == 9
    for day in days[10:]:
        folder.curves(day=day)
    automation.restart()
    runs = automation.tick(at="2026-01-25 13:00")
    assert [run.dagster_run.tags["dagster/partition"] for run in runs] == [
        str(d) for d in days[:10:-1]
    ]
    assert (len(automation.tick(after=1)), automation.tick(after=1)) == (1, [])
    assert automation.green("dam/clearing") == [str(day) for day in days[1:]]
    assert webhook.messages == []


def test_an_ida_that_never_arrives_is_polled_less_then_not_and_alerts_once(
    automation, hupx, db, folder, web, webhook
):
    hupx.set(SOURCE=web.url, REPORTS="ida_curves")
    for auction in ("IDA1", "IDA3"):
        folder.curves(auction=auction)
        for later in (1, 2, 3):
            hupx("auction", "cancel", auction, DAY + timedelta(days=later))
            hupx("auction", "cancel", "IDA2", DAY + timedelta(days=later))

    def looks(at, ticks, every):
        automation.tick(at=at)
        before = len(web.requests)
        for _ in range(ticks):
            automation.tick(after=every)
        return sum("2026/aggregated_curves/HUPX_IDA2" in r.path for r in web.requests[before:])

    assert looks("2026-01-14 21:20", ticks=6, every=0.5) == 3
    assert looks("2026-01-15 10:00", ticks=6, every=5) == 2
    assert looks("2026-01-15 23:30", ticks=3, every=60) == 0
    assert [db.status(DAY, a) for a in ("IDA1", "IDA2", "IDA3")] == ["loaded", "missing", "loaded"]
    assert len(webhook.messages) == 1
    automation.restart()
    before = len(web.requests)
    automation.tick(after=1)
    assert len(web.requests) > before

    hupx("auction", "cancel", "IDA2", DAY)
    automation.tick(after=1)
    assert webhook.messages[1:] == ["HUPX recovered: IDA2 curves for 2026-01-15: cancelled."]


def test_an_empty_sheet_counts_only_once_it_is_seen_after_its_auction(automation, hupx, db, folder):
    hupx.set(REPORTS="ida_blocks")
    blocks = [block({"QH60": 1})]
    folder.blocks(ida_blocks(IDA1=blocks, IDA2=[]), market="IDA")
    assert len(automation.tick(at="2026-01-14 14:21")) == 1
    assert db.status(DAY, "IDA2", "blocks", now="2026-01-14 21:21Z") == "waiting"
    assert automation.tick(at="2026-01-14 21:21") == []
    assert db.status(DAY, "IDA2", "blocks") == "empty"
    folder.blocks(ida_blocks(IDA1=blocks, IDA2=blocks), market="IDA")
    automation.tick(after=1)
    assert db.status(DAY, "IDA2", "blocks") == "loaded"


def test_an_invalid_file_gets_one_run_and_one_alert_until_it_changes(automation, folder, webhook):
    folder.curves(b"<Error xmlns='@channel'/>")
    assert [run.success for run in automation.tick(at="2026-01-14 12:10")] == [False]
    assert automation.tick(after=1) == automation.tick(after=1) == []
    (alert,) = webhook.messages
    assert "invalid. HUPX_DAM_Aggregated_Curve_20260115.xml: the root element" in alert
    assert "@channel" not in alert
    folder.curves()
    automation.tick(after=1)
    automation.tick(after=1)
    assert webhook.messages[1:] == ["HUPX recovered: DAM curves for 2026-01-15: loaded."]


def test_a_run_that_found_the_database_down_is_retried(automation, db, folder, webhook):
    folder.curves()
    (request,) = automation.ask(at="2026-01-14 12:10")
    db.refuse_connections()
    assert not automation.run("ingest_reports", request.tags, request.asset_selection).success
    assert automation.tick(after=1) == automation.tick(after=1) == []
    db.refuse_connections(False)
    (retry,) = automation.ask(after=1)
    assert retry.run_key != request.run_key
    assert automation.run("ingest_reports", retry.tags, retry.asset_selection).success
    assert [message[:32] for message in webhook.messages] == [
        "HUPX alert: the database is down",
        "HUPX recovered: the database is ",
    ]


def test_a_day_is_left_to_its_run_until_that_is_cancelled_or_interrupted(
    automation, folder, tmp_path
):
    folder.curves()
    automation.instance = dg.DagsterInstance.local_temp(str(tmp_path))
    automation.now = automation.now.replace(day=14, hour=13)
    instance, job = automation.instance, automation.definitions.get_job("ingest_reports")
    for end in (instance.report_run_canceled, lambda _: fail_interrupted_runs(instance, "ours")):
        run = instance.create_run_for_job(
            job,
            status=dg.DagsterRunStatus.STARTED,
            tags={"dagster/partition": str(DAY), "dagster/code_location": "ours"},
        )
        assert automation.ask(after=5) == []
        end(run)
        assert len(automation.ask(after=5)) == 1


def test_runs_that_keep_dying_back_off_and_raise_an_alert(automation, folder, webhook):
    folder.curves()
    automation.ask(at="2026-01-14 15:00")
    minutes = [minute for minute in range(1, 17) if automation.ask(after=1)]
    assert (minutes, len(webhook.messages)) == ([1, 3, 7, 15], 1)


def test_a_refused_password_is_not_tried_again_before_a_restart(
    automation, hupx, db, folder, sftp, webhook
):
    folder.curves()
    hupx.set(**sftp.settings | {"SOURCE_PASSWORD": "wr0ng"})
    automation.tick(at="2026-01-14 12:10")
    for _ in range(5):
        automation.tick(after=5)
    (alert,) = webhook.messages
    assert "the source is down" in alert
    assert "refused the login" in alert
    assert (sftp.logins, "wr0ng" in alert + db.as_text()) == (["wr0ng"], False)
    hupx.set(**sftp.settings)
    automation.restart()
    assert len(automation.tick(after=1)) == 1
    assert webhook.messages[1:] == ["HUPX recovered: the source answers again."]


@pytest.mark.parametrize(("root", "reply"), [("", answer(503)), ("/wrong", None)])
def test_a_failing_server_or_a_wrong_root_is_one_incident(
    automation, hupx, web, webhook, root, reply
):
    hupx.set(SOURCE=web.url + root)
    web.always = reply
    automation.tick(at="2026-01-14 12:10")
    automation.tick(after=1)
    assert [message[:30] for message in webhook.messages] == ["HUPX alert: the source is down"]


def test_many_incidents_are_one_summary_that_waits_for_a_failing_webhook(
    automation, hupx, db, folder, webhook, caplog
):
    hupx.set(REPORTS="")
    folder.curves()
    webhook.always = answer(500)
    assert [run.success for run in automation.tick(at="2026-01-16 12:00")] == [True]
    webhook.always = None
    automation.tick(after=1)
    automation.tick(after=1)
    (summary,) = webhook.messages
    assert summary.startswith("HUPX alert (15):\n- DAM blocks for 2026-01-15: missing")
    assert summary.endswith("- and 5 more; see `hupx status`")
    assert "s3cret" not in caplog.text + db.as_text()


def test_the_sensor_downloads_nothing_and_its_run_downloads_once(automation, hupx, db, folder, web):
    hupx.set(SOURCE=web.url)
    folder.curves()
    (request,) = automation.ask(at="2026-01-14 12:10")
    assert web.downloads == []
    assert automation.run("ingest_reports", request.tags, request.asset_selection).success
    assert automation.tick(after=10) == automation.tick(after=10) == []
    assert (len(db.prices()), len(web.downloads)) == (96, 1)


def test_a_correction_is_seen_within_a_quarter_of_an_hour_until_delivery_ends(
    automation, hupx, db, folder
):
    hupx("auction", "cancel", "DAM", DAY + timedelta(days=1))
    folder.curves(price=50)
    for at, price, seen in (("14 12:10", 60, 60), ("15 22:30", 70, 70), ("15 23:00", 80, 70)):
        automation.tick(at=f"2026-01-{at}")
        folder.curves(price=price)
        automation.tick(after=14)
        assert set(db.prices()) == {seen}


def test_a_restart_is_noticed_by_its_new_daemon_and_not_by_a_lost_cursor(automation, hupx, web):
    hupx.set(SOURCE=web.url)
    for later in (1, 2, 3):
        hupx("auction", "cancel", "DAM", DAY + timedelta(days=later))
    automation.tick(at="2026-01-17 12:00")
    asked = len(web.requests)
    automation.tick(after=60)
    assert len(web.requests) == asked
    automation.restart()
    automation.tick(after=1)
    assert len(web.requests) > asked
