"""The jobs' names, and what is known about their runs."""

from datetime import date, timedelta

import dagster as dg

from pipeline.market.auctions import utc_now

INGEST_JOB = "ingest_reports"
PRICES_JOB = "fetch_official_prices"
SCENARIOS_JOB = "refresh_scenarios"

URGENT = {"dagster/priority": "10"}
"""Ahead of any backfill in the queue."""

_RUNNING = [
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
_UNFINISHED = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.NOT_STARTED, *_RUNNING]
_PRESUMED_DEAD_AFTER = timedelta(minutes=10)


def active_runs(instance: dg.DagsterInstance, job: str | None = None) -> list[dg.DagsterRun]:
    """A run whose process was killed stays unfinished, and must not hold up the next for long."""
    recently = utc_now() - _PRESUMED_DEAD_AFTER
    wanted = dg.RunsFilter(job_name=job, statuses=_UNFINISHED, updated_after=recently)
    return list(instance.get_runs(wanted))


def fail_interrupted_runs(instance: dg.DagsterInstance) -> None:
    """Where runs are the daemon's own children, those of an earlier daemon only block the queue."""
    if isinstance(instance.run_launcher, dg.DefaultRunLauncher):
        for run in instance.get_runs(dg.RunsFilter(statuses=_RUNNING)):
            instance.report_run_failed(run, "Dagster was stopped while this run was under way.")


def range_request(first: date, last: date) -> dg.RunRequest:
    return dg.RunRequest(
        tags={
            "dagster/asset_partition_range_start": str(first),
            "dagster/asset_partition_range_end": str(last),
        }
    )
