"""Asks ENTSO-E's Transparency service for a document, and keeps the token out of the answer."""

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date

import httpx

from pipeline.errors import FetchError, LoginError, SourceError, quoted
from pipeline.market.auctions import DAY, instant
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import Reply, WebClient

DAYS_AT_ONCE = 28  # A reply holds at most 100 series, and a day can have more than one.

# Its guide allows a reply five minutes to begin, so only a prompt failure is retried.
_RETRY_POLICY = RetryPolicy(timeout=300, retry_within=120)
_REASON = re.compile(r"<(?:\w+:)?text>(.*?)</", re.DOTALL)


@dataclass(frozen=True, slots=True)
class EntsoeApi:
    url: str
    token: str = field(repr=False)
    retry_policy: RetryPolicy = _RETRY_POLICY

    def ask(self, parameters: Mapping[str, str], first: date, last: date) -> Download | None:
        """For these delivery days. None if it has no such data. Raises SourceError."""
        start, end = (f"{instant(day):%Y%m%d%H%M}" for day in (first, last + DAY))
        url = httpx.URL(self.url).copy_merge_params(
            {**parameters, "periodStart": start, "periodEnd": end}
        )
        try:
            with closing(WebClient(self.retry_policy)) as client:
                reply = client.request("GET", url.copy_add_param("securityToken", self.token))
        except FetchError as error:
            raise SourceError(f"ENTSO-E is failing: {error}.") from None
        if reply.status in (401, 403):
            raise LoginError(
                f"ENTSO-E refused the token ({reply.status}). Check HUPX_ENTSOE_TOKEN."
            )
        if reply.status == 200 and b"Acknowledgement_MarketDocument" not in reply.body[:1024]:
            origin = url.copy_with(userinfo=b"").copy_remove_param("securityToken")
            return Download(str(origin), self._without_token(reply.body))
        # Reason 999 stands for every refusal, so only its text tells "no data" from a fault.
        reason = self._reason(reply)
        if re.search(r"no (matching )?data", reason, re.IGNORECASE):
            return None
        raise SourceError(
            f"ENTSO-E answered {reply.status} with {quoted(reason, 200)}. Either it is out of "
            "service, so try again later, or HUPX_ENTSOE_URL is wrong."
        )

    def _without_token(self, body: bytes) -> bytes:
        """An error page may repeat the request, and the archive must not hold the token."""
        is_document = b"_MarketDocument" in body[:1024]
        return body if is_document else body.replace(self.token.encode(), b"***")

    def _reason(self, reply: Reply) -> str:
        found = _REASON.search(reply.body[:65536].decode(errors="replace"))
        return found[1].replace(self.token, "***") if found else "no reason"
