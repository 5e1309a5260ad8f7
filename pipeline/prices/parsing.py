"""Tells which layout a file of prices has, and hands it to its reader."""

from collections import defaultdict
from datetime import datetime

import numpy as np

from pipeline.errors import InvalidDataError, listed
from pipeline.market.auctions import BUDAPEST, Auction, instant
from pipeline.market.periods import period_between, periods_of_day
from pipeline.market.prices import PriceSource, Slot
from pipeline.prices import hupx_workbooks, labs
from pipeline.prices.energy_charts import is_energy_charts, parse_energy_charts
from pipeline.prices.entsoe import is_price_document, parse_price_document
from pipeline.prices.readings import Collector, OwnLayout, Readings, unless_all_refused
from pipeline.tables.conversion import Conversion
from pipeline.tables.facts import As, Inquiry, Question
from pipeline.tables.layouts import UNKNOWN
from pipeline.tables.lengths import in_minutes
from pipeline.tables.price_labels import refuse_foreign
from pipeline.tables.reader import Prices, read_prices
from pipeline.tables.series import Series
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table import Table, find_table, shows_table
from pipeline.tables.table_files import HEADER_WITHIN_ROWS, mark_cut_off, read_tables
from pipeline.tables.timestamps import DAY_SECONDS, HOUR_SECONDS, QUARTER_SECONDS
from pipeline.tables.zones import day_at, in_budapest

Collectors = dict[PriceSource, Collector]

_LAYOUTS = (labs.TABLE, hupx_workbooks.WEEKLY, hupx_workbooks.DAILY)
_PERIOD_SECONDS = (QUARTER_SECONDS, HOUR_SECONDS)


def parse_prices(data: bytes, auction: Auction | None = None) -> Readings:
    """`auction` is for a file that names none; the DAM unless given. Raises InvalidDataError."""
    if is_price_document(data):
        readings = parse_price_document(data, auction)
    elif is_energy_charts(data):
        readings = parse_energy_charts(data)
    elif labs.is_labs_json(data):
        readings = labs.parse_labs_json(data, auction)
    else:
        readings = parse_price_table(data, auction)
    if auction and (others := sorted({named for named, _ in readings} - {auction})):
        raise InvalidDataError(
            f"the file has prices of {listed(others)}, but {auction} was given; leave --auction out"
        )
    return readings


def parse_price_table(
    data: bytes, auction: Auction | None, *, are_forecasts: bool = False
) -> Readings:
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
            _read_time_table(table, auction, into, sheet, are_forecasts=are_forecasts)
    return _readings(collectors)


def convert_exchange_table(data: bytes) -> Conversion | None:
    """For `hupx convert`, if the table has one of the exchange's own layouts."""
    collectors = _read_own_layouts(read_tables(data, lambda row: bool(_layout(row))), None)
    if not collectors:
        return None
    cents: dict[Auction, dict[Slot, int]] = defaultdict(dict)
    for reading in _readings(collectors).values():
        if reading.left_out:
            raise InvalidDataError(reading.left_out)
        cents[reading.auction] |= {slot: quote.cents for slot, quote in reading.quotes.items()}
    parts = []
    for auction, own in sorted(cents.items()):
        starts = np.array([round(slot.delivery_start.timestamp()) for slot in own])
        ends, prices = starts + [60 * slot.minutes for slot in own], np.array([*own.values()]) / 100
        parts.append((auction, Series(starts, ends, prices, np.arange(len(own))).in_order()))
    return Conversion(As.PRICES, parts, {"Layout": f"that of {reading.source}"})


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


def _readings(collectors: Collectors) -> Readings:
    source, collector = next(iter(collectors.items()))
    if len(collectors) > 1:
        source, collector = PriceSource.TABLE, Collector()
        for its_source, part in collectors.items():
            collector.merge(part, its_source)
    if not (readings := unless_all_refused(collector.readings(source))):
        raise InvalidDataError("the file has headings, but no final prices")
    return readings


def _layout(row: Row) -> OwnLayout | None:
    return next((layout for layout in _LAYOUTS if layout.is_header(row)), None)


def _read_time_table(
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
