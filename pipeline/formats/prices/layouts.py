"""Tells which layout a table of prices has, and hands each sheet to its reader."""

from collections import defaultdict
from typing import Protocol

from pipeline.errors import InvalidDataError
from pipeline.formats.prices import entsoe_csv, hupx_daily, hupx_weekly, labs, time_table
from pipeline.formats.prices.collector import Collector, unless_all_refused
from pipeline.formats.prices.cut_off import mark_cut_off
from pipeline.formats.prices.titles import refuse_foreign
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.table_files import HEADER_WITHIN_ROWS, read_tables
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile, PriceSource


class Layout(Protocol):
    """A module that reads one layout."""

    def is_header(self, row: Row) -> bool: ...

    def price_columns(self, header: Row) -> list[int]: ...

    def read(self, sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None: ...


_LAYOUTS: dict[Layout, PriceSource] = {
    time_table: PriceSource.TABLE,
    entsoe_csv: PriceSource.ENTSOE,
    labs: PriceSource.LABS,
    hupx_weekly: PriceSource.HUPX,
    hupx_daily: PriceSource.HUPX,
}


def parse_price_table(data: bytes, auction: Auction | None, *, strict: bool) -> PriceFile:
    """The prices in a workbook or in delimited text. Raises InvalidDataError."""
    sheets = read_tables(data, lambda row: bool(_layout(row)) or time_table.is_record(row))
    if not sheets:
        raise InvalidDataError(
            "no prices were found; expected a file of HUPX, HUPX Labs or ENTSO-E, or a table with "
            "a column of times, such as 2026-01-15 13:00, and one of prices in EUR/MWh"
        )
    # Beside a sheet with known headings, one that merely has times and numbers is a note.
    tables = [table for sheet in sheets if (table := _known_table(sheet))] or [
        (sheet, time_table.header_above_records(sheet), time_table) for sheet in sheets
    ]
    collectors: dict[PriceSource, Collector] = defaultdict(lambda: Collector(strict=strict))
    for sheet, header, layout in tables:
        prices = layout.price_columns(header)
        if strict:
            refuse_foreign(sheet, header, prices)
        mark_cut_off(data, sheet, header, prices)
        layout.read(sheet, header, auction, collectors[_LAYOUTS[layout]])
    source, collector = next(iter(collectors.items()))
    if len(collectors) > 1:
        source, collector = PriceSource.TABLE, Collector(strict=strict)
        for its_source, part in collectors.items():
            collector.merge(part, its_source)
    file = unless_all_refused(collector.file(source))
    if not file.prices:
        raise InvalidDataError("the file has headings, but no final prices")
    return file


def _layout(row: Row) -> Layout | None:
    return next((layout for layout in _LAYOUTS if layout.is_header(row)), None)


def _known_table(sheet: Sheet) -> tuple[Sheet, Row, Layout] | None:
    for row in sheet.rows[:HEADER_WITHIN_ROWS]:
        if layout := _layout(row):
            return sheet, row, layout
    return None
