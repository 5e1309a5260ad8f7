"""Adds up what each order traded, over a day, a month or all of the days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import fsum

from pipeline.market.clearing import to_cents
from pipeline.whatif.days import basis_of
from pipeline.whatif.orders.results import DayResult, PeriodResult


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
        self.with_impact.add(_fill(result.fills, name), hours, result.price_eur_mwh)
        self.as_taker.add(_fill(result.taker_fills, name), hours, result.taker_price_eur_mwh)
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


def _fill(fills: Mapping[str, float] | None, name: str) -> float | None:
    return None if fills is None else fills[name]
