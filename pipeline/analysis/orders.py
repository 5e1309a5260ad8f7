"""Clears a user's orders, against each other or in stored auctions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from pathlib import Path

from pipeline.analysis import order_rows
from pipeline.analysis.days import both_ends, incomplete_days, stored_days
from pipeline.analysis.tables import Answer, By, Row
from pipeline.errors import day_range, located
from pipeline.formats.orders import read_order_file
from pipeline.formats.orders.checks import undelivered_warning
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import Status
from pipeline.market.orders.day_clearing import clear_against, clear_alone
from pipeline.market.orders.order import Order
from pipeline.market.orders.results import DayResult
from pipeline.progress import Progress, no_progress
from pipeline.warehouse.connection import Warehouse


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
    skip_incomplete: bool = False


def clear_each_other(study: OrderStudy) -> Answer:
    """Raises InvalidDataError for blocks or timed orders of several days or auctions."""
    with located(study.origin):
        result = clear_alone(study.orders)
    notes = [f"No result: {result.note}."] if result.note else []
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
    notes = []
    if warning := undelivered_warning(study.orders, study.auction):
        notes.append(f"{study.origin}: {warning}.")
    results = _cleared_days(warehouse, study, days, notes, progress)
    rows, *more = _tables(study, results, is_alone=False)
    return Answer(rows, [*notes, both_ends("your orders")], more)


def _tables(study: OrderStudy, results: Iterable[DayResult], *, is_alone: bool) -> list[list[Row]]:
    if study.by is not By.PERIOD:
        return [order_rows.sums(results, study.by)]
    if study.layout is Layout.SCREEN:
        days = list(results)
        return order_rows.screen_tables(days, is_alone=is_alone, with_curves=study.with_curves)
    if study.layout is Layout.NESTED:
        return [order_rows.periods(results, is_alone=is_alone, with_curves=study.with_curves)]
    return [order_rows.fills(results, is_alone=is_alone)]


def _cleared_days(
    warehouse: Warehouse, study: OrderStudy, days: Days, notes: list[str], progress: Progress
) -> Iterator[DayResult]:
    """One at a time, so that sums over a year of many orders fit in memory."""
    orders, auction = study.orders, study.auction
    # Indexed by day, or a year's profile would be searched once for each day.
    places: dict[date | None, list[int]] = defaultdict(list)
    for place, order in enumerate(orders):
        if order.auction in (None, auction):
            places[order.delivery_day].append(place)
    no_prices, no_curves, has_results = [], [], False
    for market in stored_days(
        warehouse,
        auction,
        days,
        notes,
        progress,
        is_wanted=lambda d: bool(places[None] or places[d]),
    ):
        day = market.delivery_day
        with located(study.origin):
            of_day = [orders[place] for place in sorted(places[None] + places[day])]
            result = clear_against(of_day, market, study.absorption)
        if any(period.taker_fills is None for period in result.periods):
            no_prices.append(day)
        if result.note:
            notes.append(f"{day} has results only for a price taker: {result.note}.")
        elif any(period.fills is None for period in result.periods):
            no_curves.append(day)
        has_results |= bool(result.periods)
        yield result
    if not has_results:
        notes.append(
            f"No order in {study.origin} is for a stored period of the {auction} of "
            f"{day_range(*days)}."
        )
    notes += incomplete_days(no_prices, no_curves)


def read_noted(path: Path) -> tuple[list[Order], list[str]]:
    """A file's orders, and the reader's warnings as sentences. Raises InvalidDataError."""
    warnings: list[str] = []
    orders = read_order_file(path, warnings)
    return orders, [f"{path}: {text}." for text in dict.fromkeys(warnings)]
