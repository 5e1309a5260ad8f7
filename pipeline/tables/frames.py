"""Writes a notebook's table out as CSV, so that it meets the same checks as a file."""

from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv

from pipeline.errors import InvalidDataError
from pipeline.tables.contents import HeldFile, TableFile

Frame = Any
"""A DataFrame of pandas or Polars, an Arrow table, or a Series of pandas. None is imported."""


def is_table(value: object) -> bool:
    """Whether it is a file's path, or a table in memory."""
    return isinstance(value, str | PathLike) or hasattr(value, "__arrow_c_stream__")


def as_file(table: str | PathLike[str] | Frame, name: str, heading: str | None = None) -> TableFile:
    """`name` is what messages call it, and `heading` that of a Series, if it may be one.

    Raises TypeError for anything else, and InvalidDataError for a Series without a zone.
    """
    if isinstance(table, str | PathLike):
        return Path(table)
    if heading and hasattr(table, "to_frame") and hasattr(table, "index"):
        if getattr(table.index, "tz", None) is None:
            raise InvalidDataError(f"{name} needs an index of times with a zone; use tz_localize")
        table = table.rename_axis(None).to_frame(heading)
    if not (hasattr(table, "columns") and is_table(table)):
        allowed = "a DataFrame, an Arrow table" + ", a Series of pandas" * bool(heading)
        raise TypeError(f"{name} must be {allowed} or a file, not {type(table).__name__}")
    if hasattr(table, "to_csv"):  # pandas
        return HeldFile(name, _with_index(table).to_csv(index=False).encode())
    if hasattr(table, "write_csv"):  # Polars
        return HeldFile(name, table.write_csv().encode())
    csv.write_csv(pa.table(table), stream := BytesIO())
    return HeldFile(name, stream.getvalue())


def _with_index(frame: Frame) -> Frame:
    """An index with a name is a column. One of times without a name holds the periods' starts."""
    index = frame.index
    if hasattr(index, "tz") and index.name in (None, "delivery_start"):
        frame = frame.rename_axis("delivery_start")
        if index.freq and "delivery_end" not in frame:
            frame = frame.assign(delivery_end=index + index.freq)
    names = [name for name in frame.index.names if name and name not in frame]
    return frame.reset_index(names) if names else frame
