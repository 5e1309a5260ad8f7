"""What both of a battery's solvers are given: its limits, its position, and how it is settled."""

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

    def sales(self, fills: Floats, prices: Floats, fee: float) -> Floats:
        """What the site sells with the battery at these fills. A purchase is negative.

        The plant runs for the grid only at a price above the fee.
        """
        least = np.maximum(-fills, -self.most_bought)
        most = np.minimum(np.array(self.generation) - fills, self.most_sold)
        return np.where(prices > fee, most, np.where(prices < -fee, least, np.clip(0, least, most)))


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
    fee: float = 0
    """In EUR for each MWh bought or sold."""

    def changes(self, fills: Floats) -> Floats:
        """The MWh that each adds to the store. The loss is split evenly between the two ways."""
        one_way = math.sqrt(self.efficiency)
        return self.period_hours * np.where(fills > 0, fills * one_way, fills / one_way)

    def fills(self, changes: Floats) -> Floats:
        one_way = math.sqrt(self.efficiency)
        return np.where(changes > 0, changes / one_way, changes * one_way) / self.period_hours

    def drawn_mwh(self, fills: Floats) -> float:
        return -math.fsum(self.changes(fills).clip(max=0))

    def settled(self, fills: Floats, prices: Floats) -> tuple[float, float]:
        """The gross cash and the fees, in EUR, of the trade that leads to these fills.

        With a site, they are those of the plant and the battery together.
        """
        sales = self.site.sales(fills, prices, self.fee) if self.site else self.position - fills
        return (
            math.fsum(sales * prices) * self.period_hours,
            math.fsum(np.abs(sales)) * self.fee * self.period_hours,
        )

    def added(self, fills: Floats, prices: Floats) -> tuple[float, float]:
        """Likewise, but with a site only what the battery adds to the plant alone."""
        cash, fees = self.settled(fills, prices)
        idle_cash, idle_fees = self.settled(np.array(self.position), prices)
        return cash - idle_cash, fees - idle_fees

    def profit_eur(self, fills: Floats, prices: Floats) -> float:
        """The cash that the trade adds, less its fees and the change in wear."""
        before = np.array(self.position)
        wear = self.wear * self.period_hours * math.fsum(before.clip(max=0) - fills.clip(max=0))
        cash, fees = self.added(fills, prices)
        return cash - fees - wear
