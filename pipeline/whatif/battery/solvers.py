"""A battery's best schedule in one auction: exact at fixed prices, and on a grid with impact."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import highspy
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from pipeline.errors import HupxError
from pipeline.market.clearing import Balance
from pipeline.market.curves import Floats, volumes_around
from pipeline.whatif.crossing_curve import CrossingCurve

_TIE_BREAK_EUR_MWH = 1e-6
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
    wear = problem.wear + _TIE_BREAK_EUR_MWH / 4
    discharges = model.variables(count, min(1, site.most_sold) if site else 1, wear - prices)
    first = model.variables(1, problem.start_mwh, least=problem.start_mwh)
    later = model.variables(count, np.append(np.full(count - 1, problem.size_mwh), 0))
    levels = np.append(first, later)
    model.constrain(
        [levels[:-1], charges, discharges, later], [1, charge_mwh, discharge_mwh, -1], 0, 0
    )
    per_trade = _TIE_BREAK_EUR_MWH + (0 if site else problem.fee)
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


_STEPS_IN_A_FULL_CHARGE = 160
_FEWEST_STEPS, _MOST_STEPS = 400, 4000
_LEVELS_AT_ONCE = 64
"""Few enough to stay in the processor's cache."""
_FINER_STEPS = (1 / 4, 1 / 16)
_FINER_LEVELS = 32
_MOST_ROUNDS = 8
_WORTH_ANOTHER_ROUND = 5e-4
_RESIDUE = 1e-9


def best_fills_with_impact(problem: Problem, balances: Sequence[Balance]) -> Floats:
    """It makes only trades that the market can fill in full.

    The profit is not concave in the volumes, so this is a dynamic program over the store's level.
    Its grid is laid around a schedule: first the one so far, so that trading nothing is always a
    choice, and then, ever finer, around the best one found.

    Under a limit on cycles, each MWh that leaves the store pays a toll, which is raised until the
    limit holds. The result is a mix of the schedules on both sides of the limit.
    """
    search = _Search(problem, balances)
    over, under = search.best(toll=0), search.position
    if problem.drawn_mwh(over) <= problem.most_drawn_mwh + _RESIDUE:
        return over
    for _ in range(_MOST_ROUNDS):
        # At this toll the two are worth the same.
        extra_mwh = problem.drawn_mwh(over) - problem.drawn_mwh(under)
        toll = max(search.worth(over) - search.worth(under), 0) / extra_mwh
        between = search.best(toll)
        gain = search.worth(between, toll) - search.worth(over, toll)
        if gain <= _WORTH_ANOTHER_ROUND * abs(search.worth(over)):
            break
        if problem.drawn_mwh(between) > problem.most_drawn_mwh + _RESIDUE:
            over = between
        else:
            under = between
    spare_mwh = max(problem.most_drawn_mwh - problem.drawn_mwh(under), 0)
    share = spare_mwh / (problem.drawn_mwh(over) - problem.drawn_mwh(under))
    mixed = problem.fills(share * problem.changes(over) + (1 - share) * problem.changes(under))
    return max(under, mixed, key=search.worth)


class _Search:
    def __init__(self, problem: Problem, balances: Sequence[Balance]) -> None:
        self._problem = problem
        self._crossings = [CrossingCurve(balance) for balance in balances]
        self.position = np.array(problem.position)
        sold, bought = _depths(problem, balances)
        self._least = problem.changes(np.maximum(self.position - sold, -problem.mw))
        self._most = problem.changes(np.minimum(self.position + bought, problem.mw))

    def best(self, toll: float) -> Floats:
        problem, before = self._problem, self._problem.changes(self.position)
        rises, falls = self._most - before, before - self._least
        # No more can be moved through the store than can be both bought and sold within the day.
        usable_mwh = min(
            problem.size_mwh, np.minimum(rises.cumsum(), falls[::-1].cumsum()[::-1]).max()
        )
        if self.position.any():
            usable_mwh = min(problem.size_mwh, rises.sum(), falls.sum())
        if usable_mwh <= _RESIDUE:
            return self.position
        full = problem.changes(np.array([problem.mw, -problem.mw]))
        steps = _step_count(usable_mwh, min(rises.max(), full[0]), min(falls.max(), -full[1]))
        fills = self._around(self.position, usable_mwh / steps, steps, toll)
        for share in _FINER_STEPS:
            for _ in range(_MOST_ROUNDS):
                worth = self.worth(fills, toll)
                fills = self._around(fills, share * usable_mwh / steps, _FINER_LEVELS, toll)
                if self.worth(fills, toll) - worth <= _WORTH_ANOTHER_ROUND * abs(worth):
                    break
        return fills

    def worth(self, fills: Floats, toll: float = 0) -> float:
        """In EUR, beyond that of the position so far."""
        pairs = enumerate(np.column_stack([fills, self.position]))
        return math.fsum(np.subtract(*self._gains(at, pair, toll)) for at, pair in pairs)

    def _gains(self, at: int, fills: Floats, toll: float) -> Floats:
        """In EUR, at the prices that the trades cause; minus infinity if one cannot be had."""
        problem, crossing, trades = self._problem, self._crossings[at], fills - self.position[at]
        per_mwh = problem.wear + toll / math.sqrt(problem.efficiency)
        costs = trades * crossing.prices(trades) - per_mwh * fills.clip(max=0)
        costs += (problem.fee + _TIE_BREAK_EUR_MWH) * np.abs(trades)
        is_curtailed = crossing.is_short_of_supply(trades) | crossing.is_short_of_demand(trades)
        return np.where(is_curtailed & (trades != 0), -np.inf, -costs * problem.period_hours)

    def _around(self, centre: Floats, step: float, reach: int, toll: float) -> Floats:
        """The best schedule whose levels are up to `reach` whole steps from those of the centre."""
        problem, changes = self._problem, self._problem.changes(centre)
        levels = problem.start_mwh + np.append(0, changes.cumsum())

        def steps_within(lowest: Floats, highest: Floats, most: int) -> list[range]:
            ends = (
                np.floor(mwh / step + 1e-7).clip(0, most).astype(int) for mwh in (-lowest, highest)
            )
            return [range(-down, up + 1) for down, up in zip(*ends, strict=True)]

        states = steps_within(-levels, problem.size_mwh - levels, reach)
        states[0] = states[-1] = range(1)
        moves = steps_within(self._least - changes, self._most - changes, reach)
        # Backwards through the day: the most that can still be earned from each level, and how.
        value, plans = np.zeros(1), []
        for at in reversed(range(len(centre))):
            now, then, move = states[at], states[at + 1], moves[at]
            fills = problem.fills(changes[at] + np.array(move) * step).round(9)
            fills = fills.clip(-problem.mw, problem.mw)
            fills[-move.start] = centre[at]
            gains = self._gains(at, fills, toll)
            reached = np.arange(now.start + move.start, now.stop + move.stop - 1) - then.start
            is_state = (reached >= 0) & (reached < len(then))
            padded = np.where(is_state, value.take(reached, mode="clip"), -np.inf)
            after_move = sliding_window_view(padded, len(move))
            parts = (
                after_move[n : n + _LEVELS_AT_ONCE] for n in range(0, len(now), _LEVELS_AT_ONCE)
            )
            best = np.concatenate([(part + gains).argmax(axis=1) for part in parts])
            value = after_move[np.arange(len(now)), best] + gains[best]
            plans.append((best, fills))

        state, chosen = 0, []
        for at, (best, fills) in enumerate(reversed(plans)):
            choice = best[state - states[at].start]
            chosen.append(fills[choice])
            state += moves[at][choice]
        return np.array(chosen)


def _depths(problem: Problem, balances: Sequence[Balance]) -> tuple[Floats, Floats]:
    """The MW that can be sold, and bought, in each period before its price is the day's worst."""
    prices = [balance.cross().midpoint for balance in balances]
    # A loss, or wear that is saved, can make a worse price pay.
    margin = max(map(abs, prices)) * (1 / problem.efficiency - 1) + problem.wear
    margin *= bool(min(prices) < 0 or any(problem.position))
    worst = np.array([min(prices) - margin, max(prices) + margin])
    sold, bought = [], []
    for balance in balances:
        demand, supply = (volumes_around(curve, worst) for curve in balance.curves)
        sold.append(demand[0, 0] - supply[0, 0])
        bought.append(supply[1, 1] - demand[1, 1])
    return np.maximum(sold, 0), np.maximum(bought, 0)


def _step_count(usable_mwh: float, charge_mwh: float, discharge_mwh: float) -> int:
    """Of the grids that are fine enough, the one on which full power loses least to rounding."""
    least = min(
        max(math.ceil(_STEPS_IN_A_FULL_CHARGE * usable_mwh / charge_mwh), _FEWEST_STEPS),
        _MOST_STEPS,
    )
    counts = np.arange(least, least * 5 // 4)
    full_moves = np.outer(
        counts, np.minimum([charge_mwh / usable_mwh, discharge_mwh / usable_mwh], 1)
    )
    kept = np.floor(full_moves + 1e-9) / full_moves
    return int(counts[kept.min(axis=1).round(9).argmax()])
