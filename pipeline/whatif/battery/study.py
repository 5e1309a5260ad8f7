"""Values batteries over stored days: in several auctions, on a forecast, or beside a plant."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, UsageError, counted, day_ranges, quoted
from pipeline.market.auctions import DAY, Auction, Days
from pipeline.market.clearing import to_euros
from pipeline.market.days import MarketDay
from pipeline.market.orders import Order, orders_by_period
from pipeline.market.periods import Period
from pipeline.tables.results import Answer, By, Progress, Row, budapest_time, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.market_days import prices_known_at
from pipeline.whatif.battery.battery import (
    Battery,
    Schedule,
    balances_of,
    trade_as_taker,
    trade_with_impact,
)
from pipeline.whatif.battery.forecast import DAYS_BACK, by_period, read_forecast, week_forecast
from pipeline.whatif.battery.solvers import Site
from pipeline.whatif.days import (
    basis_of,
    both_ends,
    empty_sums,
    incomplete_days,
    recomputed_days,
    skipped_days,
    stored_markets,
)
from pipeline.whatif.orders.study import read_noted

_DAYS_IN_A_YEAR = 365
_FIRST_ON_SCREEN = ("mw", "hours", "month", "delivery_day", "auction")
_WITH_IMPACT = {"profit_eur", "cycles", "fill_mw", "stored_mwh", "price_eur_mwh", "schedule_mw"}


@dataclass(frozen=True, slots=True)
class Traded:
    """A battery in one auction of one day. It keeps no curves, so that a year fits in memory."""

    auction: Auction
    day: date
    periods: list[Period]
    bases: set[str | None]
    taker: Schedule | None
    with_impact: Schedule | None
    extras: Mapping[str, float]
    """Further amounts in EUR, by their column."""

    @classmethod
    def of(
        cls,
        market: MarketDay,
        taker: Schedule | None,
        with_impact: Schedule | None,
        extras: Mapping[str, float],
    ) -> "Traded":
        periods, bases = [one.period for one in market.periods], {o.basis for o in market.periods}
        return cls(market.auction, market.delivery_day, periods, bases, taker, with_impact, extras)


def profit_rows(
    battery: Battery, traded: Sequence[Traded], by: By, extras: Sequence[str], *, with_totals: bool
) -> Iterator[Row]:
    """A row for each auction in each group of days, and if asked, one for all the auctions."""
    groups = defaultdict(list)
    for one in traded:
        groups[tuple(by.columns(one.day).items())].append(one)
    for columns, members in groups.items():
        auctions = sorted({one.auction for one in members})
        parts = {str(a): [one for one in members if one.auction is a] for a in auctions}
        for name, part in (
            parts | {"all": members} if with_totals and auctions[1:] else parts
        ).items():
            yield {"mw": float(battery.mw), **dict(columns)} | _sum(battery, name, part, extras)


def schedule_rows(battery: Battery, traded: Sequence[Traded], *, for_screen: bool) -> Iterator[Row]:
    digits = 3 if for_screen else 9
    for one in traded:
        ends = {"taker_": one.taker, "": one.with_impact}
        for at, period in enumerate(one.periods):
            row: Row = {"mw": float(battery.mw)}
            if for_screen:
                row["local_start"] = budapest_time(period.delivery_start)
            else:
                row |= {"delivery_day": one.day, "period": period.label}
                row["delivery_start"] = period.delivery_start
            for prefix, plan in ends.items():
                row[f"{prefix}fill_mw"] = plan and round(plan.fill_mw[at], digits)
                row[f"{prefix}stored_mwh"] = plan and round(plan.stored_mwh[at], digits)
                row[f"{prefix}price_eur_mwh"] = plan and to_euros(plan.price_eur_mwh[at])
            row |= {"hours": float(battery.hours), "auction": one.auction.value}
            for prefix, plan in reversed(ends.items()):
                row[f"{prefix}schedule_mw"] = plan and round(plan.schedule_mw[at], digits)
            yield row


def screen_rows(rows: Sequence[Row], *, has_impact: bool) -> list[Row]:
    """With the keys first, and without the columns that were not computed or say nothing new."""
    hidden = set() if has_impact else set(_WITH_IMPACT)
    hidden |= {key for key in ("hours", "auction") if len({row[key] for row in rows}) == 1}
    if "auction" in hidden:
        hidden |= {"schedule_mw", "taker_schedule_mw"}
    return [
        {
            name: row[name]
            for name in (*_FIRST_ON_SCREEN, *row)
            if name in row and name not in hidden
        }
        for row in rows
    ]


def _sum(battery: Battery, auction: str, part: Sequence[Traded], extras: Sequence[str]) -> Row:
    # Cycles are those of a day's last schedule.
    last = list({one.day: one for one in part}.values())
    taker_profit = _total(one.taker.profit_eur if one.taker else None for one in part)
    taker_cycles = _total(one.taker.cycles if one.taker else None for one in last)
    cycles = _total(one.with_impact.cycles if one.with_impact else None for one in last)
    per_mw_year = taker_profit and taker_profit / battery.mw / len(last) * _DAYS_IN_A_YEAR
    return {
        "days": len(last),
        "taker_profit_eur": to_euros(taker_profit),
        "profit_eur": to_euros(
            _total(one.with_impact.profit_eur if one.with_impact else None for one in part)
        ),
        "taker_cycles": taker_cycles and round(taker_cycles, 4),
        "cycles": cycles and round(cycles, 4),
        "hours": float(battery.hours),
        "auction": auction,
        "basis": basis_of(basis for one in part for basis in one.bases),
        "taker_eur_per_mw_year": to_euros(per_mw_year),
        **{name: to_euros(_total(one.extras.get(name) for one in part)) for name in extras},
    }


def _total(values: Iterable[float | None]) -> float | None:
    """Unknown if any of them is."""
    known = []
    for value in values:
        if value is None:
            return None
        known.append(value)
    return math.fsum(known)


@dataclass(frozen=True, slots=True)
class BatteryStudy:
    """The flags of `hupx battery`. Raises UsageError for those that do not go together."""

    batteries: Sequence[Battery]
    by: By = By.TOTAL
    auctions: Sequence[Auction] = (Auction.DAM,)
    absorption: float = 0
    taker_only: bool = False
    skip_incomplete: bool = False
    forecast: Literal["week"] | Path | None = None
    site: Path | None = None
    grid_mw: float | None = None
    no_grid_charging: bool = False

    def __post_init__(self) -> None:
        for is_wrong, problem in (
            (not self.batteries or not self.auctions, "Give at least one battery and one auction."),
            (
                self.absorption and not self.has_impact,
                "--absorption does not go with --taker-only, --forecast or --site, which give only "
                "the price taker's end.",
            ),
            (
                self.site and (self.forecast or len(set(self.auctions)) > 1),
                "--site goes with one auction and no --forecast, since the plant's own trades in "
                "several auctions, and its own forecast, are not known.",
            ),
            (
                not self.site and (self.grid_mw is not None or self.no_grid_charging),
                "--grid-mw and --no-grid-charging need --site.",
            ),
            (
                self.grid_mw is not None and not 0 < self.grid_mw < math.inf,
                f"--grid-mw must be above 0, not {self.grid_mw}.",
            ),
        ):
            if is_wrong:
                raise UsageError(problem)

    @property
    def has_impact(self) -> bool:
        return not (self.taker_only or self.forecast or self.site)


def auctions_named(names: str | Iterable[str]) -> list[Auction]:
    """From names with commas, in the order of their gates. Raises InvalidDataError."""
    named = set(map(Auction.named, names.split(",") if isinstance(names, str) else names))
    return [auction for auction in Auction if auction in named]


def forecast_named(name: str | PathLike[str] | None) -> Literal["week"] | Path | None:
    """Raises UsageError if it is neither `week` nor a file."""
    if name is None or name == "week":
        return None if name is None else "week"
    if not Path(name).is_file():
        raise UsageError(f"--forecast takes week or a file, and there is no file {quoted(name)}.")
    return Path(name)


def value_batteries(
    warehouse: Warehouse,
    study: BatteryStudy,
    days: Days,
    progress: Progress = no_progress,
    *,
    for_screen: bool = False,
) -> Answer:
    """Each battery as if it alone joined the market. Raises InvalidDataError without data."""
    notes: list[str] = []
    valuation = _Valuation(study, notes)
    with warehouse.snapshot() as connection:
        for markets in stored_markets(
            connection, study.auctions, days, notes, progress, with_curves=study.has_impact
        ):
            valuation.add_day(connection, markets)
    rows: list[Row] = []
    for battery, traded in valuation.results.items():
        if study.by is By.PERIOD:
            rows += schedule_rows(battery, traded, for_screen=for_screen)
        else:
            extras = ["bound_eur"] * bool(study.forecast) + ["plant_alone_eur"] * bool(study.site)
            rows += profit_rows(battery, traded, study.by, extras, with_totals=for_screen)
    if for_screen:
        rows = screen_rows(rows, has_impact=study.has_impact)
    return Answer(rows, [*notes, *valuation.notes()])


class _Valuation:
    """Trades day by day, and keeps what each day lacked."""

    def __init__(self, study: BatteryStudy, notes: list[str]) -> None:
        self._study = study
        self.results: dict[Battery, list[Traded]] = {battery: [] for battery in study.batteries}
        self._days: dict[str, list[date]] = defaultdict(list)
        self._contradicted = 0
        self._plant = _Plant(study, notes) if study.site else None
        self._own_forecast = None
        if isinstance(study.forecast, Path):
            self._own_forecast = read_forecast(study.forecast, study.auctions, notes)

    def add_day(self, connection: Connection, markets: list[MarketDay]) -> None:
        study, day = self._study, markets[0].delivery_day
        periods = [one for market in markets for one in market.periods]
        balances = [balances_of(m, study.absorption) if study.has_impact else None for m in markets]
        forecasts = list(self._forecasts(connection, markets)) if study.forecast else None
        site = self._plant.site(markets[0]) if self._plant else None
        lacks = {
            "prices": any(one.price_eur_mwh is None for one in periods),
            "curves": study.has_impact and None in balances,
            "forecast": forecasts is not None and None in forecasts,
            "profile": self._plant is not None and site is None,
        }
        if study.skip_incomplete and any(lacks.values()):
            self._days["skipped"].append(day)
            return
        lacks["official"] = basis_of(one.basis for one in periods) in ("recomputed", "mixed")
        for what in filter(lacks.get, lacks):
            self._days[what].append(day)
        self._contradicted += sum(one.is_contradicted for one in periods)
        for battery, traded in self.results.items():
            takers = trade_as_taker(battery, markets, forecasts, site)
            bounds = trade_as_taker(battery, markets) if forecasts else takers
            with_impact = trade_with_impact(battery, markets, balances)
            for market, taker, bound, end in zip(markets, takers, bounds, with_impact, strict=True):
                taker = None if lacks["profile"] else taker
                extras = {"bound_eur": bound.profit_eur} if taker and bound else {}
                if taker and site:
                    prices, hours = np.array(taker.price_eur_mwh), periods[0].period.duration_hours
                    extras["plant_alone_eur"] = site.cash_eur(np.zeros(len(prices)), prices, hours)
                traded.append(Traded.of(market, taker, end, extras))

    def notes(self) -> Iterator[str]:
        study, days = self._study, self._days
        yield from skipped_days(days["skipped"])
        yield from incomplete_days(days["prices"], days["curves"])
        yield from empty_sums("A period has no forecast", days["forecast"])
        yield from empty_sums("The site has no row", days["profile"])
        yield from recomputed_days(days["official"])
        yield from self._plant.notes() if self._plant else ()
        for battery, traded in self.results.items():
            if (gap := math.fsum(one.taker.gap_eur for one in traded if one.taker)) >= 0.005:
                short = [one.day for one in traded if one.taker and one.taker.gap_eur]
                yield (
                    f"The search was cut short on {day_ranges(short)}. As a price taker, "
                    f"{battery.mw:g} MW for {battery.hours:g} hours could earn up to "
                    f"{gap:,.2f} EUR more."
                )
        if study.has_impact:
            yield both_ends("the battery", self._contradicted)
        yield self._what_it_knows()

    def _what_it_knows(self) -> str:
        study = self._study
        if study.forecast:
            return (
                "The battery plans on the forecast, and is settled at the real prices as a price "
                "taker. bound_eur is its profit with foresight"
                + (", which in several auctions is no strict bound." if study.auctions[1:] else ".")
            )
        if study.auctions[1:]:
            return (
                "In each auction the battery knows that one's prices beforehand, and trades the "
                "difference from its schedule so far. The auctions' profits add up."
            )
        return (
            "The battery knows each day's prices beforehand, so this is an upper bound on "
            + ("what it adds to the plant" if study.site else "its arbitrage")
            + " in this auction."
        )

    def _forecasts(
        self, connection: Connection, markets: list[MarketDay]
    ) -> Iterator[list[float] | None]:
        previous = None
        for market in markets:
            auction, day = market.auction, market.delivery_day
            if self._own_forecast:
                expected = self._own_forecast[auction]
            else:
                auctions = [auction, previous] if previous else [auction]
                gate, first = auction.gate_closure(day), day - DAYS_BACK * DAY
                known = prices_known_at(connection, gate, auctions, first, day)
                expected = week_forecast(known, auction, day, previous)
            yield by_period(expected, [one.period for one in market.periods])
            previous = auction


class _Plant:
    """The profile of generation behind the battery's connection."""

    def __init__(self, study: BatteryStudy, notes: list[str]) -> None:
        assert study.site
        orders, warnings = read_noted(study.site, is_bid=False)
        notes += warnings
        if not all(order.is_profile for order in orders) or min(o.volumes[0] for o in orders) >= 0:
            raise InvalidDataError(
                f"{study.site} is not a profile of generation, with times and generation_mw"
            )
        self._orders: dict[date | None, list[Order]] = defaultdict(list)
        for order in orders:
            self._orders[order.delivery_day].append(order)
        grid_mw = study.grid_mw or math.inf
        self._limits = grid_mw, 0 if study.no_grid_charging else grid_mw
        self._absent = self._negative = 0

    def site(self, market: MarketDay) -> Site | None:
        """None if the profile has no row for that day."""
        orders = self._orders[None] + self._orders[market.delivery_day]
        periods = [one.period for one in market.periods]
        rows = orders_by_period(orders, market.auction, periods)
        if not any(order.is_for(market.auction, market.delivery_day) for order in orders):
            return None
        generation = [-math.fsum(order.volumes[0] for order in of_period) for of_period in rows]
        self._absent += sum(not of_period for of_period in rows)
        self._negative += sum(mw < 0 for mw in generation)
        return Site(tuple(max(mw, 0) for mw in generation), *self._limits)

    def notes(self) -> Iterator[str]:
        for count, what in ((self._absent, "no row"), (self._negative, "negative generation")):
            if count:
                yield f"The site has {what} in {counted(count, 'period')}, which is taken as 0 MW."
