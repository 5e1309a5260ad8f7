"""Finds a table's columns of times, and gives each row its delivery period."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.series.timestamps import (
    HOUR_SECONDS,
    PERIOD_SECONDS,
    QUARTER_SECONDS,
    Moment,
    as_moment,
    as_span,
    is_time,
    offsets,
    seconds_until,
    smallest_gap,
    zone_named,
)
from pipeline.formats.tables import vocabulary
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import Cell, words
from pipeline.market.auctions import BUDAPEST, day_of, instant
from pipeline.market.periods import Period, period_between, periods_of_day


@dataclass(frozen=True, slots=True)
class TimeColumns:
    start: int
    """Holds starts, or intervals such as `a - b`."""
    end: int | None = None
    day_first: bool = False
    """Whether the format says that `01/02/2026` is in February."""


class Fault(NamedTuple):
    """Why a row has no period. The day is None if its time cannot be read at all."""

    day: date | None
    error: InvalidDataError


@dataclass(slots=True)
class _Span:
    index: int
    start: Moment
    end: Moment | None
    timestamp: int = 0


def find_time_columns(header: Row, record: Row) -> TimeColumns:
    """From a header and one row with times. Raises InvalidDataError if there is a choice."""
    names = {c: words(header.cells.get(c)) for c, cell in record.cells.items() if is_time(cell)}
    ends = [c for c, name in names.items() if vocabulary.END & set(name.split())]
    marked = [c for c, name in names.items() if vocabulary.START & set(name.split())]
    ends = [column for column in ends if column not in marked]
    others = [column for column in names if column not in ends]
    starts = marked or [c for c in others if names[c] not in vocabulary.DAY_HEADINGS] or others
    if len(starts) != 1 or len(ends) > 1:
        found = listed([quoted(header.cells.get(column, "")) for column in names])
        raise InvalidDataError(
            f"the columns of times are {found}; expected one of starts, and at most one of ends"
        )
    return TimeColumns(starts[0], ends[0] if ends else None)


def read_periods(
    sheet: Sheet, header: Row, rows: Sequence[Row], columns: TimeColumns
) -> list[Period | Fault]:
    """Each row's period. The rows are those of one series, in the order of the file.

    A time without an offset is in its heading's zone, or else Budapest's, where a repeated hour
    goes by the order of the rows. Without ends, a day's periods are as long as its smallest gap.
    """
    return _Reader(sheet, header, rows, columns).read()


class _Reader:
    def __init__(self, sheet: Sheet, header: Row, rows: Sequence[Row], columns: TimeColumns):
        self._sheet, self._header, self._rows, self._columns = sheet, header, rows, columns
        self._results: dict[int, Period | Fault] = {}
        self._zone: tzinfo = BUDAPEST
        self._end_zone: tzinfo = BUDAPEST

    def read(self) -> list[Period | Fault]:
        spans = self._spans()
        if any(s.start.offset is None or (s.end and s.end.offset is None) for s in spans):
            self._zone, self._end_zone = column_zones(self._sheet, self._header, self._columns)
        days = self._by_day(spans)
        lengths = _lengths(days) if any(span.end is None for span in spans) else {}
        for day, its_spans in days.items():
            midnight = round(instant(day).timestamp())
            for span in its_spans:
                try:
                    seconds = self._length(span, lengths.get(day, 0))
                    self._results[span.index] = _period(day, midnight, span.timestamp, seconds)
                except InvalidDataError as error:
                    self._refuse(span, day, error)
        return [self._results[index] for index in range(len(self._rows))]

    def _spans(self) -> list[_Span]:
        sheet, columns, spans = self._sheet, self._columns, []
        read_start = partial(as_span, day_first=columns.day_first)
        read_end = partial(as_moment, day_first=columns.day_first)
        for index, row in enumerate(self._rows):
            start = None
            try:
                start, end = sheet.required(row, columns.start, read_start, "time")
                if columns.end is not None:
                    end = sheet.required(row, columns.end, read_end, "end")
                spans.append(_Span(index, start, end))
            except InvalidDataError as error:
                self._results[index] = Fault(self._day(start) if start else None, error)
        return spans

    def _day(self, start: Moment) -> date:
        zone = (
            column_zones(self._sheet, self._header, self._columns)[0]
            if start.offset is None
            else UTC
        )
        return _day_in_hour((start.clock - offsets(start, zone)[0]) // 3600)

    def _by_day(self, spans: list[_Span]) -> dict[date, list[_Span]]:
        """Sets each row's timestamp, and refuses the rows whose start is not one instant."""
        days: dict[date, list[_Span]] = defaultdict(list)
        repeated: dict[Moment, list[_Span]] = defaultdict(list)
        for span in spans:
            earlier, later = offsets(span.start, self._zone)
            span.timestamp = span.start.clock - earlier
            if earlier == later:
                days[_day_in_hour(span.timestamp // 3600)].append(span)
            elif earlier > later:
                repeated[span.start].append(span)
            else:
                self._refuse(span, span.start.day, f"the clock change skips {span.start}")
        directions = {start.day: _direction(days.get(start.day, []), spans) for start in repeated}
        for start, same_time in repeated.items():
            if len(same_time) == 2 and (direction := directions[start.day]):
                same_time[1 if direction > 0 else 0].timestamp += HOUR_SECONDS
                days[start.day].extend(same_time)
                continue
            for span in same_time:
                problem = (
                    f"{start} comes twice on the clock, and says neither (CET) nor (CEST); "
                    "give both rows in order, or add the offset"
                )
                self._refuse(span, start.day, problem)
        return days

    def _length(self, span: _Span, by_gaps: int | str) -> int:
        if span.end is not None:
            return seconds_until(span.end, span.start, span.timestamp, (self._zone, self._end_zone))
        if isinstance(by_gaps, str):
            raise InvalidDataError(by_gaps)
        return by_gaps

    def _refuse(self, span: _Span, day: date, problem: object) -> None:
        error = self._sheet.error(self._rows[span.index], self._columns.start, problem)
        self._results[span.index] = Fault(day, error)


def column_zones(sheet: Sheet, header: Row, columns: TimeColumns) -> tuple[tzinfo, tzinfo]:
    """Of the starts and of the ends: from headings, a row of units, titles or a column of zones."""
    below = next((row for row in sheet.rows if row.number > header.number), header)

    def named(column: int | None) -> tzinfo | None:
        unit: Cell = below.cells.get(column, "") if column is not None else ""
        in_unit = None if is_time(unit) else sheet.optional(below, column, zone_named)
        return sheet.optional(header, column, zone_named) or in_unit

    start, end = named(columns.start), named(columns.end)
    if zone := start or end:
        return zone, end or zone
    labelled = [
        c for c, heading in header.cells.items() if words(heading) in vocabulary.TIME_ZONE_HEADINGS
    ]
    for row in sheet.rows:
        for column in row.cells if row.number < header.number else labelled:
            if sheet.optional(row, column, zone_named) not in (None, BUDAPEST):
                problem = "if the times are in this zone, name it in their heading"
                raise sheet.error(row, column, f"{quoted(row.cells[column])}: {problem}")
    return BUDAPEST, BUDAPEST


def _direction(day: list[_Span], everything: list[_Span]) -> int:
    """1 if the rows run oldest first, -1 if newest first, and 0 if they are in no order."""
    for spans in (day, [everything[0], everything[-1]]):
        steps = {
            b.timestamp > a.timestamp for a, b in pairwise(spans) if a.timestamp != b.timestamp
        }
        if steps:
            return 0 if len(steps) > 1 else 1 if steps.pop() else -1
    return 1


def _lengths(days: dict[date, list[_Span]]) -> dict[date, int | str]:
    """Each day's length of period in seconds, or why it is unclear.

    A table may go from hours to quarter-hours, as the DAM did, but not back.
    """
    gaps = {day: smallest_gap(span.timestamp for span in days[day]) for day in sorted(days)}
    known: set[int | None] = {gap for gap in gaps.values() if gap in PERIOD_SECONDS}
    if not known:
        known = {smallest_gap(span.timestamp for spans in days.values() for span in spans)}
    lengths: dict[date, int | str] = {}
    has_had_quarters = False
    for day, own in gaps.items():
        gap = own
        if (own is None or own > HOUR_SECONDS) and (has_had_quarters or len(known) == 1):
            gap = QUARTER_SECONDS if has_had_quarters else next(iter(known))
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


def _period(day: date, midnight: int, start: int, seconds: int) -> Period:
    if seconds in PERIOD_SECONDS and (start - midnight) % seconds == 0:
        return periods_of_day(day, seconds // 60)[(start - midnight) // seconds]
    return period_between(*(datetime.fromtimestamp(t, BUDAPEST) for t in (start, start + seconds)))


@lru_cache(maxsize=64)
def _day_in_hour(hour: int) -> date:
    return day_of(datetime.fromtimestamp(hour * 3600, UTC))
