"""Reads what a database holds at one instant, in a form that can be compared with another's."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import psycopg

Period = tuple[str, date, datetime]
"""The auction, the delivery day and the start."""

_REPORTS = """
    SELECT auction, delivery_day, report, s.sha256, rows.hash
    FROM hupx_store.revisions r
    JOIN (SELECT id, sha256 FROM hupx_store.sightings) s ON s.id = r.sighting_id
    FULL JOIN (
        SELECT delivery_day, auction, report, md5(string_agg(row, '' ORDER BY row)) AS hash
        FROM (
            SELECT delivery_day, auction, 'curves' AS report, md5(record_send(t)) AS row
            FROM hupx_store.curves t
            UNION ALL
            SELECT delivery_day, auction, 'curves', md5(record_send(t)) FROM hupx_store.clearings t
            UNION ALL
            SELECT delivery_day, auction, 'blocks', md5(record_send(t)) FROM hupx_store.blocks t
        ) every_row
        GROUP BY 1, 2, 3
    ) rows USING (delivery_day, auction, report)
"""
_SCENARIOS = """
    SELECT scenario, auction, delivery_day, md5(string_agg(impact, '' ORDER BY impact)),
           md5(string_agg(taker, '' ORDER BY taker) FILTER (WHERE has_taker))
    FROM (
        SELECT scenario, auction, delivery_day,
               (delivery_start, status, price_before_eur_mwh, price_after_eur_mwh, net_fill_mw,
                cash_flow_eur, absorption_mw_per_eur)::text,
               (delivery_start, basis, taker_price_eur_mwh, taker_fill_mw,
                taker_cash_flow_eur)::text,
               basis IS NOT NULL
        FROM hupx.scenario_results
        UNION ALL
        SELECT scenario, auction, delivery_day, (delivery_start, order_name, fill_mw)::text,
               (delivery_start, order_name, taker_fill_mw)::text, taker_fill_mw IS NOT NULL
        FROM hupx.scenario_fills
        UNION ALL
        SELECT scenario, auction, delivery_day,
               (order_name, is_accepted, average_price_eur_mwh, is_paradoxically_rejected)::text,
               (order_name, taker_is_accepted)::text, taker_is_accepted IS NOT NULL
        FROM hupx.scenario_blocks
    ) every_row (scenario, auction, delivery_day, impact, taker, has_taker)
    GROUP BY 1, 2, 3
"""
_PRICE = "auction, delivery_day, delivery_start, (price_eur_mwh * 100)::int"
_PRICES = f"SELECT {_PRICE}, basis = 'official' FROM hupx.prices"
_CROSSINGS = f"SELECT {_PRICE} FROM hupx.clearing WHERE price_eur_mwh IS NOT NULL"
_HISTORY = f"""
    SELECT {_PRICE}, basis = 'official', fetched_at, replaced_at, is_current
    FROM hupx.price_history ORDER BY fetched_at
"""
_PRICE_FILES = """
    SELECT s.id, s.sha256, s.fetched_at, q.service IS NULL, s.outcome, s.withdrawn_at IS NOT NULL,
           s.is_superseded, q.is_forced,
           ARRAY(SELECT auction || ' ' || delivery_day FROM hupx_store.price_readings
                 WHERE sighting_id = s.id AND doubt IS NOT NULL ORDER BY 1)
    FROM hupx_store.sightings s
    LEFT JOIN hupx_store.price_requests q ON q.sighting_id = s.id
    WHERE s.report = 'prices' ORDER BY s.id
"""
_UNFINISHED_IMPORTS = """
    SELECT detail FROM hupx.findings
    WHERE check_name = 'loaded_file' AND detail LIKE '%import has not finished%'
"""
_UNDERIVED = """
    SELECT id, report FROM hupx_store.sightings
    WHERE outcome = 'archived' AND withdrawn_at IS NULL
      AND id IN (SELECT max(id) FROM hupx_store.sightings GROUP BY delivery_day, report, market)
"""


class StoredReport(NamedTuple):
    sha256: str
    """Of the file that the ledger names."""
    rows_hash: str


class Price(NamedTuple):
    cents: int
    is_official: bool


class PastPrice(NamedTuple):
    price: Price
    fetched_at: datetime
    replaced_at: datetime | None
    is_current: bool


class PriceFile(NamedTuple):
    """One import or fetch, as the ledger has it."""

    id: int
    sha256: str
    fetched_at: datetime
    is_import: bool
    outcome: str
    is_withdrawn: bool
    is_superseded: bool
    is_forced: bool
    doubtful: list[str]
    """The days that were left out, as in `IDA1 2025-10-26`."""

    @property
    def is_waiting(self) -> bool:
        return self.outcome == "archived" and not self.is_withdrawn


class ScenarioResult(NamedTuple):
    """Hashes of all rows of one scenario in one auction."""

    with_impact: str
    as_taker: str | None
    """None while they are hidden, after the official prices have changed."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    reports: dict[tuple[str, date, str], StoredReport]
    """By auction, day and report."""
    prices: dict[Period, Price]
    crossings: dict[Period, int]
    history: list[tuple[Period, PastPrice]]
    price_files: list[PriceFile]
    """Oldest first."""
    unfinished_imports: list[str]
    """What the findings say of them."""
    scenarios: dict[tuple[str, str, date], ScenarioResult]
    """By scenario, auction and day."""
    underived: dict[int, str]
    """The report of each latest revision that is in the archive, but has no rows yet."""


def take_snapshot(url: str) -> Snapshot:
    with psycopg.connect(url) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        read = connection.cursor(binary=True).execute
        prices = read(_PRICES).fetchall()
        snapshot = Snapshot(
            reports={row[:3]: StoredReport(*row[3:]) for row in read(_REPORTS)},
            prices={row[:3]: Price(*row[3:]) for row in prices},
            crossings={row[:3]: row[3] for row in read(_CROSSINGS)},
            history=[(row[:3], PastPrice(Price(*row[3:5]), *row[5:])) for row in read(_HISTORY)],
            price_files=[PriceFile(*row) for row in read(_PRICE_FILES)],
            unfinished_imports=[detail for (detail,) in read(_UNFINISHED_IMPORTS)],
            scenarios={row[:3]: ScenarioResult(*row[3:]) for row in read(_SCENARIOS)},
            underived=dict(read(_UNDERIVED).fetchall()),
        )
    assert len(snapshot.prices) == len(prices), "hupx.prices has a period twice"
    return snapshot
