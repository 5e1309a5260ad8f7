"""The rows in which cleared orders are given: by period, or summed over days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import groupby
from math import fsum

from pipeline.market.aggregation import aggregate
from pipeline.market.clearing import to_cents, to_euros
from pipeline.tables.results import By, Row, budapest_time
from pipeline.whatif.days import basis_of
from pipeline.whatif.orders.day_clearing import DayResult, PeriodResult, cash_flow_eur

_ON_SCREEN = (
    *("order", "basis", "taker_price_eur_mwh", "taker_fill_mw", "taker_cash_flow_eur"),
    *("price_eur_mwh", "fill_mw", "cash_flow_eur"),
)
_LEADING = {
    *("delivery_day", "month", "local_start", "order", "block", "limit_price_eur_mwh", "basis")
}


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
class OrderTotals:
    """One order's sums at both ends, and what those of the price taker rest on."""

    with_impact: Trades = field(default_factory=Trades)
    as_taker: Trades = field(default_factory=Trades)
    marginal_mwh: float = 0
    bases: set[str | None] = field(default_factory=set)
    days: list[tuple[float | None, float]] = field(default_factory=list)
    """The mean price and the hours of each day on which the order has a period."""

    def add(self, name: str, result: PeriodResult) -> None:
        hours = result.period.duration_hours
        self.with_impact.add(_mw(result.fills, name), hours, result.price_eur_mwh)
        self.as_taker.add(_mw(result.taker_fills, name), hours, result.taker_price_eur_mwh)
        self.marginal_mwh += result.taker_marginal_mw.get(name, 0) * hours
        self.bases.add(result.basis)

    @property
    def capture_rate(self) -> float | None:
        """None if one of the days lacks a price, even in a period without the order."""
        average = self.as_taker.average_price_eur_mwh
        weighted = [mean * hours for mean, hours in self.days if mean is not None]
        if average is None or len(weighted) < len(self.days):
            return None
        mean = round(fsum(weighted) / sum(hours for _, hours in self.days), 6)
        return round(average / mean, 4) + 0.0 if mean else None

    def as_columns(self) -> dict[str, object]:
        return {
            **self.with_impact.as_columns(),
            **{f"taker_{key}": value for key, value in self.as_taker.as_columns().items()},
            "basis": basis_of(self.bases),
            "taker_marginal_mwh": round(self.marginal_mwh, 6) if self.as_taker.is_known else None,
            "taker_capture_rate": self.capture_rate,
        }


def totals_by_order(days: Iterable[DayResult]) -> dict[str, OrderTotals]:
    """By name, in the order of their first periods."""
    totals: dict[str, OrderTotals] = defaultdict(OrderTotals)
    for day in days:
        names = set()
        for result in day.periods:
            for name in result.order_names:
                totals[name].add(name, result)
                names.add(name)
        for name in names:
            totals[name].days.append((day.mean_price_eur_mwh, day.hours))
    return totals


def _mw(fills: Mapping[str, float] | None, name: str) -> float | None:
    return None if fills is None else fills[name]


def nested_rows(days: Iterable[DayResult], *, is_alone: bool, with_curves: bool) -> list[Row]:
    """A row for each period, with its fills by order."""
    rows = []
    for result in _known(days):
        row = _summary(result, is_alone=is_alone) | {"fills": result.fills}
        if result.clearing and result.fills is None:
            row["fills"] = dict.fromkeys(result.order_names)
        if not is_alone:
            row |= {
                "cash_flow_eur": to_euros(result.cash_flow_eur),
                "basis": result.basis,
                "taker_price_eur_mwh": to_euros(result.taker_price_eur_mwh),
                "taker_fills": result.taker_fills,
                "taker_cash_flow_eur": to_euros(result.taker_cash_flow_eur),
            }
        rows.append(row | {"curves": _points(result)} if with_curves else row)
    return rows


def fill_rows(days: Iterable[DayResult], *, is_alone: bool) -> list[Row]:
    """A row for each period and order, so that no cell holds more than one value."""
    return [row for result in _known(days) for row in _fills(result, is_alone=is_alone)]


def sum_rows(days: Iterable[DayResult], by: By) -> list[Row]:
    """A row for each order in each day, month or all of them."""
    rows: list[Row] = []
    with_orders = (day for day in days if day.periods)
    for group, members in groupby(
        with_orders, lambda d: by.columns(d.periods[0].period.delivery_day)
    ):
        rows += (
            _with_cents({**group, "order": name, **totals.as_columns()})
            for name, totals in totals_by_order(members).items()
        )
    return rows


def taker_first(rows: list[Row], *, taker_only: bool) -> list[Row]:
    """For the screen: what names a row, the price taker's figures, and then those with impact."""
    columns = list(rows[0]) if rows else []
    leading = [name for name in columns if name in _LEADING]
    as_taker = [name for name in columns if name.startswith("taker_")]
    shown = dict.fromkeys([*leading, *as_taker, *(() if taker_only else columns)])
    return [{name: row[name] for name in shown} for row in rows]


def screen_tables(days: list[DayResult], *, is_alone: bool, with_curves: bool) -> list[list[Row]]:
    """The tables for the screen. Against an auction they are in local time, with a total."""
    results = list(_known(days))
    blocks = [
        _with_cents(
            ({} if is_alone else {"delivery_day": day.periods[0].period.delivery_day})
            | {"block" if key == "name" else key: value for key, value in asdict(block).items()}
        )
        for day in days
        for block in day.blocks
    ]
    points = [{"period": r.period.label} | p for r in results if with_curves for p in _points(r)]
    if is_alone:
        shares = [
            {k: row[k] for k in ("period", "order", "fill_mw")}
            for row in fill_rows(days, is_alone=True)
        ]
        return [[_summary(result, is_alone=True) for result in results], shares, blocks, points]
    lines = [
        {"local_start": budapest_time(result.period.delivery_start)}
        | {name: row[name] for name in _ON_SCREEN}
        for result in results
        for row in _fills(result, is_alone=False)
    ]
    if lines:
        totals = sum_rows(days, By.TOTAL)
        blank: Row = dict.fromkeys(lines[0]) | {"local_start": "Total"}
        shown = ("order", "taker_cash_flow_eur", "cash_flow_eur")
        lines += (blank | {name: total[name] for name in shown} for total in totals)
    return [lines, blocks, points]


def _known(days: Iterable[DayResult]) -> Iterator[PeriodResult]:
    return (r for day in days for r in day.periods if r.is_known)


def _summary(result: PeriodResult, *, is_alone: bool) -> Row:
    period, clearing = result.period, result.clearing
    row: Row = {"period": period.label}
    if not is_alone:
        row = {"delivery_day": period.delivery_day, **row, "delivery_start": period.delivery_start}
        row["price_before_eur_mwh"] = to_euros(result.price_before_eur_mwh)
    volume = clearing.volume_mw if clearing else None
    return row | {
        "status": clearing and clearing.status,
        "price_eur_mwh": to_euros(result.price_eur_mwh),
        "volume_mw": volume and round(volume, 9),
    }


def _fills(result: PeriodResult, *, is_alone: bool) -> Iterator[Row]:
    summary, hours = _summary(result, is_alone=is_alone), result.period.duration_hours
    taker_price = result.taker_price_eur_mwh
    for name in result.order_names:
        row = summary | {"order": name} | _fill(name, result.fills, hours, result.price_eur_mwh)
        if not is_alone:
            as_taker = _fill(name, result.taker_fills, hours, taker_price)
            row |= {"basis": result.basis, "taker_price_eur_mwh": to_euros(taker_price)}
            row |= {f"taker_{key}": value for key, value in as_taker.items()}
        yield row


def _fill(name: str, fills: Mapping[str, float] | None, hours: float, price: float | None) -> Row:
    mw = fills[name] if fills else None
    cash = None if mw is None else cash_flow_eur(mw, hours, price)
    return {"fill_mw": mw, "cash_flow_eur": to_euros(cash)}


def _points(result: PeriodResult) -> list[Row]:
    return [
        {"side": curve.side, "price_eur_mwh": price, "volume_mw": round(volume, 9)}
        for curve in aggregate(order for order in result.orders if not order.block)
        for price, volume in zip(curve.prices.tolist(), curve.volumes.tolist(), strict=True)
    ]


def _with_cents(row: Row) -> Row:
    return {
        key: to_euros(value) if "_eur" in key and isinstance(value, float) else value
        for key, value in row.items()
    }
