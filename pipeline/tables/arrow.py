"""Our tables as Arrow, for Parquet files and notebooks, and a notebook's tables as files."""

from collections.abc import Sequence
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv

from pipeline.errors import InvalidDataError, UsageError
from pipeline.tables.contents import HeldFile, TableFile
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Table

Frame = Any
"""A DataFrame of pandas or Polars, an Arrow table, or a Series of pandas. None is imported."""

_TYPES = {
    **dict.fromkeys(("int2", "int4"), pa.int32()),
    **dict.fromkeys(("float4", "float8", "numeric"), pa.float64()),
    "int8": pa.int64(),
    "bool": pa.bool_(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "interval": pa.duration("us"),
    "bytea": pa.binary(),
}
_TYPES |= {f"{name}[]": pa.list_(_TYPES[name]) for name in ("float8", "int2", "int4", "int8")}


def to_arrow(table: Table) -> pa.Table:
    schema = schema_of(table)
    return pa.Table.from_batches([record_batch(b, table, schema) for b in table.batches], schema)


def schema_of(table: Table) -> pa.Schema:
    """`numeric` becomes a double, an array of numbers a list, and a type that Arrow lacks text."""
    known = _TYPES | {"timestamptz": pa.timestamp("us", table.zone)}
    types = [known.get(name, pa.string()) for name in table.types]
    return pa.schema(zip(table.distinct_names(), types, strict=True))


def record_batch(rows: Sequence[Sequence[Any]], table: Table, schema: pa.Schema) -> pa.RecordBatch:
    """Raises UsageError for an array of several dimensions."""
    columns = list(map(_column, zip(*rows, strict=True), table.types, schema))
    return pa.record_batch(columns, schema=schema)


def _column(values: tuple[Any, ...], name: str, field: pa.Field) -> Sequence[Any]:
    if pa.types.is_list(field.type) and any(v and isinstance(v[0], list) for v in values):
        raise UsageError(f"The arrays in {field.name} have several dimensions; cast them to text.")
    convert = float if name == "numeric" else _as_text if field.type == pa.string() else None
    return [v if v is None or type(v) is str else convert(v) for v in values] if convert else values


def _as_text(value: object) -> str:
    return to_json(value) if isinstance(value, list | dict) else str(value)


def is_table(value: object) -> bool:
    """Whether it is a file's path, or a table in memory."""
    return isinstance(value, str | PathLike) or hasattr(value, "__arrow_c_stream__")


def as_file(table: str | PathLike[str] | Frame, name: str, heading: str | None = None) -> TableFile:
    """A table in memory is written out as CSV, so that it meets the same checks as a file.

    `name` is what messages call it, and `heading` that of a Series, if it may be one.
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
