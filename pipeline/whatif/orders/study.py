"""Clears a user's orders, against each other or in stored auctions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import inf, isfinite

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, UsageError, counted, day_range, located
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import Status
from pipeline.market.days import MarketDay
from pipeline.market.orders import Order, PeriodMismatchError, is_made_of
from pipeline.market.periods import HOUR, QUARTER
from pipeline.tables.results import Answer, By, Progress, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.days import (
    NO_CURVES,
    NO_PRICES,
    RECOMPUTED,
    DayNotes,
    Remark,
    is_recomputed,
    stored_markets,
)
from pipeline.whatif.order_files.checks import auction_warnings, undelivered_warning
from pipeline.whatif.orders.day_clearing import DayResult, PeriodResult, clear_against, clear_alone
from pipeline.whatif.orders.rows import Cleared, block_rows, curve_rows, fill_rows, sum_rows

Book = dict[Auction, dict[date | None, list[int]]]
"""The orders' places by auction and day, or a year's profile would be searched for each day."""


@dataclass(frozen=True, slots=True)
class OrderStudy:
    orders: Sequence[Order]
    origin: str
    """What messages call the orders, such as their file."""
    by: By = By.PERIOD
    auctions: tuple[Auction, ...] = ()
    """Without any, each order is cleared in the auction that it names, or else in the DAM."""
    absorptions: tuple[float, ...] = ()
    """In MW per EUR/MWh. Without any, there is only the price taker's answer."""
    limit: float | None = None
    """The price in EUR/MWh from which a profile sells, and up to which it buys."""
    skip_incomplete: bool = False
    fee: float = 0
    """In EUR for each MWh bought or sold."""
    is_summed: bool = False
    """Whether one row sums up all orders and auctions."""
    with_curves: bool = False
    """Whether the last of the answer's further tables has the orders' own aggregated curves."""
    is_market: bool = False
    """Whether the market's figures are wanted, in place of the orders'."""

    def __post_init__(self) -> None:
        """Raises UsageError for choices that do not go together."""
        if not 0 <= self.fee < inf:
            raise UsageError(f"--fee takes EUR for each MWh, 0 or more, not {self.fee}.")
        if self.is_market:
            self._check_market()
        if self.by is By.PERIOD and (self.is_summed or self.fee):
            flag = "--sum" if self.is_summed else "--fee"
            raise UsageError(f"{flag} is for sums, so it needs --by day, month or total.")
        if self.with_curves and self.by is not By.PERIOD:
            raise UsageError("--curves shows each period's curves, so it needs --by period.")
        if self.limit is not None and not isfinite(self.limit):
            raise UsageError(f"--limit must be a price in EUR/MWh, not {self.limit}.")
        if self.limit is not None and self.orders and not any(o.is_profile for o in self.orders):
            raise UsageError(
                f"--limit gives a profile a price, but the orders in {self.origin} have their own."
            )

    def _check_market(self) -> None:
        if not self.absorptions:
            raise UsageError("--market needs --absorption, since a price taker moves no price.")
        flags = {"--sum": self.is_summed, "--fee": self.fee, "--curves": self.with_curves}
        for flag in filter(flags.get, flags):
            raise UsageError(f"{flag} is about the orders, whose figures --market leaves out.")
        if self.by is By.PERIOD:
            raise UsageError("--market gives means, so it needs --by day, month or total.")

    @property
    def default_auction(self) -> Auction | None:
        """The one in which the orders that name none are cleared, unless any are chosen."""
        return None if self.auctions else Auction.DAM

    def auctions_of(self, order: Order) -> Sequence[Auction]:
        """Those in which it is cleared."""
        if not self.auctions:
            return [order.auction or Auction.DAM]
        return [one for one in Auction if one in self.auctions and order.auction in (None, one)]

    def orders_in(self, book: Book, market: MarketDay) -> list[Order]:
        """In the order of the file."""
        by_day = book[market.auction]
        places = sorted(by_day.get(None, []) + by_day.get(market.delivery_day, []))
        return [self.orders[place] for place in places]


def clear_each_other(study: OrderStudy) -> Answer:
    """Raises InvalidDataError for blocks or timed orders of several days or auctions."""
    with located(study.origin):
        result = clear_alone(study.orders, study.limit)
    notes = [f"{study.origin}: {warning}." for warning in auction_warnings(study.orders)]
    auction, *others = {order.auction for order in study.orders if order.auction} or {Auction.DAM}
    if others:
        notes.append("Orders for different auctions meet here. To keep them apart, give --day.")
    if result.note:
        notes.append(f"No result: {result.note}.")
    if any(p.clearing and p.clearing.status is Status.INVALID_CURVE for p in result.periods):
        notes.append(
            "A period needs both a purchase and a sale. To bid into a real auction, give --day."
        )
    return _answer(study, [Cleared(result, None if others else auction)], notes)


def clear_in_auctions(
    warehouse: Warehouse, study: OrderStudy, days: Days, progress: Progress = no_progress
) -> Answer:
    """Raises InvalidDataError if there is no result at all."""
    notes: list[str] = []
    with warehouse.snapshot() as connection:
        return _answer(study, _cleared_days(connection, study, days, notes, progress), notes)


def _answer(study: OrderStudy, cleared: Iterable[Cleared], notes: list[str]) -> Answer:
    """Rows by period come with further tables: the orders' totals, the blocks and the curves."""
    if study.by is not By.PERIOD:
        return Answer(sum_rows(cleared, study.by, study.fee, is_summed=study.is_summed), notes)
    days = list(cleared)
    curves = curve_rows(days) if study.with_curves else []
    return Answer(fill_rows(days), notes, [sum_rows(days, By.TOTAL, 0), block_rows(days), curves])


def _cleared_days(
    connection: Connection, study: OrderStudy, days: Days, notes: list[str], progress: Progress
) -> Iterator[Cleared]:
    """One at a time, so that sums over a year of many orders fit in memory.

    `notes` is complete at the end. Raises InvalidDataError if there is no result at all.
    """
    book = order_book(study, days, notes)
    noted = _OrderNotes(study, DayNotes(names_auctions=len(book) > 1))
    has_results = False
    for markets in stored_markets(
        connection,
        list(book),
        days,
        notes,
        progress,
        with_curves=bool(study.absorptions),
        is_wanted=lambda day: any(None in by_day or day in by_day for by_day in book.values()),
    ):
        with located(study.origin):
            of_day = [
                one for market in markets for one in _clear_market(study, book, market, noted)
            ]
        if noted.admit(of_day):
            has_results |= any(p.is_known for one in of_day for p in one.result.periods)
            yield from of_day
    if not has_results:
        raise InvalidDataError(" ".join([_no_result(study, days), *notes, *noted.gaps()]))
    notes += [*noted.gaps(), *noted.caveats()]


def order_book(study: OrderStudy, days: Days, notes: list[str]) -> Book:
    """Raises InvalidDataError if no order is for these days and auctions."""
    book: Book = {auction: {} for auction in Auction}
    left_out = []
    for place, order in enumerate(study.orders):
        if days[0] <= (order.delivery_day or days[0]) <= days[1]:
            auctions = study.auctions_of(order)
            for auction in auctions:
                book[auction].setdefault(order.delivery_day, []).append(place)
            if not auctions:
                left_out.append(order)
    if left_out:
        others = ", ".join(sorted({str(order.auction) for order in left_out}))
        # An order has a row for each point, but a profile's two points are one row.
        rows = sum(1 if order.is_profile else len(order.prices) for order in left_out)
        notes.append(f"{study.origin}: --auction leaves out {counted(rows, 'row')} for {others}.")
    book = {auction: by_day for auction, by_day in book.items() if by_day}
    if not book:
        raise InvalidDataError(" ".join([_no_result(study, days), *notes]))
    warnings: list[str | None] = []
    for auction, by_day in book.items():
        bid = [study.orders[place] for places in by_day.values() for place in places]
        warnings += [*auction_warnings(bid, auction, days), undelivered_warning(bid, auction)]
    notes += [f"{study.origin}: {text}." for text in dict.fromkeys(warnings) if text]
    return book


def _no_result(study: OrderStudy, days: Days) -> str:
    text = f"No order in {study.origin} has a result on {day_range(*days)}."
    dated = [order.delivery_day for order in study.orders if order.delivery_day]
    if not dated or any(days[0] <= day <= days[1] for day in dated):
        return text
    text += f" Its days are {day_range(min(dated), max(dated))}."
    if any(order.is_profile for order in study.orders):
        text += f" `hupx convert --year {days[0].year}` moves a profile to that year."
    return text


def _clear_market(
    study: OrderStudy, book: Book, market: MarketDay, noted: "_OrderNotes"
) -> Iterator[Cleared]:
    """Under each absorption. Where the orders do not fit the auction, their result is unknown."""
    orders = study.orders_in(book, market)
    for absorption in study.absorptions or (None,):
        try:
            result = clear_against(orders, market, absorption or 0, study.limit)
        except PeriodMismatchError as error:
            noted.misfits[market.delivery_day] = f"{study.origin}: {error}"
            first = market.periods[0].period
            result = DayResult([PeriodResult(first, orders, None, None, None, None, None, None)])
        yield Cleared(result, market.auction, market.delivery_day, absorption)


@dataclass(slots=True)
class _OrderNotes:
    """Gathered day by day, so that each is said once."""

    study: OrderStudy
    days: DayNotes
    misfits: dict[date, str] = field(default_factory=dict)
    """The days on which the orders do not fit an auction, with the reason."""
    could_keep_days: bool = False
    """Whether a skipped day has the price taker's answer."""
    marginal_mwh: float = 0
    quarter_hourly_names: set[str] = field(default_factory=set)
    """The orders that met a quarter-hourly auction."""

    def admit(self, of_day: Sequence[Cleared]) -> bool:
        """Take note of a day, and tell whether it belongs in the answer, which it does whole."""
        if not (periods := [result for one in of_day for result in one.result.periods]):
            return False
        day = periods[0].period.delivery_day
        for one in of_day:
            if one.result.note:
                why = f" there are results only for a price taker: {one.result.note}."
                self.days.add(Remark("On", why), day, one.auction)
        if self.study.skip_incomplete and (_lack_prices(periods) or self._lack_impact(periods)):
            self.days.skipped.append(day)
            self.could_keep_days |= not _lack_prices(periods)
            return False
        for one in of_day:
            periods = one.result.periods
            if day not in self.misfits and _lack_prices(periods):
                self.days.add(NO_PRICES, day, one.auction)
            if day not in self.misfits and self._lack_impact(periods) and not one.result.note:
                self.days.add(NO_CURVES, day, one.auction)
            if is_recomputed(result.basis for result in periods):
                self.days.add(RECOMPUTED, day, one.auction)
            if one.absorption == of_day[0].absorption:
                self._count(periods)
        return True

    def _lack_impact(self, periods: Sequence[PeriodResult]) -> bool:
        return bool(self.study.absorptions) and any(one.fills is None for one in periods)

    def _count(self, periods: Sequence[PeriodResult]) -> None:
        for one in periods:
            self.days.contradicted += one.is_contradicted
            self.marginal_mwh += sum(one.taker_marginal_mw.values()) * one.period.duration_hours
            if one.period.minutes == QUARTER:
                self.quarter_hourly_names.update(order.name for order in one.orders)

    def gaps(self) -> Iterator[str]:
        """What the answer lacks, and why."""
        if self.misfits:
            yield f"{next(iter(self.misfits.values()))}."
            if not self.study.skip_incomplete:
                yield Remark.emptying("The orders do not fit the auction").about(self.misfits)
        yield from self.days.gaps()
        if self.could_keep_days:
            yield "--taker-only keeps the days that lack only the answer with impact."

    def caveats(self) -> Iterator[str]:
        """How to read what it has."""
        if marginal := round(self.marginal_mwh, 6):
            yield (
                f"{marginal:,.12g} MWh of the price taker's fills are marginal: they lie on a step "
                "at exactly the price, and may not have been executed. To settle what was "
                "executed, give those volumes as a profile."
            )
        names = self.quarter_hourly_names
        if any(order.name in names and _could_be_hourly(order) for order in self.study.orders):
            yield (
                "An order for an hour is cleared as four quarter-hours. If it was bid as one "
                "hourly product, give it 60 in a product_minutes column."
            )
        if self.study.absorptions:
            yield self.days.both_ends("your orders")


def _lack_prices(periods: Sequence[PeriodResult]) -> bool:
    return any(one.taker_fills is None for one in periods)


def _could_be_hourly(order: Order) -> bool:
    if order.block or order.is_profile or order.product_minutes:
        return False
    return is_made_of(HOUR, order.period, order.times)
