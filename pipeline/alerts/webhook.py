"""Posts a message that Slack, Teams and Mattermost all understand."""

import html
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import httpx

from pipeline.sources.web_client import new_client

_TIMEOUT_SECONDS = 5
_LINES = 10
_MENTION = re.compile(r"@(?=channel|here|all|everyone)")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Webhook:
    url: str | None = field(repr=False)
    """Without one, messages go only to the log."""

    def send(self, heading: str, lines: Sequence[str]) -> bool:
        """One POST, however many lines. Says whether it was taken, and never raises."""
        text = _summary(heading, lines)
        log.warning(text)
        if self.url is None:
            return True
        # Text from a file must not become a link or a mention.
        body = {"text": _MENTION.sub("@ ", html.escape(text, quote=False))}
        try:
            with (
                new_client(_TIMEOUT_SECONDS) as client,
                client.stream("POST", self.url, json=body) as response,
            ):
                failure = None if response.is_success else f"status {response.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            failure = type(error).__name__  # The URL is a secret, and the message may hold it.
        if failure:
            log.warning("The webhook failed (%s); the alert will be sent later.", failure)
        return failure is None


def _summary(heading: str, lines: Sequence[str]) -> str:
    if len(lines) == 1:
        return f"HUPX {heading}: {lines[0]}"
    shown = [f"- {line}" for line in lines[:_LINES]]
    if len(lines) > _LINES:
        shown.append(f"- and {len(lines) - _LINES} more; see `hupx status`")
    return "\n".join([f"HUPX {heading} ({len(lines)}):", *shown])
