"""What a user's orders would have done to the market's base, peak and negative hours."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from pipeline.errors import InvalidDataError, counted, day_range, located
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import to_cents, to_euros
from pipeline.market.days import MarketDay
from pipeline.market.orders import WHOLE_DAY, Order, PeriodMismatchError
from pipeline.market.periods import HOUR, Period
from pipeline.tables.results import Answer, By, Progress, Row, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.days import RECOMPUTED, DayNotes, Remark, is_recomputed, stored_markets
from pipeline.whatif.orders.day_clearing import clear_against
from pipeline.whatif.orders.study import Book, OrderStudy, order_book

_PEAK = range(32, 80)
"""The clock's quarter-hours from 08:00 to 20:00, on every day of the week."""

_RECOMPUTED = RECOMPUTED._replace(
    after=", so the figures start from recomputed ones there, which can be far from them."
)

_Prices = list[tuple[Period, float | None]]
"""In EUR/MWh, for each period that an auction delivers."""


class _Move(NamedTuple):
    """One auction of one day, under one absorption."""

    market: MarketDay
    absorption: float
    before: _Prices
    after: _Prices


def market_moves(
    warehouse: Warehouse, study: OrderStudy, days: Days, progress: Progress = no_progress
) -> Answer:
    """A row for each day, month or the total, each auction and each absorption.

    Days without an order count too. Raises InvalidDataError if there is no result.
    """
    notes: list[str] = []
    book = order_book(study, days, notes)
    noted = DayNotes(names_auctions=len(book) > 1)
    with warehouse.snapshot() as connection:
        stored = stored_markets(connection, list(book), days, notes, progress)
        moves = (move for markets in stored for move in _moves(study, book, markets, noted))
        rows = list(_rows(moves, study.by))
    notes += noted.gaps()
    if noted.contradicted:
        notes.append(
            "The curves contradict the official price in "
            f"{counted(noted.contradicted, 'period')}, so a move there is not all yours."
        )
    notes.append(
        "The figures after rest on the absorption that you assume; 0 holds cross-border flows "
        "fixed, which overstates the move."
    )
    if not rows:
        raise InvalidDataError(" ".join([f"No day of {day_range(*days)} is complete.", *notes]))
    return Answer(rows, notes)


def _moves(
    study: OrderStudy, book: Book, markets: Sequence[MarketDay], noted: DayNotes
) -> list[_Move]:
    """Those of one day. It is skipped whole, so that all rows are about the same days."""
    moves, day = [], markets[0].delivery_day
    for market in markets:
        orders = study.orders_in(book, market)
        with located(study.origin):
            moves += [_move(study, market, orders, k, noted) for k in study.absorptions]
    if study.skip_incomplete and any(_has_gap(move.before + move.after) for move in moves):
        noted.skipped.append(day)
        return []
    periods = [one for market in markets for one in market.periods]
    noted.contradicted += sum(one.is_contradicted for one in periods)
    if is_recomputed(one.basis for one in periods):
        noted.add(_RECOMPUTED, day)
    return moves


def _move(
    study: OrderStudy, market: MarketDay, orders: list[Order], absorption: float, noted: DayNotes
) -> _Move:
    before = {one.period: one.price_eur_mwh for one in market.periods}
    moved, why = {}, "Valid curves are lacking"
    try:
        result = clear_against(orders, market, absorption, study.limit)
    except PeriodMismatchError as error:
        moved, why = dict.fromkeys(before), f"The orders do not fit the auction ({error})"
    else:
        if result.note:
            why = f"The impact is unknown ({result.note})"
        for one in result.periods:
            if one.fills is None or any(one.fills.values()):
                moved[one.period] = None if one.fills is None else one.price_eur_mwh
    for lack, prices in (("Prices are lacking", before), (why, moved)):
        if None in prices.values():
            remark = Remark.emptying(lack, "the figures that need them")
            if study.skip_incomplete:
                remark = Remark(remark.before)
            noted.add(remark, market.delivery_day, market.auction)
    return _Move(market, absorption, list(before.items()), list((before | moved).items()))


def _rows(moves: Iterable[_Move], by: By) -> Iterator[Row]:
    """The figures are those of `hupx.prices_daily`, over any number of days."""
    for group, members in groupby(moves, lambda move: by.columns(move.market.delivery_day)):
        prices: dict[tuple[Auction, float], tuple[_Prices, _Prices]] = defaultdict(lambda: ([], []))
        for move in members:
            before, after = prices[move.market.auction, move.absorption]
            before += move.before
            after += move.after
        for (auction, absorption), (before, after) in prices.items():
            yield {
                **group,
                "auction": str(auction),
                "absorption_mw_per_eur": absorption,
                "base_before_eur_mwh": _mean(auction, before, WHOLE_DAY),
                "base_after_eur_mwh": _mean(auction, after, WHOLE_DAY),
                "peak_before_eur_mwh": _mean(auction, before, _PEAK),
                "peak_after_eur_mwh": _mean(auction, after, _PEAK),
                "negative_hours_before": _negative_hours(before),
                "negative_hours_after": _negative_hours(after),
            }


def _mean(auction: Auction, prices: _Prices, quarters: range) -> Decimal | None:
    """Weighted by time. None if a price is unknown, or the auction delivers a part of the day."""
    prices = [(period, price) for period, price in prices if period.clock_quarter in quarters]
    if auction.first_hour or _has_gap(prices):
        return None
    cent_minutes = sum(to_cents(price or 0) * period.minutes for period, price in prices)
    return to_euros(cent_minutes / (100 * sum(period.minutes for period, _ in prices)))


def _negative_hours(prices: _Prices) -> float | None:
    minutes = sum(period.minutes for period, price in prices if to_cents(price or 0) < 0)
    return None if _has_gap(prices) else minutes / HOUR


def _has_gap(prices: _Prices) -> bool:
    return any(price is None for _, price in prices)
