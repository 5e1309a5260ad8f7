"""`hupx clear` clears a file of orders, alone or in stored auctions."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import (
    AbsorptionOption,
    ByOption,
    DayOption,
    FeeOption,
    Format,
    FormatOption,
    FromOption,
    SkipIncompleteOption,
    TakerOnlyOption,
    TargetOption,
    ToOption,
    as_parser,
    chosen_days,
    numbers_of,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_answer
from pipeline.cli.output.terminal import note, progress
from pipeline.errors import UsageError
from pipeline.tables.results import Answer, By, Row
from pipeline.whatif.days import auctions_named, chosen_absorptions
from pipeline.whatif.order_files.reader import read_noted
from pipeline.whatif.orders.market_move import market_moves
from pipeline.whatif.orders.study import OrderStudy, clear_each_other, clear_in_auctions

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
    auction: Annotated[
        str | None,
        typer.Option(
            metavar="A[,A...]",
            help="Only these auctions. Unless given, each row's own, or else the DAM.",
        ),
    ] = None,
    absorption: AbsorptionOption = None,
    by: ByOption = By.PERIOD,
    is_summed: Annotated[
        bool, typer.Option("--sum", help="One row for all orders and auctions.")
    ] = False,
    fee: FeeOption = 0,
    market: Annotated[
        bool,
        typer.Option(
            "--market", help="Give the base, peak and negative hours, before and after the orders."
        ),
    ] = False,
    output: FormatOption = None,
    target: TargetOption = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Give the orders' own aggregated curves.")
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

    Without days, the orders clear against each other. With days, they trade in the stored
    auctions as a price taker, and under an absorption also with their impact on the price.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    for flag, is_given in {
        "--market": market,
        "--auction": auction is not None,
        "--absorption": absorption is not None,
        f"--by {by}": by in (By.DAY, By.MONTH),
        "--taker-only": taker_only,
        "--skip-incomplete": skip_incomplete,
    }.items():
        if is_given and not days:
            raise UsageError(f"{flag} is for stored auctions, so it needs --day or --from.")
    if market and getattr(context.get_parameter_source("by"), "name", None) == "DEFAULT":
        by = By.DAY
    absorptions: tuple[float, ...] = ()
    if days:
        settings = settings_of(context)
        given = None if absorption is None else numbers_of("--absorption", absorption)
        absorptions = chosen_absorptions(given, settings.absorption, taker_only=taker_only)
    # Made before the file is read, so that a wrong call is refused at once.
    study = OrderStudy(
        [],
        str(path),
        by,
        () if auction is None else tuple(as_parser(auctions_named)(auction)),
        absorptions,
        limit=limit,
        skip_incomplete=skip_incomplete,
        fee=fee,
        is_summed=is_summed,
        with_curves=curves,
        is_market=market,
    )
    orders, warnings = read_noted(path, default_auction=study.default_auction if days else None)
    for warning in warnings:
        note(warning)
    study = replace(study, orders=orders)
    if days:
        with settings.database.for_reading() as warehouse:
            analyse = market_moves if market else clear_in_auctions
            answer = analyse(warehouse, study, days, progress)
    else:
        answer = clear_each_other(study)
    if output is Format.TABLE and not market:
        answer = _for_screen(answer, study, is_alone=not days)
    elif curves:
        answer = replace(answer, rows=answer.more_tables[-1])
    write_answer(answer, output, target)


def _for_screen(answer: Answer, study: OrderStudy, *, is_alone: bool) -> Answer:
    """Leaves out details, and empty columns but for the cash flows that were asked for."""
    hidden = {"delivery_start", "price_before_eur_mwh"}
    hidden |= set() if study.fee else {"fees_eur", "taker_fees_eur"}
    hidden |= {"auction"} if is_alone else {"status"}
    kept = {"cash_flow_eur"} if is_alone or study.absorptions else set()
    kept |= set() if is_alone else {"taker_cash_flow_eur"}

    def narrowed(rows: list[Row], hidden: set[str]) -> list[Row]:
        filled = {name for row in rows for name, value in row.items() if value is not None}
        shown = (filled | kept) - hidden
        return [{name: value for name, value in row.items() if name in shown} for row in rows]

    rows = narrowed(answer.rows, hidden if is_alone else hidden | {"volume_mw"})
    return Answer(rows, answer.notes, [narrowed(more, hidden) for more in answer.more_tables])
