"""The names of series, and the rules for when their values count as known."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from typing import NamedTuple

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import DAY, Auction, instant

_HOUR = timedelta(hours=1)
_LONGEST_NAME = 60
_RULE = re.compile(r"D ?([+-] ?\d{1,3})? +([01]?\d|2[0-3]):([0-5]\d)", re.IGNORECASE)


class Fundamental(StrEnum):
    """The series that ENTSO-E publishes for Hungary, all in MW."""

    LOAD_FORECAST = "load_forecast"
    SOLAR_FORECAST = "solar_forecast"
    WIND_FORECAST = "wind_forecast"
    LOAD = "load"
    SOLAR = "solar"
    WIND = "wind"
    NET_POSITION = "net_position"

    def deadline(self, day: date, period_end: datetime) -> datetime:
        """When a period's value must be published, by Regulation 543/2013."""
        match self:
            case Fundamental.LOAD_FORECAST:
                return Auction.DAM.gate_closure(day) - 2 * _HOUR
            case Fundamental.SOLAR_FORECAST | Fundamental.WIND_FORECAST:
                return instant(day - DAY, time(18))
            case Fundamental.NET_POSITION:
                return Auction.DAM.results_due(day) + _HOUR
            case _:
                return period_end + _HOUR


FUNDAMENTALS = {name.value: name for name in Fundamental}


def chosen_fundamentals(names: Sequence[Fundamental]) -> list[Fundamental]:
    """Each of these once, or all if there are none."""
    return list(dict.fromkeys(names or Fundamental))


class KnownRule(NamedTuple):
    """A user's word on when a day's values were known, on Budapest's clock."""

    days_after: int
    clock: time

    @classmethod
    def parse(cls, text: str) -> "KnownRule":
        """Raises InvalidDataError."""
        if not (found := _RULE.fullmatch(text.strip())):
            raise InvalidDataError(f'{quoted(text)} is not a rule such as "D-1 10:00" or "D 06:30"')
        return cls(int((found[1] or "0").replace(" ", "")), time(int(found[2]), int(found[3])))

    def at(self, day: date) -> datetime:
        """Of a time that the clock repeats, the later."""
        day += self.days_after * DAY
        return max(instant(day, self.clock.replace(fold=fold)) for fold in (0, 1))

    def __str__(self) -> str:
        return f"D{self.days_after:+} {self.clock:%H:%M}"


def checked_name(text: str) -> str:
    """Raises InvalidDataError for one that could be mistaken for another."""
    if not 0 < len(text) <= _LONGEST_NAME or text != text.strip() or not text.isprintable():
        raise InvalidDataError(
            f"{quoted(text)} is no name of 1 to {_LONGEST_NAME} characters without outer spaces"
        )
    if (plain := re.sub("[ -]", "_", text.lower())) in FUNDAMENTALS and plain != text:
        raise InvalidDataError(f"{quoted(text)} is too like the fundamental {plain}")
    return text
