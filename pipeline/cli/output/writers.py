"""Streams a table as aligned text, CSV, JSON or Parquet."""

import csv
import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import IO

from pipeline.cli.options import Format
from pipeline.cli.output.text import table_lines
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Table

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
        is_plain = value[:1].isalnum() and value.isprintable() and ";" not in value
        return value if is_plain else _FORMULA.sub(r"\1'", value)
    if isinstance(value, float):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    return to_json(value) if isinstance(value, list | dict) else value


def write_json(table: Table, stream: IO[bytes]) -> None:
    names = table.distinct_names()
    with _as_text(stream) as text:
        text.write("[")
        rows = (row for batch in table.batches for row in batch)
        for number, row in enumerate(rows):
            text.write(("," if number else "") + "\n" + to_json(dict(zip(names, row, strict=True))))
        text.write("\n]\n")


def write_parquet(table: Table, stream: IO[bytes]) -> None:
    from pyarrow.parquet import ParquetWriter

    from pipeline.tables import arrow

    schema = arrow.schema_of(table)
    batches = iter(table.batches)
    # The database computes the next batch while this one is converted.
    with ParquetWriter(stream, schema, compression="zstd") as writer, ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, batches, None)
        while batch := coming.result():
            coming = pool.submit(next, batches, None)
            writer.write_batch(arrow.record_batch(batch, table, schema))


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
