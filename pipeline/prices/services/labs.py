"""HUPX Labs, which has the prices and traded volumes of all four auctions."""

import json
from bisect import bisect_left
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any

import httpx

from pipeline import limits
from pipeline.errors import ClosedPathError, FetchError, SourceError, quoted
from pipeline.market.auctions import FIRST_INTRADAY_DAY, INTRADAY, Auction, days_between
from pipeline.market.periods import HOUR, QUARTER, dam_minutes
from pipeline.market.prices import PriceSource
from pipeline.prices.services.service import Query, split_into_queries
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import Reply, WebClient

_DAYS_AT_ONCE = 28
_MOST_PAGES = 200
_REFUSALS = (401, 403)
_DAM_DATASETS = {HOUR: "dam_aggregated_trading_data", QUARTER: "dam_aggregated_trading_data_15min"}
_IDA_DATASET = "ida_quarterhourly"


@dataclass(frozen=True, slots=True)
class Labs:
    url: str
    retry_policy: RetryPolicy = field(default_factory=RetryPolicy)

    name = PriceSource.LABS
    auctions = tuple(Auction)

    def notices(self, reply: Download) -> list[str]:
        return ["Prices from HUPX Labs, whose terms allow only personal, non-commercial use."]

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        queries = []
        if Auction.DAM in auctions:
            for _, group in groupby(days_between(first, last), dam_minutes):
                days = list(group)
                queries += _queries(days[0], days[-1], (Auction.DAM,), "DAM")
        if any(auction in auctions for auction in INTRADAY):
            queries += _queries(max(first, FIRST_INTRADAY_DAY), last, INTRADAY, "IDA")
        return sorted(queries, key=lambda query: query.first)

    def ask(self, query: Query) -> Download | None:
        """The rows of all pages come as one file, because a day can span two pages."""
        try:
            with closing(WebClient(self.retry_policy)) as client:
                try:
                    return self._ask(client, query, query.first)
                except ClosedPathError:
                    return self._ask(client, query, self._first_open_day(client, query))
        except ClosedPathError:
            raise
        except FetchError as error:
            raise SourceError(f"HUPX Labs is failing: {error}.") from None

    def _ask(self, client: WebClient, query: Query, first: date) -> Download | None:
        url = self._url(query, first, query.last)
        if not (rows := _all_rows(client, url)):
            return None
        return Download(str(url.copy_with(userinfo=b"")), json.dumps({"data": rows}).encode())

    def _first_open_day(self, client: WebClient, query: Query) -> date:
        """A query is refused as a whole if its first days are too old. Raises ClosedPathError."""

        def is_open(day: date) -> bool:
            return client.request("GET", self._url(query, day, day)).status not in _REFUSALS

        _page(client.request("GET", self._url(query, query.last, query.last)))
        days = days_between(query.first, query.last)
        return days[bisect_left(days, True, hi=len(days) - 1, key=is_open)]

    def _url(self, query: Query, first: date, last: date) -> httpx.URL:
        is_dam = Auction.DAM in query.auctions
        dataset = _DAM_DATASETS[dam_minutes(query.first)] if is_dam else _IDA_DATASET
        days = f"DeliveryDay__gte__{first},DeliveryDay__lte__{last}"
        root = httpx.URL(self.url)
        return root.copy_with(
            path=f"{root.path.rstrip('/')}/{dataset}", params={"filter": f"{days},Region__in__HU"}
        )


def _queries(first: date, last: date, auctions: tuple[Auction, ...], market: str) -> list[Query]:
    file_name = f"Labs_HU_{market}_{{days}}.json"
    return split_into_queries(first, last, _DAYS_AT_ONCE, auctions, file_name)


def _all_rows(client: WebClient, url: httpx.URL) -> list[Any]:
    rows, size = [], 0
    for _ in range(_MOST_PAGES):
        reply = client.request("GET", url)
        size += len(reply.body)
        if size > limits.FILE_BYTES:
            raise FetchError(limits.TOO_LARGE)
        page = _page(reply)
        rows += page["data"]
        if not (page["data"] and page.get("nextPage")):
            return rows
        url = _next_url(url, page["nextPage"])
    raise FetchError(f"its reply has more than the limit of {_MOST_PAGES} pages")


def _page(reply: Reply) -> dict[str, Any]:
    if reply.status == 204:
        return {"data": []}
    if reply.status in _REFUSALS:
        raise ClosedPathError(
            f"HUPX Labs refused some days ({reply.status}). Without a login it gives only about "
            "the last two months."
        )
    if reply.status != 200:
        raise SourceError(f"HUPX Labs answered {reply.status}. Check HUPX_LABS_URL.")
    try:
        page = json.loads(reply.body)
    except (ValueError, RecursionError):
        page = None
    if not (isinstance(page, dict) and isinstance(page.get("data"), list)):
        start = quoted(reply.body[:80].decode(errors="replace"), 40)
        raise SourceError(f"HUPX Labs answered with {start}, not with rows. Check HUPX_LABS_URL.")
    return page


def _next_url(url: httpx.URL, link: object) -> httpx.URL:
    try:
        target = url.join(link) if isinstance(link, str) else None
    except (httpx.InvalidURL, ValueError):
        target = None
    if target is None or (target.host, target.port) != (url.host, url.port):
        raise FetchError(f"its next page, {quoted(link)}, is not on the same host")
    # Our own scheme stays: a server behind a proxy may name itself without TLS.
    return url.copy_with(raw_path=target.raw_path)
