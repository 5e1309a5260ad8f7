"""`hupx battery` shows what batteries of several sizes would have earned in stored auctions."""

from typing import Annotated

import typer

from pipeline.analysis.batteries import BatteryStudy, value_batteries
from pipeline.analysis.tables import By
from pipeline.cli.options import (
    AbsorptionOption,
    AuctionOption,
    ByOption,
    DayOption,
    Format,
    FormatOption,
    FromOption,
    TargetOption,
    ToOption,
    chosen_days,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_answer
from pipeline.cli.output.terminal import progress
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.market.auctions import Auction
from pipeline.market.battery import Battery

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
        float, typer.Option(metavar="N", help="The usable capacity, in hours of full power.")
    ] = 2,
    efficiency: Annotated[
        float, typer.Option(metavar="N", help="The round-trip efficiency, up to 1.")
    ] = 0.88,
    cycles: Annotated[
        float | None,
        typer.Option(metavar="N", help="The most full cycles in a day. Implies --taker-only."),
    ] = None,
    wear: Annotated[
        float, typer.Option(metavar="EUR", help="The wear cost of each MWh delivered.")
    ] = 0,
    taker_only: Annotated[
        bool, typer.Option("--taker-only", help="Skip the price impact, which needs curves.")
    ] = False,
    auction: AuctionOption = None,
    absorption: AbsorptionOption = 0,
    by: ByOption = By.TOTAL,
    output: FormatOption = None,
    target: TargetOption = None,
) -> None:
    """See the most that a battery could have earned.

    It trades in the DAM or in --auction, once as a price taker and once with its impact on the
    price.
    """
    days, output = chosen_days(day, first, last), chosen_format(output, target)
    if not days:
        raise UsageError("Give the days: --day, or --from with an optional --to.")
    try:
        batteries = [Battery(size, hours, efficiency, cycles, wear) for size in _sizes(mw)]
    except InvalidDataError as error:
        raise UsageError(f"--{error}.") from None
    study = BatteryStudy(batteries, by, auction or Auction.DAM, absorption, taker_only)
    with settings_of(context).database.for_reading() as warehouse:
        answer = value_batteries(
            warehouse, study, days, progress, for_screen=output is Format.TABLE
        )
    write_answer(answer, output, target)


def _sizes(text: str) -> list[float]:
    try:
        return list(dict.fromkeys(map(float, text.split(","))))
    except ValueError:
        raise UsageError(f"--mw takes numbers such as 20 or 2.5,100, not {quoted(text)}.") from None
