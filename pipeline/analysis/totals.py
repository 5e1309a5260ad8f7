"""Adds up what each order traded, over a day, a month or all of the days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pipeline.market.clearing import to_cents
from pipeline.market.orders.results import PeriodResult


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

    def as_columns(self) -> dict[str, float | None]:
        """The average price is a capture price, so an order that both buys and sells has none."""
        net = self.sold_mwh - self.bought_mwh
        has_one_side = bool(self.bought_mwh) != bool(self.sold_mwh)
        columns = {
            "bought_mwh": round(self.bought_mwh, 6),
            "sold_mwh": round(self.sold_mwh, 6),
            "cash_flow_eur": to_cents(self.cash_flow_eur) / 100,
            "average_price_eur_mwh": to_cents(self.cash_flow_eur / net) / 100
            if has_one_side
            else None,
        }
        return columns if self.is_known else dict.fromkeys(columns)


@dataclass(slots=True)
class Totals:
    """By order name, in the order of their first periods."""

    with_impact: dict[str, Trades] = field(default_factory=lambda: defaultdict(Trades))
    as_taker: dict[str, Trades] = field(default_factory=lambda: defaultdict(Trades))

    def add(self, results: Iterable[PeriodResult]) -> None:
        for result in results:
            hours = result.period.duration_hours
            for name in result.order_names:
                self.with_impact[name].add(_fill(result.fills, name), hours, result.price_eur_mwh)
                taker_fill = _fill(result.taker_fills, name)
                self.as_taker[name].add(taker_fill, hours, result.taker_price_eur_mwh)

    def rows(self) -> list[dict[str, object]]:
        return [
            {
                "order": name,
                **trades.as_columns(),
                **{
                    f"taker_{key}": value for key, value in self.as_taker[name].as_columns().items()
                },
            }
            for name, trades in self.with_impact.items()
        ]


def _fill(fills: Mapping[str, float] | None, name: str) -> float | None:
    return None if fills is None else fills[name]
