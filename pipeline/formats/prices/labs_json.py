"""Reads a reply of HUPX Labs, whose records are the rows of its tables."""

import re
from collections.abc import Iterator

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.containers.contents import opening_text
from pipeline.formats.containers.json_text import parse_json
from pipeline.formats.prices import labs
from pipeline.formats.prices.collector import Collector, unless_all_refused
from pipeline.formats.tables.sheets import Row, Sheet
from pipeline.formats.tables.table_files import refuse_large_area
from pipeline.formats.tables.values import Cell, Unreadable, tidy
from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceFile, PriceSource

_START = re.compile(r'\{.*?"data"\s*:\s*\[|\[\s*\{.*?"DeliveryDay"', re.DOTALL)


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


def parse_labs_json(data: bytes, auction: Auction | None, *, strict: bool) -> PriceFile:
    """Hungary's final results, of which a reply may have none. Raises InvalidDataError."""
    reply = parse_json(data)
    records = reply.get("data") if isinstance(reply, dict) else reply
    if not isinstance(records, list):
        raise InvalidDataError('the JSON has no list of records under "data"')
    collector = Collector(strict=strict)
    if records:
        sheet = _Records(records)
        header = Row(0, dict(enumerate(sheet.keys)))
        if not labs.is_header(header):
            raise InvalidDataError(
                f"the records have {listed([quoted(key) for key in sheet.keys])}; expected "
                "DeliveryDay, ProductH or ProductQH, and Price or PriceIDA1"
            )
        labs.read(sheet, header, auction, collector)
    return unless_all_refused(collector.file(PriceSource.LABS))


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    return value if isinstance(value, float) else Unreadable("it is neither a number nor text")
