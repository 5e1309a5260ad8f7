"""The rows in which a battery's schedules and profits are given."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.market.auctions import Auction
from pipeline.market.clearing import to_euros
from pipeline.market.days import MarketDay
from pipeline.market.periods import Period
from pipeline.tables.results import By, Row, budapest_time
from pipeline.whatif.battery.battery import Battery, Schedule
from pipeline.whatif.days import basis_of

_DAYS_IN_A_YEAR = 365
_FIRST_ON_SCREEN = ("mw", "hours", "month", "delivery_day", "auction")
_WITH_IMPACT = {"profit_eur", "cycles", "fill_mw", "stored_mwh", "price_eur_mwh", "schedule_mw"}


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
    battery: Battery, traded: Sequence[Traded], by: By, extras: Sequence[str], *, with_totals: bool
) -> Iterator[Row]:
    """A row for each auction in each group of days, and if asked, one for all the auctions."""
    groups = defaultdict(list)
    for one in traded:
        groups[tuple(by.columns(one.day).items())].append(one)
    for columns, members in groups.items():
        auctions = sorted({one.auction for one in members})
        parts = {str(a): [one for one in members if one.auction is a] for a in auctions}
        for name, part in (
            parts | {"all": members} if with_totals and auctions[1:] else parts
        ).items():
            yield {"mw": float(battery.mw), **dict(columns)} | _sum(battery, name, part, extras)


def schedule_rows(battery: Battery, traded: Sequence[Traded], *, for_screen: bool) -> Iterator[Row]:
    digits = 3 if for_screen else 9
    for one in traded:
        ends = {"taker_": one.taker, "": one.with_impact}
        for at, period in enumerate(one.periods):
            row: Row = {"mw": float(battery.mw)}
            if for_screen:
                row["local_start"] = budapest_time(period.delivery_start)
            else:
                row |= {"delivery_day": one.day, "period": period.label}
                row["delivery_start"] = period.delivery_start
            for prefix, plan in ends.items():
                row[f"{prefix}fill_mw"] = plan and round(plan.fill_mw[at], digits)
                row[f"{prefix}stored_mwh"] = plan and round(plan.stored_mwh[at], digits)
                row[f"{prefix}price_eur_mwh"] = plan and to_euros(plan.price_eur_mwh[at])
            row |= {"hours": float(battery.hours), "auction": one.auction.value}
            for prefix, plan in reversed(ends.items()):
                row[f"{prefix}schedule_mw"] = plan and round(plan.schedule_mw[at], digits)
            yield row


def screen_rows(rows: Sequence[Row], *, has_impact: bool) -> list[Row]:
    """With the keys first, and without the columns that were not computed or say nothing new."""
    hidden = set() if has_impact else set(_WITH_IMPACT)
    hidden |= {key for key in ("hours", "auction") if len({row[key] for row in rows}) == 1}
    if "auction" in hidden:
        hidden |= {"schedule_mw", "taker_schedule_mw"}
    return [
        {
            name: row[name]
            for name in (*_FIRST_ON_SCREEN, *row)
            if name in row and name not in hidden
        }
        for row in rows
    ]


def _sum(battery: Battery, auction: str, part: Sequence[Traded], extras: Sequence[str]) -> Row:
    # Cycles are those of a day's last schedule.
    last = list({one.day: one for one in part}.values())
    taker_profit = _total(one.taker.profit_eur if one.taker else None for one in part)
    taker_cycles = _total(one.taker.cycles if one.taker else None for one in last)
    cycles = _total(one.with_impact.cycles if one.with_impact else None for one in last)
    per_mw_year = taker_profit and taker_profit / battery.mw / len(last) * _DAYS_IN_A_YEAR
    return {
        "days": len(last),
        "taker_profit_eur": to_euros(taker_profit),
        "profit_eur": to_euros(
            _total(one.with_impact.profit_eur if one.with_impact else None for one in part)
        ),
        "taker_cycles": taker_cycles and round(taker_cycles, 4),
        "cycles": cycles and round(cycles, 4),
        "hours": float(battery.hours),
        "auction": auction,
        "basis": basis_of(basis for one in part for basis in one.bases),
        "taker_eur_per_mw_year": to_euros(per_mw_year),
        **{name: to_euros(_total(one.extras.get(name) for one in part)) for name in extras},
    }


def _total(values: Iterable[float | None]) -> float | None:
    """Unknown if any of them is."""
    known = []
    for value in values:
        if value is None:
            return None
        known.append(value)
    return math.fsum(known)
