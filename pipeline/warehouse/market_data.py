"""Writes and removes the rows that follow from one auction's curves or blocks."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

from sqlalchemy import Connection, Table, delete, select, update

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.blocks import Block
from pipeline.market.checks import Finding
from pipeline.market.clearing import SHIFTS_MW, ClearedPeriod, Status, to_cents
from pipeline.market.periods import Period, period_between
from pipeline.market.prices import Slot
from pipeline.warehouse import tables
from pipeline.warehouse.bulk import (
    copy_rows,
    pack_floats,
    pack_integers,
    pack_small_integers,
    pack_texts,
)
from pipeline.warehouse.ledger import Sighting
from pipeline.warehouse.tables import price_values

OFFICIAL = "official"


def remove(
    connection: Connection, own: Iterable[Table], report: str, day: date, auctions: Iterable[str]
) -> None:
    """Delete these auctions' rows from a report's own tables, with their findings and revision."""
    names = [str(auction) for auction in auctions]
    for table in (*own, tables.findings, tables.revisions):
        statement = delete(table).where(table.c.delivery_day == day, table.c.auction.in_(names))
        if "report" in table.c:
            statement = statement.where(table.c.report == report)
        connection.execute(statement)


def write_curves(connection: Connection, periods: Sequence[ClearedPeriod]) -> None:
    copy_rows(connection, tables.curves, map(_curve_row, periods))
    copy_rows(connection, tables.clearings, map(_clearing_row, periods))


def write_blocks(connection: Connection, blocks: Sequence[Block]) -> None:
    copy_rows(connection, tables.blocks, map(_block_row, blocks))


def write_findings(
    connection: Connection, day: date, auction: str, report: str, findings: Sequence[Finding]
) -> None:
    rows = [
        (day, auction, report, number, finding.check.name, finding.check.severity, finding.detail)
        for number, finding in enumerate(findings, 1)
    ]
    if rows:
        copy_rows(connection, tables.findings, rows)


def valid_periods(connection: Connection, day: date, auction: str) -> list[Period]:
    """The periods whose stored curves can be cleared."""
    stored = tables.clearings.c
    query = (
        select(stored.delivery_start, stored.minutes)
        .filter_by(delivery_day=day, auction=str(auction))
        .where(stored.status != Status.INVALID_CURVE.value)
        .order_by(stored.delivery_start)
    )
    return [
        period_between(start, start + timedelta(minutes=minutes))
        for start, minutes in connection.execute(query)
    ]


def period_columns(auction: str, period: Period) -> tuple[object, ...]:
    return period.delivery_day, str(auction), period.delivery_start, period.minutes


def cents_or_null(euros: float | None) -> int | None:
    return None if euros is None else to_cents(euros)


def _curve_row(cleared: ClearedPeriod) -> tuple[object, ...]:
    curves = cleared.curves
    arrays = (pack_floats(values) for curve in curves for values in (curve.prices, curve.volumes))
    return (*period_columns(curves.auction, curves.period), *arrays)


def _clearing_row(cleared: ClearedPeriod) -> tuple[object, ...]:
    clearing = cleared.clearing
    return (
        *period_columns(cleared.curves.auction, cleared.curves.period),
        clearing.status,
        cents_or_null(clearing.price_eur_mwh),
        clearing.volume_mw,
        clearing.price_low_eur_mwh,
        clearing.price_high_eur_mwh,
        clearing.plausible_low_eur_mwh,
        clearing.plausible_high_eur_mwh,
        pack_texts([crossing.status for crossing in cleared.shifted]),
        pack_integers([crossing.cents for crossing in cleared.shifted]),
        pack_floats(SHIFTS_MW),
    )


def _block_row(block: Block) -> tuple[object, ...]:
    return (
        block.delivery_day,
        block.auction,
        block.block_no,
        block.block_type,
        block.side,
        block.delivery_start,
        block.delivery_end,
        to_cents(block.limit_price_eur_mwh),
        block.offered_mwh,
        block.executed_mwh,
        block.acceptance_ratio,
        block.reported_paradox,
        cents_or_null(block.reported_average_price_eur_mwh),
        block.block_type_text,
        block.paradox_text,
        next((period.minutes for period in block.volumes_mw), None),
        pack_small_integers([period.number for period in block.volumes_mw]),
        pack_floats(list(block.volumes_mw.values())),
    )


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
