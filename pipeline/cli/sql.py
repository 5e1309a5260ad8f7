"""`hupx sql` streams a result of any size in any of the output formats."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Format, FormatOption, TargetOption, settings_of
from pipeline.cli.output.tables import chosen_format, write_table
from pipeline.errors import UsageError, located
from pipeline.settings import Settings
from pipeline.tables.contents import decode, read_bytes
from pipeline.warehouse.queries import run_query

app = typer.Typer()


@app.command(epilog='Example: hupx sql "SELECT * FROM hupx.prices_daily" -o daily.csv')
def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="One SQL statement.")] = None,
    file: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="Read it from this file.")
    ] = None,
    output: FormatOption = None,
    target: TargetOption = None,
    local_time: Annotated[
        bool, typer.Option("--local-time", help="Give times in Budapest's zone, with their offset.")
    ] = False,
) -> None:
    """Run a read-only query.

    Times are in UTC. With --local-time, and always in XLSX, they are in Budapest's time.
    """
    if (query is None) == (file is None):
        raise UsageError("Give either a query or --file.")
    run_sql(settings_of(context), file or query or "", output, target, local_time=local_time)


def run_sql(
    settings: Settings,
    query: str | Path,
    output: Format | None,
    target: Path | None,
    *,
    local_time: bool = False,
) -> None:
    if isinstance(query, Path):
        with located(query):
            query = decode(read_bytes(query))
    if not query.strip():
        raise UsageError("The query is empty.")
    output = chosen_format(output, target)
    with settings.database.for_reading() as warehouse, run_query(warehouse, query) as table:
        write_table(table.in_local_time() if local_time else table, output, target)
