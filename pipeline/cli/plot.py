"""`hupx plot` writes a day as one HTML page."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import RequiredDayOption, is_demo, settings_of
from pipeline.cli.output.terminal import say
from pipeline.explorer.pages import day_file
from pipeline.files import atomic_write

app = typer.Typer()


@app.command(epilog="Example: hupx plot --day today -o today.html")
def plot(
    context: typer.Context,
    day: RequiredDayOption,
    target: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", dir_okay=False, help="The file; hupx-DAY.html unless given."
        ),
    ] = None,
) -> None:
    """Write a day as one interactive HTML page that works offline."""
    with settings_of(context).database.for_reading() as warehouse:
        page = day_file(warehouse, day, is_synthetic=is_demo(context))
    target = target or Path(f"hupx-{day}.html")
    with atomic_write(target) as stream:
        stream.write(page.encode())
    say(str(target))
