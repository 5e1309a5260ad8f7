"""Reads rows that each have a time and a price, once a layout has named their columns."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.errors import InvalidDataError
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.titles import require_price_units
from pipeline.formats.series.time_columns import Fault, TimeColumns, read_periods
from pipeline.formats.series.timestamps import as_span
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import Cell
from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, Period, periods_of_day

_UNPUBLISHED = ("-", "n/e")


@dataclass(frozen=True, slots=True)
class SeriesColumns:
    times: TimeColumns
    price: int
    checks: Mapping[int, Callable[[Cell], object]]
    """By column, what raises InvalidDataError for another area, currency or unit."""


def has_price(row: Row, column: int) -> bool:
    return row.cells.get(column, _UNPUBLISHED[0]) not in _UNPUBLISHED


def read_series(
    sheet: Sheet,
    header: Row,
    series: Mapping[Auction, Sequence[Row]],
    columns: SeriesColumns,
    into: Collector,
) -> None:
    """Rows without a price count too: they show the order of a repeated hour, and the gaps."""
    if into.strict:
        require_price_units(sheet, header, columns.price)
    sheet.set_number_columns((row for rows in series.values() for row in rows), [columns.price])
    for auction, rows in series.items():
        periods = read_periods(sheet, header, rows, columns.times)
        for day in _days_of_assumed_hours(auction, rows, periods, columns.times):
            into.assume_hours(auction, day)
        for row, period in zip(rows, periods, strict=True):
            if not has_price(row, columns.price):
                continue
            if isinstance(period, Fault):
                if period.day is None:
                    raise period.error
                into.refuse(auction, period.day, period.error)
                continue
            column: int | None
            try:
                for column, check in columns.checks.items():
                    if column in row.cells:
                        check(row.cells[column])
                column = columns.price
                price = sheet.number(row.cells[column])
                column = None
                into.add_price(auction, period, price)
            except InvalidDataError as error:
                into.refuse(auction, period.delivery_day, sheet.error(row, column, error))


def _days_of_assumed_hours(
    auction: Auction, rows: Sequence[Row], periods: Sequence[Period | Fault], times: TimeColumns
) -> Iterator[date]:
    """A few starts on the hour could as well be those of single quarter-hours."""
    if times.end is not None:
        return
    days: dict[date, dict[Period, Row]] = defaultdict(dict)
    for row, period in zip(rows, periods, strict=True):
        if isinstance(period, Period) and period.minutes == HOUR:
            days[period.delivery_day][period] = row
    for day, hours in days.items():
        is_full = all(p in hours for p in periods_of_day(day, HOUR) if p.is_delivered_by(auction))
        spans = (
            as_span(row.cells[times.start], day_first=times.day_first) for row in hours.values()
        )
        if not is_full and any(end is None for _, end in spans):
            yield day
