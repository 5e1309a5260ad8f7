"""Which columns and rows of a table hold Hungary's prices, and of which auction."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.auctions import Auction
from pipeline.tables import vocabulary
from pipeline.tables.facts import Inquiry, Origin
from pipeline.tables.headings import phrase
from pipeline.tables.price_labels import (
    auctions_in,
    is_forecast,
    is_zone_label,
    names_price,
    refuse_forecast,
    refuse_quantity,
    require_hungary,
    require_our_zone,
    titles_of,
    zones_in,
)
from pipeline.tables.table import Table
from pipeline.tables.time_columns import TimeColumns
from pipeline.tables.timestamps import distinct
from pipeline.tables.value_columns import numeric_columns, one_column
from pipeline.tables.values import Cell, plain_words, words

_INTRADAY = re.compile(r"intra ?day|\bid[ac]?\b")


def price_columns(
    inquiry: Inquiry, table: Table, times: TimeColumns, *, are_forecasts: bool
) -> list[int]:
    """The one column of prices, or one for each auction."""
    columns = numeric_columns(table, times) or [c for c in table.columns if _is_headed(table, c)]
    if are_forecasts:
        columns = [column for column in columns if is_forecast(table.heading(column))] or columns
    headed = [column for column in columns if _is_headed(table, column)]
    named = [auctions_in(table.heading(column)) for column in headed]
    if all(len(names) == 1 for names in named) and 1 < len(headed) == len(set().union(*named)):
        inquiry.settle("Values", table.listed(headed), Origin.FILE)
        return headed
    ours = [c for c in columns if zones_in(table.heading(c)) <= {vocabulary.HUNGARY}]
    what = "Hungary's price in EUR/MWh"
    return [one_column(inquiry, table, columns if ours else [], headed, headed or ours, what)]


def check_labels(
    inquiry: Inquiry, table: Table, times: TimeColumns, column: int, *, are_forecasts: bool
) -> None:
    """For a column that no flag or layout has named."""
    titles = titles_of(table.sheet, table.header)
    labels = [*titles, *headings_over(table, times), *table.placed_labels(column)]
    inquiry.veto(labels, require_our_zone)
    if not are_forecasts:
        inquiry.veto(labels, refuse_forecast)
    said = " ".join(table.labels(column))
    own = [(table.sheet.place(table.header, column), said)]
    inquiry.veto(own, partial(refuse_quantity, vocabulary.QUANTITIES_IN_HEADINGS))
    # A title says what the numbers are only where nothing names a price.
    is_named = any(names_price(text) for _, text in (*own, *titles))
    inquiry.veto(titles, partial(refuse_quantity, () if is_named else vocabulary.QUANTITIES))


def check_zone(inquiry: Inquiry, table: Table, times: TimeColumns, column: int) -> None:
    """The column's own bidding zone, which is checked however the column was chosen."""
    over = [(place, text) for place, text in headings_over(table, times) if is_zone_label(text)]
    inquiry.veto([*table.placed_labels(column), *over], require_our_zone)


def headings_over(table: Table, times: TimeColumns) -> list[tuple[str, str]]:
    """The places and texts of the headings that speak of the whole table: of times, or of nothing.

    The others speak of their own columns, so `Price DE` may stand beside Hungary's price.
    """
    texts = {c: table.heading(c) for c in table.header.cells}
    series = {c for c, t in texts.items() if names_price(t) or is_forecast(t) or "[" in t}
    return [
        (table.sheet.place(table.header, column), text)
        for column, text in texts.items()
        if column in times.used or (column not in series and table.first(column) is None)
    ]


def hungarian_rows(inquiry: Inquiry, table: Table) -> Table:
    """By any column of areas or markets. Raises InvalidDataError if none is Hungary's."""
    checks: dict[int, Callable[[Cell], None]] = {
        **dict.fromkeys(table.headed(vocabulary.AREAS), require_hungary),
        **dict.fromkeys(table.headed(vocabulary.MARKETS), _require_our_market),
    }
    for column, check in checks.items():
        cells, others = table.cells(column), {}
        for cell in filter(None, dict.fromkeys(cells)):
            try:
                check(cell)
            except InvalidDataError as error:
                others[cell] = error
        if others and all(cell is None or cell in others for cell in cells):
            cell, cause = next(iter(others.items()))
            raise table.sheet.error(table.records[cells.index(cell)], column, cause)
        if others:
            inquiry.notes.append(f"only Hungary's rows are read, by {table.listed([column])}")
            table = table.only(cell is not None and cell not in others for cell in cells)
    return table


def by_auction(
    table: Table, price: int, default: Auction | None, *, has_own_heading: bool
) -> dict[Auction | None, Table]:
    """By a column of auctions, or else by the heading, the titles or a column of markets."""
    sheet, said = table.sheet, [table.heading(price)]
    if not has_own_heading:  # Over a column for each auction, a title may well name them all.
        said += [text for _, text in titles_of(sheet, table.header)]
    stated = table.headed({"auction"})[:1]
    columns = stated or table.headed({"product", *vocabulary.MARKETS})
    cells = list(zip(*map(table.cells, columns), strict=True)) or [()] * len(table.records)
    labels, places = distinct(cells)
    filled = np.flatnonzero(table.has_value(price))
    named: dict[Auction | None, list[int]] = defaultdict(list)
    for place, first in zip(*np.unique(places[filled], return_index=True), strict=True):
        if stated:
            row = table.records[filled[first]]
            named[sheet.required(row, stated[0], _as_auction, "auction")].append(place)
        else:
            named[_auction_named([*said, *labels[place]], default)].append(place)
    return {auction: table.only(np.isin(places, own)) for auction, own in named.items()}


def _is_headed(table: Table, column: int) -> bool:
    """Whether its heading is a known one of Hungary's prices."""
    heading = table.heading(column)
    said = {word for word in phrase(heading).split() if not is_forecast(word)}
    is_price = any(map(names_price, table.labels(column))) or said & vocabulary.MARKET
    return bool(is_price) and said <= vocabulary.PRICE | vocabulary.BESIDE_PRICE


def _require_our_market(cell: Cell) -> None:
    if not (vocabulary.BESIDE_PRICE | {"intraday"}).issuperset(plain_words(str(cell))):
        require_hungary(cell)


def _as_auction(cell: Cell) -> Auction:
    return Auction.DAM if words(cell) == "day ahead" else Auction.named(cell)


def _auction_named(cells: list[Cell | None], given: Auction | None) -> Auction | None:
    named = {auction for cell in cells for auction in auctions_in(cell)}
    if len(named) > 1:
        raise InvalidDataError(f"the table names {listed(sorted(named))}; add a column 'auction'")
    auction = named.pop() if named else given
    intraday = next((cell for cell in cells if _INTRADAY.search(words(cell))), None)
    if intraday and auction in (None, Auction.DAM):
        raise InvalidDataError(
            f"{quoted(intraday)} names intraday prices; say which auction's, with --auction"
        )
    return auction
