"""Finds the header of an order file that has a row for each point, and what its columns hold."""

import re
from dataclasses import dataclass
from datetime import datetime

from pipeline.errors import quoted
from pipeline.formats.orders.terms import ANY_DAY
from pipeline.formats.tables.sheets import Row, Sheet, named_columns
from pipeline.formats.tables.table_files import HEADER_WITHIN_ROWS
from pipeline.formats.tables.values import Cell, words

_HEADINGS = {
    **dict.fromkeys(("order", "order name"), "order"),
    "period": "period",
    **dict.fromkeys(("price eur mwh", "price"), "price_eur_mwh"),
    **dict.fromkeys(("volume mw", "volume"), "volume_mw"),
    "auction": "auction",
    **dict.fromkeys(ANY_DAY, "delivery_day"),
    "currency": "currency",
    **dict.fromkeys(("side", "direction", "buy sell"), "side"),
}
_TIME_HEADINGS = {
    f"{heading} {zone}".strip(): field
    for field, headings in (
        ("delivery_start", ("delivery start", "start", "time", "timestamp", "datetime")),
        ("delivery_end", ("delivery end", "end")),
    )
    for heading in headings
    for zone in ("", "utc", "cet", "cet cest", "local")
}
_BY_PERIOD = {"order", "period", "price_eur_mwh", "volume_mw"}
_PRICED = {"order", "price_eur_mwh"}
_SELLING = ("generation", "production", "output", "solar", "pv", "wind", "sell", "sale", "supply")
_BUYING = ("load", "consumption", "demand", "buy", "purchase")
_SIGNS_OF_HEADINGS = {
    **{f"{word} {unit}": -1 for word in _SELLING for unit in ("mw", "mwh")},
    **{f"{word} {unit}": 1 for word in _BUYING for unit in ("mw", "mwh")},
    **dict.fromkeys(("mw", "mwh", "power mw", "quantity mw"), 0),
}
_PRICE_WORDS = {"price", "prices", "limit", "eur", "euro", "huf", "ár"}
_END_WORDS = {"end", "until", "to"}
_YEAR = re.compile(r"20\d\d\D|\D20\d\d")


@dataclass(frozen=True, slots=True)
class Columns:
    at: dict[str, int]
    """By field, with either `period` or `delivery_start` or both."""
    volumes: dict[int, int | None]
    """The sign that each heading gives: None if its values are signed, and 0 if it tells none."""


def is_priced_header(row: Row) -> bool:
    """Whether it heads bids with names and prices, as opposed to a profile."""
    return is_order_header(row) and named_columns(row, _HEADINGS).keys() >= _PRICED


def _is_by_period(row: Row) -> bool:
    return named_columns(row, _HEADINGS).keys() >= _BY_PERIOD


def is_order_header(row: Row) -> bool:
    headings = {words(cell) for cell in row.cells.values()}
    has_time = any(_TIME_HEADINGS.get(heading) == "delivery_start" for heading in headings)
    fields = named_columns(row, _HEADINGS)
    has_volume = "volume_mw" in fields or not headings.isdisjoint(_SIGNS_OF_HEADINGS)
    return has_volume and (has_time or "period" in fields)


def find_columns(sheet: Sheet) -> tuple[Row, Columns]:
    """The header, and its columns. Raises InvalidDataError if the orders would be a guess."""
    by_period = next(filter(_is_by_period, sheet.rows[:HEADER_WITHIN_ROWS]), None)
    header = by_period or next(filter(is_order_header, sheet.rows))
    at = named_columns(header, _HEADINGS)
    if not by_period or _has_delivery_starts(sheet, header):
        at |= named_columns(header, _TIME_HEADINGS)
    if "delivery_start" not in at:
        at.pop("delivery_end", None)
    volumes: dict[int, int | None] = {
        column: _SIGNS_OF_HEADINGS[words(cell)]
        for column, cell in header.cells.items()
        if words(cell) in _SIGNS_OF_HEADINGS
    }
    if "volume_mw" in at:
        volumes = {at["volume_mw"]: None}
    for column, sign in volumes.items():
        if sign == 0 and "side" not in at:
            problem = (
                f"{quoted(header.cells[column])} does not tell whether to buy or to sell; call it "
                "generation_mw or load_mw, add a side column, or call it volume_mw and make "
                "sales negative"
            )
            raise sheet.error(header, column, problem)
    if "price_eur_mwh" not in at:
        _refuse_unread_price(sheet, header, {*at.values(), *volumes}, "delivery_start" in at)
    elif "order" not in at or len(volumes) > 1:
        problem = "bids with prices need an order column with their names, and one of volumes"
        raise sheet.error(header, None, problem)
    if "delivery_end" not in at and "delivery_start" in at:
        _refuse_unread_end(sheet, header)
    return header, Columns(at, volumes)


def _refuse_unread_end(sheet: Sheet, header: Row) -> None:
    for column, cell in header.cells.items():
        if _END_WORDS & set(words(cell).split()):
            raise sheet.error(header, column, f"if {quoted(cell)} is the end, call it delivery_end")


def _has_delivery_starts(sheet: Sheet, header: Row) -> bool:
    """Beside a period, such a column may also be a mere reminder of the time of day."""
    columns = [column for column, cell in header.cells.items() if words(cell) == "delivery start"]
    cells = (row.cells.get(column) for column in columns for row in sheet.records(header))
    return any(map(_has_date, cells))


def _has_date(cell: Cell | None) -> bool:
    if isinstance(cell, datetime):
        return bool(_YEAR.search(cell.isoformat()))
    return isinstance(cell, str) and bool(_YEAR.search(cell))


def _refuse_unread_price(sheet: Sheet, header: Row, known: set[int], is_timed: bool) -> None:
    """A misnamed price must not turn bids into a profile, which takes any price."""
    has_names = "order" in named_columns(header, _HEADINGS)
    for column, cell in header.cells.items():
        may_be_price = has_names or not is_timed or _PRICE_WORDS & set(words(cell).split())
        if column not in known and may_be_price and words(cell) not in ("type", "unit"):
            problem = (
                f"there is no price_eur_mwh, and {quoted(cell)} is not known; rename it if it is "
                "the price, or remove it to bid the volumes at any price"
            )
            raise sheet.error(header, column, problem)
