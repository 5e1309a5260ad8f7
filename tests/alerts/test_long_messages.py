"""A long message loses no text."""

import json
import ssl

import pytest
import trustme

from pipeline.alerts.destinations import AppriseUrl, Webhook
from pipeline.alerts.messages import Bulletin, split
from tests.support.web_server import WebServer, answer

LINES = [f"line {n}: the mean is 123.45 EUR/MWh, and the peak 234.56" for n in range(200)]


@pytest.mark.parametrize(
    ("text", "limit", "parts"),
    [
        ("mean 123.45", 11, ["mean 123.45"]),
        ("mean 123.45", 10, ["mean", "123.45"]),
        ("mean 1.5\npeak 2.5 today", 15, ["mean 1.5", "peak 2.5 today"]),
        ("abcde", 2, ["ab", "cd", "e"]),
    ],
)
def test_a_part_ends_with_a_line_or_a_word(text, limit, parts):
    assert split(text, limit) == parts


def test_a_brief_reaches_teams_through_apprise_in_one_card(hupx, folder, tmp_path):
    folder.curves()
    hupx("ingest")
    (tmp_path / "watches").mkdir()
    (tmp_path / "watches/all.sql").write_text("SELECT * FROM hupx.prices")
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    teams = WebServer(tmp_path)
    teams.socket = tls.wrap_socket(teams.socket, server_side=True)
    url = f"workflows://127.0.0.1:{teams.server_port}/0a1b/s3cret?verify=no"
    hupx.set(WATCHES="watches", BRIEF_URLS=url)
    with teams, pytest.warns(match="Unverified HTTPS"):
        _, *lines = hupx("brief", "--send").out.splitlines()
    (post,) = teams.requests
    text = post.json["attachments"][0]["content"]["body"][-1]["text"]
    assert len(text) > 1100
    assert text.replace("\u200b", "").replace("\\", "").split() == " ".join(lines).split()


@pytest.mark.parametrize("path", ["/hooks/abc", "/workflows/0a1b/triggers/manual/paths/invoke"])
def test_a_webhook_gets_numbered_parts(webhook, path):
    assert Webhook(webhook.url + path).send(Bulletin("DAM", LINES)).is_delivered
    parts = [message.splitlines() for message in webhook.messages]
    assert [part[0] for part in parts] == ["DAM [1/3]", "DAM [2/3]", "DAM [3/3]"]
    assert [line for part in parts for line in part[1:]] == LINES
    assert all(int(post.headers["Content-Length"]) < 28_000 for post in webhook.requests)


def test_a_message_is_not_delivered_while_a_part_fails(webhook):
    webhook.script = [answer(200), answer(503)]
    assert not Webhook(webhook.url).send(Bulletin("DAM", LINES)).is_delivered


def test_discord_gets_parts_of_its_2000_characters(webhook, monkeypatch):
    monkeypatch.setattr("apprise.plugins.discord.NotifyDiscord.notify_url", webhook.url)
    discord = AppriseUrl("HUPX_NOTIFY_URLS", 1, f"discord://{'1' * 18}/{'t' * 64}")
    assert discord.send(Bulletin("DAM", LINES[:80])).is_delivered
    parts = [request.json["content"] for request in webhook.requests]
    assert max(map(len, parts)) <= 2000
    assert [line for part in parts for line in part.splitlines() if "line" in line] == LINES[:80]


def test_all_parts_reach_a_target_beside_one_that_refuses(web):
    parts = []

    def ntfy(handler):
        post = json.loads(handler.body)
        if post["topic"] == "open":
            parts.append(post["message"])
        answer(200 if post["topic"] == "open" else 403, b"{}")(handler)

    web.always = ntfy
    url = f"ntfy://127.0.0.1:{web.server_port}/closed/open?mode=private"
    receipt = AppriseUrl("HUPX_NOTIFY_URLS", 1, url).send(Bulletin("DAM", LINES))
    assert (receipt.is_delivered, len(receipt.missed), len(parts) > 1) == (True, 1, True)
    assert [line for part in parts for line in part.splitlines() if line] == LINES
