"""Gives each row of a table of times its start and its end."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property, lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pipeline import limits
from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.lengths import divides_hour, lengths_of_orders, lengths_of_prices
from pipeline.formats.series.table import Content, TimeTable
from pipeline.formats.series.time_columns import (
    END,
    START,
    TimeColumns,
    rival_columns,
    title_on_ends,
    zone_shown,
)
from pipeline.formats.series.timestamps import (
    HOUR_SECONDS,
    PERIOD_SECONDS,
    QUARTER_SECONDS,
    Moment,
    as_zone,
    offsets,
    smallest_gap,
)
from pipeline.formats.series.zones import refuse_other_zones, zone_of
from pipeline.market import auctions
from pipeline.market.auctions import BUDAPEST, day_of
from pipeline.tables.sheets import Row

_DAY_SECONDS = 86_400
_MIDNIGHT = re.compile(r"(?<![\d:+-])(?:0?0:00|12:00(?::00)? AM)")
_END_OF_DAY = re.compile(r"(?<![\d:])24:00")


class Span(NamedTuple):
    """In seconds since 1970."""

    start: int
    end: int
    has_own_end: bool = True


class Fault(NamedTuple):
    """Why a row has no span. The day is None if its time cannot be read at all."""

    day: date | None
    error: InvalidDataError


class Entry(NamedTuple):
    row: Row
    series: Hashable = None
    """The same for the rows of one order."""
    price: float | None = None
    """What tells the points of a curve apart."""


@dataclass(slots=True)
class _Stamp:
    index: int
    entry: Entry
    time: Moment
    end: Moment | None
    instant: int = 0
    is_repeated: bool = False


class SpanReader:
    """A time without an offset is in the zone that the table shows for it, or else in Budapest's.

    In a repeated hour, the order of the rows tells which is which. Without ends, each day's
    periods are as long as its smallest gap.
    """

    def __init__(self, table: TimeTable, columns: TimeColumns, content: Content) -> None:
        self._table, self._columns, self._content = table, columns, content
        self.notes: list[str] = []
        self.marks_ends = False
        self._results: dict[int, Span | Fault] = {}

    def read(self, entries: Sequence[Entry]) -> list[Span | Fault]:
        """In the order of the entries, which is that of the file. Raises an OpenQuestion."""
        self._results = {}
        stamps = self._stamps(entries)
        if self._content is Content.PROFILE and self._table.series_column is not None:
            self._require_one_series(stamps)
        all_series: dict[Hashable, list[_Stamp]] = defaultdict(list)
        for stamp in stamps:
            all_series[stamp.entry.series].append(stamp)
        is_open = self._table.strict and bool(stamps) and not any(stamp.end for stamp in stamps)
        is_within_hours = is_open and self._is_within_hours(stamps)
        if is_open and not is_within_hours:
            for series in all_series.values():
                _mend_last_midnights(series)
            self.marks_ends = self._marks_ends(stamps)
        if lone := sum(map(self._place, all_series.values())):
            self.notes.append(
                f"a time in a repeated hour is given only once, and is taken only once ({lone:,} "
                "in all); add its offset, or a second row"
            )
        placed = [stamp for stamp in stamps if stamp.index not in self._results]
        for witness in self._columns.witnesses:
            self._require_agreement(placed, witness)
        days: dict[date, list[_Stamp]] = defaultdict(list)
        lag = self.marks_ends + (_lag_of_days(placed) if is_open else 0)
        for stamp in placed if self._content is Content.PRICES else stamps:
            stamp.instant -= stamp.time.clock % HOUR_SECONDS * is_within_hours
            days[day_at(stamp.instant - lag)].append(stamp)
        lengths = self._lengths(days) if any(stamp.end is None for stamp in stamps) else {}
        for day, of_day in days.items():
            for stamp in of_day:
                self._finish(stamp, lengths.get(day, 0))
        return [self._results[index] for index in range(len(entries))]

    @cached_property
    def zones(self) -> tuple[tzinfo, tzinfo]:
        """Of the stamps and of the ends. It is asked for only where a time has no offset."""
        table, columns = self._table, self._columns
        start, end, day = (
            None if column is None else zone_of(table, column)
            for column in (columns.stamp, columns.end, columns.day)
        )
        stated = start or end or day or zone_shown(table, columns)
        refuse_other_zones(table, columns.stamp, stated)
        return as_zone(stated or BUDAPEST.key), as_zone(end or stated or BUDAPEST.key)

    @property
    def has_own_offsets(self) -> bool:
        return "zones" not in vars(self)

    def _offsets(self, moment: Moment, which: int = 0) -> tuple[int, int]:
        if moment.offset is not None:
            return moment.offset, moment.offset
        return offsets(moment, self.zones[which])

    def _in_order(self, start: Moment, end: Moment) -> bool:
        return end.clock - self._offsets(end, 1)[1] > start.clock - self._offsets(start)[0]

    def _stamps(self, entries: Sequence[Entry]) -> list[_Stamp]:
        table, columns, stamps = self._table, self._columns, []
        needs_end = self._content is Content.PRICES and columns.end is not None
        for index, entry in enumerate(entries):
            try:
                time, end = columns.read(table, entry.row, self._in_order)
                if needs_end and end is None:
                    raise table.sheet.error(entry.row, columns.end, "the end is blank")
            except InvalidDataError as error:
                self._results[index] = Fault(self._day_of_start(entry.row), error)
                continue
            if table.answers.zone:
                time, end = Moment(time.clock, None), end and Moment(end.clock, None)
            stamps.append(_Stamp(index, entry, time, end))
        return stamps

    def _require_one_series(self, stamps: list[_Stamp]) -> None:
        """Raises an OpenQuestion if rows that name different series share a time."""
        table = self._table
        names = [table.series_of(stamp.entry.row) for stamp in stamps]
        first: dict[Hashable, str] = {}
        for stamp, name in zip(stamps, names, strict=True):
            if first.setdefault((stamp.entry.series, stamp.time), name) != name:
                found = listed([quoted(one) for one in dict.fromkeys(names)])
                error = table.error(f"its rows are of several series: {found}", table.series_column)
                raise OpenQuestion.of(error, "column", filter(None, names))

    def _day_of_start(self, row: Row) -> date | None:
        try:
            start, _ = replace(self._columns, end=None).read(self._table, row)
        except InvalidDataError:
            return None
        return day_at(start.clock - self._offsets(start)[0])

    def _is_within_hours(self, stamps: list[_Stamp]) -> bool:
        """Whether they are hourly, and all at one minute inside their hour."""
        clocks = [stamp.time.clock for stamp in stamps]
        minutes = {clock % HOUR_SECONDS for clock in clocks}
        is_hourly = len(minutes) == 1 and smallest_gap(clocks) == HOUR_SECONDS
        return is_hourly and minutes != {0} and self._content is not Content.BIDS

    def _marks_ends(self, stamps: list[_Stamp]) -> bool:
        """Starts are the default. Raises an OpenQuestion if something speaks against it."""
        table, columns = self._table, self._columns
        if columns.stamps:
            return columns.stamps == END
        if remark := title_on_ends(table):
            problem = f"{quoted(remark.text)}: if the times are ends, say so in their heading"
            error = table.sheet.error(remark.row, remark.column, problem)
            raise OpenQuestion.of(error, "stamps", (END, START))
        clocks = sorted({stamp.time.clock for stamp in stamps})
        runs_to_midnight = not clocks[-1] % _DAY_SECONDS and self._begins_as_ends(stamps, clocks)
        if any(stamp.time.offset is not None for stamp in stamps):
            if runs_to_midnight and stamps[0].time.offset:
                self.notes.append(
                    "the times are taken as starts, though they run up to a midnight as ends "
                    "would; if they are ends, use hupx convert with --stamps end"
                )
            return False
        is_local = table.answers.zone or isinstance(self.zones[0], ZoneInfo)
        cells = (str(stamp.entry.row.cells[columns.stamp]) for stamp in stamps)
        if (is_local and runs_to_midnight) or any(_END_OF_DAY.search(cell) for cell in cells):
            problem = (
                f"the times run from {Moment(clocks[0], None)} to {Moment(clocks[-1], None)}, as "
                "ends of periods would, and no heading says whether they are starts or ends"
            )
            raise OpenQuestion.of(table.error(problem, columns.stamp), "stamps", (END, START))
        return False

    def _begins_as_ends(self, stamps: list[_Stamp], clocks: list[int]) -> bool:
        """Whether the first time is one of its day's periods after midnight."""
        since = clocks[0] % _DAY_SECONDS
        midnight = clocks[0] - since
        period = smallest_gap(clock for clock in clocks if clock <= midnight + _DAY_SECONDS)
        if period and since == period + HOUR_SECONDS:  # London's clock skips 01:00.
            earlier, later = self._offsets(Moment(midnight + period, stamps[0].time.offset))
            return earlier < later
        return since == period

    def _place(self, series: list[_Stamp]) -> int:
        """Set each one's instant. Gives how many repeated times have only one row."""
        counts = Counter(stamp.time for stamp in series if stamp.time.offset is None)
        # Some exports end the first repeated hour at 03:00, as if the clock had not gone back.
        late = {
            t.day for t, n in counts.items() if self.marks_ends and n == 2 and self._ends_fold(t)
        }
        placed, repeated = list[_Stamp](), list[_Stamp]()
        for stamp in series:
            time = stamp.time
            earlier, later = self._offsets(time)
            if self.marks_ends and (earlier < later or time.day in late):
                earlier, later = self._offsets(Moment(time.clock - 1, time.offset))
            stamp.instant, stamp.is_repeated = time.clock - earlier, earlier > later
            if earlier < later:
                self._refuse(stamp, time.day, f"the clock change skips {time}")
            else:
                (repeated if stamp.is_repeated else placed).append(stamp)
        if not repeated:
            return 0
        counts.update(stamp.time for stamp in series if stamp.time.offset is not None)
        is_curve = self._content is Content.BIDS and any(
            counts[stamp.time] > 1 + stamp.is_repeated for stamp in series
        )
        lone = 0
        for day, of_day in groupby(sorted(repeated, key=_day_shown), _day_shown):
            lone += self._place_repeated(list(of_day), _direction(placed, series, day), is_curve)
        return lone

    def _ends_fold(self, time: Moment) -> bool:
        earlier, later = self._offsets(Moment(time.clock - 1, time.offset))
        return earlier > later and len(set(self._offsets(time))) == 1

    def _place_repeated(self, stamps: list[_Stamp], direction: int, is_curve: bool) -> int:
        """Move those of one repeated hour that are for its second half."""
        same_time: dict[tuple[Moment, float | None], list[_Stamp]] = defaultdict(list)
        for stamp in reversed(stamps) if direction < 0 else stamps:
            same_time[stamp.time, stamp.entry.price if is_curve else None].append(stamp)
        is_prices, latest = self._content is Content.PRICES, 0
        for (time, _), rows in same_time.items():
            if len(rows) == 2 and (direction or not is_prices):
                rows[1].instant += HOUR_SECONDS
            elif len(rows) == 1 and not (is_prices or is_curve):
                rows[0].instant += HOUR_SECONDS * (time.clock < latest)
            else:
                problem = (
                    "says neither (CET) nor (CEST); give both rows in order, or add the offset"
                    if is_prices
                    else "it is not clear which rows are for which; add the offset, "
                    "+02:00 or +01:00"
                )
                for stamp in rows:
                    self._refuse(stamp, time.day, f"{time} comes twice on the clock, and {problem}")
            latest = max(time.clock, latest)
        return 0 if is_prices else sum(len(rows) == 1 for rows in same_time.values())

    def _require_agreement(self, stamps: list[_Stamp], witness: TimeColumns) -> None:
        table = self._table
        zone = as_zone(zone_of(table, witness.stamp) or BUDAPEST.key)
        for stamp in stamps:
            if witness.stamp in stamp.entry.row.cells:
                other, _ = witness.read(table, stamp.entry.row)
                instant = stamp.instant
                if stamp.end and witness.stamps == END:
                    instant += self._seconds_until(stamp, stamp.end)
                if other.clock - instant not in offsets(other, zone):
                    where = table.sheet.place(stamp.entry.row)
                    rivals = [self._columns.stamp, witness.stamp]
                    raise rival_columns(table, rivals, f"give different times in {where}")

    def _lengths(self, days: Mapping[date, list[_Stamp]]) -> Mapping[date, int | str]:
        """Each day's length of period in seconds, or why it is unclear."""
        instants = {day: sorted({s.instant for s in days[day]}) for day in sorted(days)}
        if self._content is Content.PRICES:
            return lengths_of_prices(instants)
        lengths = lengths_of_orders(instants, self._content)
        by_series: dict[Hashable, list[int]] = defaultdict(list)
        for day, stamps in days.items():
            for stamp in stamps if lengths[day] == QUARTER_SECONDS else ():
                by_series[stamp.entry.series, day] += [stamp.instant] * (stamp.end is None)
        if hourly := sum(len(v) for v in by_series.values() if smallest_gap(v) == HOUR_SECONDS):
            self.notes.append(
                f"{hourly:,} rows are an hour apart, but last 15 minutes like the others; "
                "add a delivery_end if they are hours"
            )
        return lengths

    def _finish(self, stamp: _Stamp, length: int | str) -> None:
        seconds = length if stamp.end is None else self._seconds_until(stamp, stamp.end)
        if isinstance(seconds, str) or seconds <= 0:
            problem = seconds if isinstance(seconds, str) else "the end is not after the start"
            self._refuse(stamp, day_at(stamp.instant - self.marks_ends), problem)
        else:
            start = stamp.instant - seconds * self.marks_ends
            span = Span(start, start + seconds, stamp.end is not None)
            self._results.setdefault(stamp.index, span)

    def _seconds_until(self, stamp: _Stamp, end: Moment) -> int:
        if end.offset is not None:
            return end.clock - end.offset - stamp.instant
        earlier, later = self._offsets(end, 1)
        if stamp.time.offset is None and self.zones[0] == self.zones[1]:
            # Some exports add the length to the start as if the clock never changed. Where that
            # gives a time that does not exist, SMARD also gives the day before.
            on_clock = end.clock - stamp.time.clock
            skipped, after = self._offsets(Moment(end.clock + _DAY_SECONDS, None), 1)
            on_clock += _DAY_SECONDS * (self._table.strict and skipped < after)
            if on_clock in PERIOD_SECONDS or (self._table.strict and divides_hour(on_clock)):
                return on_clock
        seconds = end.clock - earlier - stamp.instant
        return seconds + HOUR_SECONDS if earlier > later and seconds <= 0 else seconds

    def _refuse(self, stamp: _Stamp, day: date, problem: str) -> None:
        error = self._table.sheet.error(stamp.entry.row, self._columns.stamp, problem)
        self._results.setdefault(stamp.index, Fault(day, error))


def all_spans(results: Iterable[Span | Fault]) -> list[Span]:
    """Raises the first fault."""
    spans = []
    for result in results:
        if isinstance(result, Fault):
            raise result.error
        spans.append(result)
    if sum(1 + (end - start) // _DAY_SECONDS for start, end, _ in spans) > limits.ROWS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.ROWS:,} rows, counting a row once for each "
            "day that it lasts; check the years in the ends"
        )
    return spans


def day_at(instant: int) -> date:
    """The delivery day."""
    return _day_in_hour(instant // HOUR_SECONDS)


@lru_cache(maxsize=64)
def _day_in_hour(hour: int) -> date:
    return day_of(datetime.fromtimestamp(hour * HOUR_SECONDS, UTC))


def _day_shown(stamp: _Stamp) -> date:
    return stamp.time.day


def _mend_last_midnights(series: list[_Stamp]) -> None:
    """Meters end a day's rows with 00:00 of that same date, where they mean 24:00."""
    counts = Counter(stamp.time for stamp in series)
    for before, stamp in pairwise(series):
        time, since = stamp.time, before.time.clock - stamp.time.clock
        is_midnight = time.offset is None and not time.clock % _DAY_SECONDS and counts[time] == 1
        if is_midnight and _DAY_SECONDS - HOUR_SECONDS <= since < _DAY_SECONDS:
            stamp.time = Moment(time.clock + _DAY_SECONDS, None)


def _lag_of_days(stamps: list[_Stamp]) -> int:
    """Seconds after Budapest's midnight, for a table whose hours get finer at its own midnight."""
    by_instant = {stamp.instant: stamp for stamp in stamps}
    gap_before = 0
    for one, other in pairwise(sorted(by_instant)):
        if other - one < HOUR_SECONDS:
            is_change = gap_before == HOUR_SECONDS and _shows_midnight(by_instant[one])
            return one - round(auctions.instant(day_at(one)).timestamp()) if is_change else 0
        gap_before = other - one
    return 0


def _shows_midnight(stamp: _Stamp) -> bool:
    """In its own column, or in one beside it that is in another zone."""
    texts = (cell for cell in stamp.entry.row.cells.values() if isinstance(cell, str))
    return not stamp.time.clock % _DAY_SECONDS or any(map(_MIDNIGHT.search, texts))


def _direction(placed: list[_Stamp], series: list[_Stamp], day: date) -> int:
    """1 if the rows run oldest first, -1 if newest first, and 0 if they are in no order."""
    of_day = [stamp.instant for stamp in placed if day_at(stamp.instant) == day]
    ends = [series[0].instant, series[-1].instant]
    # The clock going back is no sign that the rows do.
    for instants in (of_day, ends if abs(ends[0] - ends[1]) >= HOUR_SECONDS else []):
        if steps := {b > a for a, b in pairwise(dict.fromkeys(instants))}:
            return 0 if len(steps) > 1 else 1 if steps.pop() else -1
    return 1
