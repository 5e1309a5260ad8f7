"""Chooses which of a user's block orders an auction would have accepted.

A block's gain is hours x signed MW x (limit - price), over its periods. A choice is admissible if
it keeps the links, curtails no block, and leaves each accepted block, with its accepted
descendants, without a loss. Of those the one with the greatest welfare is taken.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import fsum

import numpy as np

from pipeline.market.clearing import Balance, to_cents
from pipeline.market.curves import Floats
from pipeline.whatif.crossing_curve import CrossingCurve
from pipeline.whatif.orders.block_links import BlockBid, BlockLinks, components, members, union
from pipeline.whatif.orders.block_search import (
    EQUAL_WELFARE_EUR,
    NOTHING,
    RESIDUE_EUR,
    Choice,
    FixedPriceSearch,
    TooManyChoicesError,
    combinations,
    contenders,
)

MAX_CHOICES = 100_000
"""With impact, for each set of blocks that depend on each other through links or shared periods."""

_CELLS_AT_ONCE = 1_000_000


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
    search = FixedPriceSearch(links, gains)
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
    best = [NOTHING]
    for part, choices in choices_by_part.items():
        welfare = _Valuation(links, part, hours, crossings).welfare(choices)
        sizes = {unit: links.size(unit) for unit in members(part)}
        near_best = [
            Choice(sum(sizes[unit] for unit in members(choices[at])), choices[at], welfare[at])
            for at in np.flatnonzero(welfare >= welfare.max() - EQUAL_WELFARE_EUR)
        ]
        best = contenders(combinations(best, contenders(near_best)))
    return links.names(best[0].units)


def _periods(links: BlockLinks, units: int) -> set[int]:
    return {at for unit in members(units) for block in links.units[unit] for at in block.volumes_mw}


def _neighbours_with_impact(links: BlockLinks) -> list[int]:
    """Blocks that share a period move each other's prices, whether or not they are linked."""
    periods = [_periods(links, 1 << unit) for unit in range(len(links.units))]
    in_period: dict[int, int] = defaultdict(int)
    for unit, own in enumerate(periods):
        for at in own:
            in_period[at] |= 1 << unit
    return [
        linked | union(in_period[at] for at in own)
        for linked, own in zip(links.neighbours(), periods, strict=True)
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
        columns = {at: column for column, at in enumerate(sorted(_periods(links, part)))}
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
            is_refused |= gains[family].sum(axis=0) < -RESIDUE_EUR
        return np.where(is_refused, -np.inf, self._hours * welfare)
