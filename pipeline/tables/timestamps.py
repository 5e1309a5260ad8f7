"""Reads a column of times as people write them. Each date and time of day is parsed only once."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from itertools import count
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.tables.headings import offset_seconds
from pipeline.tables.values import Cell, TimeOfDay, Unreadable, as_day, as_instant

T = TypeVar("T", bound=Hashable)
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Moment = tuple[int, int]
"""Seconds on the clock, and seconds ahead of UTC."""

QUARTER_SECONDS, HOUR_SECONDS, DAY_SECONDS = 900, 3600, 86_400
NO_OFFSET = -DAY_SECONDS
EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - a reading of the clock, in no zone
PVGIS_TIME = re.compile(r"(\d{8}):(\d\d)(\d\d)", re.ASCII)
NUMERIC_DATE = re.compile(r"\d\d?([-./] ?)\d\d?\1(\d{4}|\d\d)(?!\d)", re.ASCII)
"""With the year last, or with two digits in all three places."""

_UNREADABLE = -(2**62), NO_OFFSET
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 3600, "CEST": 7200}
# CET/CEST and DST give no offset: the first is either, and the second is of any zone.
_CLOCK = re.compile(
    r"[ T,]*(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?(?: ?([AP])M)? ?\(?"
    r"(?:CET/CEST|DST|(Z|UTC|GMT|CES?T)|(?:UTC|GMT)?([+-])([01]\d)(?::?([0-5]\d))?)?\)?",
    re.ASCII,
)
_BETWEEN = re.compile(r" - | ?\u2013 ?|(?:(?<=^\d:\d\d)|(?<=^\d\d:\d\d))-(?=\d\d?:\d\d$)")
_MONTH_FIRST = re.compile(r"([A-Z]{3})[A-Z]*\.? (\d\d?),? (\d{4})", re.ASCII)
_TIME_DIRECTIVES = re.compile(r"[ T:,]*%[HIMSfpzZ].*")
_PLAIN_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
_UNIX_SECONDS = range(946_684_800, 4_102_444_800)  # The years 2000 to 2099.


@dataclass(frozen=True, slots=True)
class Clocks:
    """A time for each row."""

    seconds: Ints
    """What the clock shows, counted from when it showed 1970-01-01 00:00."""
    offsets: Ints
    """Seconds ahead of UTC, or NO_OFFSET."""

    @property
    def is_read(self) -> Mask:
        return self.seconds > 0

    def __getitem__(self, rows: Ints | Mask) -> "Clocks":
        return Clocks(self.seconds[rows], self.offsets[rows])


def distinct(cells: Sequence[T]) -> tuple[list[T], Ints]:
    """The different cells in the order in which they come, and each row's place among them."""
    places: dict[T, int] = defaultdict(count().__next__)
    of_rows = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return list(places), of_rows


def as_time_text(cell: Cell | None) -> str:
    """A workbook's times are written out, so that there is one way to read them."""
    if isinstance(cell, datetime):
        return f"{EPOCH + timedelta(seconds=round((cell - EPOCH).total_seconds()))}"
    if isinstance(cell, TimeOfDay):
        return f"{cell.seconds // 3600}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
    if isinstance(cell, Unreadable):
        return cell.reason
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


def both_ends(text: str) -> tuple[str, str]:
    """Of an interval such as `a - b`. Any other time has a blank end."""
    start, *end = _BETWEEN.split(text, maxsplit=1)
    # ENTSO-E says UTC once, for both.
    is_utc = end and end[0].endswith("(UTC)") and not start.endswith(")")
    return start.strip() + " UTC" * bool(is_utc), "".join(end).strip()


def dates_of(texts: Sequence[str]) -> list[str]:
    """What stands before each time of day: blank for a time of day alone."""
    return [text.partition(":")[0][:-2] if ":" in text else text for text in texts]


def read_clocks(texts: Sequence[str], pattern: str | None) -> Clocks:
    """`pattern` is `strptime`'s, for a whole time or for its date. A date alone is its midnight."""
    first = next(filter(None, texts), "")
    if PVGIS_TIME.fullmatch(first):
        texts = [PVGIS_TIME.sub(r"\1 \2:\3", text) for text in texts]
    elif pattern and _TIME_DIRECTIVES.search(pattern) and _as_patterned(first, pattern):
        return _each(texts, partial(_as_patterned, pattern=pattern))
    dates = dates_of(texts)
    days = _each(dates, partial(as_date, pattern=pattern))
    times = _each(list(map(str.removeprefix, texts, dates)), as_clock)
    is_read = days.is_read & (times.seconds >= 0)
    return Clocks((days.seconds + times.seconds) * is_read, np.maximum(days.offsets, times.offsets))


def is_time(cell: Cell | None, pattern: str | None = None) -> bool:
    """Whether it is a date or a time with one, in any order of day, month and year."""
    text = both_ends(as_time_text(cell))[0]
    if not any(map(str.isdigit, text)):
        return False
    if _PLAIN_NUMBER.fullmatch(text):
        return bool(pattern and _as_patterned(text, pattern))
    patterns = (pattern, *date_patterns(text))
    return any(read_clocks([text], one).is_read[0] for one in patterns)


def is_time_of_day(cell: Cell | None) -> bool:
    text = both_ends(as_time_text(cell))[0]
    return bool(text and as_clock(text))


def is_unix_time(cell: Cell | None) -> bool:
    return _unix_seconds(as_time_text(cell)) is not None


def date_patterns(text: str) -> list[str]:
    """The ways in which a date of numbers alone may be meant, if its year does not come first."""
    if not (found := NUMERIC_DATE.match(text)):
        return []
    orders = ["dmY", "mdY"] if len(found[2]) == 4 else ["dmy", "mdy", "ymd"]
    if found[1].startswith("."):
        del orders[1]
    return [found[1].join(f"%{letter}" for letter in order) for order in orders]


def as_date(text: str, pattern: str | None) -> Moment | None:
    """Its midnight. A time that is written without a colon is read whole."""
    text = " ".join(text.upper().split()).rstrip(" T,")
    if pattern:
        pattern = _TIME_DIRECTIVES.sub("", pattern)
        for spelling in (text, text.rstrip(".")):
            if moment := _as_patterned(spelling, pattern):
                return moment
    if seconds := _unix_seconds(text):
        return seconds, 0
    if found := _MONTH_FIRST.fullmatch(text):
        text = found.expand(r"\2 \1 \3")
    elif NUMERIC_DATE.match(text) or (text.isdigit() and len(text) != 8):
        return None  # One needs a pattern, and the other may be a spreadsheet's serial number.
    with suppress(InvalidDataError):
        return _as_moment(as_instant(text))
    with suppress(InvalidDataError):
        return None if text.endswith("Z") else _as_moment(datetime.combine(as_day(text), time.min))
    return None


def as_clock(text: str) -> Moment | None:
    """A time of day, up to 24:00. A blank one is midnight."""
    if not (found := _CLOCK.fullmatch(" ".join(text.upper().split()) or "0:00")):
        return None
    hour = int(found[1])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4] == "P")
    seconds = HOUR_SECONDS * hour + 60 * int(found[2]) + int(found[3] or 0)
    offset = _NAMED_OFFSETS.get(found[5], NO_OFFSET)
    if found[6]:
        offset = offset_seconds(*found.group(6, 7, 8))
    return (seconds, offset) if seconds <= DAY_SECONDS else None


def on_clock(seconds: int) -> datetime:
    return EPOCH + timedelta(seconds=int(seconds))


def _each(texts: Sequence[str], read: Callable[[str], Moment | None]) -> Clocks:
    different, places = distinct(texts)
    moments = np.array([read(text) or _UNREADABLE for text in different], np.int64).reshape(-1, 2)
    return Clocks(moments[places, 0], moments[places, 1])


def _as_patterned(text: str, pattern: str) -> Moment | None:
    try:
        return _as_moment(datetime.strptime(text, pattern))  # noqa: DTZ007
    except (ValueError, re.error):
        return None


def _as_moment(moment: datetime) -> Moment | None:
    if moment.year not in limits.YEARS:
        return None
    offset = moment.utcoffset()
    seconds = round((moment.replace(tzinfo=None) - EPOCH).total_seconds())
    return seconds, NO_OFFSET if offset is None else round(offset.total_seconds())


def _unix_seconds(text: str) -> int | None:
    """For a count of seconds or milliseconds since 1970."""
    if not (text.isascii() and text.isdigit() and len(text) < 20):
        return None
    return next((n for n in (int(text), int(text) // 1000) if n in _UNIX_SECONDS), None)
