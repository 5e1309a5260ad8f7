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
from pipeline.tables.series import Series, in_whole_quarters
from pipeline.tables.sheets import Row, Sheet, is_unit
from pipeline.tables.spans import Rows, read_spans
from pipeline.tables.table import Table, is_gap
from pipeline.tables.time_columns import TimeColumns, find_time_columns
from pipeline.tables.timestamps import QUARTER_SECONDS, distinct
from pipeline.tables.units import MW, ask_if_mostly_negative
from pipeline.tables.values import Cell, as_name, as_text, words
from pipeline.whatif.order_files.checks import refuse_titles
from pipeline.whatif.order_files.headers import Columns, find_columns, pass_over
from pipeline.whatif.order_files.terms import (
    ANY_DAY,
    BLOCK_TERMS,
    DELIVERY_DAY,
    PRODUCT,
    TYPE,
    UNIT,
    Key,
    Point,
    Terms,
    read_term,
    stated_terms,
)

_TERMS = {"auction", "currency", PRODUCT, *ANY_DAY, *TYPE, *UNIT, *BLOCK_TERMS}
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


def row_points(sheet: Sheet, notes: list[str]) -> list[Point]:
    """The columns that were ignored are added to `notes`. Raises an OpenQuestion."""
    header, columns = find_columns(sheet)
    at, table = columns.at, Table(sheet, header)
    is_priced = "price_eur_mwh" in at
    # Only a profile's values can be converted.
    is_profile = bool(columns.times) and not is_priced and "period" not in at
    amounts = [*columns.volumes, *([at["price_eur_mwh"]] if is_priced else [])]
    needed = amounts if is_priced else [*amounts, *columns.times]
    table = table.only(not row.cells.keys().isdisjoint(needed) for row in table.records)
    if not table.records:
        return []
    sheet.set_number_columns(table.records, amounts)
    common = _title_terms(table.titles, sheet, is_profile=is_profile)
    if not is_profile:
        refuse_titles(sheet, table.titles, is_timed=bool(columns.times))
        units = sheet.units(header, amounts)
        if any("mwh" in {*units[c], *words(header.cells[c]).split()} for c in columns.volumes):
            common = replace(common, is_mwh=True)
    with Inquiry(
        given=_conversion(columns, common) if is_profile else None, notes=notes
    ) as inquiry:
        times = _time_columns(inquiry, table, columns)
        labels = _labels(table, times, is_profile)
        bids = list(_bids(sheet, table.records, at, common, labels))
        known = {*at.values(), *amounts, *(times.own if times else ())}
        # Other columns of times are not read, but compared with those that are.
        others = [one.at for one in times.others if not one.has_only_dates] if times else []
        known |= {*columns.times, *others}
        pass_over(table, _unread_columns(header, bids, known), notes, is_priced=is_priced)
        if times and is_profile:
            return _profile_points(inquiry, table, times, bids, columns)
        spans = _spans(inquiry, table, times, bids, columns) if times else {}
    return list(_bid_points(table, bids, spans, columns))


def _bid_points(
    table: Table, bids: list[_Bid], spans: dict[int, Span], columns: Columns
) -> Iterator[Point]:
    sheet = table.sheet
    for bid in bids:
        block = _block_of(sheet, bid)
        for column in columns.volumes:
            name = _name(bid.name, table.header, column, columns)
            keys = _keys(sheet, bid, name, columns.at, spans.get(bid.row.number))
            volume = sheet.required(bid.row, column, sheet.number, "volume")
            volume = _signed(sheet, bid.row, column, volume, columns, may_turn=False)
            for key, period in keys:
                yield Point(
                    key, period, bid.price, volume, sheet, bid.row, block, bid.terms.product
                )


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


def _labels(table: Table, times: TimeColumns | None, is_profile: bool) -> dict[int, str]:
    """The columns of terms. A profile's unit is read with its values."""
    own = [times.stamp, *times.others] if times else []
    taken = {one.day for one in own} | {one.at for one in own[:1]}
    terms = _TERMS.difference(UNIT) if is_profile else _TERMS
    cells = table.header.cells.items()
    return {c: words(cell) for c, cell in cells if words(cell) in terms and c not in taken}


def _title_terms(titles: list[Row], sheet: Sheet, *, is_profile: bool) -> Terms:
    terms = Terms()
    for row in titles:
        for column, label, value in stated_terms(row, _TITLE_TERMS):
            if not (is_profile and label in UNIT):
                terms = read_term(sheet, row, column, terms, label, value)
    return terms


def _block_of(sheet: Sheet, bid: _Bid) -> BlockTerms | None:
    try:
        block = bid.terms.block()
    except InvalidDataError as error:
        raise sheet.error(bid.row, None, error) from None
    if block and bid.price is None:
        raise sheet.error(bid.row, None, "a block order needs a limit price in price_eur_mwh")
    return block


def _profile_points(
    inquiry: Inquiry, table: Table, times: TimeColumns, bids: list[_Bid], columns: Columns
) -> list[Point]:
    """In MW, with values that are finer than a quarter-hour averaged over each."""
    sheet, points = table.sheet, []
    for bid in bids:
        _block_of(sheet, bid)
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
            bid = own[row]
            called = _name(bid.name, table.header, column, columns)
            for key, period in _keys(sheet, bid, called, columns.at, span):
                points.append(Point(key, period, None, mw, sheet, bid.row))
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
        yield _Bid(row, name, terms, price)


def _name(stated: str, header: Row, column: int, columns: Columns) -> str:
    """A profile without a name is called after its heading, such as "generation"."""
    if stated and len(columns.volumes) == 1:
        return stated
    sided = (word for word in words(header.cells[column]).split() if side_of(word))
    heading = next(sided) if columns.volumes[column] else "profile"
    return f"{stated} {heading}".strip()


def _spans(
    inquiry: Inquiry, table: Table, times: TimeColumns, bids: list[_Bid], columns: Columns
) -> dict[int, Span]:
    """By the number of each row that goes by time. A period beside it gives its length."""
    period = columns.at.get("period")
    is_timed = [period is None or times.stamp.at in bid.row.cells for bid in bids]
    table, bids = table.only(is_timed), list(compress(bids, is_timed))
    rows = Rows(
        filled=np.ones(len(bids), bool),
        series=distinct([(as_name(bid.name), bid.terms.auction) for bid in bids])[1],
        points=distinct([bid.price for bid in bids])[1],
        seconds=np.array([table.sheet.optional(bid.row, period, _seconds) or 0 for bid in bids]),
    )
    spans = read_spans(inquiry, table, times, rows)
    spans.faults.raise_first(rows.filled)
    pairs = zip(spans.starts.tolist(), spans.ends.tolist(), strict=True)
    return {bid.row.number: span for bid, span in zip(bids, pairs, strict=True)}


def _seconds(period: Cell) -> int:
    """Those of an hour or a quarter-hour, and else 0."""
    with suppress(InvalidDataError):
        if (quarters := len(clock_quarters(as_text(period)))) in (1, 4):
            return quarters * QUARTER_SECONDS
    return 0


def _by_day(start: datetime, end: datetime) -> list[tuple[datetime, datetime]]:
    """Split at Budapest's midnights."""
    parts = []
    while (midnight := instant(day_of(start) + DAY)) < end:
        parts.append((start, midnight))
        start = midnight
    return [*parts, (start, end)]


def _keys(
    sheet: Sheet, bid: _Bid, name: str, at: dict[str, int], span: Span | None
) -> list[tuple[Key, str]]:
    """One for each day of a row, with its period as a message shows it."""
    if span is None:
        key = sheet.required(bid.row, at["period"], partial(bid.terms.key, name), "period")
        return [(key, as_text(bid.row.cells[at["period"]]))]
    parts = _by_day(*(datetime.fromtimestamp(at, UTC) for at in span))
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
