"""What `hupx clear` and `hupx battery` share: options, the loop over stored days, and notes."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Annotated

import typer

from pipeline.analysis.totals import By
from pipeline.cli.options import Days
from pipeline.cli.output.terminal import counted, note, progress
from pipeline.errors import InvalidDataError, day_range, listed
from pipeline.market.auctions import Auction, utc_now
from pipeline.market.days import MarketDay
from pipeline.settings import Settings
from pipeline.warehouse.market_days import held_days, market_day


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a number.")
    return value


ByOption = Annotated[By, typer.Option("--by", case_sensitive=False, help="What one row sums up.")]
AbsorptionOption = Annotated[
    float,
    typer.Option(
        min=0,
        callback=_finite,
        metavar="K",
        help="The MW that neighbouring markets absorb for each EUR/MWh that you move the price.",
    ),
]


def stored_days(
    settings: Settings,
    auction: Auction,
    days: Days,
    *,
    with_curves: bool = True,
    is_wanted: Callable[[date], bool] = lambda _: True,
) -> Iterator[MarketDay]:
    """Read each day's market, with a progress bar.

    Days on which the auction was not held, or is not due, are left out. Raises InvalidDataError at
    the end if none of the wanted days has curves or a price.
    """
    has_data = False
    with settings.database.for_reading() as warehouse, warehouse.transaction() as connection:
        held = held_days(connection, auction, *days, utc_now())
        wanted = [day for day in held if is_wanted(day)]
        for day in progress(wanted, len(wanted), "Days"):
            market = market_day(connection, auction, day, with_curves=with_curves)
            has_data |= market.has_prices or market.has_curves
            yield market
    if not has_data and (wanted or not held):
        raise InvalidDataError(
            f"No {auction} curves are stored for {day_range(*days)}, and no prices. "
            "Load them with `hupx ingest` or `hupx prices`."
        )
    if unheld := (days[1] - days[0]).days + 1 - len(held):
        note(
            f"Left out {counted(unheld, 'day')} on which the {auction} was not held, or is not due."
        )


def note_incomplete_days(no_prices: Sequence[date], no_curves: Sequence[date]) -> None:
    for days, what, columns in (
        (no_prices, "Prices", "for a price taker"),
        (no_curves, "Valid curves", "with impact"),
    ):
        if days:
            note(
                f"{what} are lacking on {listed(days, 31)}, so sums over them {columns} are empty."
            )


def note_assumptions(trader: str) -> None:
    """Explain the two sets of columns. `trader` is who trades, such as "the battery"."""
    note(
        f"The taker_ columns leave the price unmoved by {trader}. The others hold cross-border "
        "flows fixed, which overstates the move. The truth lies between them."
    )
