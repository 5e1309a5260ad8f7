"""Tells a report that is empty from one whose data is in a layout that the readers do not know.

Titles, time stamps and remarks may stand in an empty report. Anything like records may not.
"""

import re
from collections.abc import Iterator
from itertools import islice

from pipeline.errors import InvalidDataError, quoted
from pipeline.tables.markup import Element, name_of
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, as_text, tidy

_SCHEMA_HINT = "{http://www.w3.org/2001/XMLSchema-instance}"
_MARKET_DATA = re.compile(r"price|volume|quantity", re.IGNORECASE)
_LONGEST_REMARK = 500
_FEWEST_RECORD_FIELDS = 5

_DATE_OR_TIME = re.compile(r"\b\d{1,4}([./-])\d\d?\1\d{1,4}|\d\d?:\d\d(?::\d\d)?")
_DELIMITER = re.compile(r"""[;,|\t\n:="'<>{}\[\]]""")
_NUMBER = re.compile(r"(?:EUR|€)? ?[-+\u2212]?(\d[\d.]*) ?(?:EUR|€|MWh?|EUR/MWh)?", re.IGNORECASE)


def refuse_unread_xml(root: Element, read: set[str]) -> None:
    """For a document without points. `read` names the elements whose text was understood."""
    places = set()
    for element in root.iter():
        for name, place, text in _values(element, read):
            has_digit = any(map(str.isdigit, text))
            is_data = has_digit and (place in places or _MARKET_DATA.search(name))
            if is_data or len(text) > _LONGEST_REMARK or _is_record(text):
                raise InvalidDataError(
                    f"line {element.sourceline}: no point was found, and {quoted(text)} in {place} "
                    "is not understood; expected TimeStep elements with Purchase and Sell points"
                )
            if has_digit:
                places.add(place)  # A header's fields occur once, and records' fields repeat.


def refuse_packed_row(sheet: Sheet, row: Row) -> None:
    """A whole record in one cell must not pass for a remark."""
    for column, cell in row.cells.items():
        if isinstance(cell, str) and _is_record(cell):
            problem = f"{quoted(cell)} holds several values in one cell; split it into columns"
            raise sheet.error(row, column, problem)


def refuse_unread_rows(sheet: Sheet) -> None:
    """For a sheet without blocks, which may hold zeros and one other number, such as a year."""
    numbers = (
        (row, column)
        for row in sheet.rows
        for column, cell in row.cells.items()
        if _is_nonzero(cell)
    )
    if len(found := list(islice(numbers, 2))) > 1:
        row, column = found[0]
        value = quoted(sheet.required(row, column, as_text, "value"))
        raise sheet.error(
            row,
            column,
            f"no block was found, and {value} is not understood; expected a header with H1 or "
            "QH1, and below it a row for each block, with its day and type",
        )


def _values(element: Element, read: set[str]) -> Iterator[tuple[str, str, str]]:
    """The name, a description of the place, and the text of each value that was not read."""
    tag = str(element.tag).rpartition("}")[2]
    for name, text in element.items():
        if not name.startswith(_SCHEMA_HINT):
            yield name, f"the attribute {quoted(name)} of {quoted(tag)}", text
    if name_of(element) not in read:
        for loose in (element.text, *(child.tail for child in element)):
            if loose:
                yield tag, quoted(tag), tidy(loose)


def _is_record(text: str) -> bool:
    """Whether it is a list of fields with several numbers, or a line that is largely numbers."""
    text = _DATE_OR_TIME.sub("date", text)
    fields = _DELIMITER.split(text)
    if len(fields) >= _FEWEST_RECORD_FIELDS and _count_numbers(fields) > 1:
        return True
    words = text.split()
    is_long = len(words) > _FEWEST_RECORD_FIELDS
    return is_long and _count_numbers(words) > max(2, len(words) / 3)


def _count_numbers(texts: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(text.strip())) for text in texts)


def _is_nonzero(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float) and cell != 0
    found = _NUMBER.fullmatch(_DATE_OR_TIME.sub("date", cell).replace(",", "."))
    return bool(found and found[1].strip("0."))
