"""Each brief, follow-up and watch is sent once. The DAM for 15 January is due at 12:07 UTC."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from pipeline.briefs import briefings
from pipeline.briefs.briefings import announce, find_due
from pipeline.errors import DatabaseError
from pipeline.orchestration.deployment import watched_reports
from pipeline.settings import Settings
from pipeline.warehouse.connection import Warehouse
from tests.support import utc
from tests.support.files import DAY, block, dam_blocks
from tests.support.web_server import answer

MIDNIGHT = "2026-01-14 23:00"
ABOVE_60 = """
    SELECT auction, delivery_day, avg(price_eur_mwh) AS mean_eur_mwh FROM hupx.prices
    GROUP BY 1, 2 HAVING avg(price_eur_mwh) > 60
"""


@pytest.fixture
def go_on(automation, hupx):
    """Ticks every sensor that has a part in it, once a minute. Gives the number of brief runs."""
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves", BRIEF="dam")
    automation.now = utc("2026-01-14 12:10")

    def tick(minutes=1):
        runs = []
        for _ in range(minutes):
            automation.tick(after=1)
            runs += automation.tick("due_briefs")
            automation.tick("waiting_messages")
        assert all(run.success for run in runs)
        return len(runs)

    return tick


@pytest.fixture
def watches(hupx, tmp_path):
    hupx.set(WATCHES="watches")
    (tmp_path / "watches").mkdir()
    (tmp_path / "watches/dear.sql").write_text(ABOVE_60)
    return tmp_path / "watches"


def kinds(webhook):
    """Of the messages so far, by the second word of their titles."""
    named = ("watch", "follow-up", "alert", "recovered")
    words = (message.split()[1].rstrip(":") for message in webhook.messages)
    return [word if word in named else "brief" for word in words]


def test_a_new_day_brings_one_brief_and_one_watch_and_a_restart_and_a_backfill_no_more(
    go_on, automation, hupx, folder, watches, mailbox, webhook
):
    first = DAY - timedelta(days=3)
    hupx.set(BRIEF_URLS=mailbox.url)
    folder.curves(price=70)
    assert go_on(2) == 1
    watch, brief = mailbox.texts
    assert ("mean_eur_mwh 70" in watch, "70.00" in brief, "dear" in brief) == (True,) * 3

    hupx.set(FIRST_DAY=first)
    automation.restart()
    automation.now += timedelta(hours=12)  # The 14th has ended, and the 15th has not.
    for n in range(3):
        folder.curves(day=first + timedelta(days=n), price=80)
    assert automation.materialize(first, DAY).success
    assert (go_on(2), len(mailbox.mails), webhook.messages) == (0, 2, [])


def test_two_workers_that_find_the_same_results_say_everything_once(
    go_on, automation, db, folder, watches, webhook
):
    folder.curves(price=70)
    automation.tick()
    deployment, now = Settings.load().deployment(), automation.now
    with Warehouse(db.url) as warehouse, ThreadPoolExecutor() as pool:
        with warehouse.transaction() as connection:
            states = [state for state, _ in watched_reports(connection, deployment, now)]
        due = find_due(warehouse, deployment.subscription, states, [], None, None, now)
        list(pool.map(lambda _: announce(warehouse, deployment.subscription, due, now), range(2)))
    assert (go_on(), kinds(webhook)) == (0, ["watch", "brief"])


@pytest.mark.parametrize("awaited", ["blocks", "prices", "scenarios"])
def test_a_brief_waits_for_what_is_expected(
    go_on, automation, hupx, folder, web, webhook, import_prices, tmp_path, awaited
):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/a.csv").write_text("order,period,price_eur_mwh,volume_mw\na,H1,99,5")
    blocks = dam_blocks([block({"H1": -10}, execution=-10)])
    settings, arrive = {
        "blocks": ({"REPORTS": "dam_curves,dam_blocks"}, lambda: folder.blocks(blocks)),
        "prices": (
            {"PRICE_SERVICES": "energy-charts", "ENERGY_CHARTS_URL": web.url},
            lambda: import_prices(MIDNIGHT, 15, [50] * 96),
        ),
        "scenarios": ({"SCENARIOS": "desk"}, lambda: automation.tick("stale_scenarios")),
    }[awaited]
    hupx.set(**settings)
    folder.curves()
    assert go_on(2) == 0
    arrive()
    assert (go_on(), kinds(webhook)) == (1, ["brief"])


def test_after_ten_minutes_it_sends_what_it_has(go_on, automation, hupx, folder, webhook):
    hupx.set(REPORTS="dam_curves,dam_blocks")
    folder.curves()
    go_on()
    automation.restart()
    automation.now += timedelta(minutes=8)
    assert (go_on(), go_on(), kinds(webhook)) == (0, 1, ["brief"])


def test_a_change_of_more_than_one_euro_brings_one_follow_up(go_on, folder, webhook, import_prices):
    folder.curves(price=50)
    go_on()
    import_prices(MIDNIGHT, 15, [51] * 96)
    assert go_on() == 0
    import_prices(MIDNIGHT, 15, [50] * 72 + [48.08, 147.92] + [50] * 22)
    assert go_on() == 1
    import_prices(MIDNIGHT, 15, [90] * 96)
    assert (go_on(), kinds(webhook)) == (0, ["brief", "follow-up"])
    assert webhook.messages[1].splitlines()[1:4] == [
        "Since the brief, the price has changed by more than 1 EUR/MWh in 2 of 96 quarter-hours.",
        "The largest change is at 18:15, from 50.00 to 147.92.",
        "The mean is now 51.00, and was 50.00.",
    ]


def test_a_watch_needs_no_brief_and_speaks_once_when_it_first_has_rows(
    go_on, hupx, folder, watches, webhook, import_prices
):
    hupx.set(BRIEF="")
    folder.curves(price=50)
    assert (go_on(2), webhook.messages) == (1, [])
    for price in (70, 80):
        import_prices(MIDNIGHT, 15, [price] * 96)
        go_on()
    (message,) = webhook.messages
    assert message.startswith("HUPX watch: DAM for 2026-01-15\ndear")
    assert "mean_eur_mwh 70" in message


def test_a_watch_runs_again_after_a_file_that_changes_no_row(go_on, hupx, folder, watches, webhook):
    hupx.set(BRIEF="")
    query = "SELECT auction, delivery_day FROM hupx.files WHERE outcome = 'invalid'"
    (watches / "refused.sql").write_text(query)
    folder.curves(price=50)
    assert (go_on(2), webhook.messages) == (1, [])
    folder.curves(b"<Nonsense/>")
    hupx("ingest", code=1)
    go_on(2)
    assert "watch" in kinds(webhook)


def test_a_broken_watch_alerts_once_stops_no_other_and_catches_up_when_mended(
    go_on, hupx, folder, watches, webhook
):
    hupx.set(BRIEF="")
    (watches / "broken.sql").write_text("SELECT nonsense FROM hupx.prices")
    folder.curves(price=70)
    assert (go_on(9), kinds(webhook)) == (3, ["watch", "alert"])
    assert all(word in webhook.messages[1] for word in ("broken", "nonsense"))
    (watches / "broken.sql").write_text(ABOVE_60)
    assert (go_on(2), kinds(webhook)[2:]) == (1, ["watch", "recovered"])


@pytest.fixture
def fail_dam(go_on, automation, hupx, folder, monkeypatch):
    """The briefs of the DAM and IDA1 are due, and making the first raises the given error."""
    hupx.set(REPORTS="dam_curves,ida_curves", BRIEF="dam,ida1")
    automation.now = utc("2026-01-14 14:25")
    folder.curves()
    folder.curves(auction="IDA1")

    def fail_with(error):
        def failing(warehouse, auction, *rest, make=briefings.brief_of):
            if auction == "DAM":
                raise error
            return make(warehouse, auction, *rest)

        monkeypatch.setattr(briefings, "brief_of", failing)

    return fail_with


def test_a_brief_that_crashes_is_reported_once_and_stops_no_other(go_on, fail_dam, webhook):
    fail_dam(KeyError("mean"))
    assert go_on(3) == 1
    dam, ida = webhook.messages
    assert dam.startswith("HUPX brief: DAM for 2026-01-15\n")
    assert "could not be made (KeyError" in dam
    assert ida.startswith("IDA1 for Thu 2026-01-15\nMean 50.00")


def test_a_brief_that_the_database_refuses_comes_after_the_others(
    go_on, fail_dam, automation, webhook
):
    make = briefings.brief_of
    fail_dam(DatabaseError("The database refused."))
    automation.tick(after=1)
    assert [run.success for run in automation.tick("due_briefs")] == [False]
    briefings.brief_of = make
    go_on(2)
    assert [message.split()[0] for message in webhook.messages] == ["IDA1", "DAM"]


def test_a_brief_that_cannot_get_out_raises_an_alert_and_expires_with_its_day(
    go_on, automation, hupx, folder, web, webhook
):
    hupx.set(BRIEF_URLS=web.url.replace("http:", "json:"))
    web.always = answer(503)
    folder.curves()
    go_on(5)
    (alert,) = webhook.messages
    assert "HUPX_BRIEF_URLS, number 1 takes no messages" in alert
    web.always = None
    automation.tick("waiting_messages", at="2026-01-15 23:00")
    assert web.messages == []


def test_an_unknown_auction_is_refused_at_the_start(bare_hupx):
    bare_hupx.set(BRIEF="DAM,IDA4")
    assert "HUPX_BRIEF: 'IDA4' is not an auction" in bare_hupx("up", code=2).err
