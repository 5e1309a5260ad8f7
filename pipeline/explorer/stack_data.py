"""What the Stack page shows: each day's MW in bands of prices, at one time of day."""

import math
import re
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from pipeline.errors import UsageError, quoted
from pipeline.explorer.range_data import OF_AUCTION, Row, days_of_range, latest_days
from pipeline.market.auctions import DAY, Auction
from pipeline.market.curves import BAND_EDGES, Side
from pipeline.market.periods import QUARTER, periods_of_auction
from pipeline.warehouse.queries import select

_STACK_DAYS = 90
_MOST_EDGES = 11
_LARGEST_EDGE = 10_000
_MOST_MAP_ROWS = 60
_MAP_STEPS = (0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_TIME = r"(\d\d?)(?::(00|15|30|45))?"

_MINUTE = "date_part('epoch', local_start::time) / 60"
# An hourly period counts for as long as it lies within the span.
_HOURS_IN_SPAN = (
    f"(least({_MINUTE} + duration_hours * 60, %(end)s) - greatest({_MINUTE}, %(start)s)) / 60"
)
_VOLUMES = f"""
    SELECT delivery_day AS day, max(hours) AS hours, array_agg(mw ORDER BY high_eur_mwh) AS mw
    FROM (
        SELECT delivery_day, high_eur_mwh, sum(hours) FILTER (WHERE mw IS NOT NULL) AS hours,
               sum(mw * hours) / sum(hours) FILTER (WHERE mw IS NOT NULL) AS mw
        FROM (
            SELECT delivery_day, high_eur_mwh, {{side}}_mw AS mw, {_HOURS_IN_SPAN} AS hours
            FROM hupx.curve_bands(%(auction)s, %(first)s, %(last)s, %(cuts)s::float8[])
            WHERE {_HOURS_IN_SPAN} > 0
        ) period
        GROUP BY 1, 2
    ) band
    WHERE hours > 0 GROUP BY 1 ORDER BY 1
"""
_PRICES = f"""
    SELECT delivery_day AS day, round(avg(price_eur_mwh), 2) AS price, count(*) * 0.25 AS hours,
           CASE WHEN every(basis = 'official') THEN 'official'
                WHEN every(basis <> 'official') THEN 'recomputed' ELSE 'mixed' END AS basis
    FROM hupx.prices_quarter_hourly
    WHERE {OF_AUCTION} AND {_HOURS_IN_SPAN} > 0 GROUP BY 1
"""
_WITH_CURVES = "SELECT delivery_day FROM hupx.curve_arrays WHERE auction = %(auction)s"


@dataclass(frozen=True, slots=True)
class ClockSpan:
    """A time of day, in minutes on Budapest's clock. It holds both of October's repeated hours."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> "ClockSpan":
        """From `18-20` or `18:15-18:30`. Raises UsageError."""
        if found := re.fullmatch(f"{_TIME}-{_TIME}", text):
            start, end = (int(found[at]) * 60 + int(found[at + 1] or 0) for at in (1, 3))
            if start < end <= 24 * 60:
                return cls(start, end)
        raise UsageError(
            f"{quoted(text)} is not a span within a day. Write it as 18-20 or 18:15-18:30."
        )


EVENING = ClockSpan(18 * 60, 20 * 60)


@dataclass(frozen=True, slots=True)
class StackChoice:
    """Which curves to look at, and where to cut them in EUR/MWh."""

    auction: Auction = Auction.DAM
    side: Side = Side.SUPPLY
    span: ClockSpan = EVENING
    edges: tuple[float, ...] = BAND_EDGES


def parse_edges(text: str) -> tuple[float, ...]:
    """The prices of `0, 50, 99.5`, ascending and each once. Raises UsageError."""
    # Among spaces or semicolons, 99,5 could be one price or two, and is refused.
    words = re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", text.strip()) else ",", text.strip())
    if all(re.fullmatch(r"-?\d+(\.\d\d?)?", word) for word in words):
        edges = tuple(sorted({float(word) + 0.0 for word in words}))
        if len(edges) <= _MOST_EDGES and max(map(abs, edges)) <= _LARGEST_EDGE:
            return edges
    raise UsageError(
        f"Give 1 to {_MOST_EDGES} prices within ±{_LARGEST_EDGE} as the edges, such as 0, 50, 99.5."
    )


def stack_data(
    connection: Connection, first: date | None, last: date | None, choice: StackChoice
) -> Row:
    """The days of the range, with MW for those that have curves. Raises UsageError for a bad range.

    A day's `mw` are the bands between the `cuts`: the chosen edges, and the finer `grid` of the
    map. Without days, it covers up to 90 that end with the newest data, or none at all
    if the auction has no curves.
    """
    grid = _grid(choice.edges)
    cuts = sorted({*grid, *choice.edges})
    chosen = {
        "auction": choice.auction.value,
        "side": choice.side.value,
        "start": choice.span.start,
        "end": choice.span.end,
        "edges": choice.edges,
        "grid": grid,
        "cuts": cuts,
    }
    days = _days(connection, choice.auction, first, last)
    if not days:
        return {**chosen, "days": []}
    parameters = {**chosen, "first": days[0], "last": days[-1]}
    volumes, prices = (
        {row.pop("day"): row for row in select(connection, query, **parameters)}
        for query in (_VOLUMES.format(side=choice.side.value), _PRICES)
    )
    rows = [
        {
            "day": day,
            "hours": _hours_delivered(choice, day),
            "curves": volumes.get(day),
            "prices": prices.get(day),
        }
        for day in days
    ]
    return {**chosen, "days": rows}


def _days(
    connection: Connection, auction: Auction, first: date | None, last: date | None
) -> list[date]:
    query = f"{_WITH_CURVES} AND delivery_day >= %(since)s ORDER BY 1 LIMIT 1"
    last = last or max([*latest_days(connection, 1), first or date.min])
    if not first:
        if not select(connection, query, auction=auction.value, since=date.min):
            return []
        earliest = last - (_STACK_DAYS - 1) * DAY
        stored = select(connection, query, auction=auction.value, since=earliest)
        first = min(stored[0]["delivery_day"], last) if stored else earliest
    return days_of_range(first, last)


def _grid(edges: tuple[float, ...]) -> list[float]:
    """Round prices at even steps, from a little below the edges to a little above them."""
    width = max(edges[-1] - edges[0], 12)
    low, high = edges[0] - width / 6, edges[-1] + width / 3
    step = next(step for step in _MAP_STEPS if (high - low) / step <= _MOST_MAP_ROWS)
    return [float(n * step) for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _hours_delivered(choice: StackChoice, day: date) -> float:
    """How much of the span the auction delivers on that day."""
    span, quarters = choice.span, periods_of_auction(choice.auction, day, QUARTER)
    return sum(span.start <= q.clock_quarter * QUARTER < span.end for q in quarters) / 4
