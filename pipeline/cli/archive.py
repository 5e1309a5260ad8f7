"""`hupx archive` writes archived files to disk, byte for byte."""

import os
import re
from collections import Counter
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy import Connection

from pipeline import limits
from pipeline.cli.files import atomic_write
from pipeline.cli.options import (
    DayOption,
    FromOption,
    ToOption,
    chosen_days,
    exit_unless,
    settings_of,
)
from pipeline.cli.output.terminal import counted, note, progress, say
from pipeline.errors import HupxError, InvalidDataError, UsageError, day_range, listed
from pipeline.ingest import export
from pipeline.ingest.batches import archived_files
from pipeline.ingest.catalogue import ReportFile
from pipeline.market.auctions import BUDAPEST
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.ledger import Sighting

app = typer.Typer(
    name="archive",
    help="Get archived files back, byte for byte.",
    epilog="Example: hupx archive export reports",
    no_args_is_help=True,
)


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time, such as 2026-01-15T13:30.") from None
    if moment.year not in limits.YEARS:
        raise typer.BadParameter(f"{text} is not in {limits.YEARS[0]} to {limits.YEARS[-1]}.")
    if moment.tzinfo:
        return moment
    moment = moment.replace(tzinfo=BUDAPEST)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise typer.BadParameter(
            f"Budapest's clock skips or repeats {text}. Add its offset, +01:00 or +02:00."
        )
    return moment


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
            parser=_parse_time,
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
    counts: Counter[str] = Counter()
    left_out, stale = [], []
    with settings.database.for_reading() as warehouse:
        files = archived_files(warehouse, *(days or (date.min, date.max)))
        for file in progress(files, len(files), "Exporting"):
            with warehouse.transaction() as connection:
                try:
                    current = export.current_files(connection, file, as_of)
                except (InvalidDataError, archive.DamagedArchiveError) as error:
                    note(f"Error: {file} was not exported: {error}.")
                    counts["failed"] += 1
                    continue
                counts.update(_export_one(connection, file, one, root) for one in current)
            if not current:
                left_out.append(file)
            unused = set(export.possible_paths(file)) - {one.path for one in current}
            stale += [root / path for path in sorted(unused) if (root / path).exists()]
        with warehouse.transaction() as connection:
            _note_price_files(connection, as_of)

    if left_out:
        why = "empty, refused or not loaded" + (" by then" if as_of else "")
        note(f"Left out {counted(len(left_out), 'report')} as {why}: {listed(left_out, 3)}.")
    if stale:
        note(
            f"Warning: {root} also holds {counted(len(stale), 'file')} of these days that this "
            f"export does not include: {listed(stale, 3)}. Nothing was deleted."
        )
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
        _write(connection, sighting, target)
    note(f"Wrote {sighting.file_name} ({sighting.outcome}) to {target}.")


def _export_one(
    connection: Connection, file: ReportFile, exported: export.ExportedFile, root: Path
) -> str:
    """Returns written, unchanged or failed, for the summary."""
    path = root / exported.path
    try:
        if is_needed := export.needs_writing(connection, file, exported.sighting, path):
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(connection, exported.sighting, path)
    except (export.ConflictError, archive.DamagedArchiveError) as error:
        note(f"Error: {file} was not exported: {error}.")
        return "failed"
    if auction := exported.only_for:
        note(
            f"Warning: {file} has nothing for {auction}, whose blocks come from an earlier "
            f"revision. That one is {path}; `hupx ingest` reads it only under HUPX's name."
        )
    return "written" if is_needed else "unchanged"


def _write(connection: Connection, sighting: Sighting, path: Path) -> None:
    """The file gets the source's time, by which `ingest` tells an older copy from a revision."""
    data = archive.read_verified(connection, sighting.sha256)
    modified_at = (sighting.source_modified_at or sighting.fetched_at).timestamp()
    with atomic_write(path) as stream:
        stream.write(data)
    if path.is_file():
        os.utime(path, (modified_at, modified_at))


def _note_price_files(connection: Connection, as_of: datetime | None) -> None:
    hashes = {
        sighting.sha256
        for sighting in ledger.history(connection, ledger.PRICE_FILES)
        if as_of is None or sighting.fetched_at <= as_of
    }
    if hashes:
        note(
            f"Left out {counted(len(hashes), 'price file')}, since HUPX's tree has no place for "
            "prices. Use `hupx archive get` with a `sha256` of hupx.files."
        )
