"""Reads HUPX's workbook with a row a day: `Delivery Day`, then `H1`, `H2` and so on."""

from pipeline.errors import InvalidDataError
from pipeline.formats.prices import scope
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.hupx_workbooks import Entry, means_volume, read_day
from pipeline.formats.prices.titles import require_ours
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.values import as_day, words
from pipeline.market.auctions import Auction
from pipeline.market.labels import Label, parse_label


def is_header(row: Row) -> bool:
    """At most a unit stands between the day and the hours. A block workbook has more there."""
    if not row.cells or words(row.cells[min(row.cells)]) != "delivery day":
        return False
    labels = _labels(row)
    return len(labels) > 1 and min(labels) <= min(row.cells) + 2


def price_columns(header: Row) -> list[int]:
    return list(_labels(header))


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    if not into.strict:
        scope.refuse_other_areas(sheet, header)
    labels, days = _labels(header), min(header.cells)
    if len({(label.number, label.is_repeat) for label in labels.values()}) < len(labels):
        raise sheet.error(header, None, "a period has two columns")
    titles = scope.titles(sheet, header)
    if others := {a for title in titles for a in scope.auctions_in(title)} - {Auction.DAM}:
        raise InvalidDataError(f"only the DAM is read from a row a day, and this is {min(others)}")
    units = set[str]().union(*sheet.units(header, labels).values())
    has_volumes = _is_of_volumes(units | {w for title in titles for w in words(title).split()})
    unit_column = None if days + 1 in labels else days + 1
    rows = [row for row in sheet.records(header) if not row.cells.keys().isdisjoint(labels)]
    sheet.set_number_columns(rows, labels)
    for row in rows:
        day = sheet.required(row, days, lambda cell: as_day(cell, day_first=True), "delivery day")
        with into.reading(Auction.DAM, day):
            if into.strict:
                sheet.optional(row, unit_column, require_ours)
            stated = sheet.optional(row, unit_column, means_volume)
            is_volume = has_volumes if stated is None else stated
            entries = [Entry(label, row, column, is_volume) for column, label in labels.items()]
            read_day(sheet, day, entries, into)


def _is_of_volumes(said: set[str]) -> bool:
    return bool(said & {"volume", "volumes", "mwh", "mw"}) and not said & {"price", "prices", "eur"}


def _labels(header: Row) -> dict[int, Label]:
    found = {c: parse_label(cell) for c, cell in header.cells.items() if isinstance(cell, str)}
    return {column: label for column, label in found.items() if label and not label.is_bare}
