"""Collects the problems of the source, the jobs and the data, and records them as incidents."""

from datetime import datetime

import dagster as dg

from pipeline.alerts import incidents
from pipeline.orchestration import runs
from pipeline.orchestration.dagster_internals import cause_of_failure
from pipeline.orchestration.deployment import Deployment, watched_prices, watched_reports
from pipeline.reports.polling import Poll
from pipeline.reports.schedule import FAILURES_BEFORE_ALERT
from pipeline.warehouse.connection import Warehouse


def update_incidents(
    warehouse: Warehouse,
    deployment: Deployment,
    instance: dg.DagsterInstance,
    found: Poll,
    now: datetime,
) -> None:
    """Open and close them, and put the messages about that into the outbox."""
    conditions = (
        [incidents.source_condition(found.source_problem)] if found.has_asked_source else []
    )
    for job in (runs.PRICES_JOB, runs.SCENARIOS_JOB, runs.BRIEFS_JOB):
        failures = runs.latest_failures(instance, job)
        cause = (
            cause_of_failure(instance, failures[0])
            if len(failures) >= FAILURES_BEFORE_ALERT
            else None
        )
        conditions.append(incidents.job_condition(job, cause))
    for_briefs = deployment.subscription.destinations
    with warehouse.transaction() as connection:
        conditions += incidents.report_conditions(watched_reports(connection, deployment, now))
        conditions += incidents.price_conditions(watched_prices(connection, deployment, now), now)
        conditions += incidents.scenario_conditions(connection)
        conditions += incidents.destination_conditions(
            connection, deployment.destinations, for_briefs
        )
        incidents.record(connection, conditions, now)
        incidents.announce(connection, deployment.destinations, now)
