"""Reads stored series. All but `summaries` need no more rights than an analyst has."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, quoted
from pipeline.warehouse.queries import select

SERIES_ROWS = """
    SELECT * FROM hupx.series_as_of(coalesce(%(as_of)s::timestamptz, 'infinity'))
    WHERE name = %(name)s AND delivery_day BETWEEN %(first)s AND %(last)s
    ORDER BY delivery_start
"""
# A run is the quarter-hours between two of a day's holes, with one imagined at each end.
_SUMMARIES = """
    WITH runs AS (
        SELECT name, unit, delivery_day,
               midnight + hole * interval '15 minutes' AS starts_at,
               midnight + (next_hole - 1) * interval '15 minutes' AS ends_at
        FROM hupx_store.series_amounts, hupx_store.midnight(delivery_day),
             array_positions(amounts, NULL) holes,
             unnest(0 || holes, holes || cardinality(amounts) + 1) run (hole, next_hole)
        WHERE next_hole > hole + 1
    ), gaps AS (
        SELECT *, starts_at - lag(ends_at) OVER (PARTITION BY name ORDER BY starts_at) AS gap
        FROM runs
    )
    SELECT name, min(unit) AS unit, min(delivery_day) AS first_day, max(delivery_day) AS last_day,
           count(DISTINCT delivery_day) AS days, count(*) FILTER (WHERE gap > '0') AS gaps,
           coalesce(sum(date_part('epoch', gap)) / 3600, 0) AS missing_hours
    FROM gaps GROUP BY name ORDER BY name
"""


def summaries(connection: Connection) -> list[dict[str, Any]]:
    """Each series' unit and days, and the gaps between its first value and its last."""
    return select(connection, _SUMMARIES)


def unit_of(connection: Connection, name: str) -> str:
    """Raises InvalidDataError if no such series is stored."""
    query = "SELECT unit FROM hupx.series_days WHERE name = %(name)s LIMIT 1"
    if not (rows := select(connection, query, name=name)):
        raise InvalidDataError(f"No series is called {quoted(name)}. See `hupx series list`.")
    return str(rows[0]["unit"])


def series_values(
    connection: Connection, name: str, first: date, last: date, as_of: datetime | None = None
) -> list[tuple[datetime, datetime, float]]:
    """Each period's start, end and value in time order: the latest, or that known at `as_of`."""
    rows = select(connection, SERIES_ROWS, name=name, first=first, last=last, as_of=as_of)
    return [(row["delivery_start"], row["delivery_end"], row["value"]) for row in rows]
