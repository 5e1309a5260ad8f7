"""Takes the plainly written numbers out of a worksheet before lxml parses it.

Most cells of a block sheet have one simple shape. Each unbroken run of them becomes one placeholder
cell, as `curves/points.py` does for points. Any other cell is left where it is.
"""

import re
from collections.abc import Set
from functools import lru_cache

from openpyxl.utils.cell import column_index_from_string

RUN = "folded-cells"
"""The type of a placeholder cell. Its value is the number of its run."""

_CELL = r'<c r="[A-Z]{1,3}[0-9]++"(?: s="(?!%s")[0-9]++")?(?: t="n")?><v>[-.0-9]++</v></c>'
_SLASH_TO_SPACE = bytes.maketrans(b"/", b" ")
_ALL_BUT_COLUMNS = bytes(set(range(256)) - set(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ/"))


def fold_cells(xml: bytes, date_styles: Set[str]) -> tuple[bytes, list[bytes]]:
    """The shortened worksheet, and the XML of each run. No cell in a date's style is taken."""
    runs: list[bytes] = []

    def fold(run: re.Match[bytes]) -> bytes:
        runs.append(run[0])
        return f'<c t="{RUN}"><v>{len(runs) - 1}</v></c>'.encode()

    if "0" in date_styles or RUN.encode() in xml or b"<![CDATA[" in xml:
        return xml, runs
    cell = _CELL % f"(?:{'|'.join(sorted(date_styles))})"
    return re.sub(f"{cell}(?:{cell}){{1,1000}}".encode(), fold, xml), runs


def numbers_in(run: bytes) -> dict[int, float]:
    """By column, from 0."""
    columns = run.translate(_SLASH_TO_SPACE, _ALL_BUT_COLUMNS).decode().split()
    values = run.replace(b"</v>", b"<v>").split(b"<v>")[1::2]
    return dict(zip(map(column_number, columns), map(float, values), strict=True))


@lru_cache(maxsize=1024)
def column_number(letters: str) -> int:
    """A is 0."""
    return column_index_from_string(letters) - 1
