"""Keeps every value that a recomputed price has had, and when it became known."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache

from sqlalchemy import Connection, delete, select, update

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.clearing import ClearedPeriod, Status, to_cents
from pipeline.market.prices import Slot
from pipeline.warehouse.bulk import copy_rows
from pipeline.warehouse.ledger import Sighting
from pipeline.warehouse.tables import price_values

OFFICIAL = "official"


@lru_cache(maxsize=16)
def first_known_at(auction: str, day: date, fetched_at: datetime) -> datetime:
    """A first value fetched after its delivery day is a backfill, and counts as known when due."""
    return Auction(auction).results_due(day) if fetched_at >= instant(day + DAY) else fetched_at


def record_crossings(
    connection: Connection, periods: Sequence[ClearedPeriod], sighting: Sighting
) -> None:
    """Bring one auction's recomputed values to those of its new curves."""
    new = {
        Slot.of(cleared.curves.auction, cleared.curves.period): (
            to_cents(price),
            "midpoint" if cleared.clearing.status is Status.PRICE_RANGE else "crossing",
        )
        for cleared in periods
        if (price := cleared.clearing.price_eur_mwh) is not None
    }
    day, auction, *_ = Slot.of(periods[0].curves.auction, periods[0].curves.period)
    of_auction = {"delivery_day": day, "auction": auction, "source": None}
    earlier = connection.execute(select(price_values).filter_by(**of_auction)).all()
    covered = {quarter for row in earlier for quarter in Slot(*row[:4]).quarter_hours()}
    old = {Slot(*row[:4]): (row.price_cents, row.basis) for row in earlier if not row.replaced_at}
    now, stored = sighting.fetched_at, price_values.c
    if replaced := [slot.delivery_start for slot in old if new.get(slot) != old[slot]]:
        current = update(price_values).filter_by(**of_auction, replaced_at=None)
        connection.execute(
            current.where(stored.delivery_start.in_(replaced)).values(replaced_at=now)
        )
    rows = []
    for slot, value in new.items():
        if old.get(slot) != value:
            is_first = not covered or covered.isdisjoint(slot.quarter_hours())
            times = now, first_known_at(auction, day, now) if is_first else now, None
            rows.append((*slot, sighting.id, *value, None, *times))
    copy_rows(connection, price_values, rows)


def remove_crossings(connection: Connection, day: date, auction: Auction) -> None:
    of_auction = {"delivery_day": day, "auction": auction.value, "source": None}
    connection.execute(delete(price_values).filter_by(**of_auction))
