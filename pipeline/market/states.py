"""How a file is identified, and the states that it can be in."""

from datetime import date
from enum import StrEnum
from typing import NamedTuple


class FileKey(NamedTuple):
    """Identifies a file through all its revisions."""

    delivery_day: date | None
    report: str
    market: str | None


class Outcome(StrEnum):
    """What has become of an archived file, as in `hupx.files`."""

    ARCHIVED = "archived"
    """Its bytes are safe, but its rows are not derived yet."""
    LOADED = "loaded"
    INVALID = "invalid"
    WITHDRAWN = "withdrawn"


class Result(StrEnum):
    """How a run has ended for one file. Only the data can be invalid; all else has failed."""

    LOADED = "loaded"
    UNCHANGED = "unchanged"
    ARCHIVED = "archived"
    OUTDATED = "outdated"
    """It is an older copy of a loaded file, at another path."""
    ABSENT = "absent"
    INVALID = "invalid"
    FAILED = "failed"
    CANCELLED = "cancelled"
    """It is invalid, but its auction was not held."""


class Look(StrEnum):
    """How the latest look at the source, or at a price service, has ended."""

    IN_ARCHIVE = "unchanged"
    """The archive has the source's copy, whether or not that was new."""
    OUTDATED = "outdated"
    ABSENT = "absent"
    FAILED = "failed"
    UNREACHABLE = "unreachable"
    # A run has been requested, which is to:
    TO_FETCH = "found"
    TO_DERIVE = "archived"
    TO_ASK = "waiting"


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
