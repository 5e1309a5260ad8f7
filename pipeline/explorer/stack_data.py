"""What the Stack page shows: each day's MW in bands of prices, at one time of day."""

import math
import re
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from pipeline.errors import UsageError, quoted
from pipeline.explorer.range_data import OF_AUCTION, Row, days_of_range
from pipeline.market.auctions import DAY, Auction
from pipeline.market.curves import BAND_EDGES, Curve, Side, levelled, volumes_around
from pipeline.market.periods import QUARTER, periods_of_auction
from pipeline.warehouse.bulk import unpack_floats
from pipeline.warehouse.queries import select

_STACK_DAYS = 90
_MOST_EDGES = 11
_LARGEST_EDGE = 10_000
_MOST_MAP_ROWS = 60
_NARROWEST_MAP = 40
_MAP_STEPS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_ONE_PRICE_OR_TWO = re.compile(r"(?<![\d,.-])(-?\d+),(\d\d?|(?<=\b[1-9],)\d{3})(?![\d.]|,\S)")
_TIME = r"(\d\d?)(?::(00|15|30|45))?"

_MINUTE = "date_part('epoch', local_start::time) / 60"
# An hourly period counts for as long as it lies within the span.
_HOURS_IN_SPAN = (
    f"(least({_MINUTE} + duration_hours * 60, %(end)s) - greatest({_MINUTE}, %(start)s)) / 60"
)
_CURVES = f"""
    SELECT {_HOURS_IN_SPAN} AS hours,
           array_send({{side}}_prices) AS prices, array_send({{side}}_volumes) AS volumes
    FROM hupx.curve_arrays
    WHERE delivery_day = %(day)s AND auction = %(auction)s AND {_HOURS_IN_SPAN} > 0
"""
_PRICES = f"""
    SELECT delivery_day AS day, round(avg(price_eur_mwh), 2) AS price, count(*) * 0.25 AS hours,
           CASE WHEN every(basis = 'official') THEN 'official'
                WHEN every(basis <> 'official') THEN 'recomputed' ELSE 'mixed' END AS basis
    FROM hupx.prices_quarter_hourly
    WHERE {OF_AUCTION} AND {_HOURS_IN_SPAN} > 0 GROUP BY 1
"""
_WITH_CURVES = """
    SELECT DISTINCT delivery_day FROM hupx.curve_arrays WHERE auction = %(auction)s ORDER BY 1
"""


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
    # 99,5 and 1,500 could be one price or two, but not 0,50,100, whose commas all separate.
    if found := _ONE_PRICE_OR_TWO.search(text):
        whole, rest = found.groups()
        one = whole + "." * (len(rest) < 3) + rest
        raise UsageError(
            f"{quoted(found[0])} may be one price or two. Write {one} or {whole}, {rest}."
        )
    words = re.split(r"[,;]\s*|\s+", text.strip())
    if all(re.fullmatch(r"-?\d+(\.\d\d?)?", word) for word in words):
        edges = tuple(sorted({float(word) + 0.0 for word in words}))
        if re.search(r",\S", text) and list(edges) != list(map(float, words)):
            raise UsageError("Put a space behind each comma, and write decimals with a point.")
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
    map. Without days, it covers up to 90 that end with the auction's newest curves, or none at
    all if it has no curves.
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
    priced = select(connection, _PRICES, **chosen, first=days[0], last=days[-1])
    prices = {row.pop("day"): row for row in priced}
    curves = _CURVES.format(side=choice.side.value)
    rows = [
        {
            "day": day,
            "hours": _hours_delivered(choice, day),
            "curves": _mean_bands(select(connection, curves, **chosen, day=day), choice.side, cuts),
            "prices": prices.get(day),
        }
        for day in days
    ]
    return {**chosen, "days": rows}


def _mean_bands(periods: list[Row], side: Side, cuts: list[float]) -> Row | None:
    """The bands of `hupx.curve_bands`, over the hours with a valid curve. SQL is far slower."""
    prices, hours, sums = np.array(cuts), 0.0, np.zeros(len(cuts) + 1)
    for row in periods:
        curve = levelled(Curve(side, unpack_floats(row["prices"]), unpack_floats(row["volumes"])))
        if curve is not None:
            hours += row["hours"]
            at_cuts = volumes_around(curve, prices).max(axis=1)
            sums += row["hours"] * np.append(at_cuts, curve.volumes.max())
    if not hours:
        return None
    at_cuts, whole = sums[:-1] / hours, sums[-1] / hours
    if side is Side.SUPPLY:
        return {"hours": hours, "mw": np.diff([0, *at_cuts, whole]).tolist()}
    return {"hours": hours, "mw": (0.0 - np.diff([whole, *at_cuts, 0])).tolist()}


def _days(
    connection: Connection, auction: Auction, first: date | None, last: date | None
) -> list[date]:
    rows = select(connection, _WITH_CURVES, auction=auction.value)
    stored = [row["delivery_day"] for row in rows]
    if not (stored or first):
        return []
    last = last or max([*stored[-1:], first or date.min])
    earliest = last - (_STACK_DAYS - 1) * DAY
    first = first or next((day for day in stored if earliest <= day <= last), earliest)
    return days_of_range(first, last)


def _grid(edges: tuple[float, ...]) -> list[float]:
    """Round prices at even steps, from a little below the edges to a little above them.

    One edge gives no scale, so the usual ones do.
    """
    scale = edges if len(edges) > 1 else (*edges, *BAND_EDGES)
    width = max(max(scale) - min(scale), _NARROWEST_MAP)
    middle = (min(scale) + max(scale)) / 2
    low, high = middle - width * 2 / 3, middle + width * 5 / 6
    step = next(step for step in _MAP_STEPS if (high - low) / step <= _MOST_MAP_ROWS)
    return [float(n * step) for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _hours_delivered(choice: StackChoice, day: date) -> float:
    """How much of the span the auction delivers on that day."""
    span, quarters = choice.span, periods_of_auction(choice.auction, day, QUARTER)
    return sum(span.start <= q.clock_quarter * QUARTER < span.end for q in quarters) / 4
