"""Chooses the column of values to convert, and finds the unit and the rows of prices."""

import re
from dataclasses import replace
from enum import StrEnum

from pipeline.errors import quoted
from pipeline.formats.prices.time_table import chosen_prices, is_our_market, rows_by_auction
from pipeline.formats.prices.titles import (
    has_other_currency,
    names_price,
    refuse_foreign,
    refuse_quantities,
    require_price_units,
    titles_of,
)
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.table import TimeTable, is_number
from pipeline.formats.series.time_columns import TimeColumns
from pipeline.formats.series.units import side_of, units_in
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, words

_PER_KWH = re.compile(r"(?<![a-z])(eur|euros?|€|ct|cents?|c€?)[\W_]*(?:per[\W_]*)?kwh", re.I)
_AMOUNT = re.compile(r"[-+]?\d[\d.,\s]*[kmg]?wh?", re.IGNORECASE)
_ROWS_SAMPLED = 200


class As(StrEnum):
    PRICES = "prices"
    GENERATION = "generation"
    LOAD = "load"

    @property
    def heading(self) -> str:
        return "price_eur_mwh" if self is As.PRICES else f"{self}_mw"


def _numeric_columns(table: TimeTable, times: TimeColumns) -> list[int]:
    rows = table.records[:: len(table.records) // _ROWS_SAMPLED + 1]
    return [
        column
        for column in table.columns
        if column not in times.used and any(_is_value(row.cells.get(column, "")) for row in rows)
    ]


def _is_value(cell: Cell) -> bool:
    """One such as `5 kWh` counts, so that it is refused and no other column read in its place."""
    return is_number(cell) or bool(_AMOUNT.fullmatch(str(cell)))


def profile_column(table: TimeTable, times: TimeColumns, kind: As) -> int:
    """The column that is named, or else the only one that can be meant."""
    if table.answers.column:
        return table.column_named(table.answers.column)
    labels = {c: " ".join(table.labels(c)) for c in _numeric_columns(table, times)}
    if "order" in map(words, table.header.cells.values()):
        raise table.error("these are orders, not a profile")
    columns = [column for column, label in labels.items() if not names_price(label)]
    wanted = -1 if kind is As.GENERATION else 1
    sides = {column: side_of(labels[column]) for column in columns}
    told = {one.about for one in table.remarks if units_in(one.text)}
    powers = [c for c in columns if units_in(labels[c]) or c in told]
    if any(sides.values()) and table.answers.scale is None:
        # Beside one that says its side, only a column of power can be meant too.
        own = [column for column in columns if sides[column] == wanted]
        columns = own + [c for c in powers if not sides[c]][: 0 if len(powers) < 2 else None]
        is_sure = len(own) == len(columns) == 1
    else:
        columns = [column for column in columns if sides[column]] or powers or columns
        is_sure = len(columns) == 1
    if not is_sure:
        problem = f"{'several' if columns else 'none'} of the columns {table.listed(labels)}"
        error = table.error(f"{problem} could be the {kind}")
        raise OpenQuestion.of(error, "column", map(table.name_of, columns))
    return columns[0]


def price_columns_of(table: TimeTable) -> list[int]:
    """A named column is taken at the user's word. Any other must be Hungary's price."""
    if table.answers.column:
        return [table.column_named(table.answers.column)]
    # A unit that can be converted is no reason to refuse.
    rows = [_in_mwh(row) for row in (*table.titles, table.header, *table.captions)]
    header = rows[len(table.titles)]
    plain = TimeTable(Sheet(table.sheet.name, [*rows, *table.records[:_ROWS_SAMPLED]]), header)
    columns = chosen_prices(plain)
    refuse_foreign(plain.sheet, header, columns)
    for column in columns:
        require_price_units(plain, column)
        if not any(map(names_price, plain.labels(column))):
            refuse_quantities(titles_of(plain.sheet, header))
    return columns


def _in_mwh(row: Row) -> Row:
    cells = {
        c: _PER_KWH.sub("EUR/MWh", v) if isinstance(v, str) else v for c, v in row.cells.items()
    }
    return replace(row, cells=cells)


def price_unit(table: TimeTable, column: int) -> str | None:
    if table.answers.unit:
        return table.answers.unit
    texts = [*table.labels(column), *(one.text for one in table.remarks if one.about == column)]
    for at, heading in table.header.cells.items():
        if words(heading) in (*vocabulary.UNIT_HEADINGS, "currency"):
            texts += {str(row.cells[at]) for row in table.records if at in row.cells}
    general = [one for one in table.remarks if one.about is None]
    for text in (*texts, *(one.text for one in general)):
        if has_other_currency(_PER_KWH.sub("EUR/MWh", text)):
            raise table.error(
                f"{quoted(text)} is not in euros; give --unit, and the rate as --scale"
            )
    own = sorted({unit for text in texts for unit in _price_units_in(text)})
    if len(own) > 1:
        raise OpenQuestion.of(
            table.error(f"the unit is given as {' and as '.join(own)}"), "unit", own
        )
    for remark in general:
        if (named := _price_units_in(remark.text)) and (own or ["EUR/MWh"])[0] not in named:
            problem = f"{quoted(remark.text)}: if the prices are in this unit, head them with it"
            error = table.sheet.error(remark.row, remark.column, problem)
            raise OpenQuestion.of(error, "unit", [*named, *(own or ["EUR/MWh"])])
    return own[0] if own else None


def _price_units_in(text: str) -> list[str]:
    units = ["ct/kWh" if money[0] in "cC" else "EUR/kWh" for money in _PER_KWH.findall(text)]
    return units + ["EUR/MWh"] * ("mwh" in text.lower())


def rows_of_prices(
    table: TimeTable, column: int, notes: list[str]
) -> dict[Auction | None, list[Row]]:
    """By auction. Of a table with several areas, only Hungary's rows."""
    series = rows_by_auction(table, column, None)
    for at, heading in table.header.cells.items():
        if words(heading) in (*vocabulary.AREA_HEADINGS, *vocabulary.MARKET_HEADINGS):
            areas = {row.cells[at] for row in table.records if at in row.cells}
            if not (others := {area for area in areas if not is_our_market(area, heading)}):
                continue
            if others == areas and not table.answers.column:
                raise table.error(f"no row under {quoted(heading)} is Hungary's", at)
            if others != areas:
                notes.append(f"only Hungary's rows are read, by {quoted(heading)}")
                series = {
                    auction: [row for row in rows if row.cells.get(at) not in others]
                    for auction, rows in series.items()
                }
    return series
