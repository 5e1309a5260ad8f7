"""Gives the rows of a worksheet the values that its merged cells show."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from openpyxl.utils.cell import column_index_from_string

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.formats.tables.sheets import Row

# The ranges follow the rows in the XML. Searching for them saves parsing it twice.
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']""")


def with_merges(rows: list[Row], xml: bytes) -> list[Row]:
    """A merged cell's value goes into its first column, in each of the rows that it spans.

    It is not repeated sideways, where it is mostly a title. `rows` has no blank rows, so a record
    that is two rows high stays one record.
    """
    if b"mergeCell" not in xml:
        return rows
    numbers = [row.number for row in rows]
    covered: dict[int, list[range]] = defaultdict(list)
    work = 0
    for top, bottom, columns in _ranges(xml):
        start, stop = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if start >= stop:
            continue
        value = rows[start].cells.get(columns.start) if numbers[start] == top else None
        for row in rows[start:stop]:
            candidates = columns if len(columns) < len(row.cells) else list(row.cells)
            work += len(candidates) + 1
            if work > limits.CELLS:
                raise InvalidDataError(f"more than the limit of {limits.CELLS:,} cells are merged")
            # Some spreadsheets keep what the cells held before, though they no longer show it.
            for column in candidates:
                if column in columns and row.cells.get(column, value) != value:
                    del row.cells[column]
            if value is not None:
                row.cells[columns.start] = value
                covered[row.number].append(columns[1:] if row.number == top else columns)
    return [
        replace(row, cells=dict(sorted(row.cells.items())), merged=tuple(covered[row.number]))
        if row.number in covered
        else row
        for row in rows
    ]


def _ranges(xml: bytes) -> Iterator[tuple[int, int, range]]:
    """The first row, the last row and the columns of each merged cell."""
    for found in _MERGE.finditer(xml):
        left, right = (column_index_from_string(found[group].decode()) for group in (1, 3))
        yield int(found[2]), int(found[4]), range(left - 1, right)
