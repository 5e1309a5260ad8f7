"""Reads JSON from outside within the limits, and writes our values as JSON."""

import json
import math
from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.tables.contents import decode

_TOO_DEEP = f"the JSON is nested past the limit of {limits.JSON_DEPTH} levels"


def parse_json(data: bytes) -> object:
    """Every number becomes a float. Raises InvalidDataError."""
    # Counted before anything is built: each value follows a comma or an opening bracket.
    if sum(map(data.count, b",[{")) > limits.CELLS:
        raise InvalidDataError(f"the JSON has more than the limit of {limits.CELLS:,} values")
    text = decode(data)
    try:
        document = json.loads(text, parse_int=float, object_pairs_hook=_as_object)
    except json.JSONDecodeError as error:
        raise InvalidDataError(f"the JSON is cut off or damaged ({error})") from None
    except RecursionError:
        raise InvalidDataError(_TOO_DEEP) from None
    _refuse_deep_nesting(document)
    return document


def _as_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise InvalidDataError(f"an object in the JSON has the key {quoted(key)} twice")
        fields[key] = value
    return fields


def _refuse_deep_nesting(document: object) -> None:
    level = [document]
    for _ in range(limits.JSON_DEPTH + 1):
        containers = [value for value in level if isinstance(value, list | dict)]
        if not containers:
            return
        level = [v for c in containers for v in (c.values() if isinstance(c, dict) else c)]
    raise InvalidDataError(_TOO_DEEP)


def to_json(value: object, indent: int | None = None, *, is_compact: bool = False) -> str:
    """Times are written in ISO 8601, and a number that is not finite as null."""
    separators = (",", ":") if is_compact else None
    return json.dumps(_plain(value), indent=indent, separators=separators, allow_nan=False)


def _plain(value: object) -> object:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | Decimal):
        if not math.isfinite(value):
            return None
        is_whole = isinstance(value, Decimal) and value.as_tuple().exponent == 0
        return int(value) if is_whole else float(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else str(value)
