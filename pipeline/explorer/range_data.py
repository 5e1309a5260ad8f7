"""What the pages show of a range of days: how fresh it is, and its overview."""

import hashlib
from datetime import date, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import Connection

from pipeline.errors import UsageError
from pipeline.market.auctions import DAY, Auction, day_of, days_between
from pipeline.warehouse.queries import select

Row = dict[str, Any]

IN_RANGE = "delivery_day BETWEEN %(first)s AND %(last)s"
OF_AUCTION = f"{IN_RANGE} AND auction = %(auction)s"
COVERAGE = f"""
    SELECT delivery_day, auction, report, status, detail
    FROM hupx.coverage_at(%(now)s, %(first)s, %(last)s)
    UNION ALL
    SELECT delivery_day, auction, 'prices', status, detail FROM hupx.price_coverage
    WHERE {IN_RANGE}
"""
"""The status of the reports and the official prices, from the day `first` to `last`."""

_MOST_DAYS = 1100
_CHANGES = """
    SELECT ARRAY(
               SELECT (outcome, count(*), max(fetched_at))::text FROM hupx.files
               GROUP BY outcome ORDER BY outcome
           ) AS files,
           ARRAY(
               SELECT (auction, delivery_day)::text FROM hupx.auctions WHERE is_cancelled ORDER BY 1
           ) AS cancelled,
           (
               SELECT sum(hash_record_extended((dataset, auction, delivery_day, version), 1))
               FROM hupx.day_versions
           ) AS days
"""


def freshness(connection: Connection, now: datetime) -> Row:
    """The latest day, what is overdue from that day on, and a version of the data.

    The version changes with any day's rows, the files and the cancellations, and with the statuses
    of the latest days.
    """
    today = day_of(now)
    latest = max(latest_days(connection, 1), default=None)
    days = {"first": min(latest or today, today - DAY), "last": today + DAY}
    statuses = select(connection, f"{COVERAGE} ORDER BY 1, 2, 3", now=now, **days)
    overdue: dict[tuple[str, str], Row] = {}
    for row in statuses:
        day, auction, report = row["delivery_day"], row["auction"], row["report"]
        if latest and day >= latest and row["status"] == "missing":
            since = {"auction": auction, "report": report, "first": day}
            overdue.setdefault((auction, report), since)["last"] = day
    changes = select(connection, _CHANGES)
    version = hashlib.sha256(repr((changes, statuses)).encode()).hexdigest()
    return {"version": version, "latest": latest, "overdue": list(overdue.values())}


def basis_over(span: str) -> str:
    """SQL for the basis of the row `p`, which is `mixed` only if some of its prices are official.

    `span` is a condition on `delivery_day` that holds for the row's days.
    """
    return f"""
        CASE WHEN p.basis IS DISTINCT FROM 'mixed' THEN p.basis
             WHEN EXISTS (
                 SELECT FROM hupx.prices WHERE auction = p.auction AND basis = 'official' AND {span}
             ) THEN 'mixed' ELSE 'recomputed' END
    """


def days_of_range(first: date, last: date) -> list[date]:
    """Raises UsageError for a range that is empty, or too long for a page."""
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise UsageError(f"Choose a range of 1 to {_MOST_DAYS:,} days, with its first day first.")
    return days_between(first, last)


def latest_days(connection: Connection, count: int) -> list[date]:
    """The last days that have a file or a price, even a refused one, oldest first."""
    query = """
        (SELECT DISTINCT delivery_day FROM hupx.price_history ORDER BY 1 DESC LIMIT %(count)s)
        UNION SELECT delivery_day FROM hupx.files WHERE delivery_day IS NOT NULL
        UNION SELECT delivery_day FROM hupx.price_coverage WHERE status = 'invalid'
        ORDER BY 1 DESC LIMIT %(count)s
    """
    return [row["delivery_day"] for row in reversed(select(connection, query, count=count))]


_OVERVIEW_DAYS = 30


class Measure(StrEnum):
    PRICE = "price"
    SPREAD = "spread"
    MORE_DEMAND = "more_demand"
    MORE_SUPPLY = "more_supply"


_MOVE = (
    "SELECT *, price_change_eur_mwh AS value FROM hupx.sensitivity "
    f"WHERE {OF_AUCTION} AND shift_mw = "
)
_VALUES = {
    Measure.PRICE: f"SELECT *, price_eur_mwh AS value FROM hupx.prices WHERE {OF_AUCTION}",
    Measure.SPREAD: f"""
        SELECT delivery_day,
               to_char(local_start, 'HH24"Q"') || date_part('minute', local_start) / 15 + 1
                   || CASE (delivery_start - interval '1 hour') AT TIME ZONE 'Europe/Budapest'
                      WHEN local_start THEN 'B' ELSE '' END AS period_label,
               CASE %(auction)s WHEN 'IDA1' THEN ida1_minus_dam_eur_mwh
                                WHEN 'IDA2' THEN ida2_minus_dam_eur_mwh
                                WHEN 'IDA3' THEN ida3_minus_dam_eur_mwh END AS value
        FROM hupx.spreads WHERE {IN_RANGE}
    """,
    Measure.MORE_DEMAND: _MOVE + "100",
    Measure.MORE_SUPPLY: _MOVE + "-100",
}
_CELLS = """
    SELECT delivery_day AS day,
           array_agg(period_label) AS labels, array_agg(value::float8) AS values
    FROM ({values}) v WHERE value IS NOT NULL GROUP BY delivery_day
"""
_IN_MONTH = "delivery_day >= p.month AND delivery_day < (p.month + interval '1 month')::date"
_QUERIES = {
    "daily": f"""
        SELECT delivery_day AS day, mean_eur_mwh AS base, peak_eur_mwh AS peak,
               spread_2h_eur_mwh AS spread, basis, is_complete AS complete
        FROM hupx.prices_daily WHERE {OF_AUCTION} AND basis IS NOT NULL ORDER BY day
    """,
    # Of two columns with one name, a row keeps the last.
    "months": f"""
        SELECT *, {basis_over(_IN_MONTH)} AS basis FROM hupx.prices_monthly p
        WHERE month BETWEEN date_trunc('month', %(first)s::timestamp)::date AND %(last)s
          AND auction = %(auction)s
        ORDER BY month
    """,
    "recomputed": f"""
        SELECT auction, count(DISTINCT delivery_day) AS days FROM hupx.prices
        WHERE {IN_RANGE} AND basis <> 'official' AND price_eur_mwh IS NOT NULL
          AND auction IN (%(auction)s, %(against)s)
        GROUP BY auction ORDER BY auction
    """,
    "everSeen": """
        SELECT DISTINCT coalesce(auction, 'IDA') AS market, report FROM hupx.files
        WHERE delivery_day IS NOT NULL
    """,
    "reports": f"""
        SELECT delivery_day AS day, auction, report, status,
               CASE WHEN status <> 'loaded' THEN detail END AS detail
        FROM ({COVERAGE}) c
        UNION ALL
        SELECT delivery_day, auction, report, 'invalid', detail FROM hupx.findings
        WHERE {IN_RANGE} AND severity = 'error' AND check_name IN ('valid_file', 'loaded_file')
        ORDER BY day, auction, report DESC
    """,
}


def overview_data(
    connection: Connection,
    first: date | None,
    last: date | None,
    auction: Auction,
    measure: Measure,
    now: datetime,
) -> Row:
    """The overview's rows. Raises UsageError for an empty or too long range.

    Without days, it covers up to 30 that end with the newest data.
    """
    if not (first and last):
        latest = latest_days(connection, _OVERVIEW_DAYS)
        if not latest:
            return {"days": []}
        last = last or max(latest[-1], first or date.min)
        earliest = last - (_OVERVIEW_DAYS - 1) * DAY
        first = first or (
            min(day for day in latest if day >= earliest) if last == latest[-1] else earliest
        )
    days = days_of_range(first, last)
    parameters = {"first": first, "last": last, "auction": auction.value, "now": now}
    parameters["against"] = (Auction.DAM if measure is Measure.SPREAD else auction).value
    queries = {"cells": _CELLS.format(values=_VALUES[measure]), **_QUERIES}
    rows = {name: select(connection, query, **parameters) for name, query in queries.items()}
    return {"days": days, **rows}
