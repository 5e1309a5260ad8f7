"""Alerts reach real servers on loopback, in the form that each one needs."""

import io
import logging
import os
from unittest.mock import patch

import pytest

from pipeline.alerts.destinations import AppriseUrl, Webhook
from pipeline.alerts.messages import Bulletin, Message
from tests.support import free_port, utc
from tests.support.files import DAY
from tests.support.web_server import answer

TEAMS_PATH = "/workflows/0a1b/triggers/manual/paths/invoke?api-version=1&sig=s3cret"


def test_the_test_command_reaches_each_destination(bare_hupx, mailbox, webhook, web):
    bare_hupx.set(WEBHOOK_URL=webhook.url, NOTIFY_URLS=mailbox.url, HEARTBEAT_URL=web.url)
    rows = [line.split("  ")[0] for line in bare_hupx("alerts", "test").out.splitlines()[2:]]
    assert rows == ["HUPX_WEBHOOK_URL", "HUPX_NOTIFY_URLS, number 1", "HUPX_HEARTBEAT_URL"]
    assert webhook.messages == ["HUPX test: if you can read this, alerts will arrive here."]
    (mail,) = mailbox.mails
    assert (mail["Subject"], mail["To"]) == ("HUPX test", "desk@example.com")
    assert "alerts will arrive here" in mail.get_body(["plain"]).get_content()
    assert [request.method for request in web.requests] == ["GET"]


def test_the_test_command_shows_each_failure_and_no_secret(bare_hupx, webhook, monkeypatch):
    log = io.StringIO()
    monkeypatch.setattr(logging.getLogger(), "handlers", [logging.StreamHandler(log)])
    webhook.always = answer(403)
    urls = [
        f"json://desk:s3cret@127.0.0.1:{webhook.server_port}/s3cret",
        f"mailto://desk:s3cret@127.0.0.1:{free_port()}?from=a@example.com&to=b@example.com",
        "nonsense://s3cret@127.0.0.1",
    ]
    bare_hupx.set(WEBHOOK_URL=f"{webhook.url}/s3cret", NOTIFY_URLS=" ".join(urls))
    done = bare_hupx("alerts", "test", code=1)
    hook, json, mail, nonsense = done.out.splitlines()[2:]
    assert all(" failed " in line for line in (hook, json, mail, nonsense))
    assert ("status 403" in hook, "403" in json, "Apprise accepts" in nonsense) == (True,) * 3
    refused = bare_hupx("up", code=2).err
    assert "number 3 is not an address" in refused
    assert "s3cret" not in done.out + done.err + refused + log.getvalue()


def test_without_a_destination_the_test_command_says_what_to_set(bare_hupx):
    assert "Set HUPX_WEBHOOK_URL" in bare_hupx("alerts", "test", code=2).err


def test_a_teams_workflow_gets_an_adaptive_card_and_other_webhooks_do_not(webhook):
    for path in (TEAMS_PATH, "/hooks/abc"):
        assert Webhook(webhook.url + path).send(Message("alert", ["a **b**", "c & d"])).is_delivered
    teams, slack = (request.json for request in webhook.requests)
    assert slack == {"text": "HUPX alert (2):\n- a **b**\n- c &amp; d"}
    (attachment,) = teams["attachments"]
    assert (teams["type"], attachment["contentType"], attachment["content"]["type"]) == (
        "message",
        "application/vnd.microsoft.card.adaptive",
        "AdaptiveCard",
    )
    title, *lines = attachment["content"]["body"]
    assert title["text"] == "HUPX alert (2)"
    assert [line["inlines"] for line in lines] == [
        [{"type": "TextRun", "text": text}] for text in ("- a **b**", "- c & d")
    ]


@pytest.mark.parametrize(
    ("text", "live"),
    [
        ("@Channel", "@C"),
        ("ask @bob", "@b"),
        ("[x](y)", "]("),
        ("[x][1]", "]["),
        ("<!here>", "<!"),
        ("<http://y|x>", "<h"),
        ("<at>bob</at>", "<a"),
        ("see https://example.com/a", "://"),
        ("see https://example.com/a", "example.com"),
        ("(WWW.example.com)", "WWW.e"),
    ],
)
def test_mentions_and_links_in_a_files_text_stay_text(text, live):
    for shown in (Message("alert", [text]).body, *str(Bulletin(text, [text])).splitlines()):
        assert (live in shown, shown.replace("\u200b", "")) == (False, text)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_apprise_reaches_loopback_without_the_proxy_and_keeps_other_exceptions(webhook, web, host):
    destination = AppriseUrl("HUPX_NOTIFY_URLS", 1, f"json://{host}:{webhook.server_port}")
    with patch.dict(os.environ, HTTP_PROXY=web.url, NO_PROXY="office.invalid"):
        for _ in range(2):
            assert destination.send(Message("alert", ["a"])).is_delivered
        assert (len(webhook.requests), web.requests) == (2, [])
        assert os.environ["no_proxy"] == f"office.invalid,{host}"


def test_a_brief_sent_by_hand_is_tried_once_at_each_destination(hupx, db, folder, webhook, mailbox):
    folder.curves()
    hupx("ingest")
    hupx.set(WEBHOOK_URL=webhook.url, NOTIFY_URLS=mailbox.url)
    webhook.script = [answer(503)]
    assert "HUPX_WEBHOOK_URL failed (status 503)" in hupx("brief", "--send", code=1).err
    assert (len(mailbox.mails), db.run("TABLE hupx_store.outbox")) == (1, [])
    shown = hupx("brief", "--send").out
    assert webhook.messages == [shown.rstrip()]


def test_a_failing_destination_catches_up_and_repeats_no_other(
    automation, hupx, folder, mailbox, webhook
):
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves", NOTIFY_URLS=mailbox.url)
    mailbox.is_full = True
    folder.curves(b"<Error/>")
    automation.tick(at="2026-01-14 12:10")
    automation.tick(after=1)
    folder.curves()
    for _ in range(3):
        automation.tick(after=1)
    assert (len(webhook.messages), mailbox.mails) == (2, [])
    mailbox.is_full = False
    for _ in range(2):
        automation.tick(after=4)
    assert (len(webhook.messages), mailbox.subjects) == (2, ["HUPX alert", "HUPX recovered"])


def test_the_heartbeat_stops_while_the_database_is_down_or_alerts_cannot_get_out(
    automation, hupx, db, web, webhook
):
    def beats():
        before = len(web.requests)
        for _ in range(4):
            automation.tick(after=1)
        return len(web.requests) - before

    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves", HEARTBEAT_URL=web.url)
    automation.tick(at="2026-01-14 08:00")
    assert beats() == 2
    db.refuse_connections()
    assert beats() == 0
    db.refuse_connections(False)
    assert beats() == 2
    webhook.always = answer(500)
    automation.tick(at="2026-01-14 15:00")  # The curves are missing by now.
    assert beats() == 0
    webhook.always = None
    automation.tick(after=15)
    assert beats() == 2


@pytest.fixture
def overdue(automation, hupx):
    """The next tick finds the curves missing."""
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves")
    automation.now = utc("2026-01-14 15:00")
    return automation


@pytest.mark.system
def test_slow_destinations_get_an_alert_once(overdue, hupx, mailbox, webhook):
    def slowly(handler):
        handler.server.closing.wait(6)
        answer(200)(handler)

    hupx.set(NOTIFY_URLS=mailbox.url)
    webhook.always, mailbox.seconds_to_answer = slowly, 12
    for _ in range(3):
        overdue.tick(after=5)
    assert (len(webhook.requests), mailbox.subjects) == (1, ["HUPX alert"])


def test_a_failing_destination_is_tried_ever_less_often_and_at_once_after_a_restart(
    overdue, webhook
):
    def is_tried():
        before = len(webhook.requests)
        overdue.tick(after=1)
        return len(webhook.requests) > before

    webhook.always = answer(503)
    assert [minute for minute in range(9) if is_tried()] == [0, 1, 3, 7]
    overdue.restart()
    assert is_tried()


def test_a_message_that_is_refused_for_good_is_set_aside_and_reported(
    overdue, hupx, db, folder, mailbox, webhook
):
    hupx.set(NOTIFY_URLS=mailbox.url)
    mailbox.refused_word = "missing"
    overdue.tick()
    folder.curves()
    for _ in range(3):
        overdue.tick(after=15)
    assert mailbox.subjects == ["HUPX notice", "HUPX recovered"]
    assert "HUPX_NOTIFY_URLS, number 1 refused a message (status 554)" in webhook.messages[1]
    (kept,) = db.column("SELECT text FROM hupx_store.outbox WHERE is_set_aside")
    assert kept in webhook.messages[0]


@pytest.mark.parametrize(("status", "is_refused"), [(400, True), (404, False), (429, False)])
def test_only_a_fault_of_the_message_counts_as_a_refusal(webhook, status, is_refused):
    webhook.always = answer(status)
    through_apprise = AppriseUrl("HUPX_NOTIFY_URLS", 1, webhook.url.replace("http:", "json:"))
    for destination in (Webhook(webhook.url), through_apprise):
        assert destination.send(Message("alert", ["a"])).is_refused == is_refused


def test_a_destination_that_refuses_everything_loses_nothing(overdue, webhook):
    webhook.always = answer(400)
    overdue.tick()
    webhook.always = None
    overdue.tick(after=1)
    assert [message[:10] for message in webhook.messages] == ["HUPX alert"]


def test_a_destination_that_missed_an_outage_hears_of_it_afterwards(
    automation, hupx, db, mailbox, webhook
):
    hupx.set(FIRST_DAY=DAY, NOTIFY_URLS=mailbox.url)
    mailbox.is_full = True
    db.refuse_connections()
    automation.tick(at="2026-01-14 08:00")
    automation.tick(after=1)
    db.refuse_connections(False)
    mailbox.is_full = False
    automation.tick(after=1)
    assert (len(webhook.messages), mailbox.subjects) == (2, ["HUPX alert", "HUPX recovered"])
