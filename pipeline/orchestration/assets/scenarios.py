"""The `scenarios` asset, and the sensor that keeps it current."""

from datetime import datetime

import dagster as dg

from pipeline.analysis.scenarios.refresh import Refresh, plan_refresh, refresh
from pipeline.errors import DatabaseError, HupxError
from pipeline.ingest.schedule import is_retry_due
from pipeline.market.auctions import Auction
from pipeline.orchestration.assets.graph import OFFICIAL_PRICES, SCENARIOS, stage_key
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.resources import WarehouseResource, as_failure
from pipeline.orchestration.runs import SCENARIOS_JOB, active_runs, latest_failures


@dg.asset(
    key=SCENARIOS,
    deps=[*(stage_key(auction, "curves") for auction in Auction), OFFICIAL_PRICES],
    group_name="what_if",
    kinds={"postgres"},
    check_specs=[
        dg.AssetCheckSpec("valid_scenario", asset=SCENARIOS, description="Every file can be read.")
    ],
)
def scenarios(warehouse: WarehouseResource) -> dg.MaterializeResult:  # type: ignore[type-arg]
    """The order files in HUPX_SCENARIOS, cleared against every stored day. Only what is stale is
    computed. In SQL: `hupx.scenario_results`.
    """
    folder = warehouse.deployment.scenarios
    with as_failure():
        done = refresh(warehouse.get(), folder) if folder else Refresh({}, has_new_problems=False)
    problems = [problem for problem in done.problems.values() if problem]
    return dg.MaterializeResult(
        metadata={
            "scenarios": len(done.problems),
            "auctions_cleared": done.computed,
            "auctions_skipped": len(done.skipped),
        },
        check_results=[dg.AssetCheckResult(passed=not problems, description="\n".join(problems))],
    )


def scenario_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(job_name=SCENARIOS_JOB, default_status=dg.DefaultSensorStatus.RUNNING)
    def stale_scenarios(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when an order file, a curve or a price has changed since the last one."""
        if deployment.scenarios is None:
            return dg.SkipReason("HUPX_SCENARIOS is not set.")
        if active_runs(context.instance, SCENARIOS_JOB):
            return dg.SkipReason("A run is under way.")
        now, failures = deployment.clock(), len(latest_failures(context.instance, SCENARIOS_JOB))
        last_try = datetime.fromisoformat(context.cursor) if context.cursor else None
        if failures and last_try and not is_retry_due(failures, last_try, now):
            return dg.SkipReason("The last run failed. The next follows after a pause.")
        try:
            with deployment.database.for_writing() as warehouse:
                if not (failures or plan_refresh(warehouse, deployment.scenarios).is_needed):
                    return dg.SkipReason("All results are current.")
        except DatabaseError as error:
            return dg.SkipReason(str(error))
        except HupxError as error:  # The run will fail on it too, and that raises the alert.
            context.log.warning(str(error))
        context.update_cursor(now.isoformat())
        return dg.RunRequest()

    return stale_scenarios
