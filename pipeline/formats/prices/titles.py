"""What a table's titles, headings and units say of its prices' zone, auction and unit."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.formats.series.table import TimeTable
from pipeline.formats.series.timestamps import is_time
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.bidding_zones import plain_words, zones_in
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, as_text, words

_EXCHANGE_RATE = re.compile(r"\bEUR ?/ ?HUF\b|\bHUF ?/ ?EUR\b(?! ?/)", re.IGNORECASE)
_OTHER_RATE = re.compile(r"\b(?!EUR)[A-Z]{3} ?/ ?MW[Hh]\b|(?i:(?:euro?|€) ?(?:/|per) ?mw\b)")
_ZONE_LABEL = re.compile(r"\bbzn[\W_]+\w", re.IGNORECASE)
_ZONES_IN_A_LIST = 3
_OTHER_AREA = re.compile(
    rf"\b(?:bzn (?!hu\b)|de lu\b|{'|'.join(sorted(vocabulary.NEARBY_AREA_STEMS))})"
)
_AUCTION = re.compile(r"\b(?:(dam|day ?ahead)|ida ?([123]))\b")


def refuse_foreign(sheet: Sheet, header: Row, prices: Collection[int]) -> None:
    """For another zone, currency or unit, or a forecast. `prices` are the columns of prices."""
    if name := sheet.name:
        with located("the sheet's name"):
            require_ours(name.upper() if name.isalpha() and len(name) == 2 else name)
    for row in sheet.rows:
        if row.number >= header.number:
            break
        # Commas spread a list over several cells.
        line = ", ".join(cell for cell in row.cells.values() if isinstance(cell, str))
        is_list = len(zones_in(line)) >= _ZONES_IN_A_LIST and _only_lists_zones(line)
        for column in row.cells:
            sheet.optional(row, column, _require_our_terms if is_list else require_ours)
    for column in _table_headings(sheet, header, prices):
        sheet.optional(header, column, require_ours)


def require_ours(cell: Cell) -> None:
    """Raises InvalidDataError if it names another zone, currency or unit, or a forecast."""
    if not isinstance(cell, str):
        return
    if (others := zones_in(cell) - {vocabulary.HUNGARY}) and not _only_lists_zones(cell):
        raise InvalidDataError(
            f"{quoted(cell)} names another bidding zone, {min(others)}; give Hungary's prices"
        )
    if _ZONE_LABEL.search(cell) and not _only_lists_zones(cell):
        require_hungary(cell)
    _require_our_terms(cell)


def require_price_unit(cell: Cell) -> None:
    """Raises InvalidDataError for a unit of power or energy, or for any other but EUR/MWh."""
    _require_our_terms(cell)
    if _names_quantity(cell, vocabulary.VOLUME_UNITS):
        raise InvalidDataError(f"the unit is {quoted(cell)}; give prices in EUR/MWh")


def require_price_units(table: TimeTable, column: int) -> None:
    """For what rows of units say of a column of prices."""
    for row in (*table.captions, *table.sheet.unit_rows(table.header)):
        table.sheet.optional(row, column, require_price_unit)


def refuse_quantities(titles: Sequence[Cell]) -> None:
    """For the titles over a column whose own heading does not say that it holds prices."""
    if any(isinstance(title, str) and names_price(title) for title in titles):
        return
    for title in titles:
        if _names_quantity(title, vocabulary.VOLUME_UNITS | vocabulary.QUANTITIES):
            raise InvalidDataError(f"{quoted(title)} names a quantity; give prices in EUR/MWh")


def _require_our_terms(cell: Cell) -> None:
    if not isinstance(cell, str):
        return
    if is_forecast(cell):
        raise InvalidDataError(f"{quoted(cell)} names a forecast; give the auction's own prices")
    if has_other_currency(cell):
        raise InvalidDataError(
            f"{quoted(cell)} names another currency or unit; give prices in EUR/MWh"
        )


def has_other_currency(text: str) -> bool:
    """Or another unit than the MWh."""
    return bool(
        not vocabulary.OTHER_PRICE_UNITS.isdisjoint(plain_words(_EXCHANGE_RATE.sub("", text)))
        or any(sign in text for sign in vocabulary.CURRENCY_SIGNS)
        or _OTHER_RATE.search(text)
    )


def _table_headings(sheet: Sheet, header: Row, prices: Collection[int]) -> list[int]:
    """The headings that speak of the whole table: of its times, over nothing, or `BZN|...`.

    The others speak of their own columns, so `Price DE` may stand beside Hungary's price.
    """
    below = [row for row in sheet.rows if row.number > header.number]
    texts = {c: cell for c, cell in header.cells.items() if isinstance(cell, str)}
    is_hungarian = any(vocabulary.HUNGARY in zones_in(texts.get(column, "")) for column in prices)
    columns = []
    for column, text in texts.items():
        if column in prices:
            continue
        first = next((row.cells[column] for row in below if column in row.cells), None)
        if first is None:
            is_series = is_hungarian or "price" in plain_words(text) or is_forecast(text)
        else:
            is_series = not is_time(first)
        if not is_series or _ZONE_LABEL.match(text):
            columns.append(column)
    return columns


def _only_lists_zones(text: str) -> bool:
    zones = zones_in(text)
    is_note = not vocabulary.NOTES.isdisjoint(plain_words(text))
    is_long = len(zones) >= _ZONES_IN_A_LIST and not names_price(text)
    return vocabulary.HUNGARY in zones or is_long or (is_note and len(zones) > 1)


def is_forecast(text: str) -> bool:
    said = " ".join(plain_words(text))
    return any(stem in said for stem in vocabulary.FORECAST_STEMS)


def names_price(text: str) -> bool:
    known = vocabulary.PRICE | vocabulary.PRICE_IN_TITLES
    return "€" in text or not known.isdisjoint(plain_words(text))


def _names_quantity(cell: Cell, known: frozenset[str]) -> bool:
    return isinstance(cell, str) and bool(known & set(plain_words(cell))) and not names_price(cell)


@lru_cache(maxsize=16)
def require_hungary(cell: Cell) -> None:
    if vocabulary.OUR_AREA.isdisjoint(words(cell).split()):
        raise InvalidDataError(f"the area is {quoted(as_text(cell))}; export the prices of BZN|HU")


def auctions_in(cell: Cell | None) -> set[Auction]:
    named = _AUCTION.findall(words(cell))
    return {Auction.DAM if dam else Auction(f"IDA{number}") for dam, number in named}


def titles_of(sheet: Sheet, header: Row) -> list[Cell]:
    """The sheet's name, and what stands above its header."""
    above = (row for row in sheet.rows if row.number < header.number)
    return [sheet.name or "", *(cell for row in above for cell in row.cells.values())]


def refuse_other_areas(sheet: Sheet, header: Row) -> None:
    """For an area that a title or a heading names. This is the lenient rule."""
    zones = [cell for cell in header.cells.values() if words(cell).startswith("bzn ")]
    for cell in titles_of(sheet, header) + zones:
        if _OTHER_AREA.search(words(cell)):
            require_hungary(cell)
