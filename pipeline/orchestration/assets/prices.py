"""The `official_prices` asset, and the sensor that asks for each auction's prices when due."""

from collections.abc import Collection, Iterator
from datetime import date

import dagster as dg

from pipeline.errors import DatabaseError, HupxError, SourceError
from pipeline.ingest.prices import fetch_prices, retry_replies
from pipeline.ingest.report_state import read_states
from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, Look
from pipeline.orchestration import runs
from pipeline.orchestration.assets.asset_days import price_days
from pipeline.orchestration.assets.events import Event, run_events
from pipeline.orchestration.assets.graph import OFFICIAL_PRICES
from pipeline.orchestration.deployment import Deployment, watched_reports
from pipeline.orchestration.resources import WarehouseResource, as_failure
from pipeline.warehouse import ledger

_AUCTIONS_TAG = "hupx/auctions"


def official_prices_asset(days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    spec = dg.AssetSpec(
        OFFICIAL_PRICES,
        description="Official prices, from the services in HUPX_PRICE_SERVICES or from `hupx "
        "prices import`. A day is loaded once the DAM's are complete. In SQL: `hupx.prices`.",
        group_name="prices",
        kinds={"postgres"},
        skippable=True,
    )

    @dg.multi_asset(specs=[spec], partitions_def=days, backfill_policy=runs.MONTHLY_BATCHES)
    def official_prices(
        context: dg.AssetExecutionContext, warehouse: WarehouseResource
    ) -> Iterator[Event]:
        deployment, tag = warehouse.deployment, context.run.tags.get(_AUCTIONS_TAG)
        with as_failure():
            span = runs.days_of_run(context, warehouse)
            auctions = [Auction(name) for name in tag.split()] if tag else list(Auction)
            answered, problems = _ask_services(context, warehouse, span, auctions)
            with warehouse.get().transaction() as connection:
                now, served = deployment.clock(), deployment.served_auctions
                states = read_states(connection, now, *span, with_reports=False, served=served)
                for state in states:
                    if state.status is not Coverage.LOADED and state.auction in answered:
                        ledger.set_attempt_result(connection, state.key, Look.ABSENT)
            yield from run_events(context, price_days(states))
            if problems:
                raise HupxError("\n".join(problems))

    return official_prices


def _ask_services(
    context: dg.AssetExecutionContext,
    warehouse: WarehouseResource,
    span: tuple[date, date],
    auctions: Collection[Auction],
) -> tuple[set[Auction], list[str]]:
    """The auctions on which a service has answered, and what went wrong with the others."""
    deployment = warehouse.deployment
    problems = [load.result.problem for load in retry_replies(warehouse.get())]
    answered: set[Auction] = set()
    notices: list[str] = []
    for service in deployment.price_services:
        try:
            for query in service.queries(*span, auctions):
                load = fetch_prices(warehouse.get(), service, query, deployment.clock)
                problems.append(load.result.problem)
                notices += load.notices
                if not load.result.problem:
                    answered.update(query.auctions)
        except SourceError as error:
            problems.append(str(error))
    for notice in dict.fromkeys(notices):
        context.log.info(notice)
    return answered, list(dict.fromkeys(filter(None, problems)))


def price_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(job_name=runs.PRICES_JOB, default_status=dg.DefaultSensorStatus.RUNNING)
    def due_prices(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run from each auction's due time, ever less often, until its prices are in."""
        if not deployment.price_services:
            return dg.SkipReason("HUPX_PRICE_SERVICES is not set.")
        if runs.active_runs(context.instance, runs.PRICES_JOB):
            return dg.SkipReason("A run is under way.")
        now = deployment.clock()
        try:
            with (
                deployment.database.for_writing() as warehouse,
                warehouse.transaction() as connection,
            ):
                decisions = watched_reports(connection, deployment, now, with_reports=False)
                due = [state for state, decision in decisions if decision.should_poll]
                for state in due:
                    ledger.record_attempt(connection, state.key, now, Look.TO_ASK)
        except DatabaseError as error:
            return dg.SkipReason(str(error))
        if not due:
            return dg.SkipReason("No prices are due.")
        auctions = " ".join(sorted({state.auction for state in due}))
        return runs.range_request(due[0].day, due[-1].day, {**runs.URGENT, _AUCTIONS_TAG: auctions})

    return due_prices
