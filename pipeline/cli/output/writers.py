"""Streams a table as aligned text, CSV, JSON or Parquet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import IO, Any

from pipeline.analysis.tables import Table
from pipeline.cli.json_text import to_json
from pipeline.cli.options import Format
from pipeline.cli.output.text import table_lines
from pipeline.errors import UsageError

# Also behind a semicolon, a tab or a line break, where some regional settings start a new cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+@-])|^(?=[\t\r])')


def write_text(table: Table, stream: IO[bytes]) -> None:
    with _as_text(stream) as text:
        text.writelines(f"{line}\n" for line in table_lines(table.names, table.batches))


def write_csv(table: Table, stream: IO[bytes]) -> None:
    with _as_text(stream) as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_csv_cell, table.names))
        for batch in table.batches:
            writer.writerows(map(_csv_cell, row) for row in batch)


def _csv_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers stay numbers."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    if isinstance(value, bool):
        return str(value).lower()
    return to_json(value) if isinstance(value, list | dict) else value


def write_json(table: Table, stream: IO[bytes]) -> None:
    names = _distinct(table.names)
    with _as_text(stream) as text:
        text.write("[")
        rows = (row for batch in table.batches for row in batch)
        for number, row in enumerate(rows):
            text.write(("," if number else "") + "\n" + to_json(dict(zip(names, row, strict=True))))
        text.write("\n]\n")


def write_parquet(table: Table, stream: IO[bytes]) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    known = {
        **dict.fromkeys(("int2", "int4"), pa.int32()),
        **dict.fromkeys(("float4", "float8", "numeric"), pa.float64()),
        "int8": pa.int64(),
        "bool": pa.bool_(),
        "date": pa.date32(),
        "timestamp": pa.timestamp("us"),
        "timestamptz": pa.timestamp("us", table.zone),
        "interval": pa.duration("us"),
        "bytea": pa.binary(),
    }
    types = [known.get(name, pa.string()) for name in table.types]
    schema = pa.schema(zip(_distinct(table.names), types, strict=True))

    def column(values: tuple[Any, ...], type_name: str) -> Sequence[Any]:
        convert = float if type_name == "numeric" else None if type_name in known else _as_string
        return [None if v is None else convert(v) for v in values] if convert else values

    batches = iter(table.batches)
    # The database computes the next batch while this one is converted.
    with ParquetWriter(stream, schema, compression="zstd") as writer, ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while batch := coming.result():
            coming = pool.submit(next, batches, None)
            columns = list(map(column, zip(*batch, strict=True), table.types))
            writer.write_batch(pa.record_batch(columns, schema=schema))


def _as_string(value: object) -> str:
    return to_json(value) if isinstance(value, list | dict) else str(value)


def _distinct(names: list[str]) -> list[str]:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"Two columns are named {repeated[0]}; give one another name with AS.")
    return names


@contextmanager
def _as_text(stream: IO[bytes]) -> Iterator[IO[str]]:
    text = io.TextIOWrapper(stream, "utf-8", newline="")
    try:
        yield text
    finally:
        text.detach()


BY_FORMAT = {
    Format.TABLE: write_text,
    Format.CSV: write_csv,
    Format.JSON: write_json,
    Format.PARQUET: write_parquet,
}
