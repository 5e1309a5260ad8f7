"""What a price file says of each auction and day, and how a reader gathers that."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_cents
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes, periods_of_day
from pipeline.market.prices import PriceSource
from pipeline.tables.sheets import Row, Sheet


class DaySlot(NamedTuple):
    """An hour or a quarter-hour of any day. It is far cheaper to make and compare than a time."""

    start: int
    """In minutes that have passed since midnight."""
    minutes: int

    @classmethod
    def of(cls, period: Period) -> "DaySlot":
        return cls((period.number - 1) * period.minutes, period.minutes)

    def on(self, day: date) -> Period:
        return periods_of_day(day, self.minutes)[self.start // self.minutes]

    def overlapping(self, others: Collection["DaySlot"]) -> list["DaySlot"]:
        """Those of the others that overlap it, whether hours or quarter-hours."""
        return [self] if self in others else [one for one in _rivals(self) if one in others]


@cache
def _rivals(slot: DaySlot) -> list[DaySlot]:
    """An hour's quarter-hours, or a quarter-hour's hour."""
    if slot.minutes == HOUR:
        return [DaySlot(slot.start + minutes, QUARTER) for minutes in range(0, HOUR, QUARTER)]
    return [DaySlot(slot.start // HOUR * HOUR, HOUR)]


class Quote(NamedTuple):
    cents: int
    volume_mw: float | None


@dataclass(frozen=True, slots=True)
class Reading:
    """What one file says of one auction and day."""

    auction: Auction
    day: date
    source: PriceSource
    quotes: Mapping[DaySlot, Quote]
    left_out: str | None = None
    """Why it has no quotes."""
    lacks_ends: bool = False
    """Release 0.3 left it out, since its rows, taken as hours, would have replaced quarters."""
    objection: str | None = None
    """How today's rules would read the day otherwise. It may be all that a reading holds."""
    doubt: str | None = None
    """Why its import, which was not forced, kept none of its quotes."""


AuctionDay = tuple[Auction, date]
Readings = dict[AuctionDay, Reading]
"""A whole file, as every reader gives it."""


class Collector:
    """Gathers a file's prices, and sets aside each day that has a fault."""

    def __init__(self) -> None:
        self._cents: dict[AuctionDay, dict[DaySlot, int]] = defaultdict(dict)
        self._volumes: dict[AuctionDay, dict[DaySlot, float]] = defaultdict(dict)
        self._refused: dict[AuctionDay, str] = {}

    def add_price(self, auction: Auction, day: date, slot: DaySlot, eur_mwh: float) -> None:
        """Raises InvalidDataError for a conflict, or a price that the auction cannot have."""
        cents, prices = to_cents(eur_mwh), self._cents[auction, day]
        if abs(cents) > 100 * limits.PRICE_EUR_MWH:
            problem = (
                f"has the price {cents / 100:.2f}, "
                f"which is beyond ±{limits.PRICE_EUR_MWH:,} EUR/MWh"
            )
        elif auction.first_hour and not slot.on(day).is_delivered_by(auction):
            problem = "is before that auction's first period"
        elif not prices.keys().isdisjoint(_rivals(slot)):
            problem = "has prices both by the hour and by the quarter-hour"
        elif (first := prices.setdefault(slot, cents)) != cents:
            problem = f"has two prices, {first / 100:.2f} and {cents / 100:.2f}"
        else:
            return
        raise InvalidDataError(f"{auction} {day} {slot.on(day).label} {problem}")

    def add_volume(self, auction: Auction, day: date, slot: DaySlot, mw: float) -> None:
        if mw < 0 or self._volumes[auction, day].setdefault(slot, mw) != mw:
            fault = "a negative traded volume" if mw < 0 else "two traded volumes"
            raise InvalidDataError(f"{auction} {day} {slot.on(day).label} has {fault}")

    def refuse(self, auction: Auction, day: date, cause: object) -> None:
        self._refused.setdefault((auction, day), str(cause))

    @contextmanager
    def reading(self, auction: Auction, day: date) -> Iterator[None]:
        """Invalid data inside this block refuses that day, and no other."""
        try:
            yield
        except InvalidDataError as error:
            self.refuse(auction, day, error)

    def readings(self, source: PriceSource) -> Readings:
        """The days with prices, and then those that were refused."""
        readings = {}
        for key, prices in self._cents.items():
            if prices and key not in self._refused:
                volumes = self._volumes[key]
                quotes = {slot: Quote(cents, volumes.get(slot)) for slot, cents in prices.items()}
                readings[key] = Reading(*key, source, quotes)
        return readings | {
            key: Reading(*key, source, {}, why) for key, why in self._refused.items()
        }


class OwnLayout(NamedTuple):
    """One of the exchange's own tables, which number their periods and have volumes too."""

    source: PriceSource
    is_header: Callable[[Row], bool]
    price_columns: Callable[[Row], list[int]]
    read: Callable[[Sheet, Row, Auction | None, Collector], None]


def unless_all_refused(readings: Readings) -> Readings:
    """Raises InvalidDataError, with the first cause, if every day was refused."""
    if readings and not any(reading.quotes for reading in readings.values()):
        raise InvalidDataError(next(iter(readings.values())).left_out)
    return readings


def with_true_hours(reading: Reading) -> Reading:
    """Undo ENTSO-E's habit of repeating the price of an hourly DAM for each quarter-hour."""
    if reading.auction is not Auction.DAM or dam_minutes(reading.day) != HOUR:
        return reading
    quotes = {}
    for slot, quote in reading.quotes.items():
        hour = slot if slot.minutes == HOUR else _rivals(slot)[0]
        is_repeated = all(reading.quotes.get(quarter) == quote for quarter in _rivals(hour))
        quotes[hour if is_repeated else slot] = quote
    return replace(reading, quotes=quotes)
