"""Adds up the stored results of each scenario for one auction and day."""

from datetime import date
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.tables.results import Row
from pipeline.warehouse.queries import select
from pipeline.whatif.days import basis_of
from pipeline.whatif.orders.totals import Trades

_FILLS = """
    SELECT scenario, r.duration_hours AS hours, r.basis, f.fill_mw, f.taker_fill_mw,
           r.price_after_eur_mwh::float8 AS price, r.taker_price_eur_mwh::float8 AS taker_price
    FROM hupx.scenario_results r
    JOIN hupx.scenario_fills f USING (scenario, auction, delivery_day, delivery_start)
    WHERE (auction, delivery_day) = (%(auction)s, %(day)s) ORDER BY scenario
"""
_IS_COMPLETE = """
    SELECT is_complete FROM hupx.prices_daily
    WHERE (auction, delivery_day) = (%(auction)s, %(day)s) AND is_complete
"""


def scenario_sums(connection: Connection, auction: Auction, day: date) -> list[Row]:
    """A row for each scenario that has an order in the day, with all of its orders together.

    The sums are None unless the day has all its prices, since a period without data has no fills.
    """
    fills = select(connection, _FILLS, auction=auction.value, day=day)
    is_complete = bool(fills and select(connection, _IS_COMPLETE, auction=auction.value, day=day))
    return [
        _sums(name, list(rows), is_complete=is_complete)
        for name, rows in groupby(fills, lambda row: row["scenario"])
    ]


def _sums(scenario: str, fills: list[dict[str, Any]], *, is_complete: bool) -> Row:
    with_impact, as_taker = Trades(is_known=is_complete), Trades(is_known=is_complete)
    for fill in fills:
        with_impact.add(fill["fill_mw"], fill["hours"], fill["price"])
        as_taker.add(fill["taker_fill_mw"], fill["hours"], fill["taker_price"])
    return {
        "scenario": scenario,
        **with_impact.as_columns(),
        **{f"taker_{name}": value for name, value in as_taker.as_columns().items()},
        "basis": basis_of(fill["basis"] for fill in fills),
    }
