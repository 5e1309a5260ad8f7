"""`hupx prices` loads official prices from files or services, and withdraws them."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.loading import refresh_scenarios
from pipeline.cli.options import (
    DayOption,
    FromOption,
    ToOption,
    chosen_days,
    exit_unless,
    last_week,
    settings_of,
)
from pipeline.cli.output.terminal import note, progress, say
from pipeline.cli.withdrawals import FileArgument, mark_file
from pipeline.errors import (
    SourceError,
    UsageError,
    counted,
    day_range,
    day_ranges,
)
from pipeline.market.auctions import Auction, Days, utc_now
from pipeline.market.clearing import to_euros
from pipeline.market.prices import PriceSource
from pipeline.market.states import Fetch
from pipeline.prices.imports import (
    fetch_prices,
    import_prices,
    retry_replies,
    set_withdrawn,
    try_importing,
    unanswered_days,
)
from pipeline.prices.loading import PriceLoad
from pipeline.prices.service import PriceService
from pipeline.settings import Settings
from pipeline.warehouse import installation
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.filing import HASH_DIGITS
from pipeline.warehouse.ledger import PRICE_FILES

_FINDINGS_SHOWN = 10

app = typer.Typer(epilog="Example: hupx prices fetch --service energy-charts --from 2024-01-01")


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
    force: Annotated[bool, typer.Option("--force", help="Store doubtful days too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")
    ] = False,
) -> None:
    """Load prices from files. They replace those that are stored, until they are withdrawn.

    It reads the files of HUPX, HUPX Labs, ENTSO-E and Energy-Charts, and any table with a column of
    times and one of prices. A doubtful day is left out: one that is not yet auctioned, one whose
    prices are all near zero, or one on which your own table mostly contradicts what is stored.
    """
    settings = settings_of(context)
    if dry_run:
        with settings.database.for_trying() as warehouse:
            loads = progress(
                try_importing(warehouse, files, auction, force=force), len(files), "Trying"
            )
            are_clean = [_report(load, is_forced=force) for load in loads]
        say("This was a dry run, so nothing was stored.")
    else:
        with settings.database.for_writing() as warehouse:
            for load in retry_replies(warehouse):
                _report(load)
            imports = (import_prices(warehouse, path, auction, force=force) for path in files)
            are_clean = [
                _report(load, is_forced=force)
                for load in progress(imports, len(files), "Importing")
            ]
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
        with warehouse.transaction() as connection:
            served = {auction for one in settings.price_services for auction in one.auctions}
            installation.expect_prices(connection, served, is_automation=False)
        are_clean = [_report(load) for load in retry_replies(warehouse)]
        are_clean += [_fetch_from(warehouse, one, days) for one in services]
        are_clean.append(refresh_scenarios(warehouse, settings))
    exit_unless(all(are_clean))


@app.command(epilog="Example: hupx prices withdraw wrong.csv")
def withdraw(context: typer.Context, file: FileArgument) -> None:
    """Undo every import and fetch of a file, as if it had never been loaded.

    The file stays in the archive.
    """
    _set_withdrawn(settings_of(context), file, is_withdrawn=True)


@app.command(epilog="Example: hupx prices restore 3f2a9c1e")
def restore(context: typer.Context, file: FileArgument) -> None:
    """Undo a file's latest withdrawal. It counts again at its old place in the order."""
    _set_withdrawn(settings_of(context), file, is_withdrawn=False)


def _set_withdrawn(settings: Settings, name: str, *, is_withdrawn: bool) -> None:
    with settings.database.for_writing() as warehouse:
        mark_file(
            warehouse, PRICE_FILES, "price file", name, set_withdrawn, is_withdrawn=is_withdrawn
        )
        exit_unless(refresh_scenarios(warehouse, settings))


def _fetch_from(warehouse: Warehouse, service: PriceService, days: Days) -> bool:
    queries, loads, is_clean = service.queries(*days, list(Auction)), list[PriceLoad](), True
    try:
        for query in progress(queries, len(queries), f"Asking {service.name}"):
            load = fetch_prices(warehouse, service, query)
            is_repeated = load.problem and any(load == one for one in loads)
            if load.state is Fetch.LOADED and not load.applied:
                asked = day_range(query.first, query.last)
                note(f"Warning: {service.name} was asked for {asked}, but sent only other days.")
            elif load.state is not Fetch.ABSENT and not is_repeated:
                is_clean &= _report(load)
                loads.append(load)
    except SourceError as error:
        note(f"Error: {error}")
        is_clean = False
    if is_clean and not loads:
        setting = f"HUPX_{service.name.upper().replace('-', '_')}_URL"
        note(f"{service.name} has no prices for {day_range(*days)}. If it should, check {setting}.")
    elif any(load.applied for load in loads):
        for auction, lacking in unanswered_days(service, days, loads, utc_now()).items():
            note(f"Warning: {service.name} gave no {auction} prices for {day_ranges(lacking)}.")
    for notice in dict.fromkeys(notice for load in loads for notice in load.notices):
        note(notice)
    return is_clean


def _report(load: PriceLoad, *, is_forced: bool = False) -> bool:
    """Print what a file changed. True if it is clean."""
    if load.problem:
        note(f"Error: {load.problem}")
    elif load.state is not Fetch.LOADED:
        say(f"{load.name}: {load.state}.")
    else:
        periods = sum(effect.offered for _, effect in load.applied)
        changed = sum(effect.new + effect.replaced for _, effect in load.applied)
        say(f"{load.name}: {counted(periods, 'period')}, {changed:,} changed.")
    left_out = load.left_out
    for reading, finding in left_out[:_FINDINGS_SHOWN]:
        level = "Error" if reading.left_out or reading.doubt else "Warning"
        note(f"{level}: {load.name}: {reading.auction} {reading.day} is {finding.detail}")
    if len(left_out) > _FINDINGS_SHOWN:
        note(f"In all, {len(left_out):,} days are left out. See hupx.findings.")
    if doubtful := sum(bool(reading.doubt) for reading, _ in left_out):
        note(f"To store {counted(doubtful, 'doubtful day')} all the same, add --force.")
    for one in load.summaries:
        checked = f"{one.outside:,} outside the curves' plausible range"
        say(
            f"  {one.auction} {day_range(*one.days)}: mean {to_euros(one.mean_eur_mwh)} EUR/MWh; "
            f"{one.new:,} new, {one.replaced:,} replaced, "
            + (f"{checked}." if one.compared else "no curves to check them against.")
        )
        for warning in () if is_forced else one.warnings:
            note(f"Warning: {load.name}: {warning}")
    if load.supersedes:
        say("  Its earlier import, which was read otherwise, is withdrawn.")
    if load.summaries and load.sha256:
        say(f"  To undo this: hupx prices withdraw {load.sha256[:HASH_DIGITS]}")
    return load.is_clean
