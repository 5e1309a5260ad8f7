"""`hupx clear` clears a file of orders, alone or in stored auctions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipeline.analysis import order_rows
from pipeline.analysis.totals import By
from pipeline.cli.files import redirected_to
from pipeline.cli.options import (
    AuctionOption,
    DayOption,
    Days,
    Format,
    FormatOption,
    FromOption,
    TargetOption,
    ToOption,
    chosen_days,
    settings_of,
)
from pipeline.cli.output.tables import chosen_format, write_rows
from pipeline.cli.output.terminal import note, say
from pipeline.cli.output.text import print_table
from pipeline.cli.what_if import (
    AbsorptionOption,
    ByOption,
    note_assumptions,
    note_incomplete_days,
    stored_days,
)
from pipeline.errors import UsageError, day_range, located
from pipeline.formats.containers.contents import read_bytes
from pipeline.formats.orders import parse_orders
from pipeline.formats.orders.warnings import undelivered_warning
from pipeline.market.auctions import Auction
from pipeline.market.clearing import Status
from pipeline.market.orders.day_clearing import clear_against, clear_alone
from pipeline.market.orders.order import Order
from pipeline.market.orders.results import DayResult
from pipeline.settings import Settings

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
    absorption: AbsorptionOption = 0,
    by: ByOption = By.PERIOD,
    output: FormatOption = None,
    target: TargetOption = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Also show the orders' aggregated curves.")
    ] = False,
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
    if curves and (by is not By.PERIOD or output not in (Format.TABLE, Format.JSON)):
        raise UsageError("--curves goes with --by period, as a table or JSON.")
    orders = _read_orders(path)
    results: Iterable[DayResult]
    if days:
        results = _in_auctions(
            settings_of(context), path, orders, auction or Auction.DAM, days, absorption
        )
    else:
        results = [_alone(path, orders)]

    is_alone = days is None
    if by is not By.PERIOD:
        write_rows(order_rows.sums(results, by), output, target)
    elif output is Format.TABLE:
        tables = order_rows.screen_tables(list(results), is_alone=is_alone, with_curves=curves)
        with redirected_to(target):
            for number, rows in enumerate(filter(None, tables)):
                if number:
                    say()
                print_table(rows)
    elif output is Format.JSON:
        write_rows(
            order_rows.periods(results, is_alone=is_alone, with_curves=curves), output, target
        )
    else:
        write_rows(order_rows.fills(results, is_alone=is_alone), output, target)
    if days:
        note_assumptions("your orders")


def _read_orders(path: Path) -> list[Order]:
    notes: list[str] = []
    with located(path):
        orders = parse_orders(read_bytes(path), notes)
    for text in dict.fromkeys(notes):
        note(f"{path}: {text}.")
    return orders


def _alone(path: Path, orders: list[Order]) -> DayResult:
    with located(path):
        result = clear_alone(orders)
    if result.note:
        note(f"No result: {result.note}.")
    if any(p.clearing and p.clearing.status is Status.INVALID_CURVE for p in result.periods):
        note("A period needs both a purchase and a sale. To bid into a real auction, give --day.")
    return result


def _in_auctions(
    settings: Settings,
    path: Path,
    orders: list[Order],
    auction: Auction,
    days: Days,
    absorption: float,
) -> Iterator[DayResult]:
    if warning := undelivered_warning(orders, auction):
        note(f"{path}: {warning}.")
    # Indexed by day, or a year's profile would be searched once for each day.
    places: dict[date | None, list[int]] = defaultdict(list)
    for place, order in enumerate(orders):
        if order.auction in (None, auction):
            places[order.delivery_day].append(place)
    no_prices, no_curves, has_results = [], [], False
    for market in stored_days(
        settings, auction, days, is_wanted=lambda d: bool(places[None] or places[d])
    ):
        day = market.delivery_day
        with located(path):
            of_day = [orders[place] for place in sorted(places[None] + places[day])]
            result = clear_against(of_day, market, absorption)
        if any(period.taker_fills is None for period in result.periods):
            no_prices.append(day)
        if result.note:
            note(f"{day} has results only for a price taker: {result.note}.")
        elif any(period.fills is None for period in result.periods):
            no_curves.append(day)
        has_results |= bool(result.periods)
        yield result
    if not has_results:
        note(f"No order in {path} is for a stored period of the {auction} of {day_range(*days)}.")
    note_incomplete_days(no_prices, no_curves)
