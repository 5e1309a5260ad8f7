"""The signs that a text file stops inside its last row, where 104.50 may have become 10."""

import re
from collections.abc import Collection

from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Unreadable, decimals_in

CUT_OFF = "the file is cut off in this row; if it is whole, end it with a line break"

_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|]) *"[^"]*$')
_ROWS_COMPARED = 50
_FEWEST_ROWS_FOR_DECIMALS = 8


def lacks_final_break(sheet: Sheet) -> bool:
    return bool(sheet.last_line) and not sheet.last_line.endswith("\n")


def mark_cut_off(sheet: Sheet, header: Row, values: Collection[int]) -> None:
    """Make the last row's values unreadable if the row itself shows that it is not whole."""
    last, line = sheet.rows[-1], sheet.last_line
    if last is header:
        return
    has_open_quote = line.count('"') % 2 and _OPEN_QUOTE.search(line)
    stops_in_cell = line.endswith(str(last.cells[max(last.cells)]))
    earlier = [
        row
        for row in sheet.rows[-_ROWS_COMPARED:-1]
        if row.number > header.number and not row.cells.keys().isdisjoint(values)
    ]
    if has_open_quote or (stops_in_cell and earlier and _is_shorter(last, earlier, values)):
        last.cells.update(dict.fromkeys(last.cells.keys() & values, Unreadable(CUT_OFF)))


def _is_shorter(last: Row, earlier: list[Row], values: Collection[int]) -> bool:
    """It has fewer cells than any row before it, or lacks decimals that they all have."""
    column = max(last.cells)
    if column < min(max(row.cells) for row in earlier):
        return True
    if column not in values or len(earlier) < _FEWEST_ROWS_FOR_DECIMALS:
        return False
    fewest = min(decimals_in(row.cells.get(column, "")) for row in earlier)
    return fewest >= 2 and decimals_in(last.cells[column]) < 2
