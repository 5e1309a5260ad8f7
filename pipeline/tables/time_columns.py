"""Which columns hold a table's times, and in which order their dates are written."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pipeline.errors import quoted
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, START, Origin
from pipeline.tables.headings import phrase, zones_named
from pipeline.tables.inquiry import Inquiry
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


@dataclass(frozen=True, slots=True)
class TimeColumn:
    at: int
    day: int | None = None
    """The column of dates, if this one has only times of day, or the periods' numbers."""
    is_numbered: bool = False

    def texts(self, table: Table) -> list[str]:
        """Each row's time with its date. Numbered periods give only the date."""
        if self.day is None:
            return table.texts(self.at)
        dates = [date.rstrip(" T") for date in dates_of(table.texts(self.day))]
        if self.is_numbered:
            return dates
        pairs = zip(dates, table.texts(self.at), strict=True)
        return [
            time and f"{date} {' - '.join(filter(None, both_ends(time)))}" for date, time in pairs
        ]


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


def _places(columns: Iterable[TimeColumn]) -> set[int]:
    return {column for one in columns for column in (one.at, one.day) if column is not None}


def find_time_columns(inquiry: Inquiry, table: Table) -> TimeColumns:
    """Raises InvalidDataError if there is none."""
    answers, found = inquiry.answers, _candidates(table, inquiry.answers.time_format)
    named = table.column_named(answers.time) if answers.time else table.fitting(table.layout.time)
    if named is not None:
        stamp = next((one for one in found if one.at == named), None) or _column(table, named)
        origin = Origin.FLAG if answers.time else Origin.LAYOUT
    elif found:
        stamp, origin = _best(inquiry, table, found)
    elif headed := table.headed(vocabulary.TIME_PHRASES):
        stamp, origin = TimeColumn(headed[-1]), Origin.FILE  # Reading it names the faulty row.
    else:
        raise table.error("no column holds times, such as 2026-01-15 13:00 and not serial numbers")
    others = [one for one in found if one != stamp and origin is not Origin.LAYOUT]
    end = None
    if answers.stamps != END and meaning(table, stamp) != END and not stamp.is_numbered:
        end = _stated_end(table, stamp, others)
        if not end and named is None and len(others) == 1 and _are_ends(table, stamp, others[0]):
            end, origin = others[0], Origin.CONVENTION
    shown = (stamp.day, stamp.at, end.at if end else None)
    inquiry.settle("Times", table.listed(c for c in shown if c is not None), origin)
    pattern = _date_pattern(inquiry, table, [stamp, *filter(None, [end])])
    return TimeColumns(stamp, end, [one for one in others if one != end], pattern)


def meaning(table: Table, column: TimeColumn) -> str | None:
    """START or END, if its heading says so."""
    said = phrase(table.heading(column.at))
    return START if said in vocabulary.STARTS else END if said in vocabulary.ENDS else None


def stated_zones(table: Table, column: TimeColumn) -> list[str]:
    """What the labels of its times name, or else those of its dates."""
    for at in (column.at, column.day):
        labels = [] if at is None else table.labels(at)
        if names := [name for label in labels for name in zones_named(label)]:
            return list(dict.fromkeys(names))
    return []


def own_zone(table: Table, column: TimeColumn) -> str | None:
    """A name by which to tell whether two columns are in one zone. Any offset counts as UTC."""
    if (_sample(table, column).offsets != NO_OFFSET).all():
        return "UTC"
    return next(iter(stated_zones(table, column)), None)


def _candidates(table: Table, pattern: str | None) -> list[TimeColumn]:
    firsts = {column: table.first(column) for column in table.header.cells.keys() | {0}}
    clocks = [column for column, cell in firsts.items() if is_time_of_day(cell)]
    dated = [
        TimeColumn(column)
        for column, cell in sorted(firsts.items())
        if is_time(cell, pattern)
        or (is_unix_time(cell) and phrase(table.heading(column)) in vocabulary.UNIX_PHRASES)
    ]
    days = [one.at for one in dated if holds_dates(table, one)]
    timed = [one for one in dated if one.at not in days]
    numbered = [] if timed else table.headed(vocabulary.NUMBERED_PERIODS)
    if days and (beside := clocks or [column for column in numbered if firsts[column] is not None]):
        return timed + [_column(table, column, days) for column in beside]
    # In a few rows, times may all be midnights.
    is_day = table.headed(vocabulary.DAYS).__contains__
    return [one for one in dated if one in timed or not is_day(one.at)] or dated


def _column(table: Table, at: int, days: list[int] | None = None) -> TimeColumn:
    """With the nearest column of dates to its left, if it has no dates of its own."""
    if days is None:
        days = [c for c in table.columns if c != at and is_time(table.first(c))]
    if not days or is_time(table.first(at)) or is_unix_time(table.first(at)):
        return TimeColumn(at)
    days = [day for day in days if phrase(table.heading(day)) in vocabulary.TIME_PHRASES] or days
    day = max((day for day in days if day < at), default=days[0])
    return TimeColumn(at, day, is_numbered=not is_time_of_day(table.first(at)))


def holds_dates(table: Table, column: TimeColumn) -> bool:
    """Whether it has no times of day."""
    return not both_ends(as_time_text(table.first(column.at)))[1] and not any(
        _sample(table, column).seconds % DAY_SECONDS
    )


def _sample(table: Table, column: TimeColumn) -> Clocks:
    """Its first times, in whichever order of day and month reads most of them."""
    head = table.only(islice((column.at in row.cells for row in table.records), _ROWS_SAMPLED))
    texts = [both_ends(text)[0] for text in column.texts(head)]
    patterns = [*date_patterns(texts[0]), None] if texts else [None]
    clocks = max((read_clocks(texts, one) for one in patterns), key=lambda c: c.is_read.sum())
    return clocks[clocks.is_read] if clocks.is_read.any() else clocks


def _best(inquiry: Inquiry, table: Table, found: list[TimeColumn]) -> tuple[TimeColumn, Origin]:
    """A known heading comes first, then one of starts, and then a stated zone, UTC above all."""

    def rank(one: TimeColumn) -> tuple[bool, ...]:
        heading, zone = table.heading(one.at), own_zone(table, one)
        is_known = phrase(heading) in vocabulary.TIME_PHRASES or (not phrase(heading) and zone)
        is_interval = both_ends(as_time_text(table.first(one.at)))[1]
        is_start = is_interval or meaning(table, one) == START
        return bool(is_known), bool(is_start), meaning(table, one) != END, bool(zone), zone == "UTC"

    if len(found) == 1:
        return found[0], Origin.CONVENTION
    ranks = {one: rank(one) for one in found}
    first, *rivals = (one for one in found if ranks[one] == max(ranks.values()))
    # Those in another zone are checked against the first when it is read.
    rivals = [one for one in rivals if own_zone(table, one) == own_zone(table, first)]
    if rivals := [one for one in rivals if one.texts(table) != first.texts(table)]:
        for start, end in (found, found[::-1]) if len(found) == 2 else ():
            if _are_ends(table, start, end):
                return start, Origin.CONVENTION
        columns = [one.at for one in (first, *rivals)]
        cause = table.error(f"the columns {table.listed(columns)} could each hold the times")
        inquiry.ask(cause, "time", map(table.name_of, columns))
    return first, Origin.FILE


def _stated_end(table: Table, start: TimeColumn, others: list[TimeColumn]) -> TimeColumn | None:
    """Ends in another zone go only with a column that is headed as their starts."""
    ends = [one for one in others if meaning(table, one) == END]
    alike = [one for one in ends if own_zone(table, one) == own_zone(table, start)]
    if len(ends := alike or (ends if meaning(table, start) == START else [])) > 1:
        columns = table.listed(one.at for one in ends)
        raise table.error(f"the columns {columns} could each hold the ends; keep one")
    return next(iter(ends), None)


def _are_ends(table: Table, start: TimeColumn, end: TimeColumn) -> bool:
    """Whether the second is in the same zone, and later, by whole minutes up to the next row.

    A clock change or a midnight may set a few of its rows back.
    """
    one, other = _sample(table, start).seconds, _sample(table, end).seconds
    if own_zone(table, start) != own_zone(table, end) or len(one) != len(other):
        return False
    steps = np.diff(np.unique(one))
    later = np.median(other - one)
    return bool(0 < later <= (np.median(steps) if len(steps) else DAY_SECONDS) and not later % 60)


def _date_pattern(inquiry: Inquiry, table: Table, columns: list[TimeColumn]) -> str | None:
    if pattern := inquiry.answers.time_format:
        inquiry.settle("Dates", pattern, Origin.FLAG)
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
    inquiry.settle(
        "Dates", patterns[0], Origin.LAYOUT if table.layout.day_first else Origin.CONVENTION
    )
    return patterns[0]
