"""An auction's curves and blocks, as they are now or as they were known at some time."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import TypeVar

import zstandard
from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.blocks import Block
from pipeline.market.curves import AuctionCurves
from pipeline.reports.blocks import BLOCKS
from pipeline.reports.curves import CURVES
from pipeline.reports.report_kind import ReportKind
from pipeline.warehouse.connection import driver_of
from pipeline.warehouse.market_data import first_known_at
from pipeline.warehouse.market_days import stored_curves

Item = TypeVar("Item")

_REVISIONS = "SELECT fetched_at, confirmed_at, zstd FROM hupx.report_revisions(%s, %s, %s)"


def curves_at(
    connection: Connection, auction: Auction, day: date, as_of: datetime | None
) -> AuctionCurves:
    """Raises LookupError if there are none."""
    if as_of is None:
        curves = stored_curves(connection, auction, day)
    else:
        periods = _known(connection, CURVES, auction, day, as_of) or ()
        curves = AuctionCurves(auction, day, tuple(period.curves for period in periods))
    if not curves:
        raise _lacking(auction, day, "curves", as_of)
    return curves


def blocks_at(
    connection: Connection, auction: Auction, day: date, as_of: datetime | None
) -> list[Block]:
    """Empty if HUPX has reported none. Raises LookupError if there is no report."""
    blocks = _known(connection, BLOCKS, auction, day, as_of)
    if blocks is None:
        raise _lacking(auction, day, "blocks", as_of)
    return list(blocks)


def _known(
    connection: Connection,
    kind: ReportKind[Item],
    auction: Auction,
    day: date,
    as_of: datetime | None,
) -> Sequence[Item] | None:
    """What the revision that was current then holds. An empty one replaces nothing."""
    rows = driver_of(connection).execute(_REVISIONS, (auction.value, day, kind.name), binary=True)
    revisions, due, empty = rows.fetchall(), auction.results_due(day), None
    fetched = [row for row in revisions if as_of is None or row[0] <= as_of]
    for fetched_at, confirmed_at, packed in [*fetched[::-1], *revisions[len(fetched) :]]:
        parts = kind.evaluate(zstandard.decompress(packed), kind.report_of(auction).auctions, day)
        held = [item for part in parts if part.auction is auction for item in part.items]
        # Of those that were fetched later, only the first can count as known when it was due.
        is_known = as_of is None or first_known_at(auction, day, fetched_at) <= as_of
        if held:
            return held if is_known else empty
        if is_known and due <= min(confirmed_at, as_of or confirmed_at):
            empty = held
    return empty


def _lacking(auction: Auction, day: date, report: str, as_of: datetime | None) -> LookupError:
    when = f"were known at {as_of.isoformat(' ')}" if as_of else "are stored"
    return LookupError(f"No {auction} {report} for {day} {when}.")
