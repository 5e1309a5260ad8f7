"""Reads a curve report that was saved from a spreadsheet, in the specifications' seven columns."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.curves.steps import MARKET_NAMES, Step, as_curves, auction_of, the_only
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.table_files import read_tables
from pipeline.formats.tables.values import Cell, as_day, as_text, words
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, Curve, Side
from pipeline.market.labels import Label, parse_label

_POINTS = {Side.DEMAND: ("Price", "Volume"), Side.SUPPLY: ("Price2", "Volume3")}
_FIELDS = ("MarketName", "Day", "TimeStepID", *_POINTS[Side.DEMAND], *_POINTS[Side.SUPPLY])
_HEADINGS = {name.lower(): name for name in _FIELDS} | dict.fromkeys(MARKET_NAMES, "MarketName")

_as_day = partial(as_day, day_first=True)


def curve_sheets(data: bytes) -> list[Sheet]:
    """The sheets of a workbook, or the one of a text file, that have a `TimeStepID` column."""
    return read_tables(data, _is_header)


def parse_curve_table(
    sheets: Sequence[Sheet], auctions: Sequence[Auction], day: date | None
) -> AuctionCurves:
    if len(sheets) > 1:
        names = listed([quoted(sheet.name) for sheet in sheets])
        raise InvalidDataError(f"the curves must be on one sheet, but are on {names}")
    (sheet,) = sheets
    header = next(filter(_is_header, sheet.rows))
    at = _columns(sheet, header)
    for row in sheet.rows:
        label = row.cells.get(at["TimeStepID"])
        if row.number < header.number and isinstance(label, str) and parse_label(label):
            raise sheet.error(row, None, "a point stands above the header")
    rows = [row for row in sheet.records(header) if not _is_remark(row, at)]
    amounts = [at[name] for names in _POINTS.values() for name in names]
    sheet.set_number_columns(rows, amounts)
    sheet.units(header, amounts)  # Refuses a unit that would need converting.
    if not rows and day:
        return AuctionCurves(auctions[0], day, ())
    markets = [sheet.required(row, at["MarketName"], as_text, "market").upper() for row in rows]
    auction = auction_of(the_only(markets, "market"), auctions)
    day = day or sheet.required(rows[0], at["Day"], _as_day, "Day")
    for row in rows:
        if (found := sheet.required(row, at["Day"], _as_day, "Day")) != day:
            raise sheet.error(row, at["Day"], f"the Day is {found}, but the file is for {day}")
    return as_curves(_steps(sheet, rows, at), auction, day)


def _field(cell: Cell) -> str | None:
    return _HEADINGS.get(words(cell).replace(" ", ""))


def _is_header(row: Row) -> bool:
    return "TimeStepID" in map(_field, row.cells.values())


def _columns(sheet: Sheet, header: Row) -> dict[str, int]:
    at: dict[str, int] = {}
    for column, cell in header.cells.items():
        if (name := _field(cell)) and at.setdefault(name, column) != column:
            raise sheet.error(header, column, f"two columns are headed {name}")
    if missing := [name for name in _FIELDS if name not in at]:
        raise sheet.error(
            header, None, f"no column is headed {listed(missing)}; curves need {listed(_FIELDS)}"
        )
    return at


def _is_remark(row: Row, at: dict[str, int]) -> bool:
    """A note under the table: words in the first column, and no row packed into one cell."""
    (column, cell), *others = row.cells.items()
    is_note = not others and column <= min(at.values()) and isinstance(cell, str)
    return is_note and words(cell).partition(" ")[0] != "hu"


def _steps(sheet: Sheet, rows: Sequence[Row], at: dict[str, int]) -> list[Step]:
    values: dict[Label, dict[Side, list[float]]] = {}
    latest: dict[Side, Label] = {}
    for row in rows:
        if not any(at[name] in row.cells for name in _FIELDS[2:]):
            continue
        label = sheet.required(row, at["TimeStepID"], _as_label, "TimeStepID")
        sides = values.setdefault(label, {side: [] for side in Side})
        for side, names in _POINTS.items():
            if not any(at[name] in row.cells for name in names):
                continue
            # Two steps under one label would otherwise pass for one curve.
            if sides[side] and latest[side] != label:
                raise sheet.error(
                    row,
                    at["TimeStepID"],
                    f"the {side} of {quoted(label.text)} appears twice; "
                    "keep the rows of each period together",
                )
            latest[side] = label
            sides[side] += [sheet.required(row, at[name], sheet.number, name) for name in names]
    return [
        (label, _curve(Side.DEMAND, sides), _curve(Side.SUPPLY, sides))
        for label, sides in values.items()
    ]


def _curve(side: Side, sides: dict[Side, list[float]]) -> Curve:
    values = np.array(sides[side], np.float64)
    return Curve(side, values[::2], values[1::2])


def _as_label(cell: Cell) -> Label:
    text = as_text(cell)
    if label := parse_label(text):
        return label
    raise InvalidDataError(f"expected a TimeStepID such as 00Q1 or 24, but found {quoted(text)}")
