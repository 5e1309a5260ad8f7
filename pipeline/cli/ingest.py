"""`hupx ingest` fetches files from the source, and loads them."""

from typing import Annotated

import typer

from pipeline.cli.loading import refresh_scenarios, report_results
from pipeline.cli.options import (
    AuctionOption,
    DayOption,
    FromOption,
    JobsOption,
    ToOption,
    chosen_days,
    exit_unless,
    last_week,
    settings_of,
)
from pipeline.cli.output.terminal import note
from pipeline.cli.source import open_fetcher
from pipeline.market.auctions import Auction, Days
from pipeline.reports import loading
from pipeline.reports.discovery import files_to_load, raise_if_nothing_found, record_gaps
from pipeline.reports.workers import job_count
from pipeline.settings import Settings

_SKIPPED_SHOWN = 20

app = typer.Typer()


@app.command(epilog="Example: hupx ingest --source ~/Downloads --from 2026-01-01")
def ingest(
    context: typer.Context,
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    auction: AuctionOption = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A folder, file, zip or URL, in place of HUPX_SOURCE."),
    ] = None,
    jobs: JobsOption = None,
    force: Annotated[
        bool, typer.Option("--force", help="Reload unchanged files, and accept older copies.")
    ] = False,
) -> None:
    """Fetch and load HUPX's files, and clear each period.

    Without days, it loads all that a folder holds, or the last week from a server.
    """
    days = chosen_days(day, first, last)
    is_clean = run_ingest(settings_of(context), days, auction, source, jobs, force=force)
    exit_unless(is_clean)


def run_ingest(
    settings: Settings,
    days: Days | None = None,
    auction: Auction | None = None,
    address: str | None = None,
    jobs: int | None = None,
    *,
    force: bool = False,
) -> bool:
    """Load the source's files and refresh the scenarios. True if there was no error."""
    with open_fetcher(settings, address) as fetcher:
        _note_skipped(fetcher.skipped())
        files = files_to_load(fetcher, days, auction, last_week())
        with settings.database.for_writing() as warehouse:
            loads = loading.ingest(
                warehouse, fetcher, files, force=force, jobs=job_count(jobs, len(files)), warn=note
            )
            results = report_results(warehouse, loads, files, "Loading")
            if not days:
                record_gaps(warehouse, fetcher, auction)
            are_scenarios_clean = refresh_scenarios(warehouse, settings, force=force)
            raise_if_nothing_found(warehouse, fetcher, results, auction)
    return are_scenarios_clean and not any(result.problem for result in results)


def _note_skipped(causes: list[str]) -> None:
    for cause in causes[:_SKIPPED_SHOWN]:
        note(f"Warning: {cause if cause.isprintable() else repr(cause)}, so it was left out.")
    if len(causes) > _SKIPPED_SHOWN:
        note(f"Warning: {len(causes) - _SKIPPED_SHOWN:,} more were left out likewise.")
