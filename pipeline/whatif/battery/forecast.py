"""What a battery without foresight expects of an auction, from the week before it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from statistics import fmean

from pipeline.market.auctions import DAY, Auction, days_between
from pipeline.market.periods import QUARTER, Period, periods_of_day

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
