"""Holds a file's prices against what is stored, and says which of its days are doubtful."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from statistics import fmean
from typing import NamedTuple

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.prices import PriceSource
from pipeline.prices.fold import MEAN_TOLERANCE_CENTS, NOT_YET_HELD, Effect
from pipeline.prices.readings import AuctionDay, DaySlot, Quote, Reading

Ranges = Mapping[AuctionDay, Mapping[DaySlot, tuple[float, float]]]
"""The lowest and the highest price in cents that each period can have."""

_ROUNDING_CENTS = 0.5000001  # As in `hupx.reconciliation`.
_TINY_CENTS = 200
_FEWEST_TO_FIT = 4
_SHARE_TO_FIT = 0.9


class Summary(NamedTuple):
    """What an import did to one auction's prices, and what the stored curves say of them."""

    auction: Auction
    days: tuple[date, date]
    mean_eur_mwh: float
    """Weighted by time."""
    new: int
    replaced: int
    compared: int
    """How many of the prices are for periods with their own auction's curves."""
    outside: int
    warnings: list[str]


def summary_of(applied: Sequence[tuple[Reading, Effect]], curves: Ranges) -> Summary:
    """For readings of one auction, which have quotes, the oldest first."""
    readings = [reading for reading, _ in applied]
    first, quotes = readings[0], [pair for one in readings for pair in one.quotes.items()]
    compared, outside, fits = _weigh(readings, curves)
    warnings = []
    # An exchange's or a portal's file is stored whatever the curves say.
    if 2 * outside > compared and first.source is not PriceSource.TABLE:
        warnings.append(f"the curves contradict most {first.auction} prices.")
    if fits:
        warnings.append(
            f"the prices fit the curves of {fits}. If they are its prices, withdraw the file, "
            f"and import it with --auction {fits}."
        )
    cents = fmean([quote.cents for _, quote in quotes], [slot.minutes for slot, _ in quotes])
    return Summary(
        first.auction,
        (first.day, readings[-1].day),
        cents / 100,
        new=sum(effect.new for _, effect in applied),
        replaced=sum(effect.replaced for _, effect in applied),
        compared=compared,
        outside=outside,
        warnings=warnings,
    )


def doubt(reading: Reading, imported_at: datetime, official: Ranges, curves: Ranges) -> str | None:
    """Why an import leaves that day out unless it is forced, if it does."""
    auction, quotes = reading.auction, reading.quotes
    if not quotes:
        return None
    if imported_at < auction.gate_closure(reading.day):
        return NOT_YET_HELD
    begins = instant(reading.day, time(auction.first_hour))
    half_a_day = (instant(reading.day + DAY) - begins) / timedelta(minutes=1) / 2
    is_tiny = all(abs(quote.cents) <= _TINY_CENTS for quote in quotes.values())
    if is_tiny and sum(slot.minutes for slot in quotes) > half_a_day:
        return (
            f"every price is within {_TINY_CENTS // 100} EUR/MWh of zero, "
            "like placeholders or prices per kWh"
        )
    if reading.source is not PriceSource.TABLE:
        return None
    for ranges, what in (
        (official, "differ from the stored official ones"),
        (curves, "lie outside the curves' plausible range"),
    ):
        if sum(_minutes_outside(quotes, (auction, reading.day), ranges).values()) > half_a_day:
            *_, fits = _weigh([reading], curves)
            hint = f"; they fit the curves of {fits}, so try --auction {fits}" if fits else ""
            return f"for most of the day, its prices {what}{hint}"
    return None


def _weigh(readings: Iterable[Reading], curves: Ranges) -> tuple[int, int, Auction | None]:
    """How many prices of one auction have curves, and how many lie outside their range.

    Last comes another auction, if its curves bear out the prices that their own do not.
    """
    compared = outside = 0
    tried: Counter[Auction] = Counter()
    fitting: Counter[Auction] = Counter()
    for reading in readings if curves else ():
        own = _minutes_outside(reading.quotes, (reading.auction, reading.day), curves)
        compared += len(own)
        outside += sum(map(bool, own.values()))
        unproven = {slot: quote for slot, quote in reading.quotes.items() if own.get(slot) != 0}
        for other in (one for one in Auction if one is not reading.auction):
            minutes = list(_minutes_outside(unproven, (other, reading.day), curves).values())
            tried[other] += len(minutes)
            fitting[other] += minutes.count(0)
    likely = (
        other
        for other, count in fitting.most_common()
        if count >= max(_FEWEST_TO_FIT, _SHARE_TO_FIT * tried[other])
    )
    return compared, outside, next(likely, None)


def _minutes_outside(
    quotes: Mapping[DaySlot, Quote], day: AuctionDay, ranges: Ranges
) -> dict[DaySlot, int]:
    """For each price whose period has a range. An hour agrees with quarter-hours of that mean."""
    stored, found = ranges.get(day, {}), {}
    for slot, quote in quotes.items() if stored else ():
        if not (others := slot.overlapping(stored)):
            continue
        found[slot] = sum(
            min(slot.minutes, other.minutes)
            for other in others
            if not _is_within(quote.cents, *stored[other], _ROUNDING_CENTS)
        )
        own = others[0].overlapping(quotes)
        if len(own) * len(others) == 4:
            low, high = (fmean(stored[other][end] for other in others) for end in (0, 1))
            if _is_within(fmean(quotes[one].cents for one in own), low, high, MEAN_TOLERANCE_CENTS):
                found[slot] = 0
    return found


def _is_within(cents: float, low: float, high: float, tolerance: float) -> bool:
    return low - tolerance <= cents <= high + tolerance
