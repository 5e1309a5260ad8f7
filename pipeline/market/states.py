"""How a file is identified, and the states of its versions, of a fetch and of a day."""

from datetime import date
from enum import StrEnum
from typing import NamedTuple


class FileKey(NamedTuple):
    """Identifies a file through all its revisions."""

    delivery_day: date | None
    report: str
    market: str | None


class Outcome(StrEnum):
    """What has become of one archived version of a file, as in `hupx.files`."""

    ARCHIVED = "archived"
    """Its bytes are safe, but its rows are not derived yet."""
    LOADED = "loaded"
    INVALID = "invalid"
    WITHDRAWN = "withdrawn"


class Fetch(StrEnum):
    """How asking a source or a price service for a file has ended, or how far it has got.

    Only the data can be invalid; all else has failed. The ledger keeps each file's latest fetch.
    """

    LOADED = "loaded"
    UNCHANGED = "unchanged"
    """The archive has the source's copy. The ledger says so from the moment a new one is in."""
    ARCHIVED = "archived"
    """Its rows are still to be derived."""
    OUTDATED = "outdated"
    """It is an older copy of a loaded file, at another path."""
    ABSENT = "absent"
    INVALID = "invalid"
    FAILED = "failed"
    CANCELLED = "cancelled"
    """It is invalid, but its auction was not held."""
    UNREACHABLE = "unreachable"
    FOUND = "found"
    """A run has been requested to download it."""
    WAITING = "waiting"
    """A run has been requested to ask for it."""


class Coverage(StrEnum):
    """Where an auction's report or official prices stand, as in `hupx.coverage`."""

    LOADED = "loaded"
    PARTIAL = "partial"
    EMPTY = "empty"
    INVALID = "invalid"
    NOT_DUE = "not_due"
    WAITING = "waiting"
    MISSING = "missing"
    CANCELLED = "cancelled"
    NOT_HELD = "not_held"
    """The auction did not exist yet."""
    NOT_SUBSCRIBED = "not_subscribed"
    NO_PRICE_SERVICE = "no_price_service"

    @property
    def is_problem(self) -> bool:
        return self in (Coverage.MISSING, Coverage.PARTIAL, Coverage.INVALID)
