"""HUPX Labs, which has all four auctions: asks it, and reads its replies and its tables.

Both have a row for each numbered period, with its price and its traded volume.
"""

import itertools
import json
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

import httpx

from pipeline import limits
from pipeline.errors import (
    ClosedPathError,
    FetchError,
    InvalidDataError,
    SourceError,
    listed,
    located,
    quoted,
)
from pipeline.market.auctions import FIRST_INTRADAY_DAY, INTRADAY, Auction, days_between
from pipeline.market.labels import Numbering
from pipeline.market.periods import HOUR, QUARTER, dam_minutes
from pipeline.market.prices import PriceSource
from pipeline.prices.readings import Collector, DaySlot, OwnLayout, Readings, unless_all_refused
from pipeline.prices.service import PriceService, Query
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import Reply, WebClient
from pipeline.tables.contents import opening_text
from pipeline.tables.json_text import parse_json
from pipeline.tables.price_labels import require_price_unit
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.table import Table
from pipeline.tables.table_files import refuse_large_area
from pipeline.tables.values import Cell, Unreadable, as_day, as_label, as_text, tidy, words

_MOST_PAGES = 200
_REFUSALS = (401, 403)
_DAM_DATASETS = {HOUR: "dam_aggregated_trading_data", QUARTER: "dam_aggregated_trading_data_15min"}
_IDA_DATASET = "ida_quarterhourly"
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


@dataclass(frozen=True, slots=True)
class Labs(PriceService):
    url: str
    retry_policy: RetryPolicy = field(default_factory=RetryPolicy)

    name = PriceSource.LABS
    auctions = tuple(Auction)
    days_at_once = 28
    file_name = "Labs_HU_{market}_{days}.json"

    def notices(self, reply: Download) -> list[str]:
        return ["Prices from HUPX Labs, whose terms allow only personal, non-commercial use."]

    def queries(self, first: date, last: date, auctions: Collection[Auction]) -> list[Query]:
        queries = []
        if Auction.DAM in auctions:
            for _, group in groupby(days_between(first, last), dam_minutes):
                days = list(group)
                queries += self._split(days[0], days[-1], (Auction.DAM,))
        if any(auction in auctions for auction in INTRADAY):
            queries += self._split(max(first, FIRST_INTRADAY_DAY), last, INTRADAY)
        return sorted(queries, key=lambda query: query.first)

    def ask(self, query: Query) -> Download | None:
        """The rows of all pages come as one file, because a day can span two pages."""
        try:
            with closing(WebClient(self.retry_policy)) as client:
                try:
                    return self._ask(client, query, query.first)
                except ClosedPathError:
                    return self._ask(client, query, self._first_open_day(client, query))
        except ClosedPathError:
            raise
        except FetchError as error:
            raise SourceError(f"HUPX Labs is failing: {error}.") from None

    def _ask(self, client: WebClient, query: Query, first: date) -> Download | None:
        url = self._url(query, first, query.last)
        if not (rows := _all_rows(client, url)):
            return None
        return Download(str(url.copy_with(userinfo=b"")), json.dumps({"data": rows}).encode())

    def _first_open_day(self, client: WebClient, query: Query) -> date:
        """A query is refused as a whole if its first days are too old. Raises ClosedPathError."""

        def is_open(day: date) -> bool:
            return client.request("GET", self._url(query, day, day)).status not in _REFUSALS

        _page(client.request("GET", self._url(query, query.last, query.last)))
        days = days_between(query.first, query.last)
        return days[bisect_left(days, True, hi=len(days) - 1, key=is_open)]

    def _url(self, query: Query, first: date, last: date) -> httpx.URL:
        is_dam = Auction.DAM in query.auctions
        dataset = _DAM_DATASETS[dam_minutes(query.first)] if is_dam else _IDA_DATASET
        days = f"DeliveryDay__gte__{first},DeliveryDay__lte__{last}"
        root = httpx.URL(self.url)
        return root.copy_with(
            path=f"{root.path.rstrip('/')}/{dataset}", params={"filter": f"{days},Region__in__HU"}
        )


def _all_rows(client: WebClient, url: httpx.URL) -> list[Any]:
    rows, size = [], 0
    for _ in range(_MOST_PAGES):
        reply = client.request("GET", url)
        size += len(reply.body)
        if size > limits.FILE_BYTES:
            raise FetchError(limits.TOO_LARGE)
        page = _page(reply)
        rows += page["data"]
        if not (page["data"] and page.get("nextPage")):
            return rows
        url = _next_url(url, page["nextPage"])
    raise FetchError(f"its reply has more than the limit of {_MOST_PAGES} pages")


def _page(reply: Reply) -> dict[str, Any]:
    if reply.status == 204:
        return {"data": []}
    if reply.status in _REFUSALS:
        raise ClosedPathError(
            f"HUPX Labs refused some days ({reply.status}). Without a login it gives only about "
            "the last two months."
        )
    if reply.status != 200:
        raise SourceError(f"HUPX Labs answered {reply.status}. Check HUPX_LABS_URL.")
    try:
        page = json.loads(reply.body)
    except (ValueError, RecursionError):
        page = None
    if not (isinstance(page, dict) and isinstance(page.get("data"), list)):
        start = quoted(reply.body[:80].decode(errors="replace"), 40)
        raise SourceError(f"HUPX Labs answered with {start}, not with rows. Check HUPX_LABS_URL.")
    return page


def _next_url(url: httpx.URL, link: object) -> httpx.URL:
    try:
        target = url.join(link) if isinstance(link, str) else None
    except (httpx.InvalidURL, ValueError):
        target = None
    if target is None or (target.host, target.port) != (url.host, url.port):
        raise FetchError(f"its next page, {quoted(link)}, is not on the same host")
    # Our own scheme stays: a server behind a proxy may name itself without TLS.
    return url.copy_with(raw_path=target.raw_path)


class _Result(NamedTuple):
    """The columns of one auction."""

    auction: Auction
    price: int
    volume: int | None
    status: int | None


def _is_header(row: Row) -> bool:
    fields = {field for field, _ in _columns(row)}
    return {"day", "price"} <= fields and bool({"hour", "quarter"} & fields) and _is_labs(row)


def _price_columns(header: Row) -> list[int]:
    return [column for (field, _), column in _columns(header).items() if field == "price"]


def _read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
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
    prices = _price_columns(header)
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
                _read_day(sheet, day, its_rows, product, minutes, result, into)


def _read_day(
    sheet: Sheet,
    day: date,
    rows: list[Row],
    product: int,
    minutes: int,
    result: _Result,
    into: Collector,
) -> None:
    if not (final := [row for row in rows if _is_final(sheet, row, result)]):
        return
    labels = {row.number: sheet.required(row, product, as_label, "period") for row in rows}
    numbering = Numbering(day, minutes, labels.values())
    for row in final:
        price = sheet.required(row, result.price, sheet.number, "price")
        volume = sheet.optional(row, result.volume, sheet.number)
        with located(sheet.place(row)):
            slot = DaySlot.of(numbering.period(labels[row.number]))
            into.add_price(result.auction, day, slot, price)
            if volume is not None:
                into.add_volume(result.auction, day, slot, volume)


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
    fields = {_FIELDS.get(name) for name in names.values()}
    is_numbered = "day" in fields and not fields.isdisjoint(("hour", "quarter"))
    for column, name in names.items():
        auction = found[0] if (found := _INTRADAY.search(name)) else ""
        field = _FIELDS.get(_UNIT.sub("", name.replace(auction, "")))
        if not field or (auction and field not in ("price", "volume", "status")):
            continue
        if columns.setdefault((field, auction), column) != column and is_numbered:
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


def parse_labs_json(data: bytes, auction: Auction | None) -> Readings:
    """Hungary's final results, of which a reply may have none. Raises InvalidDataError."""
    reply = parse_json(data)
    records = reply.get("data") if isinstance(reply, dict) else reply
    if not isinstance(records, list):
        raise InvalidDataError('the JSON has no list of records under "data"')
    collector = Collector()
    if records:
        sheet = _Records(records)
        header = Row(0, dict(enumerate(sheet.keys)))
        if not _is_header(header):
            raise InvalidDataError(
                f"the records have {listed([quoted(key) for key in sheet.keys])}; expected "
                "DeliveryDay, ProductH or ProductQH, and Price or PriceIDA1"
            )
        _read(sheet, header, auction, collector)
    return unless_all_refused(collector.readings(PriceSource.LABS))


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    return value if isinstance(value, float) else Unreadable("it is neither a number nor text")


TABLE = OwnLayout(PriceSource.LABS, _is_header, _price_columns, _read)
