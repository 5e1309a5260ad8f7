"""Orders: when they apply, how they add up to curves, and what each one gets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.auctions import Auction
from pipeline.market.clearing import Balance, Clearing, Status
from pipeline.market.curves import (
    EQUAL_MW,
    Curve,
    Curves,
    Floats,
    PeriodCurves,
    Side,
    levelled,
    sorted_points,
    total,
    volumes_around,
    within,
)
from pipeline.market.labels import parse_label
from pipeline.market.periods import QUARTER, Period

WHOLE_DAY = range(96)


@lru_cache(maxsize=1024)
def clock_quarters(period: str) -> range:
    """The quarter-hours of the clock that an order's period covers, from 0 at midnight."""
    if period.strip() == "*":
        return WHOLE_DAY
    label = parse_label(period)
    if label and not label.is_bare and not label.suffix:
        length = label.minutes // QUARTER
        if 1 <= label.number <= len(WHOLE_DAY) // length:
            return range((label.number - 1) * length, label.number * length)
    raise InvalidDataError(
        f"{quoted(period)} is not a period of an order; periods go by the clock: "
        "Hour 1 to Hour 24, H1 to H24, QH1 to QH96, 00Q1 to 23Q4, or * for all"
    )


class RisingVolumeError(InvalidDataError):
    """An order would buy more, or sell less, at a higher price."""

    def __init__(self, message: str, point: tuple[float, float]) -> None:
        super().__init__(message)
        self.point = point


@dataclass(frozen=True, eq=False, init=False)
class Order:
    """MW by price in EUR/MWh: positive volumes buy and negative ones sell.

    The volume is linear between the prices and constant beyond them. A single point is a limit
    order: a purchase up to that price, or a sale from it.
    """

    name: str
    prices: Floats
    volumes: Floats
    period: str
    auction: Auction | None
    delivery_day: date | None

    def __init__(
        self,
        name: str,
        prices: ArrayLike,
        volumes: ArrayLike,
        *,
        period: str = "*",
        auction: str | None = None,
        delivery_day: date | None = None,
    ) -> None:
        p, v = sorted_points(np.atleast_1d(prices), np.atleast_1d(volumes), falling=True)
        if not len(p):
            raise InvalidDataError(f"the order {quoted(name)} has no points")
        rises = v[1:] > v[:-1]
        if rises.any():
            at = int(rises.argmax())
            raise RisingVolumeError(
                f"the volume of order {quoted(name)} in period {period} rises with the price, "
                f"from {v[at]:g} MW at {p[at]:g} to {v[at + 1]:g} MW at {p[at + 1]:g} EUR/MWh; "
                "purchases are positive and sales negative, so it may only fall",
                (p[at + 1], v[at + 1]),
            )
        clock_quarters(period)
        vars(self).update(
            name=name,
            prices=p,
            volumes=v,
            period=period,
            auction=Auction.named(auction) if auction else None,
            delivery_day=delivery_day,
        )

    @cached_property
    def _curves(self) -> tuple[Curve, ...]:
        """What the order buys and what it sells, as far as it does either."""
        p, v = self.prices, self.volumes
        if len(p) == 1:
            p, v = p.repeat(2), np.array([max(v[0], 0), min(v[0], 0)])
        if v[-1] >= 0:
            return (Curve(Side.DEMAND, p, v),) if v[0] > 0 else ()
        if v[0] <= 0:
            return (Curve(Side.SUPPLY, p, np.abs(v)),)
        if v.all():
            at = int((v < 0).argmax())
            turn = p[at - 1] + (p[at] - p[at - 1]) * v[at - 1] / (v[at - 1] - v[at])
            p, v = np.append(p, min(turn, p[at])), np.append(v, 0.0)
        return Curve(Side.DEMAND, p, v.clip(min=0)), Curve(Side.SUPPLY, p, np.abs(v.clip(max=0)))


class PeriodMismatchError(InvalidDataError):
    """Quarter-hourly orders were meant for an hourly auction."""


def orders_in(orders: Iterable[Order], auction: Auction, period: Period) -> list[Order]:
    """The orders that take part in one period of an auction."""
    start, length = period.clock_quarter, period.minutes // QUARTER
    found = []
    for order in orders:
        quarters = clock_quarters(order.period)
        if (
            quarters.start < start + length
            and start < quarters.stop
            and order.auction in (None, auction)
            and order.delivery_day in (None, period.delivery_day)
        ):
            if len(quarters) < length:
                raise PeriodMismatchError(
                    f"the order {quoted(order.name)} is quarter-hourly ({order.period}), but "
                    f"the {auction} of {period.delivery_day} was hourly; write it by the hour"
                )
            found.append(order)
    return found


Part = Order | Curve | Iterable[Order | Curve]


def aggregate(*parts: Part) -> Curves:
    """Sum orders and curves of one period into a demand curve and a supply curve."""
    curves, orders = _sort_out(parts)
    return _sum([*curves, *(curve for order in orders for curve in order._curves)])


def clear(*parts: Part) -> Clearing:
    """Clear orders, curves, or orders added to curves.

    With the curves of a published period, only the orders for that period take part. Where both
    sides are given as curves, their lowest and highest price stay the market's limits.
    """
    curves, orders = _sort_out(parts)
    level = [valid for curve in curves if (valid := levelled(curve))]
    if len(level) < sum(1 for curve in curves if len(curve)):
        return Clearing(Status.INVALID_CURVE)
    bids = [(order.name, curve) for order in orders for curve in order._curves]
    if len({curve.side for curve in level}) == len(Side):
        lowest = min(curve.prices[0] for curve in level)
        highest = max(curve.prices[-1] for curve in level)
        bids = [(name, within(curve, lowest, highest)) for name, curve in bids]
    elif len(level) < len(curves):
        return Clearing(Status.INVALID_CURVE)

    balance = Balance.of(_sum([*level, *(curve for _, curve in bids)]))
    if balance is None:
        return Clearing(Status.INVALID_CURVE)
    fills = dict.fromkeys((order.name for order in orders), 0.0)
    for name, fill in _fills(balance, bids):
        fills[name] += fill
    without_residue = {name: round(fill, 9) + 0.0 for name, fill in fills.items()}
    return replace(balance.clearing(), fills=without_residue)


def _sort_out(parts: Sequence[Part]) -> tuple[list[Curve], list[Order]]:
    items = [
        item for part in parts for item in ([part] if isinstance(part, Order | Curve) else part)
    ]
    curves = [item for item in items if isinstance(item, Curve)]
    orders = [item for item in items if isinstance(item, Order)]
    if len(curves) + len(orders) < len(items):
        raise TypeError("expected orders and curves of one period; pick it as in curves['13Q2']")
    for part in parts:
        if isinstance(part, PeriodCurves):
            return curves, orders_in(orders, part.auction, part.period)
    _require_one_period(orders)
    return curves, orders


def _require_one_period(orders: Sequence[Order]) -> None:
    spans = {order.period: clock_quarters(order.period) for order in orders}
    if spans and max(q.start for q in spans.values()) >= min(q.stop for q in spans.values()):
        raise InvalidDataError(f"the orders are for different periods ({listed(list(spans))})")
    for noun, values in (
        ("auctions", {str(order.auction) for order in orders if order.auction}),
        ("days", {str(order.delivery_day) for order in orders if order.delivery_day}),
    ):
        if len(values) > 1:
            raise InvalidDataError(
                f"the orders are for different {noun} ({listed(sorted(values))}); "
                "clear them against the curves of one day and auction"
            )


def _sum(curves: Sequence[Curve]) -> Curves:
    return Curves(*(total(side, [c for c in curves if c.side is side]) for side in Side))


def _fills(balance: Balance, bids: Sequence[tuple[str, Curve]]) -> Iterator[tuple[str, float]]:
    """Volume that is firm at the price comes first; a step there, or a shortfall, is pro rata."""
    crossing = balance.cross()
    if not bids or crossing.status is Status.NO_TRADE:
        return
    price = np.array([crossing.midpoint])

    def firm_and_step(curve: Curve) -> tuple[float, float]:
        before, after = volumes_around(curve, price)[0].tolist()
        return min(before, after), abs(after - before)

    for whole, sign in zip(balance.curves, (1, -1), strict=True):
        all_firm, all_step = firm_and_step(whole)
        spare = crossing.volume - all_firm
        firm_share = max(crossing.volume, 0) / all_firm if spare < -EQUAL_MW and all_firm > 0 else 1
        step_share = min(spare / all_step, 1) if spare > EQUAL_MW and all_step else 0
        for name, curve in bids:
            if curve.side is whole.side:
                firm, step = firm_and_step(curve)
                yield name, sign * (firm * firm_share + step * step_share)
