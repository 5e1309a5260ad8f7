"""Clears a user's orders, against each other or in stored auctions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from math import isfinite
from pathlib import Path

from sqlalchemy import Connection

from pipeline.errors import UsageError, day_range, day_ranges, located
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import Status
from pipeline.market.orders import Order, is_made_of
from pipeline.market.periods import HOUR, QUARTER
from pipeline.tables.results import Answer, By, Progress, Row, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.days import (
    both_ends,
    incomplete_days,
    recomputed_days,
    skipped_days,
    stored_markets,
)
from pipeline.whatif.order_files.checks import auction_warnings, order_warnings, undelivered_warning
from pipeline.whatif.order_files.reader import read_order_file
from pipeline.whatif.orders.day_clearing import DayResult, clear_against, clear_alone
from pipeline.whatif.orders.rows import fill_rows, nested_rows, screen_tables, sum_rows, taker_first


class Layout(Enum):
    """How the periods are laid out, where they are not summed."""

    FLAT = auto()
    """A row for each period and order."""
    NESTED = auto()
    """A row for each period, with its fills by order."""
    SCREEN = auto()


@dataclass(frozen=True, slots=True)
class OrderStudy:
    orders: Sequence[Order]
    origin: str
    """What messages call the orders, such as their file."""
    by: By = By.PERIOD
    auction: Auction = Auction.DAM
    absorption: float = 0
    layout: Layout = Layout.FLAT
    with_curves: bool = False
    """Whether to add the orders' own aggregated curves, in a layout that has room for them."""
    taker_only: bool = False
    limit: float | None = None
    """The price in EUR/MWh from which a profile sells, and up to which it buys."""
    skip_incomplete: bool = False

    def __post_init__(self) -> None:
        """Raises UsageError for choices that do not go together."""
        if self.taker_only and self.absorption:
            raise UsageError("--absorption softens the price impact, which --taker-only skips.")
        if self.limit is not None and not isfinite(self.limit):
            raise UsageError(f"--limit must be a price in EUR/MWh, not {self.limit}.")
        if self.limit is not None and not any(order.is_profile for order in self.orders):
            raise UsageError(
                f"--limit gives a profile a price, but the orders in {self.origin} have their own."
            )


def clear_each_other(study: OrderStudy) -> Answer:
    """Raises InvalidDataError for blocks or timed orders of several days or auctions."""
    with located(study.origin):
        result = clear_alone(study.orders, study.limit)
    notes = [f"{study.origin}: {warning}." for warning in auction_warnings(study.orders)]
    if result.note:
        notes.append(f"No result: {result.note}.")
    if any(p.clearing and p.clearing.status is Status.INVALID_CURVE for p in result.periods):
        notes.append(
            "A period needs both a purchase and a sale. To bid into a real auction, give --day."
        )
    rows, *more = _tables(study, [result], is_alone=True)
    return Answer(rows, notes, more)


def clear_in_auctions(
    warehouse: Warehouse, study: OrderStudy, days: Days, progress: Progress = no_progress
) -> Answer:
    """Raises InvalidDataError if nothing is stored, or the orders do not fit an auction."""
    bid = [
        order
        for order in study.orders
        if order.auction in (None, study.auction)
        and days[0] <= (order.delivery_day or days[0]) <= days[1]
    ]
    notes = [f"{study.origin}: {text}." for text in auction_warnings(bid, study.auction, days)]
    if warning := undelivered_warning(study.orders, study.auction):
        notes.append(f"{study.origin}: {warning}.")
    with warehouse.snapshot() as connection:
        results = _cleared_days(connection, study, days, notes, progress)
        rows, *more = _tables(study, results, is_alone=False)
    if study.layout is Layout.SCREEN:
        rows = taker_first(rows, taker_only=study.taker_only)
        if more:
            blocks, points = more
            more = [taker_first(blocks, taker_only=study.taker_only), points]
    return Answer(rows, notes, more)


def _tables(study: OrderStudy, results: Iterable[DayResult], *, is_alone: bool) -> list[list[Row]]:
    if study.by is not By.PERIOD:
        return [sum_rows(results, study.by)]
    if study.layout is Layout.SCREEN:
        days = list(results)
        return screen_tables(days, is_alone=is_alone, with_curves=study.with_curves)
    if study.layout is Layout.NESTED:
        return [nested_rows(results, is_alone=is_alone, with_curves=study.with_curves)]
    return [fill_rows(results, is_alone=is_alone)]


def _cleared_days(
    connection: Connection, study: OrderStudy, days: Days, notes: list[str], progress: Progress
) -> Iterator[DayResult]:
    """One at a time, so that sums over a year of many orders fit in memory."""
    orders, auction = study.orders, study.auction
    # Indexed by day, or a year's profile would be searched once for each day.
    places: dict[date | None, list[int]] = defaultdict(list)
    for place, order in enumerate(orders):
        if order.auction in (None, auction):
            places[order.delivery_day].append(place)
    noted, has_results = _OrderNotes(study.taker_only, study.skip_incomplete), False
    for (market,) in stored_markets(
        connection,
        [auction],
        days,
        notes,
        progress,
        with_curves=not study.taker_only,
        is_wanted=lambda d: bool(places[None] or places[d]),
    ):
        day = market.delivery_day
        with located(study.origin):
            of_day = [orders[place] for place in sorted(places[None] + places[day])]
            result = clear_against(of_day, market, study.absorption, study.limit)
        has_results |= bool(result.periods)
        if noted.admit(day, result, of_day):
            yield result
    if not has_results:
        notes.append(
            f"No order in {study.origin} is for a stored period of the {auction} of "
            f"{day_range(*days)}."
        )
    notes += noted.sentences()


def read_noted(path: Path, *, is_bid: bool = True) -> tuple[list[Order], list[str]]:
    """A file's orders, and the reader's warnings as sentences. Raises InvalidDataError.

    The exchange's rules for bids do not apply to a file that is not bid, such as a site's profile.
    """
    warnings: list[str] = []
    orders = read_order_file(path, warnings)
    waived = () if is_bid else set(order_warnings(orders))
    return orders, [f"{path}: {text}." for text in dict.fromkeys(warnings) if text not in waived]


@dataclass(slots=True)
class _OrderNotes:
    """Gathered day by day, so that each is said once."""

    taker_only: bool
    skip_incomplete: bool
    no_prices: list[date] = field(default_factory=list)
    no_curves: list[date] = field(default_factory=list)
    no_impact: dict[str, list[date]] = field(default_factory=lambda: defaultdict(list))
    """The days that have curves but no result with impact, by the reason."""
    skipped: list[date] = field(default_factory=list)
    recomputed: list[date] = field(default_factory=list)
    contradicted_periods: int = 0
    marginal_mwh: float = 0
    has_split_hours: bool = False

    def admit(self, day: date, result: DayResult, orders: list[Order]) -> bool:
        """Take note of a day and its orders, and tell whether it belongs in the answer."""
        periods = result.periods
        lacks_prices = any(one.taker_fills is None for one in periods)
        lacks_impact = not self.taker_only and any(one.fills is None for one in periods)
        if result.note:
            self.no_impact[result.note].append(day)
        if self.skip_incomplete and (lacks_prices or lacks_impact):
            self.skipped.append(day)
            if not lacks_prices:
                self.no_curves.append(day)
            return False
        if lacks_prices:
            self.no_prices.append(day)
        if lacks_impact and not result.note:
            self.no_curves.append(day)
        if any(one.basis not in (None, "official") for one in periods):
            self.recomputed.append(day)
        for one in periods:
            self.contradicted_periods += one.is_contradicted
            self.marginal_mwh += sum(one.taker_marginal_mw.values()) * one.period.duration_hours
        if periods and periods[0].period.minutes == QUARTER:
            self.has_split_hours |= any(map(_could_be_hourly, orders))
        return True

    def sentences(self) -> list[str]:
        notes = [
            f"On {day_ranges(days)} there are results only for a price taker: {reason}."
            for reason, days in self.no_impact.items()
        ]
        if not self.skip_incomplete:
            notes += incomplete_days(self.no_prices, self.no_curves)
        notes += skipped_days(self.skipped)
        if self.skip_incomplete and self.no_curves:
            notes.append("--taker-only keeps the days that lack only the answer with impact.")
        notes += recomputed_days(self.recomputed)
        if marginal := round(self.marginal_mwh, 6):
            notes.append(
                f"{marginal:,.12g} MWh of the price taker's fills are marginal: they lie on a step "
                "at exactly the price, and may not have been executed. To settle what was "
                "executed, give those volumes as a profile."
            )
        if self.has_split_hours:
            notes.append(
                "An order for an hour is cleared as four quarter-hours. If it was bid as one "
                "hourly product, give it 60 in a product_minutes column."
            )
        if not self.taker_only:
            notes.append(both_ends("your orders", self.contradicted_periods))
        return notes


def _could_be_hourly(order: Order) -> bool:
    if order.block or order.is_profile or order.product_minutes:
        return False
    return is_made_of(HOUR, order.period, order.times)
