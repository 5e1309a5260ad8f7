"""Reads a user's forecast: a table of prices whose headings may say that it is one."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pipeline.errors import InvalidDataError, counted, listed, located
from pipeline.market.auctions import Auction
from pipeline.prices.layouts import parse_price_table
from pipeline.tables.contents import read_bytes
from pipeline.tables.facts import asking


def read_forecast(
    path: Path, auctions: Sequence[Auction], notes: list[str]
) -> dict[Auction, dict[datetime, float]]:
    """EUR/MWh by auction and by each quarter-hour's start. Raises InvalidDataError.

    For a single auction, the file need not name it. The days that are left out go into `notes`.
    """
    with located(path), asking(path):
        only = auctions[0] if len(auctions) == 1 else None
        file = parse_price_table(read_bytes(path), only, are_forecasts=True)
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
