"""What both forms of a curve report must hold: one market, one day, and steps that are periods."""

import re
from collections.abc import Sequence
from datetime import date

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, Curve, PeriodCurves
from pipeline.market.labels import Label, no_such_period, resolve_labels

Step = tuple[Label, Curve, Curve]
"""A label, with its demand and its supply."""

# The DAM's specification has both spellings.
MARKET_NAMES = ("marketname", "markename", "marketareaname")

_MARKET = re.compile(r"HU(?:[-_ ]?(DAM|IDA[123]))?", re.IGNORECASE)


def the_only(texts: Sequence[str], what: str) -> str:
    distinct = list(dict.fromkeys(texts))
    if len(distinct) != 1:
        found = listed([quoted(text) for text in distinct]) or "none"
        raise InvalidDataError(f"the file must name one {what}, but names {found}")
    return distinct[0]


def auction_of(market: str, expected: Sequence[Auction]) -> Auction:
    found = _MARKET.fullmatch(market)
    auction = Auction.named(found[1] or "DAM") if found else None
    if auction is None or auction not in expected:
        wanted = " or ".join("HU" if a is Auction.DAM else f"HU-{a}" for a in expected)
        raise InvalidDataError(f"the market is {quoted(market)}, but should be {wanted}")
    return auction


def has_points(steps: Sequence[Step]) -> bool:
    return any(len(demand) or len(supply) for _, demand, supply in steps)


def as_curves(steps: Sequence[Step], auction: Auction, day: date) -> AuctionCurves:
    labels = [label for label, _, _ in steps] if has_points(steps) else []
    periods = []
    for period, (label, demand, supply) in zip(
        resolve_labels(labels, auction, day), steps, strict=False
    ):
        is_empty = not (len(demand) or len(supply))
        if period and not is_empty:
            periods.append(PeriodCurves(demand, supply, auction, period))
        elif not period and (label.is_repeat or not is_empty):
            raise no_such_period(label, auction, day)
    periods.sort(key=lambda curves: curves.period.number)
    return AuctionCurves(auction, day, tuple(periods))
