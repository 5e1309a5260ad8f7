"""`hupx battery` shows what batteries of several sizes would have earned in stored auctions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Annotated

import typer

from pipeline.analysis.tables import Row, budapest_time, euros
from pipeline.analysis.totals import By
from pipeline.cli.options import (
    AuctionOption,
    DayOption,
    Format,
    FormatOption,
    FromOption,
    TargetOption,
    ToOption,
    chosen_days,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_rows
from pipeline.cli.output.terminal import note
from pipeline.cli.what_if import (
    AbsorptionOption,
    ByOption,
    note_assumptions,
    note_incomplete_days,
    stored_days,
)
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.market.auctions import Auction
from pipeline.market.battery import Battery, BatteryDay, Schedule, trade_all

_UPPER_BOUND = (
    "The battery knows each day's prices beforehand, so this is an upper bound on its arbitrage "
    "in this auction."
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
    has_impact = not taker_only and cycles is None
    if absorption and not has_impact:
        raise UsageError("--absorption does not go with --taker-only or --cycles.")

    results: dict[Battery, dict[date, BatteryDay]] = {battery: {} for battery in batteries}
    settings = settings_of(context)
    for market in stored_days(settings, auction or Auction.DAM, days, with_curves=has_impact):
        for battery, result in zip(results, trade_all(batteries, market, absorption), strict=True):
            results[battery][market.delivery_day] = result

    rows: list[Row] = []
    for battery, by_day in results.items():
        if by is By.PERIOD:
            of_size = _periods(list(by_day.values()), for_screen=output is Format.TABLE)
        else:
            of_size = _sums(by_day, by)
        rows += ({"mw": battery.mw} | row for row in of_size)
    write_rows(rows, output, target)

    by_day = results[batteries[0]]
    note_incomplete_days(
        no_prices=[day for day, result in by_day.items() if not result.taker],
        no_curves=[day for day, result in by_day.items() if has_impact and not result.with_impact],
    )
    if has_impact:
        note_assumptions("the battery")
    elif not taker_only:
        note("With --cycles, there are results only for a price taker.")
    note(_UPPER_BOUND)


def _sizes(text: str) -> list[float]:
    try:
        return list(dict.fromkeys(map(float, text.split(","))))
    except ValueError:
        raise UsageError(f"--mw takes numbers such as 20 or 2.5,100, not {quoted(text)}.") from None


def _sums(by_day: dict[date, BatteryDay], by: By) -> Iterator[Row]:
    groups = defaultdict(list)
    for day, result in by_day.items():
        groups[tuple(by.columns(day).items())].append(result)
    for columns, members in groups.items():
        taker_profit, taker_cycles = _total([member.taker for member in members])
        profit, cycles = _total([member.with_impact for member in members])
        yield {
            **dict(columns),
            "days": len(members),
            "taker_profit_eur": euros(taker_profit),
            "profit_eur": euros(profit),
            "taker_cycles": taker_cycles,
            "cycles": cycles,
        }


def _total(schedules: Sequence[Schedule | None]) -> tuple[float | None, float | None]:
    """The profit and the cycles, which are unknown if those of any day are."""
    known = [schedule for schedule in schedules if schedule]
    if len(known) < len(schedules):
        return None, None
    return math.fsum(s.profit_eur for s in known), round(math.fsum(s.cycles for s in known), 4)


def _periods(results: Sequence[BatteryDay], *, for_screen: bool) -> Iterator[Row]:
    for result in results:
        for at, period in enumerate(result.periods):
            start = period.delivery_start
            row: Row
            if for_screen:
                row = {"local_start": budapest_time(start)}
            else:
                row = {
                    "delivery_day": period.delivery_day,
                    "period": period.label,
                    "delivery_start": start,
                }
            digits = 3 if for_screen else 9
            for prefix, plan in (("taker_", result.taker), ("", result.with_impact)):
                row[f"{prefix}fill_mw"] = plan and round(plan.fill_mw[at], digits)
                row[f"{prefix}stored_mwh"] = plan and round(plan.stored_mwh[at], digits)
                row[f"{prefix}price_eur_mwh"] = plan and euros(plan.price_eur_mwh[at])
            yield row
