"""Tells which layout a file of prices has, and hands it to its reader."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from pipeline.errors import InvalidDataError, listed
from pipeline.market.auctions import BUDAPEST, Auction, instant
from pipeline.market.periods import period_between, periods_of_day
from pipeline.market.prices import PriceFile, PriceSource
from pipeline.prices import labs
from pipeline.prices.collector import Collector, unless_all_refused
from pipeline.prices.energy_charts import is_energy_charts, parse_energy_charts
from pipeline.prices.entsoe import is_price_document, parse_price_document
from pipeline.prices.hupx_workbooks import (
    daily_price_columns,
    is_daily_header,
    is_weekly_header,
    read_daily,
    read_weekly,
    weekly_price_columns,
)
from pipeline.prices.labs import is_labs_json, parse_labs_json
from pipeline.tables.facts import As, Inquiry, Question
from pipeline.tables.layouts import UNKNOWN
from pipeline.tables.lengths import in_minutes
from pipeline.tables.price_labels import refuse_foreign
from pipeline.tables.reader import Prices, read_prices
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table import Table, find_table, shows_table
from pipeline.tables.table_files import HEADER_WITHIN_ROWS, mark_cut_off, read_tables
from pipeline.tables.timestamps import DAY_SECONDS, HOUR_SECONDS, QUARTER_SECONDS
from pipeline.tables.zones import day_at, in_budapest

Collectors = dict[PriceSource, Collector]
_PERIOD_SECONDS = (QUARTER_SECONDS, HOUR_SECONDS)


def parse_prices(data: bytes, auction: Auction | None = None) -> PriceFile:
    """`auction` is for a file that names none; the DAM unless given. Raises InvalidDataError."""
    file = _parse(data, auction)
    named = {price.auction for price in file.prices} | {named for named, _ in file.refused_days}
    if auction and (others := sorted(named - {auction})):
        raise InvalidDataError(
            f"the file has prices of {listed(others)}, but {auction} was given; leave --auction out"
        )
    return file


def _parse(data: bytes, auction: Auction | None) -> PriceFile:
    if is_price_document(data):
        return parse_price_document(data, auction)
    if is_energy_charts(data):
        return parse_energy_charts(data)
    if is_labs_json(data):
        return parse_labs_json(data, auction)
    return parse_price_table(data, auction)


class _Layout(NamedTuple):
    """One of the exchange's own, which number their periods and have volumes too."""

    source: PriceSource
    is_header: Callable[[Row], bool]
    price_columns: Callable[[Row], list[int]]
    read: Callable[[Sheet, Row, Auction | None, Collector], None]


_LAYOUTS = (
    _Layout(PriceSource.LABS, labs.is_header, labs.price_columns, labs.read),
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


def collect_prices(
    table: Table,
    auction: Auction | None,
    into: Collector,
    sheet: str | None,
    *,
    are_forecasts: bool,
) -> None:
    """`sheet` is for the printed commands, if they must name one. Raises an OpenQuestion."""
    given = {"as": As.PRICES, **({"sheet": sheet} if sheet else {})}
    with Inquiry(given=given) as inquiry:
        found = read_prices(inquiry, table, auction, are_forecasts=are_forecasts)
        for prices in found:
            lengths = prices.series.ends - prices.series.starts
            is_regular = not (prices.refused_days or (HOUR_SECONDS % lengths).any())
            if is_regular and not np.isin(lengths, _PERIOD_SECONDS).all() and not inquiry.questions:
                cause = f"its periods last {in_minutes(lengths)}, and an auction's 15 or 60"
                inquiry.questions.append(Question(cause, [{}]))
        if are_forecasts and len(found) == 1:  # `hupx convert` takes a forecast only by its name.
            given["column"] = table.name_of(found[0].column)
    for prices in found:
        _collect(prices, prices.auction or Auction.DAM, into)


def _collect(prices: Prices, auction: Auction, into: Collector) -> None:
    for day, error in prices.refused_days.items():
        into.refuse(auction, day, error)
    series = prices.series
    _, firsts = np.unique(in_budapest(series.starts) // DAY_SECONDS, return_index=True)
    for of_day in filter(len, np.split(np.arange(len(series)), firsts[1:])):
        own = series[of_day]
        day = day_at(own.starts[0])
        midnight = round(instant(day).timestamp())
        for start, end, price, row in zip(
            own.starts.tolist(), own.ends.tolist(), own.values.tolist(), own.rows, strict=True
        ):
            try:
                if (seconds := end - start) in _PERIOD_SECONDS and not start % seconds:
                    period = periods_of_day(day, seconds // 60)[(start - midnight) // seconds]
                else:
                    period = period_between(
                        *(datetime.fromtimestamp(t, BUDAPEST) for t in (start, end))
                    )
                into.add_price(auction, period, price)
            except InvalidDataError as error:
                table = prices.table
                into.refuse(auction, day, table.sheet.error(table.records[row], None, error))
