"""Reads a user's forecast: a table of prices whose headings may say that it is one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pipeline.errors import InvalidDataError, counted, listed, located
from pipeline.formats.conversion import with_commands
from pipeline.formats.conversion.columns import As
from pipeline.formats.prices.layouts import parse_price_table
from pipeline.formats.prices.titles import is_forecast, names_price
from pipeline.market.auctions import Auction
from pipeline.tables.contents import read_bytes
from pipeline.tables.sheets import Row, Sheet

_WORD = re.compile(r"[^\W_]+")


def read_forecast(
    path: Path, auctions: Sequence[Auction], notes: list[str]
) -> dict[Auction, dict[datetime, float]]:
    """EUR/MWh by auction and by each quarter-hour's start. Raises InvalidDataError.

    For a single auction, the file need not name it. The days that are left out go into `notes`.
    """
    with located(path):
        data = read_bytes(path)
        try:
            only = auctions[0] if len(auctions) == 1 else None
            file = parse_price_table(data, only, strict=True, reword=_as_prices)
        except InvalidDataError as error:
            raise with_commands(error, data, path, [As.PRICES]) from None
        prices: dict[Auction, dict[datetime, float]] = defaultdict(dict)
        for one in file.prices:
            prices[one.auction] |= dict.fromkeys(one.period.quarter_hours(), one.cents / 100)
        if lacking := [auction for auction in auctions if auction not in prices]:
            for (auction, _), cause in file.refused_days.items():
                if auction in lacking:
                    raise InvalidDataError(cause)
            raise InvalidDataError(
                f"it has no forecast for {listed(lacking)}; give each auction a column, or name it "
                "in a column 'auction'"
            )
    if file.refused_days:
        (auction, day), cause = next(iter(file.refused_days.items()))
        notes.append(
            f"{path}: {counted(len(file.refused_days), 'day')} cannot be read, such as {auction} "
            f"{day}: {cause}."
        )
    return prices


def _as_prices(sheet: Sheet, header: Row) -> None:
    """Let the forecast pass for the price. A real price beside it must then not be taken."""
    has_forecast = any(isinstance(c, str) and is_forecast(c) for c in header.cells.values())
    for row in (row for row in sheet.rows if row.number <= header.number):
        for column, cell in row.cells.items():
            if isinstance(cell, str) and is_forecast(cell):
                row.cells[column] = _reworded(cell)
            elif row is header and has_forecast and isinstance(cell, str) and names_price(cell):
                row.cells[column] = "not the forecast"
    sheet.name = sheet.name and _reworded(sheet.name)


def _reworded(text: str) -> str:
    return _WORD.sub(lambda word: "price" if is_forecast(word[0]) else word[0], text)
