"""Times as people write them, with or without a zone, and the zones that headings name."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.values import Cell, TimeOfDay, as_day, as_instant, as_text

QUARTER_SECONDS = 900
HOUR_SECONDS = 3600
PERIOD_SECONDS = (QUARTER_SECONDS, HOUR_SECONDS)

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - a reading of the clock, in no zone
_NAMED_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 3600, "CEST": 7200}
_DAY_AND_CLOCK = re.compile(r"(?:([^:]*[^ :T,])[ T,]+)?(\d\d?:.*)", re.ASCII)
# CET/CEST and DST give no offset: the first is either, and the second is of any zone.
_CLOCK = re.compile(
    r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.0+)?)?(?: ?([AP])M)? ?\(?"
    r"(?:CET/CEST|DST|(Z|UTC|GMT|CES?T)|(?:UTC|GMT)?([+-])([01]\d)(?::?([0-5]\d))?)?\)?",
    re.ASCII,
)
_NEWER_FORM = re.compile(r"^[A-Z]|^\d{8}:|,[ T]*\d\d?:|[AP]M\b|/CEST|DST|\u202f", re.IGNORECASE)
"""What release 0.2 did not take for a time. A form that is added above belongs here too."""
_PLAIN_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?")
PVGIS_TIME = re.compile(r"(\d{8}):(\d\d)(\d\d)", re.ASCII)
NUMERIC_DATE = re.compile(
    r"(?<![\d:.+-])(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])", re.ASCII
)
"""With the year last, or with two digits in all three places."""
_MONTH_FIRST = re.compile(r"([A-Z]{3})[A-Z]*\.? (\d\d?),? (\d{4})", re.ASCII)
_TIME_DIRECTIVES = re.compile(r"[ T:,]*%[HIMSfpzZ].*")
_IANA = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Etc|US)/[\w+-]+", re.I)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", re.I)
_WORD_BREAK = re.compile(r"_|(?<=[a-z])(?=[A-Z])")
_UTC = re.compile(r"(?:\b(?:utc|gmt)|(?:utc|gmt)\b)(?: ?([+-]) ?(1\d|0?\d)(?::?([0-5]\d))?\b)?")
_BUDAPEST = re.compile(r"\b(?:ces?t|cetcest|mes?z|budapest)\b")
_LOCAL = re.compile(r"\b(?:local|helyi|ortszeit)\b")
_ABBREVIATION = re.compile(rf"\b(?:{'|'.join(vocabulary.ZONE_ABBREVIATIONS)})\b")
_UNIX_SECONDS = range(946_684_800, 4_102_444_800)  # The years 2000 to 2099.


class DateForm(NamedTuple):
    """How a column's dates are written, where a date does not show it by itself."""

    day_first: bool | None = None
    """None takes each date as it comes, and refuses one that reads two ways."""
    pattern: str | None = None
    """`strptime`'s, for the whole time or for its date alone."""
    is_unix: bool = False


ANY_FORM = DateForm()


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


InOrder = Callable[[Moment, Moment], bool]
"""Whether an end can come after a start, in the zones that they are in."""


def in_budapest_order(start: Moment, end: Moment) -> bool:
    return end.clock - offsets(end, BUDAPEST)[1] > start.clock - offsets(start, BUDAPEST)[0]


def as_span(
    cell: Cell, form: DateForm = ANY_FORM, in_order: InOrder = in_budapest_order
) -> tuple[Moment, Moment | None]:
    """A time, or the two ends of `a - b`, whose second may be a time of day alone."""
    if not isinstance(cell, str) or len(ends := cell.replace("\u2013", " - ").split(" - ")) != 2:
        return as_moment(cell, form), None
    start, end = as_moment(ends[0].strip(), form), ends[1].strip()
    if ":" in end[:3] and (clock := _clock(end)):
        return start, _end_on_clock(start, clock, in_order)
    last = as_moment(end, form)
    # ENTSO-E says UTC once, for both.
    return Moment(start.clock, 0) if start.offset is None and last.offset == 0 else start, last


def _end_on_clock(start: Moment, time: Moment, in_order: InOrder) -> Moment:
    """An earlier time of day is the next day's, unless its clock has gone back or is behind."""
    clock = start.clock - start.clock % 86_400 + time.clock
    before, same, after = (Moment(clock + days * 86_400, time.offset) for days in (-1, 0, 1))
    if clock < start.clock:
        return same if in_order(start, same) else after
    return before if in_order(start, before) else same


@lru_cache(maxsize=4)  # One row's end is the next one's start.
def as_moment(cell: Cell, form: DateForm = ANY_FORM) -> Moment:
    """A date and a time of day. A date alone is its midnight, as spreadsheets save it."""
    if isinstance(cell, datetime) and cell.year in limits.YEARS:
        return Moment(round((cell - _EPOCH).total_seconds()), None)
    if form.is_unix and (seconds := unix_seconds(cell)):
        return Moment(seconds, 0)
    if form.pattern:
        with suppress(ValueError, re.error):
            return _of(datetime.strptime(as_text(cell), form.pattern))  # noqa: DTZ007
    text = as_text(cell).upper().replace("\u00a0", " ").replace("\u202f", " ")
    if text[8:9] == ":" and (compact := PVGIS_TIME.fullmatch(text)):
        text = compact.expand(r"\1 \2:\3")
    found = _DAY_AND_CLOCK.fullmatch(text)
    if found and found[1] and (clock := _clock(found[2])):
        return Moment(_midnight(found[1], form) + clock.clock, clock.offset)
    try:
        return _of(as_instant(text))
    except InvalidDataError:
        if ":" in text or text.isdigit() or text.endswith("Z"):
            raise InvalidDataError(
                f"{quoted(as_text(cell))} is not a time such as 2026-01-15 13:00"
            ) from None
    return Moment(_midnight(text, form), None)


def _of(moment: datetime) -> Moment:
    if moment.year not in limits.YEARS:
        raise InvalidDataError(f"the year {moment.year} is out of range")
    clock = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
    return Moment(round(clock), round(clock - moment.timestamp()) if moment.tzinfo else None)


def is_time(cell: Cell, pattern: str | None = None, *, strict: bool = True) -> bool:
    """Whether it is one in any order of day, month and year, or else as release 0.2 knew them."""
    forms = [DateForm(pattern=pattern)] if pattern else []
    if not isinstance(cell, str):
        forms.append(ANY_FORM)
    elif not strict:
        forms += () if _NEWER_FORM.search(cell) else (DateForm(True), ANY_FORM)
    elif not _PLAIN_NUMBER.fullmatch(cell):
        forms += DateForm(True), DateForm(False)
        if found := NUMERIC_DATE.match(cell):
            forms += (DateForm(pattern=one) for one in date_patterns(found))
    for form in forms:
        with suppress(InvalidDataError):
            as_span(cell, form)
            return True
    return False


def date_patterns(found: re.Match[str]) -> list[str]:
    """The ways in which a match of NUMERIC_DATE may be meant."""
    mark = found[2] + " " * (" " in found[0])
    orders = ("dmY", "mdY") if len(found[4]) == 4 else ("dmy", "mdy", "ymd")
    return [mark.join(f"%{letter}" for letter in order) for order in orders]


def unix_seconds(cell: Cell) -> int | None:
    """For a count of seconds or milliseconds since 1970."""
    if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) < 20:
        cell = float(cell)
    if not (isinstance(cell, float) and cell.is_integer()):
        return None
    return next((n for n in (int(cell), int(cell) // 1000) if n in _UNIX_SECONDS), None)


def time_of_day(cell: Cell | None) -> str | None:
    """The text of a cell that has a time of day, or two, but no date."""
    if isinstance(cell, TimeOfDay):
        return f"{cell.seconds // 3600}:{cell.seconds // 60 % 60:02}:{cell.seconds % 60:02}"
    if not isinstance(cell, str) or ":" not in cell[:3]:
        return None
    ends = [cell] if _clock(cell) else [end.strip() for end in re.split("[-\u2013]", cell)]
    return " - ".join(ends) if len(ends) <= 2 and all(map(_clock, ends)) else None


def zones_named(cell: Cell | None) -> list[str]:
    """Each as `--zone` takes it. CET is Budapest's clock, with summer time, and so is `local`."""
    if not isinstance(cell, str):
        return []
    names = [_spelling(found[0]) for found in _IANA.finditer(cell)]
    # A site called West is not in the zone WEST.
    text = _WORD_BREAK.sub(" ", _IANA.sub(" ", cell).replace("West", " ")).lower()
    if utc := _UTC.search(text):
        names.append(str(timezone(timedelta(seconds=_offset(*utc.groups())))) if utc[1] else "UTC")
    names += (vocabulary.ZONE_ABBREVIATIONS[word] for word in _ABBREVIATION.findall(text))
    if _BUDAPEST.search(text) or (is_local(cell) and not _IANA.search(cell)):
        names.append(BUDAPEST.key)
    return list(dict.fromkeys(names))


def is_local(cell: Cell | None) -> bool:
    return isinstance(cell, str) and bool(_LOCAL.search(_WORD_BREAK.sub(" ", cell).lower()))


def as_zone(name: str) -> tzinfo:
    """An IANA name or an offset. Raises InvalidDataError."""
    if found := _OFFSET.fullmatch(name.strip()):
        return timezone(timedelta(seconds=_offset(*found.groups())))
    if name.strip().upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        return ZoneInfo(_spelling(name.strip()))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InvalidDataError(
            f"{quoted(name)} is not a time zone such as Europe/Budapest, UTC or +01:00"
        ) from None


@lru_cache(maxsize=16)
def _spelling(name: str) -> str:
    return next((key for key in available_timezones() if key.lower() == name.lower()), name)


def offsets(moment: Moment, zone: tzinfo) -> tuple[int, int]:
    """The offset from UTC in seconds, before and after a clock change at that time.

    The first is greater in a repeated hour, and smaller in a skipped one. Otherwise they are equal.
    """
    if moment.offset is not None:
        return moment.offset, moment.offset
    return _offsets_in_hour(moment.clock // 3600, zone)


def instants(moment: Moment, zone: tzinfo) -> set[int]:
    """What it may mean, in seconds since 1970: two instants at a clock change, and else one."""
    return {moment.clock - offset for offset in offsets(moment, zone)}


def smallest_gap(timestamps: Iterable[int]) -> int | None:
    """In seconds, between any two that differ."""
    return min((b - a for a, b in pairwise(sorted(set(timestamps)))), default=None)


@lru_cache(maxsize=64)
def _offsets_in_hour(hour: int, zone: tzinfo) -> tuple[int, int]:
    clock = _EPOCH + timedelta(hours=hour)
    first, second = (clock.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return hour * 3600 - round(first), hour * 3600 - round(second)


@lru_cache(maxsize=64)
def _midnight(text: str, form: DateForm) -> int:
    return (_date(text, form) - _EPOCH.date()).days * 86_400


def _date(text: str, form: DateForm) -> date:
    if form.pattern:
        pattern = _TIME_DIRECTIVES.sub("", form.pattern)
        for spelling in (text, text.rstrip(".")):
            with suppress(ValueError, re.error):
                return _of(datetime.strptime(spelling, pattern)).day  # noqa: DTZ007
        raise InvalidDataError(f"{quoted(text)} does not fit the format {quoted(form.pattern)}")
    if found := _MONTH_FIRST.fullmatch(text):
        text = found.expand(r"\2 \1 \3")
    elif form.day_first is False and (found := NUMERIC_DATE.match(text)):
        text = found.expand(r"\3\2\1\2\4") + text[found.end() :]
    return as_day(text, day_first=form.day_first is not None)


@lru_cache(maxsize=2048)
def _clock(text: str) -> Moment | None:
    if not (found := _CLOCK.fullmatch(text.upper())):
        return None
    hour = int(found[1])
    if found[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found[4] == "P")
    seconds = 3600 * hour + 60 * int(found[2]) + int(found[3] or 0)
    offset = _offset(*found.group(6, 7, 8)) if found[6] else _NAMED_OFFSETS.get(found[5])
    return Moment(seconds, offset) if seconds <= 86_400 else None


def _offset(sign: str, hours: str, minutes: str | None) -> int:
    return int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes or 0))
