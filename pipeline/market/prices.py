"""Prices as the exchange published them."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes, period_between

HUNGARY_EIC = "10YHU-MAVIR----U"


class PriceSource(StrEnum):
    ENTSOE = "entsoe"
    ENERGY_CHARTS = "energy-charts"
    LABS = "labs"
    HUPX = "hupx"
    """HUPX's own workbooks."""
    TABLE = "table"


class OfficialPrice(NamedTuple):
    auction: Auction
    period: Period
    cents: int
    traded_volume_mw: float | None = None


@dataclass(frozen=True, slots=True)
class PriceFile:
    source: PriceSource
    prices: list[OfficialPrice]
    refused_days: dict[tuple[Auction, date], str] = field(default_factory=dict)
    """The days that could not be read, and why. None of their prices are in `prices`."""


class Slot(NamedTuple):
    """One period of one auction, as the key of a stored price."""

    delivery_day: date
    auction: str
    delivery_start: datetime
    minutes: int

    @classmethod
    def of(cls, auction: Auction, period: Period) -> "Slot":
        return cls(period.delivery_day, str(auction), period.delivery_start, period.minutes)

    def quarter_hours(self) -> list["Slot"]:
        day, auction, start, minutes = self
        return [
            Slot(day, auction, start.replace(minute=start.minute + m), QUARTER)
            for m in range(0, minutes, QUARTER)
        ]

    def overlapping(self, others: Collection["Slot"]) -> list["Slot"]:
        """Those of the others that overlap it in time, whether hours or quarter-hours."""
        if not others:
            return []
        if self in others:
            return [self]
        hour = Slot(*self[:2], self.delivery_start.replace(minute=0), HOUR)
        return [
            slot for slot in (self.quarter_hours() if self == hour else [hour]) if slot in others
        ]


class Quote(NamedTuple):
    cents: int
    volume_mw: float | None


class PriceList:
    """Collects prices, and refuses two that disagree about the same moment."""

    def __init__(self) -> None:
        self.days: dict[tuple[Auction, date], dict[int, OfficialPrice]] = defaultdict(dict)
        """Each day's, by the minutes from its midnight to their start."""

    def add(self, auction: Auction, period: Period, cents: int) -> None:
        """Raises InvalidDataError for a conflict, or a period that the auction does not deliver."""
        day, start = self.days[auction, period.delivery_day], (period.number - 1) * period.minutes
        if period.minutes == HOUR:
            other = next(filter(None, map(day.get, range(start, start + HOUR, QUARTER))), None)
        else:
            other = day.get(start - start % HOUR)
        if not period.is_delivered_by(auction):
            problem = "is before that auction's first period"
        elif other and other.period.minutes != period.minutes:
            problem = "has prices both by the hour and by the quarter-hour"
        elif (first := day.setdefault(start, OfficialPrice(auction, period, cents))).cents != cents:
            problem = f"has two prices, {first.cents / 100:.2f} and {cents / 100:.2f}"
        else:
            return
        raise InvalidDataError(f"{auction} {period.delivery_day} {period.label} {problem}")


def with_true_hours(prices: Iterable[OfficialPrice]) -> list[OfficialPrice]:
    """Undo ENTSO-E's habit of repeating the price of an hourly DAM for each quarter-hour."""
    hours: dict[datetime, list[OfficialPrice]] = defaultdict(list)
    for price in prices:
        hours[price.period.delivery_start.replace(minute=0)].append(price)
    result = []
    for start, parts in hours.items():
        first = parts[0]
        is_repeated = [part.cents for part in parts] == [first.cents] * (HOUR // QUARTER)
        if is_repeated and dam_minutes(first.period.delivery_day) == HOUR:
            hour = period_between(start, start + timedelta(minutes=HOUR))
            result.append(OfficialPrice(first.auction, hour, first.cents))
        else:
            result.extend(parts)
    return result
