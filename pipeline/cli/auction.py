"""`hupx auction` marks an auction as not held, or takes the mark back."""

from datetime import date
from typing import Annotated

import typer

from pipeline.cli.options import as_parser, settings_of
from pipeline.cli.output.terminal import say
from pipeline.market.auctions import DAY_FORMS, Auction, parse_day, utc_now
from pipeline.warehouse import ledger

app = typer.Typer(epilog="Example: hupx auction cancel IDA2 2026-01-15")


AuctionArgument = Annotated[Auction, typer.Argument(case_sensitive=False, help="The auction.")]
DayArgument = Annotated[
    date, typer.Argument(parser=as_parser(parse_day), metavar="D", help=DAY_FORMS)
]


@app.command(epilog="Example: hupx auction cancel IDA2 2026-01-15")
def cancel(context: typer.Context, auction: AuctionArgument, day: DayArgument) -> None:
    """Mark an auction as not held, so that its files are no longer expected."""
    database = settings_of(context).database
    with database.for_writing() as warehouse, warehouse.transaction() as connection:
        ledger.cancel(connection, auction.value, day, utc_now())
    say(f"{auction} for {day} is marked as cancelled. Any data of it stays.")


@app.command(epilog="Example: hupx auction restore IDA2 2026-01-15")
def restore(context: typer.Context, auction: AuctionArgument, day: DayArgument) -> None:
    """Expect a cancelled auction's files again."""
    database = settings_of(context).database
    with database.for_writing() as warehouse, warehouse.transaction() as connection:
        was_cancelled = ledger.uncancel(connection, auction.value, day)
    say(f"{auction} for {day} " + ("is expected again." if was_cancelled else "was not cancelled."))
