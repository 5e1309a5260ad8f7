"""Where messages go: a chat's webhook, a monitor's heartbeat, and whatever Apprise reaches."""

import hashlib
import html
import logging
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import unquote
from urllib.request import getproxies_environment

import httpx
import truststore

from pipeline.alerts.messages import (
    ANSWER_SECONDS,
    PART_CHARACTERS,
    PROBLEM,
    RECOVERY,
    REFUSALS,
    Message,
    Receipt,
    everyone,
    split,
)
from pipeline.errors import HupxError, UsageError
from pipeline.sources.web_client import LOOPBACK, new_client

if TYPE_CHECKING:
    from apprise import Apprise, NotifyBase

_HEARTBEAT_SECONDS = 5
# Teams' Workflows have moved between hosts, but have kept this path.
_TEAMS_WORKFLOW = re.compile(r"/triggers/[^/]+/paths/invoke")
# Apprise gives the status only in its log: HTTP's, or SMTP's for a mail's size or content.
_REFUSAL = re.compile(rf"error=({'|'.join(map(str, REFUSALS))})\b|Socket Exception: \((55[024]),")
_TYPES = {PROBLEM: "failure", RECOVERY: "success"}
_REFUSED_ADDRESS = re.compile(r"Socket Exception: \{.*?: \((\d{3}),")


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


@dataclass(frozen=True, slots=True)
class AppriseUrl:
    setting: str
    number: int
    url: str = field(repr=False)

    @property
    def name(self) -> str:
        return f"{self.setting}, number {self.number}"

    def check(self) -> None:
        """Raises UsageError unless Apprise knows the service and accepts the URL."""
        self._client()

    def send(self, message: Message, is_for: Callable[[str], bool] = everyone) -> Receipt:
        try:
            client = self._client()
        except UsageError as error:
            return Receipt(False, str(error))
        service = client[0]
        service.socket_connect_timeout = service.socket_read_timeout = ANSWER_SECONDS
        _lose_no_text(service)
        recipients = _Recipients(service, is_for)
        _keep_off_the_proxy(service.host)
        truststore.inject_into_ssl()  # Apprise alone knows neither the system's roots nor ours.
        try:
            result = client.notify(
                message.body,
                message.title,
                notify_type=_TYPES.get(message.heading, "info"),
                body_format="text",
                timeout=ANSWER_SECONDS,
                log_level=logging.DEBUG,
            )
        finally:
            truststore.extract_from_ssl()
        if result:
            return Receipt(True, "sent")
        entries = list(result.logs())
        log = " ".join(entry.message for entry in entries)
        if refusal := _REFUSAL.search(log):
            text = f"status {refusal[1] or refusal[2]}"
        elif address := _REFUSED_ADDRESS.search(log):
            text = f"the mail server refused the address with {address[1]}"
        else:
            warnings = " ".join(e.message for e in entries if e.level not in ("DEBUG", "INFO"))
            text = self._without_secrets(warnings) or result.status.name.lower()
        if missed := recipients.missed_alone():
            return Receipt(True, f"sent, but not to {', '.join(missed)}: {text}", missed=missed)
        return Receipt(False, text, is_refused=bool(refusal))

    def _client(self) -> "Apprise":
        from apprise import Apprise, AppriseAsset  # Here, since it is slow to import.

        logger = logging.getLogger("apprise")
        logger.propagate = False  # Its messages can hold parts of the URL.
        logger.setLevel(logging.DEBUG)  # Only there does it give a mail server's answer.
        # Without the image URLs, which chat clients would fetch from Apprise's repository.
        asset = AppriseAsset(app_id="hupx-pipeline", image_url_mask="", image_url_logo="")
        client = Apprise(asset=asset)
        if not client.add(self.url):
            raise UsageError(f"{self.name} is not an address that Apprise accepts.")
        return client

    def _without_secrets(self, text: str) -> str:
        """Any longer part of the URL may be a token or a password."""
        parts = re.split(r"[/:@?&=]", self.url.partition("://")[2])
        for part in sorted({*parts, *map(unquote, parts)}, key=len, reverse=True):
            text = text.replace(part, "...") if len(part) > 3 else text
        return text


def _keep_off_the_proxy(host: str | None) -> None:
    """If it is loopback. Apprise has no setting for that, but follows the environment's."""
    host, proxies = (host or "").strip("[]").lower(), getproxies_environment()
    direct = proxies.pop("no", "")
    # With no_proxy as the only variable, Python would ignore the proxy in the system's settings.
    if host in LOOPBACK and proxies and direct != "*" and host not in direct.split(","):
        os.environ["no_proxy"] = f"{direct},{host}".lstrip(",")


def _lose_no_text(service: "NotifyBase") -> None:
    """Apprise would send a long text as it is, for the service to cut or refuse."""
    from apprise import OverflowMode

    if service.overflow_mode == OverflowMode.UPSTREAM:
        service.overflow_mode = OverflowMode.SPLIT
    service.body_max_line_count = 0
    if "workflows" in (service.secure_protocol or ()):
        service.body_maxlen = PART_CHARACTERS  # Apprise believes that Teams takes only 1,000.


class _Recipients:
    """Picks a service's recipients, and notes which of them have taken the message.

    Apprise's result is one for all. But for its own retries, a service asks `is_delivered` before
    it sends a part to a recipient, and calls `mark_delivered` afterwards. This answers both.
    """

    def __init__(self, service: "NotifyBase", is_for: Callable[[str], bool]) -> None:
        from apprise.plugins.email import NotifyEmail

        self._is_for, self._is_mail = is_for, isinstance(service, NotifyEmail)
        self._untaken_parts = Counter[str]()
        service.retry = 0
        service.is_delivered = self._skips  # type: ignore[method-assign]
        service.mark_delivered = self._note  # type: ignore[method-assign]
        if isinstance(service, NotifyEmail):
            # Copies would ride on each other recipient's mail, and share its result.
            copies = (service.cc | service.bcc) - {address for _, address in service.targets}
            service.targets += [(service.names.get(to, False), to) for to in sorted(copies)]
            service.cc, service.bcc = set(), set()

    def missed_alone(self) -> list[str]:
        """Those who lack a part, provided that another has all."""
        missed = [name for name, count in self._untaken_parts.items() if count > 0]
        return missed if len(missed) < len(self._untaken_parts) else []

    def _skips(self, key: object, per_message: bool = False) -> bool:
        name = None if per_message else self._name(key)
        if name and self._is_for(name):
            self._untaken_parts[name] += 1
            return False
        return bool(name)

    def _note(self, key: object, per_message: bool = False) -> None:
        if (name := self._name(key)) and name in self._untaken_parts:
            self._untaken_parts[name] -= 1

    def _name(self, key: object) -> str | None:
        """Any target but a mail address may be a secret, such as a device's token."""
        if type(key) is object:  # Apprise's mark for a part as a whole.
            return None
        if self._is_mail:
            return str(key)
        end = re.sub(r"\W", "", str(key))[-3:]
        return f"target ...{end} ({hashlib.sha256(str(key).encode()).hexdigest()[:6]})"
