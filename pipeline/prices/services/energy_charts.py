"""Fraunhofer ISE's Energy-Charts, which has Hungary's day-ahead prices and needs no account."""

import json
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import httpx

from pipeline.errors import FetchError, SourceError, quoted
from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.prices import PriceSource
from pipeline.prices.services.service import Query, split_into_queries
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import RateLimit, WebClient

_DAYS_AT_ONCE = 366
_FILE_NAME = "EnergyCharts_HU_DayAhead_{days}.json"
CREDIT = (
    "Prices from Bundesnetzagentur | SMARD.de, through Energy-Charts.info, under CC BY 4.0 "
    "(creativecommons.org/licenses/by/4.0). Give this credit wherever you publish them."
)
# After a 429 it may ask for a little more than its minute.
_RETRY_POLICY = RetryPolicy(longest_wait=120)


@dataclass(frozen=True, slots=True)
class EnergyCharts:
    url: str
    retry_policy: RetryPolicy = _RETRY_POLICY
    rate_limit: RateLimit = field(default_factory=lambda: RateLimit(requests=2, seconds=60))

    name = PriceSource.ENERGY_CHARTS
    auctions = (Auction.DAM,)

    def notices(self, reply: Download) -> list[str]:
        """The usual credit, unless the reply names other terms."""
        fields = _fields(reply.data or b"")
        terms, deprecated = fields.get("license_info"), fields.get("deprecated")
        is_usual = not terms or all(words in str(terms) for words in ("CC BY 4.0", "SMARD"))
        notices = [
            CREDIT if is_usual else f"Energy-Charts gives these terms: {quoted(terms, 1000)}"
        ]
        if deprecated:
            words = "" if deprecated is True else f": {quoted(deprecated, 1000)}"
            notices.append(f"Warning: Energy-Charts marks this interface as deprecated{words}.")
        return notices

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        if Auction.DAM not in auctions:
            return []
        return split_into_queries(first, last, _DAYS_AT_ONCE, self.auctions, _FILE_NAME)

    def ask(self, query: Query) -> Download | None:
        start, end = (int(instant(day).timestamp()) for day in (query.first, query.last + DAY))
        root = httpx.URL(self.url)
        url = root.copy_with(
            path=f"{root.path.rstrip('/')}/price", params={"bzn": "HU", "start": start, "end": end}
        )
        try:
            with closing(WebClient(self.retry_policy, rate_limit=self.rate_limit)) as client:
                reply = client.request("GET", url)
        except FetchError as error:
            raise SourceError(f"Energy-Charts is failing: {error}.") from None
        if reply.status not in (200, 204, 404):
            raise SourceError(
                f"Energy-Charts answered {reply.status}. Check HUPX_ENERGY_CHARTS_URL."
            )
        if reply.status != 200 or _has_only_nulls(reply.body):
            return None
        return Download(str(url.copy_with(userinfo=b"")), reply.body)


def _fields(body: bytes) -> dict[str, Any]:
    """None for a damaged reply. The reader says what is wrong with it."""
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def _has_only_nulls(body: bytes) -> bool:
    prices = _fields(body).get("price")
    return isinstance(prices, list) and all(price is None for price in prices)
