"""What a battery without foresight expects of an auction: the week before, or a user's table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from statistics import fmean

from pipeline.errors import InvalidDataError, counted, listed, located
from pipeline.market.auctions import DAY, Auction, days_between
from pipeline.market.periods import QUARTER, Period, periods_of_day
from pipeline.prices.parsing import parse_price_table
from pipeline.tables.contents import TableFile, read_bytes
from pipeline.tables.facts import asking

QuarterPrices = Mapping[datetime, float]
"""EUR/MWh by the start of each quarter-hour."""

DAYS_BACK = 7


def week_forecast(
    known: Mapping[Auction, QuarterPrices], auction: Auction, day: date, previous: Auction | None
) -> dict[datetime, float]:
    """The mean price at each time of the clock, on those of the days before that have one.

    After a `previous` auction of the same day, it is that one's price, plus the mean spread to it.
    """
    own, base = known.get(auction, {}), known.get(previous, {}) if previous else None
    by_clock = defaultdict(list)
    for earlier in days_between(day - DAYS_BACK * DAY, day - DAY):
        of_day = defaultdict(list)  # A day with a repeated hour counts once, like any other.
        for period in periods_of_day(earlier, QUARTER):
            start = period.delivery_start
            if start in own and (base is None or start in base):
                of_day[period.clock_quarter].append(own[start] - (base[start] if base else 0))
        for clock, values in of_day.items():
            by_clock[clock].append(fmean(values))
    return {
        start: fmean(by_clock[period.clock_quarter]) + (base[start] if base else 0)
        for period in periods_of_day(day, QUARTER)
        for start in [period.delivery_start]
        if period.clock_quarter in by_clock and (base is None or start in base)
    }


def by_period(prices: QuarterPrices, periods: Sequence[Period]) -> list[float] | None:
    """An hour has the mean of its quarter-hours. None if any of them lacks a price."""
    quarters = [period.quarter_hours() for period in periods]
    if any(start not in prices for starts in quarters for start in starts):
        return None
    return [fmean([prices[start] for start in starts]) for starts in quarters]


def read_forecast(
    path: TableFile, auctions: Sequence[Auction], notes: list[str]
) -> dict[Auction, dict[datetime, float]]:
    """EUR/MWh by auction and by each quarter-hour's start. Raises InvalidDataError.

    For a single auction, the file need not name it. The days that are left out go into `notes`.
    """
    with located(path), asking(path):
        only = auctions[0] if len(auctions) == 1 else None
        readings = parse_price_table(read_bytes(path), only, are_forecasts=True)
        refused = {day: one.left_out for day, one in readings.items() if one.left_out}
        prices: dict[Auction, dict[datetime, float]] = defaultdict(dict)
        for one in readings.values():
            for slot, quote in one.quotes.items():
                for start in slot.on(one.day).quarter_hours():
                    prices[one.auction][start] = quote.cents / 100
        if lacking := [auction for auction in auctions if auction not in prices]:
            for (auction, _), cause in refused.items():
                if auction in lacking:
                    raise InvalidDataError(cause)
            raise InvalidDataError(
                f"it has no forecast for {listed(lacking)}; give each auction a column, or name it "
                "in a column 'auction'"
            )
    if refused:
        (auction, day), cause = next(iter(refused.items()))
        notes.append(
            f"{path}: {counted(len(refused), 'day')} cannot be read, such as {auction} "
            f"{day}: {cause}."
        )
    return prices
