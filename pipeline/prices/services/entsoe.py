"""ENTSO-E's Transparency service, for Hungary's official day-ahead prices."""

import re
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date

import httpx

from pipeline.errors import FetchError, LoginError, SourceError, quoted
from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.prices import HUNGARY_EIC, PriceSource
from pipeline.prices.services.service import Query, split_into_queries
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import Reply, WebClient

# A reply holds at most 100 series, and a day can have more than one.
_DAYS_AT_ONCE = 28
_FILE_NAME = "ENTSOE_HU_DayAhead_{days}.xml"
# Its guide allows a reply five minutes to begin, so only a prompt failure is retried.
_RETRY_POLICY = RetryPolicy(timeout=300, retry_within=120)
_REASON = re.compile(r"<(?:\w+:)?text>(.*?)</", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Entsoe:
    url: str
    token: str = field(repr=False)
    retry_policy: RetryPolicy = _RETRY_POLICY

    name = PriceSource.ENTSOE
    auctions = (Auction.DAM,)

    def notices(self, reply: Download) -> list[str]:
        return []

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        if Auction.DAM not in auctions:
            return []
        return split_into_queries(first, last, _DAYS_AT_ONCE, self.auctions, _FILE_NAME)

    def ask(self, query: Query) -> Download | None:
        try:
            with closing(WebClient(self.retry_policy)) as client:
                return self._ask(client, query.first, query.last)
        except FetchError as error:
            raise SourceError(f"ENTSO-E is failing: {error}.") from None

    def _ask(self, client: WebClient, first: date, last: date) -> Download | None:
        url = httpx.URL(self.url).copy_merge_params(
            {
                "documentType": "A44",
                "in_Domain": HUNGARY_EIC,
                "out_Domain": HUNGARY_EIC,
                "contract_MarketAgreement.type": "A01",
                "periodStart": f"{instant(first):%Y%m%d%H%M}",
                "periodEnd": f"{instant(last + DAY):%Y%m%d%H%M}",
            }
        )
        reply = client.request("GET", url.copy_add_param("securityToken", self.token))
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
