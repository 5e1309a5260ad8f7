"""What a kind of file has to provide, so that it is derived like all others."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from sqlalchemy import Connection

from pipeline.market.states import FileKey
from pipeline.warehouse.ledger import Sighting

Contents = TypeVar("Contents")
Written = TypeVar("Written")


class FileKind(ABC, Generic[Contents, Written]):
    """Both steps run in one transaction, which holds the lock of the file's key."""

    name: str
    """The `report` of its files and findings in SQL."""
    is_polled_often: bool
    """Whether its source may be asked early, every minute, and again for revisions."""

    @abstractmethod
    def read(self, connection: Connection, key: FileKey, sighting: Sighting) -> Contents:
        """Parse the archived bytes and compute, writing nothing. Raises InvalidDataError."""

    @abstractmethod
    def write(self, connection: Connection, sighting: Sighting, contents: Contents) -> Written:
        """Replace the rows that differ. Raises InvalidDataError if they must not be replaced."""
