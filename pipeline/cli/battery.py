"""`hupx battery` shows what batteries of several sizes would have earned in stored auctions."""

from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import (
    AbsorptionOption,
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
from pipeline.cli.output.terminal import progress
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.tables.results import By
from pipeline.whatif.battery.battery import Battery
from pipeline.whatif.battery.study import (
    BatteryStudy,
    auctions_named,
    forecast_named,
    value_batteries,
)

app = typer.Typer()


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
    taker_only: TakerOnlyOption = False,
    auction: Annotated[
        str, typer.Option(metavar="A[,A...]", help="The auction. In several, it trades in each.")
    ] = "DAM",
    forecast: Annotated[
        str | None,
        typer.Option(
            metavar="week|FILE", help="Plan on the week before, or on your own table of prices."
        ),
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            dir_okay=False,
            metavar="PROFILE",
            help="A plant behind the same connection.",
        ),
    ] = None,
    grid_mw: Annotated[
        float | None, typer.Option(metavar="N", help="The site's connection, in both directions.")
    ] = None,
    no_grid_charging: Annotated[
        bool, typer.Option("--no-grid-charging", help="The site never buys.")
    ] = False,
    skip_incomplete: SkipIncompleteOption = False,
    absorption: AbsorptionOption = None,
    by: ByOption = By.TOTAL,
    output: FormatOption = None,
    target: TargetOption = None,
) -> None:
    """See what a battery could have earned.

    It trades in the DAM or in each --auction, once as a price taker and once with its impact on the
    price. Without --forecast, it knows each auction's prices beforehand.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    if not days:
        raise UsageError("Give the days: --day, or --from with an optional --to.")
    sizes = product(_numbers("--mw", mw), _numbers("--hours", hours))
    try:
        batteries = [Battery(*size, efficiency, cycles, wear) for size in sizes]
    except InvalidDataError as error:
        raise UsageError(f"--{error}.") from None
    try:
        auctions = auctions_named(auction)
    except InvalidDataError as error:
        raise UsageError(f"--auction: {error}.") from None
    study = BatteryStudy(
        batteries,
        by=by,
        auctions=auctions,
        absorption=float(absorption or 0),
        taker_only=taker_only,
        skip_incomplete=skip_incomplete,
        forecast=forecast_named(forecast),
        site=site,
        grid_mw=grid_mw,
        no_grid_charging=no_grid_charging,
    )
    with settings_of(context).database.for_reading() as warehouse:
        for_screen = output is Format.TABLE
        answer = value_batteries(warehouse, study, days, progress, for_screen=for_screen)
    write_answer(answer, output, target)


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return list(dict.fromkeys(map(float, text.split(","))))
    except ValueError:
        raise UsageError(
            f"{flag} takes numbers such as 2 or 2.5,100, not {quoted(text)}."
        ) from None
