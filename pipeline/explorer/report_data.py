"""What the report of a range shows: the pages' own data, and sums over the range."""

from datetime import date, datetime

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, quoted
from pipeline.explorer.range_data import COVERAGE, IN_RANGE, OF_AUCTION, Measure, Row, overview_data
from pipeline.explorer.stack_data import StackChoice, stack_data
from pipeline.market.auctions import DAY, Auction, Days, day_of, parse_day
from pipeline.market.prices import PriceSource
from pipeline.prices.energy_charts import CREDIT
from pipeline.warehouse.queries import select

_CREDITS = {
    PriceSource.ENERGY_CHARTS: CREDIT,
    PriceSource.ENTSOE: "Prices from ENTSO-E's Transparency Platform, under its terms.",
    PriceSource.LABS: "Prices from HUPX Labs, for personal, non-commercial use only.",
    PriceSource.HUPX: "Prices from HUPX's workbooks.",
    PriceSource.TABLE: "Prices from imported tables, under the terms of whoever supplied them.",
    None: "Prices recomputed from HUPX's curves, which can differ from the official ones.",
}

_NEGATIVE_HOURS = "count(*) FILTER (WHERE price_eur_mwh < 0) * 0.25"
_COMPLETE_DAYS = f"SELECT delivery_day FROM hupx.prices_daily WHERE {OF_AUCTION} AND is_complete"
# The spreads of `prices_daily` are rounded, so their mean can be a cent off `prices_monthly`.
_DAILY_SPREADS = f"""
    SELECT (SELECT avg(price) FROM unnest(prices[cardinality(prices) - 7:]) price)
           - (SELECT avg(price) FROM unnest(prices[:8]) price) AS spread
    FROM (
        SELECT delivery_day, array_agg(price_eur_mwh ORDER BY price_eur_mwh) AS prices
        FROM hupx.prices_quarter_hourly WHERE {OF_AUCTION} GROUP BY 1
    ) sorted
    WHERE delivery_day = ANY (ARRAY({_COMPLETE_DAYS}))
"""
_FIGURES = f"""
    SELECT round(avg(price_eur_mwh), 2) AS base,
           round(avg(price_eur_mwh) FILTER (
               WHERE date_part('isodow', delivery_day) <= 5
                 AND date_part('hour', local_start) BETWEEN 8 AND 19
           ), 2) AS peak,
           min(price_eur_mwh) AS low, max(price_eur_mwh) AS high,
           CASE WHEN count(*) > 0 THEN {_NEGATIVE_HOURS} END AS negative,
           count(*) * 0.25 AS hours,
           count(*) FILTER (WHERE basis <> 'official') * 0.25 AS recomputed,
           min(delivery_day) AS first, max(delivery_day) AS last,
           count(DISTINCT delivery_day) AS "pricedDays"
    FROM hupx.prices_quarter_hourly WHERE {OF_AUCTION}
"""
_OF_COMPLETE_DAYS = f"""
    SELECT round(avg(spread), 2) AS spread, count(*) AS "completeDays" FROM ({_DAILY_SPREADS}) s
"""
_SPREADS = f"""
    SELECT auction, delivery_day, spread FROM hupx.spreads
    CROSS JOIN LATERAL (
        VALUES ('IDA1', ida1_minus_dam_eur_mwh), ('IDA2', ida2_minus_dam_eur_mwh),
               ('IDA3', ida3_minus_dam_eur_mwh)
    ) ida (auction, spread)
    WHERE {IN_RANGE} AND spread IS NOT NULL
"""


def _whole_sum(value: str) -> str:
    """NULL if any part is unknown. On a day that lacks prices, a period may have no row at all."""
    return f"CASE WHEN every(is_complete IS TRUE AND {value} IS NOT NULL) THEN sum({value}) END"


_QUERIES = {
    # A row without a day sums up its auction.
    "spreads": f"""
        SELECT auction, delivery_day AS day, round(avg(spread), 2) AS mean,
               round(avg(abs(spread)), 2) AS size, min(spread) AS low, max(spread) AS high,
               count(*) * 0.25 AS hours
        FROM ({_SPREADS}) s GROUP BY auction, ROLLUP (delivery_day) ORDER BY 1, 2
    """,
    "negative": f"""
        SELECT delivery_day AS day, {_NEGATIVE_HOURS} AS hours
        FROM hupx.prices_quarter_hourly WHERE {OF_AUCTION} GROUP BY 1 ORDER BY 1
    """,
    "blocks": f"""
        SELECT auction, side, count(DISTINCT delivery_day) AS days, sum(block_count) AS count,
               sum(executed_count) AS "executedCount", sum(offered_mwh) AS offered,
               sum(executed_mwh) AS executed, sum(paradoxically_rejected_mwh) AS rejected
        FROM hupx.blocks_daily WHERE {IN_RANGE} GROUP BY 1, 2 ORDER BY 1, 2
    """,
    "scenarios": f"""
        SELECT scenario, auction, count(DISTINCT delivery_day) AS days,
               {_whole_sum("taker_fill_mw * duration_hours")} AS "takerVolume",
               {_whole_sum("taker_cash_flow_eur")} AS "takerCash",
               {_whole_sum("net_fill_mw * duration_hours")} AS volume,
               {_whole_sum("cash_flow_eur")} AS cash,
               max(absorption_mw_per_eur) AS absorption
        FROM hupx.scenario_results
        LEFT JOIN (
            SELECT auction, delivery_day, is_complete FROM hupx.prices_daily WHERE {IN_RANGE}
        ) d USING (auction, delivery_day)
        WHERE {IN_RANGE} GROUP BY 1, 2 ORDER BY 1, 2
    """,
    # Where nothing is recomputed, a lack of official prices is the lack of prices, and told once.
    "missing": f"""
        WITH daily AS (SELECT delivery_day, basis, is_complete FROM hupx.prices_daily
                       WHERE {OF_AUCTION})
        SELECT delivery_day AS day, auction, replace(report, 'prices', 'official prices') AS report,
               status, detail
        FROM ({COVERAGE}) c LEFT JOIN daily USING (delivery_day)
        WHERE status NOT IN ('loaded', 'not_due') AND (status, report) <> ('empty', 'blocks')
          AND NOT (report = 'prices' AND auction = %(auction)s AND status IN ('missing', 'partial')
                   AND coalesce(basis, 'official') = 'official')
        UNION ALL
        SELECT delivery_day, %(auction)s, 'prices',
               CASE WHEN basis IS NULL THEN 'missing' ELSE 'partial' END,
               CASE WHEN basis IS NULL THEN 'No period has a price'
                    ELSE 'Some periods have no price' END
        FROM unnest(%(days)s::date[]) delivery_day LEFT JOIN daily USING (delivery_day)
        WHERE is_complete IS NOT TRUE AND (delivery_day <= %(today)s OR basis IS NOT NULL)
        ORDER BY day, auction, report
    """,
}
_SOURCES = f"SELECT DISTINCT source FROM hupx.prices WHERE {OF_AUCTION}"


def report_data(connection: Connection, days: Days, choice: StackChoice, now: datetime) -> Row:
    """The report's rows, and those of the range before. Raises UsageError for a too long range."""
    before, auction = range_before(days), choice.auction
    overview = overview_data(connection, *days, auction, Measure.PRICE, now)

    def rows(query: str, first: date, last: date, of_auction: str = auction.value) -> list[Row]:
        values = {"auction": of_auction, "days": overview["days"], "now": now, "today": day_of(now)}
        return select(connection, query, first=first, last=last, **values)

    def compared(of_days: Days) -> Row:
        (figures,) = rows(f"SELECT * FROM ({_FIGURES}) f, ({_OF_COMPLETE_DAYS}) c", *of_days)
        return {"figures": figures, "stack": stack_data(connection, *of_days, choice)}

    tables = {name: rows(query, *days) for name, query in _QUERIES.items()}
    # Other auctions' prices show only in the spreads to the DAM, and in the scenarios' cash.
    others = {row["auction"] for row in tables["spreads"] + tables["scenarios"]}
    others |= {Auction.DAM.value} if tables["spreads"] else set()
    shown = rows(_SOURCES, before[0], days[1])
    shown += (row for other in others for row in rows(_SOURCES, *days, other))
    sources = {row["source"] for row in shown}
    return {
        "writtenAt": now,
        "overview": {**overview, "auction": auction.value, "measure": Measure.PRICE.value},
        "before": compared(before),
        "after": compared(days),
        "credits": [credit for source, credit in _CREDITS.items() if source in sources],
        **tables,
    }


def parse_month(text: str) -> date:
    """The first day of a month such as 2026-04. Raises InvalidDataError."""
    try:
        return parse_day(f"{text}-01")
    except InvalidDataError:
        raise InvalidDataError(f"{quoted(text)} is not a month. Write it as 2026-04.") from None


def month_of(day: date) -> Days:
    first = day.replace(day=1)
    return first, (first + 31 * DAY).replace(day=1) - DAY


def range_before(days: Days) -> Days:
    """As many calendar months before whole ones, such as a year; otherwise as many days."""
    first, last = days
    if first.day == (last + DAY).day == 1:
        start, end = (12 * day.year + day.month - 1 for day in (first, last + DAY))
        year, month = divmod(start - (end - start), 12)
        return date(year, month + 1, 1), first - DAY
    return first - (last - first) - DAY, first - DAY
