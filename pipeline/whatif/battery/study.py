"""Values batteries over stored days: in several auctions, on a forecast, or beside a plant."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import Literal

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, UsageError, counted, day_ranges, quoted
from pipeline.market.auctions import DAY, Auction, Days
from pipeline.market.days import MarketDay
from pipeline.market.orders import Order, orders_by_period
from pipeline.market.periods import QUARTER, periods_of_auction
from pipeline.tables.arrow import Frame, as_file
from pipeline.tables.contents import TableFile
from pipeline.tables.facts import As
from pipeline.tables.results import Answer, By, Progress, Row, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.market_days import prices_known_at
from pipeline.whatif.battery.battery import (
    Battery,
    Schedule,
    balances_of,
    plant_alone_eur,
    trade_as_taker,
    trade_with_impact,
)
from pipeline.whatif.battery.forecast import DAYS_BACK, by_period, read_forecast, week_forecast
from pipeline.whatif.battery.problem import Site
from pipeline.whatif.battery.rows import Traded, profit_rows, schedule_rows
from pipeline.whatif.battery.stored_series import PREFIX, StoredSeries
from pipeline.whatif.days import (
    NO_CURVES,
    NO_PRICES,
    RECOMPUTED,
    DayNotes,
    Remark,
    chosen_absorptions,
    is_recomputed,
    stored_markets,
)
from pipeline.whatif.order_files.reader import read_noted

_HIGHEST_FEE = 100_000
_NO_FORECAST = Remark.emptying("A period has no forecast")
_NO_PROFILE = Remark.emptying("The site has no row")


@dataclass(frozen=True, slots=True)
class BatteryStudy:
    """The flags of `hupx battery`. Raises UsageError for those that do not go together."""

    batteries: Sequence[Battery]
    by: By = By.TOTAL
    auctions: Sequence[Auction] = (Auction.DAM,)
    absorption: Sequence[float] | None = None
    usual_absorption: float | None = None
    """That of HUPX_ABSORPTION."""
    taker_only: bool = False
    skip_incomplete: bool = False
    forecast: Literal["week"] | TableFile | StoredSeries | None = None
    site: TableFile | StoredSeries | None = None
    grid_mw: float | None = None
    no_grid_charging: bool = False
    fee: float = 0

    @property
    def absorptions(self) -> tuple[float, ...]:
        """In MW per EUR. With none, it is only a price taker, as under a forecast or a site."""
        usual = None if self.forecast or self.site else self.usual_absorption
        return chosen_absorptions(self.absorption, usual, taker_only=self.taker_only)

    def __post_init__(self) -> None:
        for is_wrong, problem in (
            (not self.batteries or not self.auctions, "Give at least one battery and one auction."),
            (
                self.absorptions and (self.forecast or self.site),
                "--absorption does not go with --forecast or --site, under which the battery is "
                "valued only as a price taker.",
            ),
            (
                self.site and len(set(self.auctions)) > 1,
                "--site goes with one auction, since the plant's own trades in several auctions "
                "are not known.",
            ),
            (
                not 0 <= self.fee <= _HIGHEST_FEE,
                f"--fee must be from 0 to {_HIGHEST_FEE:,}, not {self.fee:g}.",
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


def forecast_named(given: Frame) -> Literal["week"] | TableFile | StoredSeries | None:
    """From `week`, or from what `site_named` takes."""
    if isinstance(given, str) and given == "week":
        return "week"
    return _table_named(given, "forecast", As.PRICES, "week, series:NAME")


def site_named(given: Frame) -> TableFile | StoredSeries | None:
    """From `series:NAME`, a path, or a table in memory. Raises UsageError for an absent file."""
    return _table_named(given, "site", As.GENERATION, "series:NAME")


def _table_named(given: Frame, flag: str, kind: As, forms: str) -> TableFile | StoredSeries | None:
    if given is None:
        return None
    if isinstance(given, str) and given.startswith(PREFIX):
        return StoredSeries(given.removeprefix(PREFIX))
    file = as_file(given, f"the {flag}", kind.heading)
    if isinstance(file, Path) and (file.is_dir() or not file.exists()):
        raise UsageError(f"--{flag} takes {forms} or a file, and there is no file {quoted(given)}.")
    return file


def value_batteries(
    warehouse: Warehouse,
    study: BatteryStudy,
    days: Days,
    progress: Progress = no_progress,
) -> Answer:
    """Each battery as if it alone joined the market, with rows for each absorption.

    Raises InvalidDataError without data.
    """
    notes: list[str] = []
    with warehouse.snapshot() as connection:
        valuation = _Valuation(connection, study, days, notes)
        for markets in stored_markets(
            connection, study.auctions, days, notes, progress, with_curves=bool(study.absorptions)
        ):
            valuation.add_day(connection, markets)
    rows: list[Row] = []
    extras = ["bound_eur"] * bool(study.forecast) + ["plant_alone_eur"] * bool(study.site)
    for battery, by_absorption in valuation.results.items():
        for absorption, traded in by_absorption.items():
            if study.by is By.PERIOD:
                rows += schedule_rows(battery, absorption, traded)
            else:
                rows += profit_rows(battery, absorption, traded, study.by, extras)
    return Answer(rows, [*notes, *valuation.notes()])


class _Valuation:
    """Trades day by day, and keeps what each day lacked."""

    def __init__(
        self, connection: Connection, study: BatteryStudy, days: Days, notes: list[str]
    ) -> None:
        self._study = study
        absorptions: Sequence[float | None] = study.absorptions or (None,)
        self.results: dict[Battery, dict[float | None, list[Traded]]] = {
            battery: {absorption: [] for absorption in absorptions} for battery in study.batteries
        }
        self._noted = DayNotes()
        self._plant = _Plant(connection, study, days, notes) if study.site else None
        self._own_forecast = None
        if isinstance(study.forecast, StoredSeries):
            study.forecast.require_unit(connection, "--forecast", "EUR/MWh")
        elif study.forecast and study.forecast != "week":
            self._own_forecast = read_forecast(study.forecast, study.auctions, notes)

    def add_day(self, connection: Connection, markets: list[MarketDay]) -> None:
        study, day = self._study, markets[0].delivery_day
        periods = [one for market in markets for one in market.periods]
        balances = {k: [balances_of(market, k) for market in markets] for k in study.absorptions}
        forecasts = list(self._forecasts(connection, markets)) if study.forecast else None
        site = self._plant.site(markets[0]) if self._plant else None
        lacks = {
            NO_PRICES: any(one.price_eur_mwh is None for one in periods),
            NO_CURVES: any(None in of_markets for of_markets in balances.values()),
            _NO_FORECAST: forecasts is not None and None in forecasts,
            _NO_PROFILE: self._plant is not None and site is None,
        }
        if study.skip_incomplete and any(lacks.values()):
            self._noted.skipped.append(day)
            return
        lacks[RECOMPUTED] = is_recomputed(one.basis for one in periods)
        for remark in filter(lacks.get, lacks):
            self._noted.add(remark, day)
        self._noted.contradicted += sum(one.is_contradicted for one in periods)
        for battery, by_absorption in self.results.items():
            takers, extras = self._as_taker(battery, markets, forecasts, site)
            for absorption, traded in by_absorption.items():
                with_impact: Sequence[Schedule | None] = [None] * len(markets)
                if absorption is not None:
                    with_impact = trade_with_impact(
                        battery, markets, balances[absorption], fee=study.fee
                    )
                traded += map(Traded.of, markets, takers, with_impact, extras)

    def _as_taker(
        self,
        battery: Battery,
        markets: list[MarketDay],
        forecasts: list[list[float] | None] | None,
        site: Site | None,
    ) -> tuple[list[Schedule | None], list[dict[str, float]]]:
        """For each auction, the schedule and the further amounts that go with it."""
        fee = self._study.fee
        all_extras: list[dict[str, float]] = [{} for _ in markets]
        if self._plant and not site:
            return [None] * len(markets), all_extras
        takers = trade_as_taker(battery, markets, forecasts, site, fee=fee)
        bounds = trade_as_taker(battery, markets, None, site, fee=fee) if forecasts else takers
        for market, taker, bound, extras in zip(markets, takers, bounds, all_extras, strict=True):
            if taker and bound:
                extras["bound_eur"] = bound.profit_eur
            if taker and site:
                extras["plant_alone_eur"] = plant_alone_eur(site, market, fee)
        return takers, all_extras

    def notes(self) -> Iterator[str]:
        yield from self._noted.gaps()
        yield from self._plant.notes() if self._plant else ()
        for battery, by_absorption in self.results.items():
            traded = next(iter(by_absorption.values()))  # The price taker is the same in all.
            if (gap := math.fsum(one.taker.gap_eur for one in traded if one.taker)) >= 0.005:
                short = [one.day for one in traded if one.taker and one.taker.gap_eur]
                yield (
                    f"The search was cut short on {day_ranges(short)}. As a price taker, "
                    f"{battery.mw:g} MW for {battery.hours:g} hours could earn up to "
                    f"{gap:,.2f} EUR more."
                )
        if self._study.absorptions:
            yield self._noted.both_ends("the battery")
        yield f"{self._what_it_knows()} {self._what_it_costs()}"

    def _what_it_costs(self) -> str:
        study = self._study
        limits = dict.fromkeys(
            "no limit on cycles"
            if one.cycles is None
            else f"a daily limit on cycles of {one.cycles:g}"
            for one in study.batteries
        )
        wears = dict.fromkeys(
            f"wear of {one.wear:g} EUR/MWh" if one.wear else "no wear" for one in study.batteries
        )
        fees = f"fees of {study.fee:g} EUR/MWh" if study.fee else "no fees"
        assumed = f"It assumes {' or '.join(limits)}, {' or '.join(wears)} and {fees}."
        means = []
        for traded, *_ in (each.values() for each in self.results.values()):
            if last_of_day := {one.day: one.taker.cycles for one in traded if one.taker}:
                means.append(fmean(last_of_day.values()))
        if not means:
            return assumed
        span = " to ".join(dict.fromkeys(f"{mean:.1f}" for mean in (min(means), max(means))))
        return f"{assumed} As a price taker it runs {span} cycles a day."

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
        previous, forecast = None, self._study.forecast
        for market in markets:
            auction, day = market.auction, market.delivery_day
            gate, periods = auction.gate_closure(day), [one.period for one in market.periods]
            if isinstance(forecast, StoredSeries):
                expected = by_period(forecast.prices(connection, day, gate), periods)
                if not expected and by_period(forecast.prices(connection, day, None), periods):
                    why = (
                        " was not known when the gate closed. A value counts from its import, "
                        "unless `hupx series import --known` says when you had it."
                    )
                    self._noted.add(Remark(f"The forecast in {forecast} for", why), day)
            elif self._own_forecast:
                expected = by_period(self._own_forecast[auction], periods)
            else:
                auctions = [auction, previous] if previous else [auction]
                known = prices_known_at(connection, gate, auctions, day - DAYS_BACK * DAY, day)
                expected = by_period(week_forecast(known, auction, day, previous), periods)
            yield expected
            previous = auction


class _Plant:
    """The profile of generation behind the battery's connection."""

    def __init__(
        self, connection: Connection, study: BatteryStudy, days: Days, notes: list[str]
    ) -> None:
        assert study.site
        if isinstance(study.site, StoredSeries):
            study.site.require_unit(connection, "--site", "MW")
            orders = study.site.profile(connection, days)
        else:
            orders, warnings = read_noted(study.site, is_bid=False)
            notes += warnings
            if not all(o.is_profile for o in orders) or min(o.volumes[0] for o in orders) >= 0:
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
        quarters = periods_of_auction(market.auction, market.delivery_day, QUARTER)
        self._absent += orders_by_period(orders, market.auction, quarters).count([])
        self._negative += sum(mw < 0 for mw in generation)
        return Site(tuple(max(mw, 0) for mw in generation), *self._limits)

    def notes(self) -> Iterator[str]:
        for count, what, unit in (
            (self._absent, "no row", "quarter-hour"),
            (self._negative, "negative generation", "period"),
        ):
            if count:
                yield f"The site has {what} in {counted(count, unit)}, which is taken as 0 MW."
