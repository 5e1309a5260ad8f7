"""The flat tables in which cleared orders are given: by period, or summed over days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from itertools import groupby, pairwise
from math import fsum

from pipeline.market.aggregation import aggregate
from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_cents, to_euros
from pipeline.market.orders import Order
from pipeline.tables.results import By, Row
from pipeline.whatif.days import basis_of
from pipeline.whatif.orders.day_clearing import DayResult, PeriodResult, cash_flow_eur

_MONEY = ("cash_flow_eur", "fees_eur", "surplus_eur")


@dataclass(frozen=True, slots=True)
class Cleared:
    """The orders' result in one auction of one day, under one absorption."""

    result: DayResult
    auction: Auction | None
    day: date | None = None
    """None for orders that cleared against each other."""
    absorption: float | None = None
    """In MW per EUR/MWh. None where no impact was asked for."""


@dataclass(slots=True)
class Trades:
    """One order's sums, as a price taker or with impact. One unknown period makes them unknown."""

    bought_mwh: float = 0
    sold_mwh: float = 0
    cash_flow_eur: float = 0
    is_known: bool = True

    def add(self, fill_mw: float | None, hours: float, price: float | None) -> None:
        if fill_mw is None:
            self.is_known = False
            return
        self.bought_mwh += max(fill_mw, 0) * hours
        self.sold_mwh += max(-fill_mw, 0) * hours
        self.cash_flow_eur -= fill_mw * hours * (price or 0)

    @property
    def average_price_eur_mwh(self) -> float | None:
        """It is a capture price, so an order that both buys and sells has none."""
        if not self.is_known or bool(self.bought_mwh) == bool(self.sold_mwh):
            return None
        return self.cash_flow_eur / (self.sold_mwh - self.bought_mwh)

    def as_columns(self) -> dict[str, float | None]:
        average = self.average_price_eur_mwh
        columns = {
            "bought_mwh": round(self.bought_mwh, 6),
            "sold_mwh": round(self.sold_mwh, 6),
            "cash_flow_eur": to_cents(self.cash_flow_eur) / 100,
            "average_price_eur_mwh": None if average is None else to_cents(average) / 100,
        }
        return columns if self.is_known else dict.fromkeys(columns)


@dataclass(slots=True)
class _Account:
    """Trades, and what they earned beyond their limit prices."""

    trades: Trades = field(default_factory=Trades)
    surplus_eur: float = 0
    has_limits: bool = True

    def add(
        self, orders: Sequence[Order], fill_mw: float | None, hours: float, price: float | None
    ) -> None:
        """`orders` have one name. If there are several, their fill has no one limit."""
        self.trades.add(fill_mw, hours, price)
        if len(orders) > 1 or orders[0].is_profile:
            self.has_limits = False
        elif fill_mw:
            self.surplus_eur += (_worth(orders[0], fill_mw) - fill_mw * (price or 0)) * hours

    def as_columns(self, fee: float) -> dict[str, float | None]:
        trades = self.trades
        fees = to_cents(fee * (trades.bought_mwh + trades.sold_mwh))
        surplus = to_cents(self.surplus_eur) - fees
        return trades.as_columns() | {
            "fees_eur": fees / 100 if trades.is_known else None,
            "surplus_eur": surplus / 100 if trades.is_known and self.has_limits else None,
        }


def _worth(order: Order, fill_mw: float) -> float:
    """EUR for an hour of the fill, with each MW at its own limit price. A sale's is negative.

    Volume that the order trades beyond its first or last point counts at that point's price.
    """
    low, high = min(fill_mw, 0), max(fill_mw, 0)
    prices: list[float] = order.prices.tolist()
    volumes: list[float] = order.volumes.tolist()
    worth = prices[0] * max(high - max(volumes[0], low), 0)
    worth += prices[-1] * max(min(volumes[-1], high) - low, 0)
    for (cheap, more), (dear, less) in pairwise(zip(prices, volumes, strict=True)):
        top, bottom = min(more, high), max(less, low)
        if top > bottom:
            share = (more - (top + bottom) / 2) / (more - less)
            worth += (top - bottom) * (cheap + share * (dear - cheap))
    return worth if fill_mw > 0 else -worth


@dataclass(slots=True)
class _Totals:
    """The sums of an order or a book, and what those of the price taker rest on."""

    with_impact: _Account = field(default_factory=_Account)
    as_taker: _Account = field(default_factory=_Account)
    marginal_mwh: float = 0
    bases: set[str | None] = field(default_factory=set)
    days: dict[tuple[Auction | None, date | None], tuple[float | None, float]] = field(
        default_factory=dict
    )
    """The mean price and the hours of each auction in which an order has a period."""

    def add(self, cleared: Cleared, result: PeriodResult, orders: Sequence[Order]) -> None:
        """`orders` are those of one name in that period."""
        name, hours, day = orders[0].name, result.period.duration_hours, cleared.result
        self.with_impact.add(orders, _mw(result.fills, name), hours, result.price_eur_mwh)
        self.as_taker.add(orders, _mw(result.taker_fills, name), hours, result.taker_price_eur_mwh)
        self.marginal_mwh += result.taker_marginal_mw.get(name, 0) * hours
        self.bases.add(result.basis)
        self.days[cleared.auction, cleared.day] = day.mean_price_eur_mwh, day.hours

    @property
    def capture_rate(self) -> float | None:
        """None if one of the days lacks a price, even in a period without the order."""
        average, days = self.as_taker.trades.average_price_eur_mwh, self.days.values()
        weighted = [mean * hours for mean, hours in days if mean is not None]
        if average is None or len(weighted) < len(days):
            return None
        mean = round(fsum(weighted) / sum(hours for _, hours in days), 6)
        return round(average / mean, 4) + 0.0 if mean else None

    def as_columns(self, fee: float) -> Row:
        is_known = self.as_taker.trades.is_known
        return {
            **self.with_impact.as_columns(fee),
            **{f"taker_{key}": value for key, value in self.as_taker.as_columns(fee).items()},
            "basis": basis_of(self.bases),
            "taker_marginal_mwh": round(self.marginal_mwh, 6) if is_known else None,
            "taker_capture_rate": self.capture_rate,
        }


def sum_rows(days: Iterable[Cleared], by: By, fee: float, *, is_summed: bool = False) -> list[Row]:
    """In each day, month or all of them: a row for each absorption, auction and order.

    Summed, there is one for each absorption. `fee` is in EUR for each MWh bought or sold.
    """
    rows: list[Row] = []
    for group, members in groupby(days, lambda one: by.columns(one.day) if one.day else {}):
        books: dict[float | None, _Totals] = defaultdict(_Totals)
        parts: dict[float | None, dict[tuple[Auction | None, str], _Totals]] = defaultdict(
            lambda: defaultdict(_Totals)
        )
        for one in members:
            for result in one.result.periods:
                for name, orders in _by_name(result.orders).items():
                    parts[one.absorption][one.auction, name].add(one, result, orders)
                    if is_summed:
                        books[one.absorption].add(one, result, orders)
        for absorption, of_orders in parts.items():
            lines = [(*key, totals.as_columns(fee)) for key, totals in of_orders.items()]
            if is_summed:
                book = books[absorption].as_columns(fee) | _money([line[2] for line in lines])
                traded = {auction for auction, _ in of_orders}
                auctions = ",".join(auction for auction in Auction if auction in traded)
                rows.append({**group, **_keys(auctions or None, absorption), "order": None, **book})
            else:
                rows += (
                    {**group, **_keys(auction, absorption), "order": name, **sums}
                    for auction, name, sums in lines
                )
    return list(map(_with_cents, rows))


def _money(rows: Sequence[Row]) -> Row:
    """A book's money is added up from its rows once they are rounded, so that the two agree."""
    sums: Row = {}
    for name in (*_MONEY, *(f"taker_{name}" for name in _MONEY)):
        known = [value for row in rows if isinstance(value := row[name], float)]
        sums[name] = fsum(known) if len(known) == len(rows) else None
    return sums


def fill_rows(days: Iterable[Cleared]) -> list[Row]:
    """A row for each period, auction, absorption and order."""
    rows = []
    for one, result in _known(days):
        period, clearing, hours = result.period, result.clearing, result.period.duration_hours
        volume = clearing.volume_mw if clearing else None
        place = {
            "delivery_day": one.day,
            "period": period.label,
            "delivery_start": one.day and period.delivery_start,
            **_keys(one.auction, one.absorption),
        }
        for name in result.order_names:
            fill, taker_fill = _mw(result.fills, name), _mw(result.taker_fills, name)
            row = place | {
                "order": name,
                "price_before_eur_mwh": result.price_before_eur_mwh,
                "status": clearing and clearing.status,
                "price_eur_mwh": result.price_eur_mwh,
                "volume_mw": volume and round(volume, 9),
                "fill_mw": fill,
                "cash_flow_eur": _cash(fill, hours, result.price_eur_mwh),
                "basis": result.basis,
                "taker_price_eur_mwh": result.taker_price_eur_mwh,
                "taker_fill_mw": taker_fill,
                "taker_cash_flow_eur": _cash(taker_fill, hours, result.taker_price_eur_mwh),
            }
            rows.append(_with_cents(row))
    return rows


def block_rows(days: Iterable[Cleared]) -> list[Row]:
    """A row for each day, auction, absorption and block."""
    return [
        _with_cents(
            {"delivery_day": one.day, **_keys(one.auction, one.absorption)}
            | {"block" if key == "name" else key: value for key, value in asdict(block).items()}
        )
        for one in days
        for block in one.result.blocks
    ]


def curve_rows(days: Sequence[Cleared]) -> list[Row]:
    """A row for each point of the orders' own aggregated curves, which no absorption changes."""
    return [
        {"delivery_day": one.day, "period": result.period.label, "auction": one.auction}
        | {"side": curve.side, "price_eur_mwh": price, "volume_mw": round(volume, 9)}
        for one, result in _known(one for one in days if one.absorption == days[0].absorption)
        for curve in aggregate(order for order in result.orders if not order.block)
        for price, volume in zip(curve.prices.tolist(), curve.volumes.tolist(), strict=True)
    ]


def _keys(auction: str | None, absorption: float | None) -> Row:
    return {"auction": auction and str(auction), "absorption_mw_per_eur": absorption}


def _known(days: Iterable[Cleared]) -> Iterator[tuple[Cleared, PeriodResult]]:
    return ((one, result) for one in days for result in one.result.periods if result.is_known)


def _by_name(orders: Iterable[Order]) -> dict[str, list[Order]]:
    by_name = defaultdict(list)
    for order in orders:
        by_name[order.name].append(order)
    return by_name


def _mw(fills: Mapping[str, float] | None, name: str) -> float | None:
    return None if fills is None else fills[name]


def _cash(fill_mw: float | None, hours: float, price: float | None) -> float | None:
    return None if fill_mw is None else cash_flow_eur(fill_mw, hours, price)


def _with_cents(row: Row) -> Row:
    return {
        key: to_euros(value)
        if isinstance(value, float) and "_eur" in key and "per_eur" not in key
        else value
        for key, value in row.items()
    }
