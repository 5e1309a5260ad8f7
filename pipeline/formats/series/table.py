"""The parts of a table of times: its header, its records, and the remarks around them."""

import re
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cached_property
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.series.answers import NO_ANSWERS, Answers
from pipeline.formats.series.timestamps import is_time, unix_seconds, zones_named
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet, is_unit
from pipeline.tables.table_files import HEADER_WITHIN_ROWS
from pipeline.tables.values import Cell, as_name, words

_NUMBER = re.compile(r"(?:€|EUR)? ?[-+\u2212]?[\d.,'\s]*\d\.?(?:[eE][-+]?\d+)? ?(?:€|EUR)?")
_POWER = re.compile(r"(?<![a-z])[kmg]?wh?(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(rf"€|[(\[].*[)\]]|{_POWER.pattern}", re.IGNORECASE)
_LIKE_TIME = re.compile(r"\d.*\d:\d\d")
_CLAUSE_END = re.compile(r"[,;] ")


class Content(Enum):
    """What the rows are, which decides how much is asked of their times."""

    PRICES = auto()
    """Hours or quarter-hours, with both rows of a repeated time."""
    PROFILE = auto()
    """Of any length that divides an hour."""
    BIDS = auto()
    """As few as the bidder likes, and the points of a curve share a time."""


class Remark(NamedTuple):
    """A clause of a title or a footer."""

    text: str
    row: Row
    column: int
    about: int | None
    """The column that it names, as in `time in UTC` or `P: power (W)`."""


class TimeTable:
    """Without `strict` it is read as release 0.2 did, so that archived prices can be read again."""

    def __init__(
        self, sheet: Sheet, header: Row, answers: Answers = NO_ANSWERS, *, strict: bool = True
    ) -> None:
        self.sheet, self.header, self.answers, self.strict = sheet, header, answers, strict
        self.titles = [row for row in sheet.rows if row.number < header.number]
        below = [row for row in sheet.rows if row.number > header.number]
        self.captions = list(takewhile(self._is_caption, below))
        """The rows of units right under the header."""
        self._footer: list[Row] = []
        if strict:
            below = below[len(self.captions) :]
            if below and self._has_time(below[0], [min(below[0].cells)]):
                body = list(dropwhile(self._is_footer, reversed(below)))[::-1]
                below, self._footer = body, below[len(body) :]
        self._body = below
        self._is_one_series = False
        if answers.column and self.series_column is not None:
            own = [row for row in below if as_name(self.series_of(row)) == as_name(answers.column)]
            self._body, self._is_one_series = own or below, bool(own)

    @cached_property
    def series_column(self) -> int | None:
        """Where a table with a row for each time and series names the series."""
        cells = self.header.cells.items()
        return next((c for c, cell in cells if words(cell) in vocabulary.SERIES_HEADINGS), None)

    def series_of(self, row: Row) -> str:
        return "" if self.series_column is None else str(row.cells.get(self.series_column, ""))

    @cached_property
    def records(self) -> list[Row]:
        """Raises InvalidDataError for a row that has slipped out of its columns."""
        return list(self.sheet.records(self.header, self._body))

    @cached_property
    def first_record(self) -> Row:
        """The first row with a time and a number, or failing that with anything."""
        pattern = self.answers.time_format
        rows = (row for row in self._body if is_record(row, pattern, strict=self.strict))
        return next(rows, self._body[0] if self._body else self.header)

    @cached_property
    def remarks(self) -> list[Remark]:
        return list(self._remarks([*self.titles, *self._footer]))

    def heading(self, column: int) -> str:
        cell = self.header.cells.get(column, "")
        return cell if isinstance(cell, str) else ""

    def labels(self, column: int) -> list[str]:
        """Its heading, and what the rows of units say of it."""
        cells = (row.cells.get(column) for row in (self.header, *self.captions))
        return [cell for cell in cells if isinstance(cell, str)]

    def name_of(self, column: int) -> str:
        """What a flag calls it: its heading, or its number if that would not tell it apart."""
        heading = self.heading(column)
        is_usable = heading.isprintable() and not heading.isdigit() and not heading.startswith("-")
        return heading if is_usable and self._named(heading) == [column] else str(column + 1)

    def column_named(self, name: str) -> int:
        """By its heading, a part of it, its series, or its number from 1.

        Raises InvalidDataError.
        """
        found = self._named(name)
        if self._is_one_series and name == self.answers.column:
            found = [column for column in self.columns if _heads_values(self.heading(column))]
        if not found and name.isascii() and name.isdigit() and int(name) - 1 in self.columns:
            return int(name) - 1
        found = found or [c for c in self.columns if words(name) in words(self.heading(c))]
        if len(found) != 1:
            problem = "several columns are" if found else "no column is"
            raise self.error(
                f"{problem} called {quoted(name)}; there are {self.listed(self.columns)}"
            )
        return found[0]

    @property
    def columns(self) -> list[int]:
        return sorted({*self.header.cells, *self.first_record.cells})

    def listed(self, columns: Iterable[int]) -> str:
        return listed([quoted(self.heading(column) or column + 1) for column in columns])

    def error(self, problem: str, column: int | None = None) -> InvalidDataError:
        """At the header."""
        row = self.header if self.header.number else self.first_record
        return self.sheet.error(row, column, problem)

    def _named(self, name: str) -> list[int]:
        return [c for c in self.columns if name and as_name(self.heading(c)) == as_name(name)]

    def _has_time(self, row: Row, columns: Iterable[int]) -> bool:
        cells = (row.cells[column] for column in columns)
        return any(is_time(c, self.answers.time_format) or unix_seconds(c) for c in cells)

    def _is_wording(self, row: Row) -> bool:
        has_number = any(map(is_number, row.cells.values()))
        return not has_number and not self._has_time(row, row.cells)

    def _is_caption(self, row: Row) -> bool:
        return self._is_wording(row) and any(map(_is_label, row.cells.values()))

    def _is_footer(self, row: Row) -> bool:
        first = next(iter(row.cells.values()))
        return isinstance(first, str) and not first[0].isdigit() and self._is_wording(row)

    def _remarks(self, rows: list[Row]) -> Iterator[Remark]:
        addresses = {
            column: re.compile(rf"(?<!\w){re.escape(heading)}(?:\W* in\b|\W*:)", re.IGNORECASE)
            for column in self.header.cells
            if (heading := self.heading(column))
        }
        for row in rows[:HEADER_WITHIN_ROWS]:
            for column, cell in row.cells.items():
                for text in _CLAUSE_END.split(cell) if isinstance(cell, str) else ():
                    named = [c for c, address in addresses.items() if address.search(text)]
                    about = max(named, key=lambda c: len(self.heading(c)), default=None)
                    yield Remark(text, row, column, about)


def is_record(row: Row, pattern: str | None = None, *, strict: bool = True) -> bool:
    """Whether it has a time and a number."""
    cells = list(row.cells.values())
    if strict and len(cells) > 1 and unix_seconds(cells[0]) and any(map(is_number, cells[1:])):
        return True
    return any(map(is_number, cells)) and any(is_time(c, pattern, strict=strict) for c in cells)


def header_above_records(sheet: Sheet, pattern: str | None = None, *, strict: bool = True) -> Row:
    """A table without headings gets blank ones."""
    rows = sheet.rows
    records = (n for n, row in enumerate(rows) if is_record(row, pattern, strict=strict))
    first = next(records)
    if strict:  # A title may have a date and a number too, but no row like it follows.
        alone = (first, *islice(records, HEADER_WITHIN_ROWS))
        first = next((n for n in alone if _is_followed(rows, n, pattern)), first)
        known = rows[first]
        while first and _is_unread_record(rows[first - 1], known):
            first -= 1  # It is to be refused by its row, not passed over as a title.
    above = [
        row
        for row in rows[:first]
        if not any(is_time(cell, pattern, strict=strict) for cell in row.cells.values())
    ]
    if len(above) > 1 and len(above[-2].cells) > 1 and _is_units(above[-1], above[-2], strict):
        above.pop()
    return above[-1] if above else Row(0, dict.fromkeys(rows[first].cells, ""))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell)) and not is_time(cell)
    return isinstance(cell, float)


def _is_followed(rows: list[Row], index: int, pattern: str | None) -> bool:
    """Whether it stands under headings, or above another time."""
    if index and rows[index - 1].cells.keys() >= rows[index].cells.keys():
        before = rows[index - 1].cells.values()
        if not any(is_number(cell) or is_time(cell, pattern) for cell in before):
            return True
    after = rows[index + 1].cells.values() if index + 1 < len(rows) else ()
    return any(is_time(cell, pattern) or unix_seconds(cell) for cell in after)


def _heads_values(heading: str) -> bool:
    return words(heading) in vocabulary.VALUE_HEADINGS or bool(_POWER.search(heading))


def _is_unread_record(row: Row, below: Row) -> bool:
    """Whether it has numbers where the row below has, beside a time in an unknown form."""
    numbers = [column for column, cell in below.cells.items() if is_number(cell)]
    times = (row.cells.get(column) for column, cell in below.cells.items() if is_time(cell))
    has_time = any(isinstance(cell, str) and _LIKE_TIME.match(cell) for cell in times)
    return has_time and any(is_number(row.cells.get(column, "")) for column in numbers)


def _is_label(cell: Cell) -> bool:
    """A unit, a zone, or a dash for none."""
    if not isinstance(cell, str):
        return False
    return bool(cell == "-" or is_unit(cell) or _UNIT.search(cell) or zones_named(cell))


def _is_units(row: Row, above: Row, strict: bool) -> bool:
    """A row of units may also say more, if it leaves the heading of the times alone."""
    if all(is_unit(cell) or cell == "€" for cell in row.cells.values()):
        return True
    first = above.cells[min(above.cells)]
    heads_times = (vocabulary.TIME | vocabulary.START | vocabulary.END) & set(words(first).split())
    labels = [cell for column, cell in row.cells.items() if column != min(above.cells)]
    names_time = not vocabulary.TIME.isdisjoint(words(row.cells.get(min(above.cells))).split())
    is_header = heads_times and not names_time and not any(map(is_number, above.cells.values()))
    return strict and bool(is_header and labels) and all(map(_is_label, labels))
