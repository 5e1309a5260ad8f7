"""Turns a table into Arrow, for Parquet files and for notebooks."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from pipeline.errors import UsageError
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Table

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
