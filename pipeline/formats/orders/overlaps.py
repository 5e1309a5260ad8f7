"""Refuses an order that is given twice for the same time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.orders.terms import Point
from pipeline.market.auctions import Auction
from pipeline.market.orders.timing import clock_quarters, day_and_period


def refuse_overlaps(groups: list[list[Point]], default_auction: Auction | None) -> None:
    """Two curves under one name and period could be meant to add up, or to replace each other."""
    by_name: dict[str, dict[date | None, list[Point]]] = defaultdict(lambda: defaultdict(list))
    for first, *others in groups:
        if others and (first.block or first.price is None):
            raise overlap_error(first, others[0])
        by_name[first.key.name][first.key.day].append(first)
    for by_day in by_name.values():
        for day, points in by_day.items():
            together = points + by_day.get(None, []) if day else points
            by_auction: dict[Auction | None, list[Point]] = defaultdict(list)
            for point in together:
                by_auction[point.key.auction or default_auction].append(point)
            for auction, named in by_auction.items():
                for one, other in _overlaps(named + by_auction.get(None, []) if auction else named):
                    raise overlap_error(one, other)


def _overlaps(points: list[Point]) -> Iterator[tuple[Point, Point]]:
    """Among those of one day. Times tell the halves of a repeated hour apart; a period has both."""
    by_clock: dict[int, Point] = {}
    timed = []
    for point in points:
        if not isinstance(point.key.when, range):
            timed.append((point.key.when, point))
            continue
        for quarter in point.key.when:
            if by_clock.setdefault(quarter, point) is not point:
                yield by_clock[quarter], point
    timed.sort(key=lambda pair: pair[0])
    for ((_, end), one), ((start, _), other) in pairwise(timed):
        if end > start:
            yield one, other
    for times, point in timed if by_clock else ():
        quarters = clock_quarters(day_and_period(*times)[1])
        yield from ((by_clock[quarter], point) for quarter in quarters if quarter in by_clock)


def overlap_error(one: Point, other: Point) -> InvalidDataError:
    remedy = "give one of them another name"
    if one.key.auction != other.key.auction:
        remedy += ", or name the auction of both"
    return other.error(
        f"the order {quoted(other.key.name)} in period {other.period} overlaps its period "
        f"{one.period} ({one.place}); {remedy}",
    )
