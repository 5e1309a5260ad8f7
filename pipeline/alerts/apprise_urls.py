"""Destinations other than a webhook, such as e-mail, through the Apprise library."""

import logging
import os
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import unquote
from urllib.request import getproxies_environment

import truststore

from pipeline.alerts.messages import (
    ANSWER_SECONDS,
    PROBLEM,
    RECOVERY,
    REFUSALS,
    Message,
    Receipt,
    cut,
)
from pipeline.errors import UsageError
from pipeline.sources.network import LOOPBACK

if TYPE_CHECKING:
    from apprise import Apprise, NotifyBase

# Apprise gives the status only in its log: HTTP's, or SMTP's for a mail's size or content.
_REFUSAL = re.compile(rf"error=({'|'.join(map(str, REFUSALS))})\b|Socket Exception: \((55[024]),")
_TYPES = {PROBLEM: "failure", RECOVERY: "success"}
_TITLE_MARKUP = 10  # Characters that Apprise may put around a title within the body.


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

    def send(self, message: Message) -> Receipt:
        try:
            client = self._client()
        except UsageError as error:
            return Receipt(False, str(error))
        service = client[0]
        service.socket_connect_timeout = service.socket_read_timeout = ANSWER_SECONDS
        _keep_off_the_proxy(service.host)
        truststore.inject_into_ssl()  # Apprise alone knows neither the system's roots nor ours.
        try:
            result = client.notify(
                _fitted_body(message, service),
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
        if refusal := _REFUSAL.search(" ".join(entry.message for entry in entries)):
            return Receipt(False, f"status {refusal[1] or refusal[2]}", is_refused=True)
        warnings = " ".join(e.message for e in entries if e.level not in ("DEBUG", "INFO"))
        return Receipt(False, self._without_secrets(warnings) or result.status.name.lower())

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


def _fitted_body(message: Message, service: "NotifyBase") -> str:
    """Apprise would send a long text as it is, unless the URL has `overflow=split`."""
    if service.overflow_mode == "split":
        return message.body
    counts_title = service.overflow_amalgamate_title or service.title_maxlen <= 0
    title = len(message.title) + _TITLE_MARKUP if counts_title else 0
    return cut(message.body, service.body_maxlen - title)
