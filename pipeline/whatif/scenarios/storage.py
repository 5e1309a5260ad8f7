"""Stores scenario results with the fingerprints of their inputs, and reads their sums."""

import math
import os
from collections.abc import Mapping
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, delete, select, text
from sqlalchemy.dialects.postgresql import insert

from pipeline.market.auctions import Auction
from pipeline.tables.results import Row
from pipeline.warehouse import queries
from pipeline.warehouse.bulk import copy_rows, pack_floats, pack_texts
from pipeline.warehouse.market_data import cents_or_null, period_columns
from pipeline.warehouse.tables import scenario_bids, scenario_days, scenario_periods, scenarios
from pipeline.whatif.days import basis_of
from pipeline.whatif.orders.day_clearing import BlockResult, DayResult, PeriodResult
from pipeline.whatif.orders.rows import Trades

_FILLS = """
    SELECT scenario, r.duration_hours AS hours, r.basis, f.fill_mw, f.taker_fill_mw,
           r.price_after_eur_mwh::float8 AS price, r.taker_price_eur_mwh::float8 AS taker_price,
           r.absorption_mw_per_eur AS absorption
    FROM hupx.scenario_results r
    JOIN hupx.scenario_fills f USING (scenario, auction, delivery_day, delivery_start)
    WHERE (auction, delivery_day) = (%(auction)s, %(day)s) ORDER BY scenario
"""
_IS_COMPLETE = """
    SELECT is_complete FROM hupx.prices_daily
    WHERE (auction, delivery_day) = (%(auction)s, %(day)s) AND is_complete
"""


class DayKey(NamedTuple):
    scenario: str
    delivery_day: date
    auction: str


class Inputs(NamedTuple):
    orders_fingerprint: str
    curves_fingerprint: str
    prices_version: str | None
    absorption_mw_per_eur: float | None
    """None for a day that is cleared as a price taker alone."""


class StoredAuction(NamedTuple):
    """The fingerprint is empty if there are no curves, and the version if there are no prices."""

    auction: Auction
    delivery_day: date
    curves_fingerprint: str
    prices_version: str


class StoredScenario(NamedTuple):
    problem: str | None
    folder: Path | None
    host: str | None
    fingerprint: str | None = None
    failed_inputs: str | None = None
    warnings: list[str] | None = None
    absorption_mw_per_eur: float | None = None


def stored_scenarios(connection: Connection) -> dict[str, StoredScenario]:
    rows = connection.execute(select(*scenarios.c[("scenario", *StoredScenario._fields)]))
    return {
        name: StoredScenario(problem, Path(os.fsdecode(folder)) if folder else None, *rest)
        for name, problem, folder, *rest in rows
    }


def set_scenarios(connection: Connection, rows: Mapping[str, StoredScenario]) -> None:
    """Write the rows that differ. Any other scenario is deleted, with its results."""
    stored = stored_scenarios(connection)
    connection.execute(delete(scenarios).where(scenarios.c.scenario.not_in(list(rows))))
    for name, row in rows.items():
        if row != stored.get(name):
            values = row._asdict() | {"folder": row.folder and os.fsencode(row.folder)}
            new = insert(scenarios).values(scenario=name, **values)
            connection.execute(new.on_conflict_do_update(index_elements=["scenario"], set_=values))


def stored_auctions(connection: Connection) -> list[StoredAuction]:
    """The auctions that have curves or official prices, oldest first."""
    query = text(
        """
        SELECT auction, delivery_day, coalesce(r.fingerprint, ''), coalesce(p.version, '')
        FROM (SELECT * FROM hupx_store.revisions WHERE report = 'curves' AND fingerprint <> '') r
        FULL JOIN hupx_store.price_versions p USING (delivery_day, auction)
        ORDER BY delivery_day, auction
        """
    )
    return [StoredAuction(Auction(name), *rest) for name, *rest in connection.execute(query)]


def stored_inputs(connection: Connection) -> dict[DayKey, Inputs]:
    rows = connection.execute(select(*scenario_days.c[(*DayKey._fields, *Inputs._fields)]))
    return {DayKey(*row[:3]): Inputs(*row[3:]) for row in rows}


def remove_day(connection: Connection, key: DayKey) -> None:
    connection.execute(delete(scenario_days).filter_by(**key._asdict()))


def write_day(
    connection: Connection,
    key: DayKey,
    inputs: Inputs,
    result: DayResult,
    skipped_because: str | None = None,
) -> None:
    remove_day(connection, key)
    remarks = {"skipped_because": skipped_because, "note": result.note}
    connection.execute(insert(scenario_days), key._asdict() | inputs._asdict() | remarks)
    # Curves that give no price must leave an empty row, also where they were not read.
    has_unread_curves = inputs.curves_fingerprint and inputs.absorption_mw_per_eur is None
    kept = (one for one in result.periods if one.is_known or has_unread_curves)
    copy_rows(connection, scenario_periods, (_period_row(key, period) for period in kept))
    if result.blocks:
        copy_rows(connection, scenario_bids, (_block_row(key, block) for block in result.blocks))


def _period_row(key: DayKey, result: PeriodResult) -> tuple[object, ...]:
    fills, taker_fills = result.fills, result.taker_fills
    names = result.order_names
    return (
        key.scenario,
        *period_columns(key.auction, result.period),
        result.clearing and result.clearing.status,
        cents_or_null(result.price_eur_mwh),
        math.fsum(fills.values()) if fills else None,
        cents_or_null(result.cash_flow_eur),
        pack_texts(names),
        pack_floats([fills[name] for name in names] if fills else []),
        result.basis,
        cents_or_null(result.taker_price_eur_mwh),
        math.fsum(taker_fills.values()) if taker_fills else None,
        cents_or_null(result.taker_cash_flow_eur),
        pack_floats([taker_fills[name] for name in names] if taker_fills else []),
    )


def _block_row(key: DayKey, block: BlockResult) -> tuple[object, ...]:
    return (
        *(*key, block.name, block.limit_price_eur_mwh, block.is_accepted),
        cents_or_null(block.average_price_eur_mwh),
        *(block.is_paradoxically_rejected, block.taker_is_accepted),
    )


def scenario_sums(connection: Connection, auction: Auction, day: date) -> list[Row]:
    """A row for each scenario that has an order in the day, with all of its orders together.

    The sums are None unless the day has all its prices, since a period without data has no fills.
    """
    key = {"auction": auction.value, "day": day}
    fills = queries.select(connection, _FILLS, **key)
    is_complete = bool(fills and queries.select(connection, _IS_COMPLETE, **key))
    return [
        _sums(name, list(rows), is_complete=is_complete)
        for name, rows in groupby(fills, lambda row: row["scenario"])
    ]


def _sums(scenario: str, fills: list[dict[str, Any]], *, is_complete: bool) -> Row:
    with_impact, as_taker = Trades(is_known=is_complete), Trades(is_known=is_complete)
    for fill in fills:
        with_impact.add(fill["fill_mw"], fill["hours"], fill["price"])
        as_taker.add(fill["taker_fill_mw"], fill["hours"], fill["taker_price"])
    absorptions = (fill["absorption"] for fill in fills if fill["absorption"] is not None)
    return {
        "scenario": scenario,
        **with_impact.as_columns(),
        **{f"taker_{name}": value for name, value in as_taker.as_columns().items()},
        "basis": basis_of(fill["basis"] for fill in fills),
        "absorption_mw_per_eur": next(absorptions, None),
    }
