"""The interface of a price service."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from pipeline.market.auctions import DAY, Auction, days_between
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


class PriceService(Protocol):
    @property
    def name(self) -> PriceSource: ...

    @property
    def auctions(self) -> tuple[Auction, ...]:
        """The auctions that it has prices for."""

    def notices(self, reply: Download) -> list[str]:
        """Its attribution, terms of use and warnings, to be shown after a fetch."""

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        """The requests for these days, oldest first. Empty if it has none of the auctions."""

    def ask(self, query: Query) -> Download | None:
        """None if it has no such prices. Waits for its rate limit.

        Raises ClosedPathError if it refuses just these days, and else SourceError.
        """


def split_into_queries(
    first: date, last: date, most_days: int, auctions: tuple[Auction, ...], file_name: str
) -> list[Query]:
    """Queries of at most that many days each. Their days replace `{days}` in the file's name."""
    queries = []
    for start in days_between(first, last)[::most_days]:
        end = min(start + (most_days - 1) * DAY, last)
        name = file_name.format(days=f"{start:%Y%m%d}_{end:%Y%m%d}")
        queries.append(Query(start, end, auctions, name))
    return queries
