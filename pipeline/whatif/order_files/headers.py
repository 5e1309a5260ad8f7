"""Finds the header of an order file that has a row for each point, and what its columns hold."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from pipeline.errors import InvalidDataError, quoted
from pipeline.tables import vocabulary
from pipeline.tables.headings import phrase, side_of, units_in
from pipeline.tables.sheets import Row, Sheet, named_columns
from pipeline.tables.table import Table, is_gap
from pipeline.tables.table_files import HEADER_WITHIN_ROWS
from pipeline.tables.timestamps import is_time
from pipeline.tables.values import Cell, words
from pipeline.whatif.order_files.terms import ANY_DAY, PRODUCT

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
_START_HEADINGS = {
    f"{heading} {zone}".strip()
    for heading in ("delivery start", "start", "time", "timestamp", "datetime")
    for zone in ("", "utc", "cet", "cet cest", "local")
}
_BY_PERIOD = {"order", "period", "price_eur_mwh", "volume_mw"}
_PRICED = {"order", "price_eur_mwh"}
_PRICE_WORDS = {"price", "prices", "limit", "eur", "euro", "huf", "ár"}
_PLAIN_VOLUME = re.compile(r"(?!last )(?:\w+ )?mwh?")  # `last_mw` is hardly the German for load.
_BARE = ("mw", "mwh", "power mw", "quantity mw")
_YEAR = re.compile(r"20\d\d\D|\D20\d\d")
_SIDE = re.compile(
    "buy|sell|purchase|sale|demand|supply|bid|ask|offer|bought|sold|long|short"
    "|vétel|eladás|kauf|verkauf|[bsvek]"
)
_AUCTION = re.compile(r"(?:hupx |hu )?(?:dam?|day ?ahead|ida ?[123]?|intraday(?: [123])?)")
_MEANT_TO_COUNT: dict[tuple[str, str], Callable[[Cell], object]] = {
    ("sides", "side"): lambda cell: _SIDE.fullmatch(words(cell)),
    ("auctions", "auction"): lambda cell: _AUCTION.fullmatch(words(cell)),
    ("dates", "delivery_day"): is_time,
    ("other units or currencies", "unit or currency"): lambda cell: (
        words(cell).removesuffix(" mwh") in vocabulary.OTHER_UNITS
    ),
}
"""By what a column holds and the heading under which it is read, the test of its cells."""


class NoOrdersError(InvalidDataError):
    """The headings are not an order file's, though the file may be a table of times."""


@dataclass(frozen=True, slots=True)
class Columns:
    at: dict[str, int]
    """By field."""
    volumes: dict[int, int | None]
    """The sign that each heading gives: None if its values are signed, and 0 if it tells none."""
    times: list[int]
    """Those that may hold the rows' times. Without any, there is a `period`."""


def is_priced_header(row: Row) -> bool:
    """Whether it heads bids with names and prices, as opposed to a profile."""
    return is_order_header(row) and named_columns(row, _HEADINGS).keys() >= _PRICED


def is_order_header(row: Row) -> bool:
    fields = named_columns(row, _HEADINGS)
    has_time = bool(_time_headings(row))
    has_volume = "volume_mw" in fields or bool(_signed_columns(row, has_time))
    return has_volume and (has_time or "period" in fields)


def find_columns(sheet: Sheet) -> tuple[Row, Columns]:
    """The header, and its columns. Raises InvalidDataError if the orders would be a guess."""
    top = sheet.rows[:HEADER_WITHIN_ROWS]
    by_period = next((r for r in top if named_columns(r, _HEADINGS).keys() >= _BY_PERIOD), None)
    header = by_period or next(filter(is_order_header, sheet.rows))
    at = named_columns(header, _HEADINGS)
    is_timed = _has_delivery_starts(sheet, header) if by_period else bool(_time_headings(header))
    if "period" in at and _START_HEADINGS.isdisjoint(map(words, header.cells.values())):
        is_timed = False  # Its date is the delivery day.
    times = _time_headings(header) if is_timed else []
    volumes: dict[int, int | None] = {**_signed_columns(header, is_timed)}
    if "volume_mw" in at:
        volumes = {at["volume_mw"]: None}
    for column, sign in volumes.items():
        if sign == 0 and "side" not in at:
            problem = (
                f"{quoted(header.cells[column])} does not tell whether to buy or to sell; call it "
                "generation_mw or load_mw, add a side column, or call it volume_mw and make "
                "sales negative"
            )
            raise NoOrdersError(sheet.error(header, column, problem))
    if "price_eur_mwh" not in at:
        _refuse_unread_price(sheet, header, {*at.values(), *volumes, *times}, is_timed)
    elif "order" not in at or len(volumes) > 1:
        problem = "bids with prices need an order column with their names, and one of volumes"
        raise NoOrdersError(sheet.error(header, None, problem))
    return header, Columns(at, volumes, times)


def _time_headings(row: Row) -> list[int]:
    return [column for column, cell in row.cells.items() if phrase(cell) in vocabulary.TIME_PHRASES]


def _signed_columns(row: Row, is_timed: bool) -> dict[int, int]:
    """Those in MW or MWh under a plain heading. In a table without any, all of power or energy."""
    signs = {c: sign for c, cell in row.cells.items() if (sign := side_of(cell)) is not None}
    plain = {
        column: sign
        for column, sign in signs.items()
        if _PLAIN_VOLUME.fullmatch(text := words(row.cells[column])) and (sign or text in _BARE)
    }
    if plain or not is_timed:
        return plain
    # Several others may be a total and its parts, so the user has to choose.
    return signs if len(signs) == 1 else {}


def _has_delivery_starts(sheet: Sheet, header: Row) -> bool:
    """Beside a period, such a column may also be a mere reminder of the time of day."""
    columns = [column for column, cell in header.cells.items() if words(cell) == "delivery start"]
    cells = (row.cells.get(column) for column in columns for row in sheet.records(header))
    return any(_YEAR.search(str(cell)) for cell in cells if isinstance(cell, str | datetime))


def _refuse_unread_price(sheet: Sheet, header: Row, known: set[int], is_timed: bool) -> None:
    """A misnamed price must not turn bids into a profile, which takes any price."""
    has_names = "order" in named_columns(header, _HEADINGS)
    for column, cell in header.cells.items():
        may_be_price = has_names or not is_timed or _PRICE_WORDS & set(words(cell).split())
        if column not in known and may_be_price and words(cell) not in ("type", "unit", PRODUCT):
            problem = (
                f"there is no price_eur_mwh, and {quoted(cell)} is not known; rename it if it is "
                "the price, or remove it to bid the volumes at any price"
            )
            raise NoOrdersError(sheet.error(header, column, problem))


def pass_over(table: Table, columns: Iterable[int], notes: list[str], *, is_priced: bool) -> None:
    """Raises InvalidDataError for a column that would change the orders if it were read."""
    for column in columns:
        heading = table.header.cells[column]
        if not words(heading).startswith("note") and (held := _held(table, column, is_priced)):
            raise table.error(
                f"the column {quoted(heading)} holds {held[0]}, but is not read; call it "
                f"{held[1]}, or begin its heading with 'note' to have it passed over",
                column,
            )
        notes.append(f"the column {quoted(heading)} is ignored")


def _held(table: Table, column: int, is_priced: bool) -> tuple[str, str] | None:
    if not (cells := {cell for cell in table.cells(column) if cell and not is_gap(cell)}):
        return None
    heading = table.heading(column)
    # Beside bids, a plant's output is as likely the forecast that they were made from.
    if not is_priced and side_of(heading) and units_in(heading):
        return "volumes", "generation_mw or load_mw, with its values in MW"
    return next((what for what, holds in _MEANT_TO_COUNT.items() if all(map(holds, cells))), None)
