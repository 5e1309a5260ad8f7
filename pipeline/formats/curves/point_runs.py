"""Takes the plainly written points out of a curve file before lxml builds a tree of it.

Nearly all of a file is points of exactly one shape. Each unbroken run of them becomes an array,
and one placeholder element in the document. lxml still parses what is left, so the structure is
checked as ever, and a run inside a comment stays a comment. Any other point is left where it is.
"""

import re

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.formats.tables.number_lists import as_floats
from pipeline.market.curves import Floats, Side

RUN = "folded-points"

_REST_OF_POINT = rb"_<Price>[-0-9.]++</Price>_<Volume>[-0-9.]++</Volume>_</\1>_".replace(
    b"_", rb"[ \t\r\n]*+"
)
_RUNS = re.compile(rb"<(Purchase|Sell)>%b(?:<\1>%b){0,10000}" % (_REST_OF_POINT, _REST_OF_POINT))
_SLASH_TO_SPACE = bytes.maketrans(b"/", b" ")
_ALL_BUT_NUMBERS = bytes(set(range(256)) - set(b"-0123456789./"))
_LONGEST_REST = 8 * limits.MB  # Beyond this, folding saves little, and its copies cost memory.
_DECIMAL_COMMA = re.compile(rb",\d")


def fold_runs(data: bytes) -> tuple[bytes, list[tuple[Side, Floats]]] | None:
    """The shortened document, and each run's prices and volumes in turn; None if unsure."""
    if len(data) > 30 * limits.POINTS and data.count(b"Price>") > 2 * limits.POINTS:
        raise InvalidDataError(f"the file has more than the limit of {limits.POINTS:,} points")
    # Beside decimal commas a dot may group thousands, which takes the whole file to decide.
    if _DECIMAL_COMMA.search(data):
        return None
    runs: list[tuple[Side, Floats]] = []
    rest, end = bytearray(), 0
    for run in _RUNS.finditer(data):
        values = as_floats(run[0].translate(_SLASH_TO_SPACE, _ALL_BUT_NUMBERS).split())
        if values is None or len(rest) + run.start() - end > _LONGEST_REST:
            return None
        rest += data[end : run.start()] + f"<{RUN}>{len(runs)}</{RUN}>".encode()
        runs.append((Side.DEMAND if run[1] == b"Purchase" else Side.SUPPLY, values))
        end = run.end()
    if not runs or len(rest) + len(data) - end > _LONGEST_REST:
        return None
    rest += data[end:]
    return (bytes(rest), runs) if rest.lower().count(RUN.encode()) == 2 * len(runs) else None
