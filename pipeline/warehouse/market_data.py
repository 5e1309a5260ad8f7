"""Writes and removes the rows that follow from one auction's curves or blocks."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, Table, and_, bindparam, delete, select, update

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.blocks import Block
from pipeline.market.checks import Finding
from pipeline.market.clearing import SHIFTS_MW, ClearedPeriod, Status, to_cents
from pipeline.market.periods import Period, period_between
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

_IS_CROSSING = and_(
    price_values.c.delivery_day == bindparam("day"),
    price_values.c.auction == bindparam("of_auction"),
    price_values.c.source.is_(None),
)
_CROSSINGS = select(price_values).where(_IS_CROSSING)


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
    shifts = pack_floats(SHIFTS_MW)
    copy_rows(connection, tables.clearings, ((*_clearing_row(one), shifts) for one in periods))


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
    return list(map(_period_of, connection.execute(query)))


def _period_of(row: Row[*tuple[Any, ...]]) -> Period:
    return period_between(row.delivery_start, row.delivery_start + timedelta(minutes=row.minutes))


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


def first_known_at(auction: str, day: date, fetched_at: datetime) -> datetime:
    """A first value fetched after its delivery day is a backfill, and counts as known when due."""
    return Auction(auction).results_due(day) if fetched_at >= instant(day + DAY) else fetched_at


def record_crossings(
    connection: Connection, periods: Sequence[ClearedPeriod], sighting: Sighting
) -> None:
    """Keep every value that one auction's recomputed prices have had, and when it became known."""
    new = {
        cleared.curves.period: (
            to_cents(price),
            "midpoint" if cleared.clearing.status is Status.PRICE_RANGE else "crossing",
        )
        for cleared in periods
        if (price := cleared.clearing.price_eur_mwh) is not None
    }
    day, auction = periods[0].curves.period.delivery_day, periods[0].curves.auction.value
    of_auction, now = {"day": day, "of_auction": auction}, sighting.fetched_at
    earlier = [(_period_of(row), row) for row in connection.execute(_CROSSINGS, of_auction)]
    covered = {quarter for period, _ in earlier for quarter in period.quarter_hours()}
    old = {period: (row.price_cents, row.basis) for period, row in earlier if not row.replaced_at}
    if replaced := [period.delivery_start for period in old if new.get(period) != old[period]]:
        current = update(price_values).where(_IS_CROSSING).filter_by(replaced_at=None)
        changed = current.where(price_values.c.delivery_start.in_(replaced))
        connection.execute(changed.values(replaced_at=now), of_auction)
    rows, first_known = [], first_known_at(auction, day, now)
    for period, value in new.items():
        if old.get(period) != value:
            is_first = not covered or covered.isdisjoint(period.quarter_hours())
            times = now, first_known if is_first else now, None
            rows.append((*period_columns(auction, period), sighting.id, *value, None, *times))
    copy_rows(connection, price_values, rows)


def remove_crossings(connection: Connection, day: date, auction: Auction) -> None:
    of_auction = {"day": day, "of_auction": auction.value}
    connection.execute(delete(price_values).where(_IS_CROSSING), of_auction)
