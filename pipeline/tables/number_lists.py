"""Reads long lists of numbers as `Numbers` would, without taking each one apart.

How a number reads depends only on its shape: the text with every digit but 0 written as 1. A file
has a few hundred shapes. If each reads as it does with its separators dropped, so do all numbers.
"""

from collections.abc import Collection

import numpy as np
from fastnumbers import try_array

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.curves import Floats
from pipeline.tables.values import Numbers

SEPARATOR = "\0"
"""Stands between the numbers of a list. No XML can hold it."""

_TO_SHAPE = bytes.maketrans(b"23456789", b"11111111")
_COMMA_TO_DOT = bytes.maketrans(b",", b".")
_DECORATION = {
    mark: bytes(set(range(256)) - set(f"0123456789+-eE{mark}{SEPARATOR}".encode())) for mark in ".,"
}


def shapes_in(text: str) -> set[str]:
    return set(text.encode().translate(_TO_SHAPE).decode().split(SEPARATOR))


def common_mark(shapes: Collection[str], numbers: Numbers) -> str | None:
    """The decimal mark with which `read_list` reads all these shapes as `numbers` does, if any."""
    try:
        expected = [numbers.read(shape) for shape in shapes]
    except InvalidDataError:
        return None
    for mark in _DECORATION:
        values = read_list(SEPARATOR.join(shapes), mark)
        if values is not None and values.tolist() == expected:
            return mark
    return None


def read_list(text: str, mark: str) -> Floats | None:
    """The numbers, going by their digits, signs and this decimal mark alone."""
    plain = text.replace("\u2212", "-").encode().translate(_COMMA_TO_DOT, _DECORATION[mark])
    return as_floats(plain.split(SEPARATOR.encode()))


def as_floats(texts: list[bytes]) -> Floats | None:
    """As `float` reads each, in a third of the time. None unless all are within the limit."""
    values = try_array(texts, on_fail=np.nan)
    is_within = bool((np.abs(values) <= limits.MAGNITUDE).all())
    return values + 0.0 if is_within else None  # Never a negative zero.
