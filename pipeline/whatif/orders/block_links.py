"""A day's blocks, and how they are tied together: by parents, loops and exclusive groups."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from operator import or_

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.orders import BlockTerms, Order


@dataclass(frozen=True, slots=True)
class BlockBid:
    """One block on one day. It either buys or sells."""

    name: str
    limit_eur_mwh: float
    volumes_mw: Mapping[int, float]
    """Signed, by the period's place in the day. A block without any is never accepted."""
    terms: BlockTerms


def block_bids(orders: Sequence[Order], by_period: list[list[Order]]) -> list[BlockBid]:
    """The blocks among these orders, in the order of the file.

    A block that is in none of the periods has no volumes. Raises InvalidDataError for a block whose
    orders disagree.
    """
    volumes: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for at, of_period in enumerate(by_period):
        for order in of_period:
            if order.block:
                volumes[order.name][at] += float(order.volumes[0])
    bids: dict[str, BlockBid] = {}
    for order in orders:
        if order.block:
            traded = {at: mw for at, mw in volumes[order.name].items() if mw}
            bid = BlockBid(order.name, float(order.prices[0]), traded, order.block)
            if (
                bids.setdefault(order.name, bid) != bid
                or len({mw > 0 for mw in traded.values()}) > 1
            ):
                raise InvalidDataError(
                    f"the block {quoted(order.name)} must have one limit price, one side, and the "
                    "same ties in all its periods"
                )
    return list(bids.values())


class BlockLinks:
    """The blocks as units, each a lone block or a whole loop, and the ties between the units.

    A set of units is a bit mask. The file's first unit has the highest bit, so of two sets the
    larger number is the earlier in the file. Raises InvalidDataError for a cycle or an unknown
    parent.
    """

    def __init__(self, blocks: Sequence[BlockBid]) -> None:
        loops: dict[str | int, list[BlockBid]] = defaultdict(list)
        for at, block in enumerate(blocks):
            loops[block.terms.loop_group or at].append(block)
        self.units = list(reversed(loops.values()))
        parents = self._parents()
        try:
            self.parents_first = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            raise _cycle_error(self.names(union(1 << unit for unit in error.args[1]))) from None

        self.lineage = [1 << unit for unit in range(len(self.units))]
        """Each unit with its ancestors."""
        self.family = self.lineage.copy()
        """Each unit with its descendants."""
        for unit in self.parents_first:
            self.lineage[unit] |= union(self.lineage[parent] for parent in parents[unit])
        for unit in reversed(self.parents_first):
            for parent in parents[unit]:
                self.family[parent] |= self.family[unit]
        self.rivals = self._rivals()
        """The other units of each unit's exclusive groups."""
        self.neighbours = list(map(union, zip(self.lineage, self.family, self.rivals, strict=True)))
        """Each unit with those that its acceptance or rejection decides."""
        self.periods = [{at for block in unit for at in block.volumes_mw} for unit in self.units]
        self.sizes = [
            sum(round(abs(mw) * 1e6) for block in unit for mw in block.volumes_mw.values())
            for unit in self.units
        ]
        """Bought plus sold over all periods, in whole watts so that equal sums compare equal."""

    def names(self, units: int) -> set[str]:
        return {block.name for unit in members(units) for block in self.units[unit]}

    def size(self, units: int) -> int:
        return sum(self.sizes[unit] for unit in members(units))

    def tradable(self, periods: Sequence[object | None]) -> int:
        """The units that have volumes, none in a period that is None, and only such ancestors."""
        untradable = union(
            self.family[unit]
            for unit, blocks in enumerate(self.units)
            for block in blocks
            if not block.volumes_mw or any(periods[at] is None for at in block.volumes_mw)
        )
        return ((1 << len(self.units)) - 1) & ~untradable

    def _parents(self) -> dict[int, set[int]]:
        unit_of = {block.name: unit for unit, blocks in enumerate(self.units) for block in blocks}
        children = [block for blocks in self.units for block in blocks if block.terms.parent]
        parents: dict[int, set[int]] = {unit: set() for unit in range(len(self.units))}
        parent_names = {child.name: [str(child.terms.parent)] for child in children}
        for child, (parent,) in parent_names.items():
            if parent not in unit_of:
                raise InvalidDataError(
                    f"the parent {quoted(parent)} of {quoted(child)} is not a block of this day"
                )
            if unit_of[parent] != unit_of[child]:
                parents[unit_of[child]].add(unit_of[parent])
        try:
            TopologicalSorter(parent_names).prepare()
        except CycleError as error:
            raise _cycle_error(error.args[1]) from None
        return parents

    def _rivals(self) -> list[int]:
        groups: dict[str | None, int] = defaultdict(int)
        for unit, blocks in enumerate(self.units):
            for block in blocks:
                if block.terms.exclusive_group:
                    groups[block.terms.exclusive_group] |= 1 << unit
        return [
            union(groups[block.terms.exclusive_group] for block in blocks) & ~(1 << unit)
            for unit, blocks in enumerate(self.units)
        ]


def _cycle_error(names: Iterable[str]) -> InvalidDataError:
    return InvalidDataError(
        f"the parents of these blocks form a cycle: {listed(sorted(set(names)))}; "
        "to accept blocks only together, give them one loop_group instead"
    )


def members(units: int) -> Iterator[int]:
    """The units in a bit mask, the earliest in the file first."""
    while units:
        unit = units.bit_length() - 1
        yield unit
        units ^= 1 << unit


def union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


def components(units: int, neighbours: Sequence[int]) -> Iterator[int]:
    """Split the units into sets that have no neighbours in each other."""
    while units:
        component, found = 0, units & -units
        while found:
            component |= found
            found = union(neighbours[unit] for unit in members(found)) & units & ~component
        yield component
        units &= ~component
