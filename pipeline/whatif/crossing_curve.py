"""A period's price as a function of the volume that is added to it."""

import numpy as np
from numpy.typing import NDArray

from pipeline.market.clearing import Balance
from pipeline.market.curves import EQUAL_MW, Floats, listed_prices, volumes_around


class CrossingCurve:
    """A period's crossing as a function of the MW added to it, for many volumes at once.

    Shifts are as in `Balance.cross`: MW bought (positive) or sold (negative) at any price.
    """

    def __init__(self, balance: Balance) -> None:
        demand, supply = balance.curves
        listed = listed_prices([demand, supply])
        surplus = (volumes_around(supply, listed) - volumes_around(demand, listed)).ravel()
        self._shifts: Floats = np.maximum.accumulate(surplus)
        self._prices: Floats = listed.repeat(2)

    def is_short_of_supply(self, shifts_mw: Floats) -> NDArray[np.bool_]:
        return shifts_mw - EQUAL_MW > float(self._shifts[-1])

    def is_short_of_demand(self, shifts_mw: Floats) -> NDArray[np.bool_]:
        return shifts_mw + EQUAL_MW < float(self._shifts[0])

    def prices(self, shifts_mw: Floats) -> Floats:
        """In EUR/MWh, rounded as by `to_cents`. A range of prices gives its midpoint."""
        first = self._shifts.searchsorted(shifts_mw - EQUAL_MW, "left")
        last = self._shifts.searchsorted(shifts_mw + EQUAL_MW, "right") - 1
        ends = self._prices.take(first, mode="clip") + self._prices.take(last, mode="clip")
        exact = np.where(first <= last, ends / 2, np.interp(shifts_mw, self._shifts, self._prices))
        cents = (np.rint(np.abs(exact) * 1e9) + 5_000_000) // 10_000_000
        rounded: Floats = np.copysign(cents, exact) / 100
        return rounded

    def integrals(self, shifts_mw: Floats) -> Floats:
        """The unrounded price integrated from no shift to each of these, in EUR an hour."""
        bought = _integrals(self._shifts, self._prices, shifts_mw.clip(min=0))
        sold = _integrals(-self._shifts[::-1], self._prices[::-1], (-shifts_mw).clip(min=0))
        return bought - sold


def _integrals(x: Floats, y: Floats, ends: Floats) -> Floats:
    """From zero to each end. Summed outwards, so that huge far-off areas cost no precision."""
    y = np.append(np.interp(0, x, y), y[x > 0])
    x = np.append(0, x[x > 0])
    areas = np.append(0, np.cumsum(np.diff(x) * (y[:-1] + y[1:]) / 2))
    at = x.searchsorted(ends, "right") - 1
    result: Floats = areas[at] + (ends - x[at]) * (y[at] + np.interp(ends, x, y)) / 2
    return result
