"""Values with their starts and ends, and their way into hours and quarter-hours."""

from calendar import isleap
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Self

import numpy as np

from pipeline import limits
from pipeline.errors import InvalidDataError, counted
from pipeline.market.curves import Floats
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    QUARTER_SECONDS,
    Ints,
    Mask,
    on_clock,
)
from pipeline.tables.zones import budapest_minute


@dataclass(frozen=True, slots=True)
class Series:
    """In time order, and without overlaps. Times are seconds since 1970."""

    starts: Ints
    ends: Ints
    values: Floats
    """In MW or EUR/MWh."""
    rows: Ints
    """The place of the record that each comes from, or of the first of them."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Ints | Mask) -> Self:
        return type(self)(*(getattr(self, one.name)[chosen] for one in fields(self)))

    def in_order(self) -> Self:
        return self[np.argsort(self.starts, kind="stable")]

    def mean(self) -> float:
        """Weighted by the periods' lengths."""
        return float(np.average(self.values, weights=self.ends - self.starts))

    def gaps(self) -> str | None:
        """How many there are, how long, and where."""
        lengths = self.starts[1:] - self.ends[:-1]
        if not len(gaps := np.flatnonzero(lengths)):
            return None
        hours, first = lengths.sum() / HOUR_SECONDS, budapest_minute(self.ends[gaps[0]])
        return f"{len(gaps):,}, of {hours:g} hours in all, the first from {first}"


def in_whole_quarters(series: Series, notes: list[str]) -> Series:
    """Finer values are averaged over each quarter-hour. One that lacks any of them is left out."""
    is_whole = (series.starts % QUARTER_SECONDS == 0) & (series.ends % QUARTER_SECONDS == 0)
    if is_whole.all():
        return series
    parts = _cut(series[~is_whole], np.full((~is_whole).sum(), QUARTER_SECONDS))
    starts = parts.starts // QUARTER_SECONDS * QUARTER_SECONDS
    starts, firsts = np.unique(starts, return_index=True)
    shares = (parts.ends - parts.starts) / QUARTER_SECONDS
    means = np.add.reduceat(parts.values * shares, firsts).round(12)
    is_full = np.add.reduceat(parts.ends - parts.starts, firsts) == QUARTER_SECONDS
    if count := int((~is_full).sum()):
        first = budapest_minute(starts[~is_full][0])
        notes.append(
            f"{counted(count, 'quarter-hour')} with a value missing left out, from {first}"
        )
    averaged = Series(starts, starts + QUARTER_SECONDS, means, parts.rows[firsts])
    return _joined([series[is_whole], averaged[is_full]])


def in_periods(series: Series) -> Series:
    """For whole quarter-hours: an hour of the clock stays one, and all else is cut into them."""
    is_hour = (series.ends - series.starts == HOUR_SECONDS) & (series.starts % HOUR_SECONDS == 0)
    return _cut(series, np.where(is_hour, HOUR_SECONDS, QUARTER_SECONDS))


def in_year(series: Series, year: int) -> Series:
    """Periods moved to that year by their UTC date. 29 February is dropped, or repeats the 28th."""
    numbers, firsts = np.unique(series.starts // DAY_SECONDS, return_index=True)
    parts = [series[firsts[:0]]]
    for number, rows in zip(numbers, np.split(np.arange(len(series)), firsts[1:]), strict=False):
        own, day = series[rows], on_clock(number * DAY_SECONDS).date()
        for target in _days_for(day, year):
            shift = (target - day).days * DAY_SECONDS
            parts.append(replace(own, starts=own.starts + shift, ends=own.ends + shift))
    moved = _joined(parts)
    for at in np.flatnonzero(moved.ends[:-1] > moved.starts[1:]):
        raise InvalidDataError(
            f"two of its periods fall on {budapest_minute(moved.starts[at + 1])} when they are "
            f"moved to {year}; give at most one year of them"
        )
    return moved


def _days_for(day: date, year: int) -> list[date]:
    if (day.month, day.day) == (2, 29) and not isleap(year):
        return []
    if (day.month, day.day) == (2, 28) and isleap(year) and not isleap(day.year):
        return [date(year, 2, 28), date(year, 2, 29)]
    return [day.replace(year)]


def _joined(parts: list[Series]) -> Series:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Series))
    return Series(*map(np.concatenate, columns)).in_order()


def _cut(series: Series, grids: Ints) -> Series:
    """Each span is cut wherever a multiple of its grid's seconds lies inside it."""
    first = series.starts // grids
    counts = (series.ends - 1) // grids - first + 1
    if counts.sum() > limits.ROWS:
        raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} periods")
    own = np.repeat(np.arange(len(series)), counts)
    numbers = first[own] + np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
    parts = series[own]
    return replace(
        parts,
        starts=np.maximum(parts.starts, numbers * grids[own]),
        ends=np.minimum(parts.ends, (numbers + 1) * grids[own]),
    )
