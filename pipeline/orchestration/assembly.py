"""Puts the assets, jobs and automation together, without touching a database or a source."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import dagster as dg

from pipeline.errors import DatabaseError, UsageError
from pipeline.market.auctions import BUDAPEST
from pipeline.orchestration import runs, sensors
from pipeline.orchestration.assets import official_prices_asset, report_assets, scenarios_asset
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.exports import export_asset, stale_export
from pipeline.orchestration.fundamentals import due_series, fundamentals_asset
from pipeline.orchestration.graph import delivery_days, prefixed, view_specs
from pipeline.orchestration.outside_loads import daily_keys, loads_outside_dagster
from pipeline.reports.catalogue import all_reports

Definitions: TypeAlias = dg.Definitions


def assemble(
    deployment: Deployment, key_prefix: str | Sequence[str] | None = None, automation: bool = True
) -> Definitions:
    """They set nothing that would also hold for the definitions that they are merged with."""
    deployment = replace(deployment, prefix=_parts_of(key_prefix))
    days, name = delivery_days(deployment), deployment.name
    status = "RUNNING" if automation else "STOPPED"

    def job(title: str, assets: list[dg.AssetsDefinition], description: str, **options: Any) -> Any:
        return dg.define_asset_job(
            name(title), assets, description=description, executor_def=runs.EXECUTOR, **options
        )

    def sensor(tick: Callable[..., Any], job: str = "", **options: Any) -> dg.SensorDefinition:
        def evaluate(context: dg.SensorEvaluationContext) -> Any:
            try:
                return tick(context, deployment)
            except DatabaseError as error:  # `waiting_messages` raises the alert.
                return dg.SkipReason(str(error))

        return dg.SensorDefinition(
            name(tick.__name__),
            evaluation_fn=evaluate,
            description=tick.__doc__,
            job_name=name(job) if job else None,
            default_status=dg.DefaultSensorStatus[status],
            **options,
        )

    def schedule(tick: Callable[..., Any], job: str, cron: str) -> dg.ScheduleDefinition:
        return dg.ScheduleDefinition(
            name(tick.__name__),
            execution_fn=lambda context: tick(context, deployment),
            description=tick.__doc__,
            job_name=name(job),
            cron_schedule=cron,
            execution_timezone=BUDAPEST.key,
            default_status=dg.DefaultScheduleStatus[status],
        )

    reports = [report_assets(deployment, report, days) for report in all_reports()]
    prices, scenarios = official_prices_asset(deployment, days), scenarios_asset(deployment)
    fundamentals = fundamentals_asset(deployment, days)
    definitions = dg.Definitions(
        assets=[*reports, prices, fundamentals, scenarios, *prefixed(deployment, view_specs())],
        jobs=[
            job(runs.INGEST_JOB, reports, "Fetches, loads and clears."),
            job(runs.PRICES_JOB, [prices], "Fetches official prices.", run_tags=runs.PRICES_SLOT),
            job(runs.SERIES_JOB, [fundamentals], "Fetches fundamentals."),
            job(
                runs.SCENARIOS_JOB,
                [scenarios],
                "Clears stale scenarios.",
                run_tags=runs.SCENARIOS_TIME_LIMIT,
            ),
            sensors.briefs_job(deployment),
        ],
        sensors=[
            sensor(sensors.due_reports, runs.INGEST_JOB, minimum_interval_seconds=20),
            sensor(sensors.due_prices, runs.PRICES_JOB),
            sensor(due_series, runs.SERIES_JOB),
            sensor(sensors.stale_scenarios, runs.SCENARIOS_JOB),
            sensor(sensors.due_briefs, runs.BRIEFS_JOB),
            sensor(sensors.waiting_messages, minimum_interval_seconds=20),
            sensor(loads_outside_dagster, asset_selection=daily_keys(deployment)),
        ],
        schedules=[
            # After the hour that a clock change repeats or skips.
            schedule(sensors.nightly_sweep, runs.INGEST_JOB, "30 3 * * *"),
            schedule(sensors.daily_official_prices, runs.PRICES_JOB, "30 13,17 * * *"),
        ],
        resources={name(runs.SOURCE): runs.SourceResource(deployment=deployment)},
    )
    if deployment.export is None:
        return definitions
    export = export_asset(deployment, deployment.export)
    for_export = dg.Definitions(
        assets=[export],
        jobs=[job(runs.EXPORT_JOB, [export], "Updates the Parquet copies.")],
        sensors=[sensor(stale_export, runs.EXPORT_JOB)],
    )
    return dg.Definitions.merge(definitions, for_export)


def as_code_location(definitions: Definitions) -> Definitions:
    """A backfill belongs to none of our jobs, and takes the executor of its code location."""
    return dg.Definitions.merge(definitions, dg.Definitions(executor=runs.EXECUTOR))


def _parts_of(key_prefix: str | Sequence[str] | None) -> tuple[str, ...]:
    if key_prefix is None:
        return ()
    is_one = isinstance(key_prefix, str) or not isinstance(key_prefix, Sequence)
    parts: tuple[Any, ...] = (key_prefix,) if is_one else tuple(key_prefix)
    if not all(
        isinstance(part, str) and re.fullmatch(r"[A-Za-z]\w*", part, re.A) for part in parts
    ):
        raise UsageError(
            f"Dagster cannot take the key_prefix {key_prefix!r}. Give a name of ASCII letters, "
            "digits and underscores that begins with a letter, or a list such as ['power', 'hu']."
        )
    return parts
