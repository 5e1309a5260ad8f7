"""The one reader of tables of times, for prices, forecasts and profiles.

A table's meaning is six facts: its columns, the order of day and month, its zone, whether times
start or end their periods, the periods' length, and the unit. Each comes from a flag, a known
layout, what the file states, or a convention. Beyond those, the file's shape may veto a reading,
but never decides one.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pipeline import limits
from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.curves import Floats
from pipeline.tables.facts import RUNNING, As, Inquiry, Question
from pipeline.tables.headings import may_be
from pipeline.tables.price_columns import (
    by_auction,
    check_labels,
    check_zone,
    hungarian_rows,
    price_columns,
)
from pipeline.tables.price_labels import auctions_in
from pipeline.tables.records import Records
from pipeline.tables.series import Series
from pipeline.tables.sheets import Sheet
from pipeline.tables.spans import read_spans
from pipeline.tables.table import Table, find_table, shows_table
from pipeline.tables.table_files import CUT_OFF, read_tables
from pipeline.tables.time_columns import TimeColumns, find_time_columns
from pipeline.tables.timestamps import HOUR_SECONDS, Ints, Mask
from pipeline.tables.units import (
    EUR_MWH,
    MW,
    ask_if_mostly_negative,
    holds_prices,
    in_eur_mwh,
    in_mw,
)
from pipeline.tables.value_columns import (
    chosen_rows,
    chosen_series,
    named_column,
    numeric_columns,
    one_column,
    one_row_for_each_time,
    profile_column,
)
from pipeline.tables.values import as_name
from pipeline.tables.zones import budapest_minute, day_at

_SHORTEST_CUT_DAY = 2 * HOUR_SECONDS


@dataclass(frozen=True, slots=True)
class Prices:
    """Those of one column and auction, in EUR/MWh."""

    auction: Auction | None
    table: Table
    column: int
    series: Series
    refused_days: dict[date, InvalidDataError]
    """The days with a fault. The series may have some of their other prices."""


def open_table(inquiry: Inquiry, data: bytes) -> Table:
    """Raises InvalidDataError if there is none."""
    answers = inquiry.answers
    sheets = read_tables(data, lambda row: shows_table(row, answers.time_format))
    if not sheets:
        raise InvalidDataError(
            "no table of times was found; expected rows with a time, such as 2026-01-15 13:00 and "
            "not a spreadsheet's serial number, and a number with no unit in its cell. Give "
            "--time-format if the times are unusual"
        )
    return find_table(_chosen_sheet(inquiry, sheets), answers.time_format)


def read_profile(inquiry: Inquiry, table: Table, kind: As | None, why: str = "") -> Series:
    """In MW, as the file counts them. Without a `kind`, that is asked for too, and `why`."""
    table, series = chosen_series(inquiry, chosen_rows(inquiry, table))
    times = find_time_columns(inquiry, table)
    if (column := named_column(inquiry, table, kind, series)) is None:
        column = profile_column(inquiry, table, times, kind)
    kind = kind or _ask_for_kind(inquiry, table.heading(column), why)
    table.mark_cut_off([column])
    table = one_row_for_each_time(inquiry, table, times, column)
    found = read_power(inquiry, table, times, column, name=series)
    ask_if_mostly_negative(inquiry, table, column, found.values, kind)
    return found


def _ask_for_kind(inquiry: Inquiry, heading: str, why: str) -> As:
    """If the column is open too, each is offered as what its own name allows."""

    def kinds(name: object) -> list[As]:
        return [kind for kind in (As.GENERATION, As.LOAD) if may_be(str(name), kind.side)]

    for at, (cause, choices) in enumerate(inquiry.questions):
        if choices and "column" in choices[0]:
            paired = [{**one, "as": kind} for one in choices for kind in kinds(one["column"])]
            inquiry.questions[at] = Question(cause, paired)
    inquiry.ask(why, "as", kinds(heading))
    return kinds(heading)[0]


def read_power(
    inquiry: Inquiry,
    table: Table,
    times: TimeColumns,
    column: int,
    *,
    name: str | None = None,
    default_unit: str | None = None,
) -> Series:
    """One column of power or energy, in MW. Raises InvalidDataError for any fault."""
    records = Records(inquiry, table, times, table.has_value(column))
    if not records.filled.any():
        raise table.error(f"{table.listed([column])} has no value", column)
    starts, ends = read_spans(records)
    _add_overlaps(records, starts, ends)
    mw, filled = in_mw(records, column, starts, ends, name or table.heading(column), default_unit)
    series = _series(inquiry, starts, ends, mw, filled)
    for at in np.flatnonzero(np.abs(series.values) > limits.MAGNITUDE)[:1]:
        when, value = budapest_minute(series.starts[at]), series.values[at]
        raise table.error(
            f"the value for {when} is {value:g}, beyond ±{limits.MAGNITUDE:,}", column
        )
    return series


def read_values(inquiry: Inquiry, table: Table) -> tuple[str, Series, list[str]]:
    """One column in MW or EUR/MWh, whatever it is of. Gives that unit, and its labels too."""
    table, name = chosen_series(inquiry, chosen_rows(inquiry, table))
    times = find_time_columns(inquiry, table)
    kind = As.PRICES if list(table.layout.columns) == [As.PRICES] else None
    if (column := named_column(inquiry, table, kind, name)) is None:
        columns = numeric_columns(table, times)
        column = one_column(inquiry, table, columns, [], columns, "the series")
    table.mark_cut_off([column])
    table = one_row_for_each_time(inquiry, table, times, column)
    if not holds_prices(inquiry, table, column):
        return MW, read_power(inquiry, table, times, column, name=name), table.labels(column)
    if inquiry.answers.year or inquiry.answers.values == RUNNING:
        raise InvalidDataError("--year and --values running are for power, not for prices")
    prices = _read_prices(inquiry, table, times, column, None)
    require_whole(prices)
    return EUR_MWH, prices.series, table.labels(column)


def require_whole(prices: Prices) -> None:
    """Raises InvalidDataError for any day's fault, and for a price beyond the limit."""
    for error in prices.refused_days.values():
        raise error
    for at in np.flatnonzero(np.abs(prices.series.values) > limits.PRICE_EUR_MWH):
        row, price = prices.table.records[prices.series.rows[at]], prices.series.values[at]
        problem = f"{price:g} EUR/MWh is beyond ±{limits.PRICE_EUR_MWH:,}"
        raise prices.table.sheet.error(row, None, problem)


def read_prices(
    inquiry: Inquiry, table: Table, auction: Auction | None = None, *, are_forecasts: bool = False
) -> list[Prices]:
    """`auction` is for rows that name none, and chooses among a column for each auction."""
    table = hungarian_rows(inquiry, chosen_rows(inquiry, table))
    if not table.records:
        return []
    times = find_time_columns(inquiry, table)
    if (named := named_column(inquiry, table, As.PRICES, None)) is not None:
        columns = [named]
    else:
        columns = price_columns(inquiry, table, times, are_forecasts=are_forecasts)
    table.mark_cut_off(columns)
    found = []
    for column in [c for c in columns if auction in auctions_in(table.heading(c))] or columns:
        check_zone(inquiry, table, times, column)
        if named is None and not inquiry.is_open("column"):
            check_labels(inquiry, table, times, column, are_forecasts=are_forecasts)
        parts = by_auction(table, column, auction, has_own_heading=len(columns) > 1)
        for its_auction, part in parts.items():
            own = one_row_for_each_time(inquiry, part, times, column)
            found.append(_read_prices(inquiry, own, times, column, its_auction))
    return found


def _read_prices(
    inquiry: Inquiry, table: Table, times: TimeColumns, column: int, auction: Auction | None
) -> Prices:
    records = Records(
        inquiry, table, times, table.has_value(column), auction=auction or Auction.DAM
    )
    starts, ends = read_spans(records)
    prices = in_eur_mwh(records, column)
    # A row may say again what another says, as where two downloads were joined.
    rows = records.in_order(starts)
    is_same = [one[rows[1:]] == one[rows[:-1]] for one in (starts, ends, prices)]
    records.filled[rows[1:]] = ~np.logical_and.reduce(is_same)
    _add_overlaps(records, starts, ends)
    series = _series(inquiry, starts, ends, prices, records.filled & ~records.has_fault)
    refused: dict[date, InvalidDataError] = {}
    for row in np.flatnonzero(records.has_fault & records.filled):
        if (day := day_at(starts[row])) not in refused:
            refused[day] = records.fault(int(row))
    if cut := _cut_day(table, series, auction):
        refused.setdefault(cut, table.sheet.error(table.sheet.rows[-1], None, CUT_OFF))
    return Prices(auction, table, column, series, refused)


def _add_overlaps(records: Records, starts: Ints, ends: Ints) -> None:
    """Of two rows with values for one time, the later gets a fault."""
    rows, table = records.in_order(starts), records.table
    before = np.zeros(len(starts), np.int64)
    before[rows[1:]] = rows[:-1]
    records.add_fault(
        rows[1:][ends[rows[:-1]] > starts[rows[1:]]],
        None,
        lambda row: f"its time overlaps that of {table.sheet.place(table.records[before[row]])}",
    )


def _cut_day(table: Table, series: Series, auction: Auction | None) -> date | None:
    """The last one, if its periods run from its start and stop short where the text stops."""
    if not series or table.sheet.last_line[-1:] in ("", "\n"):
        return None
    is_last = table.records[-1].number >= table.sheet.rows[-1].number - 1
    if not is_last or series.rows[-1] < len(table.records) - 2:
        return None
    day = day_at(series.starts[-1])
    first, end = (round(instant(one).timestamp()) for one in (day, day + DAY))
    first += HOUR_SECONDS * (auction.first_hour if auction else 0)
    runs_from_start = first in series.starts and series.ends[-1] - first > _SHORTEST_CUT_DAY
    return day if runs_from_start and series.ends[-1] < end else None


def _series(inquiry: Inquiry, starts: Ints, ends: Ints, values: Floats, chosen: Mask) -> Series:
    scale = 1 if inquiry.answers.scale is None else inquiry.answers.scale
    scaled = (values * scale).round(12) + 0.0  # Never a negative zero.
    return Series(starts, ends, scaled, np.arange(len(chosen)))[chosen].in_order()


def _chosen_sheet(inquiry: Inquiry, sheets: list[Sheet]) -> Sheet:
    names, answers = [sheet.name or "" for sheet in sheets], inquiry.answers
    if answers.sheet is not None:
        for sheet, name in zip(sheets, names, strict=True):
            if as_name(name) == as_name(answers.sheet):
                return sheet
        raise InvalidDataError(f"no sheet called {quoted(answers.sheet)} has a table of times")
    if len(sheets) > 1:
        cause = f"the sheets {listed([*map(quoted, names)])} each have a table of times"
        inquiry.ask(cause, "sheet", names)
        raise InvalidDataError(cause)  # What one sheet leaves open says nothing of the others.
    return sheets[0]
