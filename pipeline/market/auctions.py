"""HUPX's four auctions and their calendar."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted

BUDAPEST = ZoneInfo("Europe/Budapest")
DAY = timedelta(days=1)
FIRST_INTRADAY_DAY = date(2024, 6, 14)
_FIRST_NOON_GATE_DAY = date(2021, 6, 18)  # The start of the Interim Coupling.

DAY_FORMS = "YYYY-MM-DD, yesterday, today or tomorrow, in Budapest."
_RELATIVE_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}

Clock = Callable[[], datetime]
Days = tuple[date, date]
"""A range of delivery days, with both ends included."""


class _Timetable(NamedTuple):
    days_ahead: int
    gate_closure: time
    results_due: time
    first_hour: int = 0


class Auction(StrEnum):
    """The day-ahead auction, or one of the three intraday auctions."""

    DAM = "DAM"
    IDA1 = "IDA1"
    IDA2 = "IDA2"
    IDA3 = "IDA3"

    @classmethod
    def named(cls, name: object) -> "Auction":
        """The auction of that name, in any letter case. Raises InvalidDataError."""
        try:
            return cls("".join(str(name).split()).upper())
        except ValueError:
            raise InvalidDataError(
                f"{quoted(name)} is not an auction; use {', '.join(cls)}"
            ) from None

    @property
    def first_hour(self) -> int:
        """The hour on Budapest's clock at which delivery begins."""
        return _TIMETABLES[self].first_hour

    def exists_on(self, day: date) -> bool:
        return self is Auction.DAM or day >= FIRST_INTRADAY_DAY

    def gate_closure(self, day: date) -> datetime:
        timetable = self._timetable(day)
        return instant(day - timetable.days_ahead * DAY, timetable.gate_closure)

    def results_due(self, day: date) -> datetime:
        timetable = self._timetable(day)
        return instant(day - timetable.days_ahead * DAY, timetable.results_due)

    def _timetable(self, day: date) -> _Timetable:
        is_early = self is Auction.DAM and day < _FIRST_NOON_GATE_DAY
        return _EARLY_DAM if is_early else _TIMETABLES[self]


_TIMETABLES = {
    Auction.DAM: _Timetable(1, time(12), time(13, 7)),
    Auction.IDA1: _Timetable(1, time(15), time(15, 20)),
    Auction.IDA2: _Timetable(1, time(22), time(22, 20)),
    Auction.IDA3: _Timetable(0, time(10), time(10, 20), first_hour=12),
}
_EARLY_DAM = _Timetable(1, time(11), time(11, 40))
INTRADAY = (Auction.IDA1, Auction.IDA2, Auction.IDA3)


def utc_now() -> datetime:
    return datetime.now(UTC)


def instant(day: date, clock: time = time.min) -> datetime:
    """The UTC instant at which Budapest's clock shows that time."""
    return datetime.combine(day, clock, BUDAPEST).astimezone(UTC)


def day_of(moment: datetime) -> date:
    """The date in Budapest."""
    return moment.astimezone(BUDAPEST).date()


def days_between(first: date, last: date) -> list[date]:
    """Every day from the first to the last, both included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def split_days(first: date, last: date, most: int) -> list[Days]:
    """That range in consecutive ones of at most so many days."""
    starts = days_between(first, last)[::most]
    return [(start, min(start + (most - 1) * DAY, last)) for start in starts]


def parse_day(text: str) -> date:
    """An ISO date, or yesterday, today or tomorrow in Budapest. Raises InvalidDataError."""
    if text.lower() in _RELATIVE_DAYS:
        return day_of(utc_now()) + _RELATIVE_DAYS[text.lower()] * DAY
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InvalidDataError(f"{text!r} is not a day. Use {DAY_FORMS}") from None
    _require_usual_year(day, day)
    return day


def parse_moment(text: str) -> datetime:
    """An ISO time, which is Budapest's unless it has an offset. Raises InvalidDataError."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InvalidDataError(f"{text!r} is not a time, such as 2026-01-15T13:30.") from None
    _require_usual_year(moment, text)
    if moment.tzinfo:
        return moment
    moment = moment.replace(tzinfo=BUDAPEST)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise InvalidDataError(
            f"Budapest's clock skips or repeats {text}. Add its offset, +01:00 or +02:00."
        )
    return moment


def _require_usual_year(day: date, shown: object) -> None:
    if day.year not in limits.YEARS:
        raise InvalidDataError(f"{shown} is not in {limits.YEARS[0]} to {limits.YEARS[-1]}.")
