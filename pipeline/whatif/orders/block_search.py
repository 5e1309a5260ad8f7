"""Ranks choices of blocks, and finds the best at fixed prices without listing them all.

It accepts or rejects one unit, splits what remains into independent parts, and solves each once.
That is quick for trees and groups, but exponential where many groups cut across many families,
so its work is limited.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import fsum
from typing import NamedTuple

from pipeline.errors import InvalidDataError
from pipeline.whatif.orders.block_links import BlockLinks, components, members, union

MAX_WORK = 10_000_000
"""Each branch of the search counts `_BRANCH_WORK`, and one more for each undecided unit."""
_BRANCH_WORK = 25
RESIDUE_EUR = 1e-7
"""What a float sum may be off by. A cent on one lot for a quarter-hour is 2,500 times as much."""
EQUAL_WELFARE_EUR = 0.005 + RESIDUE_EUR


class Choice(NamedTuple):
    """A set of accepted units, as in `BlockLinks`.

    At equal welfare the greater tuple wins: that of more MWh, and then that earlier in the file.
    """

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


class TooManyChoicesError(InvalidDataError):
    """The best choice of blocks cannot be found exactly within the limit."""


class FixedPriceSearch:
    """A memoised search. The ancestors of an undecided unit are always undecided or accepted."""

    def __init__(self, links: BlockLinks, gains_eur: Sequence[float]) -> None:
        self._links = links
        self._gains = gains_eur
        self._sizes = [links.size(unit) for unit in range(len(links.units))]
        self._neighbours = links.neighbours()
        self._solved: dict[int, list[Choice]] = {}
        self._work = 0

    def always_losing(self) -> int:
        """The units that lose even with all their gaining descendants, and their families."""
        gaining = union(1 << unit for unit, gain in enumerate(self._gains) if gain > 0)
        return union(
            family
            for unit, family in enumerate(self._links.family)
            if self._gain((family & gaining) | (1 << unit)) < -RESIDUE_EUR
        )

    def best(self, undecided: int) -> list[Choice]:
        """The contenders among these units, the winner first. Raises TooManyChoicesError."""
        choices = [NOTHING]
        for part in components(undecided, self._neighbours):
            if part not in self._solved:
                self._solved[part] = self._best_connected(part)
            choices = self._contenders(combinations(choices, self._solved[part]), undecided)
        return choices

    def _best_connected(self, units: int) -> list[Choice]:
        if self._is_one_group(units):
            each = (Choice(self._sizes[u], 1 << u, self._gains[u]) for u in members(units))
            admissible = [one for one in each if one.welfare_eur >= -RESIDUE_EUR]
            return self._contenders([NOTHING, *admissible], units)
        # Rejections loop on the largest part, or a long exclusive group would overflow the stack.
        choices, split_off, undecided = [], [NOTHING], units
        while undecided:
            self._count_branch(undecided)
            unit = self._most_decisive(undecided)
            choices += combinations(split_off, self._accepting(unit, undecided))
            rest = undecided & ~self._links.family[unit]
            undecided = max(components(rest, self._neighbours), key=int.bit_count, default=0)
            split_off = combinations(split_off, self.best(rest & ~undecided))
            split_off = self._contenders(split_off, units)
        return self._contenders(choices + split_off, units)

    def _is_one_group(self, units: int) -> bool:
        """Whether each of these units excludes all the others, and is the child of none."""
        links = self._links
        return all(
            units & ~links.rivals[unit] == units & links.lineage[unit] == 1 << unit
            for unit in members(units)
        )

    def _count_branch(self, undecided: int) -> None:
        self._work += _BRANCH_WORK + undecided.bit_count()
        if self._work > MAX_WORK:
            raise TooManyChoicesError(
                "the blocks are tied together in too many ways to find the best choice exactly, "
                "even for a price taker; use fewer blocks, or fewer exclusive groups that hold "
                "the children of several parents"
            )

    def _most_decisive(self, undecided: int) -> int:
        """The unit that decides the most others, both if accepted and if rejected."""
        links = self._links
        return max(
            members(undecided),
            key=lambda unit: (
                ((links.lineage[unit] | links.rivals[unit]) & undecided).bit_count()
                * (links.family[unit] & undecided).bit_count()
            ),
        )

    def _accepting(self, unit: int, undecided: int) -> list[Choice]:
        links = self._links
        accepted = links.lineage[unit] & undecided
        rivals = union(links.rivals[one] for one in members(accepted)) & undecided
        if rivals & accepted:
            return []
        rejected = union(links.family[one] for one in members(rivals))
        size = sum(self._sizes[one] for one in members(accepted))
        rest = self.best(undecided & ~accepted & ~rejected)
        return [
            choice
            for choice in combinations([Choice(size, accepted, self._gain(accepted))], rest)
            if all(self._family_gain(one, choice) >= -RESIDUE_EUR for one in members(accepted))
        ]

    def _contenders(self, choices: Sequence[Choice], undecided: int) -> list[Choice]:
        return contenders(choices, partial(self._carries_as_much, undecided))

    def _carries_as_much(self, undecided: int, one: Choice, other: Choice) -> bool:
        """Whether every ancestor that is already accepted gains as much from the first choice."""
        lineage = union(self._links.lineage[unit] for unit in members(one.units ^ other.units))
        return all(
            self._family_gain(unit, one) >= self._family_gain(unit, other) - RESIDUE_EUR / 100
            for unit in members(lineage & ~undecided)
        )

    def _family_gain(self, unit: int, choice: Choice) -> float:
        return self._gain(self._links.family[unit] & choice.units)

    def _gain(self, units: int) -> float:
        return fsum(self._gains[unit] for unit in members(units))
