"""What a table's titles, headings and units say of its prices' zone, auction and currency."""

import re
from collections.abc import Collection

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.headings import price_units_in, units_in, without_price_units
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, as_text, plain_words, words

_EXCHANGE_RATE = re.compile(r"\bEUR ?/ ?HUF\b|\bHUF ?/ ?EUR\b(?! ?/)", re.IGNORECASE)
_OTHER_RATE = re.compile(r"\b(?!EUR)[A-Z]{3} ?/ ?MW[Hh]\b|(?i:(?:euro?|€) ?(?:/|per) ?mw\b)")
_ZONE_LABEL = re.compile(r"\bbzn[\W_]+\w", re.IGNORECASE)
_ZONES_IN_A_LIST = 3
_AUCTION = re.compile(r"\b(?:(dam|day ?ahead)|ida ?([123]))\b")
_BY_NAME = {
    name + ending: code
    for code, names in vocabulary.ZONES.items()
    for name in names.split()
    for ending in vocabulary.NAME_ENDINGS
    if not ending or len(name) > 3
}
_BY_CODE = {code: code for code in vocabulary.ZONES} | vocabulary.ZONE_ALIASES
_CODE = re.compile(r"(?<![^\W_])([A-Za-z]{2,3})[1-5]?(?![^\W_])")
_JOINT_ZONE = re.compile(r"(?<![^\W_])DE(?:[-_/]AT)?[-_/]?LU(?![^\W_])", re.IGNORECASE)
_EIC = re.compile(r"\b10Y(?!HU)[A-Z0-9-]{13}")
_HEADING_WORDS = vocabulary.PRICE | vocabulary.BESIDE_PRICE | {"mwh"}


def titles_of(sheet: Sheet, header: Row) -> list[tuple[str, str]]:
    """The place and the text of the sheet's name, and of each row above its header."""
    name = sheet.name or ""
    titles = [("the sheet's name", name.upper() if len(name) == 2 else name)] if name else []
    for row in sheet.rows:
        if row.number >= header.number:
            break
        # Commas spread a sentence over several cells.
        text = ", ".join(cell for cell in row.cells.values() if isinstance(cell, str))
        titles.append((sheet.place(row, min(row.cells)), text))
    return titles


def refuse_foreign(sheet: Sheet, header: Row, prices: Collection[int]) -> None:
    """For the exchange's own layouts, in which nothing is converted or chosen."""
    labels = [(sheet.place(header, c), cell) for c, cell in header.cells.items() if c not in prices]
    for place, text in (*titles_of(sheet, header), *labels):
        with located(place):
            require_ours(text)


def require_ours(cell: Cell) -> None:
    """Raises InvalidDataError if it names another zone, currency or unit, or a forecast."""
    if isinstance(cell, str):
        require_our_zone(cell)
        refuse_forecast(cell)
        require_our_currency(cell, is_converted=False)


def require_our_zone(text: str) -> None:
    """Raises InvalidDataError if it names another, unless it only lists some, as licences do."""
    zones = zones_in(text)
    is_note = len(zones) > 1 and not vocabulary.NOTES.isdisjoint(plain_words(text))
    is_list = len(zones) >= _ZONES_IN_A_LIST and not names_price(text)
    if vocabulary.HUNGARY in zones or is_note or is_list:
        return
    if zones:
        raise InvalidDataError(
            f"{quoted(text)} names another bidding zone, {min(zones)}; give Hungary's"
        )
    if is_zone_label(text):
        require_hungary(text)


def is_zone_label(text: str) -> bool:
    """Such as ENTSO-E's `BZN|HU`."""
    return bool(_ZONE_LABEL.search(text))


def require_hungary(cell: Cell) -> None:
    if vocabulary.OUR_AREA.isdisjoint(plain_words(as_text(cell))):
        raise InvalidDataError(f"the area is {quoted(as_text(cell))}; export BZN|HU")


def require_our_currency(text: str, *, is_converted: bool = True) -> None:
    """Raises InvalidDataError for another currency or unit, but those that can be converted."""
    rest = _EXCHANGE_RATE.sub("", without_price_units(text) if is_converted else text)
    if (
        not vocabulary.OTHER_PRICE_UNITS.isdisjoint(plain_words(rest))
        or any(sign in rest for sign in vocabulary.CURRENCY_SIGNS)
        or _OTHER_RATE.search(rest)
    ):
        raise InvalidDataError(
            f"{quoted(text)} names another currency or unit; give prices in EUR/MWh"
        )


def require_price_unit(cell: Cell) -> None:
    """For a cell that holds a unit. Raises InvalidDataError for one that is no price's."""
    require_our_currency(text := as_text(cell))
    if (units_in(text) and not names_price(text)) or re.search("[%°]", text):
        raise InvalidDataError(f"the unit is {quoted(text)}; give prices in EUR/MWh")


def refuse_forecast(text: str) -> None:
    if is_forecast(text):
        raise InvalidDataError(f"{quoted(text)} names a forecast; give the auction's own prices")


def refuse_quantity(quantities: Collection[str], text: str) -> None:
    """For one of these without a price beside it, or for the price of something else."""
    others = vocabulary.OTHER_PRICES if names_price(text) else quantities
    if any(word in others for word in plain_words(text)):
        raise InvalidDataError(f"{quoted(text)} names another quantity; give the auction's prices")


def is_forecast(text: str) -> bool:
    said = " ".join(plain_words(text))
    return any(stem in said for stem in vocabulary.FORECAST_STEMS)


def names_price(text: str) -> bool:
    is_named = not vocabulary.PRICE.isdisjoint(plain_words(text))
    return is_named or "€" in text or bool(price_units_in(text))


def auctions_in(cell: Cell | None) -> set[Auction]:
    named = _AUCTION.findall(words(cell))
    return {Auction.DAM if dam else Auction(f"IDA{number}") for dam, number in named}


def zones_in(text: str) -> set[str]:
    """Their countries' codes, or their EIC codes. DE-LU counts as DE."""
    text = _JOINT_ZONE.sub("DE", text)
    said = plain_words(text)
    is_terse = sum(word not in _HEADING_WORDS and not word.isdigit() for word in said) <= 1
    zones = {_BY_NAME[word] for word in said if word in _BY_NAME} | set(_EIC.findall(text))
    has_capitals_only = text.isupper()
    for found in _CODE.finditer(text):
        code = found[1].upper()
        if code in _BY_CODE and _is_code(found, is_terse, has_capitals_only):
            zones.add(_BY_CODE[code])
    return zones


def _is_code(found: re.Match[str], is_terse: bool, has_capitals_only: bool) -> bool:
    """Capitals show a code. Where they cannot, only a heading's words may stand beside it."""
    letters, text = found[1], found.string
    is_word = letters.upper() in vocabulary.EVERYDAY_CODES and letters == found[0]
    if not letters.isupper():
        return is_terse and (not is_word or "_" in text)
    if not (is_word and has_capitals_only):
        return True
    before, after = text[found.start() - 1 : found.start()], text[found.end() : found.end() + 1]
    return (is_terse and before + after != "  ") or " " not in before + after
