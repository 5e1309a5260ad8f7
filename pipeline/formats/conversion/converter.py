"""Turns any table of times into the clean one, which the other commands read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.conversion.columns import (
    As,
    price_columns_of,
    price_unit,
    profile_column,
    rows_of_prices,
)
from pipeline.formats.prices import parse_prices
from pipeline.formats.prices.layouts import has_own_layout, mark_cut_off
from pipeline.formats.prices.time_table import time_columns_of
from pipeline.formats.series.answers import NO_ANSWERS, Answers, OpenQuestion
from pipeline.formats.series.spans import Entry, Span, SpanReader, all_spans
from pipeline.formats.series.table import Content, TimeTable, header_above_records, is_record
from pipeline.formats.series.time_columns import TimeColumns
from pipeline.formats.series.timestamps import HOUR_SECONDS, QUARTER_SECONDS
from pipeline.formats.series.units import (
    MW,
    as_mw,
    budapest_minute,
    by_quarter_hour,
    incomplete_quarters,
    refuse_mostly_negative,
    refuse_overlapping_rows,
    unit_of,
)
from pipeline.market.auctions import BUDAPEST, Auction
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table_files import read_tables
from pipeline.tables.values import as_name

PRICE_UNITS = {"EUR/MWh": 1, "EUR/kWh": 1000, "ct/kWh": 10}


class Value(NamedTuple):
    """Of an hour or a quarter-hour, in EUR/MWh or MW."""

    auction: Auction | None
    span: Span
    value: float


@dataclass(frozen=True, slots=True)
class Conversion:
    kind: As
    values: list[Value]
    facts: dict[str, str]
    """What was read, for the user to check."""
    notes: Sequence[str] = ()

    def rows(self) -> list[dict[str, object]]:
        has_auctions = any(one.auction for one in self.values)
        return [
            {
                "delivery_start": datetime.fromtimestamp(span.start, BUDAPEST).isoformat(),
                "delivery_end": datetime.fromtimestamp(span.end, BUDAPEST).isoformat(),
                self.kind.heading: value,
                **({"auction": str(auction or Auction.DAM)} if has_auctions else {}),
            }
            for auction, span, value in self.values
        ]

    def summary(self) -> dict[str, str]:
        spans = [one.span for one in self.values]
        gaps = [
            (one.span.end, other.span.start)
            for one, other in pairwise(self.values)
            if one.auction == other.auction and one.span.end < other.span.start
        ]
        hours = [(span.end - span.start) / HOUR_SECONDS for span in spans]
        total = math.fsum(h * one.value for h, one in zip(hours, self.values, strict=True))
        figure = {"Energy": f"{total:,.3f} MWh"}
        if self.kind is As.PRICES:
            figure = {"Mean": f"{total / sum(hours):,.2f} EUR/MWh"}
        missing = sum(end - start for start, end in gaps) / HOUR_SECONDS
        return {
            **self.facts,
            "From": budapest_minute(min(spans).start),
            "To": budapest_minute(max(span.end for span in spans)),
            "Gaps": f"{len(gaps):,}, of {missing:g} hours in all, the first from "
            + budapest_minute(gaps[0][0])
            if gaps
            else "none",
            **figure,
        }


class Converter:
    """Opens a file once, and reads it under any answers."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._sheets: dict[str | None, list[Sheet]] = {}

    def convert(self, kind: As, answers: Answers) -> Conversion:
        """Raises InvalidDataError for any fault, and an OpenQuestion for what is in doubt."""
        sheets = self._tables(answers.time_format)
        if kind is As.PRICES and answers == NO_ANSWERS and any(map(has_own_layout, sheets)):
            return _of_own_layout(self._data)
        sheet = _chosen_sheet(sheets, answers)
        table = TimeTable(sheet, header_above_records(sheet, answers.time_format), answers)
        times = time_columns_of(table)
        reader = SpanReader(table, times, Content.PROFILE)
        columns = (
            price_columns_of(table) if kind is As.PRICES else [profile_column(table, times, kind)]
        )
        unit_in = price_unit if kind is As.PRICES else unit_of
        units = {column: unit_in(table, column) for column in columns}
        mark_cut_off(self._data, sheet, table.header, columns)
        values, notes, spans = list[Value](), list[str](), list[Span]()
        for column, unit in units.items():
            # A thousand cents for a kWh is beyond any price, so 14,097 reads only one way.
            is_small = unit in ("ct/kWh", "EUR/kWh") and answers.scale is None
            cells = (row.cells.get(column) for row in table.records)
            sheet.set_number_cells(cells, has_thousands=not is_small)
            series = (
                rows_of_prices(table, column, notes) if kind is As.PRICES else {None: table.records}
            )
            for auction, rows in series.items():
                own, numbers = _read(reader, table, rows, column)
                periods, incomplete = by_quarter_hour(
                    own, _scaled(table, column, kind, unit, own, numbers)
                )
                notes += [incomplete_quarters(incomplete)] if incomplete else []
                spans += own
                values += (Value(auction, part, v) for part, v in _periods(periods, len(values)))
        if not values:
            raise table.error(f"{table.listed(columns)} has no value for a whole quarter-hour")
        facts = _facts(table, times, reader, kind, units, spans)
        return Conversion(kind, values, facts, list(dict.fromkeys([*reader.notes, *notes])))

    def _tables(self, pattern: str | None) -> list[Sheet]:
        if pattern not in self._sheets:
            known = next((sheets for sheets in self._sheets.values() if sheets), None)
            self._sheets[pattern] = known or read_tables(
                self._data, lambda row: is_record(row, pattern)
            )
        if not self._sheets[pattern]:
            raise InvalidDataError(
                "no table of times was found; expected rows with a time, such as "
                "2026-01-15 13:00 and not a spreadsheet's serial number, and a value. "
                "Give --time-format if the times are unusual"
            )
        return self._sheets[pattern]


def _of_own_layout(data: bytes) -> Conversion:
    file = parse_prices(data, strict=True)
    if file.refused_days:
        raise InvalidDataError(next(iter(file.refused_days.values())))
    values = [
        Value(price.auction, Span(start, start + 60 * price.period.minutes), price.cents / 100)
        for price in file.prices
        for start in [round(price.period.delivery_start.timestamp())]
    ]
    return Conversion(As.PRICES, sorted(values), {"Layout": f"that of {file.source}"})


def _chosen_sheet(sheets: list[Sheet], answers: Answers) -> Sheet:
    names = [sheet.name or "" for sheet in sheets]
    if answers.sheet is not None:
        for sheet, name in zip(sheets, names, strict=True):
            if as_name(name) == as_name(answers.sheet):
                return sheet
        raise InvalidDataError(f"no sheet called {quoted(answers.sheet)} has a table of times")
    if len(sheets) > 1:
        problem = f"the sheets {listed([*map(quoted, names)])} each have a table of times"
        raise OpenQuestion.of(problem, "sheet", names)
    return sheets[0]


def _read(
    reader: SpanReader, table: TimeTable, rows: list[Row], column: int
) -> tuple[list[Span], list[float]]:
    """Rows without a value are gaps, but still show the order of a repeated hour."""
    sheet, results = table.sheet, reader.read([*map(Entry, rows)])
    filled = [
        (row, result)
        for row, result in zip(rows, results, strict=True)
        if column in row.cells and str(row.cells[column]).lower() not in vocabulary.GAPS
    ]
    spans = all_spans(result for _, result in filled)
    refuse_overlapping_rows(sheet, [row for row, _ in filled], spans)
    return spans, [sheet.required(row, column, sheet.number, "value") for row, _ in filled]


def _scaled(
    table: TimeTable,
    column: int,
    kind: As,
    unit: str | None,
    spans: list[Span],
    numbers: list[float],
) -> list[float]:
    scale = table.answers.scale
    if kind is As.PRICES:
        values = [number * PRICE_UNITS[unit or "EUR/MWh"] for number in numbers]
    else:
        if scale is None:
            refuse_mostly_negative(table, column, numbers)
        values = [
            as_mw(n, unit or MW, s.end - s.start) for n, s in zip(numbers, spans, strict=True)
        ]
    values = [round(value * (1 if scale is None else scale), 12) + 0.0 for value in values]
    most = limits.PRICE_EUR_MWH if kind is As.PRICES else limits.MAGNITUDE
    for span, value in zip(spans, values, strict=True):
        if abs(value) > most:
            when = budapest_minute(span.start)
            raise table.error(f"the value for {when} is {value:g}, beyond ±{most:,}", column)
    return values


def _periods(values: list[tuple[Span, float, int]], before: int) -> Iterator[tuple[Span, float]]:
    """An hour of the clock stays one. Anything else becomes its quarter-hours."""
    for span, value, _ in values:
        seconds = span.end - span.start
        is_hour = seconds == HOUR_SECONDS and span.start % HOUR_SECONDS == 0
        length = HOUR_SECONDS if is_hour else QUARTER_SECONDS
        if (before := before + seconds // length) > limits.ROWS:
            raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} periods")
        for start in range(span.start, span.end, length):
            yield Span(start, start + length), value


def _facts(
    table: TimeTable,
    times: TimeColumns,
    reader: SpanReader,
    kind: As,
    units: Mapping[int, str | None],
    spans: Sequence[Span],
) -> dict[str, str]:
    stamps = table.listed(c for c in (times.day, times.stamp, times.end) if c is not None)
    meaning = "starts and ends" if all(span.has_own_end for span in spans) else "starts"
    assumed = f"{'EUR/MWh' if kind is As.PRICES else MW}, since none is stated"
    scale, sheet = table.answers.scale, table.sheet.name
    minutes = dict.fromkeys(f"{(span.end - span.start) / 60:g}" for span in spans)
    return {
        "Times": f"{stamps}, as {'ends' if reader.marks_ends else meaning}",
        "Zone": "each time's own offset" if reader.has_own_offsets else str(reader.zones[0]),
        "Values": table.listed(units) + (f" of the sheet {quoted(sheet)}" if sheet else ""),
        "Unit": listed(sorted({unit or assumed for unit in units.values()}))
        + ("" if scale is None else f", times {scale:g}"),
        "Period": f"{listed(list(minutes))} minutes",
    }
