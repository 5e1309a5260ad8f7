"""The unit of a column, and its numbers in MW or in EUR/MWh."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.curves import Floats
from pipeline.tables import vocabulary
from pipeline.tables.facts import PERIOD, RUNNING, As, Inquiry, Origin, Question
from pipeline.tables.headings import PER_MW, PRICE_UNITS, price_units_in, units_in
from pipeline.tables.layouts import fits
from pipeline.tables.price_columns import headings_over
from pipeline.tables.price_labels import (
    names_price,
    require_our_currency,
    require_price_unit,
    titles_of,
)
from pipeline.tables.records import Records
from pipeline.tables.sheets import Row
from pipeline.tables.table import Table, is_gap, is_number
from pipeline.tables.timestamps import DAY_SECONDS, HOUR_SECONDS, Ints, Mask
from pipeline.tables.values import Cell, require_euros

MW, EUR_MWH = "MW", "EUR/MWh"
_USUAL = ("kWh", "kW", "MWh", MW, "Wh", "W")
_FIGURE = re.compile(r"[:=]\s*[-+]?\d")
_OTHER_UNIT = re.compile(r"[%°]|(?<![^\W_])[kmg]?(?:va|varh?)(?![^\W_])", re.IGNORECASE)
_FEWEST_RISES = 3


def holds_prices(inquiry: Inquiry, table: Table, column: int) -> bool:
    """By its unit, or by a heading that names a price. With neither, the unit is asked for."""
    if inquiry.answers.unit:
        return inquiry.answers.unit in PRICE_UNITS
    of_rows = (table.first(at) for at in table.headed(vocabulary.UNIT_PHRASES))
    labels = [*table.labels(column), *of_rows]
    if any(map(price_units_in, labels)) or names_price(table.heading(column)):
        return True
    is_stated = any(units_in(text) or _OTHER_UNIT.search(str(text)) for text in labels)
    if not (is_stated or table.layout.unit):
        cause = f"{table.listed([column])} names no unit of power, energy or price"
        inquiry.ask(table.error(cause, column), "unit", (*_USUAL, EUR_MWH))
    return False


def in_eur_mwh(records: Records, column: int) -> Floats:
    inquiry, table = records.inquiry, records.table
    if not inquiry.answers.unit:
        inquiry.veto(table.placed_labels(column), require_price_unit)
        over = [*titles_of(table.sheet, table.header), *headings_over(table, records.times)]
        inquiry.veto(over, require_our_currency)
        for at in table.headed({"currency"}):
            _by_cell(records, at, require_euros, None)
    factors: Floats = np.array(list(PRICE_UNITS.values()))[_units(records, column, EUR_MWH)]
    # A thousand cents for a kWh is beyond any price, so 14,097 reads only one way.
    is_small = bool((factors[records.filled] > 1).all()) and inquiry.answers.scale is None
    return np.multiply(_numbers(records, column, has_thousands=not is_small), factors)


def in_mw(
    records: Records, column: int, starts: Ints, ends: Ints, name: str, default: str | None
) -> tuple[Floats, Mask]:
    """Energy is spread evenly over its period. Gives which rows have a value then, too.

    `name` is that of the column or of its series.
    """
    table, filled, values = records.table, records.filled, records.inquiry.answers.values
    units = _units(records, column, default)
    numbers = _numbers(records, column) / np.array(list(PER_MW.values()))[units]
    records.raise_fault()
    is_energy = np.array([unit.endswith("h") for unit in PER_MW])[units]
    rows = records.in_order(starts)
    if values == RUNNING:
        if not is_energy[filled].all():
            raise table.error("a running total must be of energy, such as kWh", column)
        # Each total less that of one period before. After a reset, it has counted from zero.
        totals, filled = numbers[rows], np.zeros_like(filled)
        numbers[rows[1:]] = np.where(_is_reset(totals), totals[1:], np.diff(totals))
        filled[rows[1:]] = starts[rows[1:]] == ends[rows[:-1]]
    elif not values and is_energy[filled].all() and fits(table.layout.totals, name):
        _ask_if_running(records, column, numbers[rows], starts[rows])
    seconds = np.maximum(ends - starts, 1)
    return np.where(is_energy, numbers * HOUR_SECONDS / seconds, numbers), filled


def ask_if_mostly_negative(
    inquiry: Inquiry, table: Table, column: int, mw: Floats, kind: As
) -> None:
    """Some meters count generation as negative, and a few negative values are a plant's own draw.

    A table with a positive sum that `hupx convert` wrote is taken as it is.
    """
    is_positive = mw.sum() > 0
    if (mw < 0).sum() <= (mw > 0).sum() or (is_positive and table.heading(1) == "delivery_end"):
        return
    if inquiry.answers.scale is None and not inquiry.is_open("column"):
        problem = (
            f"most values under {table.listed([column])} are negative, so it is not clear whether "
            "they buy or sell"
        )
        as_written = {"scale": 1.0} if is_positive else {"scale": -1.0, "as": kind.opposite}
        choices = [{"scale": -1.0, "as": kind}, as_written]
        inquiry.questions.append(Question(str(table.error(problem, column)), choices))


def units_in_title(text: str, row: Row, column: int) -> list[str]:
    """Those that it may state for a table's values, unlike `Capacity (kW): 500`."""
    return [] if _FIGURE.search(text) or is_number(row.cells.get(column + 1)) else units_in(text)


def _units(records: Records, column: int, default: str | None) -> Ints:
    """Each row's, as its place in PRICE_UNITS for prices, and else in PER_MW."""
    inquiry, table, is_power = records.inquiry, records.table, not records.auction
    names, named_in = (list(PER_MW), units_in) if is_power else (list(PRICE_UNITS), price_units_in)
    if unit := inquiry.first_of("Unit", inquiry.answers.unit):
        return np.full(len(table.records), names.index(unit))
    stated = list(dict.fromkeys(unit for text in table.labels(column) for unit in named_in(text)))
    by_row = np.full(len(table.records), -1)
    for at in table.headed(vocabulary.UNIT_PHRASES)[:1]:
        by_row = _by_cell(records, at, _place_of_unit if is_power else _place_of_price_unit, -1)
    of_rows = [names[at] for at in np.unique(by_row[by_row >= 0])]
    own = list(dict.fromkeys([*stated, *of_rows]))
    if len(own) > 1 and stated:
        cause = f"the unit of {table.listed([column])} is given as {' and as '.join(sorted(own))}"
        records.ask(cause, column, "unit", own if len(of_rows) < 2 else [])
    elif of_rows and not stated and is_power:
        records.add_fault(by_row < 0, column, "its unit is blank")
    if own:
        inquiry.settle("Unit", ", ".join(own), Origin.FILE)
    elif is_power and (unit := inquiry.first_of("Unit", None, table.layout.unit)):
        return np.full(len(table.records), names.index(unit))
    elif default:
        inquiry.settle("Unit", default, Origin.CONVENTION)
    ours = set(own) or {default or ""}
    for row, at, text in table.remarks():
        named = units_in_title(text, row, at) if is_power else named_in(text)
        if named and ours.isdisjoint(named) and len(of_rows) < 2:
            cause = f"{quoted(text)}: if the values are in this unit, head them with it"
            inquiry.ask(table.sheet.error(row, at, cause), "unit", [*named, *own])
            default = named[0]
    if not own and not default:
        cause = f"{table.listed([column])} names no unit of power or energy; head it with one"
        is_other = any(map(_OTHER_UNIT.search, table.labels(column)))
        records.ask(cause, column, "unit", () if is_other else _USUAL)
    return np.where(by_row < 0, names.index(stated[0] if stated else default or _USUAL[0]), by_row)


def _place_of_unit(cell: Cell) -> int:
    if len(units := units_in(cell)) != 1:
        raise InvalidDataError(f"{quoted(cell)} is no unit of power or energy that is known")
    return list(PER_MW).index(units[0])


def _place_of_price_unit(cell: Cell) -> int:
    """-1 for one that fits a price, but does not tell its size."""
    if len(units := price_units_in(cell)) == 1:
        return list(PRICE_UNITS).index(units[0])
    require_price_unit(cell)
    return -1


def _numbers(records: Records, column: int, *, has_thousands: bool = True) -> Floats:
    """Zero in a gap."""
    sheet = records.table.sheet
    sheet.set_number_cells(records.table.distinct(column)[0], has_thousands=has_thousands)
    return _by_cell(records, column, sheet.number, 0.0)


def _by_cell(
    records: Records, column: int, read: Callable[[Cell], object], blank: object
) -> NDArray[Any]:
    """Reads each different cell once. One that is refused gives its rows a fault."""
    cells, places = records.table.distinct(column)
    values, causes = [], {}
    for place, cell in enumerate(cells):
        try:
            values.append(blank if cell is None or is_gap(cell) else read(cell))
        except InvalidDataError as error:
            values.append(blank)
            causes[place] = error
    records.add_fault(np.isin(places, list(causes)), column, lambda row: causes[places[row]])
    return np.array(values)[places]


def _ask_if_running(records: Records, column: int, mwh: Floats, starts: Ints) -> None:
    """A running total rises, dips now and then, and is reset at most once a day."""
    if len(mwh) < 2 or records.inquiry.is_open("column") or records.inquiry.is_open("where"):
        return
    steps, is_reset = np.diff(mwh), _is_reset(mwh)
    rises, dips, resets = (steps > 0).sum(), ((steps < 0) & ~is_reset).sum(), is_reset.sum()
    days = round((starts[-1] - starts[0]) / DAY_SECONDS)
    if rises >= _FEWEST_RISES * max(resets, 1) and dips <= rises / 5 and resets <= max(days, 1):
        cause = (
            f"the values under {records.table.listed([column])} rise and hardly ever fall, as a "
            "meter's running total does"
        )
        records.ask(cause, column, "values", (RUNNING, PERIOD))


def _is_reset(totals: Floats) -> Mask:
    return (totals[1:] < totals[:-1] / 10) & (totals[:-1] > 0)
