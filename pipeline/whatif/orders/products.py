"""Clears hourly and half-hourly products: one volume for all quarter-hours, at their mean price.

The quarter-hours are joined into one market, whose price for any volume is the mean of their
crossings. The products cross that market, and their volume then goes into each quarter-hour.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from pipeline.market.aggregation import (
    Bid,
    fills_by_name,
    summed,
    within_limits,
)
from pipeline.market.clearing import Balance, Clearing, Status, to_cents
from pipeline.market.curves import (
    EQUAL_MW,
    SIGNS,
    Curve,
    Curves,
    Offer,
    Side,
    listed_prices,
    total,
    volumes_around,
    within,
)
from pipeline.market.orders import Order
from pipeline.market.periods import HOUR, QUARTER

_DIGITS = 9
"""Sums are rounded to these, so that a float's residue never takes a mean off a limit price."""


@dataclass(frozen=True, slots=True)
class _Quarter:
    """A quarter-hour without the products."""

    orders: Sequence[Order]
    bids: list[Bid]
    curves: Curves
    """With the bids in them."""


def product_spans(by_period: Sequence[Sequence[Order]], minutes: int) -> Iterator[range]:
    """The places in the day of each hour or half-hour with products. `minutes` is a period's."""
    if minutes == HOUR:
        return
    for at, orders in enumerate(by_period):
        for length in {o.product_minutes // QUARTER for o in orders if o.product_minutes}:
            if at % length == 0:
                yield range(at, at + length)


def mean_price(prices_eur_mwh: Sequence[float | None]) -> float | None:
    """Not rounded to cents. None unless every quarter-hour has a price."""
    known = [price for price in prices_eur_mwh if price is not None]
    return round(fmean(known), _DIGITS) if len(known) == len(prices_eur_mwh) else None


def overlap_note(by_period: Sequence[Sequence[Order]]) -> str | None:
    """Why the impact of a day's products cannot be found, if it cannot."""
    for orders in by_period:
        lengths = {order.product_minutes for order in orders if order.product_minutes}
        if len(lengths) > 1:
            return "hourly and half-hourly products overlap"
        if lengths and any(order.block for order in orders):
            return "hourly or half-hourly products overlap blocks"
    return None


def empty_market(by_period: Sequence[Sequence[Order]]) -> Curves:
    """For orders that are alone: no volume, between their lowest and highest price."""
    prices = np.concatenate([order.prices for orders in by_period for order in orders])
    return Curves(*(Curve(side, [prices.min(), prices.max()], [0, 0]) for side in Side))


def clear_products(
    markets: Sequence[Curves], by_period: Sequence[Sequence[Order]]
) -> list[Clearing]:
    """Clear the quarter-hours of one hour or half-hour, each with levelled curves and its orders.

    The products among the orders are the same in all of them, and there is no block.
    """
    products = [order for order in by_period[0] if order.product_minutes]
    quarters = []
    for market, orders in zip(markets, by_period, strict=True):
        bids = within_limits([*market], [o for o in orders if not o.product_minutes])
        quarters.append(_Quarter(orders, bids, summed([*market, *(curve for _, curve in bids)])))
    bids = within_limits([curve for market in markets for curve in market], products)

    joint = _joint_market(quarters)
    crossing = Balance(summed([*joint, *(curve for _, curve in bids)])).cross()
    offers = [(name, curve.side, Offer.of(curve, crossing.midpoint)) for name, curve in bids]
    wholes = {side: Offer.total(offer for _, s, offer in offers if s is side) for side in Side}
    traded = _traded(quarters, joint, crossing.midpoint, wholes)
    fills = [
        (name, SIGNS[side] * offer.share(wholes[side], traded[side]))
        for name, side, offer in offers
    ]
    clearings = [_with_products(quarter, traded, fills) for quarter in quarters]
    return _priced_within(clearings, crossing.low, crossing.high)


def _price_by_shift(curves: Curves) -> Curve:
    """The crossing by the MW bought at any price, as a curve with its two axes swapped."""
    listed = listed_prices([*curves])
    surplus = volumes_around(curves.supply, listed) - volumes_around(curves.demand, listed)
    shifts = np.maximum.accumulate(surplus.ravel().round(_DIGITS))
    return Curve(Side.SUPPLY, shifts, listed.repeat(2))


def _joint_market(quarters: Sequence[_Quarter]) -> Curves:
    """Its supply less its demand is what products can buy, by the mean price that this causes."""
    most_sold = min(float(quarter.curves.demand.volumes[0]) for quarter in quarters)
    most_bought = min(float(quarter.curves.supply.volumes[-1]) for quarter in quarters)
    ends = Curve(Side.SUPPLY, [-most_sold, most_bought], [0, 0])
    sums = total(Side.SUPPLY, [ends, *(_price_by_shift(quarter.curves) for quarter in quarters)])
    sums = within(sums, -most_sold, most_bought)
    means = np.maximum.accumulate((sums.volumes / len(quarters)).round(_DIGITS))
    return Curves(
        Curve(Side.DEMAND, means[:1], [most_sold]),
        Curve(Side.SUPPLY, means, sums.prices + most_sold),
    )


def _traded(
    quarters: Sequence[_Quarter], joint: Curves, mean: float, products: dict[Side, Offer]
) -> dict[Side, float]:
    """The MW that the products buy and sell, at the mean price at which they cross."""
    market = Offer.of(joint.supply, mean)
    least = market.firm - float(joint.demand.volumes[0])
    most = least + market.step
    demand, supply = products[Side.DEMAND], products[Side.SUPPLY]
    bought, sold = demand.most, supply.most
    if market.step > EQUAL_MW:
        shares = [_pro_rata(quarter.curves, (least + most) / 2, products) for quarter in quarters]
        bought, sold = (min(share[side] for share in shares) for side in Side)
        # Firm volume is curtailed only where every quarter-hour is at a limit.
        limits = [listed_prices([*quarter.curves])[[0, -1]] for quarter in quarters]
        lowest, highest = np.mean(limits, axis=0).round(_DIGITS)
        if mean < highest:
            bought = max(bought, demand.firm)
        if mean > lowest:
            sold = max(sold, supply.firm)
    net = min(max(bought - sold, least), most)
    bought = min(demand.most, supply.most + net, max(bought, sold + net))
    return {Side.DEMAND: max(bought, 0), Side.SUPPLY: max(bought - net, 0)}


def _pro_rata(curves: Curves, shift_mw: float, products: dict[Side, Offer]) -> dict[Side, float]:
    """What the products would get beside this quarter-hour's own step, if it alone decided."""
    price = Balance(curves).cross(shift_mw).midpoint
    wholes = {c.side: Offer.total([Offer.of(c, price), products[c.side]]) for c in curves}
    volume = min(whole.most for whole in wholes.values())
    return {side: products[side].share(wholes[side], volume) for side in Side}


def _with_products(
    quarter: _Quarter, traded: dict[Side, float], fills: list[tuple[str, float]]
) -> Clearing:
    """The products have their volume, and the quarter-hour's own orders share the rest."""
    fixed = [Curve(c.side, c.prices[:1], [traded[c.side]]) for c in quarter.curves]
    balance = Balance(summed([*quarter.curves, *fixed]))
    crossing, shares = balance.cross(), list(fills)
    wholes = {curve.side: Offer.of(curve, crossing.midpoint) for curve in quarter.curves}
    for name, curve in quarter.bids:
        rest = crossing.volume - traded[curve.side]
        mw = Offer.of(curve, crossing.midpoint).share(wholes[curve.side], rest)
        shares.append((name, SIGNS[curve.side] * mw))
    return replace(balance.clearing(), fills=fills_by_name(quarter.orders, shares))


def _priced_within(clearings: list[Clearing], low: float, high: float) -> list[Clearing]:
    """Narrow all ranges of prices in one proportion, until their mean lies from low to high."""
    ranges = [(one.price_low_eur_mwh or 0, one.price_high_eur_mwh or 0) for one in clearings]
    least, most = (fmean(ends) for ends in zip(*ranges, strict=True))
    if least == most:
        return clearings
    parts = [min(max((mean - least) / (most - least), 0), 1) for mean in (low, high)]
    narrowed = []
    for clearing, (start, end) in zip(clearings, ranges, strict=True):
        first, last = (start + part * (end - start) for part in parts)
        narrowed.append(
            replace(
                clearing,
                status=Status.PRICE_RANGE if first < last else Status.UNIQUE,
                price_eur_mwh=to_cents((first + last) / 2) / 100,
                price_low_eur_mwh=first,
                price_high_eur_mwh=last,
            )
            if clearing.status is Status.PRICE_RANGE
            else clearing
        )
    return narrowed
