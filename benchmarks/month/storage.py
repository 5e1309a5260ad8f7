"""Measures the rows and bytes of the data, of the ledger and of Dagster's storage."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import psycopg

from pipeline.warehouse.tables import SCHEMA

DATA, LEDGER, TICKS = "Data and archive", "Ledger", "Dagster's ticks"
_LEDGER_TABLES = {
    *("sightings", "revisions", "attempts", "reports", "price_requests"),
    *("installation", "cancellations", "incidents", "outbox", "briefings", "alembic_version"),
}
_TABLES = """
    SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables WHERE schemaname = %s
"""


class Usage(NamedTuple):
    rows: int
    bytes: int


def measure(url: str, dagster_home: Path) -> dict[str, Usage]:
    """Bytes are those on disk, with indexes and dead rows."""
    tables = {}
    with psycopg.connect(url) as connection:
        for name, size in connection.execute(_TABLES, [SCHEMA]).fetchall():
            count = f"SELECT count(*) FROM {SCHEMA}.{name}".encode()
            tables[name] = Usage(connection.execute(count).fetchall()[0][0], size)
    ledger = [tables.pop(name) for name in _LEDGER_TABLES]
    history = dagster_home / "history"
    runs = _sqlite_size([history / "runs.db"], "runs")
    log_bytes = sum(path.stat().st_size for path in dagster_home.glob("storage/**/*"))
    return {
        DATA: Usage(*map(sum, zip(*tables.values(), strict=True))),
        LEDGER: Usage(*map(sum, zip(*ledger, strict=True))),
        "Dagster's runs": Usage(runs.rows, runs.bytes + log_bytes),
        "Dagster's events": _sqlite_size(list(history.glob("runs/*.db")), "event_logs"),
        TICKS: _sqlite_size([dagster_home / "schedules/schedules.db"], "job_ticks"),
    }


def _sqlite_size(files: list[Path], table: str) -> Usage:
    rows = size = 0
    for file in files:
        with closing(sqlite3.connect(file)) as connection:
            rows += connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            pages = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            size += connection.execute(pages).fetchone()[0]
    return Usage(rows, size)
