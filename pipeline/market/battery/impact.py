"""A battery's best schedule when its own orders move the price.

The profit is not concave in the volumes, so this is a dynamic program over the store's level.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.market.battery.taker import TIE_BREAK_EUR_MWH
from pipeline.market.clearing import Balance, Status
from pipeline.market.curves import Floats

_STEPS_IN_A_FULL_CHARGE = 160
_FEWEST_STEPS, _MOST_STEPS = 400, 4000
_LEVELS_AT_ONCE = 64
"""Few enough to stay in the processor's cache."""
_NOT_FILLED = (Status.NO_TRADE, Status.DEMAND_CURTAILED, Status.SUPPLY_CURTAILED)


def best_fills_with_impact(
    balances: Sequence[Balance],
    period_hours: float,
    mw: float,
    hours: float,
    efficiency: float,
    wear: float,
) -> list[float]:
    """The signed MW of each period. Charging is positive, and the arguments are as in `Battery`.

    It makes only trades that the market can fill in full.
    """
    one_way = math.sqrt(efficiency)
    # What one period at full power adds to the store, and takes from it.
    charge_mwh, discharge_mwh = mw * period_hours * one_way, mw * period_hours / one_way
    # A very large store cannot be filled and emptied within the day.
    usable_mwh = min(
        mw * hours, len(balances) * charge_mwh * discharge_mwh / (charge_mwh + discharge_mwh)
    )
    steps = _step_count(usable_mwh, charge_mwh, discharge_mwh)
    step = usable_mwh / steps
    up, down = (min(steps, math.floor(mwh / step + 1e-9)) for mwh in (charge_mwh, discharge_mwh))
    changes = np.arange(-down, up + 1) * step
    fills = np.round(np.where(changes > 0, changes / one_way, changes * one_way) / period_hours, 9)
    fills = fills.clip(-mw, mw)
    costs = wear * np.maximum(-fills, 0) + TIE_BREAK_EUR_MWH * np.abs(fills)

    # Backwards through the day: the most that can still be earned from each level, and how.
    levels = np.arange(steps + 1)
    value = np.where(levels == 0, 0.0, -np.inf)
    best_moves = []
    for balance in reversed(balances):
        padded = np.pad(value, (down, up), constant_values=-np.inf)
        gains = (_revenues(balance, fills) - costs) * period_hours
        after_move = sliding_window_view(padded, len(fills))
        parts = (after_move[at : at + _LEVELS_AT_ONCE] for at in levels[::_LEVELS_AT_ONCE])
        moves = np.concatenate([(part + gains).argmax(axis=1) for part in parts])
        value = after_move[levels, moves] + gains[moves]
        best_moves.append(moves)

    level, chosen = 0, []
    for moves in reversed(best_moves):
        chosen.append(float(fills[moves[level]]))
        level += moves[level] - down
    return chosen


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


def _revenues(balance: Balance, fills: Floats) -> Floats:
    """EUR an hour for each fill at the price that it causes; minus infinity if it cannot be had."""
    revenues = []
    for mw in fills.tolist():
        crossing = balance.cross(mw)
        if mw and crossing.status in _NOT_FILLED:
            revenues.append(-math.inf)
        else:
            revenues.append(-mw * (crossing.cents or 0) / 100)
    return np.array(revenues)
