"""Holds a file's prices against the plausible ranges of the curves that are stored."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from pipeline.market.auctions import Auction
from pipeline.market.price_rules import Reading
from pipeline.market.prices import Slot

Ranges = Mapping[datetime, tuple[float, float]]
"""One auction's plausible range in EUR/MWh, by the start of each quarter-hour."""

_ROUNDING_CENTS = 0.5000001  # As in `hupx.reconciliation`.
_FEWEST_TO_FIT = 4
_SHARE_TO_FIT = 0.9


class Evidence(NamedTuple):
    compared: int
    """How many of the prices are for periods with their own auction's curves."""
    outside: int
    fits: Auction | None
    """Another auction, whose curves bear out the prices that their own do not."""


def weigh(readings: Iterable[Reading], ranges: Mapping[Auction, Ranges]) -> Evidence:
    """For the readings of one auction."""
    compared = outside = 0
    tried: Counter[Auction] = Counter()
    fitting: Counter[Auction] = Counter()
    for reading in readings if ranges else ():
        own = ranges.get(reading.auction, {})
        for slot, quote in reading.quotes.items():
            is_inside = _is_inside(slot, quote.cents, own)
            compared += is_inside is not None
            outside += is_inside is False
            for other in () if is_inside else ranges.keys() - {reading.auction}:
                if (fits := _is_inside(slot, quote.cents, ranges[other])) is not None:
                    tried[other] += 1
                    fitting[other] += fits
    likely = (
        other
        for other, count in fitting.most_common()
        if count >= max(_FEWEST_TO_FIT, _SHARE_TO_FIT * tried[other])
    )
    return Evidence(compared, outside, next(likely, None))


def _is_inside(slot: Slot, cents: int, ranges: Ranges) -> bool | None:
    """None without curves. An hour's price is held against the mean of its quarter-hours."""
    starts = [quarter.delivery_start for quarter in slot.quarter_hours()]
    if not all(start in ranges for start in starts):
        return None
    low, high = (100 * sum(ranges[start][end] for start in starts) / len(starts) for end in (0, 1))
    return low - _ROUNDING_CENTS <= cents <= high + _ROUNDING_CENTS
