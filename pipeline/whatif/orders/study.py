"""Clears a user's orders, against each other or in stored auctions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from math import isfinite
from pathlib import Path

from sqlalchemy import Connection

from pipeline.errors import UsageError, day_range, located
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import Status
from pipeline.market.orders import Order
from pipeline.tables.results import Answer, By, Progress, Row, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.days import stored_markets
from pipeline.whatif.order_files.checks import auction_warnings, order_warnings, undelivered_warning
from pipeline.whatif.order_files.reader import read_order_file
from pipeline.whatif.orders import rows as order_rows
from pipeline.whatif.orders.day_clearing import clear_against, clear_alone
from pipeline.whatif.orders.notes import OrderNotes
from pipeline.whatif.orders.results import DayResult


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
        rows = order_rows.taker_first(rows, taker_only=study.taker_only)
        if more:
            blocks, points = more
            more = [order_rows.taker_first(blocks, taker_only=study.taker_only), points]
    return Answer(rows, notes, more)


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
    connection: Connection, study: OrderStudy, days: Days, notes: list[str], progress: Progress
) -> Iterator[DayResult]:
    """One at a time, so that sums over a year of many orders fit in memory."""
    orders, auction = study.orders, study.auction
    # Indexed by day, or a year's profile would be searched once for each day.
    places: dict[date | None, list[int]] = defaultdict(list)
    for place, order in enumerate(orders):
        if order.auction in (None, auction):
            places[order.delivery_day].append(place)
    noted, has_results = OrderNotes(study.taker_only, study.skip_incomplete), False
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
