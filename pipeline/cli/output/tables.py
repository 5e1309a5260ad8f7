"""The output formats that every command with a table shares."""

import csv
import io
import re
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from pipeline.cli.options import Format
from pipeline.cli.output.terminal import note, printable, say, table_lines, table_text
from pipeline.errors import UsageError
from pipeline.files import atomic_write
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Answer, Row, Table

# Also behind a semicolon, a tab or a line break, where some regional settings start a new cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[ "]*[=+@-])|^(?=[\t\r])')


def chosen_format(output: Format | None, target: Path | None) -> Format:
    """The --format, or else the one of the file's extension. Raises UsageError."""
    ending = target.suffix.lower() if target else ""
    if output is None and ending in (".xls", ".ods"):
        raise UsageError(f"{ending} cannot be written. Name the file .xlsx, or give --format.")
    output = output or {f".{choice}": choice for choice in Format}.get(ending, Format.TABLE)
    if output in (Format.PARQUET, Format.XLSX) and not target and sys.stdout.isatty():
        raise UsageError(f"The {output} format is binary; write it to a file with -o.")
    return output


def write_table(table: Table, output: Format, target: Path | None) -> None:
    """Stream it to the file, or else to standard output."""
    with atomic_write(target) if target else nullcontext(sys.stdout.buffer) as stream:
        if output is Format.XLSX:
            from pipeline.cli.output.excel import write_workbook

            write_workbook(table, stream)
        else:
            _WRITERS[output](table, stream)
        stream.flush()


def write_rows(rows: Sequence[Row], output: Format, target: Path | None) -> None:
    """For a command's own result, whose rows all have the same keys."""
    write_answer(Answer(list(rows), []), output, target)


def write_answer(answer: Answer, output: Format, target: Path | None) -> None:
    """Its rows, and then its notes on standard error."""
    if output is Format.TABLE:
        tables = filter(None, (answer.rows, *answer.more_tables))
        write_text("\n\n".join(map(table_text, tables)), target)
    elif output is Format.JSON:
        write_text(to_json(answer.rows, indent=2), target)
    else:
        write_table(Table.of(answer.rows), output, target)
    for text in answer.notes:
        note(text)


def write_text(text: str, target: Path | None) -> None:
    """To the file, or else to standard output. Unless it is empty, it ends with a line break."""
    if target:
        with atomic_write(target) as stream:
            stream.write(f"{printable(text)}\n".encode() if text else b"")
    elif text:
        say(text)


def _write_aligned(table: Table, stream: IO[bytes]) -> None:
    with _as_text(stream) as text:
        text.writelines(f"{line}\n" for line in table_lines(table.names, table.batches))


def _write_csv(table: Table, stream: IO[bytes]) -> None:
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


def _write_json(table: Table, stream: IO[bytes]) -> None:
    names = table.distinct_names()
    with _as_text(stream) as text:
        text.write("[")
        rows = (row for batch in table.batches for row in batch)
        for number, row in enumerate(rows):
            text.write(("," if number else "") + "\n" + to_json(dict(zip(names, row, strict=True))))
        text.write("\n]\n")


def _write_parquet(table: Table, stream: IO[bytes]) -> None:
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


_WRITERS = {
    Format.TABLE: _write_aligned,
    Format.CSV: _write_csv,
    Format.JSON: _write_json,
    Format.PARQUET: _write_parquet,
}
