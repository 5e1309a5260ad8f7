"""How long the periods are, in a table that gives no ends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, dam_minutes, periods_of_auction
from pipeline.tables.facts import Inquiry, Origin
from pipeline.tables.table import Faults, Table
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    QUARTER_SECONDS,
    Ints,
    Mask,
    on_clock,
)
from pipeline.tables.zones import budapest_minute, in_budapest

_FEWEST_HOURS = 6


@dataclass(frozen=True, slots=True)
class Stamps:
    """The times of some of a table's records."""

    rows: Ints
    instants: Ints
    series: Ints
    are_ends: bool
    auction: Auction | None
    """For prices."""
    are_bids: bool


def lengths_by_gaps(
    inquiry: Inquiry, table: Table, column: int, stamps: Stamps, stated: Ints, faults: Faults
) -> Ints:
    """Seconds for each stamp: those that are `stated`, or else the commonest gap of its day.

    A veto is a question if one length for all rows could answer it, and else a fault of its rows.
    """
    days, counts, lengths = _days(stamps)
    is_vetoed, vetoes = np.zeros(len(days), bool), []
    is_open = (stated == 0) & ~faults.has_fault[stamps.rows]
    for is_wrong, problem in _vetoes(stamps, lengths, days, counts):
        if len(wrong := np.flatnonzero(is_wrong & is_open & ~is_vetoed)):
            vetoes.append((wrong, problem))
            is_vetoed |= np.isin(days, days[wrong])
    choices: list[int] = []
    if vetoes and not stated.any():
        sides = (False, True) if inquiry.is_open("stamps") else (stamps.are_ends,)
        choices = _choices(stamps, lengths, counts, is_vetoed, sides)

    def cause(problem: str, row: int) -> str:
        at = np.searchsorted(stamps.rows, row)
        said = problem.format(minutes=lengths[at] / 60, time=budapest_minute(stamps.instants[at]))
        return f"{said}; mend it, or give each row its end in a column delivery_end"

    for wrong, problem in vetoes:
        if choices:
            row = stamps.rows[wrong[0]]
            error = table.sheet.error(table.records[row], column, cause(problem, row))
            inquiry.ask(error, "minutes", (seconds // 60 for seconds in choices))
        else:
            faults.add(stamps.rows[wrong], column, partial(cause, problem))
    inquiry.settle("Period", in_minutes(lengths), Origin.CONVENTION)
    return np.where(stated, stated, np.where(is_vetoed, choices[0] if choices else 1, lengths))


def _days(stamps: Stamps) -> tuple[Ints, Ints, Ints]:
    """For each stamp: its day, and that day's count of times and commonest gap.

    A day with one time takes the gap of the day before it, or else of the first that has one.
    """
    times, places = np.unique(stamps.instants, return_inverse=True)
    days = in_budapest(times - stamps.are_ends) // DAY_SECONDS
    _, firsts, counts = np.unique(days, return_index=True, return_counts=True)
    gaps = np.array([commonest_gap(of_day) for of_day in np.split(times, firsts[1:])])
    if len(known := np.flatnonzero(gaps)):
        gaps = gaps[np.maximum.accumulate(np.where(gaps, np.arange(len(gaps)), known[0]))]
    return days[places], np.repeat(counts, counts)[places], np.repeat(gaps, counts)[places]


def on_grid(instants: Ints, seconds: int, *, are_ends: bool) -> Ints:
    """The start of the period that holds each time. An end belongs to the period before it."""
    return (instants - are_ends) // seconds * seconds


def in_minutes(lengths: Ints) -> str:
    minutes = [f"{seconds / 60:g}" for seconds in np.unique(lengths)[::-1][:4]]
    return f"{', '.join(minutes)} minutes"


def commonest_gap(times: Ints) -> int:
    """The shortest of those that are equally common, and 0 for a single time."""
    gaps, counts = np.unique(np.diff(times), return_counts=True)
    return int(gaps[counts.argmax()]) if len(gaps) else 0


def _vetoes(stamps: Stamps, lengths: Ints, days: Ints, counts: Ints) -> Iterator[tuple[Mask, str]]:
    """The stamps that speak against the length of their day, and why."""
    instants, is_hourly = stamps.instants, lengths == HOUR_SECONDS
    yield lengths == 0, "one time does not show how long its period is"
    divisors = np.maximum(lengths, 1)
    yield (
        ~is_hourly & (lengths != 2 * QUARTER_SECONDS) & (QUARTER_SECONDS % divisors != 0),
        "the times of its day are {minutes:g} minutes apart, and not 60, 30, 15 or a part of 15",
    )
    yield (
        (lengths == 2 * QUARTER_SECONDS) & stamps.are_bids,
        "bids that are 30 minutes apart could be for half-hours or for quarter-hours",
    )
    yield instants % divisors != 0, "{time} is off its day's grid of {minutes:g} minutes"
    yield (
        (lengths < HOUR_SECONDS)
        & (instants % HOUR_SECONDS == 0)
        & (_nearest(stamps) == HOUR_SECONDS),
        "{time} is an hour from the rows beside it, on a day of {minutes:g}-minute periods",
    )
    numbers, places = np.unique(days, return_inverse=True)
    dates = [on_clock(number * DAY_SECONDS).date() for number in numbers]
    may_be_quarters = is_hourly & np.array([dam_minutes(day) != HOUR for day in dates])[places]
    if stamps.auction is None:
        is_few = np.full(len(days), counts[is_hourly].max(initial=0) < _FEWEST_HOURS)
    elif (is_few := may_be_quarters).any():
        hours = [len(periods_of_auction(stamps.auction, day, HOUR)) for day in dates]
        is_few = counts < np.array(hours)[places]
    yield may_be_quarters & is_few, "a few rows on the hour could be hours or quarter-hours"


def _nearest(stamps: Stamps) -> Ints:
    """The seconds from each to the nearest other time of its series."""
    keys, places = np.unique(_keys(stamps, stamps.instants), return_inverse=True)
    gaps = np.diff(keys, prepend=-DAY_SECONDS, append=keys[-1] + DAY_SECONDS)
    nearest: Ints = np.minimum(gaps[:-1], gaps[1:])[places]
    return nearest


def _choices(
    stamps: Stamps, lengths: Ints, counts: Ints, is_vetoed: Mask, sides: Sequence[bool]
) -> list[int]:
    """The lengths that all days may have, without two times in one period.

    `sides` are the values that `are_ends` may yet take.
    """
    sound = set(lengths[~is_vetoed].tolist())
    # Beside other days, one of many hours may be from before the periods got shorter.
    has_hours = ((lengths == HOUR_SECONDS) & (counts >= _FEWEST_HOURS)).any()
    is_daily = counts.max() == 1 and len(counts) >= _FEWEST_HOURS
    if is_daily or len(sound) > 1 or (has_hours and sound - {HOUR_SECONDS}):
        return []
    count = len(np.unique(_keys(stamps, stamps.instants)))

    def fits(seconds: int) -> bool:
        if not seconds or seconds % 60 or HOUR_SECONDS % seconds:
            return False
        readings = (on_grid(stamps.instants, seconds, are_ends=side) for side in sides)
        return any(len(np.unique(_keys(stamps, starts))) == count for starts in readings)

    own = set(lengths.tolist())
    # One stray row is no reason to cut a day of hours down to quarter-hours.
    if count >= _FEWEST_HOURS and HOUR_SECONDS in own and not fits(HOUR_SECONDS) and not sound:
        return []
    return list(filter(fits, sorted(sound or {*own, QUARTER_SECONDS, HOUR_SECONDS})))


def _keys(stamps: Stamps, instants: Ints) -> Ints:
    return stamps.series << 33 | instants
