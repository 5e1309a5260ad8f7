"""The unit of a column, and its numbers in MW or in EUR/MWh."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.curves import Floats
from pipeline.tables import vocabulary
from pipeline.tables.facts import PERIOD, RUNNING, As, Inquiry, Origin, Question
from pipeline.tables.headings import PER_MW, PRICE_UNITS, price_units_in, units_in
from pipeline.tables.layouts import fits
from pipeline.tables.price_columns import as_question, headings_over
from pipeline.tables.price_labels import (
    names_price,
    require_our_currency,
    require_price_unit,
    titles_of,
)
from pipeline.tables.sheets import Row
from pipeline.tables.spans import Spans
from pipeline.tables.table import Faults, Table, is_gap, is_number
from pipeline.tables.time_columns import TimeColumns
from pipeline.tables.timestamps import DAY_SECONDS, HOUR_SECONDS, Ints, Mask
from pipeline.tables.values import Cell, require_euros

T = TypeVar("T")

MW, EUR_MWH = "MW", "EUR/MWh"
_USUAL = ("kWh", "kW", "MWh", MW, "Wh", "W")
_FIGURE = re.compile(r"[:=]\s*[-+]?\d")
_OTHER_UNIT = re.compile(r"[%°]|(?<![^\W_])[kmg]?(?:va|varh?)(?![^\W_])", re.IGNORECASE)
_FEWEST_RISES = 3


def read_numbers(
    table: Table, column: int, faults: Faults, *, has_thousands: bool = True
) -> Floats:
    """Zero in a gap. A cell that is no number gives its row a fault."""
    cells, places = table.distinct(column)
    table.sheet.set_number_cells(cells, has_thousands=has_thousands)
    return _by_cell(cells, places, table.sheet.number, 0.0, faults, column)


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


def in_eur_mwh(
    inquiry: Inquiry, table: Table, times: TimeColumns, column: int, faults: Faults
) -> Floats:
    if not inquiry.answers.unit:
        _check_currency(inquiry, table, times, column, faults)
    units = _units(inquiry, table, column, faults, PRICE_UNITS, price_units_in, EUR_MWH)
    factors: Floats = np.array(list(PRICE_UNITS.values()))[units]
    # A thousand cents for a kWh is beyond any price, so 14,097 reads only one way.
    is_small = bool((factors[table.has_value(column)] > 1).all()) and inquiry.answers.scale is None
    return np.multiply(read_numbers(table, column, faults, has_thousands=not is_small), factors)


def in_mw(
    inquiry: Inquiry,
    table: Table,
    column: int,
    spans: Spans,
    filled: Mask,
    name: str,
    default: str | None,
) -> tuple[Floats, Mask]:
    """Energy is spread evenly over its period. Gives which rows have a value then, too.

    `name` is that of the column or of its series.
    """
    answers, seconds = inquiry.answers, spans.ends - spans.starts
    units = _units(inquiry, table, column, spans.faults, PER_MW, units_in, default)
    numbers = read_numbers(table, column, spans.faults) / np.array(list(PER_MW.values()))[units]
    spans.faults.raise_first(filled)
    is_energy = np.array([unit.endswith("h") for unit in PER_MW])[units]
    rows = np.flatnonzero(filled)[np.argsort(spans.starts[filled], kind="stable")]
    if answers.values == RUNNING:
        if not is_energy[filled].all():
            raise table.error("a running total must be of energy, such as kWh", column)
        numbers, filled = _differences(numbers, spans, rows)
    elif not answers.values and is_energy[filled].all() and fits(table.layout.totals, name):
        _ask_if_running(inquiry, table, column, numbers[rows], spans.starts[rows])
    return np.where(is_energy, numbers * HOUR_SECONDS / np.maximum(seconds, 1), numbers), filled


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


def _units(
    inquiry: Inquiry,
    table: Table,
    column: int,
    faults: Faults,
    known: Mapping[str, float],
    named_in: Callable[[Cell | None], list[str]],
    default: str | None,
) -> Ints:
    """Each row's, as its place in `known`."""
    names, count = list(known), len(table.records)
    if unit := inquiry.answers.unit:
        inquiry.settle("Unit", unit, Origin.FLAG)
        return np.full(count, names.index(unit))
    stated = list(dict.fromkeys(unit for text in table.labels(column) for unit in named_in(text)))
    by_row = np.full(count, -1)
    for at in table.headed(vocabulary.UNIT_PHRASES)[:1]:

        def place(cell: Cell) -> int:
            if len(units := named_in(cell)) == 1:
                return names.index(units[0])
            if known is PRICE_UNITS:
                require_price_unit(cell)
                return -1
            raise InvalidDataError(f"{quoted(cell)} is no unit of power or energy that is known")

        by_row = _by_cell(*table.distinct(at), place, -1, faults, at)
    of_rows = [names[at] for at in np.unique(by_row[by_row >= 0])]
    if len({*stated, *of_rows}) > 1 and stated:
        units = list(dict.fromkeys([*stated, *of_rows]))
        cause = f"the unit of {table.listed([column])} is given as {' and as '.join(sorted(units))}"
        inquiry.ask(table.error(cause, column), "unit", units if len(of_rows) < 2 else [])
    elif of_rows and not stated:
        faults.add((by_row < 0) & (known is PER_MW), column, "its unit is blank")
    if own := stated + of_rows:
        inquiry.settle("Unit", ", ".join(dict.fromkeys(own)), Origin.FILE)
    elif known is PER_MW and table.layout.unit:
        inquiry.settle("Unit", table.layout.unit, Origin.LAYOUT)
        return np.full(count, names.index(table.layout.unit))
    elif default:
        inquiry.settle("Unit", default, Origin.CONVENTION)
    ours = set(own) or {default or ""}
    for row, at, text in table.remarks():
        named = units_in_title(text, row, at) if known is PER_MW else named_in(text)
        if named and ours.isdisjoint(named) and len(of_rows) < 2:
            cause = f"{quoted(text)}: if the values are in this unit, head them with it"
            inquiry.ask(table.sheet.error(row, at, cause), "unit", [*named, *own])
            default = named[0]
    if not own and not default:
        cause = f"{table.listed([column])} names no unit of power or energy; head it with one"
        is_other = any(map(_OTHER_UNIT.search, table.labels(column)))
        inquiry.ask(table.error(cause, column), "unit", () if is_other else _USUAL)
    return np.where(by_row < 0, names.index(stated[0] if stated else default or _USUAL[0]), by_row)


def _check_currency(
    inquiry: Inquiry, table: Table, times: TimeColumns, column: int, faults: Faults
) -> None:
    for text in table.labels(column):
        with as_question(inquiry, table.sheet.place(table.header, column)):
            require_price_unit(text)
    for place, text in (*titles_of(table.sheet, table.header), *headings_over(table, times)):
        with as_question(inquiry, place):
            require_our_currency(text)
    for at in table.headed({"currency"}):
        _by_cell(*table.distinct(at), require_euros, None, faults, at)


def _by_cell(
    cells: list[Cell | None],
    places: Ints,
    read: Callable[[Cell], T],
    blank: T,
    faults: Faults,
    column: int,
) -> NDArray[Any]:
    """Reads each different cell once. One that is refused gives its rows a fault."""
    values, causes = [], {}
    for place, cell in enumerate(cells):
        try:
            values.append(blank if cell is None or is_gap(cell) else read(cell))
        except InvalidDataError as error:
            values.append(blank)
            causes[place] = error
    faults.add(np.isin(places, list(causes)), column, lambda row: causes[places[row]])
    return np.array(values)[places]


def _ask_if_running(inquiry: Inquiry, table: Table, column: int, mwh: Floats, starts: Ints) -> None:
    """A running total rises, dips now and then, and is reset at most once a day."""
    if len(mwh) < 2 or inquiry.is_open("column") or inquiry.is_open("where"):
        return
    steps, is_reset = np.diff(mwh), _is_reset(mwh)
    rises, dips = (steps > 0).sum(), ((steps < 0) & ~is_reset).sum()
    days = round((starts[-1] - starts[0]) / DAY_SECONDS)
    if (
        rises >= _FEWEST_RISES * max(is_reset.sum(), 1)
        and dips <= rises / 5
        and is_reset.sum() <= max(days, 1)
    ):
        cause = (
            f"the values under {table.listed([column])} rise and hardly ever fall, as a meter's "
            "running total does"
        )
        inquiry.ask(table.error(cause, column), "values", (RUNNING, PERIOD))


def _differences(totals: Floats, spans: Spans, rows: Ints) -> tuple[Floats, Mask]:
    """Each total less that of one period before. After a reset, it has counted from zero."""
    own, differences, filled = totals[rows], np.zeros(len(totals)), np.zeros(len(totals), bool)
    differences[rows[1:]] = np.where(_is_reset(own), own[1:], np.diff(own))
    filled[rows[1:]] = spans.starts[rows[1:]] == spans.ends[rows[:-1]]
    return differences, filled


def _is_reset(totals: Floats) -> Mask:
    return (totals[1:] < totals[:-1] / 10) & (totals[:-1] > 0)
