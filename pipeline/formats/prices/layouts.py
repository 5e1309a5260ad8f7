"""Tells which layout a table of prices has, and hands each sheet to its reader."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple

from pipeline.errors import InvalidDataError
from pipeline.formats.prices import entsoe_csv, labs, time_table
from pipeline.formats.prices.collector import Collector, unless_all_refused
from pipeline.formats.prices.hupx_workbooks import (
    daily_price_columns,
    is_daily_header,
    is_weekly_header,
    read_daily,
    read_weekly,
    weekly_price_columns,
)
from pipeline.formats.prices.titles import refuse_foreign
from pipeline.formats.series.table import header_above_records, is_record
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile, PriceSource
from pipeline.tables.contents import decode
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table_files import HEADER_WITHIN_ROWS, read_tables
from pipeline.tables.values import Unreadable, decimals_in

_CUT_OFF = Unreadable("the file is cut off in this row; if it is whole, end it with a line break")
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,|]) *"[^"]*$')
_ROWS_COMPARED = 50
_FEWEST_ROWS_FOR_DECIMALS = 8


class _Layout(NamedTuple):
    source: PriceSource
    is_header: Callable[[Row], bool]
    price_columns: Callable[[Row], list[int]]
    read: Callable[[Sheet, Row, Auction | None, Collector], None]


_TIME_TABLE = _Layout(
    PriceSource.TABLE, time_table.is_header, time_table.price_columns, time_table.read
)
_LAYOUTS = (
    _TIME_TABLE,
    _Layout(PriceSource.ENTSOE, entsoe_csv.is_header, entsoe_csv.price_columns, entsoe_csv.read),
    _Layout(PriceSource.LABS, labs.is_header, labs.price_columns, labs.read),
    _Layout(PriceSource.HUPX, is_weekly_header, weekly_price_columns, read_weekly),
    _Layout(PriceSource.HUPX, is_daily_header, daily_price_columns, read_daily),
)


def parse_price_table(
    data: bytes,
    auction: Auction | None,
    *,
    strict: bool,
    reword: Callable[[Sheet, Row], None] | None = None,
) -> PriceFile:
    """The prices in a workbook or in delimited text. Raises InvalidDataError.

    `reword` may change a sheet's titles and its header before they are read.
    """
    sheets = read_tables(data, lambda row: bool(_layout(row)) or is_record(row, strict=strict))
    if not sheets:
        raise InvalidDataError(
            "no prices were found; expected a file of HUPX, HUPX Labs or ENTSO-E, or a table with "
            "a column of times, such as 2026-01-15 13:00 and not a spreadsheet's serial numbers, "
            "and one of prices in EUR/MWh"
        )
    # Beside a sheet with known headings, one that merely has times and numbers is a note.
    tables = [table for sheet in sheets if (table := _known_table(sheet))] or [
        (sheet, header_above_records(sheet, strict=strict), _TIME_TABLE) for sheet in sheets
    ]
    collectors: dict[PriceSource, Collector] = defaultdict(lambda: Collector(strict=strict))
    for sheet, header, layout in tables:
        if reword:
            reword(sheet, header)
        prices = layout.price_columns(header)
        if strict:
            refuse_foreign(sheet, header, prices)
        mark_cut_off(data, sheet, header, prices)
        layout.read(sheet, header, auction, collectors[layout.source])
    source, collector = next(iter(collectors.items()))
    if len(collectors) > 1:
        source, collector = PriceSource.TABLE, Collector(strict=strict)
        for its_source, part in collectors.items():
            collector.merge(part, its_source)
    file = unless_all_refused(collector.file(source))
    if not file.prices:
        raise InvalidDataError("the file has headings, but no final prices")
    return file


def _layout(row: Row) -> _Layout | None:
    return next((layout for layout in _LAYOUTS if layout.is_header(row)), None)


def has_own_layout(sheet: Sheet) -> bool:
    """Whether it is one of the sources' own tables, as opposed to any table of times."""
    known = _known_table(sheet)
    return known is not None and known[2] is not _TIME_TABLE


def _known_table(sheet: Sheet) -> tuple[Sheet, Row, _Layout] | None:
    for row in sheet.rows[:HEADER_WITHIN_ROWS]:
        if layout := _layout(row):
            return sheet, row, layout
    return None


def mark_cut_off(data: bytes, sheet: Sheet, header: Row, prices: Collection[int]) -> None:
    """Make the last row's prices unreadable if there is a sign that the row is not whole.

    In a text file that stops inside that row, 104.50 may have become 10.
    """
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
    fewest = min(decimals_in(row.cells.get(column, "")) for row in earlier)
    return fewest >= 2 and decimals_in(last.cells[column]) < 2
