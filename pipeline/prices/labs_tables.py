"""Reads the tables and the JSON replies of HUPX Labs: a row for each numbered period."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from pipeline.errors import InvalidDataError, listed, located, quoted
from pipeline.market.auctions import Auction
from pipeline.market.labels import Label, Numbering
from pipeline.market.periods import HOUR, QUARTER
from pipeline.market.prices import PriceFile, PriceSource
from pipeline.prices.collector import Collector, unless_all_refused
from pipeline.tables.contents import opening_text
from pipeline.tables.json_text import parse_json
from pipeline.tables.price_labels import require_price_unit
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table import Table
from pipeline.tables.table_files import refuse_large_area
from pipeline.tables.values import Cell, Unreadable, as_day, as_label, as_text, tidy, words

_FIELDS = {
    "deliveryday": "day",
    **dict.fromkeys(("hour", "producth"), "hour"),
    **dict.fromkeys(("quarterhour", "productqh"), "quarter"),
    **dict.fromkeys(("volume", "tradedvolume"), "volume"),
    **{name: name for name in ("region", "price", "baseloadprice", "status")},
}
"""By a heading without its spaces and its unit."""
_STATUSES = ("final", "preliminary", "provisional", "pending", "deleted", "cancelled")
_UNIT = re.compile(r"(?:eur)?(?:mwh?)?$")
_INTRADAY = re.compile(r"ida[123]")

_Columns = dict[tuple[str, str], int]
"""By field, and by the auction that the heading names, if any."""
_START = re.compile(r'\{.*?"data"\s*:\s*\[|\[\s*\{.*?"DeliveryDay"', re.DOTALL)


class _Result(NamedTuple):
    """The columns of one auction."""

    auction: Auction
    price: int
    volume: int | None
    status: int | None


def is_header(row: Row) -> bool:
    fields = {field for field, _ in _columns(row)}
    return {"day", "price"} <= fields and bool({"hour", "quarter"} & fields) and _is_labs(row)


def price_columns(header: Row) -> list[int]:
    return [column for (field, _), column in _columns(header).items() if field == "price"]


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    at = _columns(header)
    minutes, product = (
        (QUARTER, at["quarter", ""]) if ("quarter", "") in at else (HOUR, at["hour", ""])
    )
    results = [
        _Result(
            Auction.named(name) if name else auction or Auction.DAM,
            column,
            at.get(("volume", name)),
            at.get(("status", name), at.get(("status", ""))),
        )
        for (field, name), column in at.items()
        if field == "price"
    ]
    prices = price_columns(header)
    rows = [row for row in sheet.records(header) if not row.cells.keys().isdisjoint(prices)]
    numbers = [column for (field, _), column in at.items() if field in ("price", "volume")]
    sheet.units(header, numbers)
    for row, column in itertools.product(Table(sheet, header).captions, prices):
        sheet.optional(row, column, require_price_unit)
    sheet.set_number_columns(rows, numbers)

    days: dict[date, list[Row]] = defaultdict(list)
    for row in _hungarian(sheet, rows, at.get(("region", ""))):
        days[sheet.required(row, at["day", ""], _as_delivery_day, "delivery day")].append(row)
    for day, its_rows in days.items():
        for result in results:
            with into.reading(result.auction, day):
                if final := [row for row in its_rows if _is_final(sheet, row, result)]:
                    labels = {
                        row.number: sheet.required(row, product, as_label, "period")
                        for row in its_rows
                    }
                    numbering = Numbering(day, minutes, labels.values())
                    _read_day(sheet, final, labels, numbering, result, into)


def _read_day(
    sheet: Sheet,
    rows: list[Row],
    labels: dict[int, Label],
    numbering: Numbering,
    result: _Result,
    into: Collector,
) -> None:
    for row in rows:
        price = sheet.required(row, result.price, sheet.number, "price")
        volume = sheet.optional(row, result.volume, sheet.number)
        with located(sheet.place(row)):
            period = numbering.period(labels[row.number])
            into.add_price(result.auction, period, price)
            if volume is not None:
                into.add_volume(result.auction, period, volume)


def _as_delivery_day(cell: Cell) -> date:
    """It is Budapest's, although Labs writes it with a Z, which pandas saves as +00:00."""
    return as_day(cell.removesuffix("+00:00") if isinstance(cell, str) else cell)


def _is_final(sheet: Sheet, row: Row, result: _Result) -> bool:
    if result.price not in row.cells:
        return False
    return sheet.optional(row, result.status, _means_final) is not False


def _means_final(status: Cell) -> bool:
    if words(status) not in _STATUSES:
        raise InvalidDataError(f"the status {quoted(as_text(status))} is not known")
    return words(status) == "final"


def _hungarian(sheet: Sheet, rows: list[Row], region: int | None) -> list[Row]:
    if region is None:
        return rows
    kept = [row for row in rows if sheet.required(row, region, as_text, "region").upper() == "HU"]
    if rows and not kept:
        found = quoted(rows[0].cells[region])
        raise sheet.error(rows[0], region, f"the region is {found}; export the prices of HU")
    return kept


def _is_labs(header: Row) -> bool:
    """A day, an hour and a price alone could be anybody's, and count from 0."""
    names = set(_names(header).values())
    return len(_columns(header)) > 3 or bool(names & {"producth", "productqh"})


def _columns(header: Row) -> _Columns:
    columns: _Columns = {}
    names = _names(header)
    has_day = "deliveryday" in names.values()
    for column, name in names.items():
        auction = found[0] if (found := _INTRADAY.search(name)) else ""
        field = _FIELDS.get(_UNIT.sub("", name.replace(auction, "")))
        if not field or (auction and field not in ("price", "volume", "status")):
            continue
        if columns.setdefault((field, auction), column) != column and has_day:
            heading = quoted(header.cells[column])
            raise InvalidDataError(f"row {header.number} has two columns for {heading}")
    return columns


def _names(header: Row) -> dict[int, str]:
    return {column: words(cell).replace(" ", "") for column, cell in header.cells.items()}


class _Records(Sheet):
    """A sheet whose columns are the records' keys."""

    def __init__(self, records: list[object]) -> None:
        self.keys: dict[str, int] = {}
        super().__init__(None, self._rows(records), usual_mark=".")
        refuse_large_area(len(self.rows), len(self.keys))
        self._names = list(self.keys)

    def place(self, row: Row, column: int | None = None) -> str:
        key = "" if column is None else f", {quoted(self._names[column])}"
        return f"record {row.number}{key}"

    def _rows(self, records: list[object]) -> Iterator[Row]:
        for number, record in enumerate(records, 1):
            if not isinstance(record, dict):
                raise InvalidDataError(f"record {number} is not an object")
            cells = {
                self.keys.setdefault(key, len(self.keys)): _cell(value)
                for key, value in record.items()
            }
            yield Row(number, {column: cell for column, cell in cells.items() if cell != ""})


def is_labs_json(data: bytes) -> bool:
    return bool(_START.match(opening_text(data)))


def parse_labs_json(data: bytes, auction: Auction | None) -> PriceFile:
    """Hungary's final results, of which a reply may have none. Raises InvalidDataError."""
    reply = parse_json(data)
    records = reply.get("data") if isinstance(reply, dict) else reply
    if not isinstance(records, list):
        raise InvalidDataError('the JSON has no list of records under "data"')
    collector = Collector()
    if records:
        sheet = _Records(records)
        header = Row(0, dict(enumerate(sheet.keys)))
        if not is_header(header):
            raise InvalidDataError(
                f"the records have {listed([quoted(key) for key in sheet.keys])}; expected "
                "DeliveryDay, ProductH or ProductQH, and Price or PriceIDA1"
            )
        read(sheet, header, auction, collector)
    return unless_all_refused(collector.file(PriceSource.LABS))


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    return value if isinstance(value, float) else Unreadable("it is neither a number nor text")
