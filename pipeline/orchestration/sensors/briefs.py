"""The job that writes briefs and runs watches, and the sensor that starts it for new results."""

from dataclasses import replace
from datetime import datetime

import dagster as dg

from pipeline.briefs.briefings import Due, announce, find_due
from pipeline.errors import DatabaseError
from pipeline.market.auctions import day_of
from pipeline.orchestration import runs
from pipeline.orchestration.deployment import Deployment, watched_prices, watched_reports
from pipeline.orchestration.resources import WarehouseResource, as_failure
from pipeline.warehouse.connection import Warehouse


@dg.op
def briefs_and_watches(warehouse: WarehouseResource) -> None:
    """Puts the messages that are due into the outbox. A second run repeats none."""
    deployment = warehouse.deployment
    now = deployment.clock()
    with as_failure():
        due = _due(warehouse.get(), deployment, now)
        announce(warehouse.get(), deployment.subscription, due, now)


@dg.job(name=runs.BRIEFS_JOB, description="Writes the briefs that are due, and runs the watches.")
def briefs_job() -> None:
    briefs_and_watches()


def brief_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(job_name=runs.BRIEFS_JOB, default_status=dg.DefaultSensorStatus.RUNNING)
    def due_briefs(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when an auction's results are in, or have changed, until its day ends."""
        if not (deployment.subscription.auctions or deployment.subscription.watches):
            return dg.SkipReason("Neither HUPX_BRIEF nor HUPX_WATCHES is set.")
        if runs.active_runs(context.instance, runs.BRIEFS_JOB):
            return dg.SkipReason("A run is under way.")
        now = deployment.clock()
        if runs.is_pausing(context, runs.BRIEFS_JOB, now):
            return dg.SkipReason("The last run failed. The next follows after a pause.")
        try:
            with deployment.database.for_writing() as warehouse:
                if not _due(warehouse, deployment, now):
                    return dg.SkipReason("Nothing is to be said yet.")
        except DatabaseError as error:
            return dg.SkipReason(str(error))
        context.update_cursor(now.isoformat())
        return dg.RunRequest(tags=runs.URGENT)

    return due_briefs


def _due(warehouse: Warehouse, deployment: Deployment, now: datetime) -> list[Due]:
    from_today = replace(deployment, first_day=max(deployment.first_day, day_of(now)))
    with warehouse.transaction() as connection:
        states = [state for state, _ in watched_reports(connection, from_today, now)]
        prices = watched_prices(connection, from_today, now)
    return find_due(warehouse, deployment.subscription, states, prices, deployment.scenarios, now)
