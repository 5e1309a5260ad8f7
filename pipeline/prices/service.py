"""What every price service provides, and what most of them have in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

from pipeline.market.auctions import Auction, split_days
from pipeline.market.prices import PriceSource
from pipeline.sources.source import Download


@dataclass(frozen=True, slots=True)
class Query:
    """One request to a service, for a range of days with both ends included."""

    first: date
    last: date
    auctions: tuple[Auction, ...]
    file_name: str
    """The reply's name in the archive."""


class PriceService(ABC):
    name: ClassVar[PriceSource]
    auctions: ClassVar[tuple[Auction, ...]] = (Auction.DAM,)
    """Those that it has prices for."""
    days_at_once: ClassVar[int]
    file_name: ClassVar[str]
    """Of a reply, with a place for its `{days}` and, if it needs one, for its `{market}`."""

    @abstractmethod
    def ask(self, query: Query) -> Download | None:
        """None if it has no such prices. Waits for its rate limit.

        Raises ClosedPathError if it refuses just these days, and else SourceError.
        """

    def notices(self, reply: Download) -> list[str]:
        """Its attribution, terms of use and warnings, to be shown after a fetch."""
        return []

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        """The requests for these days, oldest first. Empty if it has none of the auctions."""
        return self._split(first, last, (Auction.DAM,)) if Auction.DAM in auctions else []

    def _split(self, first: date, last: date, auctions: tuple[Auction, ...]) -> list[Query]:
        queries, market = [], "DAM" if Auction.DAM in auctions else "IDA"
        for start, end in split_days(first, last, self.days_at_once):
            name = self.file_name.format(market=market, days=f"{start:%Y%m%d}_{end:%Y%m%d}")
            queries.append(Query(start, end, auctions, name))
        return queries
