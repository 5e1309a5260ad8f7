"""Keeps every value that a period's price has had, with when it became known."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime
from functools import cache
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, text

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.clearing import ClearedPeriod, Status, to_cents
from pipeline.market.prices import Slot
from pipeline.market.states import FileKey
from pipeline.warehouse.bulk import copy_rows
from pipeline.warehouse.ledger import Sighting
from pipeline.warehouse.price_tables import price_values

OFFICIAL = "official"

_MARK_REPLACED = text(
    """
    UPDATE hupx_store.price_values v SET replaced_at = :now
    FROM unnest(CAST(:days AS date[]), CAST(:auctions AS text[]), CAST(:starts AS timestamptz[]))
        old (delivery_day, auction, delivery_start)
    WHERE (v.delivery_day, v.auction, v.delivery_start)
        = (old.delivery_day, old.auction, old.delivery_start)
      AND (v.basis = 'official') = :is_official AND v.replaced_at IS NULL
    """
)


class Value(NamedTuple):
    slot: Slot
    cents: int
    basis: str
    source: str | None
    is_first: bool
    """No value of its kind, official or recomputed, has covered its period before."""


def add(connection: Connection, values: Iterable[Value], sighting: Sighting) -> None:
    """A first value fetched after its delivery day is a backfill, and counts as known when due."""
    now = sighting.fetched_at

    @cache
    def first_known_at(auction: str, day: date) -> datetime:
        return Auction(auction).results_due(day) if now >= instant(day + DAY) else now

    rows = (
        (
            *(*slot, sighting.id, cents, basis, source, now),
            first_known_at(slot.auction, slot.delivery_day) if is_first else now,
            None,
        )
        for slot, cents, basis, source, is_first in values
    )
    copy_rows(connection, price_values, rows)


def mark_replaced(
    connection: Connection, slots: Collection[Slot], now: datetime, *, is_official: bool
) -> None:
    if slots:
        days, auctions, starts, _ = map(list, zip(*slots, strict=True))
        keys = {"days": days, "auctions": auctions, "starts": starts}
        connection.execute(_MARK_REPLACED, {**keys, "now": now, "is_official": is_official})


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
    query = select(price_values).filter_by(delivery_day=day, auction=auction, source=None)
    earlier = connection.execute(query).all()
    covered = {quarter for row in earlier for quarter in Slot(*row[:4]).quarter_hours()}
    old = {Slot(*row[:4]): (row.price_cents, row.basis) for row in earlier if not row.replaced_at}
    replaced = [slot for slot in old if new.get(slot) != old[slot]]
    mark_replaced(connection, replaced, sighting.fetched_at, is_official=False)
    values = (
        Value(slot, *value, None, not covered or covered.isdisjoint(slot.quarter_hours()))
        for slot, value in new.items()
        if old.get(slot) != value
    )
    add(connection, values, sighting)


def remove_crossings(connection: Connection, key: FileKey) -> None:
    of_file = {"delivery_day": key.delivery_day, "auction": key.market}
    connection.execute(delete(price_values).filter_by(**of_file, source=None))
