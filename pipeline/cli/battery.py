"""`hupx battery` shows what batteries of several sizes would have earned in stored auctions."""

from dataclasses import replace
from itertools import product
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
    chosen_days,
    numbers_of,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_answer
from pipeline.cli.output.terminal import progress
from pipeline.errors import InvalidDataError, UsageError
from pipeline.tables.results import By, Row
from pipeline.whatif.battery.battery import Battery
from pipeline.whatif.battery.rows import with_totals
from pipeline.whatif.battery.study import BatteryStudy, forecast_named, site_named, value_batteries
from pipeline.whatif.days import auctions_named

app = typer.Typer()

_WITH_IMPACT = {
    *("absorption_mw_per_eur", "profit_eur", "eur_per_mw_year", "fees_eur", "cycles"),
    *("fill_mw", "stored_mwh", "price_eur_mwh", "schedule_mw"),
}
_VOLUMES = ("fill_mw", "schedule_mw", "stored_mwh")


@app.command("battery", epilog="Example: hupx battery --from 2026-01-01 --mw 20,100 --by month")
def battery_profit(
    context: typer.Context,
    mw: Annotated[
        str, typer.Option(metavar="N[,N...]", help="The power in MW. Give several to compare them.")
    ],
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    hours: Annotated[
        str,
        typer.Option(metavar="N[,N...]", help="The usable capacity, in hours of full power."),
    ] = "2",
    efficiency: Annotated[
        float, typer.Option(metavar="N", help="The round-trip efficiency, up to 1.")
    ] = 0.88,
    cycles: Annotated[
        float | None,
        typer.Option(metavar="N", help="The most full cycles in a day."),
    ] = None,
    wear: Annotated[
        float, typer.Option(metavar="EUR", help="The wear cost of each MWh delivered.")
    ] = 0,
    fee: FeeOption = 0,
    auction: Annotated[
        str, typer.Option(metavar="A[,A...]", help="The auction. In several, it trades in each.")
    ] = "DAM",
    forecast: Annotated[
        str | None,
        typer.Option(
            metavar="week|FILE|series:NAME",
            help="Plan on the week before, or on your own prices.",
        ),
    ] = None,
    site: Annotated[
        str | None,
        typer.Option(metavar="PROFILE|series:NAME", help="A plant behind the same connection."),
    ] = None,
    grid_mw: Annotated[
        float | None, typer.Option(metavar="N", help="The site's connection, in both directions.")
    ] = None,
    no_grid_charging: Annotated[
        bool, typer.Option("--no-grid-charging", help="The site never buys.")
    ] = False,
    skip_incomplete: SkipIncompleteOption = False,
    absorption: AbsorptionOption = None,
    taker_only: TakerOnlyOption = False,
    by: ByOption = By.TOTAL,
    output: FormatOption = None,
    target: TargetOption = None,
) -> None:
    """See what a battery could have earned.

    It trades in the DAM or in each --auction as a price taker, and under --absorption also with its
    impact on the price. Without --forecast, it knows each auction's prices beforehand.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    if not days:
        raise UsageError("Give the days: --day, or --from with an optional --to.")
    sizes = product(numbers_of("--mw", mw), numbers_of("--hours", hours))
    try:
        batteries = [Battery(*size, efficiency, cycles, wear) for size in sizes]
    except InvalidDataError as error:
        raise UsageError(f"--{error}.") from None
    try:
        auctions = auctions_named(auction)
    except InvalidDataError as error:
        raise UsageError(f"--auction: {error}.") from None
    settings = settings_of(context)
    study = BatteryStudy(
        batteries,
        by=by,
        auctions=auctions,
        absorption=None if absorption is None else numbers_of("--absorption", absorption),
        usual_absorption=settings.absorption,
        taker_only=taker_only,
        skip_incomplete=skip_incomplete,
        forecast=forecast_named(forecast),
        site=site_named(site),
        grid_mw=grid_mw,
        no_grid_charging=no_grid_charging,
        fee=fee,
    )
    with settings.database.for_reading() as warehouse:
        answer = value_batteries(warehouse, study, days, progress)
    if output is Format.TABLE:
        answer = replace(answer, rows=_on_screen(answer.rows, study))
    write_answer(answer, output, target)


def _on_screen(rows: list[Row], study: BatteryStudy) -> list[Row]:
    """With a total of the auctions, and without the columns that say nothing new."""
    hidden = {"delivery_start"}
    hidden |= {key for key in ("hours", "auction") if len({row[key] for row in rows}) == 1}
    if "auction" in hidden:
        hidden |= {"schedule_mw", "taker_schedule_mw"}
    if not study.absorptions:
        hidden |= _WITH_IMPACT
    if not study.fee:
        hidden |= {"fees_eur", "taker_fees_eur"}
    return [
        {
            name: round(value, 3) + 0.0
            if name.endswith(_VOLUMES) and isinstance(value, float)
            else value
            for name, value in row.items()
            if name not in hidden
        }
        for row in (rows if study.by is By.PERIOD else with_totals(rows))
    ]
