"""The parts of a table of times: its titles, its header, its rows of units and its records."""

import re
from collections.abc import Collection, Iterable
from copy import copy
from itertools import compress, takewhile
from typing import Self

import numpy as np

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.tables import vocabulary
from pipeline.tables.headings import phrase, units_in, zones_named
from pipeline.tables.layouts import UNKNOWN, fits, layout_of
from pipeline.tables.sheets import Row, Sheet, is_unit
from pipeline.tables.table_files import HEADER_WITHIN_ROWS, mark_cut_off
from pipeline.tables.timestamps import Ints, Mask, as_time_text, distinct, is_time, is_unix_time
from pipeline.tables.values import Cell, as_name, words

_NUMBER = re.compile(r"(?:€|EUR)? ?[-+\u2212]?[\d.,'\s]*\d\.?(?:[eE][-+]?\d+)? ?(?:€|EUR)?")
_LABEL = re.compile(r"€|[(\[].*[)\]]|^-$")
_LIKE_TIME = re.compile(r"\d.*\d:\d\d")


class Table:
    def __init__(self, sheet: Sheet, header: Row) -> None:
        """Raises InvalidDataError for a row that has slipped out of its columns."""
        self.sheet, self.header = sheet, header
        self.titles = [row for row in sheet.rows if row.number < header.number]
        below = sheet.rows[len(self.titles) + bool(header.number) :]
        # A row with a figure for its time that stays under the header is a record, as most are.
        middle = below[len(below) // 2].cells if below else {}
        key, width = next((c for c in middle if is_time(middle[c])), 0), max(header.cells)
        odd = [
            row
            for row in below
            if not (str(row.cells.get(key))[0].isdigit() and 0 < max(row.cells) <= width)
        ]
        self.captions = [row for row in odd if _is_caption(row, header)]
        """The rows of units, wherever they stand."""
        labels = {row.number for row in self.captions}
        first = next((row.cells[min(row.cells)] for row in below if row.number not in labels), None)
        # Where records begin with a time, words in its place are no record.
        has_footer = is_time(first) or is_unix_time(first)
        self.footer = list(takewhile(_is_remark, reversed(below)))[::-1] if has_footer else []
        labels |= {row.number for row in self.footer}
        records = sheet.records(header, (row for row in odd if row.number not in labels))
        others = {row.number for row in odd} - {row.number for row in records}
        self.records = [row for row in below if row.number not in others] if others else below
        self._distinct: dict[int, tuple[list[Cell | None], Ints]] = {}
        self.layout = layout_of(header.cells.values(), " ".join(t for *_, t in self.remarks()[:1]))

    def only(self, is_kept: Iterable[object]) -> Self:
        """The same table with some of its records."""
        records = list(compress(self.records, is_kept))
        if len(records) == len(self.records):
            return self
        part = copy(self)
        part.records, part._distinct = records, {}
        return part

    def remarks(self) -> list[tuple[Row, int, str]]:
        """Each text of a title or a footer, behind its row and column."""
        rows = [*self.titles, *self.footer][:HEADER_WITHIN_ROWS]
        return [(row, c, v) for row in rows for c, v in row.cells.items() if isinstance(v, str)]

    @property
    def columns(self) -> range:
        return range(max(self.header.cells) + 1)

    def cells(self, column: int) -> list[Cell | None]:
        return [row.cells.get(column) for row in self.records]

    def distinct(self, column: int) -> tuple[list[Cell | None], Ints]:
        """Its different cells, so that each is read only once, and each row's place among them."""
        if column not in self._distinct:
            self._distinct[column] = distinct(self.cells(column))
        return self._distinct[column]

    def texts(self, column: int) -> list[str]:
        return [cell if type(cell) is str else as_time_text(cell) for cell in self.cells(column)]

    def has_value(self, column: int) -> Mask:
        cells, places = self.distinct(column)
        return np.array([not is_gap(cell) for cell in cells], bool)[places]

    def mark_cut_off(self, columns: Collection[int]) -> None:
        """Make the last row's values unreadable if the file stops inside it."""
        mark_cut_off(self.sheet, self.header, columns)
        self._distinct = {}

    def first(self, column: int) -> Cell | None:
        """Its first cell that is no gap."""
        cells = (row.cells.get(column) for row in self.records)
        return next((cell for cell in cells if not is_gap(cell)), None)

    def heading(self, column: int) -> str:
        cell = self.header.cells.get(column, "")
        return cell if isinstance(cell, str) else ""

    def labels(self, column: int) -> list[str]:
        """Its heading, and what the rows of units say of it."""
        cells = (row.cells.get(column) for row in (self.header, *self.captions))
        return [cell for cell in cells if isinstance(cell, str)]

    def placed_labels(self, column: int) -> list[tuple[str, str]]:
        return [(self.sheet.place(self.header, column), text) for text in self.labels(column)]

    def headed(self, phrases: Iterable[str]) -> list[int]:
        return [c for c, cell in self.header.cells.items() if phrase(cell) in phrases]

    def fitting(self, pattern: str | None) -> int | None:
        """The first column whose heading a layout's pattern describes."""
        return next((c for c in self.header.cells if fits(pattern, self.heading(c))), None)

    def name_of(self, column: int) -> str:
        """What a flag calls it: its heading, or its number if that would not tell it apart."""
        heading = self.heading(column)
        is_usable = heading.isprintable() and not heading.isdigit() and "=" not in heading
        return heading if is_usable and self._named(heading) == [column] else str(column + 1)

    def column_named(self, name: str) -> int:
        """By its heading, a part of it, or its number from 1. Raises InvalidDataError."""
        found = self._named(name)
        if not found and name.isascii() and name.isdigit() and int(name) - 1 in self.columns:
            return int(name) - 1
        part = as_name(name)
        found = found or [c for c in self.columns if part and part in as_name(self.heading(c))]
        if len(found) != 1:
            problem = "several columns are" if found else "no column is"
            there = self.listed(self.columns)
            raise self.error(f"{problem} called {quoted(name)}; there are {there}")
        return found[0]

    def listed(self, columns: Iterable[int]) -> str:
        return listed([quoted(self.heading(column) or column + 1) for column in columns])

    def error(self, problem: str, column: int | None = None) -> InvalidDataError:
        """At the header."""
        row = self.header if self.header.number else self.sheet.rows[0]
        return self.sheet.error(row, column, problem)

    def _named(self, name: str) -> list[int]:
        return [c for c in self.columns if name and as_name(self.heading(c)) == as_name(name)]


def shows_table(row: Row, pattern: str | None = None) -> bool:
    """Whether it is a record, or the header of a known layout."""
    return _is_record(row, pattern) or _is_known_header(row)


def find_table(sheet: Sheet, pattern: str | None = None) -> Table:
    """For a sheet with a row that `shows_table`. A table without headings gets blank ones."""
    rows = sheet.rows[: 2 * HEADER_WITHIN_ROWS]
    if known := next(filter(_is_known_header, rows[:HEADER_WITHIN_ROWS]), None):
        return Table(sheet, known)
    places = (n for n, row in enumerate(rows) if _is_record(row, pattern))
    earliest = first = next(places)
    while not _begins_table(rows, first, pattern):  # A title may have a date and a number too.
        if (first := next(places, earliest)) == earliest:
            break
    record, above = rows[first], rows[:first]
    # Records without a value, with an unknown time, or with sums are no header.
    while above and _is_like(above[-1], record, pattern):
        above.pop()
    if len(above) > 1 and _is_units(above[-1], above[-2]):
        above.pop()
    return Table(sheet, above[-1] if above else Row(0, dict.fromkeys(record.cells, "")))


def is_number(cell: Cell | None) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell)) and not is_time(cell)
    return isinstance(cell, float)


def is_gap(cell: Cell | None) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in vocabulary.GAPS)


def _is_known_header(row: Row) -> bool:
    return len(row.cells) > 1 and layout_of(row.cells.values()) is not UNKNOWN


def _is_record(row: Row, pattern: str | None) -> bool:
    """Whether it has a time and a number."""
    first, *others = row.cells.values() or [None]
    if is_unix_time(first):
        return any(map(is_number, others))
    cells = row.cells.values()
    return bool(others) and any(map(is_number, cells)) and any(is_time(c, pattern) for c in cells)


def _begins_table(rows: list[Row], index: int, pattern: str | None) -> bool:
    """Whether a record stands under headings, or above another time."""
    if index and rows[index - 1].cells.keys() >= rows[index].cells.keys():
        before = rows[index - 1].cells.values()
        if not any(is_number(cell) or is_time(cell, pattern) for cell in before):
            return True
    after = rows[index + 1].cells.values() if index + 1 < len(rows) else ()
    return any(is_time(cell, pattern) or is_unix_time(cell) for cell in after)


def _is_like(row: Row, record: Row, pattern: str | None) -> bool:
    """Whether it has a time or a number where the record has. pandas heads a series with 0."""
    if any(phrase(cell) in vocabulary.TIME_PHRASES for cell in row.cells.values()):
        return False
    for column in row.cells.keys() & record.cells.keys():
        cell, below = row.cells[column], record.cells[column]
        if is_time(below, pattern):
            if is_time(cell, pattern) or _LIKE_TIME.match(str(cell)):
                return True
        elif is_number(below) and is_number(cell) and cell not in (0, "0"):
            return True
    return words(row.cells[min(row.cells)]) in vocabulary.TOTALS


def _is_label(cell: Cell) -> bool:
    """A unit, a zone, or a dash for none."""
    if not isinstance(cell, str) or cell[0].isdigit():
        return False
    is_zone = zones_named(cell) and not phrase(cell)
    return bool(is_unit(cell) or _LABEL.search(cell) or units_in(cell) or is_zone)


def _is_units(row: Row, above: Row) -> bool:
    """Whether it labels the columns that the row above names, and is no header itself."""
    first = min(above.cells)
    if len(above.cells) < 2 or any(map(is_number, above.cells.values())):
        return False
    cells = row.cells.values()
    if all(is_unit(c) or c in ("€", "-") or (units_in(c) and not phrase(c)) for c in cells):
        return True
    has_times = [phrase(one.cells.get(first)) in vocabulary.TIME_PHRASES for one in (above, row)]
    return has_times == [True, False] and all(map(_is_label, cells))


def _is_caption(row: Row, header: Row) -> bool:
    """Headings may stand among the units, as when they are merged over both rows."""
    has_label = False
    for column, cell in row.cells.items():
        if not isinstance(cell, str) or cell[0].isdigit():
            return False
        if cell != header.cells.get(column):
            if not _is_label(cell):
                return False
            has_label = True
    return has_label and row.cells.keys() != {min(header.cells)}


def _is_remark(row: Row) -> bool:
    """It begins with a word, and has no number or time."""
    first = row.cells[min(row.cells)]
    is_wording = isinstance(first, str) and not first[0].isdigit()
    return is_wording and not any(is_number(c) or is_time(c) for c in row.cells.values())
