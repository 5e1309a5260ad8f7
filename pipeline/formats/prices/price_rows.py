"""Reads rows that each have a time and a price, once a layout has named their columns."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from pipeline.errors import InvalidDataError
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.titles import require_price_units
from pipeline.formats.series.spans import Entry, Fault, Span, SpanReader, day_at
from pipeline.formats.series.table import Content, TimeTable
from pipeline.formats.series.time_columns import TimeColumns
from pipeline.formats.series.timestamps import HOUR_SECONDS, PERIOD_SECONDS
from pipeline.market.auctions import BUDAPEST, Auction, instant
from pipeline.market.periods import HOUR, Period, period_between, periods_of_auction, periods_of_day
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row
from pipeline.tables.values import Cell


@dataclass(frozen=True, slots=True)
class PriceColumns:
    times: TimeColumns
    price: int
    checks: Mapping[int, Callable[[Cell], object]]
    """By column, what raises InvalidDataError for another area, currency or unit."""


def has_price(row: Row, column: int) -> bool:
    return column in row.cells and row.cells[column] not in vocabulary.NO_VALUE


def read_price_rows(
    table: TimeTable,
    series: Mapping[Auction, Sequence[Row]],
    columns: PriceColumns,
    into: Collector,
) -> None:
    """Rows without a price count too: they show the order of a repeated hour, and the gaps."""
    sheet = table.sheet
    if into.strict:
        require_price_units(table, columns.price)
    sheet.set_number_columns((row for rows in series.values() for row in rows), [columns.price])
    for auction, rows in series.items():
        spans = SpanReader(table, columns.times, Content.PRICES).read([*map(Entry, rows)])
        for day in _days_of_assumed_hours(auction, spans):
            into.assume_hours(auction, day)
        for row, span in zip(rows, spans, strict=True):
            if not has_price(row, columns.price):
                continue
            if isinstance(span, Fault):
                if span.day is None:
                    raise span.error
                into.refuse(auction, span.day, span.error)
                continue
            column: int | None = columns.times.stamp
            try:
                period = _period(span)
                for column, check in columns.checks.items():
                    if column in row.cells:
                        check(row.cells[column])
                column = columns.price
                price = sheet.number(row.cells[column])
                column = None
                into.add_price(auction, period, price)
            except InvalidDataError as error:
                into.refuse(auction, day_at(span.start), sheet.error(row, column, error))


def _period(span: Span) -> Period:
    day, seconds = day_at(span.start), span.end - span.start
    if seconds in PERIOD_SECONDS and span.start % seconds == 0:
        periods = periods_of_day(day, seconds // 60)
        return periods[(span.start - _midnight(day)) // seconds]
    return period_between(*(datetime.fromtimestamp(at, BUDAPEST) for at in span[:2]))


@lru_cache(maxsize=4)
def _midnight(day: date) -> int:
    return round(instant(day).timestamp())


def _days_of_assumed_hours(auction: Auction, spans: Sequence[Span | Fault]) -> Iterator[date]:
    """A few starts on the hour could as well be those of single quarter-hours."""
    days: dict[date, set[int]] = defaultdict(set)
    for span in spans:
        if (
            isinstance(span, Span)
            and not span.has_own_end
            and span.end - span.start == HOUR_SECONDS
        ):
            days[day_at(span.start)].add(span.start)
    for day, starts in days.items():
        hours = periods_of_auction(auction, day, HOUR)
        if any(period.delivery_start.timestamp() not in starts for period in hours):
            yield day
