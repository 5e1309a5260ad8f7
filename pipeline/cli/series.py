"""`hupx series` stores fundamentals and your own series beside the prices."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import table_flags
from pipeline.cli.options import (
    DayOption,
    FormatOption,
    FromOption,
    TargetOption,
    ToOption,
    as_parser,
    chosen_days,
    exit_unless,
    last_week,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_rows
from pipeline.cli.output.terminal import note, progress, say
from pipeline.cli.withdrawals import FileArgument, mark_file
from pipeline.errors import InvalidDataError, day_range
from pipeline.market.auctions import utc_now
from pipeline.series.fetching import fetch_series, series_queries
from pipeline.series.imports import Imported, import_series
from pipeline.series.names import Fundamental, KnownRule, checked_name, chosen_fundamentals
from pipeline.series.queries import summaries
from pipeline.series.status import late_series, series_days
from pipeline.series.storage import set_withdrawn
from pipeline.tables.headings import PER_MW, PRICE_UNITS
from pipeline.tables.zones import day_at
from pipeline.warehouse.filing import HASH_DIGITS
from pipeline.warehouse.ledger import SERIES_FILES

app = typer.Typer(epilog="Example: hupx series import plant.csv --name plant")


@app.command(
    "import", epilog='Example: hupx series import model.csv --name model --known "D-1 10:00"'
)
def import_(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(exists=True, dir_okay=False, help="CSV, TSV or XLSX files.")
    ],
    name: Annotated[
        str | None,
        typer.Option(
            "--name",
            parser=as_parser(checked_name),
            metavar="NAME",
            help="The series' name. ENTSO-E's exports of load, solar and wind need none.",
        ),
    ] = None,
    known: Annotated[
        str | None,
        typer.Option(
            metavar="RULE",
            help='When each day\'s values were known, such as "D-1 10:00"; now unless given.',
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")
    ] = False,
    column: table_flags.Column = None,
    time: table_flags.Time = None,
    sheet: table_flags.Sheet = None,
    where: table_flags.Where = None,
    zone: table_flags.Zone = None,
    stamps: table_flags.StampsFlag = None,
    time_format: table_flags.TimeFormat = None,
    minutes: table_flags.Minutes = None,
    values: table_flags.ValuesFlag = None,
    unit: table_flags.Unit = None,
    scale: table_flags.Scale = None,
    year: table_flags.Year = None,
) -> None:
    """Store tables of power or of prices. If one file is refused, none is stored.

    The unit says which a table is. Its values replace those that are stored, until it is withdrawn.
    """
    answers = table_flags.answers_of(context, [*PER_MW, *PRICE_UNITS], "a series")
    rule = None if known is None else as_parser(KnownRule.parse)(known)
    database = settings_of(context).database
    with database.for_trying() if dry_run else database.for_writing() as warehouse:
        results = import_series(warehouse, files, answers, name=name, known=rule, dry_run=dry_run)
    for result in results:
        _report(result, dry_run=dry_run)
    if dry_run:
        say("This was a dry run, so nothing was stored.")


@app.command(epilog="Example: hupx series fetch load_forecast solar_forecast --from 2024-01-01")
def fetch(
    context: typer.Context,
    names: Annotated[
        list[Fundamental] | None,
        typer.Argument(
            case_sensitive=False,
            metavar="[NAME]...",
            help=f"Of {', '.join(Fundamental)}. Unless given, those in HUPX_SERIES, or else all.",
        ),
    ] = None,
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
) -> None:
    """Fetch load, solar, wind and the net position from ENTSO-E, with HUPX_ENTSOE_TOKEN.

    Without days, it fetches the last week.
    """
    days, settings = chosen_days(day, first, last) or last_week(), settings_of(context)
    chosen = chosen_fundamentals(names or settings.series)
    api, queries, is_clean = settings.entsoe, series_queries(chosen, days), True
    with settings.database.for_writing() as warehouse:
        for name, asked in progress(queries, len(queries), "Asking ENTSO-E"):
            try:
                changes = fetch_series(warehouse, api, name, asked)
            except InvalidDataError as error:
                note(f"Error: {error}")
                is_clean = False
                continue
            if any(changes):
                say(
                    f"{name} {day_range(*asked)}: {changes.new:,} quarter-hours new, "
                    f"{changes.replaced:,} replaced, {changes.same:,} unchanged."
                )
            else:
                note(f"ENTSO-E has no {name} for {day_range(*asked)}.")
        with warehouse.transaction() as connection:
            for sentence in late_series(series_days(connection, chosen, *days), utc_now()):
                note(f"Warning: {sentence}")
    exit_unless(is_clean)


@app.command("list", epilog="Example: hupx series list --format csv")
def list_(context: typer.Context, output: FormatOption = None, target: TargetOption = None) -> None:
    """Show each series' unit, days and gaps."""
    database = settings_of(context).database
    with database.for_reading() as warehouse, warehouse.transaction() as connection:
        rows = summaries(connection)
    if not rows:
        note("No series is stored. See `hupx series import --help`.")
    write_rows(rows, chosen_format(output, target), target)


@app.command(epilog="Example: hupx series withdraw wrong.csv")
def withdraw(context: typer.Context, file: FileArgument) -> None:
    """Undo every import and fetch of a file. It stays in the archive."""
    _mark(context, file, is_withdrawn=True)


@app.command(epilog="Example: hupx series restore 3f2a9c1e")
def restore(context: typer.Context, file: FileArgument) -> None:
    """Undo a file's latest withdrawal. It counts again at its old place in the order."""
    _mark(context, file, is_withdrawn=False)


def _mark(context: typer.Context, file: str, *, is_withdrawn: bool) -> None:
    with settings_of(context).database.for_writing() as warehouse:
        noun = "file of a series"
        mark_file(warehouse, SERIES_FILES, noun, file, set_withdrawn, is_withdrawn=is_withdrawn)


def _report(result: Imported, *, dry_run: bool) -> None:
    file = result.file
    if result.changes is None:
        say(f"{file.path.name}: unchanged.")
        return
    say(f"{file.path.name}:")
    for part in file.parts:
        series, changes = part.series, result.changes[part.name]
        say(
            f"  {part.name} {day_range(day_at(series.starts[0]), day_at(series.starts[-1]))}: "
            f"mean {series.mean():,.2f} {part.unit}; {changes.new:,} quarter-hours new, "
            f"{changes.replaced:,} replaced; gaps: {series.gaps() or 'none'}."
        )
    for text in file.notes:
        note(f"Warning: {file.path.name}: {text}.")
    if not dry_run:
        say(f"  To undo this: hupx series withdraw {file.sha256[:HASH_DIGITS]}")
