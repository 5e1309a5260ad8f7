"""Takes the points out of a curve file, so that lxml never holds a whole tree of it.

A whole tree takes nine times the file's size in memory, and nearly all of a file is points of
exactly one shape. `fold_runs` turns each unbroken run of them into an array, and one placeholder
element in the document. lxml still parses what is left, so the structure is checked as ever, and
a run inside a comment stays a comment. `parse_apart` takes points in any other spelling out of the
tree while it grows, if they have just a price and a volume. Anything else stays, for the reader to
accept or to refuse by its line.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from lxml import etree

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.curves import Floats, Side
from pipeline.tables.markup import Element, local_name, parse_pruned
from pipeline.tables.number_lists import SEPARATOR, as_floats
from pipeline.tables.sheets import is_unit

RUN = "folded-points"

# A point, and those after it that have the same markup, which is quicker to compare than to match.
_RUNS = re.compile(
    rb"(<(Purchase|Sell)>_<Price>)#(</Price>_<Volume>)#(</Volume>_</\2>)(?:_\1#\3#\4){0,10000}"
    .replace(b"_", rb"[ \t\r\n]*+")
    .replace(b"#", rb"[-0-9.]++")
)  # fmt: skip
_SLASH_TO_SPACE = bytes.maketrans(b"/", b" ")
_ALL_BUT_NUMBERS = bytes(set(range(256)) - set(b"-0123456789./"))
_LONGEST_REST = 8 * limits.MB  # Beyond this, folding saves little, and its copies cost memory.
_DECIMAL_COMMA = re.compile(rb",\d")
_ATTRIBUTES = etree.XPath(".//@*", smart_strings=False)
SIDES = {"purchase": Side.DEMAND, "sell": Side.SUPPLY}


def fold_runs(data: bytes) -> tuple[bytes, list[tuple[Side, Floats]]] | None:
    """The shortened document, and each run's prices and volumes in turn; None if unsure."""
    if len(data) > 30 * limits.POINTS and data.count(b"Price>") > 2 * limits.POINTS:
        raise InvalidDataError(f"the file has more than the limit of {limits.POINTS:,} points")
    # Beside decimal commas a dot may group thousands, which takes the whole file to decide.
    if b"," in data and _DECIMAL_COMMA.search(data):
        return None
    runs: list[tuple[Side, Floats]] = []
    rest, end = bytearray(), 0
    for run in _RUNS.finditer(data):
        values = as_floats(run[0].translate(_SLASH_TO_SPACE, _ALL_BUT_NUMBERS).split())
        if values is None or len(rest) + run.start() - end > _LONGEST_REST:
            return None
        rest += data[end : run.start()] + f"<{RUN}>{len(runs)}</{RUN}>".encode()
        runs.append((Side.DEMAND if run[2] == b"Purchase" else Side.SUPPLY, values))
        end = run.end()
    if not runs or len(rest) + len(data) - end > _LONGEST_REST:
        return None
    rest += data[end:]
    return (bytes(rest), runs) if rest.lower().count(RUN.encode()) == 2 * len(runs) else None


@dataclass(frozen=True, slots=True)
class Points:
    """Some points of one side of one step, as they are written."""

    side: Side
    text: str
    """A list of each point's price and volume in turn."""
    lines: "array[int]"
    """Where each point starts."""


def parse_apart(data: bytes) -> tuple[Element, dict[Element, list[Points]], set[str]]:
    """The root of what stays, the points taken out of each TimeStep, and the stated units."""
    taken: dict[Element, list[Points]] = defaultdict(list)
    staying: dict[Element, int] = defaultdict(int)
    units: set[str] = set()

    def prune(step: Element) -> None:
        units.update(_units_among(_ATTRIBUTES(step)))
        new = slice(staying[step], -1)
        points, others = _sort_out(step[new])
        step[new] = others
        taken[step] += points
        staying[step] += len(others)

    root = parse_pruned(data, "TimeStep", prune)
    return root, taken, units | _units_among(_ATTRIBUTES(root)) | _units_among(root.itertext())


def _units_among(texts: Iterable[str]) -> set[str]:
    return {text.strip() for text in set(texts) if not text.isdigit() and is_unit(text)}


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
