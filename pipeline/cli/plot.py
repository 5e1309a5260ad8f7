"""`hupx plot` writes a day, or the report of a month or a range, as one HTML page."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import (
    DayOption,
    FromOption,
    ToOption,
    as_parser,
    chosen_days,
    is_demo,
    settings_of,
)
from pipeline.cli.output.terminal import say
from pipeline.errors import UsageError
from pipeline.explorer.pages import day_file, report_file
from pipeline.explorer.report_data import month_of, parse_month
from pipeline.explorer.stack_data import EVENING, ClockSpan, StackChoice
from pipeline.files import atomic_write
from pipeline.market.auctions import Auction

app = typer.Typer()


@app.command(epilog="Example: hupx plot --month 2026-04 -o april.html")
def plot(
    context: typer.Context,
    day: DayOption = None,
    month: Annotated[
        date | None,
        typer.Option(
            parser=as_parser(parse_month), metavar="M", help="A month to report on, as 2026-04."
        ),
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
    auction: Annotated[
        Auction | None,
        typer.Option(case_sensitive=False, help="A report's auction; the DAM unless given."),
    ] = None,
    hours: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="The time of a report's stack; 18-20 unless given."),
    ] = None,
    target: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", dir_okay=False, help="The file; named after its days unless given."
        ),
    ] = None,
) -> None:
    """Write a day, or a report of a range, as one HTML page that works offline."""
    days = chosen_days(day, first, last)
    if month and not days:
        days = month_of(month)
    elif month or not days:
        raise UsageError("Give either --day, or --month, or --from with an optional --to.")
    if day and (auction or hours):
        raise UsageError("--auction and --hours are for a report. A day's page holds them all.")
    if target and target.suffix.lower() not in ("", ".html", ".htm"):
        raise UsageError(
            f"plot writes HTML, not {target.suffix}. Name the file .html; "
            "a browser can print it as a PDF."
        )
    choice = StackChoice(auction or Auction.DAM, span=ClockSpan.parse(hours) if hours else EVENING)
    with settings_of(context).database.for_reading() as warehouse:
        if day:
            name, page = str(day), day_file(warehouse, day, is_synthetic=is_demo(context))
        else:
            name = f"{month:%Y-%m}" if month else f"{days[0]}-to-{days[1]}"
            page = report_file(warehouse, days, choice, is_synthetic=is_demo(context))
    if hours:
        ends = (divmod(minutes, 60) for minutes in (choice.span.start, choice.span.end))
        name += "-hours" + "".join(f"-{hour:02}{minute:02}" for hour, minute in ends)
    target = target or Path(f"hupx-{auction}-{name}.html" if auction else f"hupx-{name}.html")
    with atomic_write(target) as stream:
        stream.write(page.encode())
    say(str(target))
