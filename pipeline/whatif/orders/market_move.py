"""What a user's orders would have done to the market's base, peak and negative hours."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from pipeline.errors import InvalidDataError, UsageError, counted, day_range, day_ranges, located
from pipeline.market.auctions import Auction, Days
from pipeline.market.clearing import to_cents, to_euros
from pipeline.market.days import MarketDay
from pipeline.market.orders import Order, PeriodMismatchError
from pipeline.market.periods import HOUR
from pipeline.tables.results import Answer, By, Progress, Row, no_progress
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.days import empty_sums, skipped_days, stored_markets
from pipeline.whatif.orders.day_clearing import clear_against
from pipeline.whatif.orders.study import OrderStudy, order_book

_PEAK = range(32, 80)
"""The clock's quarter-hours from 08:00 to 20:00, on every day of the week."""

_Prices = list[float | None]
"""In EUR/MWh, for each period that an auction delivers."""


@dataclass(frozen=True, slots=True)
class _Move:
    """One auction of one day, under one absorption."""

    market: MarketDay
    absorption: float
    before: _Prices
    after: _Prices


@dataclass(slots=True)
class _Mean:
    """Weighted by time. One unknown price makes it unknown."""

    cent_minutes: int = 0
    minutes: int = 0
    is_known: bool = True

    def add(self, price: float | None, minutes: int) -> None:
        self.is_known &= price is not None
        self.cent_minutes += to_cents(price or 0) * minutes
        self.minutes += minutes

    @property
    def eur_mwh(self) -> float | None:
        return self.cent_minutes / (100 * self.minutes) if self.is_known else None


@dataclass(slots=True)
class _Figures:
    """Those of `hupx.prices_daily`, over any number of days."""

    base: _Mean = field(default_factory=_Mean)
    peak: _Mean = field(default_factory=_Mean)
    negative_minutes: int = 0
    is_complete: bool = True

    def add(self, market: MarketDay, prices: _Prices) -> None:
        self.is_complete &= None not in prices
        if market.periods[0].period.clock_quarter:  # The auction delivers only a part of the day.
            self.base.is_known = self.peak.is_known = False
        for one, price in zip(market.periods, prices, strict=True):
            minutes = one.period.minutes
            self.base.add(price, minutes)
            if one.period.clock_quarter in _PEAK:
                self.peak.add(price, minutes)
            if to_cents(price or 0) < 0:
                self.negative_minutes += minutes

    @property
    def negative_hours(self) -> float | None:
        return self.negative_minutes / HOUR if self.is_complete else None


def check_market_study(study: OrderStudy) -> None:
    """Raises UsageError for choices that do not go with the market's figures."""
    if not study.absorptions:
        raise UsageError("--market needs --absorption, since a price taker moves no price.")
    for flag, is_given in {
        "--sum": study.is_summed,
        "--fee": bool(study.fee),
        "--curves": study.with_curves,
    }.items():
        if is_given:
            raise UsageError(f"{flag} is about the orders, whose figures --market leaves out.")
    if study.by is By.PERIOD:
        raise UsageError("--market gives means, so it needs --by day, month or total.")


def market_moves(
    warehouse: Warehouse, study: OrderStudy, days: Days, progress: Progress = no_progress
) -> Answer:
    """A row for each day, month or the total, each auction and each absorption.

    Days without an order count too. Raises UsageError, or InvalidDataError if there is no result.
    """
    check_market_study(study)
    notes: list[str] = []
    book, mover = order_book(study, days, notes), _Mover(study)
    with warehouse.snapshot() as connection:
        stored = stored_markets(connection, list(book), days, notes, progress)
        rows = _rows((move for markets in stored for move in mover.of_day(markets, book)), study.by)
    notes += mover.sentences(names_auctions=len(book) > 1)
    if not rows:
        raise InvalidDataError(" ".join([f"No day of {day_range(*days)} is complete.", *notes]))
    return Answer(rows, notes)


def _rows(moves: Iterator[_Move], by: By) -> list[Row]:
    rows: list[Row] = []
    for group, members in groupby(moves, lambda move: by.columns(move.market.delivery_day)):
        sums: dict[tuple[Auction, float], tuple[_Figures, _Figures]] = {}
        for move in members:
            key = move.market.auction, move.absorption
            before, after = sums.setdefault(key, (_Figures(), _Figures()))
            before.add(move.market, move.before)
            after.add(move.market, move.after)
        rows += (
            {
                **group,
                "auction": str(auction),
                "absorption_mw_per_eur": absorption,
                "base_before_eur_mwh": to_euros(before.base.eur_mwh),
                "base_after_eur_mwh": to_euros(after.base.eur_mwh),
                "peak_before_eur_mwh": to_euros(before.peak.eur_mwh),
                "peak_after_eur_mwh": to_euros(after.peak.eur_mwh),
                "negative_hours_before": before.negative_hours,
                "negative_hours_after": after.negative_hours,
            }
            for (auction, absorption), (before, after) in sums.items()
        )
    return rows


class _Mover:
    """Clears day after day, and gathers what the notes must say of them."""

    def __init__(self, study: OrderStudy) -> None:
        self._study = study
        self._lacks: dict[tuple[Auction, str], set[date]] = defaultdict(set)
        self._skipped: list[date] = []
        self._recomputed: set[date] = set()
        self._contradicted = 0

    def of_day(
        self, markets: Sequence[MarketDay], book: dict[Auction, dict[date | None, list[int]]]
    ) -> list[_Move]:
        """A day is skipped whole, so that all rows are about the same days."""
        moves, day = [], markets[0].delivery_day
        for market in markets:
            by_day = book[market.auction]
            places = sorted(by_day.get(None, []) + by_day.get(day, []))
            orders = [self._study.orders[place] for place in places]
            with located(self._study.origin):
                moves += [self._move(market, orders, k) for k in self._study.absorptions]
        if self._study.skip_incomplete and any(None in m.before + m.after for m in moves):
            self._skipped.append(day)
            return []
        periods = [one for market in markets for one in market.periods]
        self._contradicted += sum(one.is_contradicted for one in periods)
        if any(one.basis not in (None, "official") for one in periods):
            self._recomputed.add(day)
        return moves

    def _move(self, market: MarketDay, orders: list[Order], absorption: float) -> _Move:
        before = [one.price_eur_mwh for one in market.periods]
        moved, lack = {}, "Valid curves are lacking"
        try:
            result = clear_against(orders, market, absorption, self._study.limit)
        except PeriodMismatchError as error:
            moved = dict.fromkeys(one.period for one in market.periods)
            lack = f"The orders do not fit the auction ({error})"
        else:
            if result.note:
                lack = f"The impact is unknown ({result.note})"
            for one in result.periods:
                if one.fills is None or any(one.fills.values()):
                    moved[one.period] = None if one.fills is None else one.price_eur_mwh
        if None in before:
            self._lacks[market.auction, "Prices are lacking"].add(market.delivery_day)
        if None in moved.values():
            self._lacks[market.auction, lack].add(market.delivery_day)
        after = [moved.get(one.period, one.price_eur_mwh) for one in market.periods]
        return _Move(market, absorption, before, after)

    def sentences(self, *, names_auctions: bool) -> list[str]:
        notes = []
        for (auction, lack), days in self._lacks.items():
            said = empty_sums(lack, sorted(days), "the figures that need them")
            if self._study.skip_incomplete:
                said = [f"{lack} on {day_ranges(sorted(days))}."]
            notes += [f"{auction}: {text}" if names_auctions else text for text in said]
        notes += skipped_days(self._skipped)
        if self._recomputed:
            notes.append(
                f"Official prices are lacking on {day_ranges(sorted(self._recomputed))}, so the "
                "figures start from recomputed ones there, which can be far from them."
            )
        if self._contradicted:
            notes.append(
                "The curves contradict the official price in "
                f"{counted(self._contradicted, 'period')}, so a move there is not all yours."
            )
        notes.append(
            "The figures after rest on the absorption that you assume; 0 holds cross-border flows "
            "fixed, which overstates the move."
        )
        return notes
