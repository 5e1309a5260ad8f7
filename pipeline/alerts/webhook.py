"""Plain HTTP destinations: a chat's webhook, and a monitor's heartbeat address."""

import html
import re
from dataclasses import dataclass, field

import httpx

from pipeline.alerts.messages import ANSWER_SECONDS, REFUSALS, Message, Receipt, cut
from pipeline.errors import HupxError
from pipeline.sources.web_client import new_client

_HEARTBEAT_SECONDS = 5
_MOST_CHARACTERS = 8000  # Teams takes 28 kB, and gets the text twice.
# Teams' Workflows have moved between hosts, but have kept this path.
_TEAMS_WORKFLOW = re.compile(r"/triggers/[^/]+/paths/invoke")


@dataclass(frozen=True, slots=True)
class Webhook:
    """Slack and Mattermost read `text`. Teams' Workflows accept that too, but post only a card."""

    url: str = field(repr=False)
    name = "HUPX_WEBHOOK_URL"

    def send(self, message: Message) -> Receipt:
        text = cut(html.escape(str(message), quote=False), _MOST_CHARACTERS)
        body: dict[str, object] = {"text": text}
        if _TEAMS_WORKFLOW.search(self.url):
            body |= {"type": "message", "attachments": [_adaptive_card(message)]}
        return _request("POST", self.url, ANSWER_SECONDS, body)


@dataclass(frozen=True, slots=True)
class Heartbeat:
    url: str = field(repr=False)
    name = "HUPX_HEARTBEAT_URL"

    def beat(self) -> Receipt:
        return _request("GET", self.url, _HEARTBEAT_SECONDS)


def _adaptive_card(message: Message) -> dict[str, object]:
    """A `TextRun` is shown as it stands, where a `TextBlock` would be read as Markdown."""
    title = {"type": "TextBlock", "text": message.title, "weight": "Bolder", "wrap": True}
    lines = (
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
        for line in cut(message.body, _MOST_CHARACTERS).splitlines()
    )
    return {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "content": {"type": "AdaptiveCard", "version": "1.2", "body": [title, *lines]},
    }


def _request(method: str, url: str, seconds: float, body: object = None) -> Receipt:
    try:
        with new_client(seconds) as client, client.stream(method, url, json=body) as reply:
            status = reply.status_code
            return Receipt(reply.is_success, f"status {status}", is_refused=status in REFUSALS)
    except HupxError as error:
        return Receipt(False, str(error))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return Receipt(False, type(error).__name__)  # Its message may hold the URL.
