"""Parses a curve file in any spelling, and takes the points out of the tree while it grows.

A whole tree takes nine times the file's size in memory. Only points that have just a price and a
volume are taken out. Anything else stays, for the reader to accept or to refuse by its line.
"""

from array import array
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

from pipeline.formats.containers.markup import Element, local_name, parse_pruned
from pipeline.formats.tables.number_lists import SEPARATOR
from pipeline.market.curves import Side

SIDES = {"purchase": Side.DEMAND, "sell": Side.SUPPLY}


@dataclass(frozen=True, slots=True)
class Points:
    """Some points of one side of one step, as they are written."""

    side: Side
    text: str
    """A list of each point's price and volume in turn."""
    lines: "array[int]"
    """Where each point starts."""


def parse_apart(data: bytes) -> tuple[Element, dict[Element, list[Points]]]:
    """The root of what stays, and the points that were taken out of each TimeStep element."""
    taken: dict[Element, list[Points]] = defaultdict(list)
    staying: dict[Element, int] = defaultdict(int)

    def prune(step: Element) -> None:
        new = slice(staying[step], -1)
        points, others = _sort_out(step[new])
        step[new] = others
        taken[step] += points
        staying[step] += len(others)

    return parse_pruned(data, "TimeStep", prune), taken


def _sort_out(children: list[Element]) -> tuple[list[Points], list[Element]]:
    """The whole points among a step's children, and the other children."""
    found: dict[Side, tuple[list[str], array[int]]] = {side: ([], array("L")) for side in Side}
    others = []
    for child in children:
        if len(child) == 2 and not (child.tail or "").strip():
            first, second = child[0], child[1]
            layout = _layout(str(child.tag), str(first.tag), str(second.tag))
            one, two = (first.text or "").strip(), (second.text or "").strip()
            if layout and one and two and not len(first) and not len(second):
                side, is_price_first = layout
                texts, lines = found[side]
                texts += (one, two) if is_price_first else (two, one)
                lines.append(child.sourceline or 0)
                continue
        others.append(child)
    points = [Points(side, SEPARATOR.join(t), lines) for side, (t, lines) in found.items() if t]
    return points, others


@lru_cache(maxsize=64)
def _layout(point: str, first: str, second: str) -> tuple[Side, bool] | None:
    """The side of a point with these tags, and whether its price comes first."""
    side, names = SIDES.get(local_name(point)), (local_name(first), local_name(second))
    return (side, names[0] == "price") if side and set(names) == {"price", "volume"} else None
