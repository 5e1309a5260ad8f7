"""What a price file says of each auction and day, and how a reader gathers that."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_cents
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes, periods_of_day
from pipeline.market.prices import PriceSource, Slot
from pipeline.tables.sheets import Row, Sheet


class Quote(NamedTuple):
    cents: int
    volume_mw: float | None


@dataclass(frozen=True, slots=True)
class Reading:
    """What one file says of one auction and day."""

    auction: Auction
    day: date
    source: PriceSource
    quotes: Mapping[Slot, Quote]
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

_Day = dict[int, tuple[Period, int]]
"""Each period with its cents, by the minutes from midnight to its start."""


class Collector:
    """Gathers a file's prices, and sets aside each day that has a fault."""

    def __init__(self) -> None:
        self._days: dict[AuctionDay, _Day] = defaultdict(dict)
        self._volumes: dict[AuctionDay, dict[Period, float]] = defaultdict(dict)
        self._refused: dict[AuctionDay, str] = {}

    def add_price(self, auction: Auction, period: Period, eur_mwh: float) -> None:
        """Raises InvalidDataError for a conflict, or a price that the auction cannot have."""
        cents, start = to_cents(eur_mwh), (period.number - 1) * period.minutes
        day = self._days[auction, period.delivery_day]
        if period.minutes == HOUR:
            other = next(filter(None, map(day.get, range(start, start + HOUR, QUARTER))), None)
        else:
            other = day.get(start - start % HOUR)
        if abs(cents) > 100 * limits.PRICE_EUR_MWH:
            problem = (
                f"has the price {cents / 100:.2f}, "
                f"which is beyond ±{limits.PRICE_EUR_MWH:,} EUR/MWh"
            )
        elif not period.is_delivered_by(auction):
            problem = "is before that auction's first period"
        elif other and other[0].minutes != period.minutes:
            problem = "has prices both by the hour and by the quarter-hour"
        elif (first := day.setdefault(start, (period, cents))[1]) != cents:
            problem = f"has two prices, {first / 100:.2f} and {cents / 100:.2f}"
        else:
            return
        raise InvalidDataError(f"{auction} {period.delivery_day} {period.label} {problem}")

    def add_volume(self, auction: Auction, period: Period, mw: float) -> None:
        if mw < 0 or self._volumes[auction, period.delivery_day].setdefault(period, mw) != mw:
            fault = "a negative traded volume" if mw < 0 else "two traded volumes"
            raise InvalidDataError(f"{auction} {period.delivery_day} {period.label} has {fault}")

    def refuse(self, auction: Auction, day: date, cause: object) -> None:
        self._refused.setdefault((auction, day), str(cause))

    @contextmanager
    def reading(self, auction: Auction, day: date) -> Iterator[None]:
        """Invalid data inside this block refuses that day, and no other."""
        try:
            yield
        except InvalidDataError as error:
            self.refuse(auction, day, error)

    def merge(self, other: "Collector", source: PriceSource) -> None:
        """Take over what was gathered from another source's sheets in the same file."""
        self._refused |= other._refused
        self._volumes |= other._volumes
        for (auction, day), prices in other._accepted(source):
            with self.reading(auction, day):
                for period, cents in prices.values():
                    self.add_price(auction, period, cents / 100)

    def readings(self, source: PriceSource) -> Readings:
        """The days with prices, and then those that were refused."""
        readings = {}
        for key, prices in self._accepted(source):
            volumes = self._volumes[key]
            quotes = {
                Slot.of(key[0], period): Quote(cents, volumes.get(period) if volumes else None)
                for period, cents in prices.values()
            }
            readings[key] = Reading(*key, source, quotes)
        return readings | {
            key: Reading(*key, source, {}, why) for key, why in self._refused.items()
        }

    def _accepted(self, source: PriceSource) -> Iterator[tuple[AuctionDay, _Day]]:
        for (auction, day), prices in self._days.items():
            if prices and (auction, day) not in self._refused:
                is_hourly = auction is Auction.DAM and dam_minutes(day) == HOUR
                may_repeat = is_hourly and source is PriceSource.ENTSOE
                yield (auction, day), _with_true_hours(day, prices) if may_repeat else prices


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


def _with_true_hours(day: date, prices: _Day) -> _Day:
    """Undo ENTSO-E's habit of repeating the price of an hourly DAM for each quarter-hour."""
    hours: dict[int, _Day] = defaultdict(dict)
    for start, price in prices.items():
        hours[start // HOUR][start] = price
    result: _Day = {}
    for hour, parts in hours.items():
        cents = [cents for _, cents in parts.values()]
        if cents == cents[:1] * (HOUR // QUARTER):
            result[hour * HOUR] = periods_of_day(day, HOUR)[hour], cents[0]
        else:
            result |= parts
    return result
