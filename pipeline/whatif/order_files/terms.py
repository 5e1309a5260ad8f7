"""What both layouts of an order file share: a point, and the terms that it is offered on."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction, day_of
from pipeline.market.orders import PRODUCT_MINUTES, BlockTerms, clock_quarters
from pipeline.market.periods import QUARTER
from pipeline.tables.sheets import Row, Sheet, as_unit, is_unit
from pipeline.tables.values import Cell, as_day, as_text, require_euros, words

DELIVERY_DAY = ("delivery day", "delivery date")
ANY_DAY = (*DELIVERY_DAY, "day", "date")
TYPE = ("type", "order type")
UNIT = ("unit", "units", "volume unit")
PRODUCT = "product minutes"
_CODE = ("block code", "block type")
_RATIO = ("mar", "min acceptance ratio", "minimum acceptance ratio")
_TIES = ("parent", "loop group", "exclusive group")
BLOCK_TERMS = (*_CODE, *_RATIO, *_TIES)
_BLOCK_TYPES = {"block", "c01", "c02", "c04", "c88"}
_PLAIN_BLOCK_WORDS = {"block", "order", "c01", "normal", "simple", "regular", "profile", "linked"}
_TIE_OF_WORD = {
    **dict.fromkeys(("c02", "child"), "parent"),
    **dict.fromkeys(("c04", "exclusive"), "exclusive_group"),
    **dict.fromkeys(("c88", "loop"), "loop_group"),
}
_ONE = re.compile(r"1([.,]0+)?|100([.,]0+)? ?%")
_WHOLE = re.compile(r"(\d\d)(?:[.,]0+)?")
_VOLUME = {"volume", "volumes", "in"}
_QUARTERS_IN_HOUR = 4
_NO_TIES = BlockTerms()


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


def product_minutes(points: Sequence[Point]) -> int:
    """Those of one order's points. Raises InvalidDataError with the place."""
    first, *others = map(_minutes, points)
    for point, minutes in zip(points[1:], others, strict=True):
        if minutes != first:
            raise point.error(
                f"the order {quoted(point.key.name)} differs from {points[0].place}, and must "
                "have the same product_minutes in all its rows for one period"
            )
    return first


def _minutes(point: Point) -> int:
    if point.product is None or point.price is None or point.block:
        return QUARTER
    whole = _WHOLE.fullmatch(point.product)
    if not whole or int(whole[1]) not in PRODUCT_MINUTES:
        raise point.error(
            f"product_minutes is {quoted(point.product)}; write 15, 30 or 60, or leave it blank"
        )
    return int(whole[1])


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


def read_term(sheet: Sheet, row: Row, column: int, terms: Terms, label: str, value: Cell) -> Terms:
    with located(sheet.place(row, column)):
        return terms.with_term(label, value)


def stated_terms(row: Row, labels: Collection[str]) -> list[tuple[int, str, Cell]]:
    """The column, label and value of each term in a row such as `Auction | IDA1 | Day: ...`."""
    found: list[tuple[int, str, Cell]] = []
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


def _is_block_type(cell: Cell) -> bool:
    return not _BLOCK_TYPES.isdisjoint(words(cell).split())
