"""The `scenarios` asset, which clears the order files that are stale."""

import dagster as dg

from pipeline.market.auctions import Auction
from pipeline.orchestration.assets.graph import OFFICIAL_PRICES, SCENARIOS, stage_key
from pipeline.orchestration.resources import WarehouseResource, as_failure
from pipeline.whatif.scenarios.refresh import Refresh, refresh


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
