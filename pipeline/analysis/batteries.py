"""Values batteries over stored days."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.analysis.days import both_ends, incomplete_days, stored_days
from pipeline.analysis.tables import Answer, By, Row, budapest_time, euros
from pipeline.errors import UsageError
from pipeline.market.auctions import Auction, Days
from pipeline.market.battery import Battery, BatteryDay, Schedule, trade_all
from pipeline.progress import Progress, no_progress
from pipeline.warehouse.connection import Warehouse

_UPPER_BOUND = (
    "The battery knows each day's prices beforehand, so this is an upper bound on its arbitrage "
    "in this auction."
)


@dataclass(frozen=True, slots=True)
class BatteryStudy:
    """Raises UsageError for choices that do not go together."""

    batteries: Sequence[Battery]
    by: By = By.TOTAL
    auction: Auction = Auction.DAM
    absorption: float = 0
    taker_only: bool = False

    def __post_init__(self) -> None:
        if not self.batteries:
            raise UsageError("Give at least one battery.")
        if self.absorption and not self.has_impact:
            raise UsageError("--absorption does not go with --taker-only or --cycles.")

    @property
    def has_impact(self) -> bool:
        return not self.taker_only and any(one.cycles is None for one in self.batteries)


def value_batteries(
    warehouse: Warehouse,
    study: BatteryStudy,
    days: Days,
    progress: Progress = no_progress,
    *,
    for_screen: bool = False,
) -> Answer:
    """Each battery as if it alone joined the market. Raises InvalidDataError without data."""
    results: dict[Battery, dict[date, BatteryDay]] = {battery: {} for battery in study.batteries}
    notes: list[str] = []
    has_impact = study.has_impact
    for market in stored_days(
        warehouse, study.auction, days, notes, progress, with_curves=has_impact
    ):
        traded = trade_all(list(results), market, study.absorption)
        for by_day, result in zip(results.values(), traded, strict=True):
            by_day[market.delivery_day] = result

    rows: list[Row] = []
    for battery, by_day in results.items():
        if study.by is By.PERIOD:
            of_size = _periods(list(by_day.values()), for_screen=for_screen)
        else:
            of_size = _sums(by_day, study.by)
        rows += ({"mw": float(battery.mw)} | row for row in of_size)

    by_day = results[study.batteries[0]]
    notes += incomplete_days(
        no_prices=[day for day, result in by_day.items() if not result.taker],
        no_curves=[day for day, result in by_day.items() if has_impact and not result.with_impact],
    )
    if has_impact:
        notes.append(both_ends("the battery"))
    elif not study.taker_only:
        notes.append("With --cycles, there are results only for a price taker.")
    return Answer(rows, [*notes, _UPPER_BOUND])


def _sums(by_day: dict[date, BatteryDay], by: By) -> Iterator[Row]:
    groups = defaultdict(list)
    for day, result in by_day.items():
        groups[tuple(by.columns(day).items())].append(result)
    for columns, members in groups.items():
        taker_profit, taker_cycles = _total([member.taker for member in members])
        profit, cycles = _total([member.with_impact for member in members])
        yield {
            **dict(columns),
            "days": len(members),
            "taker_profit_eur": euros(taker_profit),
            "profit_eur": euros(profit),
            "taker_cycles": taker_cycles,
            "cycles": cycles,
        }


def _total(schedules: Sequence[Schedule | None]) -> tuple[float | None, float | None]:
    """The profit and the cycles, which are unknown if those of any day are."""
    known = [schedule for schedule in schedules if schedule]
    if len(known) < len(schedules):
        return None, None
    return math.fsum(s.profit_eur for s in known), round(math.fsum(s.cycles for s in known), 4)


def _periods(results: Sequence[BatteryDay], *, for_screen: bool) -> Iterator[Row]:
    for result in results:
        for at, period in enumerate(result.periods):
            start = period.delivery_start
            row: Row
            if for_screen:
                row = {"local_start": budapest_time(start)}
            else:
                row = {
                    "delivery_day": period.delivery_day,
                    "period": period.label,
                    "delivery_start": start,
                }
            digits = 3 if for_screen else 9
            for prefix, plan in (("taker_", result.taker), ("", result.with_impact)):
                row[f"{prefix}fill_mw"] = plan and round(plan.fill_mw[at], digits)
                row[f"{prefix}stored_mwh"] = plan and round(plan.stored_mwh[at], digits)
                row[f"{prefix}price_eur_mwh"] = plan and euros(plan.price_eur_mwh[at])
            yield row
