"""Which columns hold a table's times, and in which order their dates are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pipeline.errors import quoted
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, START, Inquiry, Origin
from pipeline.tables.headings import phrase, zones_named
from pipeline.tables.table import Table
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    NO_OFFSET,
    Clocks,
    as_date,
    as_time_text,
    both_ends,
    date_patterns,
    dates_of,
    is_time,
    is_time_of_day,
    is_unix_time,
    read_clocks,
)

_ROWS_SAMPLED = 100


@dataclass(frozen=True, slots=True, eq=False)
class TimeColumn:
    at: int
    day: int | None
    """The column of dates, if this one has only times of day, or the periods' numbers."""
    is_numbered: bool
    is_interval: bool
    phrase: str
    """That of its heading."""
    zone_label: str
    """The first of its labels, or of its dates' labels, that names a zone."""
    sample: Clocks
    """Its first times, in whichever order of day and month reads most of them."""

    @property
    def meaning(self) -> str | None:
        """START or END, if its heading says so."""
        is_end = self.phrase in vocabulary.ENDS
        return START if self.phrase in vocabulary.STARTS else END if is_end else None

    @property
    def zone(self) -> str | None:
        """A name by which to tell whether two columns are in one zone. Any offset counts as UTC."""
        if (self.sample.offsets != NO_OFFSET).all():
            return "UTC"
        return next(iter(zones_named(self.zone_label)), None)

    @property
    def has_only_dates(self) -> bool:
        return not self.is_interval and not any(self.sample.seconds % DAY_SECONDS)

    def texts(self, table: Table) -> list[str]:
        """Each row's time with its date. Numbered periods give only the date."""
        return _texts(table, self.at, self.day, self.is_numbered)


@dataclass(frozen=True, slots=True)
class TimeColumns:
    stamp: TimeColumn
    """A time for each row, or an interval such as `a - b`."""
    end: TimeColumn | None
    others: list[TimeColumn]
    """Those that are not read, and may show that the zone is another."""
    pattern: str | None
    """That of the dates, if they need one."""

    @property
    def own(self) -> set[int]:
        """The columns that are read."""
        return _places(filter(None, (self.stamp, self.end)))

    @property
    def used(self) -> set[int]:
        return self.own | _places(self.others)

    def texts(self, table: Table) -> tuple[list[str], list[str]]:
        """Each row's time and its end, which is blank if it has none."""
        texts, end = self.stamp.texts(table), self.end
        if self.stamp.is_interval:
            pairs = list(map(both_ends, texts))
            return [first for first, _ in pairs], [last for _, last in pairs]
        if not end:
            return texts, []
        # Beside one column of dates, an end at midnight is the next day's.
        return texts, table.texts(end.at) if end.day == self.stamp.day else end.texts(table)


def _places(columns: Iterable[TimeColumn]) -> set[int]:
    return {column for one in columns for column in (one.at, one.day) if column is not None}


def find_time_columns(inquiry: Inquiry, table: Table) -> TimeColumns:
    """Raises InvalidDataError if there is none."""
    answers, found = inquiry.answers, _candidates(table, inquiry.answers.time_format)
    named = table.column_named(answers.time) if answers.time else table.fitting(table.layout.time)
    if named is not None:
        days = [column for column in table.columns if is_time(table.first(column))]
        stamp = next((one for one in found if one.at == named), None) or _column(table, named, days)
        origin = Origin.FLAG if answers.time else Origin.LAYOUT
    elif found:
        stamp, origin = _best(inquiry, table, found)
    elif headed := table.headed(vocabulary.TIME_PHRASES):
        stamp, origin = _column(table, headed[-1]), Origin.FILE  # Reading it names the faulty row.
    else:
        raise table.error("no column holds times, such as 2026-01-15 13:00 and not serial numbers")
    others = [one for one in found if one != stamp and origin is not Origin.LAYOUT]
    end = None
    if END not in (answers.stamps, stamp.meaning) and not stamp.is_numbered:
        end = _stated_end(table, stamp, others)
        if not end and named is None and len(others) == 1 and _are_ends(stamp, others[0]):
            end, origin = others[0], Origin.CONVENTION
    own = [stamp, end] if end else [stamp]
    inquiry.settle("Times", table.listed(sorted(_places(own))), origin)
    others = [one for one in others if one != end]
    return TimeColumns(stamp, end, others, _date_pattern(inquiry, table, own))


def _candidates(table: Table, pattern: str | None) -> list[TimeColumn]:
    firsts = {column: table.first(column) for column in sorted({0, *table.header.cells})}
    unix = table.headed(vocabulary.UNIX_PHRASES)
    dated = [
        _column(table, column)
        for column, cell in firsts.items()
        if is_time(cell, pattern) or (column in unix and is_unix_time(cell))
    ]
    days = [one.at for one in dated if one.has_only_dates]
    timed = [one for one in dated if one.at not in days]
    clocks = [column for column, cell in firsts.items() if is_time_of_day(cell)]
    numbered = [] if timed else table.headed(vocabulary.NUMBERED_PERIODS)
    if days and (beside := clocks or [column for column in numbered if firsts[column] is not None]):
        return timed + [_column(table, column, days) for column in beside]
    # In a few rows, times may all be midnights.
    headed_days = table.headed(vocabulary.DAYS)
    return [one for one in dated if one in timed or one.at not in headed_days] or dated


def _column(table: Table, at: int, days: Sequence[int] = ()) -> TimeColumn:
    """With the nearest of these columns of dates to its left, if it has no dates of its own."""
    first, day = table.first(at), None
    if days and not (is_time(first) or is_unix_time(first)):
        days = [day for day in table.headed(vocabulary.TIME_PHRASES) if day in days] or days
        day = max((day for day in days if day < at), default=days[0])
    is_numbered = day is not None and not is_time_of_day(first)
    head = table.only(islice((at in row.cells for row in table.records), _ROWS_SAMPLED))
    texts = [both_ends(text)[0] for text in _texts(head, at, day, is_numbered)]
    readings = (read_clocks(texts, one) for one in (*date_patterns("".join(texts[:1])), None))
    clocks = max(readings, key=lambda one: one.is_read.sum())
    labels = (label for column in (at, day) if column is not None for label in table.labels(column))
    return TimeColumn(
        at,
        day,
        is_numbered,
        is_interval=bool(both_ends(as_time_text(first))[1]),
        phrase=phrase(table.heading(at)),
        zone_label=next(filter(zones_named, labels), ""),
        sample=clocks[clocks.is_read] if clocks.is_read.any() else clocks,
    )


def _texts(table: Table, at: int, day: int | None, is_numbered: bool) -> list[str]:
    if day is None:
        return table.texts(at)
    dates = [date.rstrip(" T") for date in dates_of(table.texts(day))]
    if is_numbered:
        return dates
    pairs = zip(dates, table.texts(at), strict=True)
    return [time and f"{date} {' - '.join(filter(None, both_ends(time)))}" for date, time in pairs]


def _best(inquiry: Inquiry, table: Table, found: list[TimeColumn]) -> tuple[TimeColumn, Origin]:
    """A known heading comes first, then one of starts, and then a stated zone, UTC above all."""

    def rank(one: TimeColumn) -> tuple[bool, ...]:
        is_known = one.phrase in vocabulary.TIME_PHRASES or bool(one.zone and not one.phrase)
        is_start = one.is_interval or one.meaning == START
        return is_known, is_start, one.meaning != END, bool(one.zone), one.zone == "UTC"

    first = max(found, key=rank)
    # Those in another zone are checked against the first when it is read.
    alike = [one for one in found if (rank(one), one.zone) == (rank(first), first.zone)]
    if len(alike) > 1 and any(one.texts(table) != first.texts(table) for one in alike):
        for start, end in (found, found[::-1]) if len(found) == 2 else ():
            if _are_ends(start, end):
                return start, Origin.CONVENTION
        columns = [one.at for one in alike]
        cause = table.error(f"the columns {table.listed(columns)} could each hold the times")
        inquiry.ask(cause, "time", map(table.name_of, columns))
    return first, Origin.CONVENTION if len(found) == 1 else Origin.FILE


def _stated_end(table: Table, start: TimeColumn, others: list[TimeColumn]) -> TimeColumn | None:
    """Ends in another zone go only with a column that is headed as their starts."""
    ends = [one for one in others if one.meaning == END]
    alike = [one for one in ends if one.zone == start.zone]
    if len(ends := alike or (ends if start.meaning == START else [])) > 1:
        columns = table.listed(one.at for one in ends)
        raise table.error(f"the columns {columns} could each hold the ends; keep one")
    return next(iter(ends), None)


def _are_ends(start: TimeColumn, end: TimeColumn) -> bool:
    """Whether the second is in the same zone, and later, by whole minutes up to the next row.

    A clock change or a midnight may set a few of its rows back.
    """
    one, other = start.sample.seconds, end.sample.seconds
    if start.zone != end.zone or len(one) != len(other):
        return False
    steps, later = np.diff(np.unique(one)), np.median(other - one)
    return bool(0 < later <= (np.median(steps) if len(steps) else DAY_SECONDS) and not later % 60)


def _date_pattern(inquiry: Inquiry, table: Table, columns: list[TimeColumn]) -> str | None:
    if pattern := inquiry.first_of("Dates", inquiry.answers.time_format):
        return pattern
    first = as_time_text(table.first(columns[0].at if columns[0].day is None else columns[0].day))
    if not (patterns := date_patterns(first)):
        inquiry.settle("Dates", f"as in {quoted(dates_of([first])[0].strip(' T,'))}", Origin.FILE)
        return None
    if len(patterns) > 1 and not table.layout.day_first:
        dates = dict.fromkeys(date for one in columns for date in dates_of(one.texts(table)))
        read = {one: tuple(as_date(date, one) for date in dates) for one in patterns}
        fewest = min(days.count(None) for days in read.values())
        best = {days: one for one, days in reversed(read.items()) if days.count(None) == fewest}
        if len(patterns := [one for one in patterns if one in best.values()]) > 1:
            cause = f"{quoted(first)} reads {'two' if len(patterns) == 2 else 'three'} ways"
            remedy = "write its year first, with four digits"
            inquiry.ask(table.error(f"{cause}; {remedy}", columns[0].at), "time_format", patterns)
    origin = Origin.LAYOUT if table.layout.day_first else Origin.CONVENTION
    inquiry.settle("Dates", patterns[0], origin)
    return patterns[0]
