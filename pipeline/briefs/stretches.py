"""Finds the stretches of a day whose prices are unusual, and what changed in their curves."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import groupby
from statistics import fmean
from typing import Any, NamedTuple

from sqlalchemy import Connection

from pipeline.market.auctions import DAY, Auction
from pipeline.market.clearing import to_cents
from pipeline.market.curves import BAND_EDGES, Side
from pipeline.warehouse.queries import select

DAYS_BACK = 7
LARGE_BLOCK_MW = 50

_MOST_STRETCHES = 3
_BANDS_OF_A_SIDE = 2
_SMALLEST_CHANGE_MW = 1

_CLOCK = "(date_part('hour', local_start) * 4 + date_part('minute', local_start) / 15)::integer"
_PRICES = f"""
    SELECT delivery_day, delivery_start, delivery_end, {_CLOCK} AS clock,
           (duration_hours * 4)::integer AS quarters, price_eur_mwh::float8 AS price
    FROM hupx.prices WHERE auction = %(auction)s AND delivery_day BETWEEN %(first)s AND %(day)s
    ORDER BY delivery_start
"""
_BANDS = f"""
    SELECT delivery_day, delivery_start, {_CLOCK} AS clock,
           (duration_hours * 4)::integer AS quarters,
           low_eur_mwh, high_eur_mwh, supply_mw, demand_mw
    FROM hupx.curve_bands(%(auction)s, %(first)s, %(day)s, %(edges)s)
    WHERE supply_mw IS NOT NULL AND demand_mw IS NOT NULL
"""
_REJECTED = """
    SELECT b.*, p.largest_mw
    FROM hupx.blocks b
    JOIN (
        SELECT block_no, max(offered_mw) AS largest_mw FROM hupx.block_periods
        WHERE (auction, delivery_day) = (%(auction)s, %(day)s)
          AND delivery_start < %(end)s AND delivery_end > %(start)s
        GROUP BY block_no
    ) p USING (block_no)
    WHERE (b.auction, b.delivery_day) = (%(auction)s, %(day)s)
      AND NOT b.is_executed AND p.largest_mw >= %(least)s
    ORDER BY p.largest_mw DESC, block_no
"""

_Row = dict[str, Any]


class BandChange(NamedTuple):
    side: Side
    low_eur_mwh: float | None
    high_eur_mwh: float | None
    change_mw: float


@dataclass(frozen=True, slots=True)
class Stretch:
    """Periods whose prices all lie above, or all below, their clock times' range of a week."""

    delivery_start: datetime
    delivery_end: datetime
    mean_eur_mwh: float
    week_mean_eur_mwh: float
    beyond_eur_mwh: float
    """How far its furthest period lies outside the range: negative below it."""
    bands: Sequence[BandChange] = ()
    """The largest change comes first."""
    rejected_blocks: Sequence[tuple[float, _Row]] = ()
    """Each one's most MW in the stretch, and its row of `hupx.blocks`."""


def unusual_stretches(connection: Connection, auction: Auction, day: date) -> list[Stretch]:
    """The most unusual few, the furthest outside first."""
    span = {"auction": auction.value, "first": day - DAYS_BACK * DAY, "day": day}
    prices = select(connection, _PRICES, **span)
    today = [row for row in prices if row["delivery_day"] == day]
    week = _by_clock((row, row["price"]) for row in prices if row["delivery_day"] < day)
    found = sorted(_runs(today, week), key=lambda pair: -abs(pair[0].beyond_eur_mwh))
    bands = select(connection, _BANDS, **span, edges=list(BAND_EDGES)) if found else []
    stretches = []
    for stretch, clocks in found[:_MOST_STRETCHES]:
        times = {"start": stretch.delivery_start, "end": stretch.delivery_end}
        blocks = select(connection, _REJECTED, **span, **times, least=LARGE_BLOCK_MW)
        rejected = [(block.pop("largest_mw"), block) for block in blocks]
        changes = _band_changes(bands, stretch, clocks, day)
        stretches.append(replace(stretch, bands=changes, rejected_blocks=rejected))
    return stretches


def _clocks(row: _Row) -> range:
    """A period's quarter-hours of the clock, so that hours compare with quarter-hours."""
    return range(row["clock"], row["clock"] + row["quarters"])


def _by_clock(values: Iterable[tuple[_Row, float]]) -> dict[int, list[float]]:
    by_clock = defaultdict(list)
    for row, value in values:
        for clock in _clocks(row):
            by_clock[clock].append(value)
    return by_clock


def _runs(today: list[_Row], week: Mapping[int, list[float]]) -> Iterator[tuple[Stretch, set[int]]]:
    """Each with its quarter-hours of the clock. A period without a price ends a run."""
    marked, gaps = [], 0
    for before, row in zip([None, *today], today, strict=False):
        gaps += before is not None and before["delivery_end"] != row["delivery_start"]
        past = [price for clock in _clocks(row) for price in week.get(clock, ())]
        beyond = past and max(row["price"] - max(past), 0) + min(row["price"] - min(past), 0)
        marked.append((row, beyond or 0, gaps))
    for (sign, _), group in groupby(marked, lambda one: ((one[1] > 0) - (one[1] < 0), one[2])):
        rows, distances, _ = zip(*group, strict=True)
        if sign:
            clocks = [clock for row in rows for clock in _clocks(row) if clock in week]
            mean = fmean([row["price"] for row in rows], [row["quarters"] for row in rows])
            week_mean = fmean([fmean(week[clock]) for clock in clocks])
            times = rows[0]["delivery_start"], rows[-1]["delivery_end"]
            figures = mean, week_mean, max(distances, key=abs)
            mean, week_mean, beyond = (to_cents(figure) / 100 for figure in figures)
            yield Stretch(*times, mean, week_mean, beyond), set(clocks)


def _band_changes(
    bands: list[_Row], stretch: Stretch, clocks: set[int], day: date
) -> list[BandChange]:
    """Each band's MW less those of the same clock time in the week, as a mean over the stretch."""
    ours, theirs = defaultdict(list), defaultdict(list)
    for row in bands:
        ends = row["low_eur_mwh"], row["high_eur_mwh"]
        if row["delivery_day"] < day and not clocks.isdisjoint(_clocks(row)):
            theirs[ends].append(row)
        elif stretch.delivery_start <= row["delivery_start"] < stretch.delivery_end:
            ours[ends].append(row)
    changes: list[BandChange] = []
    for side in (Side.SUPPLY, Side.DEMAND):
        of_side, column = [], f"{side}_mw"
        for ends, rows in ours.items():
            week = _by_clock((row, row[column]) for row in theirs[ends])
            moves = [
                row[column] - fmean(week[c]) for row in rows for c in _clocks(row) if c in week
            ]
            if moves and abs(change := round(fmean(moves), 1)) >= _SMALLEST_CHANGE_MW:
                of_side.append(BandChange(side, *ends, change))
        changes += sorted(of_side, key=_size)[:_BANDS_OF_A_SIDE]
    return sorted(changes, key=_size)


def _size(band: BandChange) -> float:
    return -abs(band.change_mw)
