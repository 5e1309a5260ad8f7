"""Ranks choices of blocks: by welfare, then by MWh, then by their place in the file."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

RESIDUE_EUR = 1e-7
"""What a float sum may be off by. A cent on one lot for a quarter-hour is 2,500 times as much."""
EQUAL_WELFARE_EUR = 0.005 + RESIDUE_EUR


class Choice(NamedTuple):
    """A set of accepted units, as in `BlockLinks`. At equal welfare the greater tuple wins."""

    size: int
    units: int
    welfare_eur: float


NOTHING = Choice(0, 0, 0.0)


def contenders(
    choices: Sequence[Choice], can_replace: Callable[[Choice, Choice], bool] | None = None
) -> list[Choice]:
    """The choices for some of the blocks that could be part of the day's best, the winner first.

    Welfare within half a cent counts as equal. That tolerance is for the whole day, so a subset of
    the blocks cannot settle its own ties. A choice is dropped only for one that wins the tie, has
    as much welfare, and passes `can_replace`.
    """
    least = max(choice.welfare_eur for choice in choices) - EQUAL_WELFARE_EUR
    kept: list[Choice] = []
    for choice in sorted((one for one in choices if one.welfare_eur >= least), reverse=True):
        better = (one for one in kept if one.welfare_eur >= choice.welfare_eur - RESIDUE_EUR / 100)
        if not any(can_replace is None or can_replace(one, choice) for one in better):
            kept.append(choice)
    return kept


def combinations(first: Iterable[Choice], second: Sequence[Choice]) -> list[Choice]:
    """Each choice for one set of blocks, joined with each for an independent set."""
    return [
        Choice(a.size + b.size, a.units | b.units, a.welfare_eur + b.welfare_eur)
        for a in first
        for b in second
    ]
