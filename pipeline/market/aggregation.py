"""Sums the orders of one period into curves, clears them, and shares out the volume."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.clearing import Balance, Clearing, Status
from pipeline.market.curves import (
    SIGNS,
    Curve,
    Curves,
    Offer,
    PeriodCurves,
    Side,
    levelled,
    total,
    within,
)
from pipeline.market.orders import Order, clock_quarters, orders_by_period
from pipeline.market.periods import QUARTER

Part = Order | Curve | Iterable[Order | Curve]
Bid = tuple[str, Curve]
"""One side of an order, with the order's name."""


def aggregate(*parts: Part) -> Curves:
    """Sum orders and curves of one period into a demand curve and a supply curve.

    Each has cumulative MW by price in EUR/MWh. Raises ValueError for a block, or for orders of
    different periods.

    >>> demand, supply = aggregate(Order("wind", 0, -12), Order("gas", 60, -20))
    >>> supply.volume_at(70)
    32.0
    """
    curves, orders = _curves_and_orders(parts)
    return summed([*curves, *(curve for order in orders for curve in order.curves)])


def clear(*parts: Part) -> Clearing:
    """Clear orders, curves, or orders added to curves.

    With the curves of a published period, only the orders for that period take part. Where both
    sides are given as curves, their lowest and highest price stay the market's limits. Prices are
    in EUR/MWh and volumes in MW. Raises ValueError for a block, or for orders of different periods.

    >>> result = clear(Order("mill", [40, 80], [30, 10]), Order("gas", 60, -25))
    >>> result.price_eur_mwh, result.fills
    (60.0, {'mill': 20.0, 'gas': -20.0})
    """
    curves, orders = _curves_and_orders(parts)
    valid = [one for curve in curves if (one := levelled(curve))]
    if len(valid) < sum(1 for curve in curves if len(curve)):
        return Clearing(Status.INVALID_CURVE)
    if len({curve.side for curve in valid}) == len(Side):
        bids = within_limits(valid, orders)
    elif len(valid) < len(curves):
        return Clearing(Status.INVALID_CURVE)
    else:
        bids = [(order.name, curve) for order in orders for curve in order.curves]

    balance = Balance.of(summed([*valid, *(curve for _, curve in bids)]))
    if balance is None:
        return Clearing(Status.INVALID_CURVE)
    return replace(balance.clearing(), fills=fills_by_name(orders, _fills(balance, bids)))


def fills_by_name(orders: Iterable[Order], shares: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The sum of each order's signed MW, without a float's residue."""
    fills = dict.fromkeys((order.name for order in orders), 0.0)
    for name, share in shares:
        fills[name] += share
    return {name: round(fill, 9) + 0.0 for name, fill in fills.items()}


def with_orders(published: Curves, orders: Sequence[Order]) -> Curves | None:
    """The curves with the orders in them, within their own limits; None if one is invalid."""
    demand, supply = levelled(published.demand), levelled(published.supply)
    if demand is None or supply is None:
        return None
    bids = within_limits([demand, supply], orders)
    return summed([demand, supply, *(curve for _, curve in bids)])


def within_limits(market: Sequence[Curve], orders: Sequence[Order]) -> list[Bid]:
    lowest = min(curve.prices[0] for curve in market)
    highest = max(curve.prices[-1] for curve in market)
    return [(o.name, within(curve, lowest, highest)) for o in orders for curve in o.curves]


def _curves_and_orders(parts: Sequence[Part]) -> tuple[list[Curve], list[Order]]:
    items = [
        item for part in parts for item in ([part] if isinstance(part, Order | Curve) else part)
    ]
    curves = [item for item in items if isinstance(item, Curve)]
    orders = [item for item in items if isinstance(item, Order)]
    if len(curves) + len(orders) < len(items):
        raise TypeError("expected orders and curves of one period; pick it as in curves['13Q2']")
    if published := next((part for part in parts if isinstance(part, PeriodCurves)), None):
        (orders,) = orders_by_period(orders, published.auction, [published.period])
        product = next((order for order in orders if order.product_minutes), None)
        if product and published.period.minutes == QUARTER:
            raise InvalidDataError(
                f"{quoted(product.name)} is a {product.product_minutes}-minute product, which is "
                "decided for all its quarter-hours; use clear_day"
            )
    else:
        _require_one_period(orders)
    if block := next((order for order in orders if order.block), None):
        raise InvalidDataError(
            f"{quoted(block.name)} is a block, which is decided for a whole day; use clear_day"
        )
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


def summed(curves: Sequence[Curve]) -> Curves:
    return Curves(*(total(side, [c for c in curves if c.side is side]) for side in Side))


def _fills(balance: Balance, bids: Sequence[Bid]) -> Iterator[tuple[str, float]]:
    """Volume that is firm at the price comes first; a step there, or a shortfall, is pro rata."""
    crossing = balance.cross()
    if not bids or crossing.status is Status.NO_TRADE:
        return
    price = crossing.midpoint
    for curve in balance.curves:
        whole = Offer.of(curve, price)
        for name, bid in bids:
            if bid.side is curve.side:
                yield name, SIGNS[bid.side] * Offer.of(bid, price).share(whole, crossing.volume)
