"""Reads what is unusual in a day. The rule is in SQL, as `hupx.unusual_stretches`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage
from pipeline.warehouse.queries import select

LARGE_BLOCK_MW = 50

_USUAL = "SELECT * FROM hupx.usual_prices(%(auction)s, %(day)s)"
_STRETCHES = """
    SELECT delivery_start, delivery_end, mean_eur_mwh, usual_eur_mwh,
           supply_change_mw, demand_change_mw, residual_load_change_mw, net_position_change_mw
    FROM hupx.unusual_stretches(%(auction)s, %(day)s) ORDER BY rank
"""
_BLOCKS_STATUS = """
    SELECT status FROM hupx.coverage_at(now(), %(day)s, %(day)s)
    WHERE auction = %(auction)s AND report = 'blocks'
"""
_REJECTED = """
    SELECT b.*, p.largest_mw
    FROM hupx.blocks b
    JOIN (
        SELECT block_no, max(offered_mw) AS largest_mw FROM hupx.block_periods
        WHERE (auction, delivery_day) = (%(auction)s, %(day)s)
          AND delivery_start < %(delivery_end)s AND delivery_end > %(delivery_start)s
        GROUP BY block_no
    ) p USING (block_no)
    WHERE (b.auction, b.delivery_day) = (%(auction)s, %(day)s)
      AND NOT b.is_executed AND p.largest_mw >= %(least)s
    ORDER BY p.largest_mw DESC, block_no
"""


@dataclass(frozen=True, slots=True)
class Stretch:
    """Its fields are the keys of the brief's JSON. What is not known is None."""

    delivery_start: datetime
    delivery_end: datetime
    mean_eur_mwh: Decimal
    usual_eur_mwh: Decimal
    supply_change_mw: float | None
    demand_change_mw: float | None
    residual_load_change_mw: float | None
    net_position_change_mw: float | None
    rejected_blocks: Sequence[dict[str, Any]] | None
    """Rows of `hupx.blocks`, each with its `largest_mw` in the stretch, the largest first."""


def usual_prices(connection: Connection, auction: Auction, day: date) -> list[dict[str, Any]]:
    """The rows of `hupx.usual_prices`."""
    return select(connection, _USUAL, auction=auction.value, day=day)


def has_blocks(connection: Connection, auction: Auction, day: date) -> bool | None:
    """Whether the auction's blocks are known, or None if they are not among the reports."""
    rows = select(connection, _BLOCKS_STATUS, auction=auction.value, day=day)
    return rows[0]["status"] in (Coverage.LOADED, Coverage.EMPTY) if rows else None


def unusual_stretches(connection: Connection, auction: Auction, day: date) -> list[Stretch]:
    """The most unusual comes first."""
    of_day: dict[str, object] = {"auction": auction.value, "day": day, "least": LARGE_BLOCK_MW}
    are_known = has_blocks(connection, auction, day)
    stretches = []
    for row in select(connection, _STRETCHES, **of_day):
        blocks = select(connection, _REJECTED, **of_day, **row)
        stretches.append(Stretch(**row, rejected_blocks=blocks if blocks or are_known else None))
    return stretches
