"""Reads the JSON in which Energy-Charts gives day-ahead prices."""

from collections import defaultdict
from datetime import UTC, date, datetime
from typing import Any

from pipeline import limits
from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction, day_of, instant
from pipeline.market.periods import HOUR, QUARTER, dam_minutes, periods_of_day
from pipeline.market.prices import PriceFile, PriceSource
from pipeline.prices.collector import Collector
from pipeline.tables.contents import decode, opening_text
from pipeline.tables.json_text import parse_json
from pipeline.tables.values import Numbers

_NUMBERS = Numbers(tuple, usual_mark=".")
_SECONDS = range(
    int(instant(date(limits.YEARS.start, 1, 1)).timestamp()),
    int(instant(date(limits.YEARS.stop, 1, 1)).timestamp()),
    QUARTER * 60,
)


def is_energy_charts(data: bytes) -> bool:
    return opening_text(data).startswith("{") and '"unix_seconds"' in decode(data)


def parse_energy_charts(data: bytes) -> PriceFile:
    """A null is a period without a price. Raises InvalidDataError unless a fault has a day."""
    by_day: dict[date, list[tuple[datetime, object]]] = defaultdict(list)
    for seconds, price in zip(*_columns(data), strict=True):
        start = _as_start(seconds)
        by_day[day_of(start)].append((start, price))
    collector = Collector()
    for day, points in by_day.items():
        with collector.reading(Auction.DAM, day):
            _read_day(day, points, collector)
    return collector.file(PriceSource.ENERGY_CHARTS)


def _columns(data: bytes) -> tuple[list[Any], list[Any]]:
    reply = parse_json(data)
    fields = reply if isinstance(reply, dict) else {}
    starts, prices, unit = (fields.get(key) for key in ("unix_seconds", "price", "unit"))
    if not (isinstance(starts, list) and isinstance(prices, list)):
        raise InvalidDataError("the JSON lacks the list unix_seconds or the list price")
    if "".join(str(unit).split()).upper() != "EUR/MWH":
        raise InvalidDataError(f"the unit is {quoted(unit or '')}, not EUR / MWh")
    if len(prices) > limits.ROWS:
        raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} periods")
    if len(starts) != len(prices):
        raise InvalidDataError(f"there are {len(starts):,} times, but {len(prices):,} prices")
    return starts, prices


def _as_start(seconds: object) -> datetime:
    if not (isinstance(seconds, float) and seconds.is_integer() and int(seconds) in _SECONDS):
        raise InvalidDataError(
            f"unix_seconds has {quoted(seconds)}, which is not a quarter-hour's start in seconds"
        )
    return datetime.fromtimestamp(seconds, UTC)


def _read_day(day: date, points: list[tuple[datetime, object]], into: Collector) -> None:
    """Only starts are given, so the calendar says how long a period is."""
    minutes, midnight = dam_minutes(day), instant(day)
    priced = [(start, price) for start, price in points if price is not None]
    starts = {start for start, _ in priced}
    if minutes != HOUR and len(starts) > 1 and not any(start.minute for start in starts):
        raise InvalidDataError("its prices are by the hour, but the DAM traded quarter-hours")
    periods = periods_of_day(day, minutes)
    for start, price in priced:
        period = periods[int((start - midnight).total_seconds()) // 60 // minutes]
        with located(period.label):
            if not isinstance(price, float):
                raise InvalidDataError(f"{quoted(price)} is not a number")
            eur_mwh = _NUMBERS.read(price)
        into.add_price(Auction.DAM, period, eur_mwh)
