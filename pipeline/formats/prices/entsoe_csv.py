"""Reads the day-ahead prices that ENTSO-E's portal exports, in its older and its newer form."""

import re
from collections.abc import Callable

from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.price_rows import PriceColumns, read_price_rows
from pipeline.formats.prices.titles import refuse_other_areas, require_hungary
from pipeline.formats.series.table import TimeTable
from pipeline.formats.series.time_columns import TimeColumns
from pipeline.formats.series.timestamps import DateForm
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet, named_columns
from pipeline.tables.values import Cell, require_euros, words

_CHECKS: dict[str, Callable[[Cell], object]] = {"area": require_hungary, "currency": require_euros}
_LATER_SEQUENCE = re.compile(r"sequence [2-9]$")


def is_header(row: Row) -> bool:
    names = named_columns(row, vocabulary.ENTSOE_HEADINGS)
    return "price" in names and ("local_time" in names or "utc_time" in names)


def price_columns(header: Row) -> list[int]:
    return [named_columns(header, vocabulary.ENTSOE_HEADINGS)["price"]]


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    at = named_columns(header, vocabulary.ENTSOE_HEADINGS)
    if not into.strict:
        refuse_other_areas(sheet, header)
    sheet.units(header, [at["price"]])
    table = TimeTable(sheet, header, strict=into.strict)
    times = TimeColumns(at["utc_time" if "utc_time" in at else "local_time"], form=DateForm(True))
    checks = {at[name]: check for name, check in _CHECKS.items() if name in at}
    # Only the first sequence is the coupled auction.
    sequence = at.get("sequence", -1)
    rows = [
        row for row in table.records if not _LATER_SEQUENCE.search(words(row.cells.get(sequence)))
    ]
    read_price_rows(table, {Auction.DAM: rows}, PriceColumns(times, at["price"], checks), into)
