"""Times as people write them, with or without a zone, and the zones that headings name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.tables.values import Cell, as_day, as_instant, as_text
from pipeline.market.auctions import BUDAPEST

QUARTER_SECONDS = 900
HOUR_SECONDS = 3600
PERIOD_SECONDS = (QUARTER_SECONDS, HOUR_SECONDS)

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - a reading of the clock, in no zone
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 3600, "CEST": 7200}
_DAY_AND_CLOCK = re.compile(r"(?:([^:]*[^ :T])[ T]+)?(\d\d?:.*)", re.ASCII)
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)? ?\(?"
    r"(?:(Z|UTC|GMT|CES?T)|(?:UTC|GMT)?([+-])([01]\d)(?::?([0-5]\d))?)?\)?",
    re.ASCII,
)
_WORD_BREAK = re.compile(r"_|(?<=[a-z])(?=[A-Z])")
_UTC = re.compile(r"(?:\b(?:utc|gmt)|(?:utc|gmt)\b)(?: ?([+-]) ?(1\d|0?\d)(?::?([0-5]\d))?\b)?")
_LOCAL = re.compile(r"\b(?:ces?t|cetcest|local|budapest)\b")
_OTHER_ZONE = re.compile(
    r"\b(?:[ew]es?t|bst|msk|trt|[ecp][sd]t|(?:europe|america|asia|us)/(?!budapest)\w+)\b"
)


class Moment(NamedTuple):
    clock: int
    """What the clock shows, as seconds since it showed 1970-01-01 00:00."""
    offset: int | None
    """Seconds ahead of UTC, if the time says so itself."""

    @property
    def day(self) -> date:
        return (_EPOCH + timedelta(seconds=self.clock)).date()

    def __str__(self) -> str:
        return f"{_EPOCH + timedelta(seconds=self.clock):%Y-%m-%d %H:%M}"


def as_span(cell: Cell, *, day_first: bool = False) -> tuple[Moment, Moment | None]:
    """A time, or the two ends of `a - b`, whose second may be a time of day alone."""
    if not isinstance(cell, str) or len(ends := cell.replace("\u2013", " - ").split(" - ")) != 2:
        return as_moment(cell, day_first=day_first), None
    start, end = as_moment(ends[0].strip(), day_first=day_first), ends[1].strip()
    if ":" in end[:3] and (clock := _clock(end)):
        return start, Moment(_end_on_clock(start.clock, clock.clock), clock.offset)
    return start, as_moment(end, day_first=day_first)


def _end_on_clock(start: int, time_of_day: int) -> int:
    """An earlier time of day is the next day's, unless the clock goes back to it in that hour."""
    end = start - start % 86_400 + time_of_day
    hour = start // HOUR_SECONDS
    earlier, later = _offsets_in_hour(hour, BUDAPEST)
    is_repeated = earlier > later and end // HOUR_SECONDS == hour
    return end + 86_400 if end < start and not is_repeated else end


@lru_cache(maxsize=4)  # One row's end is the next one's start.
def as_moment(cell: Cell, *, day_first: bool = False) -> Moment:
    """A date and a time of day. A date alone is its midnight, as spreadsheets save it."""
    if isinstance(cell, datetime) and cell.year in limits.YEARS:
        return Moment(round((cell - _EPOCH).total_seconds()), None)
    text = as_text(cell).upper().replace("\u00a0", " ")
    found = _DAY_AND_CLOCK.fullmatch(text)
    if found and found[1] and (clock := _clock(found[2])):
        return Moment(_midnight(found[1], day_first) + clock.clock, clock.offset)
    try:
        moment = as_instant(text)
    except InvalidDataError:
        if ":" in text or text.isdigit() or text.endswith("Z"):
            raise InvalidDataError(
                f"{quoted(as_text(cell))} is not a time such as 2026-01-15 13:00"
            ) from None
        return Moment(_midnight(text, day_first), None)
    clock_seconds = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
    return Moment(round(clock_seconds), round(clock_seconds - moment.timestamp()))


def is_time(cell: Cell) -> bool:
    """Whether it is one with either the day or the month first."""
    for day_first in (True, False):
        with suppress(InvalidDataError):
            as_span(cell, day_first=day_first)
            return True
    return False


def zone_named(heading: Cell | None) -> tzinfo | None:
    """CET is Budapest's clock, with summer time. Raises InvalidDataError for another zone."""
    text = _WORD_BREAK.sub(" ", heading).lower() if isinstance(heading, str) else ""
    utc, local = _UTC.search(text), _LOCAL.search(text)
    if _OTHER_ZONE.search(text) or (utc and local):
        raise InvalidDataError(
            f"{quoted(heading)} names a zone other than UTC or Budapest's; give each time an offset"
        )
    if utc and utc[1]:
        return timezone(timedelta(seconds=_offset(*utc.groups())))
    return UTC if utc else BUDAPEST if local else None


def offsets(moment: Moment, zone: tzinfo) -> tuple[int, int]:
    """The offset from UTC in seconds, before and after a clock change at that time.

    The first is greater in a repeated hour, and smaller in a skipped one. Otherwise they are equal.
    """
    if moment.offset is not None:
        return moment.offset, moment.offset
    return _offsets_in_hour(moment.clock // 3600, zone)


def seconds_until(end: Moment, start: Moment, timestamp: int, zones: tuple[tzinfo, tzinfo]) -> int:
    """How long a row lasts that starts at `timestamp`. The zones are the start's and the end's."""
    # Some exports add the length to the start as if the clock never changed.
    is_one_clock = start.offset is end.offset is None and zones[0] == zones[1]
    if is_one_clock and (seconds := end.clock - start.clock) in PERIOD_SECONDS:
        return seconds
    earlier, later = offsets(end, zones[1])
    seconds = end.clock - earlier - timestamp
    return seconds + HOUR_SECONDS if earlier > later and seconds <= 0 else seconds


def smallest_gap(timestamps: Iterable[int]) -> int | None:
    """In seconds, between any two that differ."""
    return min((b - a for a, b in pairwise(sorted(set(timestamps)))), default=None)


@lru_cache(maxsize=64)
def _offsets_in_hour(hour: int, zone: tzinfo) -> tuple[int, int]:
    clock = _EPOCH + timedelta(hours=hour)
    first, second = (clock.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return hour * 3600 - round(first), hour * 3600 - round(second)


@lru_cache(maxsize=64)
def _midnight(text: str, day_first: bool) -> int:
    return (as_day(text, day_first=day_first) - _EPOCH.date()).days * 86_400


@lru_cache(maxsize=1024)
def _clock(text: str) -> Moment | None:
    if not (found := _CLOCK.fullmatch(text.upper())):
        return None
    seconds = 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)
    offset = _offset(*found.group(5, 6, 7)) if found[5] else _NAMED_OFFSETS.get(found[4])
    return Moment(seconds, offset) if seconds <= 86_400 else None


def _offset(sign: str, hours: str, minutes: str | None) -> int:
    return int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes or 0))
