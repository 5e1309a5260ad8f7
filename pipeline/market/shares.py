"""What a curve offers at one price, and how a traded volume is shared among such offers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from pipeline.market.curves import EQUAL_MW, Curve, Side

SIGNS = {Side.DEMAND: 1, Side.SUPPLY: -1}


class Offer(NamedTuple):
    """The unsigned MW of one side at a price."""

    firm: float
    """What is in the money."""
    step: float
    """What lies on a step at exactly the price."""

    @classmethod
    def of(cls, curve: Curve, price: float) -> "Offer":
        """In plain floats, since for a single price numpy costs more than the search."""
        prices, volumes = curve.prices.data, curve.volumes.data
        first, beyond = bisect_left(prices, price), bisect_right(prices, price)
        if first < beyond:
            before, after = volumes[first], volumes[beyond - 1]
            return cls(min(before, after), abs(after - before))
        if first in (0, len(prices)):
            return cls(volumes[max(first - 1, 0)], 0.0)
        slope = (volumes[first] - volumes[first - 1]) / (prices[first] - prices[first - 1])
        return cls(slope * (price - prices[first - 1]) + volumes[first - 1], 0.0)

    @classmethod
    def total(cls, offers: Iterable["Offer"]) -> "Offer":
        parts = list(offers)
        return cls(sum(part.firm for part in parts), sum(part.step for part in parts))

    @property
    def most(self) -> float:
        return self.firm + self.step

    def share(self, whole: "Offer", traded_mw: float) -> float:
        """Its part of what the whole side trades.

        Firm volume comes first. The step, or a shortfall of firm volume, is shared pro rata.
        """
        spare = traded_mw - whole.firm
        if spare < -EQUAL_MW and whole.firm > 0:
            return self.firm * (max(traded_mw, 0) / whole.firm)
        if spare > EQUAL_MW and whole.step:
            return self.firm + self.step * min(spare / whole.step, 1)
        return self.firm
