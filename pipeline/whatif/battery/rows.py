"""The rows in which a battery's schedules and profits are given."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_euros
from pipeline.market.days import MarketDay
from pipeline.market.periods import Period
from pipeline.tables.results import By, Row
from pipeline.whatif.battery.battery import Battery, Schedule
from pipeline.whatif.days import basis_of

_DAYS_IN_A_YEAR = 365
_KEYS = ("mw", "hours", "month", "delivery_day", "absorption_mw_per_eur")


@dataclass(frozen=True, slots=True)
class Traded:
    """A battery in one auction of one day. It keeps no curves, so that a year fits in memory."""

    auction: Auction
    day: date
    periods: list[Period]
    bases: set[str | None]
    taker: Schedule | None
    with_impact: Schedule | None
    extras: Mapping[str, float]
    """Further amounts in EUR, by their column."""

    @classmethod
    def of(
        cls,
        market: MarketDay,
        taker: Schedule | None,
        with_impact: Schedule | None,
        extras: Mapping[str, float],
    ) -> "Traded":
        periods, bases = [one.period for one in market.periods], {o.basis for o in market.periods}
        return cls(market.auction, market.delivery_day, periods, bases, taker, with_impact, extras)


def profit_rows(
    battery: Battery,
    absorption: float | None,
    traded: Sequence[Traded],
    by: By,
    extras: Sequence[str],
) -> Iterator[Row]:
    """A row for each auction in each group of days."""
    groups = defaultdict(list)
    for one in traded:
        groups[tuple(by.columns(one.day).items())].append(one)
    for columns, members in groups.items():
        for auction in sorted({one.auction for one in members}):
            part = [one for one in members if one.auction is auction]
            taker = _Sums.of([one.taker for one in part], battery)
            with_impact = _Sums.of([one.with_impact for one in part], battery)
            yield {
                "mw": float(battery.mw),
                **dict(columns),
                "days": len(part),
                "taker_profit_eur": taker.profit_eur,
                "profit_eur": with_impact.profit_eur,
                "taker_cycles": taker.cycles,
                "cycles": with_impact.cycles,
                "hours": float(battery.hours),
                "auction": auction.value,
                "basis": basis_of(basis for one in part for basis in one.bases),
                "taker_eur_per_mw_year": taker.eur_per_mw_year,
                **{name: _total(name, part) for name in extras},
                "eur_per_mw_year": with_impact.eur_per_mw_year,
                "taker_fees_eur": taker.fees_eur,
                "fees_eur": with_impact.fees_eur,
                "absorption_mw_per_eur": absorption,
            }


def with_totals(rows: list[Row]) -> list[Row]:
    """The rows of `profit_rows`, with one for "all" after each group of several auctions."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.get, _KEYS))].append(row)
    shown = []
    for group in groups.values():
        shown += group
        if len(group) > 1:
            shown.append(
                {name: _over_auctions(name, group) for name in group[0]} | {"auction": "all"}
            )
    return shown


def _over_auctions(name: str, rows: list[Row]) -> object:
    """Money adds up, and yearly rates do over the same days. Other cells show what all share."""
    values = [row[name] for row in rows]
    is_rate = name.endswith("per_mw_year")
    if name in _KEYS or not (is_rate or name.endswith("_eur")):
        return values[0] if len(set(values)) == 1 else None
    amounts = [value for value in values if isinstance(value, Decimal)]
    if len(amounts) < len(values) or (is_rate and len({row["days"] for row in rows}) > 1):
        return None
    return sum(amounts)


def schedule_rows(
    battery: Battery, absorption: float | None, traded: Sequence[Traded]
) -> Iterator[Row]:
    for one in traded:
        ends = {"taker_": one.taker, "": one.with_impact}
        for at, period in enumerate(one.periods):
            row: Row = {
                "mw": float(battery.mw),
                "delivery_day": one.day,
                "period": period.label,
                "delivery_start": period.delivery_start,
            }
            for prefix, plan in ends.items():
                row[f"{prefix}fill_mw"] = plan and plan.fill_mw[at]
                row[f"{prefix}stored_mwh"] = plan and plan.stored_mwh[at]
                row[f"{prefix}price_eur_mwh"] = plan and to_euros(plan.price_eur_mwh[at])
            yield row | {
                "hours": float(battery.hours),
                "auction": one.auction.value,
                "schedule_mw": one.with_impact and one.with_impact.schedule_mw[at],
                "taker_schedule_mw": one.taker and one.taker.schedule_mw[at],
                "absorption_mw_per_eur": absorption,
            }


@dataclass(frozen=True, slots=True)
class _Sums:
    """Of one auction's schedules, one for each day. They are unknown if a day has none."""

    profit_eur: Decimal | None = None
    fees_eur: Decimal | None = None
    cycles: float | None = None
    eur_per_mw_year: Decimal | None = None

    @classmethod
    def of(cls, days: Sequence[Schedule | None], battery: Battery) -> "_Sums":
        known = [day for day in days if day]
        if len(known) < len(days):
            return cls()
        profit = math.fsum(day.profit_eur for day in known)
        return cls(
            profit_eur=to_euros(profit),
            fees_eur=to_euros(math.fsum(day.fees_eur for day in known)),
            cycles=round(math.fsum(day.cycles for day in known), 4),
            eur_per_mw_year=to_euros(profit / battery.mw / len(known) * _DAYS_IN_A_YEAR),
        )


def _total(name: str, days: Sequence[Traded]) -> Decimal | None:
    """Of a further amount. It is unknown if a day lacks it."""
    is_known = all(name in one.extras for one in days)
    return to_euros(math.fsum(one.extras[name] for one in days)) if is_known else None
