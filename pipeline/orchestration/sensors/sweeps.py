"""The schedules that go over the last two weeks again."""

import time
from datetime import date

import dagster as dg

from pipeline.errors import HupxError
from pipeline.market.auctions import BUDAPEST, DAY, day_of
from pipeline.market.states import Outcome
from pipeline.orchestration.deployment import TICK_RETRY_POLICY, Deployment
from pipeline.orchestration.runs import INGEST_JOB, PRICES_JOB, TIME_LIMIT, range_request
from pipeline.reports.fetching import Fetcher
from pipeline.sources.address import SourceAddress
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse

_LOOKBACK = 14 * DAY
_ASKING_SECONDS = 20  # Dagster gives a schedule one minute, and the last request may stall.


def sweep_schedules(deployment: Deployment) -> list[dg.ScheduleDefinition]:
    def span(context: dg.ScheduleEvaluationContext) -> tuple[date, date]:
        today = day_of(context.scheduled_execution_time)
        return max(today - _LOOKBACK, deployment.first_day), today + DAY

    @dg.schedule(
        job_name=INGEST_JOB,
        cron_schedule="30 3 * * *",  # After the hour that a clock change repeats or skips.
        execution_timezone=BUDAPEST.key,
        description=f"Late files and revisions of the last {_LOOKBACK.days} days, and of tomorrow.",
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly_sweep(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if deployment.source is None:
            return dg.SkipReason("HUPX_SOURCE is not set.")
        # A run stores events for each of its days, so it takes only those with work.
        try:
            with deployment.database.for_writing() as warehouse:
                days = _days_with_work(warehouse, deployment, deployment.source, *span(context))
        except HupxError:  # The run waits longer than we can, and shows the error.
            return range_request(*span(context))
        return range_request(min(days), max(days)) if days else dg.SkipReason("Nothing is new.")

    @dg.schedule(
        job_name=PRICES_JOB,
        cron_schedule="30 13,17 * * *",
        execution_timezone=BUDAPEST.key,
        description=f"Revised prices of the last {_LOOKBACK.days} days, and of tomorrow.",
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def daily_official_prices(
        context: dg.ScheduleEvaluationContext,
    ) -> dg.RunRequest | dg.SkipReason:
        if not deployment.price_services:
            return dg.SkipReason("HUPX_PRICE_SERVICES is not set.")
        return range_request(*span(context), TIME_LIMIT)

    return [nightly_sweep, daily_official_prices]


def _days_with_work(
    warehouse: Warehouse, deployment: Deployment, address: SourceAddress, first: date, last: date
) -> list[date]:
    """Those with a file that is new, changed or not loaded, or that there was no time to ask about.

    Raises HupxError if the source cannot be asked.
    """
    stop_at = time.monotonic() + _ASKING_SECONDS
    with warehouse.transaction() as connection:
        attempts = ledger.latest_attempts(connection, first, last)
        sightings = ledger.latest_sightings(connection, first, last)
    unloaded = {
        key for key, sighting in sightings.items() if sighting.outcome is not Outcome.LOADED
    }
    with (
        installation.guarded_login(warehouse, deployment.clock),
        address.open(TICK_RETRY_POLICY) as source,
    ):
        fetcher = Fetcher(source, deployment.catalogue)
        return [
            file.day
            for file in fetcher.files_between(first, last)
            if file.key in unloaded
            or time.monotonic() > stop_at
            or fetcher.has_changed(file, attempts.get(file.key))
        ]
