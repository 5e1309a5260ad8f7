"""Tells which layout a table of prices has, and hands each sheet to its reader."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile, PriceSource
from pipeline.prices import labs_tables
from pipeline.prices.collector import Collector, unless_all_refused
from pipeline.prices.hupx_workbooks import (
    daily_price_columns,
    is_daily_header,
    is_weekly_header,
    read_daily,
    read_weekly,
    weekly_price_columns,
)
from pipeline.prices.time_table import collect_prices
from pipeline.tables.layouts import UNKNOWN
from pipeline.tables.price_labels import refuse_foreign
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table import find_table, shows_table
from pipeline.tables.table_files import HEADER_WITHIN_ROWS, mark_cut_off, read_tables

Collectors = dict[PriceSource, Collector]


class _Layout(NamedTuple):
    """One of the exchange's own, which number their periods and have volumes too."""

    source: PriceSource
    is_header: Callable[[Row], bool]
    price_columns: Callable[[Row], list[int]]
    read: Callable[[Sheet, Row, Auction | None, Collector], None]


_LAYOUTS = (
    _Layout(PriceSource.LABS, labs_tables.is_header, labs_tables.price_columns, labs_tables.read),
    _Layout(PriceSource.HUPX, is_weekly_header, weekly_price_columns, read_weekly),
    _Layout(PriceSource.HUPX, is_daily_header, daily_price_columns, read_daily),
)


def parse_price_table(
    data: bytes, auction: Auction | None, *, are_forecasts: bool = False
) -> PriceFile:
    """The prices in a workbook or in delimited text. Raises InvalidDataError."""
    sheets = read_tables(data, lambda row: bool(_layout(row)) or shows_table(row))
    if not sheets:
        raise InvalidDataError(
            "no prices were found; expected a file of HUPX, HUPX Labs or ENTSO-E, or a table with "
            "a column of times, such as 2026-01-15 13:00 and not a spreadsheet's serial numbers, "
            "and one of prices in EUR/MWh"
        )
    # Beside a sheet with known headings, one that merely has times and numbers is a note.
    if not (collectors := _read_own_layouts(sheets, auction)):
        tables = [find_table(sheet) for sheet in sheets]
        known = [t for t in tables if t.layout is not UNKNOWN or t.fitting("price_eur_mwh")]
        for table in known or tables:
            into = collectors[table.layout.source]
            sheet = table.sheet.name if len(tables) > 1 else None
            collect_prices(table, auction, into, sheet, are_forecasts=are_forecasts)
    return _as_file(collectors)


def parse_exchange_table(data: bytes) -> PriceFile | None:
    """The same, if it has one of the exchange's own layouts."""
    collectors = _read_own_layouts(read_tables(data, lambda row: bool(_layout(row))), None)
    return _as_file(collectors) if collectors else None


def _read_own_layouts(sheets: list[Sheet], auction: Auction | None) -> Collectors:
    collectors: Collectors = defaultdict(Collector)
    for sheet in sheets:
        for header in sheet.rows[:HEADER_WITHIN_ROWS]:
            if layout := _layout(header):
                prices = layout.price_columns(header)
                refuse_foreign(sheet, header, prices)
                mark_cut_off(sheet, header, prices)
                layout.read(sheet, header, auction, collectors[layout.source])
                break
    return collectors


def _as_file(collectors: Collectors) -> PriceFile:
    source, collector = next(iter(collectors.items()))
    if len(collectors) > 1:
        source, collector = PriceSource.TABLE, Collector()
        for its_source, part in collectors.items():
            collector.merge(part, its_source)
    file = unless_all_refused(collector.file(source))
    if not file.prices:
        raise InvalidDataError("the file has headings, but no final prices")
    return file


def _layout(row: Row) -> _Layout | None:
    return next((layout for layout in _LAYOUTS if layout.is_header(row)), None)
