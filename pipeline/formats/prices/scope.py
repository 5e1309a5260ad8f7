"""What headings, titles and cells say of a price's area and auction."""

import re
from functools import lru_cache

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.tables import vocabulary
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import Cell, as_text, words
from pipeline.market.auctions import Auction

_OTHER_AREA = re.compile(
    rf"\b(?:bzn (?!hu\b)|de lu\b|{'|'.join(sorted(vocabulary.NEARBY_AREA_STEMS))})"
)
_AUCTION = re.compile(r"\b(?:(dam|day ?ahead)|ida ?([123]))\b")


@lru_cache(maxsize=16)
def require_hungary(cell: Cell) -> None:
    if vocabulary.OUR_AREA.isdisjoint(words(cell).split()):
        raise InvalidDataError(f"the area is {quoted(as_text(cell))}; export the prices of BZN|HU")


def auctions_in(cell: Cell | None) -> set[Auction]:
    named = _AUCTION.findall(words(cell))
    return {Auction.DAM if dam else Auction(f"IDA{number}") for dam, number in named}


def titles(sheet: Sheet, header: Row) -> list[Cell]:
    """The sheet's name, and what stands above its header."""
    above = (row for row in sheet.rows if row.number < header.number)
    return [sheet.name or "", *(cell for row in above for cell in row.cells.values())]


def refuse_other_areas(sheet: Sheet, header: Row) -> None:
    """For an area that a title or a heading names. This is the lenient rule."""
    zones = [cell for cell in header.cells.values() if words(cell).startswith("bzn ")]
    for cell in titles(sheet, header) + zones:
        if _OTHER_AREA.search(words(cell)):
            require_hungary(cell)
