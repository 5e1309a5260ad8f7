"""The output formats that every command with a table shares."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path

from pipeline.cli.options import Format
from pipeline.cli.output import writers
from pipeline.cli.output.terminal import note, say
from pipeline.cli.output.text import print_table
from pipeline.errors import UsageError
from pipeline.files import atomic_write
from pipeline.tables.json_text import to_json
from pipeline.tables.results import Answer, Row, Table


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
            writers.BY_FORMAT[output](table, stream)
        stream.flush()


def write_rows(rows: Sequence[Row], output: Format, target: Path | None) -> None:
    """For a command's own result, whose rows all have the same keys."""
    if output is Format.TABLE:
        with redirected_to(target):
            print_table(rows)
    elif output is Format.JSON:
        with redirected_to(target):
            say(to_json(rows, indent=2))
    else:
        write_table(Table.of(rows), output, target)


def write_answer(answer: Answer, output: Format, target: Path | None) -> None:
    """Its rows, and then its notes on standard error."""
    if output is Format.TABLE:
        with redirected_to(target):
            for number, rows in enumerate(filter(None, (answer.rows, *answer.more_tables))):
                if number:
                    say()
                print_table(rows)
    else:
        write_rows(answer.rows, output, target)
    for text in answer.notes:
        note(text)


@contextmanager
def redirected_to(target: Path | None) -> Iterator[None]:
    """Sends standard output to the file, if there is one."""
    if target is None:
        yield
        return
    with redirect_stdout(io.StringIO()) as text:
        yield
    with atomic_write(target) as stream:
        stream.write(text.getvalue().encode())
