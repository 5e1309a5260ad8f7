"""What a battery would have earned in one day's auction, as a price taker and with its impact."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate

from pipeline.errors import InvalidDataError
from pipeline.market.battery.impact import best_fills_with_impact
from pipeline.market.battery.taker import best_fills_per_mw
from pipeline.market.clearing import Balance, to_cents
from pipeline.market.curves import AuctionCurves
from pipeline.market.days import MarketDay, check_absorption
from pipeline.market.periods import Period

_RANGES = {
    "mw": (0.001, 100_000),
    "hours": (0.01, 10_000),
    "efficiency": (0.01, 1),
    "cycles": (0, 10_000),
    "wear": (0, 100_000),
}


@dataclass(frozen=True, slots=True)
class Schedule:
    """A battery's most profitable day. Each list has a value for every period, in time order."""

    profit_eur: float
    """After wear."""
    cycles: float
    """What left the store, divided by its size."""
    fill_mw: list[float]
    """At the grid. Charging is a purchase, and so positive."""
    stored_mwh: list[float]
    """At the period's end."""
    price_eur_mwh: list[float | None]


@dataclass(frozen=True, slots=True)
class BatteryDay:
    periods: list[Period]
    taker: Schedule | None
    """None unless every period has a price."""
    with_impact: Schedule | None
    """None unless every period has valid curves, and None under a limit on cycles."""


@dataclass(frozen=True, slots=True)
class Battery:
    """A store that starts and ends each day empty. Raises ValueError for a value out of range.

    `mw` limits the power at the grid both ways, and `hours` times that is the usable store in MWh.
    `efficiency` is that of a round trip. `cycles` limits what leaves the store in a day, to that
    many times its size. `wear` is a cost in EUR for each MWh delivered to the grid.

    >>> curves = read_curves("HUPX_DAM_Aggregated_Curve_20260115.xml")
    >>> prices = {one.period.delivery_start: 50 for one in curves}
    >>> prices[curves["18Q1"].period.delivery_start] = 200
    >>> Battery(10, efficiency=0.8).trade_day(prices=prices).taker.profit_eur
    343.75
    """

    mw: float
    hours: float = 2
    efficiency: float = 0.88
    cycles: float | None = None
    wear: float = 0

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise InvalidDataError(f"{name} must be from {least} to {most:,}, not {value:g}")

    def trade_day(
        self,
        curves: AuctionCurves | None = None,
        prices: Mapping[datetime, float] | None = None,
        *,
        auction: str | None = None,
        absorption: float = 0,
    ) -> BatteryDay:
        """The best schedule as a price taker, and the best with the battery's price impact.

        It knows the prices beforehand, so its profit is an upper bound. The arguments are those of
        `clear_day`: a day's curves, its official prices in EUR/MWh by their zone-aware start, or
        both. Raises ValueError.
        """
        (day,) = trade_all([self], MarketDay.of(curves, prices, auction), absorption)
        return day


def trade_all(
    batteries: Sequence[Battery], market: MarketDay, absorption: float = 0
) -> Iterator[BatteryDay]:
    """The day of each battery, as if it alone joined the market. Raises InvalidDataError."""
    check_absorption(absorption)
    periods = [one.period for one in market.periods]
    period_hours = periods[0].duration_hours
    prices = tuple(one.price_eur_mwh for one in market.periods if one.price_eur_mwh is not None)
    curves = (one.with_absorption(absorption) for one in market.periods)
    balances = [balance for pair in curves if pair and (balance := Balance.of(pair))]
    for battery in batteries:
        taker = with_impact = None
        if len(prices) == len(periods):
            taker = _as_taker(battery, prices, period_hours)
        if len(balances) == len(periods) and battery.cycles is None:
            with_impact = _with_impact(battery, balances, period_hours)
        yield BatteryDay(periods, taker, with_impact)


def _as_taker(battery: Battery, prices: tuple[float, ...], period_hours: float) -> Schedule:
    shares = best_fills_per_mw(
        prices, period_hours, battery.hours, battery.efficiency, battery.cycles, battery.wear
    )
    fills = [round(battery.mw * share, 9) + 0.0 for share in shares]  # Adding 0.0 turns -0.0 to 0.
    return _schedule(battery, fills, list(prices), period_hours)


def _with_impact(battery: Battery, balances: Sequence[Balance], period_hours: float) -> Schedule:
    fills = best_fills_with_impact(
        balances, period_hours, battery.mw, battery.hours, battery.efficiency, battery.wear
    )
    cents = [balance.cross(mw).cents for balance, mw in zip(balances, fills, strict=True)]
    return _schedule(battery, fills, [None if c is None else c / 100 for c in cents], period_hours)


def _schedule(
    battery: Battery, fills: list[float], prices: list[float | None], period_hours: float
) -> Schedule:
    one_way = math.sqrt(battery.efficiency)
    changes = [period_hours * (mw * one_way if mw > 0 else mw / one_way) for mw in fills]
    delivered_mwh = -period_hours * math.fsum(mw for mw in fills if mw < 0)
    cost = math.fsum(mw * (price or 0) for mw, price in zip(fills, prices, strict=True))
    return Schedule(
        profit_eur=to_cents(-cost * period_hours - battery.wear * delivered_mwh) / 100,
        cycles=round(delivered_mwh / one_way / (battery.mw * battery.hours), 6) + 0.0,
        fill_mw=fills,
        stored_mwh=[round(level, 6) + 0.0 for level in accumulate(changes)],
        price_eur_mwh=prices,
    )
