"""What both layouts of an order file share: a point, and the terms that it is offered on."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction, day_of
from pipeline.market.orders import PRODUCT_MINUTES, BlockTerms, clock_quarters
from pipeline.market.periods import QUARTER
from pipeline.tables.sheets import Row, Sheet, as_unit, is_unit
from pipeline.tables.units import units_in_title
from pipeline.tables.values import Cell, as_day, as_text, require_euros, words
from pipeline.tables.vocabulary import OTHER_UNITS

DELIVERY_DAY = ("delivery day", "delivery date")
ANY_DAY = (*DELIVERY_DAY, "day", "date")
TYPE = ("type", "order type")
UNIT = ("unit", "units", "volume unit")
PRODUCT = "product minutes"
_CODE = ("block code", "block type")
_RATIO = ("mar", "min acceptance ratio", "minimum acceptance ratio")
_TIES = ("parent", "loop group", "exclusive group")
BLOCK_TERMS = (*_CODE, *_RATIO, *_TIES)
TERMS = frozenset({"auction", PRODUCT, *ANY_DAY, *TYPE, *UNIT, *BLOCK_TERMS})
_BLOCK_TYPES = {"block", "c01", "c02", "c04", "c88"}
_PLAIN_BLOCK_WORDS = {"block", "order", "c01", "normal", "simple", "regular", "profile", "linked"}
_TIE_OF_WORD = {
    **dict.fromkeys(("c02", "child"), "parent"),
    **dict.fromkeys(("c04", "exclusive"), "exclusive_group"),
    **dict.fromkeys(("c88", "loop"), "loop_group"),
}
_ONE = re.compile(r"1([.,]0+)?|100([.,]0+)? ?%")
_WHOLE = re.compile(r"(\d\d)(?:[.,]0+)?")
_OTHER_RATE = re.compile(
    rf"\b(?:in (?:{'|'.join(OTHER_UNITS)})\b|(?!euro?\b)[a-z]{{2,3}} ?/ ?[km]wh)|/ ?kwh",
    re.IGNORECASE,
)
_IN_UTC = re.compile(r"(?:\bin |zone\W+|\()(?:utc|gmt)\b", re.IGNORECASE)
_VOLUME = {"volume", "volumes", "in"}
_QUARTERS_IN_HOUR = 4
_NO_TIES = BlockTerms()

Stated = tuple[int, str, Cell]
"""A term's column, label and value."""


class Key(NamedTuple):
    """What makes points one order."""

    name: str
    when: range | tuple[datetime, datetime]
    """Quarter-hours of the clock, or a start and an end in UTC."""
    auction: Auction | None = None
    day: date | None = None


class Point(NamedTuple):
    key: Key
    period: str
    price: float | None
    """None in a profile."""
    volume: float
    sheet: Sheet
    row: Row
    block: BlockTerms | None = None
    product: str | None = None
    """The product's minutes as they are written, since blocks and profiles ignore them."""

    def error(self, problem: object) -> InvalidDataError:
        return self.sheet.error(self.row, None, problem)

    @property
    def place(self) -> str:
        return self.sheet.place(self.row)

    @property
    def product_minutes(self) -> int:
        """Raises InvalidDataError with the place."""
        if self.product is None or self.price is None or self.block:
            return QUARTER
        whole = _WHOLE.fullmatch(self.product)
        if not whole or int(whole[1]) not in PRODUCT_MINUTES:
            raise self.error(
                f"product_minutes is {quoted(self.product)}; write 15, 30 or 60, or leave it blank"
            )
        return int(whole[1])


@dataclass(frozen=True, slots=True)
class Terms:
    auction: Auction | None = None
    day: date | None = None
    is_mwh: bool = False
    is_block: bool = False
    has_ratio: bool = False
    ties: BlockTerms = _NO_TIES
    needed_ties: frozenset[str] = frozenset()
    """Those that the block's code promises."""
    product: str | None = None

    def with_term(self, label: str, value: Cell) -> "Terms":
        """`label` is a heading's words. Raises InvalidDataError for what cannot be honoured."""
        if label == "auction":
            return replace(self, auction=Auction.named(as_text(value)))
        if label in ANY_DAY:
            return replace(self, day=as_day(value))
        if label in UNIT and is_unit(value):
            return replace(self, is_mwh=as_unit(value) == {"mwh"})
        if label == "currency":
            require_euros(value)
        if value == "-":
            return self
        if label == PRODUCT:
            return replace(self, product=as_text(value))
        if label in _CODE or (label in TYPE and _is_block_type(value)):
            return replace(self, is_block=True, needed_ties=self.needed_ties | _needed_ties(value))
        if label in _RATIO:
            if not _ONE.fullmatch(as_text(value)):
                raise InvalidDataError(
                    f"the minimum acceptance ratio is {quoted(as_text(value))}; only 1 is "
                    "supported, where a block is accepted whole or not at all"
                )
            return replace(self, has_ratio=True)
        if label in _TIES:
            tie = {label.replace(" ", "_"): as_text(value)}
            return replace(self, ties=replace(self.ties, **tie))
        return self

    def with_stated(self, sheet: Sheet, row: Row, stated: Iterable[Stated]) -> "Terms":
        """The same for what `stated_terms` has found in a row, with the place in an error."""
        terms = self
        for column, label, value in stated:
            with located(sheet.place(row, column)):
                terms = terms.with_term(label, value)
        return terms

    def block(self) -> BlockTerms | None:
        """Raises InvalidDataError where the type, the code and the ties do not fit together."""
        if not self.is_block:
            if self.has_ratio or self.ties != _NO_TIES:
                raise InvalidDataError(
                    "only a block order has a parent, a group or a minimum acceptance ratio; "
                    "set the type to block, or leave them blank"
                )
            return None
        for tie in sorted(self.needed_ties):
            if not getattr(self.ties, tie):
                raise InvalidDataError(f"a block order of this kind needs its {tie}; fill that in")
        return self.ties

    def key(self, name: str, period: Cell) -> Key:
        """Raises InvalidDataError for a bad period, or one in which MWh are not the same as MW."""
        quarters = clock_quarters(as_text(period))
        if self.is_mwh and len(quarters) != _QUARTERS_IN_HOUR:
            raise _not_an_hour(quoted(period))
        return Key(name, quarters, self.auction, self.day)

    def timed_key(self, name: str, start: datetime, end: datetime) -> Key:
        """The same for two times within a day, which must be the delivery day if one is stated."""
        if self.is_mwh and end - start != timedelta(hours=1):
            raise _not_an_hour("this row")
        day = day_of(start)
        if self.day not in (None, day):
            raise InvalidDataError(f"the time is on {day}, but the delivery day is {self.day}")
        return Key(name, (start, end), self.auction, day)


def _not_an_hour(what: str) -> InvalidDataError:
    return InvalidDataError(
        f"the volumes are in MWh, but {what} is not one whole hour; give them "
        "in MW, where 1 MWh in a quarter-hour is 4 MW"
    )


def _needed_ties(code: Cell) -> set[str]:
    found = set(words(code).split())
    if not found or found - _PLAIN_BLOCK_WORDS - _TIE_OF_WORD.keys():
        raise InvalidDataError(
            f"{quoted(as_text(code))} is not a kind of block order; use block, C01, C02, C04 or C88"
        )
    return {_TIE_OF_WORD[word] for word in found if word in _TIE_OF_WORD}


def stated_terms(row: Row, labels: Collection[str]) -> list[Stated]:
    """The terms in a row such as `Auction | IDA1 | Day: ...`."""
    found: list[Stated] = []
    cells = iter(row.cells.items())
    for column, cell in cells:
        label, _, value = cell.partition(":") if isinstance(cell, str) else ("", "", "")
        if words(label) not in labels:
            continue
        if value.strip():
            found.append((column, words(label), value.strip()))
        elif beside := next(cells, None):
            found.append((beside[0], words(label), beside[1]))
    if {word for cell in row.cells.values() for word in words(cell).split()} - _VOLUME == {"mwh"}:
        found.append((min(row.cells), "unit", "MWh"))
    return [
        (column, label, value)
        for column, label, value in found
        # "Unit: 2" and "Type: solar" are rather the names of orders.
        if (label not in UNIT or is_unit(value)) and (label not in TYPE or _is_block_type(value))
    ]


def refuse_titles(sheet: Sheet, titles: Iterable[Row], *, is_timed: bool) -> None:
    """Bids are not converted, so a title may name no other unit, currency or zone."""
    for row in titles:
        for column, cell in row.cells.items():
            if not isinstance(cell, str):
                continue
            if set(units_in_title(cell, row, column)) - {"MW", "MWh"} or _OTHER_RATE.search(cell):
                problem = "give prices in EUR/MWh and volumes in MW, and remove the title"
            elif not is_timed and _IN_UTC.search(cell):
                problem = "periods go by Budapest's clock; give times with their offsets"
            else:
                continue
            raise sheet.error(row, column, f"{quoted(cell)}: {problem}")


def _is_block_type(cell: Cell) -> bool:
    return not _BLOCK_TYPES.isdisjoint(words(cell).split())
