"""Notices a text file that stops inside its last row, where 104.50 may have become 10."""

import re
from collections.abc import Collection

from pipeline.formats.containers.contents import decode
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import Unreadable

_CUT_OFF = Unreadable("the file is cut off in this row; if it is whole, end it with a line break")
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|]) *"[^"]*$')
_DECIMALS = re.compile(r"[.,](\d+)$")
_ROWS_COMPARED = 50
_FEWEST_ROWS_FOR_DECIMALS = 8


def mark_cut_off(data: bytes, sheet: Sheet, header: Row, prices: Collection[int]) -> None:
    """Make the last row's prices unreadable if there is a sign that the row is not whole."""
    last = sheet.rows[-1]
    if sheet.name is not None or last is header:
        return
    text = decode(data)
    line = text.rstrip().rpartition("\n")[2].rpartition("\r")[2]
    has_open_quote = line.count('"') % 2 and _OPEN_QUOTE.search(line)
    stops_in_cell = text.endswith(str(last.cells[max(last.cells)]))
    earlier = [
        row
        for row in sheet.rows[-_ROWS_COMPARED:-1]
        if row.number > header.number and not row.cells.keys().isdisjoint(prices)
    ]
    if has_open_quote or (stops_in_cell and earlier and _is_shorter(last, earlier, prices)):
        last.cells.update(dict.fromkeys(last.cells.keys() & prices, _CUT_OFF))


def _is_shorter(last: Row, earlier: list[Row], prices: Collection[int]) -> bool:
    """It has fewer cells than any row before it, or lacks decimals that they all have."""
    column = max(last.cells)
    if column < min(max(row.cells) for row in earlier):
        return True
    if column not in prices or len(earlier) < _FEWEST_ROWS_FOR_DECIMALS:
        return False
    fewest = min(_decimals(row, column) for row in earlier)
    return fewest >= 2 and _decimals(last, column) < 2


def _decimals(row: Row, column: int) -> int:
    found = _DECIMALS.search(str(row.cells.get(column, "")))
    return len(found[1]) if found else 0
