"""`hupx reprocess` rebuilds stored data from the archived files."""

from datetime import date

import typer

from pipeline.cli.loading import refresh_scenarios, report_results
from pipeline.cli.options import (
    DayOption,
    FromOption,
    JobsOption,
    ToOption,
    chosen_days,
    exit_unless,
    settings_of,
)
from pipeline.cli.output.terminal import note, say
from pipeline.errors import counted
from pipeline.market.states import Fetch
from pipeline.prices.imports import reprocess_prices
from pipeline.reports import loading
from pipeline.reports.workers import job_count

app = typer.Typer()


@app.command(epilog="Example: hupx reprocess --from 2025-10-01")
def reprocess(
    context: typer.Context,
    day: DayOption = None,
    first: FromOption = None,
    last: ToOption = None,
    jobs: JobsOption = None,
) -> None:
    """Rebuild the tables from the archived files, with no source.

    Without days, it rebuilds all of them.
    """
    first, last = chosen_days(day, first, last) or (date.min, date.max)
    settings = settings_of(context)
    with settings.database.for_writing() as warehouse:
        files = loading.archived_files(warehouse, first, last)
        rebuilds = loading.reprocess(warehouse, files, job_count(jobs, len(files)))
        results = report_results(warehouse, rebuilds, files, "Rebuilding")
        if replayed := list(reprocess_prices(warehouse, first, last)):
            say(f"Official prices: {counted(len(replayed), 'file')} replayed.")
        failed = [load for load in replayed if load.state is Fetch.FAILED]
        for load in failed:
            note(f"Error: {load.problem}")
        are_scenarios_clean = refresh_scenarios(warehouse, settings)
    exit_unless(
        are_scenarios_clean and not failed and not any(result.problem for result in results)
    )
