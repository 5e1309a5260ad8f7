"""`hupx prices` loads official prices from files or from services."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.loading import refresh_scenarios
from pipeline.cli.options import (
    DayOption,
    Days,
    FromOption,
    ToOption,
    chosen_days,
    exit_unless,
    last_week,
    settings_of,
)
from pipeline.cli.output import counted, note, progress, say
from pipeline.errors import SourceError, UsageError, day_range
from pipeline.ingest.prices import fetch_prices, import_prices
from pipeline.ingest.state import FileResult
from pipeline.market.auctions import Auction
from pipeline.market.checks import VALID_PRICES
from pipeline.market.prices import PriceSource
from pipeline.market.states import Result
from pipeline.sources.prices.service import PriceService
from pipeline.warehouse.connection import Warehouse

_FINDINGS_SHOWN = 10

app = typer.Typer(
    name="prices",
    help="Load official prices.",
    epilog="Example: hupx prices fetch --service energy-charts --from 2024-01-01",
    no_args_is_help=True,
)


class Service(StrEnum):
    ENTSOE = PriceSource.ENTSOE
    ENERGY_CHARTS = PriceSource.ENERGY_CHARTS
    LABS = PriceSource.LABS


@app.command("import", epilog="Example: hupx prices import entsoe-2025.csv ida-prices.xlsx")
def import_(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(exists=True, dir_okay=False, help="CSV, TSV, XLSX, JSON or XML files."),
    ],
    auction: Annotated[
        Auction | None,
        typer.Option(
            case_sensitive=False,
            help="The auction of a file that names none; the DAM unless given.",
        ),
    ] = None,
) -> None:
    """Load prices from files. They replace those that are stored.

    It reads the files of HUPX, HUPX Labs, ENTSO-E and Energy-Charts, and any table with a column of
    times and one of prices.
    """
    settings = settings_of(context)
    with settings.database.for_writing() as warehouse:
        imports = (import_prices(warehouse, path, auction) for path in files)
        are_clean = [_report(result) for result in progress(imports, len(files), "Importing")]
        are_clean.append(refresh_scenarios(warehouse, settings))
    exit_unless(all(are_clean))


@app.command(epilog="Example: hupx prices fetch --service energy-charts --from 2024-01-01")
def fetch(
    context: typer.Context,
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    service: Annotated[
        Service | None,
        typer.Option(case_sensitive=False, help="Use this one instead of HUPX_PRICE_SERVICES."),
    ] = None,
) -> None:
    """Fetch official prices from ENTSO-E, Energy-Charts or HUPX Labs.

    Without days, it fetches the last week. Energy-Charts needs no account.
    """
    days = chosen_days(day, first, last) or last_week()
    settings = settings_of(context)
    services = [settings.price_service(service)] if service else settings.price_services
    if not services:
        raise UsageError(
            "No price service is chosen. Add --service energy-charts, which needs no account. "
            "Set HUPX_ENTSOE_TOKEN or HUPX_PRICE_SERVICES to choose one permanently."
        )
    with settings.database.for_writing() as warehouse:
        are_clean = [_fetch_from(warehouse, one, days) for one in services]
        are_clean.append(refresh_scenarios(warehouse, settings))
    exit_unless(all(are_clean))


def _fetch_from(warehouse: Warehouse, service: PriceService, days: Days) -> bool:
    queries, are_clean = service.queries(*days, list(Auction)), []
    try:
        for query in progress(queries, len(queries), f"Asking {service.name}"):
            result = fetch_prices(warehouse, service, query)
            if result.state is not Result.ABSENT:
                are_clean.append(_report(result))
    except SourceError as error:
        note(f"Error: {error}")
        return False
    if not are_clean:
        note(f"{service.name} has no prices for {day_range(*days)}.")
    elif service.credit:
        note(service.credit)
    return all(are_clean)


def _report(result: FileResult) -> bool:
    """Print what a file changed. True if all of it could be read."""
    if result.problem:
        note(f"Error: {result.problem}")
        return False
    if result.written is None:
        say(f"{result.name}: {result.state}.")
        return True
    periods, changed, _, findings = result.written
    say(f"{result.name}: {counted(periods, 'period')}, {changed:,} changed.")
    for (auction, day), finding in sorted(findings.items())[:_FINDINGS_SHOWN]:
        level = "Error" if finding.check is VALID_PRICES else "Warning"
        note(f"{level}: {result.name}: {auction} {day} is {finding.detail}")
    if len(findings) > _FINDINGS_SHOWN:
        note(f"All {len(findings):,} such days are in hupx.findings.")
    return not any(finding.check is VALID_PRICES for finding in findings.values())
