"""What a kind of file has to provide, so that it is derived and shown like all others."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.checks import Finding
from pipeline.market.states import FileKey
from pipeline.warehouse.ledger import Sighting

Contents = TypeVar("Contents")


@dataclass(frozen=True, slots=True)
class Scope:
    """The rows to derive: those of one file, and within these days if it spans many."""

    key: FileKey
    first: date = date.min
    last: date = date.max


class Written(NamedTuple):
    """How many periods or auctions a file held, and how many of them were news."""

    total: int
    changed: int
    is_news: bool = True
    """False if it is certain that nothing was written."""
    findings: Mapping[tuple[Auction, date], Finding] = {}
    """Of a file with many days: those that are left out or doubtful."""


class FileKind(ABC, Generic[Contents]):
    name: str
    """The `report` of its files and findings in SQL."""

    @abstractmethod
    def read(self, connection: Connection, key: FileKey, sighting: Sighting) -> Contents:
        """Parse the archived bytes and compute, writing nothing. Raises InvalidDataError."""

    def assess(self, connection: Connection, contents: Contents) -> None:
        """Raise InvalidDataError if these contents must not replace what is stored."""

    @abstractmethod
    def write(
        self, connection: Connection, scope: Scope, sighting: Sighting, contents: Contents
    ) -> Written:
        """Replace the rows that differ."""

    @abstractmethod
    def remove(self, connection: Connection, scope: Scope) -> None:
        """Delete all rows in the scope, ahead of a rebuild."""
