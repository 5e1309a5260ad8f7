"""Reads any table with one column of times and one of prices."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.prices.collector import Collector
from pipeline.formats.prices.price_rows import PriceColumns, has_price, read_price_rows
from pipeline.formats.prices.titles import (
    auctions_in,
    names_price,
    refuse_other_areas,
    refuse_quantities,
    require_hungary,
    require_price_unit,
    titles_of,
)
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.table import TimeTable, is_number
from pipeline.formats.series.time_columns import TimeColumns, find_time_columns, with_form
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.bidding_zones import plain_words
from pipeline.tables.sheets import Row, Sheet, as_unit, named_columns
from pipeline.tables.values import Cell, as_text, require_euros, words

_STANDARD = {name: name for name in ("auction", "delivery start", "delivery end", "price eur mwh")}
_INTRADAY = re.compile(r"intra ?day|\bid[ac]?\b")


def is_header(row: Row) -> bool:
    """Whether it has the four standard headings. Other tables are known by their records."""
    return len(named_columns(row, _STANDARD)) == len(_STANDARD)


def price_columns(header: Row) -> list[int]:
    if is_header(header):
        return [named_columns(header, _STANDARD)["price eur mwh"]]
    fitting = [column for column, cell in header.cells.items() if _may_head_prices(cell)]
    return [column for column in fitting if _says_price(header.cells[column])] or fitting


def read(sheet: Sheet, header: Row, auction: Auction | None, into: Collector) -> None:
    table = TimeTable(sheet, header, strict=into.strict)
    if not into.strict:
        refuse_other_areas(sheet, header)
    times = time_columns_of(table)
    checks = {
        column: check
        for column, cell in header.cells.items()
        if (check := _check(words(cell), into.strict))
    }
    for price in chosen_prices(table, auction):
        if into.strict and not any(map(names_price, table.labels(price))):
            refuse_quantities(titles_of(sheet, header))
        sheet.units(header, [price])
        series = rows_by_auction(table, price, auction or Auction.DAM)
        named = {name: rows for name, rows in series.items() if name}
        read_price_rows(table, named, PriceColumns(times, price, checks), into)


def time_columns_of(table: TimeTable) -> TimeColumns:
    if not is_header(table.header) or table.answers.time:
        return find_time_columns(table)
    at = named_columns(table.header, _STANDARD)
    return with_form(table, TimeColumns(at["delivery start"], at["delivery end"]))


def chosen_prices(table: TimeTable, auction: Auction | None = None) -> list[int]:
    """The one column of Hungary's prices, or one for each auction. Raises an OpenQuestion."""
    header, record = table.header, table.first_record
    if is_header(header):
        return price_columns(header)
    prices = [
        column
        for column in price_columns(header)
        if _says_price(header.cells[column]) or is_number(record.cells.get(column, "0"))
    ]
    if table.strict:
        prices = [column for column in prices if _is_headed_as_price(table, column)]
        prices = prices or [c for c, cell in header.cells.items() if _heads_prices_today(cell)]
        named = [auctions_in(header.cells[column]) for column in prices]
        if all(len(names) == 1 for names in named) and 1 < len(prices) == len(set().union(*named)):
            asked = [c for c, names in zip(prices, named, strict=True) if auction in names]
            return asked or prices
    if len(prices) != 1:
        found = listed([quoted(as_text(cell)) for cell in header.cells.values()])
        problem = (
            f"{'several' if prices else 'none'} of the columns {found} could be Hungary's price "
            "in EUR/MWh; expected one, with a heading such as price_eur_mwh"
        )
        raise OpenQuestion.of(problem, "column", map(table.name_of, prices))
    return prices


def rows_by_auction(
    table: TimeTable, price: int, default: Auction | None
) -> dict[Auction | None, list[Row]]:
    """By a column of auctions, or else by the heading, the titles or a column of markets."""
    sheet, header = table.sheet, table.header
    names = {words(cell): column for column, cell in header.cells.items()}
    series: dict[Auction | None, list[Row]] = defaultdict(list)
    if "auction" in names:
        for row in table.records:
            try:
                series[sheet.required(row, names["auction"], _as_auction, "auction")].append(row)
            except InvalidDataError:
                if has_price(row, price):
                    raise
        return series
    labels = [names[name] for name in ("product", *vocabulary.MARKET_HEADINGS) if name in names]
    heading, titles = header.cells.get(price, ""), titles_of(sheet, header)
    # Over a column for each auction, a title may well name them all.
    is_own = sum(map(bool, map(auctions_in, header.cells.values()))) > 1 and auctions_in(heading)
    said = (heading,) if is_own and table.strict else (heading, *titles)
    for row in table.records:
        cells = said + tuple(row.cells.get(column, "") for column in labels)
        series[_auction_named(cells, default)].append(row)
    return series


def _check(heading: str, strict: bool) -> Callable[[Cell], object] | None:
    if heading in vocabulary.AREA_HEADINGS:
        return require_hungary
    if heading in vocabulary.MARKET_HEADINGS:
        return _require_our_market
    return {"currency": require_euros, "unit": require_price_unit if strict else as_unit}.get(
        heading
    )


def is_our_market(cell: Cell, heading: Cell) -> bool:
    """For a cell under a heading of areas or markets."""
    try:
        (_check(words(heading), strict=True) or require_hungary)(cell)
    except InvalidDataError:
        return False
    return True


def _require_our_market(cell: Cell) -> None:
    if not (vocabulary.BESIDE_PRICE | {"intraday"}).issuperset(words(cell).split()):
        require_hungary(cell)


@lru_cache(maxsize=64)
def _as_auction(cell: Cell) -> Auction:
    return Auction.DAM if words(cell) == "day ahead" else Auction.named(cell)


@lru_cache(maxsize=256)
def _auction_named(cells: tuple[Cell, ...], given: Auction | None) -> Auction | None:
    named = {auction for cell in cells for auction in auctions_in(cell)}
    if len(named) > 1:
        raise InvalidDataError(f"the table names {listed(sorted(named))}; add a column 'auction'")
    is_intraday = any(_INTRADAY.search(words(cell)) for cell in cells)
    auction = named.pop() if named else given
    if is_intraday and auction in (None, Auction.DAM):
        raise InvalidDataError("the table has intraday prices; say which auction's, with --auction")
    return auction


def _may_head_prices(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell == 0  # pandas heads an unnamed series so.
    if {"$", "£"} & set(cell) or ("mwh" in words(cell) and not _says_price(cell)):
        return False
    return (vocabulary.PRICE | vocabulary.BESIDE_PRICE).issuperset(words(cell).split())


def _heads_prices_today(cell: Cell) -> bool:
    """With the words that release 0.2 did not know."""
    known = vocabulary.PRICE | vocabulary.BESIDE_PRICE | vocabulary.MORE_BESIDE_PRICE
    if not isinstance(cell, str) or {"$", "£"} & set(cell):
        return False
    said = plain_words(cell)
    return known.issuperset(said) and (names_price(cell) or "auktion" in said)


def _is_headed_as_price(table: TimeTable, column: int) -> bool:
    """By its heading or its unit. `Power` may stand beside `price`, but is not enough alone."""
    heading = table.header.cells[column]
    said = set(words(heading).split())
    if heading in ("", 0) or _says_price(heading) or said & vocabulary.MARKET:
        return True
    if said and said <= vocabulary.UNNAMED:
        return True
    return any(_says_price(row.cells.get(column, "")) for row in table.captions)


def _says_price(cell: Cell) -> bool:
    return "€" in str(cell) or not vocabulary.PRICE.isdisjoint(words(cell).split())
