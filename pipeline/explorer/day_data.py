"""What the day page shows. A time is the number of its quarter-hour, from 0 at midnight."""

from collections import defaultdict
from datetime import date, datetime, time, timedelta

from sqlalchemy import Connection

from pipeline.briefs.stretches import unusual_stretches, usual_prices
from pipeline.explorer.range_data import COVERAGE, Row, basis_over
from pipeline.market.auctions import Auction, instant
from pipeline.market.curves import BAND_EDGES
from pipeline.market.periods import QUARTER, periods_of_day
from pipeline.tables.results import clock_time
from pipeline.warehouse.queries import select
from pipeline.whatif.scenarios.storage import scenario_sums

_QUARTER_HOUR = timedelta(minutes=QUARTER)
_START = "(date_part('epoch', delivery_start - %(midnight)s) / 900)::integer AS start"
_SPAN = f"{_START}, (duration_hours * 4)::integer AS length"
_OF_DAY = "WHERE delivery_day = %(day)s"
_QUERIES = {
    "prices": f"""
        SELECT auction, {_SPAN}, price_eur_mwh AS price, basis, source
        FROM hupx.prices {_OF_DAY} ORDER BY start
    """,
    "clearings": f"""
        SELECT auction, {_SPAN}, status, price_eur_mwh AS price, volume_mw AS volume,
               plausible_low_eur_mwh AS low, plausible_high_eur_mwh AS high
        FROM hupx.clearing {_OF_DAY} ORDER BY start
    """,
    "sensitivities": f"""
        SELECT auction, {_SPAN}, array_agg(shift_mw ORDER BY shift_mw) AS shifts,
               array_agg(price_change_eur_mwh ORDER BY shift_mw) AS changes
        FROM hupx.sensitivity {_OF_DAY} GROUP BY 1, 2, 3
    """,
    "daily": f"""
        SELECT auction, base_eur_mwh AS base, peak_eur_mwh AS peak, mean_eur_mwh AS mean,
               low_eur_mwh AS low, high_eur_mwh AS high,
               {basis_over("delivery_day = %(day)s")} AS basis
        FROM hupx.prices_daily p {_OF_DAY} ORDER BY auction
    """,
    "fundamentals": f"""
        SELECT {_START}, 1 AS length, residual_load_forecast_mw AS residual,
               net_position_mw AS position
        FROM hupx.fundamentals {_OF_DAY}
    """,
    "blockVolumes": f"""
        SELECT auction, {_SPAN}, side, offered_mw AS offered, executed_mw AS executed,
               paradoxically_rejected_mw AS rejected
        FROM hupx.block_volumes {_OF_DAY}
    """,
    "blocks": f"""
        SELECT auction, block_no AS number, side, limit_price_eur_mwh AS limit,
               CASE block_type WHEN 'other' THEN block_type_text ELSE block_type END AS type,
               offered_mwh AS offered, executed_mwh AS executed, average_price_eur_mwh AS average,
               coalesce(reported_paradox, recomputed_paradox) AS paradox, spans
        FROM (SELECT * FROM hupx.blocks {_OF_DAY}) b
        JOIN (SELECT * FROM hupx.block_analysis {_OF_DAY}) a USING (auction, block_no)
        LEFT JOIN (
            SELECT auction, block_no,
                   array_agg(ARRAY[start, start + length] ORDER BY start) AS spans
            FROM (
                SELECT auction, block_no, {_SPAN}
                FROM hupx.block_periods {_OF_DAY} AND offered_mw > 0
            ) p
            GROUP BY 1, 2
        ) p USING (auction, block_no)
        ORDER BY block_no
    """,
    "coverage": f"""
        SELECT auction, report, status, detail FROM ({COVERAGE}) c ORDER BY auction, report DESC
    """,
    "findings": f"""
        SELECT auction, report, check_name AS check, detail FROM hupx.findings
        {_OF_DAY} AND report IS NOT NULL ORDER BY severity, auction, check_name, detail
    """,
}
_CURVES = f"""
    SELECT {_SPAN}, demand_prices, demand_volumes, supply_prices, supply_volumes
    FROM hupx.curve_arrays {_OF_DAY} AND auction = %(auction)s
"""
_BANDS = f"""
    SELECT {_SPAN}, low_eur_mwh AS low, high_eur_mwh AS high,
           supply_mw AS supply, demand_mw AS demand
    FROM hupx.curve_bands(%(auction)s, %(day)s, %(day)s, %(edges)s) {_OF_DAY}
"""
_AT_MOMENT = "AND delivery_start <= %(moment)s AND %(moment)s < delivery_end"


def day_data(connection: Connection, day: date, now: datetime) -> Row:
    parameters = {"day": day, "first": day, "last": day, "midnight": instant(day), "now": now}
    rows = {name: select(connection, query, **parameters) for name, query in _QUERIES.items()}
    quarters = [
        {"label": quarter.label, "time": clock_time(quarter.delivery_start)}
        for quarter in periods_of_day(day, QUARTER)
    ]
    first_quarters = {
        auction: (instant(day, time(auction.first_hour)) - instant(day)) // _QUARTER_HOUR
        for auction in Auction
        if auction.exists_on(day)
    }
    return {"day": day, "quarters": quarters, "firstQuarters": first_quarters, **rows}


def curves_data(
    connection: Connection, auction: Auction, day: date, label: str | None = None
) -> Row:
    """The curves and bands of the period that holds that label's quarter-hour, or else of all."""
    quarters = periods_of_day(day, QUARTER)
    parameters: Row = {"day": day, "midnight": instant(day), "auction": auction.value}
    parameters["moment"] = next((q.delivery_start for q in quarters if q.label == label), None)
    chosen = "" if label is None else _AT_MOMENT
    bands = defaultdict(list)
    query = f"{_BANDS} {chosen} ORDER BY high"
    for band in select(connection, query, **parameters, edges=list(BAND_EDGES)):
        bands[band["start"]].append({key: band[key] for key in ("low", "high", "supply", "demand")})
    return {
        "periods": [
            {
                "labels": [q.label for q in quarters[row["start"] :][: row["length"]]],
                "demand": {"prices": row["demand_prices"], "volumes": row["demand_volumes"]},
                "supply": {"prices": row["supply_prices"], "volumes": row["supply_volumes"]},
                "bands": bands[row["start"]],
            }
            for row in select(connection, f"{_CURVES} {chosen}", **parameters)
        ]
    }


def brief_data(connection: Connection, auction: Auction, day: date) -> Row:
    """The auction's usual prices, stretches and scenarios' sums, as `hupx brief` has them."""
    stretches = [
        {
            "auction": auction,
            "start": (stretch.delivery_start - instant(day)) // _QUARTER_HOUR,
            "length": (stretch.delivery_end - stretch.delivery_start) // _QUARTER_HOUR,
            "mean": stretch.mean_eur_mwh,
            "usual": stretch.usual_eur_mwh,
            "supply": stretch.supply_change_mw,
            "demand": stretch.demand_change_mw,
            "residual": stretch.residual_load_change_mw,
            "position": stretch.net_position_change_mw,
            "blocks": stretch.rejected_blocks or [],
        }
        for stretch in unusual_stretches(connection, auction, day)
    ]
    usual = [
        {"start": row["period_no"] - 1, "length": 1, "price": row["usual_eur_mwh"]}
        for row in usual_prices(connection, auction, day)
    ]
    scenarios = scenario_sums(connection, auction, day)
    return {"usual": usual, "stretches": stretches, "scenarios": scenarios}
