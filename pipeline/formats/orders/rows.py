"""Reads the layout of an order file that has a row for each point."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from pipeline.errors import InvalidDataError, counted, quoted
from pipeline.formats.orders.checks import refuse_titles
from pipeline.formats.orders.headers import START_HEADINGS, Columns, find_columns
from pipeline.formats.orders.terms import (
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
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.spans import Entry, Span, SpanReader, all_spans
from pipeline.formats.series.table import Content, TimeTable
from pipeline.formats.series.time_columns import (
    TimeColumns,
    find_time_columns,
    is_zone_heading,
    with_form,
)
from pipeline.formats.series.timestamps import time_of_day
from pipeline.formats.series.units import (
    MW,
    as_mw,
    by_quarter_hour,
    incomplete_quarters,
    is_whole_quarters,
    refuse_mostly_negative,
    refuse_overlapping_rows,
    side_of,
    unit_of,
    units_in,
)
from pipeline.market.auctions import BUDAPEST, DAY, day_of, instant
from pipeline.market.orders.order import BlockTerms
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet, is_unit
from pipeline.tables.values import as_name, as_text, words

_TERMS = {"auction", "currency", PRODUCT, *ANY_DAY, *TYPE, *UNIT, *BLOCK_TERMS}
# A plain "Date" in a title is as likely the day on which the file was written.
_TITLE_TERMS = {"auction", "currency", PRODUCT, *DELIVERY_DAY, *UNIT}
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
    at, table = columns.at, TimeTable(sheet, header)
    is_priced = "price_eur_mwh" in at
    times = _time_columns(table, columns) if columns.times else None
    # Only a profile's values can be converted. Each of its rows is one, and none may be blank.
    is_profile = times is not None and not is_priced and "period" not in at
    amounts = [*columns.volumes, *([at["price_eur_mwh"]] if is_priced else [])]
    needed = amounts if is_priced or times is None else [*amounts, times.stamp]
    records = table.records if times else sheet.records(header)
    rows = [row for row in records if not row.cells.keys().isdisjoint(needed)]
    sheet.set_number_columns(rows, amounts)
    common = _title_terms(table.titles, sheet, is_profile=is_profile)
    if not is_profile:
        refuse_titles(sheet, table.titles, is_timed=times is not None)
        units = sheet.units(header, amounts)
        if any("mwh" in {*units[c], *words(header.cells[c]).split()} for c in columns.volumes):
            common = replace(common, is_mwh=True)
    bids = list(_bids(sheet, rows, at, common, _labels(table, times, is_profile)))
    known = {*at.values(), *amounts, *(times.used if times else ())}
    notes.extend(_ignored_columns(header, bids, known))
    spans = _spans(table, times, bids, columns, notes) if times else {}
    if is_profile:
        yield from _profile_points(table, bids, spans, columns, notes)
        return
    for bid in bids:
        block = _block_of(sheet, bid)
        for column in columns.volumes:
            name = _name(bid.name, header, column, columns)
            keys = _keys(sheet, bid, name, at, spans.get(bid.row.number))
            volume = _signed_volume(sheet, bid.row, column, columns, may_turn=False)
            for key, period in keys:
                yield Point(
                    key, period, bid.price, volume, sheet, bid.row, block, bid.terms.product
                )


def _time_columns(table: TimeTable, columns: Columns) -> TimeColumns:
    """Beside a period, some rows have no time, so only the headings can tell."""
    header, starts = table.header, columns.times
    if "period" in columns.at or not any(column in table.first_record.cells for column in starts):
        named = {words(header.cells[column]): column for column in starts}
        start = next((c for name, c in named.items() if name in START_HEADINGS), starts[0])
        ends = [c for name, c in named.items() if vocabulary.END & set(name.split()) and c != start]
        found = with_form(table, TimeColumns(start, next(iter(ends), None)))
    else:
        zoned = [column for column, cell in header.cells.items() if is_zone_heading(cell)]
        found = find_time_columns(table, sorted({*starts, *zoned}))
    for column, cell in header.cells.items() if found.end is None else ():
        if column not in starts and vocabulary.END & set(words(cell).split()):
            problem = f"if {quoted(cell)} is the end, call it delivery_end"
            raise table.sheet.error(header, column, problem)
    return found


def _labels(table: TimeTable, times: TimeColumns | None, is_profile: bool) -> dict[int, str]:
    """The columns of terms. A profile's unit is read with its values."""
    taken = (times.stamp, times.day) if times else ()
    terms = _TERMS.difference(UNIT) if is_profile else _TERMS
    if is_profile and any(map(time_of_day, table.first_record.cells.values())):
        terms = terms - {"date"}  # It is that of the time of day, in whatever zone and form.
    return {
        c: words(cell)
        for c, cell in table.header.cells.items()
        if words(cell) in terms and c not in taken
    }


def _title_terms(titles: list[Row], sheet: Sheet, *, is_profile: bool) -> Terms:
    terms = Terms()
    for row in titles:
        for column, label, value in stated_terms(row, _TITLE_TERMS):
            if not (is_profile and label in UNIT and units_in(value) != ["MWh"]):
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
    table: TimeTable, bids: list[_Bid], spans: dict[int, Span], columns: Columns, notes: list[str]
) -> Iterator[Point]:
    """In MW, with values that are finer than a quarter-hour averaged over each."""
    sheet, placed = table.sheet, []
    all_series: dict[Hashable, list[_Bid]] = defaultdict(list)
    for bid in bids:
        _block_of(sheet, bid)
        all_series[as_name(bid.name), bid.terms.auction].append(bid)
    for column in columns.volumes:
        unit = unit_of(table, column, "MWh" if any(bid.terms.is_mwh for bid in bids) else None)
        if unit is None and columns.volumes[column]:
            notes.append(f"{quoted(table.heading(column))} names no unit, and is taken as MW")
        for series in all_series.values():
            own = [spans[bid.row.number] for bid in series]
            volumes = _volumes(table, [bid.row for bid in series], column, columns, notes)
            mw = [as_mw(v, unit or MW, s.end - s.start) for v, s in zip(volumes, own, strict=True)]
            if not all(map(is_whole_quarters, own)):
                refuse_overlapping_rows(sheet, [bid.row for bid in series], own)
            values, incomplete = by_quarter_hour(own, mw)
            if incomplete:
                notes.append(incomplete_quarters(incomplete))
            placed += [(series[place], column, span, value) for span, value, place in values]
    for bid, column, span, value in sorted(placed, key=lambda one: one[0].row.number):
        name = _name(bid.name, table.header, column, columns)
        in_mw = bid._replace(terms=replace(bid.terms, is_mwh=False)) if bid.terms.is_mwh else bid
        for key, period in _keys(sheet, in_mw, name, columns.at, span):
            yield Point(key, period, None, value, sheet, bid.row)


def _volumes(
    table: TimeTable, rows: list[Row], column: int, columns: Columns, notes: list[str]
) -> list[float]:
    """Signed. Under a heading that tells the side, a negative value is of the other side."""
    try:
        volumes = [_signed_volume(table.sheet, row, column, columns, may_turn=True) for row in rows]
    except InvalidDataError as error:
        raise OpenQuestion(error) from None  # It may be a gap, which `hupx convert` leaves out.
    if (sign := columns.volumes[column]) and "side" not in columns.at:
        as_written = [sign * volume for volume in volumes]
        refuse_mostly_negative(table, column, as_written)
        if count := sum(value < 0 for value in as_written):
            notes.append(
                f"{counted(count, 'negative value')} under {quoted(table.heading(column))} "
                f"{'count' if count > 1 else 'counts'} as {'a sale' if sign > 0 else 'a purchase'}"
            )
    return volumes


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
    table: TimeTable, times: TimeColumns, bids: list[_Bid], columns: Columns, notes: list[str]
) -> dict[int, Span]:
    """By the number of each row that goes by time."""
    entries = [
        Entry(bid.row, (as_name(bid.name), bid.terms.auction), bid.price)
        for bid in bids
        if "period" not in columns.at or times.stamp in bid.row.cells
    ]
    is_profile = columns.at.keys().isdisjoint(("price_eur_mwh", "period"))
    reader = SpanReader(table, times, Content.PROFILE if is_profile else Content.BIDS)
    spans = all_spans(reader.read(entries))
    notes.extend(reader.notes)
    return {entry.row.number: span for entry, span in zip(entries, spans, strict=True)}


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
    parts = _by_day(*(datetime.fromtimestamp(at, UTC) for at in span[:2]))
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


def _signed_volume(
    sheet: Sheet, row: Row, column: int, columns: Columns, *, may_turn: bool
) -> float:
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


def _ignored_columns(header: Row, bids: list[_Bid], known: set[int]) -> Iterator[str]:
    for column, heading in header.cells.items():
        label = words(heading)
        is_read = (
            column in known
            or label in (PRODUCT, *BLOCK_TERMS)
            or (label in TYPE and any(bid.terms.is_block for bid in bids))
            or (label in UNIT and any(is_unit(bid.row.cells.get(column)) for bid in bids))
        )
        if not is_read:
            yield f"the column {quoted(heading)} is ignored"
