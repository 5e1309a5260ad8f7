"""`hupx clear` clears a file of orders, alone or in stored auctions."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import (
    AbsorptionOption,
    AuctionOption,
    ByOption,
    DayOption,
    Format,
    FormatOption,
    FromOption,
    SkipIncompleteOption,
    TakerOnlyOption,
    TargetOption,
    ToOption,
    chosen_days,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_answer
from pipeline.cli.output.terminal import note, progress
from pipeline.errors import UsageError
from pipeline.market.auctions import Auction
from pipeline.tables.results import By
from pipeline.whatif.orders.study import (
    Layout,
    OrderStudy,
    clear_each_other,
    clear_in_auctions,
    read_noted,
)

app = typer.Typer()


@app.command("clear", epilog="Example: hupx clear solar.csv --from 2026-01-01 --by month")
def clear_orders(
    context: typer.Context,
    path: Annotated[
        Path,
        typer.Argument(
            exists=True, dir_okay=False, metavar="ORDERS", help="A CSV, TSV or XLSX file."
        ),
    ],
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    auction: AuctionOption = None,
    absorption: AbsorptionOption = None,
    by: ByOption = By.PERIOD,
    output: FormatOption = None,
    target: TargetOption = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Also show the orders' aggregated curves.")
    ] = False,
    limit: Annotated[
        float | None,
        typer.Option(
            metavar="EUR", help="A profile sells only from this price, or buys only up to it."
        ),
    ] = None,
    taker_only: TakerOnlyOption = False,
    skip_incomplete: SkipIncompleteOption = False,
) -> None:
    """See what your orders and blocks would have got.

    Without days, the orders clear against each other. With days, they are added to the DAM or to
    --auction, once as a price taker and once with their impact on the price.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    if not days and (auction or absorption or by in (By.DAY, By.MONTH)):
        raise UsageError(
            "--auction needs --day or --from, as do --absorption and --by day or month."
        )
    if not days and (taker_only or skip_incomplete):
        raise UsageError("--taker-only and --skip-incomplete need --day or --from.")
    if curves and (by is not By.PERIOD or output not in (Format.TABLE, Format.JSON)):
        raise UsageError("--curves goes with --by period, as a table or JSON.")
    orders, warnings = read_noted(path)
    for warning in warnings:
        note(warning)
    layout = {Format.TABLE: Layout.SCREEN, Format.JSON: Layout.NESTED}.get(output, Layout.FLAT)
    study = OrderStudy(
        orders,
        str(path),
        by,
        auction or Auction.DAM,
        float(absorption or 0),
        layout,
        curves,
        taker_only=taker_only,
        limit=limit,
        skip_incomplete=skip_incomplete,
    )
    if days:
        with settings_of(context).database.for_reading() as warehouse:
            answer = clear_in_auctions(warehouse, study, days, progress)
    else:
        answer = clear_each_other(study)
    write_answer(answer, output, target)
