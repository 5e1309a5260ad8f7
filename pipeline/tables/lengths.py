"""How long a table's periods are: by their ends, by a column of lengths, or by their gaps."""

import re
from collections.abc import Iterator
from datetime import tzinfo
from functools import partial

import numpy as np

from pipeline.market.periods import HOUR, dam_minutes, periods_of_auction
from pipeline.tables import vocabulary
from pipeline.tables.facts import Origin
from pipeline.tables.headings import as_zone, zones_named
from pipeline.tables.records import Records
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    QUARTER_SECONDS,
    Clocks,
    Ints,
    Mask,
    dates_of,
    distinct,
    on_clock,
)
from pipeline.tables.zones import budapest_minute, in_budapest, offsets_of

_MINUTES = re.compile(r"(?:pt)?(5|10|15|30|60) ?(?:m|min|minutes)?|(?:pt)?1 ?h(?:our)?", re.I)
_FEWEST_HOURS = 6


def until_ends(records: Records, starts: Clocks, zone: tzinfo, instants: Ints) -> Ints:
    """Seconds, and 0 where the end is blank. An end without a date is the next such time."""
    end, written = records.times.end, records.end_texts
    column = (end or records.times.stamp).at
    stated = zones_named(end.zone_label) if end and not records.inquiry.answers.zone else []
    end_zone = as_zone(stated[0]) if stated else zone
    is_undated, texts = np.array([":" in text[:3] for text in written]), written
    if is_undated.any():
        rows = zip(dates_of(records.texts), written, is_undated, strict=True)
        texts = [f"{day.rstrip(' T')} {text}" if lacks else text for day, text, lacks in rows]
    ends, is_written = records.clocks(texts), np.array(list(map(bool, written)))
    has_no_offset = (starts.offsets == NO_OFFSET) & (ends.offsets == NO_OFFSET)
    lengths = np.zeros(len(instants), np.int64)
    for days in (1, 0, -1) if is_undated.any() else (0,):
        moved = Clocks(ends.seconds + days * DAY_SECONDS * is_undated, ends.offsets)
        before, after = offsets_of(moved, end_zone)
        seconds = moved.seconds - before - instants
        seconds += HOUR_SECONDS * ((before > after) & (seconds <= 0))
        # Some exports add the length to the start as if the clock never changed.
        added = moved.seconds - starts.seconds
        is_added = has_no_offset & (added > 0) & (HOUR_SECONDS % np.maximum(added, 1) == 0)
        seconds = np.where(is_added & (zone == end_zone), added, seconds)
        lengths = np.where(ends.is_read & (seconds > 0), seconds, lengths)
    records.add_unread(is_written & ~ends.is_read, column, written)
    records.add_fault(is_written & (lengths == 0), column, "the end is not after the start")
    return lengths


def with_stated_lengths(records: Records, lengths: Ints) -> Ints:
    """For the rows that have none yet: what a column of periods' lengths says."""
    for column in records.table.headed(vocabulary.LENGTHS)[:1]:
        texts, places = distinct(records.table.texts(column))
        found = [_MINUTES.fullmatch(text) for text in texts]
        stated = np.array([60 * int(one[1] or 60) if one else 0 for one in found])[places]
        is_unknown = (lengths == 0) & (stated == 0) & np.array(list(map(bool, texts)))[places]
        records.add_fault(is_unknown, column, "it is not a length such as 15 min or PT60M")
        lengths = np.where(lengths, lengths, stated)
    return lengths


class Gaps:
    """The commonest gap of each day, for the `rows` whose time is read, and what speaks against it.

    A day with one time takes the gap of the day before it, or else of the first that has one.
    """

    def __init__(self, records: Records, rows: Ints, instants: Ints, *, are_ends: bool) -> None:
        self._records, self._rows, self._are_ends = records, rows, are_ends
        self._instants = instants[rows]
        times, places = np.unique(self._instants, return_inverse=True)
        days = in_budapest(times - are_ends) // DAY_SECONDS
        numbers, firsts, counts = np.unique(days, return_index=True, return_counts=True)
        gaps = np.array([commonest_gap(of_day) for of_day in np.split(times, firsts[1:])])
        if len(known := np.flatnonzero(gaps)):
            gaps = gaps[np.maximum.accumulate(np.where(gaps, np.arange(len(gaps)), known[0]))]
        self._dates = [on_clock(number * DAY_SECONDS).date() for number in numbers]
        # For each row: its day's place among the dates, that day's count of times, and its gap.
        self._days = np.searchsorted(numbers, days)[places]
        self._counts, self._gaps = counts[self._days], gaps[self._days]

    def lengths(self, stated: Ints) -> Ints:
        """Seconds for each row: those that are `stated`, or else the gap of its day.

        A veto is a question if one length for all rows could answer it, and else its rows' fault.
        """
        records, column = self._records, self._records.times.stamp.at
        is_vetoed, vetoes = np.zeros(len(stated), bool), []
        is_open = (stated == 0) & ~records.has_fault[self._rows]
        for is_wrong, problem in self._vetoes():
            if (wrong := is_wrong & is_open & ~is_vetoed).any():
                vetoes.append((self._rows[wrong], partial(self._cause, problem)))
                is_vetoed |= np.isin(self._days, self._days[wrong])
        choices = self._choices(is_vetoed) if vetoes and not stated.any() else []
        for rows, cause in vetoes:
            if choices:
                error = records.table.sheet.error(
                    records.table.records[rows[0]], column, cause(rows[0])
                )
                records.inquiry.ask(error, "minutes", (seconds // 60 for seconds in choices))
            else:
                records.add_fault(rows, column, cause)
        records.inquiry.settle("Period", in_minutes(self._gaps), Origin.CONVENTION)
        found = np.where(is_vetoed, choices[0] if choices else 1, self._gaps)
        return np.where(stated, stated, found)

    def _cause(self, problem: str, row: int) -> str:
        at = np.searchsorted(self._rows, row)
        said = problem.format(minutes=self._gaps[at] / 60, time=budapest_minute(self._instants[at]))
        return f"{said}; mend it, or give each row its end in a column delivery_end"

    def _vetoes(self) -> Iterator[tuple[Mask, str]]:
        """The rows that speak against the gap of their day, and why."""
        instants, gaps, auction = self._instants, self._gaps, self._records.auction
        is_hourly, is_half_hourly = gaps == HOUR_SECONDS, gaps == 2 * QUARTER_SECONDS
        yield gaps == 0, "one time does not show how long its period is"
        divisors = np.maximum(gaps, 1)
        yield (
            ~is_hourly & ~is_half_hourly & (QUARTER_SECONDS % divisors != 0),
            "the times of its day are {minutes:g} minutes apart, and not 60, 30, 15 or a part "
            "of 15",
        )
        yield (
            is_half_hourly & bool(self._records.bids),
            "bids that are 30 minutes apart could be for half-hours or for quarter-hours",
        )
        yield instants % divisors != 0, "{time} is off its day's grid of {minutes:g} minutes"
        keys, places = np.unique(self._keys(instants), return_inverse=True)
        steps = np.diff(keys, prepend=-DAY_SECONDS, append=keys[-1] + DAY_SECONDS)
        to_nearest = np.minimum(steps[:-1], steps[1:])[places]
        yield (
            (gaps < HOUR_SECONDS) & (instants % HOUR_SECONDS == 0) & (to_nearest == HOUR_SECONDS),
            "{time} is an hour from the rows beside it, on a day of {minutes:g}-minute periods",
        )
        has_quarters = np.array([dam_minutes(day) != HOUR for day in self._dates])
        is_doubtful = is_hourly & has_quarters[self._days]
        if auction is None:
            is_doubtful &= self._counts[is_hourly].max(initial=0) < _FEWEST_HOURS
        elif is_doubtful.any():
            hours = [len(periods_of_auction(auction, day, HOUR)) for day in self._dates]
            is_doubtful &= self._counts < np.array(hours)[self._days]
        yield is_doubtful, "a few rows on the hour could be hours or quarter-hours"

    def _choices(self, is_vetoed: Mask) -> list[int]:
        """The lengths that all days may have, without two times in one period."""
        own, sound = set(self._gaps.tolist()), set(self._gaps[~is_vetoed].tolist())
        # Beside other days, one of many hours may be from before the periods got shorter.
        has_hours = ((self._gaps == HOUR_SECONDS) & (self._counts >= _FEWEST_HOURS)).any()
        is_daily = self._counts.max() == 1 and len(self._counts) >= _FEWEST_HOURS
        if is_daily or len(sound) > 1 or (has_hours and sound - {HOUR_SECONDS}):
            return []
        count = len(np.unique(self._keys(self._instants)))
        sides = (False, True) if self._records.inquiry.is_open("stamps") else (self._are_ends,)

        def fits(seconds: int) -> bool:
            if not seconds or seconds % 60 or HOUR_SECONDS % seconds:
                return False
            readings = (on_grid(self._instants, seconds, are_ends=side) for side in sides)
            return any(len(np.unique(self._keys(starts))) == count for starts in readings)

        # One stray row is no reason to cut a day of hours down to quarter-hours.
        if count >= _FEWEST_HOURS and HOUR_SECONDS in own and not fits(HOUR_SECONDS) and not sound:
            return []
        return list(filter(fits, sorted(sound or {*own, QUARTER_SECONDS, HOUR_SECONDS})))

    def _keys(self, instants: Ints) -> Ints:
        """Equal only for one time of one series."""
        return self._records.series[self._rows] << 33 | instants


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
