"""The jobs' names and tags, what a run is given, and what Dagster knows about the runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from itertools import takewhile

import dagster as dg
from pydantic import PrivateAttr

from pipeline.errors import HupxError, UsageError
from pipeline.market.auctions import DAY, day_of, utc_now
from pipeline.orchestration.dagster_internals import RUNNING
from pipeline.orchestration.deployment import Deployment
from pipeline.reports.fetching import Fetcher
from pipeline.retries import is_retry_due
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse

INGEST_JOB = "ingest_reports"
PRICES_JOB = "fetch_official_prices"
SERIES_JOB = "fetch_fundamentals"
SCENARIOS_JOB = "refresh_scenarios"
BRIEFS_JOB = "write_briefs"
EXPORT_JOB = "export_parquet"
SOURCE = "source"

EXECUTOR = dg.in_process_executor
"""A step takes less time than starting a process, and all steps share one login."""

_BATCH_DAYS = 31
MONTHLY_BATCHES = dg.BackfillPolicy.multi_run(_BATCH_DAYS)
URGENT = {"dagster/priority": "10"}
"""Ahead of any backfill in the queue."""
AUCTIONS_TAG = "hupx/auctions"
"""The auctions whose official prices a run asks for, if not all."""
SERIES_TAG = "hupx/series"
"""The series that a run asks for, if not all that are chosen."""
AUTOMATIC_TAGS = {"dagster/schedule_name", "dagster/sensor_name"}
"""A run with one of these was started by a schedule or a sensor."""
ONLY_REPORT = "hupx/only_report"
"""A run with this tag loads nothing. It only fails for its days that lack data."""

_CAN_WAIT = {"hupx/can_wait": "true"}
"""Each dagster.yaml lets such runs take all slots but one."""
_RANGE_TAGS = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"
_UNFINISHED = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.NOT_STARTED, *RUNNING]
_PRESUMED_DEAD_AFTER = timedelta(minutes=10)

TIME_LIMIT = {"dagster/max_runtime": str(int(_PRESUMED_DEAD_AFTER.total_seconds()))}
"""Dagster ends such a run once it is presumed dead."""
SCENARIOS_TIME_LIMIT = {"dagster/max_runtime": str(int(DAY.total_seconds()))}
"""A refresh is one transaction, so one that is always ended early would never store anything."""
PRICES_SLOT = {"hupx/slot": "prices"}
"""Each dagster.yaml lets one such run go at a time, so that a slow service blocks no report."""


class SourceResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The folder or server in HUPX_SOURCE. All steps of a run share one login."""

    # A plain object and not configuration, which Dagster would store and show with its passwords.
    deployment: dg.ResourceDependency[Deployment]
    _fetcher: Fetcher | None = PrivateAttr(None)

    def get(self) -> Fetcher:
        if self.deployment.source is None:
            raise UsageError("There is no source. Set HUPX_SOURCE, and start Dagster again.")
        self._fetcher = self._fetcher or Fetcher(
            self.deployment.source.open(RetryPolicy()), self.deployment.catalogue
        )
        return self._fetcher

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        if self._fetcher:
            self._fetcher.source.close()


@contextmanager
def step(deployment: Deployment) -> Iterator[Warehouse]:
    """The database, for one step. Our own errors' messages show at the top of the run's page."""
    try:
        with deployment.database.for_writing() as warehouse:
            yield warehouse
    except HupxError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def days_of_run(
    context: dg.AssetExecutionContext, deployment: Deployment, warehouse: Warehouse
) -> tuple[date, date]:
    """A run with no days, as "Execute all" on a Checks tab starts, takes the last stored month."""
    if context.has_partition_key or context.has_partition_key_range:
        span = context.partition_key_range
        return date.fromisoformat(span.start), date.fromisoformat(span.end)
    first, last = deployment.first_day, day_of(deployment.clock()) + DAY
    with warehouse.transaction() as connection:
        stored = ledger.revisions_between(connection, first, last)
    last = stored[-1].delivery_day if stored else last
    first = max(first, last - (_BATCH_DAYS - 1) * DAY)
    context.log.info(f"No days were chosen, so this run takes {first} to {last}.")
    return first, last


def active_runs(instance: dg.DagsterInstance, job: str) -> list[dg.DagsterRun]:
    """A run whose process was killed can stay unfinished, and must not hold up the next for long.

    But time says nothing of one that waits in the queue, or is clearing scenarios or exporting.
    """
    recently = utc_now() - _PRESUMED_DEAD_AFTER
    is_long = job.endswith((SCENARIOS_JOB, EXPORT_JOB))
    may_take_long = [dg.DagsterRunStatus.QUEUED, *(RUNNING if is_long else ())]
    return [
        record.dagster_run
        for record in instance.get_run_records(dg.RunsFilter(job_name=job, statuses=_UNFINISHED))
        if record.dagster_run.status in may_take_long or record.update_timestamp > recently
    ]


def latest_failures(instance: dg.DagsterInstance, job: str) -> list[dg.DagsterRun]:
    """The runs that have failed since the job's last success: at most ten, the newest first."""
    ended = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE]
    records = instance.get_run_records(dg.RunsFilter(job_name=job, statuses=ended), limit=10)
    runs = (record.dagster_run for record in records)
    return list(takewhile(lambda run: run.is_failure, runs))


def reason_to_wait(
    context: dg.SensorEvaluationContext, job: str, now: datetime
) -> dg.SkipReason | None:
    """A sensor whose cursor holds the time of its last request also pauses after a failed run."""
    if active_runs(context.instance, job):
        return dg.SkipReason("A run is under way.")
    failures = len(latest_failures(context.instance, job))
    last_try = datetime.fromisoformat(context.cursor) if context.cursor else None
    if failures and last_try and not is_retry_due(failures, last_try, now):
        return dg.SkipReason("The last run failed. The next follows after a pause.")
    return None


def range_request(
    first: date,
    last: date,
    tags: dict[str, str] | None = None,
    assets: list[dg.AssetKey] | None = None,
) -> dg.RunRequest:
    span = dict(zip(_RANGE_TAGS, (str(first), str(last)), strict=True))
    return dg.RunRequest(tags={**(tags or {}), **span}, asset_selection=assets)


def span_of(run: dg.DagsterRun) -> tuple[str, str]:
    """Its first and last partition, which are empty if it has none."""
    first, last = (
        run.tags.get(tag) or run.tags.get("dagster/partition", "") for tag in _RANGE_TAGS
    )
    return first, last


class TodayFirstQueue(dg.QueuedRunCoordinator):
    """Tags every run but a load of today's or tomorrow's files.

    Dagster can limit only the runs that have a tag, and one started in its UI has none of ours.
    """

    def submit_run(self, context: dg.SubmitRunContext) -> dg.DagsterRun:
        run = context.dagster_run
        day = run.tags.get("dagster/partition", "")
        if run.job_name != INGEST_JOB or day < str(day_of(utc_now())):
            self._instance.add_run_tags(run.run_id, _CAN_WAIT)
        return super().submit_run(context)
