"""Gives the rows of an order file their start and end.

Unlike a series of prices, a row may be of any length, and the points of a curve share a time.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.formats.series.time_columns import TimeColumns, column_zones
from pipeline.formats.series.timestamps import (
    HOUR_SECONDS,
    PERIOD_SECONDS,
    QUARTER_SECONDS,
    Moment,
    as_moment,
    as_span,
    offsets,
    seconds_until,
    smallest_gap,
)
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.market.auctions import DAY, day_of, instant

Span = tuple[datetime, datetime]


class TimedRow(NamedTuple):
    row: Row
    order: Hashable
    """The same for the rows of one order."""
    price: float | None


@dataclass(slots=True)
class _Reading:
    source: TimedRow
    start: Moment
    end: Moment | None
    timestamp: int = 0
    is_repeated: bool = False


def delivery_spans(
    sheet: Sheet, header: Row, rows: Sequence[TimedRow], columns: TimeColumns, notes: list[str]
) -> dict[int, Span]:
    """In UTC, by the number of the row. Raises InvalidDataError with the place."""
    readings = []
    for timed in rows:
        start, end = sheet.required(timed.row, columns.start, as_span, "time")
        end = sheet.optional(timed.row, columns.end, as_moment) or end
        readings.append(_Reading(timed, start, end))
    is_naive = any(r.start.offset is None or (r.end and r.end.offset is None) for r in readings)
    zones = column_zones(sheet, header, columns) if is_naive else (UTC, UTC)

    by_order: dict[Hashable, list[_Reading]] = defaultdict(list)
    for one in readings:
        earlier, later = offsets(one.start, zones[0])
        if earlier < later:
            raise sheet.error(one.source.row, columns.start, f"the clock change skips {one.start}")
        one.timestamp, one.is_repeated = one.start.clock - earlier, earlier > later
        by_order[one.source.order].append(one)
    if unpaired := sum(_place_repeated(sheet, order) for order in by_order.values()):
        notes.append(
            f"a time in a repeated hour is given only once, and is taken only once ({unpaired:,} "
            "in all); add its offset, or a second row"
        )

    usual = _usual_length(sheet, readings, notes)
    spans = {}
    for one in readings:
        seconds = seconds_until(one.end, one.start, one.timestamp, zones) if one.end else usual
        if seconds <= 0:
            raise sheet.error(one.source.row, columns.end, "the end is not after the start")
        spans[one.source.row.number] = (
            datetime.fromtimestamp(one.timestamp, UTC),
            datetime.fromtimestamp(one.timestamp + seconds, UTC),
        )
    if sum(1 + (end - start).days for start, end in spans.values()) > limits.ROWS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.ROWS:,} rows, counting a row once for each "
            "day that it lasts; check the years in the ends"
        )
    return spans


def by_day(start: datetime, end: datetime) -> list[Span]:
    """Split at Budapest's midnights."""
    parts = []
    while (midnight := instant(day_of(start) + DAY)) < end:
        parts.append((start, midnight))
        start = midnight
    return [*parts, (start, end)]


def _place_repeated(sheet: Sheet, order: list[_Reading]) -> int:
    """Decide which of one order's rows are for the second half of a repeated hour, and move them.

    Returns how many of the repeated times have only one row.
    """
    if not any(one.is_repeated for one in order):
        return 0
    rows_at = Counter((one.start, one.is_repeated) for one in order)
    is_curve = any(count > 1 + is_repeated for (_, is_repeated), count in rows_at.items())
    if all(a.timestamp > b.timestamp for a, b in pairwise(_unambiguous(order))):
        order = order[::-1] if order[0].timestamp - order[-1].timestamp >= HOUR_SECONDS else order
    same_time: dict[tuple[Moment, float | None], list[_Reading]] = defaultdict(list)
    for one in order:
        if one.is_repeated:
            same_time[one.start, one.source.price if is_curve else None].append(one)
    latest: dict[date, int] = {}
    for (start, _), (first, *others) in same_time.items():
        if len(others) > 1 or (is_curve and not others):
            problem = (
                f"{start} comes twice on the clock, and it is not clear which rows are for which; "
                "add the offset, +02:00 or +01:00"
            )
            raise sheet.error(first.source.row, None, problem)
        if others:
            others[0].timestamp += HOUR_SECONDS
        elif start.clock < latest.get(start.day, 0):
            first.timestamp += HOUR_SECONDS
        latest[start.day] = max(start.clock, latest.get(start.day, 0))
    return sum(len(rows) == 1 for rows in same_time.values())


def _unambiguous(order: list[_Reading]) -> Iterable[_Reading]:
    """One row for each time that is not repeated."""
    return {one.timestamp: one for one in order if not one.is_repeated}.values()


def _usual_length(sheet: Sheet, readings: list[_Reading], notes: list[str]) -> int:
    """In seconds, for the rows without an end; 0 if there are none."""
    open_ended = [one for one in readings if one.end is None]
    if not open_ended:
        return 0
    gap = smallest_gap(one.timestamp for one in readings)
    if gap is None or gap not in PERIOD_SECONDS:
        problem = "one time does not show how long it lasts"
        if gap:
            problem = f"the times are at least {gap / 60:g} minutes apart, and not 15 or 60"
        raise sheet.error(open_ended[0].source.row, None, f"{problem}; add a delivery_end")
    days = defaultdict(list)
    for one in open_ended if gap == QUARTER_SECONDS else ():
        days[one.source.order, one.start.day].append(one.timestamp)
    if hourly := sum(len(day) for day in days.values() if smallest_gap(day) == HOUR_SECONDS):
        notes.append(
            f"{hourly:,} rows are an hour apart, but last 15 minutes like the others; "
            "add a delivery_end if they are hours"
        )
    return gap
