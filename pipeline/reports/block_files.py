"""Reads the block order workbooks of the DAM and the IDAs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import product

from pipeline import limits
from pipeline.errors import InvalidDataError, listed, located, quoted
from pipeline.market.auctions import Auction
from pipeline.market.blocks import AuctionBlocks, Block, BlockType, Paradox
from pipeline.market.labels import Label, no_such_period, parse_label, resolve_labels
from pipeline.market.periods import HOUR, Period
from pipeline.reports.unknown_layouts import refuse_packed_row, refuse_unread_rows
from pipeline.tables.sheets import Row, Sheet, as_unit, letters
from pipeline.tables.values import Cell, as_day, as_text, words
from pipeline.tables.vocabulary import TOTALS
from pipeline.tables.workbook import Workbook

_TYPES = {
    **dict.fromkeys(("c01", "c01 normal", "normal"), BlockType.NORMAL),
    **dict.fromkeys(("c02", "c02 linked", "linked", "linked child"), BlockType.LINKED),
    **dict.fromkeys(("c04", "c04 exclusive", "exclusive"), BlockType.EXCLUSIVE),
    **dict.fromkeys(("c88", "c88 loop", "loop", "linked loop"), BlockType.LOOP),
}
_STATUSES = {"executed": True, "accepted": True, "rejected": False}
_PARADOXES = {
    **{prefix + flag: flag for flag in Paradox for prefix in ("", "paradoxically ")},
    **dict.fromkeys(("n", "false"), Paradox.NO),
}
_YES = ("yes", "y", "true")

_as_day = partial(as_day, day_first=True)
_DOCUMENTED = ("day", "type", "execution", "status", "paradox", "price", "average")
_AMOUNTS = ("execution", "price", "average")
_SECOND_PRICE = "second price"
# Tried in this order, so that "execution status" is a status and "average price" an average.
_HEADINGS = {
    "paradox": re.compile(r"paradox"),
    "status": re.compile(r"\bstatus\b"),
    "type": re.compile(r"\btype\b"),
    "average": re.compile(r"\b(average|avg|mean|mcp|clearing|market price)\b"),
    "price": re.compile(r"\b(price|limit)\b"),
    "execution": re.compile(r"\b(execution|executed|accepted volume)\b"),
    "day": re.compile(r"\b(day|date)\b"),
}


@dataclass(frozen=True, slots=True)
class _Columns:
    header: Row
    fields: dict[str, int]
    """All but `average` are always there."""
    periods: dict[int, Label]


def sheet_name(auction: Auction) -> str:
    return "HUPX_DAM_Block" if auction is Auction.DAM else f"{auction}_HUPX_Block"


def parse_blocks(data: bytes, auctions: Sequence[Auction], day: date | None) -> list[AuctionBlocks]:
    """The sheets of these auctions that the workbook has. All must be of one day."""
    workbook = Workbook(data)
    found: dict[Auction, tuple[Block, ...]] = {}
    for auction in auctions:
        names = [name for name in workbook.names if words(name) == words(sheet_name(auction))]
        names = [name for name in names if not workbook.is_hidden(name)] or names
        if len(names) > 1:
            raise InvalidDataError(f"{auction} has two sheets: {listed([*map(quoted, names)])}")
        if names:
            found[auction] = blocks = _blocks(workbook.sheet(names[0]), auction, day)
            day = blocks[0].delivery_day if blocks else day
    if not found:
        raise InvalidDataError(
            f"there is no sheet named {' or '.join(map(sheet_name, auctions))}; "
            f"the sheets are {listed([*map(quoted, workbook.names)])}"
        )
    if day is None:
        raise InvalidDataError("the workbook has no blocks, and its name gives no day")
    return [AuctionBlocks(auction, day, blocks) for auction, blocks in found.items()]


def _blocks(sheet: Sheet, auction: Auction, day: date | None) -> tuple[Block, ...]:
    columns = _find_columns(sheet)
    if columns is None and (data_row := next(filter(_has_numbers, sheet.rows), None)):
        raise sheet.error(data_row, None, "no header with H1 or QH1 stands above this row")
    rows = []
    for row in sheet.rows:
        if columns and _is_block(row, columns):
            rows.append(row)
        elif columns is None or row.number > columns.header.number:
            refuse_packed_row(sheet, row)
    if len(rows) > limits.BLOCKS:
        raise InvalidDataError(f"{auction} has more than the limit of {limits.BLOCKS:,} blocks")
    if columns is None or not rows:
        refuse_unread_rows(sheet)
        return ()
    day = day or sheet.required(rows[0], columns.fields["day"], _as_day, "delivery day")
    amounts = [columns.fields[name] for name in _AMOUNTS if name in columns.fields]
    units = sheet.units(columns.header, [*amounts, *columns.periods])
    if any(units[at] == {"mwh"} and x.minutes < HOUR for at, x in columns.periods.items()):
        problem = "the quarter-hours' volumes are marked as MWh; expected MW"
        raise sheet.error(columns.header, None, problem)
    sheet.set_number_columns(rows, [*amounts, *columns.periods])
    reader = _BlockReader(sheet, columns, auction, day)
    return tuple(reader.block(row, number) for number, row in enumerate(rows, 1))


def _has_numbers(row: Row) -> bool:
    return len(row.cells) > 2 and any(
        not isinstance(cell, str) or cell.lstrip("-")[:1].isdigit() for cell in row.cells.values()
    )


def _is_block(row: Row, columns: _Columns) -> bool:
    """Titles, units, notes, repeated headers and totals are not; anything with a status is."""
    day, kind, status = (row.cells.get(columns.fields[name]) for name in ("day", "type", "status"))
    if words(status) in _STATUSES:
        return True
    if row.number <= columns.header.number or row.cells == columns.header.cells:
        return False
    is_total = all(cell is None or words(cell) in TOTALS for cell in (day, kind))
    return not is_total and (_has_numbers(row) or words(kind) in _TYPES)


def _paradox(flag: str | None, execution_mwh: float) -> Paradox | None:
    if words(flag) in _YES:
        return Paradox.ACCEPTED if execution_mwh else Paradox.REJECTED
    return _PARADOXES.get(words(flag))


class _BlockReader:
    def __init__(self, sheet: Sheet, columns: _Columns, auction: Auction, day: date) -> None:
        self._sheet, self._columns, self._auction, self._day = sheet, columns, auction, day
        with located(sheet.place(columns.header)):
            periods = resolve_labels(list(columns.periods.values()), auction, day)
        found = {at: period for at, period in zip(columns.periods, periods, strict=True) if period}
        self._periods = dict(sorted(found.items(), key=lambda item: item[1].number))
        self._known = {*self._periods, *columns.fields.values(), *range(min(columns.periods))}

    def block(self, row: Row, number: int) -> Block:
        sheet, at = self._sheet, self._columns.fields
        day = sheet.required(row, at["day"], _as_day, "delivery day")
        if day != self._day:
            raise sheet.error(row, at["day"], f"the day is {day}, but the file is for {self._day}")
        kind, status, paradox = (
            sheet.optional(row, at[name], as_text) for name in ("type", "status", "paradox")
        )
        price = sheet.required(row, at["price"], sheet.number, "price")
        execution = sheet.required(row, at["execution"], sheet.number, "execution")
        if execution and any(at["execution"] in span for span in row.merged):
            problem = "the execution is merged over several blocks; give each its own"
            raise sheet.error(row, at["execution"], problem)
        return Block(
            auction=self._auction,
            delivery_day=day,
            block_no=number,
            block_type=_TYPES.get(words(kind), BlockType.OTHER),
            block_type_text=kind,
            limit_price_eur_mwh=price,
            execution_mwh=execution,
            status_text=status,
            reported_executed=_STATUSES.get(words(status)),
            reported_paradox=_paradox(paradox, execution),
            paradox_text=paradox,
            reported_average_price_eur_mwh=sheet.optional(row, at.get("average"), sheet.number),
            volumes_mw=self._volumes(row),
        )

    def _volumes(self, row: Row) -> dict[Period, float]:
        sheet, cells = self._sheet, row.cells
        sheet.refuse_merged(row, self._periods)
        for column in sorted(cells.keys() - self._known):
            self._refuse_stray(row, column, cells[column])
        columns = [column for column in self._periods if column in cells]
        periods = [self._periods[column] for column in columns]
        return dict(zip(periods, sheet.numbers(row, columns), strict=True))

    def _refuse_stray(self, row: Row, column: int, cell: Cell) -> None:
        """Among the volumes, a column that is no period may hold only zeros or remarks."""
        sheet = self._sheet
        if label := self._columns.periods.get(column):
            if sheet.optional(row, column, sheet.number):
                raise sheet.error(row, column, no_such_period(label, self._auction, self._day))
        elif not (isinstance(cell, str) and any(map(str.isalpha, cell))):
            heading = self._columns.header.cells.get(column)
            under = f"the unknown heading {quoted(heading)}" if heading else "no heading"
            value = quoted(sheet.required(row, column, as_text, "value"))
            raise sheet.error(row, column, f"{value} stands under {under}")


def _find_columns(sheet: Sheet) -> _Columns | None:
    """None for a sheet with no header row."""
    for index, row in enumerate(sheet.rows):
        labels = {
            column: label
            for column, cell in row.cells.items()
            if isinstance(cell, str) and (label := parse_label(cell)) and not label.is_bare
        }
        if labels:
            # The names may stand a row above the period labels, with the units beside those.
            fields = _fields(sheet, row, sheet.rows[max(index - 1, 0)], labels)
            return _Columns(row, fields, labels)
    return None


def _fields(sheet: Sheet, header: Row, above: Row, labels: dict[int, Label]) -> dict[str, int]:
    names = max(header, above, key=lambda row: len(_named(row, labels)))
    fields = _named(names, labels)
    if _SECOND_PRICE in fields:
        raise InvalidDataError(
            f"{sheet.place(header)}: two columns are headed as a price, out of the documented "
            "order; head one of them as the average price"
        )
    offsets = _offsets(fields) or {0}
    for index, name in enumerate(_DOCUMENTED):
        column = index + min(offsets)
        if name not in fields and len(offsets) == 1 and 0 <= column < min(labels):
            fields[name] = column
        elif name not in fields and name != "average":
            raise InvalidDataError(
                f"{sheet.place(header)}: no column is headed as the {name}, which belongs in "
                f"column {letters(index)}; the headings are "
                + ", ".join(quoted(c) for at, c in header.cells.items() if at not in labels)
            )
    for row, name in product((header, names), _AMOUNTS):
        sheet.optional(row, fields.get(name), as_unit)  # Refuses a unit that would need converting.
    return fields


def _named(row: Row, labels: dict[int, Label]) -> dict[str, int]:
    fields: dict[str, int] = {}
    for column, cell in sorted(row.cells.items()):
        if column in labels:
            continue
        name = next((name for name, form in _HEADINGS.items() if form.search(words(cell))), None)
        if name:
            fields.setdefault(_SECOND_PRICE if name == "price" and name in fields else name, column)
    # Two plain prices are told apart only by standing where the specification has them.
    if len(_offsets(fields)) == 1 and fields.get(_SECOND_PRICE) == fields.get("price", -2) + 1:
        fields["average"] = fields.pop(_SECOND_PRICE)
    return fields if len(fields) > 1 else {}


def _offsets(fields: dict[str, int]) -> set[int]:
    """How far each column lies from its documented place; one value if they are in that order."""
    return {at - _DOCUMENTED.index(name) for name, at in fields.items() if name in _DOCUMENTED}
