"""Streams a table into an Excel workbook, with typed cells and Budapest's times."""

import math
import re
from collections.abc import Sequence
from contextlib import closing
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain
from tempfile import gettempdir
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from lxml.etree import SerialisationError
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from pipeline.errors import HupxError
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Table

MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
_MOST_DIGITS = 15
_FIRST_YEAR = 1901  # Excel has no earlier dates, and a wrong calendar for 1900.
_WIDTHS = range(8, 61)
# What XML cannot hold is written as _xHHHH_, and so is the start of text that looks like that.
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(table: Table, stream: IO[bytes]) -> None:
    """Times are Budapest's. Excel has no zones, so their UTC offsets follow in extra columns."""
    book = Workbook(write_only=True)
    try:
        with closing(book.create_sheet("hupx")) as sheet:
            _fill(sheet, table)
    except SerialisationError as error:
        raise HupxError(
            f"The workbook's draft cannot be written in {gettempdir()} ({error}). Is the disk full?"
        ) from None
    # `book.save` leaves its zip open after an error, to fail again when it is collected.
    with ZipFile(stream, "w", ZIP_DEFLATED) as package:
        ExcelWriter(book, package).write_data()


def _fill(sheet: Any, table: Table) -> None:
    instants = [at for at, name in enumerate(table.types) if name == "timestamptz"]
    header = [
        f"{name} (Budapest)" if at in instants else name for at, name in enumerate(table.names)
    ]
    header += [f"{table.names[at]} (hours from UTC)" for at in instants]
    batches = (
        [[*row, *(_hours_from_utc(row[at]) for at in instants)] for row in batch]
        for batch in table.in_local_time().batches
    )
    first = next(batches, [])

    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *first, strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = _width(column)
    titles = [_text(sheet, title) for title in header]
    for title in titles:
        title.font = Font(bold=True)
    sheet.append(titles)
    for number, row in enumerate(chain(first, chain.from_iterable(batches)), 2):
        if number > MOST_ROWS:
            raise HupxError(
                f"Excel holds only {MOST_ROWS - 1:,} rows under a header, and there are more. "
                "Ask for fewer, or write Parquet, as with -o result.parquet."
            )
        sheet.append([_cell(sheet, value) for value in row])


def _hours_from_utc(moment: datetime | None) -> float | None:
    offset = moment.utcoffset() if moment else None
    return None if offset is None else offset / timedelta(hours=1)


def _width(column: Sequence[object]) -> int:
    lengths = (
        19 if isinstance(v, datetime) else len(f"{v:.10g}" if isinstance(v, float) else str(v))
        for v in column
    )
    return min(max(max(lengths) + 2, _WIDTHS[0]), _WIDTHS[-1])


def _cell(sheet: Any, value: object) -> object:
    """Whatever Excel would change or cannot hold is written as text."""
    if value is None or isinstance(value, bool | timedelta):
        return value
    if isinstance(value, int | float | Decimal):
        is_too_long = isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS
        return value if math.isfinite(value) and not is_too_long else _text(sheet, str(value))
    if isinstance(value, date) and value.year >= _FIRST_YEAR:
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value
    if isinstance(value, time) and not value.tzinfo:
        return value
    return _text(sheet, to_json(value) if isinstance(value, list | dict) else str(value))


def _text(sheet: Any, text: str) -> Cell:
    escaped = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(escaped) > _MOST_CHARACTERS:
        raise HupxError(
            f"An Excel cell holds only {_MOST_CHARACTERS:,} characters. Write CSV or Parquet."
        )
    cell = WriteOnlyCell(sheet, escaped)
    cell.data_type = "s"  # Never a formula or an error, whatever it begins with.
    return cell
