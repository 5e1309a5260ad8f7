"""What a battery would have earned in a day's auctions, as a price taker and with its impact."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np

from pipeline.errors import InvalidDataError
from pipeline.market.clearing import Balance, to_cents
from pipeline.market.curves import AuctionCurves, Floats
from pipeline.market.days import MarketDay, check_absorption
from pipeline.market.periods import HOUR, QUARTER, Period, periods_of_day
from pipeline.whatif.battery.impact_solver import best_fills_with_impact
from pipeline.whatif.battery.problem import Problem, Site
from pipeline.whatif.battery.taker_solver import best_fills

_NO_TRADE = 1e-7
"""As a share of the power. Less is the residue of a solver."""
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
    """After wear and fees."""
    cycles: float
    """What left the store, divided by its size."""
    fill_mw: list[float]
    """The trade, at the grid. Charging is a purchase, and so positive."""
    stored_mwh: list[float]
    """At the period's end."""
    price_eur_mwh: list[float | None]
    schedule_mw: list[float] = field(default_factory=list)
    """The position after the trade. In a day's first auction, it is the trade."""
    gap_eur: float = 0
    """How much more the best schedule may earn, where the solver was cut short."""
    fees_eur: float = 0


@dataclass(frozen=True, slots=True)
class BatteryDay:
    periods: list[Period]
    taker: Schedule | None
    """None unless every period has a price."""
    with_impact: Schedule | None
    """None unless every period has valid curves."""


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
        market = MarketDay.of(curves, prices, auction)
        (taker,) = trade_as_taker(self, [market])
        (with_impact,) = trade_with_impact(self, [market], [balances_of(market, absorption)])
        return BatteryDay([one.period for one in market.periods], taker, with_impact)


def trade_as_taker(
    battery: Battery,
    markets: Sequence[MarketDay],
    forecasts: Sequence[Sequence[float] | None] | None = None,
    site: Site | None = None,
    *,
    fee: float = 0,
) -> list[Schedule | None]:
    """Its schedule after each of a day's auctions, which are in the order of their gates.

    It plans on the auction's `forecasts` in EUR/MWh, or else on its real prices, and is settled at
    the real ones. From the first auction that lacks a price or a forecast on, there is no schedule.
    `fee` is in EUR for each MWh bought or sold.
    """
    trader, schedules = _Trader(battery, markets[0].delivery_day, fee), list[Schedule | None]()
    for at, market in enumerate(markets):
        prices = [one.price_eur_mwh for one in market.periods if one.price_eur_mwh is not None]
        expected = forecasts[at] if forecasts else prices
        if len(prices) < len(market.periods) or expected is None:
            break
        problem = trader.problem(market, site)
        fills, gap_eur = best_fills(problem, expected)
        fills = _without_residue(problem, fills)
        if problem.profit_eur(fills, np.array(expected)) <= 0:
            fills = np.array(problem.position)
        schedules.append(replace(trader.trade(problem, fills, prices), gap_eur=gap_eur))
    return schedules + [None] * (len(markets) - len(schedules))


def trade_with_impact(
    battery: Battery,
    markets: Sequence[MarketDay],
    all_balances: Sequence[list[Balance] | None],
    *,
    fee: float = 0,
) -> list[Schedule | None]:
    """Likewise, with each trade in its own auction's curves, as `balances_of` gives them."""
    trader, schedules = _Trader(battery, markets[0].delivery_day, fee), list[Schedule | None]()
    for market, balances in zip(markets, all_balances, strict=True):
        if balances is None:
            break
        problem = trader.problem(market)
        best = _without_residue(problem, best_fills_with_impact(problem, balances))
        for fills in (best, np.array(problem.position)):
            trades = _rounded(fills - problem.position, 9)
            cents = [balance.cross(mw).cents for balance, mw in zip(balances, trades, strict=True)]
            prices = [None if price is None else price / 100 for price in cents]
            if problem.profit_eur(fills, np.array([price or 0 for price in prices])) > 0:
                break
        schedules.append(trader.trade(problem, fills, prices))
    return schedules + [None] * (len(markets) - len(schedules))


def plant_alone_eur(site: Site, market: MarketDay, fee: float) -> float:
    """What the plant earns after fees with no battery, in a market that has all its prices."""
    prices = np.array([one.price_eur_mwh for one in market.periods])
    sales = site.sales(np.zeros(len(prices)), prices, fee)
    return math.fsum(sales * (prices - fee)) * market.periods[0].period.duration_hours


def balances_of(market: MarketDay, absorption: float) -> list[Balance] | None:
    """None unless every period has valid curves. Raises InvalidDataError for a bad absorption."""
    check_absorption(absorption)
    curves = (one.with_absorption(absorption) for one in market.periods)
    balances = [balance for pair in curves if pair and (balance := Balance.of(pair))]
    return balances if len(balances) == len(market.periods) else None


class _Trader:
    """Keeps the battery's position in each quarter-hour of a day, from auction to auction."""

    def __init__(self, battery: Battery, day: date, fee: float) -> None:
        self._size_mwh = battery.mw * battery.hours
        self._cycles = math.inf if battery.cycles is None else battery.cycles
        self._position = np.zeros(len(periods_of_day(day, QUARTER)))
        self._by_quarter = Problem(
            mw=battery.mw,
            size_mwh=self._size_mwh,
            efficiency=battery.efficiency,
            wear=battery.wear,
            period_hours=QUARTER / HOUR,
            position=(),
            fee=fee,
        )

    def problem(self, market: MarketDay, site: Site | None = None) -> Problem:
        """An auction delivers the rest of the day, so what lies before it is fixed."""
        period = market.periods[0].period
        length = period.minutes // QUARTER
        fixed, rest = np.split(self._position, [len(self._position) - len(market.periods) * length])
        if np.ptp(rest.reshape(-1, length), axis=1).any():
            raise InvalidDataError(
                f"the {market.auction} of {market.delivery_day} was hourly, and cannot change a "
                "schedule of quarter-hours"
            )
        drawn = self._by_quarter.drawn_mwh(fixed)
        return replace(
            self._by_quarter,
            period_hours=period.duration_hours,
            position=tuple(rest[::length].tolist()),
            start_mwh=min(max(math.fsum(self._by_quarter.changes(fixed)), 0), self._size_mwh),
            most_drawn_mwh=max(self._cycles * self._size_mwh - drawn, 0),
            site=site,
        )

    def trade(self, problem: Problem, fills: Floats, prices: Sequence[float | None]) -> Schedule:
        quarters = fills.repeat(round(problem.period_hours * HOUR / QUARTER))
        self._position[-len(quarters) :] = quarters
        paid = np.array([price or 0 for price in prices])
        _, fees = problem.added(fills, paid)
        return Schedule(
            profit_eur=to_cents(problem.profit_eur(fills, paid)) / 100,
            cycles=round(self._by_quarter.drawn_mwh(self._position) / self._size_mwh, 6) + 0.0,
            fill_mw=_rounded(fills - problem.position, 9),
            stored_mwh=_rounded(problem.start_mwh + problem.changes(fills).cumsum(), 6),
            price_eur_mwh=list(prices),
            schedule_mw=_rounded(fills, 9),
            fees_eur=fees,
        )


def _without_residue(problem: Problem, fills: Floats) -> Floats:
    is_same = np.abs(fills - problem.position) < _NO_TRADE * problem.mw
    return np.where(is_same, problem.position, fills.round(9))


def _rounded(values: Floats, digits: int) -> list[float]:
    rounded: list[float] = (values.round(digits) + 0.0).tolist()  # Adding 0.0 turns -0.0 to 0.
    return rounded
