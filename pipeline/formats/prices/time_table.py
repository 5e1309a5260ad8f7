"""Reads any table with one column of times and one of prices."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from pipeline.errors import InvalidDataError, listed, located, quoted
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.series import SeriesColumns, has_price, read_series
from pipeline.formats.prices.titles import (
    auctions_in,
    refuse_other_areas,
    refuse_quantities,
    require_hungary,
    require_price_unit,
    titles_of,
)
from pipeline.formats.series.time_columns import TimeColumns, find_time_columns
from pipeline.formats.series.timestamps import is_time
from pipeline.formats.tables import vocabulary
from pipeline.formats.tables.sheets import Row, Sheet, as_unit, is_unit, named_columns
from pipeline.formats.tables.values import Cell, as_text, require_euros, words
from pipeline.market.auctions import Auction

_STANDARD = {name: name for name in ("auction", "delivery start", "delivery end", "price eur mwh")}
_NUMBER = re.compile(r"(?:€|EUR)? ?[-+\u2212]?[\d.,'\s]*\d\.?(?:[eE][-+]?\d+)? ?(?:€|EUR)?")
_INTRADAY = re.compile(r"intra ?day|\bid[ac]?\b")


def is_header(row: Row) -> bool:
    """Whether it has the four standard headings. Other tables are known by their records."""
    return len(named_columns(row, _STANDARD)) == len(_STANDARD)


def is_record(row: Row) -> bool:
    return any(map(_is_number, row.cells.values())) and _has_time(row)


def header_above_records(sheet: Sheet) -> Row:
    """A table without headings gets blank ones."""
    first = next(index for index, row in enumerate(sheet.rows) if is_record(row))
    above = [row for row in sheet.rows[:first] if not _has_time(row)]
    if len(above) > 1 and len(above[-2].cells) > 1 and _is_units(above[-1]):
        above.pop()
    return above[-1] if above else Row(0, dict.fromkeys(sheet.rows[first].cells, ""))


def price_columns(header: Row) -> list[int]:
    if is_header(header):
        return [named_columns(header, _STANDARD)["price eur mwh"]]
    fitting = [column for column, cell in header.cells.items() if _may_head_prices(cell)]
    return [column for column in fitting if _says_price(header.cells[column])] or fitting


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    if not into.strict:
        refuse_other_areas(sheet, header)
    columns = _columns(sheet, header, into.strict)
    if into.strict and not _says_price(header.cells[columns.price]):
        refuse_quantities(titles_of(sheet, header))
    sheet.units(header, [columns.price])
    names = {words(cell): column for column, cell in header.cells.items()}
    series: dict[Auction, list[Row]] = defaultdict(list)
    if "auction" in names:
        for row in sheet.records(header):
            try:
                series[sheet.required(row, names["auction"], _as_auction, "auction")].append(row)
            except InvalidDataError:
                if has_price(row, columns.price):
                    raise
    else:
        labels = [names[name] for name in ("product", *vocabulary.MARKET_HEADINGS) if name in names]
        titles = (header.cells[columns.price], *titles_of(sheet, header))
        for row in sheet.records(header):
            cells = titles + tuple(row.cells.get(column, "") for column in labels)
            series[_auction_named(cells, auction)].append(row)
    read_series(sheet, header, series, columns, into)


def _columns(sheet: Sheet, header: Row, strict: bool) -> SeriesColumns:
    checks = {
        column: check
        for column, cell in header.cells.items()
        if (check := _check(words(cell), strict))
    }
    prices = price_columns(header)
    if is_header(header):
        at = named_columns(header, _STANDARD)
        return SeriesColumns(
            TimeColumns(at["delivery start"], at["delivery end"]), prices[0], checks
        )
    record = next(row for row in sheet.rows if row.number > header.number and is_record(row))
    with located(f"{sheet.place(header)}, taken as the header"):
        times = find_time_columns(header, record)
    prices = [
        column
        for column in prices
        if _says_price(header.cells[column]) or _is_number(record.cells.get(column, "0"))
    ]
    if strict:
        prices = [column for column in prices if _is_headed_as_price(sheet, header, column)]
    if len(prices) != 1:
        found = listed([quoted(as_text(cell)) for cell in header.cells.values()])
        raise InvalidDataError(
            f"{'several' if prices else 'none'} of the columns {found} could be Hungary's price "
            "in EUR/MWh; expected one, with a heading such as price_eur_mwh"
        )
    return SeriesColumns(times, prices[0], checks)


def _check(heading: str, strict: bool) -> Callable[[Cell], object] | None:
    if heading in vocabulary.AREA_HEADINGS:
        return require_hungary
    if heading in vocabulary.MARKET_HEADINGS:
        return _require_our_market
    return {"currency": require_euros, "unit": require_price_unit if strict else as_unit}.get(
        heading
    )


def _require_our_market(cell: Cell) -> None:
    if not (vocabulary.BESIDE_PRICE | {"intraday"}).issuperset(words(cell).split()):
        require_hungary(cell)


@lru_cache(maxsize=64)
def _as_auction(cell: Cell) -> Auction:
    return Auction.DAM if words(cell) == "day ahead" else Auction.named(cell)


@lru_cache(maxsize=256)
def _auction_named(cells: tuple[Cell, ...], given: Auction | None) -> Auction:
    named = {auction for cell in cells for auction in auctions_in(cell)}
    if len(named) > 1:
        raise InvalidDataError(f"the table names {listed(sorted(named))}; add a column 'auction'")
    is_intraday = any(_INTRADAY.search(words(cell)) for cell in cells)
    auction = named.pop() if named else given or Auction.DAM
    if is_intraday and auction is Auction.DAM:
        raise InvalidDataError("the table has intraday prices; say which auction's, with --auction")
    return auction


def _may_head_prices(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell == 0  # pandas heads an unnamed series so.
    if {"$", "£"} & set(cell) or ("mwh" in words(cell) and not _says_price(cell)):
        return False
    return (vocabulary.PRICE | vocabulary.BESIDE_PRICE).issuperset(words(cell).split())


def _is_headed_as_price(sheet: Sheet, header: Row, column: int) -> bool:
    """By its heading or its unit. `Power` may stand beside `price`, but is not enough alone."""
    heading = header.cells[column]
    said = set(words(heading).split())
    if heading in ("", 0) or _says_price(heading) or said & vocabulary.MARKET:
        return True
    if said and said <= vocabulary.UNNAMED:
        return True
    return any(_says_price(row.cells.get(column, "")) for row in sheet.unit_rows(header))


def _says_price(cell: Cell) -> bool:
    return "€" in str(cell) or not vocabulary.PRICE.isdisjoint(words(cell).split())


def _is_units(row: Row) -> bool:
    return all(is_unit(cell) or cell == "€" for cell in row.cells.values())


def _has_time(row: Row) -> bool:
    return any(map(is_time, row.cells.values()))


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell)) and not is_time(cell)
    return isinstance(cell, float)
