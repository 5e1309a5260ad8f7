"""The commands that come in groups: source, auction, prices and db."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.commands import group
from pipeline.cli.options import (
    DAY_HELP,
    DayOption,
    FromOption,
    ToOption,
    chosen_days,
    exit_unless,
    last_week,
    parse_day,
    settings_of,
)
from pipeline.cli.output import note, say
from pipeline.market.auctions import Auction, utc_now

source = group("source", "Try the source's settings.", "hupx source check")
auction = group("auction", "Mark an auction as not held.", "hupx auction cancel IDA2 2026-01-15")
prices = group("prices", "Load official prices.", "hupx prices import entsoe.csv")
db = group("db", "Reach and look after the database.", 'psql "$(hupx db url)"')

AuctionArgument = Annotated[Auction, typer.Argument(case_sensitive=False, help="The auction.")]
DayArgument = Annotated[date, typer.Argument(parser=parse_day, metavar="D", help=DAY_HELP)]


@source.command(epilog="Example: hupx source check")
def check(
    context: typer.Context,
    address: Annotated[
        str | None,
        typer.Option("--source", metavar="URL", help="A folder or URL, in place of HUPX_SOURCE."),
    ] = None,
) -> None:
    """Log in, and show each report's path and newest file."""
    from pipeline.cli.source import run_check

    run_check(settings_of(context), address)


@auction.command(epilog="Example: hupx auction cancel IDA2 2026-01-15")
def cancel(context: typer.Context, auction: AuctionArgument, day: DayArgument) -> None:
    """Mark an auction as not held, so that nobody waits for it."""
    from pipeline.warehouse import decisions

    database = settings_of(context).database
    with database.for_writing() as warehouse, warehouse.transaction() as connection:
        decisions.cancel(connection, auction.value, day, utc_now())
    say(f"{auction} for {day} is marked as cancelled. Any data of it stays.")


@auction.command(epilog="Example: hupx auction restore IDA2 2026-01-15")
def restore(context: typer.Context, auction: AuctionArgument, day: DayArgument) -> None:
    """Expect a cancelled auction's files again."""
    from pipeline.warehouse import decisions

    database = settings_of(context).database
    with database.for_writing() as warehouse, warehouse.transaction() as connection:
        was_cancelled = decisions.restore(connection, auction.value, day)
    say(f"{auction} for {day} " + ("is expected again." if was_cancelled else "was not cancelled."))


@prices.command("import", epilog="Example: hupx prices import entsoe-2025.csv ida-prices.xlsx")
def import_(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(exists=True, dir_okay=False, help="CSV, TSV or XLSX files.")
    ],
) -> None:
    """Load an ENTSO-E export, or a table of prices for any auction.

    A table has the columns auction, delivery_start, delivery_end and price_eur_mwh.
    """
    from pipeline.cli.prices import run_import

    exit_unless(run_import(settings_of(context), files))


@prices.command(epilog="Example: hupx prices fetch --from 2025-01-01")
def fetch(
    context: typer.Context, day: DayOption = None, first: FromOption = None, last: ToOption = None
) -> None:
    """Fetch official DAM prices from ENTSO-E.

    Without days: the last week. Needs HUPX_ENTSOE_TOKEN.
    """
    days = chosen_days(day, first, last) or last_week()
    from pipeline.cli.prices import run_fetch

    exit_unless(run_fetch(settings_of(context), days))


@db.command(epilog='Example: psql "$(hupx db url)"')
def url(context: typer.Context) -> None:
    """Print a postgresql:// URL for any client, with its password."""
    database = settings_of(context).database
    if not database.configured_url:
        database.for_writing().close()
    say(database.url())


@db.command(epilog="Example: hupx db upgrade")
def upgrade(context: typer.Context) -> None:
    """Migrate the database to this release's schema."""
    from pipeline.warehouse.schema import REVISIONS

    settings_of(context).database.for_writing().close()
    say(f"The database is at schema {REVISIONS[-1]}, the newest.")


@db.command(epilog="Example: hupx db grant analysts")
def grant(
    context: typer.Context, role: Annotated[str, typer.Argument(help="An existing role.")]
) -> None:
    """Let a role read schema hupx, later additions included, and nothing else."""
    from pipeline.warehouse.schema import grant_reading

    with settings_of(context).database.for_writing() as warehouse:
        grant_reading(warehouse, role)
    say(f"{role} can now read schema hupx.")


@db.command(epilog="Example: hupx db stop")
def stop(context: typer.Context) -> None:
    """Stop the embedded server. Its data stays, and the next command starts it again."""
    database = settings_of(context).database
    if database.configured_url:
        note("The server of HUPX_DATABASE_URL is left alone.")
    say(f"The embedded database {'has stopped' if database.embedded.stop() else 'is not running'}.")
