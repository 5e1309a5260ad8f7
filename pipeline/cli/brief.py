"""`hupx brief` sums up one auction's results."""

from enum import StrEnum
from typing import Annotated

import typer

from pipeline.alerts.messages import Bulletin
from pipeline.briefs.brief import brief_of, newest_day
from pipeline.briefs.watches import run_watches
from pipeline.cli.options import AuctionOption, DayOption, exit_unless, settings_of
from pipeline.cli.output.terminal import note, say
from pipeline.errors import UsageError
from pipeline.market.auctions import Auction
from pipeline.tables.json_text import to_json

app = typer.Typer()


class BriefFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


@app.command(epilog="Example: hupx brief --auction IDA1 --day today")
def brief(
    context: typer.Context,
    day: DayOption = None,
    auction: AuctionOption = None,
    send: Annotated[bool, typer.Option("--send", help="Also send it to where briefs go.")] = False,
    output: Annotated[
        BriefFormat,
        typer.Option("--format", case_sensitive=False, help="For people, or a program."),
    ] = BriefFormat.TEXT,
) -> None:
    """Sum up an auction's results, and what is unusual in them.

    Your scenarios and watches are in it too. Unless told otherwise, it takes the DAM's newest day.
    """
    settings, auction = settings_of(context), auction or Auction.DAM
    if send and not settings.brief_destinations:
        raise UsageError(
            "There is no destination. Set HUPX_BRIEF_URLS, HUPX_WEBHOOK_URL or HUPX_NOTIFY_URLS."
        )
    with settings.database.for_reading() as warehouse:
        day = day or newest_day(warehouse, auction)
        watches = run_watches(warehouse, settings.watches, auction, day) if settings.watches else []
        result = brief_of(warehouse, auction, day, watches)
    if output is BriefFormat.JSON:
        say(to_json(result.as_object(), indent=2))
    else:
        say("\n".join([result.title, *result.lines()]))
    is_sent = True
    for destination in settings.brief_destinations if send else ():
        answer = destination.send(Bulletin(result.title, result.lines()))
        if not answer.has_reached_all:
            note(f"Error: {destination.name} failed ({answer.text}).")
            is_sent = False
    exit_unless(is_sent and not any(one.error for one in watches))
