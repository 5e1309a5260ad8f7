"""Puts the assets, jobs and automation together, without touching a database or a source."""

import dagster as dg

from pipeline.market.auctions import BUDAPEST
from pipeline.orchestration.assets import official_prices_asset, report_assets, scenarios
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.fundamentals import fundamentals_asset, series_sensor
from pipeline.orchestration.graph import view_specs
from pipeline.orchestration.outside_loads import ledger_sensor
from pipeline.orchestration.runs import (
    INGEST_JOB,
    PRICES_JOB,
    PRICES_SLOT,
    SCENARIOS_JOB,
    SCENARIOS_TIME_LIMIT,
    SERIES_JOB,
    SourceResource,
    WarehouseResource,
)
from pipeline.orchestration.sensors import (
    brief_sensor,
    briefs_job,
    delivery_sensor,
    due_sensor,
    price_sensor,
    scenario_sensor,
    sweep_schedules,
)
from pipeline.reports.catalogue import all_reports


def build_definitions(deployment: Deployment) -> dg.Definitions:
    days = dg.DailyPartitionsDefinition(
        start_date=str(deployment.first_day),
        timezone=BUDAPEST.key,
        end_offset=2,  # Today and tomorrow.
    )
    reports = [report_assets(report, days) for report in all_reports()]
    prices, fundamentals = official_prices_asset(days), fundamentals_asset(days)
    return dg.Definitions(
        assets=[*reports, prices, fundamentals, scenarios, *view_specs()],
        jobs=[
            dg.define_asset_job(INGEST_JOB, reports, description="Fetches, loads and clears."),
            dg.define_asset_job(
                PRICES_JOB, [prices], description="Fetches official prices.", run_tags=PRICES_SLOT
            ),
            dg.define_asset_job(SERIES_JOB, [fundamentals], description="Fetches fundamentals."),
            dg.define_asset_job(
                SCENARIOS_JOB,
                [scenarios],
                description="Clears stale scenarios.",
                run_tags=SCENARIOS_TIME_LIMIT,
            ),
            briefs_job,
        ],
        sensors=[
            due_sensor(deployment),
            price_sensor(deployment),
            series_sensor(deployment),
            scenario_sensor(deployment),
            brief_sensor(deployment),
            delivery_sensor(deployment),
            ledger_sensor(deployment, days),
        ],
        schedules=sweep_schedules(deployment),
        resources={
            "warehouse": WarehouseResource(deployment=deployment),
            "source": SourceResource(deployment=deployment),
        },
        # A step takes less time than starting a process, and all steps share one login.
        executor=dg.in_process_executor,
    )
