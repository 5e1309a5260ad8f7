"""Reads the layout of an order file that has a row for each point."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.orders.headers import Columns, find_columns
from pipeline.formats.orders.terms import (
    ANY_DAY,
    BLOCK_TERMS,
    DELIVERY_DAY,
    TYPE,
    UNIT,
    Key,
    Point,
    Terms,
    read_term,
    stated_terms,
)
from pipeline.formats.orders.times import Span, TimedRow, by_day, delivery_spans
from pipeline.formats.series.time_columns import TimeColumns
from pipeline.formats.tables.sheets import Row, Sheet, is_unit
from pipeline.formats.tables.values import as_name, as_text, words
from pipeline.market.auctions import BUDAPEST

_TERMS = {"auction", "currency", *ANY_DAY, *TYPE, *UNIT, *BLOCK_TERMS}
# A plain "Date" in a title is as likely the day on which the file was written.
_TITLE_TERMS = {"auction", "currency", *DELIVERY_DAY, *UNIT}
_SIGNS = {"buy": 1, "purchase": 1, "demand": 1, "sell": -1, "sale": -1, "supply": -1}


class _Bid(NamedTuple):
    """What a row says, apart from its time and volume."""

    row: Row
    name: str
    terms: Terms
    price: float | None


def row_points(sheet: Sheet, notes: list[str]) -> Iterator[Point]:
    """The columns that were ignored are added to `notes`."""
    header, columns = find_columns(sheet)
    at = columns.at
    amounts = [*columns.volumes, *([at["price_eur_mwh"]] if "price_eur_mwh" in at else [])]
    units = sheet.units(header, amounts)
    in_mwh = {c for c in columns.volumes if "mwh" in {*units[c], *words(header.cells[c]).split()}}
    # A profile's row without a volume is a hole in it, and is refused.
    needed = amounts if "price_eur_mwh" in at else [*amounts, at.get("delivery_start")]
    rows = [row for row in sheet.records(header) if not row.cells.keys().isdisjoint(needed)]
    sheet.set_number_columns(rows, amounts)
    bids = list(_bids(sheet, header, rows, at, Terms(is_mwh=bool(in_mwh))))
    notes.extend(_ignored_columns(header, bids, {*at.values(), *amounts}))
    spans = _spans(sheet, header, bids, at, notes)

    for bid in bids:
        row, span = bid.row, spans.get(bid.row.number)
        try:
            block = bid.terms.block()
        except InvalidDataError as error:
            raise sheet.error(row, None, error) from None
        if block and bid.price is None:
            raise sheet.error(row, None, "a block order needs a limit price in price_eur_mwh")
        for column in columns.volumes:
            keys = _keys(sheet, bid, _name(bid.name, header, column, columns), at, span)
            volume = _signed_volume(sheet, row, column, columns)
            for key, period in keys:
                yield Point(key, period, bid.price, volume, sheet, row, block)


def _bids(
    sheet: Sheet, header: Row, rows: list[Row], at: dict[str, int], common: Terms
) -> Iterator[_Bid]:
    for row in sheet.rows[: sheet.rows.index(header)]:
        for column, label, value in stated_terms(row, _TITLE_TERMS):
            common = read_term(sheet, row, column, common, label, value)
    labels = {column: words(cell) for column, cell in header.cells.items() if words(cell) in _TERMS}
    for row in rows:
        terms, name, price = common, "", None
        for column, label in labels.items():
            terms = sheet.optional(row, column, partial(terms.with_term, label)) or terms
        if "order" in at:
            name = sheet.required(row, at["order"], as_text, "order's name")
        if "price_eur_mwh" in at:
            price = sheet.required(row, at["price_eur_mwh"], sheet.number, "price")
        yield _Bid(row, name, terms, price)


def _name(stated: str, header: Row, column: int, columns: Columns) -> str:
    """A profile without a name is called after its heading, such as "generation"."""
    if stated and len(columns.volumes) == 1:
        return stated
    heading = words(header.cells[column]).split()[0] if columns.volumes[column] else "profile"
    return f"{stated} {heading}".strip()


def _spans(
    sheet: Sheet, header: Row, bids: list[_Bid], at: dict[str, int], notes: list[str]
) -> dict[int, Span]:
    """By the number of each row that goes by time."""
    if "delivery_start" not in at:
        return {}
    timed = [
        TimedRow(bid.row, (as_name(bid.name), bid.terms.auction), bid.price)
        for bid in bids
        if "period" not in at or at["delivery_start"] in bid.row.cells
    ]
    columns = TimeColumns(at["delivery_start"], at.get("delivery_end"))
    return delivery_spans(sheet, header, timed, columns, notes)


def _keys(
    sheet: Sheet, bid: _Bid, name: str, at: dict[str, int], span: Span | None
) -> list[tuple[Key, str]]:
    """One for each day of a row, with its period as a message shows it."""
    if span is None:
        key = sheet.required(bid.row, at["period"], partial(bid.terms.key, name), "period")
        return [(key, as_text(bid.row.cells[at["period"]]))]
    parts = by_day(*span)
    if len(parts) > 1 and bid.terms.is_block:
        problem = "a block cannot run past midnight, since each day is an auction of its own"
        raise sheet.error(bid.row, None, problem)
    try:
        return [
            (
                (replace(bid.terms, day=None) if n else bid.terms).timed_key(name, start, end),
                start.astimezone(BUDAPEST).isoformat(" ", "minutes"),
            )
            for n, (start, end) in enumerate(parts)
        ]
    except InvalidDataError as error:
        raise sheet.error(bid.row, None, error) from None


def _signed_volume(sheet: Sheet, row: Row, column: int, columns: Columns) -> float:
    volume = sheet.required(row, column, sheet.number, "volume")
    by_heading, side_column = columns.volumes[column], columns.at.get("side")
    side = sheet.optional(row, side_column, as_text)
    if not volume or (by_heading is None and not side):
        return volume
    sign = _SIGNS.get(words(side)) if side else by_heading
    if not sign:
        problem = f"the side is {quoted(side) if side else 'blank'}; write buy or sell"
        raise sheet.error(row, side_column, problem)
    if by_heading and sign != by_heading:
        raise sheet.error(row, side_column, f"{quoted(side)} does not fit the volume's heading")
    if volume < 0 and not side:
        problem = (
            f"{volume:g} MW is negative under a heading that tells the side; for a profile that "
            "both buys and sells, call it volume_mw and make sales negative"
        )
        raise sheet.error(row, column, problem)
    if volume < 0 < sign:
        problem = f"{quoted(side)} does not fit {volume:g} MW; a purchase cannot be negative"
        raise sheet.error(row, side_column, problem)
    return sign * abs(volume)


def _ignored_columns(header: Row, bids: list[_Bid], known: set[int]) -> Iterator[str]:
    for column, heading in header.cells.items():
        label = words(heading)
        is_read = (
            column in known
            or label in BLOCK_TERMS
            or (label in TYPE and any(bid.terms.is_block for bid in bids))
            or (label in UNIT and any(is_unit(bid.row.cells.get(column)) for bid in bids))
        )
        if not is_read:
            yield f"the column {quoted(heading)} is ignored"
