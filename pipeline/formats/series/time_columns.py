"""Which columns hold a table's times, and in which form and meaning."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.table import Remark, TimeTable
from pipeline.formats.series.timestamps import (
    ANY_FORM,
    NUMERIC_DATE,
    DateForm,
    InOrder,
    Moment,
    as_moment,
    as_span,
    as_zone,
    date_patterns,
    in_budapest_order,
    instants,
    is_time,
    time_of_day,
    unix_seconds,
    zones_named,
)
from pipeline.formats.series.zones import stated_zones, zone_of
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row
from pipeline.tables.values import Cell, as_text, words

START, END = "start", "end"

_ROWS_SAMPLED = 100
_FEW_ROWS = 3
_HAS_YEAR = re.compile(r"\b20\d\d\b")
_YEAR_FIRST = re.compile(r"20\d\d[-./]")
_INTERVAL = re.compile(r" - |\u2013")
_END_OF_TABLE = re.compile(rf"\bend of (?:the )?(?:{'|'.join(sorted(vocabulary.LONG_SPANS))})\b")


@dataclass(frozen=True, slots=True)
class TimeColumns:
    stamp: int
    """Holds a time for each row, or intervals such as `a - b`."""
    end: int | None = None
    day: int | None = None
    """Holds the dates, where the others have only times of day."""
    form: DateForm = ANY_FORM
    stamps: str | None = None
    """Whether a lone time is a START or an END, if anything says so."""
    witnesses: tuple["TimeColumns", ...] = ()
    """Other columns that say their zone too, and so must give the same times."""

    @property
    def used(self) -> set[int]:
        columns = (self.stamp, self.end, self.day, *(other.stamp for other in self.witnesses))
        return {column for column in columns if column is not None}

    def read(
        self, table: TimeTable, row: Row, in_order: InOrder = in_budapest_order
    ) -> tuple[Moment, Moment | None]:
        """Raises InvalidDataError with the place."""
        sheet, cells = table.sheet, row.cells
        if self.day is not None:
            return sheet.required(row, self.stamp, lambda _: self._joined(row, in_order), "time")
        if (column := self.stamp) not in cells:
            raise sheet.error(row, column, "the time is blank")
        try:
            start, end = as_span(cells[column], self.form, in_order)
            if self.end is not None and (column := self.end) in cells:
                end = as_moment(cells[column], self.form)
        except InvalidDataError as error:
            raise sheet.error(row, column, error) from None
        return start, end

    def _joined(self, row: Row, in_order: InOrder) -> tuple[Moment, Moment | None]:
        day, *clocks = (row.cells.get(c) for c in (self.day, self.stamp, self.end) if c is not None)
        if day is None:
            raise InvalidDataError("the date is blank")
        text = f"{day:%Y-%m-%d}" if isinstance(day, datetime) else as_text(day)
        ends = [time_of_day(cell) or as_text(cell) for cell in clocks if cell is not None]
        return as_span(f"{text} {' - '.join(ends)}", self.form, in_order)


def find_time_columns(table: TimeTable, among: Iterable[int] | None = None) -> TimeColumns:
    """Raises an OpenQuestion where the choice, or the order of day and month, would be a guess."""
    if not table.strict:
        return _as_released(table)
    answers, record = table.answers, table.first_record
    columns = [c for c in (table.columns if among is None else among) if c in record.cells]
    dated = [column for column in columns if _holds_times(table, column)]
    clocks = [column for column in columns if time_of_day(record.cells[column])]
    days = [column for column in dated if _holds_dates(table, column)]
    timed = [column for column in dated if column not in days]
    chosen = table.column_named(answers.time) if answers.time else None
    day = None
    if days and clocks and (not timed or chosen in clocks):
        day, timed = _most_familiar(table, days)[0], clocks
    else:  # In a few rows, times may all be midnights.
        timed = [c for c in dated if c in timed or not _heads_days(table, c)] or days
    if chosen is not None and chosen not in timed:
        timed = [chosen]
    if not timed:
        raise table.error("no column holds times such as 2026-01-15 13:00")

    ends = [column for column in timed if _meaning(table, column) == END]
    starts = [column for column in timed if column not in ends]
    if chosen is not None:
        stamp, witnesses = chosen, list[int]()
    else:
        stamp, *witnesses = _best(table, _most_familiar(table, starts or ends))
    ends = _most_familiar(table, ends) if stamp in starts else []
    if (partner := _start_of_ends(table, stamp, _most_familiar(table, starts), ends)) is not None:
        if chosen is None:
            stamp, witnesses = partner, [c for c in (stamp, *witnesses) if c != partner]
        else:
            ends = []
    end = _own_end(table, stamp, ends)
    if chosen is None and day is None and not _own_zone(table, stamp):
        witnesses += (c for c in ends if c != end and _is_zoned_delivery(table, c))
    found = TimeColumns(stamp, None if answers.stamps == END else end, day)
    return replace(
        with_form(table, found),
        witnesses=tuple(with_form(table, TimeColumns(other)) for other in witnesses),
    )


def with_form(table: TimeTable, columns: TimeColumns) -> TimeColumns:
    """For columns that are known: adds how their dates are written, and what a time marks."""
    if not table.strict:
        return columns
    stamps = table.answers.stamps or _meaning(table, columns.stamp)
    pattern, first = table.answers.time_format, table.first_record.cells
    day = first.get(columns.stamp if columns.day is None else columns.day)
    # The format may be meant for another column of the table.
    if pattern and (pattern.startswith("%Y") or not _YEAR_FIRST.match(str(day))):
        form = DateForm(pattern=pattern)
    elif unix_seconds(first.get(columns.stamp, "")):
        form = DateForm(is_unix=True)
    elif vocabulary.DAY_FIRST & set(words(table.heading(columns.stamp)).split()):
        form = DateForm(day_first=True)
    else:
        dates = [columns.stamp, columns.end] if columns.day is None else [columns.day]
        form = _order_of_dates(table, [column for column in dates if column is not None])
    return replace(columns, form=form, stamps=stamps)


def zone_shown(table: TimeTable, columns: TimeColumns) -> str | None:
    """For starts and ends that state none: the known zone in which they agree with a witness.

    None if they agree in Budapest's, or would if the witness held ends.
    """
    if not columns.witnesses:
        return None
    witness = columns.witnesses[0]
    rows = list(_beside(table, columns, witness))
    starts = [(start, stated) for start, _, stated in rows]
    ends = [(end, stated) for _, end, stated in rows if end]
    own = ends if witness.stamps == END else starts
    if _agree(own, BUDAPEST.key) or (not witness.stamps and _agree(ends, BUDAPEST.key)):
        return None
    return next((name for name in vocabulary.KNOWN_ZONES if _agree(own, name)), None)


def title_on_ends(table: TimeTable) -> Remark | None:
    """One such as `Times mark the end of each interval`, not `End: 2026-01-31` or `end of May`."""
    for remark in table.remarks:
        said = set(_END_OF_TABLE.sub("", words(remark.text)).split())
        cells = remark.row.cells.values()
        has_date = _HAS_YEAR.search(remark.text) or any(map(is_time, cells))
        is_of_times = said & (vocabulary.TIME | vocabulary.BESIDE_TIME | {"timestamps", "stamps"})
        if said & vocabulary.ENDS_IN_TITLES and is_of_times and not has_date:
            return remark
    return None


def is_time_heading(cell: Cell | None) -> bool:
    """Whether it speaks only of a time of delivery, unlike `updated at`."""
    said = set(words(cell).split())
    naming = vocabulary.TIME | vocabulary.START | vocabulary.END
    rest = said - naming - vocabulary.BESIDE_TIME
    return bool(said & naming) and (all(map(str.isdigit, rest)) or bool(zones_named(cell)))


def is_zone_heading(cell: Cell | None) -> bool:
    """Whether it only names a zone, such as `UTC` or `local`."""
    return vocabulary.BESIDE_TIME.issuperset(words(cell).split()) and bool(zones_named(cell))


def _as_released(table: TimeTable) -> TimeColumns:
    """Release 0.2 took a single column of starts, and at most one of ends."""
    timed = [c for c, cell in table.first_record.cells.items() if is_time(cell, strict=False)]
    said = {column: set(words(table.heading(column)).split()) for column in timed}
    marked = [column for column in timed if said[column] & vocabulary.RELEASED_START]
    ends = [c for c in timed if said[c] & vocabulary.RELEASED_END and c not in marked]
    others = [column for column in timed if column not in ends]
    starts = (
        marked
        or [c for c in others if words(table.heading(c)) not in vocabulary.DAY_HEADINGS]
        or others
    )
    if len(starts) != 1 or len(ends) > 1:
        raise table.error(f"the columns of times are {table.listed(timed)}; expected one of starts")
    return TimeColumns(starts[0], next(iter(ends), None))


def _meaning(table: TimeTable, column: int) -> str | None:
    said = {word for label in table.labels(column) for word in words(label).split()}
    return START if said & vocabulary.START else END if said & vocabulary.END else None


def _holds_times(table: TimeTable, column: int) -> bool:
    cell = table.first_record.cells[column]
    counts = vocabulary.COUNTS_SECONDS.intersection(words(table.heading(column)).split())
    return is_time(cell, table.answers.time_format) or bool(counts and unix_seconds(cell))


def _holds_dates(table: TimeTable, column: int) -> bool:
    """Whether none of its first rows has a time of day."""
    for row in islice(table.records, _ROWS_SAMPLED):
        cell = row.cells.get(column, "")
        if isinstance(cell, datetime):
            if cell.hour or cell.minute:
                return False
        elif unix_seconds(cell) or re.search(r":(?!00)|(?<![\d:+])(?!0?0:)\d\d?:| - ", str(cell)):
            return False
    return True


def _heads_days(table: TimeTable, column: int) -> bool:
    return words(table.heading(column)) in vocabulary.DAY_HEADINGS | vocabulary.MORE_DAYS or (
        len(table.records) > _FEW_ROWS and not _meaning(table, column)
    )


def _most_familiar(table: TimeTable, columns: list[int]) -> list[int]:
    def is_known(column: int) -> bool:
        heading = table.heading(column)
        return bool(is_time_heading(heading) or is_zone_heading(heading) or _meaning(table, column))

    return list(filter(is_known, columns)) or columns


def _best(table: TimeTable, columns: list[int]) -> list[int]:
    """The column to read, and then those that must agree with it."""
    marked = [column for column in columns if _meaning(table, column)]
    if len(marked) == 1:  # A column that does not keep step with it is of something else.
        columns = [column for column in columns if _keeps_step(table, marked[0], column)]
    zones = {column: _own_zone(table, column) for column in columns}
    stating = [column for column in columns if zones[column]]
    if len(columns) > 1 and table.answers.zone:
        wanted = as_zone(table.answers.zone)
        columns = [c for c in stating if as_zone(zones[c] or "") == wanted][:1] or columns
    elif stating:
        # A time with an offset needs no help in the repeated hour.
        return sorted(stating, key=lambda column: not (zones[column] or "").startswith("UTC"))
    if len({tuple(row.cells.get(c) for row in table.records) for c in columns}) > 1:
        raise rival_columns(table, columns, "could each hold the times")
    return columns[:1]


def rival_columns(table: TimeTable, columns: list[int], problem: str) -> OpenQuestion:
    error = table.error(f"the columns {table.listed(columns)} {problem}")
    return OpenQuestion.of(error, "time", map(table.name_of, columns))


def _start_of_ends(table: TimeTable, stamp: int, starts: list[int], ends: list[int]) -> int | None:
    """The other column that the ends belong to, as `To` does to `From` and not to `Time UTC`."""
    zones = {_own_zone(table, end) for end in ends}
    if ends:
        partners = [column for column in starts if _own_zone(table, column) in zones]
    else:
        partners = [c for c in starts if _INTERVAL.search(str(table.first_record.cells.get(c)))]
    return partners[0] if partners and stamp in starts and stamp not in partners else None


def _own_end(table: TimeTable, start: int, ends: list[int]) -> int | None:
    """Of several columns of ends, the one in the zone of the starts."""
    if len(ends) > 1:
        ends = [end for end in ends if _own_zone(table, end) == _own_zone(table, start)]
    if len(ends) > 1:
        raise table.error(f"the columns {table.listed(ends)} could each hold the ends; keep one")
    return next(iter(ends), None)


def _is_zoned_delivery(table: TimeTable, column: int) -> bool:
    return bool(_own_zone(table, column)) and is_time_heading(table.heading(column))


def _beside(
    table: TimeTable, columns: TimeColumns, witness: TimeColumns
) -> Iterator[tuple[Moment, Moment | None, set[int]]]:
    """Each readable row's start and end, and the instants that the witness may mean."""
    zone = as_zone(zone_of(table, witness.stamp) or BUDAPEST.key)
    for row in table.records:
        with suppress(InvalidDataError):
            yield *columns.read(table, row), instants(witness.read(table, row)[0], zone)


def _agree(times: list[tuple[Moment, set[int]]], name: str) -> bool:
    zone = as_zone(name)
    return all(instants(time, zone) & stated for time, stated in times)


def _keeps_step(table: TimeTable, one: int, other: int) -> bool:
    """Whether the two differ by whole hours, as two zones do, in the first and the last row."""
    for row in (table.first_record, table.records[-1]):
        with suppress(InvalidDataError, KeyError):
            first, second = (_leading(row.cells[column]) for column in (one, other))
            hours, rest = divmod(abs(first.clock - second.clock), 3600)
            if rest or hours > 14:
                return False
    return True


def _leading(cell: Cell) -> Moment:
    return as_span(cell, DateForm(is_unix=True))[0]


def _own_zone(table: TimeTable, column: int) -> str | None:
    """What a column's heading or its first time says. Any offset counts as UTC."""
    cell = table.first_record.cells.get(column, "")
    forms = [DateForm(day_first, is_unix=True) for day_first in (True, False)]
    for form in (*forms, DateForm(pattern=table.answers.time_format)):
        with suppress(InvalidDataError):
            if as_span(cell, form)[0].offset is not None:
                return "UTC"
    return next(iter(stated_zones(table, column)), None)


def _order_of_dates(table: TimeTable, columns: list[int]) -> DateForm:
    """A day past the 12th anywhere in the columns decides for all of their dates."""
    dates: dict[str, tuple[re.Match[str], Row, int]] = {}
    for row in table.records:
        for column in columns:
            cell = row.cells.get(column)
            # Most files have the year first.
            if isinstance(cell, str) and not cell[:4].isdigit():
                for found in NUMERIC_DATE.finditer(cell):
                    dates.setdefault(found[0], (found, row, column))
    whole = [found for found, _, _ in dates.values() if len(found[4]) == 4]
    orders = {int(f[1]) > 12 for f in whole if (int(f[1]) > 12) != (int(f[3]) > 12)}
    for found, row, column in dates.values():
        is_open = not orders and found[2] == "/" and int(found[1]) != int(found[3])
        if is_open or len(found[4]) == 2:
            ways = "two" if len(found[4]) == 4 else "several"
            error = table.sheet.error(row, column, f"{quoted(found[0])} reads {ways} ways")
            raise OpenQuestion.of(error, "time_format", date_patterns(found))
    if len(orders) > 1:
        raise table.error("some of its dates have the day first, and some the month", columns[0])
    return DateForm(orders.pop()) if orders else ANY_FORM
