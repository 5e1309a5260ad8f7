"""Reads HUPX's weekly workbook: a column a day, and for each hour a price and a volume."""

import re
from datetime import date, datetime

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.hupx_workbooks import Entry, means_volume, read_day
from pipeline.formats.prices.numbering import as_label
from pipeline.formats.prices.titles import require_ours
from pipeline.formats.tables import vocabulary
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import Cell, as_day, as_text, words
from pipeline.market.auctions import DAY, Auction, days_between

_DAY_HEADING = re.compile(r"([^\W\d]+)\.?\s+(\d\d?)/(\d\d?)")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOUR_LABEL = re.compile(r"h ?\d+ ?[ab]?")


def is_header(row: Row) -> bool:
    first, *others = row.cells.values() or [""]
    return words(first) in vocabulary.HOUR_HEADINGS and any(
        isinstance(cell, datetime) or _DAY_HEADING.fullmatch(str(cell)) for cell in others
    )


def price_columns(header: Row) -> list[int]:
    return [column for column in header.cells if column > min(header.cells) + 1]


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    hours, columns = min(header.cells), price_columns(header)
    last = _last_day(sheet, header)
    lines, label = [], None
    for row in sheet.rows:
        if row.number <= header.number:
            continue
        # An hour's label may stand only in the first of its two rows.
        if hours in row.cells:
            is_hour = _HOUR_LABEL.fullmatch(words(row.cells[hours]))
            label = sheet.required(row, hours, as_label, "hour") if is_hour else None
        if label and not row.cells.keys().isdisjoint(columns):
            if into.strict:
                sheet.optional(row, hours + 1, require_ours)
            lines.append((label, row, sheet.required(row, hours + 1, means_volume, "unit")))
    sheet.set_number_columns([row for _, row, _ in lines], columns)
    for column in columns:
        day = sheet.required(header, column, lambda cell: _day_in_week(cell, last), "day")
        entries = [Entry(label, row, column, is_volume) for label, row, is_volume in lines]
        read_day(sheet, day, entries, into)


def _last_day(sheet: Sheet, header: Row) -> date:
    """It stands above `Hours`, and gives the days their year."""
    column = min(header.cells)
    above = [row for row in sheet.rows if row.number < header.number and column in row.cells]
    if not above:
        raise sheet.error(header, column, "the week's last day should stand above this cell")
    return sheet.required(above[-1], column, lambda cell: as_day(cell, day_first=True), "day")


def _day_in_week(cell: Cell, last: date) -> date:
    found = _DAY_HEADING.fullmatch(as_text(cell))
    for day in days_between(last - 6 * DAY, last):
        if isinstance(cell, datetime) and cell.date() == day:
            return day
        if found and (int(found[2]), int(found[3])) == (day.day, day.month):
            weekday = found[1].lower()[:3]
            if weekday not in _WEEKDAYS or weekday == _WEEKDAYS[day.weekday()]:
                return day
    raise InvalidDataError(f"{quoted(as_text(cell))} is not a day of the week that ends on {last}")
