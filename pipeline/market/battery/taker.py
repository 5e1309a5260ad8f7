"""A battery's best schedule at prices that it does not move, solved exactly by HiGHS."""

import heapq
import math
from collections.abc import Mapping
from functools import lru_cache

import highspy
import numpy as np

from pipeline.errors import HupxError
from pipeline.market.curves import Floats

TIE_BREAK_EUR_MWH = 1e-6
"""Among equal schedules, this cost picks the one that trades least."""
_TOLERANCE = 1e-9
_QUICK_BRANCHES = 40
_OPTIONS: dict[str, bool | float | str] = {
    "mip_rel_gap": 1e-6,
    "mip_feasibility_tolerance": 1e-9,
    # On a program this small, preparations and heuristics take longer than the search itself.
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_pool_age_limit": 0,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@lru_cache(maxsize=1)  # The schedule scales with the power, so all sizes of a day share one.
def best_fills_per_mw(
    prices: tuple[float, ...],
    period_hours: float,
    hours: float,
    efficiency: float,
    cycles: float | None,
    wear: float,
) -> tuple[float, ...]:
    """The signed MW of each period for a battery of 1 MW. Charging is positive.

    Prices and wear are in EUR/MWh, and the rest is as in `Battery`. Raises HupxError if the solver
    fails.
    """
    one_way = math.sqrt(efficiency)
    charge_mwh, discharge_mwh = period_hours * one_way, period_hours / one_way
    model = _Model()
    charges = [model.variable(1, cost=price + TIE_BREAK_EUR_MWH) for price in prices]
    discharges = [model.variable(1, cost=wear - price) for price in prices]
    levels = [model.variable(0), *(model.variable(hours) for _ in prices[1:]), model.variable(0)]
    for at, (charge, discharge) in enumerate(zip(charges, discharges, strict=True)):
        model.constrain(
            {levels[at]: 1, charge: charge_mwh, discharge: -discharge_mwh, levels[at + 1]: -1}, 0, 0
        )
    if cycles is not None:
        model.constrain(dict.fromkeys(discharges, discharge_mwh), 0, cycles * hours)
    values = model.solve()

    # Charging and discharging at once burns energy, which pays only at a negative price.
    if np.minimum(values[charges], values[discharges]).max() > _TOLERANCE:
        charging_so_far = model.variable(0)
        for at in (at for at, price in enumerate(prices) if price < 0):
            # The integers count the charging periods so far. With a flag for each period instead,
            # the solver would try every order of the periods that have the same price.
            before, charging_so_far = charging_so_far, model.variable(at + 1, is_integer=True)
            model.constrain({charging_so_far: 1, before: -1, charges[at]: -1}, 0, 1)
            model.constrain({charging_so_far: 1, before: -1, discharges[at]: 1}, 0, 1)
            # These two follow from the rest for whole numbers, and shorten the search.
            model.constrain({levels[at]: 1, charges[at]: charge_mwh}, 0, hours)
            model.constrain({levels[at]: 1, discharges[at]: -discharge_mwh}, 0, hours)
        values = model.solve()

    changes = np.diff(values[levels])
    return tuple(
        np.where(changes > 0, changes / charge_mwh, changes / discharge_mwh).clip(-1, 1).tolist()
    )


class _Model:
    """A mixed-integer program that minimises cost. Its variables are known by their index."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._integers: dict[int, float] = {}
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def variable(self, most: float, *, cost: float = 0, is_integer: bool = False) -> int:
        """A new variable, from 0 to `most`."""
        index = self._highs.getNumCol()
        self._highs.addVar(0, most)
        self._highs.changeColCost(index, cost)
        if is_integer:
            self._integers[index] = most
        return index

    def constrain(self, factors: Mapping[int, float], least: float, most: float) -> None:
        """Keeps the sum of these variables, each times its factor, within two bounds."""
        indices, values = np.array(list(factors), np.int32), np.array(list(factors.values()), float)
        self._highs.addRow(least, most, len(factors), indices, values)

    def solve(self) -> Floats:
        if self._integers and (values := self._branch_quickly()) is not None:
            return values
        for index, most in self._integers.items():
            self._highs.changeColBounds(index, 0, most)
            self._highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            reason = self._highs.modelStatusToString(status)
            raise HupxError(f"HiGHS did not find the battery's best schedule: {reason}.")
        return np.array(self._highs.getSolution().col_value)

    def _branch_quickly(self) -> Floats | None:
        """The optimum, if a few branches prove it. That is quicker than starting HiGHS's search.

        The cheapest relaxation is split first, so the first one in whole numbers is the best.
        """
        indices = np.array(list(self._integers), np.int32)
        relaxations: list[tuple[float, int, Floats, Floats, Floats]] = []
        branches = [(np.zeros(len(indices)), np.array(list(self._integers.values()), float))]
        for step in range(_QUICK_BRANCHES):
            for side, (least, most) in enumerate(branches):
                self._highs.changeColsBounds(len(indices), indices, least, most)
                self._highs.run()
                status = self._highs.getModelStatus()
                if status == highspy.HighsModelStatus.kOptimal:
                    cost = self._highs.getObjectiveValue()
                    values = np.array(self._highs.getSolution().col_value)
                    heapq.heappush(relaxations, (cost, -2 * step - side, values, least, most))
                elif status != highspy.HighsModelStatus.kInfeasible:
                    return None
            _, _, values, least, most = heapq.heappop(relaxations)
            fractions = np.abs(values[indices] - values[indices].round())
            if fractions.max() <= _TOLERANCE:
                return values
            at = fractions.argmax()
            above, below = least.copy(), most.copy()
            below[at] = math.floor(values[indices[at]])
            above[at] = below[at] + 1
            branches = [(least, below), (above, most)]
        return None
