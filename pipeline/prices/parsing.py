"""Tells which layout a file of prices has, and hands it to its reader."""

from collections import defaultdict
from datetime import datetime

import numpy as np

from pipeline.errors import InvalidDataError, listed
from pipeline.market.auctions import BUDAPEST, Auction, instant
from pipeline.market.periods import period_between
from pipeline.market.prices import PriceSource
from pipeline.prices import hupx_workbooks, labs
from pipeline.prices.energy_charts import is_energy_charts, parse_energy_charts
from pipeline.prices.entsoe import is_price_document, parse_price_document
from pipeline.prices.readings import (
    Collector,
    DaySlot,
    OwnLayout,
    Readings,
    unless_all_refused,
    with_true_hours,
)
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
    into = Collector()
    # Beside a sheet with known headings, one that merely has times and numbers is a note.
    if not (sources := _read_own_layouts(sheets, auction, into)):
        tables = [find_table(sheet) for sheet in sheets]
        known = [t for t in tables if t.layout is not UNKNOWN or t.fitting("price_eur_mwh")]
        for table in known or tables:
            sources.add(table.layout.source)
            sheet = table.sheet.name if len(tables) > 1 else None
            _read_time_table(table, auction, into, sheet, are_forecasts=are_forecasts)
    return _readings(into, sources)


def convert_exchange_table(data: bytes) -> Conversion | None:
    """For `hupx convert`, if the table has one of the exchange's own layouts."""
    sheets, into = read_tables(data, lambda row: bool(_layout(row))), Collector()
    if not (sources := _read_own_layouts(sheets, None, into)):
        return None
    periods: dict[Auction, list[tuple[int, int, int]]] = defaultdict(list)
    for reading in _readings(into, sources).values():
        if reading.left_out:
            raise InvalidDataError(reading.left_out)
        midnight = round(instant(reading.day).timestamp())
        periods[reading.auction] += [
            (midnight + 60 * slot.start, 60 * slot.minutes, quote.cents)
            for slot, quote in reading.quotes.items()
        ]
    parts = []
    for auction, own in sorted(periods.items()):
        starts, seconds, cents = np.array(sorted(own)).T
        parts.append((auction, Series(starts, starts + seconds, cents / 100, np.arange(len(own)))))
    return Conversion(As.PRICES, parts, {"Layout": f"that of {reading.source}"})


def _read_own_layouts(
    sheets: list[Sheet], auction: Auction | None, into: Collector
) -> set[PriceSource]:
    """Gives the sources whose layouts were found."""
    sources = set()
    for sheet in sheets:
        for header in sheet.rows[:HEADER_WITHIN_ROWS]:
            if layout := _layout(header):
                prices = layout.price_columns(header)
                refuse_foreign(sheet, header, prices)
                mark_cut_off(sheet, header, prices)
                layout.read(sheet, header, auction, into)
                sources.add(layout.source)
                break
    return sources


def _readings(collector: Collector, sources: set[PriceSource]) -> Readings:
    """A workbook with sheets of several sources is somebody's own table."""
    source = min(sources) if len(sources) == 1 else PriceSource.TABLE
    if not (readings := unless_all_refused(collector.readings(source))):
        raise InvalidDataError("the file has headings, but no final prices")
    if PriceSource.ENTSOE in sources:
        return {day: with_true_hours(reading) for day, reading in readings.items()}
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
                    slot = DaySlot((start - midnight) // 60, seconds // 60)
                else:
                    times = (datetime.fromtimestamp(one, BUDAPEST) for one in (start, end))
                    slot = DaySlot.of(period_between(*times))
                into.add_price(auction, day, slot, price)
            except InvalidDataError as error:
                table = prices.table
                into.refuse(auction, day, table.sheet.error(table.records[row], None, error))
