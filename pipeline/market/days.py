"""The input of a what-if: one auction of one day, with each period's price and curves."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from math import inf, isfinite, nan
from statistics import fmean

import numpy as np

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction, day_of
from pipeline.market.clearing import Balance, Status, to_cents
from pipeline.market.curves import SIGNS, AuctionCurves, Curve, Curves, PeriodCurves, levelled
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes, periods_of_auction


def check_absorption(mw_per_eur: float) -> None:
    """Raises InvalidDataError unless it is a finite number, and not negative."""
    if not 0 <= mw_per_eur < inf:
        raise InvalidDataError(f"the absorption must be 0 MW per EUR or more, not {mw_per_eur}")


@dataclass(frozen=True, slots=True)
class MarketPeriod:
    period: Period
    price_eur_mwh: float | None = None
    """As in `hupx.prices`: the official price, or else the crossing."""
    basis: str | None = None
    curves: PeriodCurves | None = None
    crossing_eur_mwh: float | None = None
    is_contradicted: bool = False
    """Its official price lies outside the plausible range of its curves."""

    def with_absorption(self, mw_per_eur: float) -> Curves | None:
        """The curves, plus neighbours that buy below the price and sell above it, linearly."""
        price, curves = self.price_eur_mwh, self.curves
        if curves is None or price is None or not mw_per_eur:
            return curves
        demand, supply = levelled(curves.demand), levelled(curves.supply)
        if demand is None or supply is None:
            return curves
        lowest = min(demand.prices[0], supply.prices[0])
        highest = max(demand.prices[-1], supply.prices[-1])
        kink = min(max(price, lowest), highest)

        def with_neighbours(curve: Curve, end: float) -> Curve:
            prices = np.concatenate([curve.prices, (kink, end)])
            added = np.interp(prices[-2:], curve.prices, curve.volumes)
            absorbed = np.maximum(SIGNS[curve.side] * mw_per_eur * (price - prices), 0)
            return Curve(curve.side, prices, np.concatenate([curve.volumes, added]) + absorbed)

        return Curves(with_neighbours(demand, lowest), with_neighbours(supply, highest))


@dataclass(frozen=True, slots=True)
class MarketDay:
    auction: Auction
    delivery_day: date
    periods: tuple[MarketPeriod, ...]
    """Every period that the auction delivers, in time order, with or without data."""

    @property
    def has_prices(self) -> bool:
        return any(one.price_eur_mwh is not None for one in self.periods)

    @property
    def has_curves(self) -> bool:
        return any(one.curves for one in self.periods)

    @classmethod
    def of(
        cls,
        curves: AuctionCurves | None,
        prices: Mapping[datetime, float] | None = None,
        auction: str | None = None,
    ) -> "MarketDay":
        """From a file's curves, from official prices by their zone-aware start, or from both.

        Prices are in EUR/MWh, and NaN is no price. Raises InvalidDataError.
        """
        starts = _by_utc_start(prices) if prices is not None else {}
        known = {start: price for start, price in starts.items() if isfinite(price)}
        days = {curves.delivery_day} if curves is not None else set(map(day_of, starts))
        if len(days) != 1:
            raise InvalidDataError("give the curves of a day, or the prices of exactly one day")
        (day,) = days
        chosen = curves.auction if curves is not None else Auction.named(auction or Auction.DAM)
        if auction and Auction.named(auction) is not chosen:
            raise InvalidDataError(f"the curves are those of the {chosen}, not of {auction}")
        minutes = QUARTER if any(start.minute for start in starts if day_of(start) == day) else HOUR
        quarter_prices = {
            quarter: (known[period.delivery_start], "official")
            for period in periods_of_auction(chosen, day, minutes)
            if period.delivery_start in known
            for quarter in period.quarter_hours()
        }
        crossings = {}
        for published in curves or ():
            balance = Balance.of(published)
            crossing = balance.cross() if balance else None
            if crossing and crossing.cents is not None:
                crossings[published.period.delivery_start] = price = crossing.cents / 100
                basis = "midpoint" if crossing.status is Status.PRICE_RANGE else "crossing"
                for quarter in published.period.quarter_hours():
                    quarter_prices.setdefault(quarter, (price, basis))
        return assemble(chosen, day, minutes if starts else None, quarter_prices, curves, crossings)


def _by_utc_start(prices: Mapping[datetime, float]) -> dict[datetime, float]:
    """A pandas Series can hold a time twice, which a dict would reduce to the last price."""
    by_start: dict[datetime, float] = {}
    for start, value in prices.items():
        if not (isinstance(start, datetime) and start.tzinfo):
            raise InvalidDataError("each price must be keyed by its start, with a time zone")
        if start.timestamp() % (60 * QUARTER):
            raise InvalidDataError(f"{start.isoformat()} is not the start of a quarter-hour")
        key, price = start.astimezone(UTC), float(value)
        earlier = by_start.get(key, nan)
        if not isfinite(earlier):
            by_start[key] = price
        elif isfinite(price) and price != earlier:
            raise InvalidDataError(f"{start.isoformat()} has two prices, {earlier} and {price}")
    return by_start


def assemble(
    auction: Auction,
    day: date,
    price_minutes: int | None,
    quarter_prices: Mapping[datetime, tuple[float, str]],
    curves: AuctionCurves | None,
    crossings: Mapping[datetime, float],
    contradicted: Collection[datetime] = (),
) -> MarketDay:
    """A day from its prices and basis by quarter-hour, its curves, and their crossings.

    The periods are as long as those of the curves. Without curves they are hours only if both the
    auction and its prices were hourly. An hour takes the mean of four quarter-hourly prices.
    """
    by_period = {published.period: published for published in curves or ()}
    usual = dam_minutes(day) if auction is Auction.DAM else QUARTER
    minutes = next((period.minutes for period in by_period), min(price_minutes or usual, usual))
    periods = []
    for period in periods_of_auction(auction, day, minutes):
        quarters = period.quarter_hours()
        found = [quarter_prices[quarter] for quarter in quarters if quarter in quarter_prices]
        price, basis = found[0] if len(found) == len(quarters) else (None, None)
        if price is not None and len(set(found)) > 1:
            price = to_cents(fmean(value for value, _ in found)) / 100
        crossing = crossings.get(period.delivery_start)
        is_contradicted = period.delivery_start in contradicted
        periods.append(
            MarketPeriod(period, price, basis, by_period.get(period), crossing, is_contradicted)
        )
    return MarketDay(auction, day, tuple(periods))
