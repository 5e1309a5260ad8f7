"""Plain HTTP destinations: a chat's webhook, and a monitor's heartbeat address."""

import html
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import httpx

from pipeline.alerts.messages import (
    ANSWER_SECONDS,
    PART_CHARACTERS,
    REFUSALS,
    Message,
    Receipt,
    everyone,
    split,
)
from pipeline.errors import HupxError
from pipeline.sources.web_client import new_client

_HEARTBEAT_SECONDS = 5
# Teams' Workflows have moved between hosts, but have kept this path.
_TEAMS_WORKFLOW = re.compile(r"/triggers/[^/]+/paths/invoke")


@dataclass(frozen=True, slots=True)
class Webhook:
    """Slack and Mattermost read `text`. Teams' Workflows accept that too, but post only a card."""

    url: str = field(repr=False)
    name = "HUPX_WEBHOOK_URL"

    def send(self, message: Message, is_for: Callable[[str], bool] = everyone) -> Receipt:
        parts = split(message.body, PART_CHARACTERS)
        if len(parts) == 1:
            return self._post(str(message), message.title, message.body)
        for number, part in enumerate(parts, 1):
            title = f"{message.title} [{number}/{len(parts)}]"
            answer = self._post(f"{title}\n{part}", title, part)
            if not answer.is_delivered:
                break
        return answer

    def _post(self, text: str, title: str, body: str) -> Receipt:
        post: dict[str, object] = {"text": html.escape(text, quote=False)}
        if _TEAMS_WORKFLOW.search(self.url):
            post |= {"type": "message", "attachments": [_adaptive_card(title, body)]}
        return _request("POST", self.url, ANSWER_SECONDS, post)


@dataclass(frozen=True, slots=True)
class Heartbeat:
    url: str = field(repr=False)
    name = "HUPX_HEARTBEAT_URL"

    def beat(self) -> Receipt:
        return _request("GET", self.url, _HEARTBEAT_SECONDS)


def _adaptive_card(title: str, body: str) -> dict[str, object]:
    """A `TextRun` is shown as it stands, where a `TextBlock` would be read as Markdown."""
    heading = {"type": "TextBlock", "text": title, "weight": "Bolder", "wrap": True}
    lines = (
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
        for line in body.splitlines()
    )
    return {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "content": {"type": "AdaptiveCard", "version": "1.2", "body": [heading, *lines]},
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
