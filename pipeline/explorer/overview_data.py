"""What the overview shows of a range of days."""

from datetime import date, datetime
from enum import StrEnum

from sqlalchemy import Connection

from pipeline.explorer.reading import (
    COVERAGE,
    IN_RANGE,
    OF_AUCTION,
    Row,
    basis_over,
    days_of_range,
    latest_days,
)
from pipeline.market.auctions import DAY, Auction
from pipeline.warehouse.queries import select

_DEFAULT_DAYS = 30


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
        latest = latest_days(connection, _DEFAULT_DAYS)
        if not latest:
            return {"days": []}
        last = last or max(latest[-1], first or date.min)
        earliest = last - (_DEFAULT_DAYS - 1) * DAY
        first = first or (
            min(day for day in latest if day >= earliest) if last == latest[-1] else earliest
        )
    days = days_of_range(first, last)
    parameters = {"first": first, "last": last, "auction": auction.value, "now": now}
    queries = {"cells": _CELLS.format(values=_VALUES[measure]), **_QUERIES}
    rows = {name: select(connection, query, **parameters) for name, query in queries.items()}
    return {"days": days, **rows}
