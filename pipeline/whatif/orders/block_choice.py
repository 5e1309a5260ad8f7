"""Chooses which of a user's block orders an auction would have accepted.

A block's gain is hours x signed MW x (limit - price), over its periods. A choice is admissible if
it keeps the links, curtails no block, and leaves each accepted block, with its accepted
descendants, without a loss. Of those the one with the greatest welfare is taken.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from math import fsum
from typing import NamedTuple

import numpy as np

from pipeline.errors import InvalidDataError
from pipeline.market.clearing import Balance, to_cents
from pipeline.market.curves import Floats
from pipeline.whatif.crossing_curve import CrossingCurve
from pipeline.whatif.orders.block_links import BlockBid, BlockLinks, components, members, union

MAX_CHOICES = 100_000
"""With impact, for each set of blocks that depend on each other through links or shared periods."""

_CELLS_AT_ONCE = 1_000_000
MAX_WORK = 10_000_000
"""Each branch of the search counts `_BRANCH_WORK`, and one more for each undecided unit."""
_BRANCH_WORK = 25
_RESIDUE_EUR = 1e-7
"""What a float sum may be off by. A cent on one lot for a quarter-hour is 2,500 times as much."""
_EQUAL_WELFARE_EUR = 0.005 + _RESIDUE_EUR


def choose_as_taker(
    blocks: Sequence[BlockBid], hours: float, prices_eur_mwh: Sequence[float | None]
) -> set[str]:
    """The names of the accepted blocks, at prices that they do not move. `hours` is a period's.

    Raises InvalidDataError for a cycle of parents or an unknown parent, and TooManyChoicesError
    if the search would take too long.
    """
    links = BlockLinks(blocks)
    prices = [to_cents(price or 0) / 100 for price in prices_eur_mwh]
    gains = [
        fsum(
            hours * mw * (block.limit_eur_mwh - prices[at])
            for block in unit
            for at, mw in block.volumes_mw.items()
        )
        for unit in links.units
    ]
    search = _FixedPriceSearch(links, gains)
    winner, *_ = search.best(links.tradable(prices_eur_mwh) & ~search.always_losing())
    return links.names(winner.units)


def choose_with_impact(
    blocks: Sequence[BlockBid], hours: float, balances: Sequence[Balance | None]
) -> set[str]:
    """The same, at the prices that the choice itself causes, for up to MAX_CHOICES."""
    links = BlockLinks(blocks)
    parts = components(links.tradable(balances), _neighbours_with_impact(links))
    choices_by_part = {part: _choices(links, part) for part in parts}
    crossings = {at: CrossingCurve(balance) for at, balance in enumerate(balances) if balance}
    best = [_NOTHING]
    for part, choices in choices_by_part.items():
        welfare = _Valuation(links, part, hours, crossings).welfare(choices)
        near_best = [
            Choice(links.size(choices[at]), choices[at], welfare[at])
            for at in np.flatnonzero(welfare >= welfare.max() - _EQUAL_WELFARE_EUR)
        ]
        best = contenders(combinations(best, contenders(near_best)))
    return links.names(best[0].units)


def _neighbours_with_impact(links: BlockLinks) -> list[int]:
    """Blocks that share a period move each other's prices, whether or not they are linked."""
    in_period: dict[int, int] = defaultdict(int)
    for unit, own in enumerate(links.periods):
        for at in own:
            in_period[at] |= 1 << unit
    return [
        linked | union(in_period[at] for at in own)
        for linked, own in zip(links.neighbours, links.periods, strict=True)
    ]


def _choices(links: BlockLinks, part: int) -> list[int]:
    """Every set of these units that keeps the links, the empty one included."""
    choices = [0]
    for unit in links.parents_first:
        if bit := part & (1 << unit):
            ancestors = links.lineage[unit] ^ bit
            deciding = ancestors | links.rivals[unit]
            if not ancestors & links.rivals[unit]:
                choices += [choice | bit for choice in choices if choice & deciding == ancestors]
        if len(choices) > MAX_CHOICES:
            raise TooManyChoicesError(
                f"{len(links.names(part))} blocks that share periods or links can be combined in "
                f"more than {MAX_CHOICES:,} ways, too many to find their impact exactly; use "
                "fewer blocks, or put alternatives in an exclusive_group"
            )
    return choices


class _Valuation:
    """One independent set of units as tables, with a row for each unit and a column per period."""

    def __init__(
        self, links: BlockLinks, part: int, hours: float, crossings: dict[int, CrossingCurve]
    ) -> None:
        self._units, self._hours = list(members(part)), hours
        rows = {unit: row for row, unit in enumerate(self._units)}
        periods = sorted({at for unit in rows for at in links.periods[unit]})
        columns = {at: column for column, at in enumerate(periods)}
        self._crossings = [crossings[at] for at in columns]
        self._bought = np.zeros((len(rows), len(columns)))
        self._sold = np.zeros_like(self._bought)
        self._at_limit = np.zeros(len(rows))
        for unit, row in rows.items():
            for block in links.units[unit]:
                self._at_limit[row] += block.limit_eur_mwh * fsum(block.volumes_mw.values())
                for at, mw in block.volumes_mw.items():
                    (self._bought if mw > 0 else self._sold)[row, columns[at]] += abs(mw)
        self._families = [[rows[one] for one in members(links.family[u] & part)] for u in rows]

    def welfare(self, choices: Sequence[int]) -> Floats:
        """In EUR for each choice, or minus infinity if it is not admissible."""
        step = _CELLS_AT_ONCE // max(self._bought.shape) + 1
        batches = (choices[start : start + step] for start in range(0, len(choices), step))
        return np.concatenate([self._welfare(self._accepted(batch)) for batch in batches])

    def _accepted(self, choices: Sequence[int]) -> Floats:
        """Ones and zeros, with a row for each unit and a column for each choice."""
        width = max(self._units) // 8 + 1
        packed = np.frombuffer(b"".join(one.to_bytes(width, "little") for one in choices), np.uint8)
        units = np.array(self._units)
        bits = packed.reshape(-1, width).T[units // 8] >> (units % 8)[:, None]
        return np.asarray(bits & 1, np.float64)

    def _welfare(self, accepted: Floats) -> Floats:
        welfare = self._at_limit @ accepted
        is_refused = np.zeros(len(welfare), bool)
        bought, sold = self._bought.T @ accepted, self._sold.T @ accepted
        prices = np.empty_like(bought)
        for column, crossing in enumerate(self._crossings):
            net = bought[column] - sold[column]
            prices[column] = crossing.prices(net)
            welfare -= crossing.integrals(net)
            # A block that is not curtailed trades, so its period has a price.
            is_refused |= (bought[column] > 0) & crossing.is_short_of_supply(net)
            is_refused |= (sold[column] > 0) & crossing.is_short_of_demand(net)
        margins = self._at_limit[:, None] - (self._bought - self._sold) @ prices
        gains = self._hours * margins * accepted
        for family in self._families:
            is_refused |= gains[family].sum(axis=0) < -_RESIDUE_EUR
        return np.where(is_refused, -np.inf, self._hours * welfare)


class Choice(NamedTuple):
    """A set of accepted units, as in `BlockLinks`.

    At equal welfare the greater tuple wins: that of more MWh, and then that earlier in the file.
    """

    size: int
    units: int
    welfare_eur: float


_NOTHING = Choice(0, 0, 0.0)


def contenders(
    choices: Sequence[Choice], can_replace: Callable[[Choice, Choice], bool] | None = None
) -> list[Choice]:
    """The choices for some of the blocks that could be part of the day's best, the winner first.

    Welfare within half a cent counts as equal. That tolerance is for the whole day, so a subset of
    the blocks cannot settle its own ties. A choice is dropped only for one that wins the tie, has
    as much welfare, and passes `can_replace`.
    """
    least = max(choice.welfare_eur for choice in choices) - _EQUAL_WELFARE_EUR
    kept: list[Choice] = []
    for choice in sorted((one for one in choices if one.welfare_eur >= least), reverse=True):
        better = (one for one in kept if one.welfare_eur >= choice.welfare_eur - _RESIDUE_EUR / 100)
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


class _FixedPriceSearch:
    """Finds the best choice at fixed prices without listing them all.

    It accepts or rejects one unit, splits what remains into independent parts, and solves each
    once. That is quick for trees and groups, but exponential where many groups cut across many
    families. The ancestors of an undecided unit are always undecided or accepted.
    """

    def __init__(self, links: BlockLinks, gains_eur: Sequence[float]) -> None:
        self._links = links
        self._gains = gains_eur
        self._solved: dict[int, list[Choice]] = {}
        self._work = 0

    def always_losing(self) -> int:
        """The units that lose even with all their gaining descendants, and their families."""
        gaining = union(1 << unit for unit, gain in enumerate(self._gains) if gain > 0)
        return union(
            family
            for unit, family in enumerate(self._links.family)
            if self._gain((family & gaining) | (1 << unit)) < -_RESIDUE_EUR
        )

    def best(self, undecided: int) -> list[Choice]:
        """The contenders among these units, the winner first. Raises TooManyChoicesError."""
        choices = [_NOTHING]
        for part in components(undecided, self._links.neighbours):
            if part not in self._solved:
                self._solved[part] = self._best_connected(part)
            choices = self._contenders(combinations(choices, self._solved[part]), undecided)
        return choices

    def _best_connected(self, units: int) -> list[Choice]:
        if self._is_one_group(units):
            each = (Choice(self._links.sizes[u], 1 << u, self._gains[u]) for u in members(units))
            admissible = [one for one in each if one.welfare_eur >= -_RESIDUE_EUR]
            return self._contenders([_NOTHING, *admissible], units)
        # Rejections loop on the largest part, or a long exclusive group would overflow the stack.
        choices, split_off, undecided = [], [_NOTHING], units
        while undecided:
            self._count_branch(undecided)
            unit = self._most_decisive(undecided)
            choices += combinations(split_off, self._accepting(unit, undecided))
            rest = undecided & ~self._links.family[unit]
            undecided = max(components(rest, self._links.neighbours), key=int.bit_count, default=0)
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
        taken = Choice(links.size(accepted), accepted, self._gain(accepted))
        rest = self.best(undecided & ~accepted & ~rejected)
        return [
            choice
            for choice in combinations([taken], rest)
            if all(self._family_gain(one, choice) >= -_RESIDUE_EUR for one in members(accepted))
        ]

    def _contenders(self, choices: Sequence[Choice], undecided: int) -> list[Choice]:
        return contenders(choices, partial(self._carries_as_much, undecided))

    def _carries_as_much(self, undecided: int, one: Choice, other: Choice) -> bool:
        """Whether every ancestor that is already accepted gains as much from the first choice."""
        lineage = union(self._links.lineage[unit] for unit in members(one.units ^ other.units))
        return all(
            self._family_gain(unit, one) >= self._family_gain(unit, other) - _RESIDUE_EUR / 100
            for unit in members(lineage & ~undecided)
        )

    def _family_gain(self, unit: int, choice: Choice) -> float:
        return self._gain(self._links.family[unit] & choice.units)

    def _gain(self, units: int) -> float:
        return fsum(self._gains[unit] for unit in members(units))
