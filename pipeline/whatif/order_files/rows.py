"""Reads the layout of an order file that has a row for each point."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from pipeline.errors import InvalidDataError, counted, quoted
from pipeline.market.auctions import BUDAPEST, DAY, day_of, instant
from pipeline.market.orders import BlockTerms, clock_quarters
from pipeline.tables import vocabulary
from pipeline.tables.facts import As, Flags, Inquiry, Question
from pipeline.tables.headings import phrase, side_of
from pipeline.tables.reader import read_power
from pipeline.tables.records import Bids, Records
from pipeline.tables.series import Series, in_whole_quarters
from pipeline.tables.sheets import Row, Sheet, is_unit
from pipeline.tables.spans import read_spans
from pipeline.tables.table import Table, is_gap
from pipeline.tables.time_columns import TimeColumns, find_time_columns
from pipeline.tables.timestamps import QUARTER_SECONDS, distinct
from pipeline.tables.units import MW, ask_if_mostly_negative
from pipeline.tables.values import Cell, as_name, as_text, words
from pipeline.whatif.order_files.headers import Columns, find_columns, pass_over
from pipeline.whatif.order_files.terms import (
    BLOCK_TERMS,
    DELIVERY_DAY,
    PRODUCT,
    TERMS,
    TYPE,
    UNIT,
    Key,
    Point,
    Terms,
    refuse_titles,
    stated_terms,
)

# A plain "Date" in a title is as likely the day on which the file was written.
_TITLE_TERMS = {"auction", "currency", PRODUCT, *DELIVERY_DAY, *UNIT}
_SIGNS = {"buy": 1, "purchase": 1, "demand": 1, "sell": -1, "sale": -1, "supply": -1}

Span = tuple[int, int]
"""A start and an end, in seconds since 1970."""


class _Bid(NamedTuple):
    """What a row says, apart from its time and volume."""

    row: Row
    name: str
    terms: Terms
    price: float | None
    block: BlockTerms | None


def row_points(sheet: Sheet, notes: list[str]) -> list[Point]:
    """The columns that were ignored are added to `notes`. Raises an OpenQuestion."""
    header, columns = find_columns(sheet)
    at, table = columns.at, Table(sheet, header)
    is_priced = "price_eur_mwh" in at
    # Only a profile's values can be converted, so its unit is read with them and is no term.
    is_profile = bool(columns.times) and not is_priced and "period" not in at
    not_terms = UNIT if is_profile else ()
    amounts = [*columns.volumes, *([at["price_eur_mwh"]] if is_priced else [])]
    needed = amounts if is_priced else [*amounts, *columns.times]
    table = table.only(not row.cells.keys().isdisjoint(needed) for row in table.records)
    if not table.records:
        return []
    sheet.set_number_columns(table.records, amounts)
    common = Terms()
    for row in table.titles:
        stated = stated_terms(row, _TITLE_TERMS)
        common = common.with_stated(sheet, row, (s for s in stated if s[1] not in not_terms))
    if not is_profile:
        refuse_titles(sheet, table.titles, is_timed=bool(columns.times))
        units = sheet.units(header, amounts)
        if any("mwh" in {*units[c], *words(header.cells[c]).split()} for c in columns.volumes):
            common = replace(common, is_mwh=True)
    given = _conversion(columns, common) if is_profile else None
    with Inquiry(given=given, notes=notes) as inquiry:
        times = _time_columns(inquiry, table, columns)
        labels = _labels(table, times, {*TERMS, "currency"}.difference(not_terms))
        bids = list(_bids(sheet, table.records, at, common, labels))
        known = {*at.values(), *amounts, *(times.own if times else ())}
        # Other columns of times are not read, but compared with those that are.
        others = [one.at for one in times.others if not one.has_only_dates] if times else []
        known |= {*columns.times, *others}
        pass_over(table, _unread_columns(header, bids, known), notes, is_priced=is_priced)
        if times and is_profile:
            return _profile_points(inquiry, table, times, bids, columns)
        spans = _spans(inquiry, table, times, bids, columns) if times else {}
    points: list[Point] = []
    for bid, column in product(bids, columns.volumes):
        mw = sheet.required(bid.row, column, sheet.number, "volume")
        mw = _signed(sheet, bid.row, column, mw, columns, may_turn=False)
        points += _points(table, columns, bid, column, spans.get(bid.row.number), mw)
    return points


def _conversion(columns: Columns, common: Terms) -> Flags | None:
    """The flags with which `hupx convert` reads this profile, unless it would lose a part of it."""
    (column, sign), *others = columns.volumes.items()
    if others or common.auction or not columns.at.keys().isdisjoint(("order", "side", "auction")):
        return None
    if sign is None:
        return {"as": As.LOAD, "column": column + 1, "scale": 1.0}
    return {"as": As.LOAD if sign > 0 else As.GENERATION}


def _time_columns(inquiry: Inquiry, table: Table, columns: Columns) -> TimeColumns | None:
    """Beside a period, no row need have a time."""
    if not columns.times or ("period" in columns.at and not any(map(table.first, columns.times))):
        return None
    found = find_time_columns(inquiry, table)
    for column, cell in table.header.cells.items() if found.end is None else ():
        is_like_end = not vocabulary.ENDS.isdisjoint(phrase(cell).split())
        if is_like_end and column not in (*columns.times, found.stamp.at):
            raise table.error(f"if {quoted(cell)} is the end, call it delivery_end", column)
    return found


def _labels(table: Table, times: TimeColumns | None, terms: set[str]) -> dict[int, str]:
    """The columns of these terms. A day that is part of a row's time is none."""
    own = [times.stamp, *times.others] if times else []
    taken = {one.day for one in own} | {one.at for one in own[:1]}
    cells = table.header.cells.items()
    return {c: words(cell) for c, cell in cells if words(cell) in terms and c not in taken}


def _profile_points(
    inquiry: Inquiry, table: Table, times: TimeColumns, bids: list[_Bid], columns: Columns
) -> list[Point]:
    """In MW, with values that are finer than a quarter-hour averaged over each."""
    points: list[Point] = []
    names = [(as_name(bid.name), bid.terms.auction) for bid in bids]
    for column, name in product(columns.volumes, dict.fromkeys(names)):
        is_own = [one == name for one in names]
        own = list(compress(bids, is_own))
        series = _signed_profile(inquiry, table.only(is_own), times, column, columns)
        series = in_whole_quarters(series, inquiry.notes)
        if gaps := series.gaps():
            inquiry.notes.append(f"the profile trades nothing in its gaps: {gaps}")
        spans = zip(series.starts.tolist(), series.ends.tolist(), strict=True)
        for span, mw, row in zip(spans, series.values.tolist(), series.rows, strict=True):
            points += _points(table, columns, own[row], column, span, mw)
    return sorted(points, key=lambda point: point.row.number)


def _signed_profile(
    inquiry: Inquiry, table: Table, times: TimeColumns, column: int, columns: Columns
) -> Series:
    """Under a heading that tells the side, a negative value is of the other side."""
    sheet, sign = table.sheet, columns.volumes[column]
    for row in (row for row in table.records if is_gap(row.cells.get(column))):
        cause = sheet.error(row, column, "the volume is blank; give it one, or leave the row out")
        inquiry.questions.append(Question(str(cause), [{}]))
        break
    series = read_power(inquiry, table, times, column, default_unit=MW if sign is None else None)
    if sign and "side" not in columns.at:
        kind = As.LOAD if sign > 0 else As.GENERATION
        ask_if_mostly_negative(inquiry, table, column, series.values, kind)
        if count := int((series.values < 0).sum()):
            inquiry.notes.append(
                f"{counted(count, 'negative value')} under {table.listed([column])} "
                f"{'count' if count > 1 else 'counts'} as {'a sale' if sign > 0 else 'a purchase'}"
            )
    signed = [
        _signed(sheet, table.records[row], column, mw, columns, may_turn=True)
        for row, mw in zip(series.rows.tolist(), series.values.tolist(), strict=True)
    ]
    return replace(series, values=np.array(signed))


def _bids(
    sheet: Sheet, rows: list[Row], at: dict[str, int], common: Terms, labels: dict[int, str]
) -> Iterator[_Bid]:
    for row in rows:
        terms, name, price = common, "", None
        for column, label in labels.items():
            terms = sheet.optional(row, column, partial(terms.with_term, label)) or terms
        if "order" in at:
            name = sheet.required(row, at["order"], as_text, "order's name")
        if "price_eur_mwh" in at:
            price = sheet.required(row, at["price_eur_mwh"], sheet.number, "price")
        try:
            block = terms.block()
        except InvalidDataError as error:
            raise sheet.error(row, None, error) from None
        if block and price is None:
            raise sheet.error(row, None, "a block order needs a limit price in price_eur_mwh")
        yield _Bid(row, name, terms, price, block)


def _spans(
    inquiry: Inquiry, table: Table, times: TimeColumns, bids: list[_Bid], columns: Columns
) -> dict[int, Span]:
    """By the number of each row that goes by time. A period beside it gives its length."""
    period = columns.at.get("period")
    is_timed = [period is None or times.stamp.at in bid.row.cells for bid in bids]
    table, bids = table.only(is_timed), list(compress(bids, is_timed))
    known = Bids(
        series=distinct([(as_name(bid.name), bid.terms.auction) for bid in bids])[1],
        points=distinct([bid.price for bid in bids])[1],
        seconds=np.array([table.sheet.optional(bid.row, period, _seconds) or 0 for bid in bids]),
    )
    records = Records(inquiry, table, times, np.ones(len(bids), bool), bids=known)
    starts, ends = read_spans(records)
    records.raise_fault()
    pairs = zip(starts.tolist(), ends.tolist(), strict=True)
    return {bid.row.number: span for bid, span in zip(bids, pairs, strict=True)}


def _seconds(period: Cell) -> int:
    """Those of an hour or a quarter-hour, and else 0."""
    with suppress(InvalidDataError):
        if (quarters := len(clock_quarters(as_text(period)))) in (1, 4):
            return quarters * QUARTER_SECONDS
    return 0


def _points(
    table: Table, columns: Columns, bid: _Bid, column: int, span: Span | None, mw: float
) -> list[Point]:
    """One volume of a row, once for each day that the row touches."""
    sheet, (row, name, terms, price, block) = table.sheet, bid
    if not name or len(columns.volumes) > 1:
        # A profile is called after its heading, such as "generation".
        sided = (word for word in words(table.header.cells[column]).split() if side_of(word))
        name = f"{name} {next(sided) if columns.volumes[column] else 'profile'}".strip()
    if span is None:
        at = columns.at["period"]
        keys = [
            (sheet.required(row, at, partial(terms.key, name), "period"), as_text(row.cells[at]))
        ]
    else:
        try:
            keys = list(_timed_keys(name, terms, span))
        except InvalidDataError as error:
            raise sheet.error(row, None, error) from None
    return [Point(key, when, price, mw, sheet, row, block, terms.product) for key, when in keys]


def _timed_keys(name: str, terms: Terms, span: Span) -> Iterator[tuple[Key, str]]:
    """Split at Budapest's midnights, each with its start as a message shows it."""
    start, end = (datetime.fromtimestamp(at, UTC) for at in span)
    while True:
        until = min(instant(day_of(start) + DAY), end)
        if until < end and terms.is_block:
            raise InvalidDataError(
                "a block cannot run past midnight, since each day is an auction of its own"
            )
        yield (
            terms.timed_key(name, start, until),
            start.astimezone(BUDAPEST).isoformat(" ", "minutes"),
        )
        if until == end:
            return
        start, terms = until, replace(terms, day=None)


def _signed(
    sheet: Sheet, row: Row, column: int, volume: float, columns: Columns, *, may_turn: bool
) -> float:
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
    if not side and may_turn:
        return sign * volume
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


def _unread_columns(header: Row, bids: list[_Bid], known: set[int]) -> Iterator[int]:
    for column, heading in header.cells.items():
        label = words(heading)
        is_read = (
            column in known
            or label in (PRODUCT, *BLOCK_TERMS)
            or (label in TYPE and any(bid.terms.is_block for bid in bids))
            or (label in UNIT and any(is_unit(bid.row.cells.get(column)) for bid in bids))
        )
        if not is_read:
            yield column
