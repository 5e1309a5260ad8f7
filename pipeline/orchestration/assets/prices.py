"""The `official_prices` asset, which asks the price services."""

from collections.abc import Collection, Iterator
from datetime import date

import dagster as dg

from pipeline.errors import HupxError, SourceError
from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, Look
from pipeline.orchestration import runs
from pipeline.orchestration.assets.asset_days import price_days
from pipeline.orchestration.assets.events import run_events
from pipeline.orchestration.assets.graph import OFFICIAL_PRICES
from pipeline.orchestration.dagster_internals import Event
from pipeline.orchestration.resources import WarehouseResource, as_failure
from pipeline.prices.imports import fetch_prices, retry_replies
from pipeline.prices.status import price_statuses
from pipeline.warehouse import ledger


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
        deployment, tag = warehouse.deployment, context.run.tags.get(runs.AUCTIONS_TAG)
        with as_failure():
            span = runs.days_of_run(context, warehouse)
            auctions = [Auction(name) for name in tag.split()] if tag else list(Auction)
            answered, problems = _ask_services(context, warehouse, span, auctions)
            with warehouse.get().transaction() as connection:
                now, served = deployment.clock(), deployment.served_auctions
                states = price_statuses(connection, now, *span, served)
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
    problems = [load.problem for load in retry_replies(warehouse.get())]
    answered: set[Auction] = set()
    notices: list[str] = []
    for service in deployment.price_services:
        try:
            for query in service.queries(*span, auctions):
                load = fetch_prices(warehouse.get(), service, query, deployment.clock)
                problems.append(load.problem)
                notices += load.notices
                if not load.problem:
                    answered.update(query.auctions)
        except SourceError as error:
            problems.append(str(error))
    for notice in dict.fromkeys(notices):
        context.log.info(notice)
    return answered, list(dict.fromkeys(filter(None, problems)))
