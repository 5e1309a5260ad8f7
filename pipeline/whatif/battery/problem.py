"""One auction's schedule problem, which both solvers take: a store, and where it stands."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.market.curves import Floats

TIE_BREAK_EUR_MWH = 1e-6
"""Among equal schedules, this cost picks the one that trades least."""


@dataclass(frozen=True, slots=True)
class Site:
    """A plant behind the battery's connection, which may be curtailed at no cost. All is in MW."""

    generation: tuple[float, ...]
    most_sold: float = math.inf
    most_bought: float = math.inf

    def cash_eur(self, fills: Floats, prices: Floats, period_hours: float) -> float:
        """With the battery at these fills. At a price up to zero, the plant runs only for it."""
        output = np.where(
            prices > 0,
            np.minimum(self.generation, self.most_sold + fills),
            np.maximum(fills - self.most_bought, 0),
        )
        return math.fsum((output - fills) * prices) * period_hours


@dataclass(frozen=True, slots=True)
class Problem:
    """The store must end empty. A fill is MW at the grid, and charging is positive."""

    mw: float
    size_mwh: float
    efficiency: float
    wear: float
    period_hours: float
    position: tuple[float, ...]
    """The fills so far, from earlier auctions."""
    start_mwh: float = 0
    most_drawn_mwh: float = math.inf
    """What may still leave the store, under a limit on cycles."""
    site: Site | None = None

    def changes(self, fills: Floats) -> Floats:
        """The MWh that each adds to the store. The loss is split evenly between the two ways."""
        one_way = math.sqrt(self.efficiency)
        return self.period_hours * np.where(fills > 0, fills * one_way, fills / one_way)

    def fills(self, changes: Floats) -> Floats:
        one_way = math.sqrt(self.efficiency)
        return np.where(changes > 0, changes / one_way, changes * one_way) / self.period_hours

    def drawn_mwh(self, fills: Floats) -> float:
        return -math.fsum(self.changes(fills).clip(max=0))

    def profit_eur(self, fills: Floats, prices: Floats) -> float:
        """The cash of the trade that leads to these fills, less the change in wear.

        With a site, it is what the battery adds to the plant alone.
        """
        before = np.array(self.position)
        wear = self.wear * self.period_hours * math.fsum(before.clip(max=0) - fills.clip(max=0))
        if self.site:
            both, alone = (
                self.site.cash_eur(f, prices, self.period_hours) for f in (fills, before)
            )
            return both - alone - wear
        return -math.fsum((fills - before) * prices) * self.period_hours - wear
