"""The failures that users are told about, each in a sentence with its cause and remedy."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import groupby


class HupxError(Exception):
    """A failure whose message is fit to show as it is, and holds no secret."""


class UsageError(HupxError):
    """An argument or a setting is wrong."""


class InvalidDataError(HupxError, ValueError):
    """A file or a value cannot be read in exactly one way."""


class FetchError(HupxError):
    """One file could not be fetched; others may be."""


class ClosedPathError(FetchError):
    """The server refuses a path or some days, and does not tell whether it has them."""


class StallError(FetchError):
    """The server took longer over one file than the caller could wait."""


class SourceError(HupxError):
    """The source as a whole cannot be used."""


class LoginError(SourceError):
    """The source refused the credentials. Trying again could lock the account."""


class DatabaseError(HupxError):
    """The database cannot be reached, or refused a statement."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix the message of invalid data with the place where it was found."""
    try:
        yield
    except InvalidDataError as error:
        error.args = (f"{place}: {error}",)
        raise


def quoted(value: object, width: int = 60) -> str:
    """A value from a file as a message shows it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= width else text[:width] + "...")


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def counted(number: int, noun: str) -> str:
    """Such as "1 file" or "1,200 files"."""
    return f"{number:,} {noun}" + "s" * (number != 1)


def day_range(first: date, last: date) -> str:
    """A range of days as a message shows it."""
    return f"{first}" if first == last else f"{first} to {last}"


def day_ranges(days: Iterable[date]) -> str:
    """Days as a message shows them, with each unbroken run as a range."""
    numbered = enumerate(sorted(set(days)))
    runs = [
        [day for _, day in run]
        for _, run in groupby(numbered, lambda pair: pair[1].toordinal() - pair[0])
    ]
    return listed([day_range(run[0], run[-1]) for run in runs])
