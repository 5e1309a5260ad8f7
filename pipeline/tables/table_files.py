"""Opens a user's table, saved as CSV, TSV or XLSX, and sees whether its text is cut off."""

import csv
import re
from collections.abc import Callable, Collection, Iterator
from io import StringIO
from itertools import islice
from operator import attrgetter

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.tables.contents import decode, refuse_other_formats
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, Unreadable, decimals_in, visible

HEADER_WITHIN_ROWS = 200

_DELIMITERS = "\t;,|"
_NUMBER = re.compile(r"[-+\u2212]?\d[\d.,]*")
_FEWEST_RECORD_CELLS = 4
_DELIMITER_HINT = re.compile(r'\A"?sep=.{0,2}(?=[\r\n])', re.IGNORECASE)
CUT_OFF = "the file is cut off in this row; if it is whole, end it with a line break"

_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|]) *"[^"]*$')
_ROWS_COMPARED = 50
_FEWEST_ROWS_FOR_DECIMALS = 8


def read_tables(
    data: bytes, is_header: Callable[[Row], bool], notes: list[str] | None = None
) -> list[Sheet]:
    """Each visible sheet that has a header. In text, the delimiter is the one that reveals one.

    What was passed over is added to `notes`.
    """
    refuse_other_formats(data)
    if data.startswith(b"PK\x03\x04"):
        sheets = _visible_tables(data, is_header, [] if notes is None else notes)
    else:
        sheets = _text_tables(data, is_header)
    for sheet in sheets:
        refuse_large_area(len(sheet.rows), max(map(len, map(attrgetter("cells"), sheet.rows))))
    return sheets


def refuse_large_area(rows: int, columns: int) -> None:
    """A reader may look under every heading in every row, however few of the cells are filled."""
    if rows * columns > limits.TABLE_AREA:
        raise InvalidDataError(
            f"{rows:,} rows of {columns:,} columns are more than the limit of "
            f"{limits.TABLE_AREA:,} cells, blank ones included"
        )


def _text_tables(data: bytes, is_header: Callable[[Row], bool]) -> list[Sheet]:
    lines = _lines(_DELIMITER_HINT.sub("", visible(decode(data))).rstrip("\x1a"))
    for delimiter in _DELIMITERS:
        if any(map(is_header, islice(_rows(lines, delimiter, strict=False), HEADER_WITHIN_ROWS))):
            # Where commas separate cells, dots mark decimals.
            sheet = Sheet(None, _rows(lines, delimiter), "." if delimiter == "," else None)
            sheet.last_line = lines[sheet.rows[-1].number - 1]
            return [sheet]
    return []


def _visible_tables(data: bytes, is_header: Callable[[Row], bool], notes: list[str]) -> list[Sheet]:
    from pipeline.tables.workbook import Workbook  # openpyxl takes a tenth of a second to import.

    workbook = Workbook(data)

    def tables(names: list[str]) -> list[Sheet]:
        sheets = map(workbook.sheet, names)
        return [sheet for sheet in sheets if any(map(is_header, sheet.rows[:HEADER_WITHIN_ROWS]))]

    hidden = [name for name in workbook.names if workbook.is_hidden(name)]
    shown = tables([name for name in workbook.names if not workbook.is_hidden(name)])
    if not shown and (unseen := tables(hidden)):
        raise InvalidDataError(f"the sheet {quoted(unseen[0].name)} is hidden; unhide it to use it")
    notes.extend(f"the hidden sheet {quoted(name)} is ignored" for name in hidden)
    return shown


def _rows(lines: list[str], delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for fields in reader:
            number = reader.line_num
            has_lines = strict and number > done + 1
            if has_lines and _has_open_quote(lines[done:number], fields, delimiter):
                raise csv.Error("a quotation mark is not closed, and takes in the next line")
            cells: dict[int, Cell] = {}
            for column, field in enumerate(fields):  # Far quicker than a comprehension each time.
                if text := field.strip():
                    cells[column] = text
            yield Row(number, cells)
            done = number
    except csv.Error as error:
        if strict:
            raise InvalidDataError(f"line {done + 1}: {error}") from None


def _has_open_quote(lines: list[str], fields: list[str], delimiter: str) -> bool:
    """A cell may have several lines, if it is properly closed and none of them is like a record."""
    if not "".join(lines[1:]).strip():
        return False
    try:
        unpadded = (re.sub(r'" +', '"', line) for line in lines)
        list(csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    fewest = max(2, min(len(fields), _FEWEST_RECORD_CELLS))
    inner = (line.split(delimiter) for f in fields if "\n" in f for line in f.split("\n"))
    return any(
        len(cells) >= fewest and any(_NUMBER.fullmatch(cell.strip()) for cell in cells)
        for cells in inner
    )


def _lines(text: str) -> list[str]:
    """Each with its line break."""
    lines = list(islice(StringIO(text, newline=None), limits.ROWS + 1))
    if len(longest := max(lines, key=len, default="")) > limits.LINE_CHARACTERS:
        raise InvalidDataError(
            f"line {lines.index(longest) + 1} is longer than the limit of "
            f"{limits.LINE_CHARACTERS:,} characters"
        )
    if len(lines) > limits.ROWS:
        raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} rows")
    return lines


def mark_cut_off(sheet: Sheet, header: Row, values: Collection[int]) -> None:
    """Make the last row's values unreadable if the row itself shows that it is not whole.

    Where a file stops inside that row, 104.50 may have become 10.
    """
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
