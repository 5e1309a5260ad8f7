"""Reads HUPX's two price workbooks.

The daily one has a row a day: `Delivery Day`, then `H1`, `H2` and so on. The weekly one has a
column a day, and for each hour a price and a volume.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import DAY, Auction, days_between
from pipeline.market.labels import Label, Numbering, parse_label
from pipeline.market.prices import PriceSource
from pipeline.prices.readings import Collector, DaySlot, OwnLayout
from pipeline.tables.price_labels import auctions_in, require_ours, titles_of
from pipeline.tables.sheets import Row, Sheet, as_unit
from pipeline.tables.values import Cell, as_day, as_label, as_text, words

_DAY_HEADING = re.compile(r"([^\W\d]+)\.?\s+(\d\d?)/(\d\d?)")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_HOUR_LABEL = re.compile(r"h ?\d+ ?[ab]?")


def _is_daily_header(row: Row) -> bool:
    """At most a unit stands between the day and the hours. A block workbook has more there."""
    if not row.cells or words(row.cells[min(row.cells)]) != "delivery day":
        return False
    labels = _labels(row)
    return len(labels) > 1 and min(labels) <= min(row.cells) + 2


def _daily_price_columns(header: Row) -> list[int]:
    return list(_labels(header))


def _read_daily(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    labels, days = _labels(header), min(header.cells)
    if len({(label.number, label.is_repeat) for label in labels.values()}) < len(labels):
        raise sheet.error(header, None, "a period has two columns")
    titles = [text for _, text in titles_of(sheet, header)]
    if others := {a for title in titles for a in auctions_in(title)} - {Auction.DAM}:
        raise InvalidDataError(f"only the DAM is read from a row a day, and this is {min(others)}")
    units = set[str]().union(*sheet.units(header, labels).values())
    has_volumes = _is_of_volumes(units | {w for title in titles for w in words(title).split()})
    unit_column = None if days + 1 in labels else days + 1
    rows = [row for row in sheet.records(header) if not row.cells.keys().isdisjoint(labels)]
    sheet.set_number_columns(rows, labels)
    for row in rows:
        day = sheet.required(row, days, lambda cell: as_day(cell, day_first=True), "delivery day")
        with into.reading(Auction.DAM, day):
            sheet.optional(row, unit_column, require_ours)
            stated = sheet.optional(row, unit_column, _means_volume)
            is_volume = has_volumes if stated is None else stated
            entries = [_Entry(label, row, column, is_volume) for column, label in labels.items()]
            _read_day(sheet, day, entries, into)


def _is_of_volumes(said: set[str]) -> bool:
    return bool(said & {"volume", "volumes", "mwh", "mw"}) and not said & {"price", "prices", "eur"}


def _labels(header: Row) -> dict[int, Label]:
    found = {c: parse_label(cell) for c, cell in header.cells.items() if isinstance(cell, str)}
    return {column: label for column, label in found.items() if label and not label.is_bare}


def _is_weekly_header(row: Row) -> bool:
    first, *others = row.cells.values() or [""]
    return words(first) in ("hours", "órák", "óra") and any(
        isinstance(cell, datetime) or _DAY_HEADING.fullmatch(str(cell)) for cell in others
    )


def _weekly_price_columns(header: Row) -> list[int]:
    return [column for column in header.cells if column > min(header.cells) + 1]


def _read_weekly(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    hours, columns = min(header.cells), _weekly_price_columns(header)
    last = _last_day(sheet, header)
    lines, label = [], None
    for row in sheet.rows:
        if row.number <= header.number:
            continue
        # An hour's label may stand only in the first of its two rows.
        if hours in row.cells:
            is_hour = _HOUR_LABEL.fullmatch(words(row.cells[hours]))
            label = sheet.required(row, hours, as_label, "hour") if is_hour else None
        if label and not row.cells.keys().isdisjoint(columns):
            sheet.optional(row, hours + 1, require_ours)
            lines.append((label, row, sheet.required(row, hours + 1, _means_volume, "unit")))
    sheet.set_number_columns([row for _, row, _ in lines], columns)
    for column in columns:
        day = sheet.required(header, column, lambda cell: _day_in_week(cell, last), "day")
        entries = [_Entry(label, row, column, is_volume) for label, row, is_volume in lines]
        _read_day(sheet, day, entries, into)


def _last_day(sheet: Sheet, header: Row) -> date:
    """It stands above `Hours`, and gives the days their year."""
    column = min(header.cells)
    above = [row for row in sheet.rows if row.number < header.number and column in row.cells]
    if not above:
        raise sheet.error(header, column, "the week's last day should stand above this cell")
    return sheet.required(above[-1], column, lambda cell: as_day(cell, day_first=True), "day")


def _day_in_week(cell: Cell, last: date) -> date:
    found = _DAY_HEADING.fullmatch(as_text(cell))
    for day in days_between(last - 6 * DAY, last):
        if isinstance(cell, datetime) and cell.date() == day:
            return day
        if found and (int(found[2]), int(found[3])) == (day.day, day.month):
            weekday = found[1].lower()[:3]
            if weekday not in _WEEKDAYS or weekday == _WEEKDAYS[day.weekday()]:
                return day
    raise InvalidDataError(f"{quoted(as_text(cell))} is not a day of the week that ends on {last}")


class _Entry(NamedTuple):
    """A cell that holds one period's price or volume."""

    label: Label
    row: Row
    column: int
    is_volume: bool


def _means_volume(cell: Cell) -> bool:
    """Whether a unit or a caption stands for volumes. Raises InvalidDataError if not for prices."""
    unit = as_unit(cell)
    is_price = bool(unit & {"eur", "price", "prices"}) or "€" in as_text(cell)
    is_volume = bool(unit & {"volume", "volumes"}) or (not is_price and bool(unit & {"mwh", "mw"}))
    if is_price == is_volume:
        raise InvalidDataError(f"{quoted(as_text(cell))} is neither EUR/MWh nor MWh")
    return is_volume


def _read_day(sheet: Sheet, day: date, entries: Sequence[_Entry], into: Collector) -> None:
    filled = [entry for entry in entries if entry.row.cells.get(entry.column, "-") != "-"]
    if not filled:
        return
    with into.reading(Auction.DAM, day):
        numbering = Numbering(day, filled[0].label.minutes, [entry.label for entry in filled])
        for label, row, column, is_volume in filled:
            value = sheet.required(row, column, sheet.number, "value")
            with located(sheet.place(row, column)):
                period = numbering.period(label)
                if is_volume and period.duration_hours != 1:
                    continue  # Whether a quarter-hour's volume is in MW or in MWh is not known.
                add = into.add_volume if is_volume else into.add_price
                add(Auction.DAM, day, DaySlot.of(period), value)


DAILY = OwnLayout(PriceSource.HUPX, _is_daily_header, _daily_price_columns, _read_daily)
WEEKLY = OwnLayout(PriceSource.HUPX, _is_weekly_header, _weekly_price_columns, _read_weekly)
