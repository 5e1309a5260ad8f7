"""What `withdraw` and `restore` do and print, for prices and for series."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Annotated

import typer

from pipeline.cli.output.terminal import say
from pipeline.errors import day_ranges
from pipeline.market.states import FileKey
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.filing import HASH_DIGITS, find_file

FileArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A path, a `file_name` of hupx.files, or the start of a `sha256`."
    ),
]
Marker = Callable[[Warehouse, str, bool], Sequence[tuple[str, date]] | None]
"""Gives the auctions or names that a file covers, with their days, if it did anything."""


def mark_file(
    warehouse: Warehouse, key: FileKey, noun: str, name: str, mark: Marker, *, is_withdrawn: bool
) -> None:
    with warehouse.transaction() as connection:
        file = find_file(connection, key, name, noun)
    digits = file.sha256[:HASH_DIGITS]
    days = mark(warehouse, file.sha256, is_withdrawn)
    if days is None:
        state = "is already withdrawn" if is_withdrawn else "has no withdrawal to undo"
        say(f"{file.file_name} ({digits}) {state}.")
        return
    done, undo = ("Withdrew", "restore") if is_withdrawn else ("Restored", "withdraw")
    say(f"{done} {file.file_name} ({digits}).")
    for subject, own in groupby(days, itemgetter(0)):
        say(f"  {subject} {day_ranges(day for _, day in own)}: worked out again.")
    say(f"  To undo this: hupx {key.report} {undo} {digits}")
