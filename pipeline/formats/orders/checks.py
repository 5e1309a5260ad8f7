"""Checks that the rows of each block order agree, and that its ties can be honoured."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from pipeline import limits
from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.formats.orders.terms import Point
from pipeline.formats.tables.values import as_name
from pipeline.market.auctions import Auction
from pipeline.market.orders.order import BlockTerms


@dataclass(slots=True)
class _Block:
    first: Point
    traded: Point | None = None
    """The first point with a volume, which shows the side."""


def with_one_spelling(groups: list[list[Point]]) -> list[list[Point]]:
    """The points, with each parent spelt as its order is, and each group as it first was."""
    if not any(points[0].block for points in groups):
        return groups
    spellings = {as_name(points[0].key.name): points[0].key.name for points in groups}

    def respelt(point: Point) -> Point:
        if not point.block:
            return point
        names = point.block.parent, point.block.loop_group, point.block.exclusive_group
        ties = (name and spellings.setdefault(as_name(name), name) for name in names)
        return point._replace(block=BlockTerms(*ties))

    return [[respelt(point) for point in points] for points in groups]


def check_blocks(points: Sequence[Point], default_auction: Auction | None) -> None:
    """Raises InvalidDataError with the place. Each day and auction has blocks of its own."""
    names = {point.key.name for point in points if point.block}
    by_day: dict[date | None, list[Point]] = defaultdict(list)
    for point in points:
        if point.key.name in names:
            by_day[point.key.day].append(point)
    undated = by_day.get(None, [])
    if len(undated) * len(by_day) > limits.CELLS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.CELLS:,} points, counting the blocks "
            "without a day once for each day that the other blocks name"
        )
    for day, dated in by_day.items():
        together = undated + dated if day else dated
        for auction in dict.fromkeys(point.key.auction or default_auction for point in together):
            ours = (p for p in together if (p.key.auction or default_auction) in (None, auction))
            _check_parents(_blocks(ours), names)


def _blocks(points: Iterable[Point]) -> dict[str, Point]:
    """The first point of each block in one day and auction."""
    blocks: dict[str, _Block] = {}
    for point in points:
        block = blocks.setdefault(point.key.name, _Block(point))
        other, rule = block.first, None
        if point.volume and not block.traded:
            block.traded = point
        if bool(point.block) != bool(other.block):
            rule = "the type block in all its rows"
        elif not point.block:
            continue
        elif point.price != other.price:
            rule = "one limit price"
        elif point.block != other.block:
            rule = "the same parent and groups in all its rows"
        elif block.traded and point.volume * block.traded.volume < 0:
            other, rule = block.traded, "one side; tie a purchase to a sale with a loop_group"
        if rule:
            raise point.error(
                f"the block {quoted(point.key.name)} differs from {other.place}, "
                f"and must have {rule}"
            )
    return {name: block.first for name, block in blocks.items() if block.first.block}


def _check_parents(blocks: dict[str, Point], all_names: set[str]) -> None:
    checked: set[str] = set()
    for point in blocks.values():
        chain = {point.key.name: None}
        while point.block and (parent := point.block.parent) and parent not in checked:
            if parent not in blocks:
                where = "on every day and in every auction of its child"
                raise point.error(
                    f"the parent {quoted(parent)} of {quoted(point.key.name)} is not a block "
                    + (where if parent in all_names else "in this file")
                )
            if parent in chain:
                cycle = list(chain)[list(chain).index(parent) :]
                raise point.error(f"the parents form a cycle: {listed([*map(quoted, cycle)])}")
            chain[parent] = None
            point = blocks[parent]
        checked.update(chain)
