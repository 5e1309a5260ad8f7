"""A battery's best schedule in one auction whose prices it moves, searched on a grid."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.market.clearing import Balance
from pipeline.market.curves import Floats, volumes_around
from pipeline.whatif.battery.problem import TIE_BREAK_EUR_MWH, Problem
from pipeline.whatif.crossing_curve import CrossingCurve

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
        costs += (problem.fee + TIE_BREAK_EUR_MWH) * np.abs(trades)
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
