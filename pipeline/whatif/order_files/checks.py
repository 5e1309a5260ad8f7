"""Checks a file's orders as a whole: their blocks, their overlaps, and what may not be meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import compress, pairwise

import numpy as np

from pipeline import limits
from pipeline.errors import InvalidDataError, counted, listed, quoted
from pipeline.market.auctions import INTRADAY, Auction, Days
from pipeline.market.clearing import LOT_MW
from pipeline.market.orders import WHOLE_DAY, Order, clock_quarters, day_and_period
from pipeline.whatif.order_files.terms import Point

# In EUR/MWh. The limits have moved over the years, so clearing takes them from the curves.
_DAY_AHEAD_LIMITS = (-500, 4000)
_WIDER_DAY_AHEAD_LIMITS, _WIDER_FROM = (-600, 4000), date(2026, 5, 29)
_INTRADAY_LIMITS = (-9999, 9999)
_LARGEST_BLOCK_MW = 400
_CENT = 0.01
_ROUNDING_ERROR = 1e-6
_OPEN_ENDS = (
    "sells at its lowest price, and so at any price below",
    "buys at its highest price, and so at any price above",
)


def check_blocks(points: Sequence[Point], default_auction: Auction | None) -> None:
    """Raises InvalidDataError with the place. Each day and auction has blocks of its own."""
    names = {point.key.name for point in points if point.block}
    by_day: dict[date | None, list[Point]] = defaultdict(list)
    for point in points:
        if point.key.name in names:
            by_day[point.key.day].append(point)
    undated = by_day.get(None, [])
    if len(undated) * len(by_day) > limits.CELLS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.CELLS:,} points, counting the blocks "
            "without a day once for each day that the other blocks name"
        )
    for day, dated in by_day.items():
        together = undated + dated if day else dated
        for auction in dict.fromkeys(point.key.auction or default_auction for point in together):
            ours = (p for p in together if (p.key.auction or default_auction) in (None, auction))
            _check_parents(_blocks(ours), names)


def _blocks(points: Iterable[Point]) -> dict[str, Point]:
    """The first point of each block in one day and auction."""
    firsts: dict[str, Point] = {}
    traded: dict[str, Point] = {}  # The first point with a volume shows the side.
    for point in points:
        name = point.key.name
        other, rule = firsts.setdefault(name, point), None
        if bool(point.block) != bool(other.block):
            rule = "the type block in all its rows"
        elif not point.block:
            continue
        elif point.price != other.price:
            rule = "one limit price"
        elif point.block != other.block:
            rule = "the same parent and groups in all its rows"
        elif point.volume and point.volume * traded.setdefault(name, point).volume < 0:
            other, rule = traded[name], "one side; tie a purchase to a sale with a loop_group"
        if rule:
            raise point.error(
                f"the block {quoted(name)} differs from {other.place}, and must have {rule}"
            )
    return {name: first for name, first in firsts.items() if first.block}


def _check_parents(blocks: dict[str, Point], all_names: set[str]) -> None:
    checked: set[str] = set()
    for point in blocks.values():
        chain = {point.key.name: None}
        while point.block and (parent := point.block.parent) and parent not in checked:
            if parent not in blocks:
                where = "on every day and in every auction of its child"
                raise point.error(
                    f"the parent {quoted(parent)} of {quoted(point.key.name)} is not a block "
                    + (where if parent in all_names else "in this file")
                )
            if parent in chain:
                cycle = list(chain)[list(chain).index(parent) :]
                raise point.error(f"the parents form a cycle: {listed([*map(quoted, cycle)])}")
            chain[parent] = None
            point = blocks[parent]
        checked.update(chain)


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


def order_warnings(orders: Sequence[Order]) -> Iterator[str]:
    """Each kind of warning once, with a count. A profile is no bid, and gets none."""
    if not (orders := [order for order in orders if not order.is_profile]):
        return
    yield from _open_ends([(o, _open_at(o, _limits(o.auction, o.delivery_day))) for o in orders])

    prices = [order.prices for order in orders]
    volumes = [order.volumes for order in orders]
    for arrays, step, noun, grid in (
        (prices, _CENT, "price", "the cent"),
        (volumes, LOT_MW, "volume", f"the {LOT_MW} MW lot"),
    ):
        values = np.concatenate(arrays)
        off = values[np.abs(values / step - np.round(values / step)) > _ROUNDING_ERROR]
        if len(off):
            count = f"1 {noun} is" if len(off) == 1 else f"{len(off):,} {noun}s are"
            yield f"{count} off {grid}, such as {off[0]:.12g}, which the exchange would not take"


def auction_warnings(
    orders: Sequence[Order], auction: Auction = Auction.DAM, days: Days | None = None
) -> Iterator[str]:
    """What `order_warnings` cannot tell without knowing where the orders are bid.

    `auction` and `days` are for the orders that name none.
    """
    first, last = days or (None, None)
    open_ends, beyond, large = [], defaultdict(list), []
    for order in orders:
        where, day = order.auction or auction, order.delivery_day
        if order.is_profile:
            continue
        # The limits have only ever widened.
        narrowest, widest = _limits(where, day or first), _limits(where, day or last)
        as_read = _limits(order.auction, day)
        open_ends.append((order, _open_at(order, widest) - _open_at(order, as_read)))
        if order.prices[0] < narrowest[0] or order.prices[-1] > narrowest[1]:
            beyond[narrowest].append(order)
        if order.block and abs(order.volumes[0]) > _LARGEST_BLOCK_MW:
            large.append(order)
    yield from _open_ends(open_ends)
    for (lowest, highest), found in beyond.items():
        yield (
            f"an order has a price beyond the limits of {lowest:,} and {highest:,} EUR/MWh "
            f"({_names(found)}), which the exchange would not take"
        )
    if large:
        yield (
            f"a block has more than {_LARGEST_BLOCK_MW} MW in a period ({_names(large)}), which "
            "the exchange may not take"
        )


def _open_at(order: Order, limits: tuple[int, int]) -> set[str]:
    """The ends at which a curve still trades, although the market's prices go further."""
    if len(order.prices) == 1:
        return set()
    sells = order.volumes[0] < 0 and order.prices[0] > limits[0]
    buys = order.volumes[-1] > 0 and order.prices[-1] < limits[1]
    return set(compress(_OPEN_ENDS, (sells, buys)))


def _open_ends(ends: Sequence[tuple[Order, set[str]]]) -> Iterator[str]:
    for what in _OPEN_ENDS:
        if found := [order for order, open_at in ends if what in open_at]:
            which = f"{_names(found)}; {counted(len(found), 'period')}"
            yield f"an order still {what} ({which}); add a point with 0 MW to stop it"


def _names(orders: Iterable[Order]) -> str:
    return listed([quoted(name) for name in dict.fromkeys(order.name for order in orders)])


def undelivered_warning(orders: Sequence[Order], auction: Auction) -> str | None:
    """For orders that name times before the auction's first period. `*` names none."""
    early = [
        order
        for order in orders
        if order.auction in (None, auction)
        and (quarters := clock_quarters(order.period)) != WHOLE_DAY
        and quarters.start < 4 * auction.first_hour
    ]
    if not early:
        return None
    return (
        f"{auction} delivers from {auction.first_hour}:00, so the earlier periods of "
        f"{_names(early)} are left out"
    )


def _limits(auction: Auction | None, day: date | None) -> tuple[int, int]:
    """The lowest and highest price. Where the auction or day is not known, the narrowest."""
    if auction in INTRADAY:
        return _INTRADAY_LIMITS
    return _WIDER_DAY_AHEAD_LIMITS if day and day >= _WIDER_FROM else _DAY_AHEAD_LIMITS
