"""`hupx export` keeps Parquet copies of the views in a folder."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import settings_of
from pipeline.cli.output.terminal import progress, say
from pipeline.errors import UsageError, quoted
from pipeline.warehouse import parquet_copies
from pipeline.warehouse.parquet_copies import DATASETS

app = typer.Typer()


@app.command(epilog="Example: hupx export lake --only prices,clearing")
def export(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(file_okay=False, help="Created if it is absent.")],
    only: Annotated[
        str | None, typer.Option(metavar="VIEW,...", help=f"Some of {', '.join(DATASETS)}.")
    ] = None,
) -> None:
    """Keep Parquet copies of the data in a folder.

    It writes FOLDER/VIEW/*.parquet, and on later runs only the weeks that have changed.
    """
    views = list(DATASETS) if only is None else [name.strip() for name in only.lower().split(",")]
    if unknown := [view for view in views if view not in DATASETS]:
        raise UsageError(f"--only names {quoted(unknown[0])}; choose from {', '.join(DATASETS)}.")
    settings = settings_of(context)
    settings.check_export_to(folder)
    with settings.database.for_reading() as warehouse:
        counts = parquet_copies.export(warehouse, folder, list(dict.fromkeys(views)), progress)
    say(f"Files: {', '.join(f'{count:,} {change}' for change, count in counts.items())}.")
