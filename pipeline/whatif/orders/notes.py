"""Says what the results of orders over a range of days lack, and what they assume."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

from pipeline.errors import day_ranges
from pipeline.market.order_times import is_made_of
from pipeline.market.orders import Order
from pipeline.market.periods import HOUR, QUARTER
from pipeline.whatif.days import both_ends, incomplete_days, recomputed_days, skipped_days
from pipeline.whatif.orders.results import DayResult


@dataclass(slots=True)
class OrderNotes:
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
