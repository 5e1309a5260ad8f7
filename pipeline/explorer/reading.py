"""Queries the public views for the pages."""

import hashlib
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from pipeline.errors import UsageError
from pipeline.market.auctions import DAY, day_of, days_between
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
_CHANGES = f"""
    SELECT ARRAY(
               SELECT (outcome, count(*), max(fetched_at))::text FROM hupx.files
               GROUP BY outcome ORDER BY outcome
           ) AS files,
           ARRAY(
               SELECT (auction, delivery_day)::text FROM hupx.auctions WHERE is_cancelled ORDER BY 1
           ) AS cancelled,
           ARRAY(
               SELECT (scenario, count(*), sum(cash_flow_eur), sum(taker_cash_flow_eur))::text
               FROM hupx.scenario_results WHERE {IN_RANGE}
               GROUP BY scenario ORDER BY scenario
           ) AS scenarios,
           (
               SELECT sum(n_tup_ins + n_tup_upd + n_tup_del) FROM pg_stat_user_tables
               WHERE schemaname = 'hupx_store' AND relname IN ('revisions', 'official_prices')
           ) AS writes
"""


def freshness(connection: Connection, now: datetime) -> Row:
    """The latest day, what is overdue from that day on, and a version of the data.

    The version changes with the files and the cancellations, and with the statuses and the
    scenarios' results of the latest days. `hupx reprocess` may change none of those, so the version
    also has Postgres's count of writes, which can be a few seconds behind.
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
    changes = select(connection, _CHANGES, **days)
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
