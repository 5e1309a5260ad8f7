"""Decides how long each day's periods are, in a table that gives no ends."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from datetime import date
from itertools import chain, pairwise

from pipeline.formats.series.table import Content
from pipeline.formats.series.timestamps import (
    HOUR_SECONDS,
    PERIOD_SECONDS,
    QUARTER_SECONDS,
    smallest_gap,
)
from pipeline.market.periods import hours_in


def divides_hour(seconds: int | None) -> bool:
    return seconds is not None and seconds > 0 and HOUR_SECONDS % seconds == 0


def lengths_of_prices(days: Mapping[date, list[int]]) -> dict[date, int | str]:
    """A table may go from hours to quarter-hours, as the DAM did, but not back."""
    gaps = {day: smallest_gap(instants) for day, instants in days.items()}
    known: set[int | None] = {gap for gap in gaps.values() if gap in PERIOD_SECONDS}
    known = known or {smallest_gap(chain.from_iterable(days.values()))}
    hourly_until = _last_hourly_day(gaps)
    lengths: dict[date, int | str] = {}
    has_had_quarters = False
    for day, own in gaps.items():
        gap = own
        if own is None or own > HOUR_SECONDS:
            if has_had_quarters:
                gap = QUARTER_SECONDS
            elif hourly_until and day < hourly_until:
                gap = HOUR_SECONDS
            elif len(known) == 1:
                gap = next(iter(known))
        if gap is None:
            lengths[day] = "one time does not show how long its period is; add a column of ends"
        elif gap not in PERIOD_SECONDS:
            lengths[day] = f"the times are {gap / 60:g} minutes apart; expected 15 or 60"
        elif gap == HOUR_SECONDS and has_had_quarters:
            lengths[day] = "these times are hours, after days of quarter-hours; add their ends"
        else:
            lengths[day] = gap
            has_had_quarters = gap == QUARTER_SECONDS
    return lengths


def lengths_of_orders(days: Mapping[date, list[int]], content: Content) -> dict[date, int | str]:
    """A day with few rows has the table's smallest gap, unless the days around it say otherwise."""
    gaps = {day: smallest_gap(instants) for day, instants in days.items()}
    smallest = smallest_gap(chain.from_iterable(days.values()))
    full = {
        day: gap
        for day, gap in gaps.items()
        if gap
        and gap <= HOUR_SECONDS
        and len(days[day]) * gap >= (hours_in(day) - 1) * HOUR_SECONDS
    }
    full_days = list(full)
    hourly_until = _finer_from(gaps) if _last_hourly_day(gaps) else date.min
    lengths: dict[date, int | str] = {}
    for day, own in gaps.items():
        at = bisect_left(full_days, day)
        around = [full[near] for near in full_days[max(at - 1, 0) : at + 1]]
        if day in full or (own in around and content is Content.PROFILE):
            gap = own
        elif content is Content.PROFILE and day < hourly_until:
            is_hourly = all(instant % HOUR_SECONDS == 0 for instant in days[day])
            gap = HOUR_SECONDS if is_hourly else smallest
        else:
            gap = smallest
        lengths[day] = _checked_length(gap, days[day], content)
    return lengths


def _finer_from(gaps: Mapping[date, int | None]) -> date:
    return min((day for day, gap in gaps.items() if gap and gap < HOUR_SECONDS), default=date.max)


def _last_hourly_day(gaps: Mapping[date, int | None]) -> date | None:
    """Of those before the first finer one."""
    end = _finer_from(gaps)
    return max((d for d, gap in gaps.items() if gap == HOUR_SECONDS and d < end), default=None)


def _checked_length(gap: int | None, instants: list[int], content: Content) -> int | str:
    if gap is None:
        return "one time does not show how long it lasts; add a delivery_end"
    # One mistyped minute must not make a whole day's rows shorter.
    usual = Counter(b - a for a, b in pairwise(instants)).most_common(1)
    is_usual = not usual or usual[0][0] == gap or len(instants) <= 2
    if gap in PERIOD_SECONDS or (content is Content.PROFILE and divides_hour(gap) and is_usual):
        return gap
    return (
        f"the times are at least {gap / 60:g} minutes apart, and not 15 or 60"
        + " or evenly less" * (content is Content.PROFILE)
        + "; add a delivery_end"
    )
