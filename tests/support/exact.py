"""Clearing by brute force in exact fractions, and random markets to try it on.

It shares no method with the pipeline: each candidate price is tested on its own, by whether the
volumes that the two sides would accept there overlap.
"""

from fractions import Fraction
from itertools import pairwise
from math import floor

from hypothesis import strategies as st


def accepted(points, price):
    """The least and the most that a curve accepts at a price."""
    if on_step := [volume for listed, volume in points if listed == price]:
        return min(on_step), max(on_step)
    for (p0, v0), (p1, v1) in pairwise(points):
        if p0 < price < p1:
            return (v0 + (v1 - v0) * (price - p0) / (p1 - p0),) * 2
    return (points[0][1] if price < points[0][0] else points[-1][1],) * 2


def solve(demand, supply, shift=0):
    """Status, lowest price, highest price and volume. Points must be in the curves' order."""
    demand = [(price, volume + max(shift, 0)) for price, volume in demand]
    supply = [(price, volume - min(shift, 0)) for price, volume in supply]
    listed = sorted({price for price, _ in demand + supply})
    candidates = set(listed)
    for left, right in pairwise(listed):
        start = accepted(demand, left)[0] - accepted(supply, left)[1]
        end = accepted(demand, right)[1] - accepted(supply, right)[0]
        if start > 0 > end:
            candidates.add(left + (right - left) * start / (start - end))
    overlaps = {}
    for price in candidates:
        (d0, d1), (s0, s1) = accepted(demand, price), accepted(supply, price)
        if max(d0, s0) <= min(d1, s1):
            overlaps[price] = max(d0, s0), min(d1, s1)

    if overlaps:
        low, high = min(overlaps), max(overlaps)
        least, volume = overlaps[low]
        status = "price_range" if low < high else "volume_range" if least < volume else "unique"
    elif demand[-1][1] > supply[-1][1]:
        status, low, high, volume = "demand_curtailed", listed[-1], listed[-1], supply[-1][1]
    else:
        status, low, high, volume = "supply_curtailed", listed[0], listed[0], demand[0][1]
    return ("no_trade" if volume == 0 else status), low, high, volume


def price(demand, supply, shift=0):
    """In euros, with halves of a cent rounded away from zero."""
    status, low, high, _ = solve(demand, supply, shift)
    cents = floor(abs(low + high) * 50 + Fraction(1, 2))
    return None if status == "no_trade" else (cents if low + high >= 0 else -cents) / 100


def floats(points):
    return [(float(price), float(volume)) for price, volume in points]


# Few distinct values, so that steps, shared prices and shared volumes are common.
PRICES = st.one_of(st.integers(-3, 3).map(lambda n: 1005 * n), st.integers(-50_000, 400_000)).map(
    lambda cents: Fraction(cents, 100)
)
VOLUMES = st.one_of(st.integers(0, 4).map(lambda n: 100 * n), st.integers(0, 6000)).map(
    lambda tenths: Fraction(tenths, 10)
)


def curves(falling, volumes=VOLUMES):
    def in_order(points):
        prices, sizes = zip(*points, strict=True)
        return list(zip(sorted(prices), sorted(sizes, reverse=falling), strict=True))

    return st.lists(st.tuples(PRICES, volumes), min_size=1, max_size=6).map(in_order)


MARKETS = st.tuples(curves(falling=True), curves(falling=False))
