"""What HUPX's daily reports share: each auction's part of a file replaces the one before."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Table

from pipeline.market.auctions import Auction
from pipeline.market.checks import Check, Finding
from pipeline.market.states import Coverage
from pipeline.warehouse import ledger, market_data
from pipeline.warehouse.ledger import Revision, Sighting

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class Report:
    """A file that HUPX publishes for every delivery day."""

    family: str
    """Its name in the settings."""
    kind: "ReportKind[Any]"
    auctions: tuple[Auction, ...]
    name_pattern: str
    folders: tuple[str, ...]
    """The documented folder, then the other layouts."""

    @property
    def market(self) -> str:
        return self.auctions[0] if len(self.auctions) == 1 else "IDA"

    def __str__(self) -> str:
        return f"{self.market} {self.kind.name}"


@dataclass(frozen=True, slots=True)
class Stage:
    """A set of rows that follows from the file. Dagster shows it as an asset of each auction."""

    name: str
    description: str
    checks: tuple[Check, ...]
    has_prices: bool = False


@dataclass(frozen=True, slots=True)
class AuctionPart(Generic[Item]):
    """One auction's part of a report, computed and checked."""

    auction: Auction
    day: date
    status: Coverage
    """Loaded, partial or empty."""
    summary: str
    items: Sequence[Item] = ()
    fingerprint: str = ""
    """A hash of the values, which a change of the file's layout leaves alone."""
    findings: Sequence[Finding] = ()


class ReportKind(ABC, Generic[Item]):
    """Names, parses, checks and writes one kind of report."""

    name: str
    """The `report` of its files and findings in SQL."""
    word: str
    """What names it in a path, and in the key of its file's asset."""
    reports: tuple[Report, ...]
    tables: tuple[Table, ...]
    stages: tuple[Stage, ...]
    """The last one's name heads its items in the JSON of `hupx inspect`."""
    main_columns: tuple[str, ...]
    """Those of `describe` that fit on a screen."""
    may_be_empty = False
    """Whether a file with nothing in it is a normal result."""

    def __reduce__(self) -> str:
        """A worker process gets its own instance of the kind, by its name in its module."""
        return self.name.upper()

    @abstractmethod
    def evaluate(
        self, data: bytes, auctions: Sequence[Auction], day: date | None
    ) -> list[AuctionPart[Item]]:
        """Parse and check a file of some of these auctions. Raises InvalidDataError."""

    @abstractmethod
    def insert(self, connection: Connection, part: AuctionPart[Item], sighting: Sighting) -> None:
        """Add one auction's rows to `tables`."""

    @abstractmethod
    def describe(self, item: Item) -> dict[str, object]:
        """An item as a row, with the column names of its view."""

    def recognises(self, name: str, data: bytes) -> bool:
        """Whether a file that is not named as HUPX's are is of this kind."""
        return False

    def assess(self, connection: Connection, part: AuctionPart[Item]) -> None:
        """Raise InvalidDataError if this part must not replace what is stored."""

    def report_of(self, market: str | None) -> Report:
        """The report that holds an auction, or that of all three for `IDA`."""
        return next(r for r in self.reports if market in (r.market, *r.auctions))

    def write(
        self, connection: Connection, sighting: Sighting, parts: list[AuctionPart[Item]]
    ) -> None:
        """Replace the rows that differ. Raises InvalidDataError if they must not be replaced."""
        stored = ledger.revisions_of_day(connection, parts[0].day, self.name)
        for part in parts:
            self.assess(connection, part)
            day, auction = part.day, part.auction.value
            before = stored.get(auction)
            first_seen_at = before.first_seen_at if before else None
            revised_at = before.revised_at if before else None
            if part.status is Coverage.EMPTY:
                if first_seen_at:  # Nothing never replaces something.
                    continue
            elif before is None or before.fingerprint != part.fingerprint:
                if first_seen_at:
                    market_data.remove(connection, self.tables, self.name, day, [auction])
                    revised_at = sighting.fetched_at
                first_seen_at = first_seen_at or sighting.fetched_at
                self.insert(connection, part, sighting)
                market_data.write_findings(connection, day, auction, self.name, part.findings)
            revision = Revision(
                *(day, auction, self.name, sighting.id),
                *(part.status.value, part.summary, part.fingerprint),
                *(first_seen_at, revised_at),
            )
            ledger.set_revision(connection, revision)

    def remove(self, connection: Connection, day: date, auctions: Sequence[Auction]) -> None:
        """Delete a file's rows, ahead of a rebuild."""
        market_data.remove(connection, self.tables, self.name, day, auctions)
