"""`hupx archive` writes archived files to disk, byte for byte."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import (
    DayOption,
    FromOption,
    ToOption,
    as_parser,
    chosen_days,
    exit_unless,
    settings_of,
)
from pipeline.cli.output.terminal import note, progress, say
from pipeline.errors import HupxError, UsageError, counted, day_range, listed
from pipeline.market.auctions import parse_moment
from pipeline.reports.export import export, write_out
from pipeline.warehouse import ledger

app = typer.Typer(epilog="Example: hupx archive export reports")


def _parse_hash(text: str) -> str:
    if not re.fullmatch("[0-9a-f]{1,64}", text.lower()):
        raise typer.BadParameter(f"{text!r} is not a `sha256` of hupx.files, nor the start of one.")
    return text.lower()


@app.command("export", epilog="Example: hupx archive export reports --as-of 2026-01-15T13:30")
def export_files(
    context: typer.Context,
    root: Annotated[
        Path, typer.Argument(metavar="DIR", file_okay=False, help="Created if it is absent.")
    ],
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            parser=as_parser(parse_moment),
            metavar="TIME",
            help="The files that were current then. Without an offset, it is Budapest's time.",
        ),
    ] = None,
) -> None:
    """Write the current reports to a folder, laid out as on HUPX's server.

    Without days, it writes all of them.
    """
    days = chosen_days(day, first, last)
    settings = settings_of(context)
    with settings.database.for_reading() as warehouse:
        counts, notes = export(warehouse, root, days or (date.min, date.max), as_of, progress)
    for text in notes:
        note(text)
    if not counts:
        of_days = f" of {day_range(*days)}" if days else ""
        current_when = f"was current at {as_of.isoformat(' ')}" if as_of else "is current"
        raise HupxError(f"The archive has no report{of_days} that {current_when}.")
    if settings.catalogue.patterns:
        note("This is HUPX's documented tree. To load it, unset your HUPX_PATH_ patterns.")
    parts = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.most_common())
    say(f"{counted(counts.total(), 'file')}: {parts}.")
    exit_unless(not counts["failed"])


@app.command(epilog="Example: hupx archive get 3f2a9c1e -o refused.xml")
def get(
    context: typer.Context,
    prefix: Annotated[
        str,
        typer.Argument(
            parser=_parse_hash,
            metavar="SHA256",
            help="A `sha256` of hupx.files, or enough of its start to tell it apart.",
        ),
    ],
    target: Annotated[
        Path, typer.Option("-o", "--output", dir_okay=False, help="The file to write.")
    ],
) -> None:
    """Write out any file that hupx.files lists, even a refused one."""
    database = settings_of(context).database
    with database.for_reading() as warehouse, warehouse.transaction() as connection:
        found = ledger.sightings_by_hash(connection, prefix)
        if not found:
            raise HupxError(f"No archived file's hash starts with {prefix}. See hupx.files.")
        if len(found) > 1:
            raise UsageError(
                f"The hashes of {len(found):,} files start with {prefix}. Give more of it: "
                + listed(
                    [f"{one.sha256[: len(prefix) + 8]} is {one.file_name}" for one in found], 3
                )
            )
        (sighting,) = found
        write_out(connection, sighting, target)
    note(f"Wrote {sighting.file_name} ({sighting.outcome}) to {target}.")
