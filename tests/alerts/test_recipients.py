"""One recipient's refusal neither repeats nor holds up the messages of the others."""

import json

import pytest

from tests.support import utc
from tests.support.files import DAY
from tests.support.web_server import answer

DESK, GONE = "desk@example.com", "gone@example.com"
UNKNOWN, FULL = "550 No such user", "452 The mailbox is full"


@pytest.fixture
def overdue(automation, hupx):
    """The next tick finds the curves missing."""
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves")
    automation.now = utc("2026-01-14 15:00")
    return automation


def go_on(automation, ticks=4):
    for _ in range(ticks):
        automation.tick(after=15)


def shown(texts):
    return "\n".join(texts).replace("\u200b", "")


@pytest.mark.parametrize(
    ("recipients", "refusal"),
    [
        (f"to={GONE},{DESK}", UNKNOWN),
        (f"to={DESK},{GONE}", FULL),
        (f"to={DESK}&cc={GONE}", UNKNOWN),
        (f"to={GONE}&bcc={DESK}", FULL),
    ],
)
def test_a_refused_address_is_reported_holds_up_nobody_and_catches_up(
    overdue, hupx, db, folder, mailbox, recipients, refusal
):
    hupx.set(NOTIFY_URLS=mailbox.url.replace(f"to={DESK}", recipients))
    mailbox.refusals[GONE] = refusal
    go_on(overdue)
    folder.curves()
    go_on(overdue, 2)
    assert mailbox.subjects_for == {DESK: ["HUPX alert", "HUPX alert", "HUPX recovered"]}
    report = f"{GONE} takes no messages (the mail server refused the address with {refusal[:3]})"
    assert report in shown(mailbox.texts[1:2])

    mailbox.refusals.clear()
    go_on(overdue, 2)
    assert mailbox.subjects_for[GONE] == ["HUPX alert (2)", "HUPX recovered", "HUPX recovered"]
    assert (len(mailbox.subjects_for[DESK]), db.run("TABLE hupx_store.outbox")) == (4, [])


def test_a_dead_address_stops_no_heartbeat_and_is_forgotten_once_removed(
    overdue, hupx, db, mailbox, web
):
    hupx.set(NOTIFY_URLS=f"{mailbox.url},{GONE}", HEARTBEAT_URL=web.url)
    mailbox.refusals[GONE] = UNKNOWN
    go_on(overdue, 6)
    beats = len(web.requests)
    go_on(overdue, 1)
    assert len(web.requests) == beats + 1
    hupx.set(NOTIFY_URLS=mailbox.url)
    overdue.restart()
    go_on(overdue, 2)
    assert mailbox.subjects == ["HUPX alert", "HUPX alert", "HUPX recovered"]
    assert db.run("TABLE hupx_store.outbox") == []


def test_the_test_command_names_a_refused_address_and_sends_a_copy_once(bare_hupx, mailbox):
    bare_hupx.set(NOTIFY_URLS=f"{mailbox.url},{GONE}&cc=boss@example.com&bcc=audit@example.com")
    mailbox.refusals[GONE] = UNKNOWN
    assert f"sent, but not to {GONE}" in bare_hupx("alerts", "test", code=1).out
    others = (DESK, "boss@example.com", "audit@example.com")
    assert mailbox.subjects_for == {address: ["HUPX test"] for address in others}
    assert sum("audit@" in mail.as_string() for mail in mailbox.mails) == 1


def test_a_brief_sent_by_hand_names_the_refused_address(hupx, folder, mailbox):
    folder.curves()
    hupx("ingest")
    hupx.set(BRIEF_URLS=f"{mailbox.url},{GONE}")
    mailbox.refusals[GONE] = FULL
    assert f"sent, but not to {GONE}" in hupx("brief", "--send", code=1).err
    assert len(mailbox.subjects_for[DESK]) == 1


def test_another_services_closed_target_holds_up_no_other(overdue, hupx, folder, web, webhook):
    titles = []

    def ntfy(handler):
        post = json.loads(handler.body)
        if post["topic"] == "open":
            titles.append(post["title"])
        answer(200 if post["topic"] == "open" else 403, b"{}")(handler)

    web.always = ntfy
    hupx.set(NOTIFY_URLS=f"ntfy://127.0.0.1:{web.server_port}/s3cret-old/open?mode=private")
    go_on(overdue)
    folder.curves()
    go_on(overdue, 2)
    assert titles == ["HUPX alert", "HUPX alert", "HUPX recovered"]
    assert "target ...old" in webhook.messages[1]
    assert "s3cret" not in shown(webhook.messages)
