"""A battery's best schedule in one auction at fixed prices, found exactly by HiGHS."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import HupxError
from pipeline.market.curves import Floats
from pipeline.whatif.battery.problem import TIE_BREAK_EUR_MWH, Problem, Site

_TOLERANCE = 1e-9
_QUICK_BRANCHES = 40
_MOST_NODES = 1500
"""Not a time limit, so that every machine gives the same answer."""
_OPTIONS: dict[str, bool | float | str] = {
    "mip_rel_gap": 1e-6,
    "mip_max_nodes": _MOST_NODES,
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


Indices = NDArray[np.int32]


def best_fills(problem: Problem, prices: Sequence[float]) -> tuple[Floats, float]:
    """The fills at these prices in EUR/MWh, and the EUR by which they may fall short of the best.

    That is 0 unless HiGHS's search was cut short. Raises HupxError if it fails.
    """
    mw, site = problem.mw, problem.site

    def share(value: float) -> float:
        return round(value / mw, 12)

    per_mw = replace(
        problem,
        mw=1,
        size_mwh=share(problem.size_mwh),
        position=tuple(map(share, problem.position)),
        start_mwh=share(problem.start_mwh),
        most_drawn_mwh=share(problem.most_drawn_mwh),
        site=site
        and Site(
            tuple(map(share, site.generation)), share(site.most_sold), share(site.most_bought)
        ),
    )
    fills, gap_eur = _solve(per_mw, tuple(prices))
    return fills * mw, gap_eur * mw


@lru_cache(maxsize=32)  # The schedule scales with the power, so all sizes of a day share one.
def _solve(problem: Problem, price_list: tuple[float, ...]) -> tuple[Floats, float]:
    prices, count, site = np.array(price_list), len(price_list), problem.site
    charge_mwh, discharge_mwh = problem.changes(np.array([1.0, -1.0])).tolist()
    model = _Model()
    charges = model.variables(count, 1, cost=prices)
    # Of the schedules that trade least, it takes the one that wears least.
    wear = problem.wear + TIE_BREAK_EUR_MWH / 4
    discharges = model.variables(count, min(1, site.most_sold) if site else 1, wear - prices)
    first = model.variables(1, problem.start_mwh, least=problem.start_mwh)
    later = model.variables(count, np.append(np.full(count - 1, problem.size_mwh), 0))
    levels = np.append(first, later)
    model.constrain(
        [levels[:-1], charges, discharges, later], [1, charge_mwh, discharge_mwh, -1], 0, 0
    )
    per_trade = TIE_BREAK_EUR_MWH + (0 if site else problem.fee)
    bought, sold = (model.variables(count, math.inf, per_trade) for _ in range(2))
    position = np.array(problem.position)
    model.constrain([charges, discharges, bought, sold], [1, -1, -1, 1], position, position)
    if problem.most_drawn_mwh < math.inf:
        each = [discharges[at : at + 1] for at in range(count)]
        model.constrain(each, [-discharge_mwh] * count, 0, problem.most_drawn_mwh)
    if site:
        output = model.variables(count, np.array(site.generation), -prices)
        model.constrain(
            [output, discharges, charges], [1, 1, -1], -site.most_bought, site.most_sold
        )
        if problem.fee:  # It is due on what passes the connection, not on what the plant stores.
            into, out_of = (model.variables(count, math.inf, problem.fee) for _ in range(2))
            model.constrain([output, discharges, charges, into, out_of], [1, 1, -1, 1, -1], 0, 0)
    values = relaxed = model.solve()

    # Charging and discharging at once burns energy, which pays only if selling it costs money.
    at = np.flatnonzero(prices < problem.fee)
    if len(at) and np.minimum(values[charges[at]], values[discharges[at]]).max() > _TOLERANCE:
        # The integers count the charging periods so far. With a flag for each period instead,
        # the solver would try every order of the periods that have the same price.
        so_far = model.variables(len(at) + 1, np.append(0, at + 1), is_integer=True)
        model.constrain([so_far[1:], so_far[:-1], charges[at]], [1, -1, -1], 0, 1)
        model.constrain([so_far[1:], so_far[:-1], discharges[at]], [1, -1, 1], 0, 1)
        # These two follow from the rest for whole numbers, and shorten the search.
        model.constrain([levels[at], charges[at]], [1, charge_mwh], 0, problem.size_mwh)
        model.constrain([levels[at], discharges[at]], [1, discharge_mwh], 0, problem.size_mwh)
        values = model.solve(otherwise=relaxed)

    fills = problem.fills(np.diff(values[levels])).clip(-1, 1)
    if model.bound is None:
        return fills, 0
    # The model's cost is that of the whole position, and of the whole site.
    cash, fees = replace(problem, period_hours=1).settled(fills, prices)
    cost = problem.wear * -float(fills.clip(max=0).sum()) + float(position @ prices) + fees - cash
    return fills, max(cost - model.bound, 0) * problem.period_hours


class _Model:
    """A mixed-integer program that minimises cost. Its variables are known by their indices."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._integers: dict[int, float] = {}
        self.bound: float | None = None
        """The least cost that is possible, if the search has stopped before proving its result."""
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def variables(
        self,
        count: int,
        most: ArrayLike,
        cost: ArrayLike = 0,
        *,
        least: float = 0,
        is_integer: bool = False,
    ) -> Indices:
        first, highest = self._highs.getNumCol(), np.full(count, most, float)
        indices = np.arange(first, first + count, dtype=np.int32)
        self._highs.addVars(count, np.full(count, least, float), highest)
        self._highs.changeColsCost(count, indices, np.full(count, cost, float))
        if is_integer:
            self._integers |= zip(indices.tolist(), highest.tolist(), strict=True)
        return indices

    def constrain(
        self, terms: Sequence[Indices], factors: Sequence[float], least: ArrayLike, most: ArrayLike
    ) -> None:
        """For each place in the terms: their sum, each times its factor, stays within bounds."""
        count, width = len(terms[0]), len(terms)
        self._highs.addRows(
            count,
            np.full(count, least, float),
            np.full(count, most, float),
            count * width,
            np.arange(0, count * width, width, dtype=np.int32),
            np.column_stack(terms).ravel(),
            np.tile(np.array(factors, float), count),
        )

    def solve(self, otherwise: Floats | None = None) -> Floats:
        """`otherwise` is for a search that is cut short before it has found anything."""
        if self._integers and (values := self._branch_quickly()) is not None:
            return values
        for index, most in self._integers.items():
            self._highs.changeColBounds(index, 0, most)
            self._highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
        self._highs.run()
        status, solution = self._highs.getModelStatus(), self._highs.getSolution()
        if status == highspy.HighsModelStatus.kSolutionLimit and otherwise is not None:
            self.bound = self._highs.getInfo().mip_dual_bound
            return np.array(solution.col_value) if solution.value_valid else otherwise
        if status != highspy.HighsModelStatus.kOptimal:
            reason = self._highs.modelStatusToString(status)
            raise HupxError(f"HiGHS did not find the battery's best schedule: {reason}.")
        return np.array(solution.col_value)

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
