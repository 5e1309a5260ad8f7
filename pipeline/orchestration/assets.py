"""What materializing does: it loads reports, fetches official prices, or clears scenarios."""

from collections.abc import Collection, Iterator
from datetime import date

import dagster as dg

from pipeline.errors import HupxError, SourceError, listed
from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, Fetch
from pipeline.orchestration import runs
from pipeline.orchestration.asset_days import price_days, report_days, run_events
from pipeline.orchestration.dagster_internals import Event
from pipeline.orchestration.graph import (
    OFFICIAL_PRICES,
    SCENARIOS,
    asset_specs,
    check_specs,
    file_key,
    stage_key,
)
from pipeline.orchestration.runs import SourceResource, WarehouseResource, as_failure
from pipeline.prices.imports import fetch_prices, retry_replies
from pipeline.prices.status import price_statuses
from pipeline.reports import loading as run
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.discovery import raise_if_source_is_wrong
from pipeline.reports.report_kind import Report
from pipeline.reports.state import FileResult, read_states
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import Refresh, refresh

_UNATTENDED_TAGS = {"dagster/backfill", *runs.AUTOMATIC_TAGS}


def report_assets(report: Report, days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=str(report).lower().replace(" ", "_"),
        specs=asset_specs(report),
        check_specs=check_specs(report, days),
        partitions_def=days,
        backfill_policy=runs.MONTHLY_BATCHES,
        can_subset=True,
    )
    def load(
        context: dg.AssetExecutionContext, warehouse: WarehouseResource, source: SourceResource
    ) -> Iterator[Event]:
        # Events by day, not results: a result would turn the run's whole range green.
        with as_failure():
            span = runs.days_of_run(context, warehouse)
            store, keys = warehouse.get(), context.selected_asset_keys
            if file_key(report) in keys:
                files = source.get().files_between(*span, [report])
                steps = _acquire(context, files, store, source, should_derive=len(keys) > 1)
            else:
                files = [f for f in run.archived_files(store, *span) if keys and f.report == report]
                steps = run.reprocess(store, files)
            results, problems = _collect_until_error(steps)

            with store.transaction() as connection:
                all_states = read_states(connection, warehouse.deployment.clock(), *span)
                states = [state for state in all_states if state.file.report == report]
                assets = list(report_days(connection, states))
            done = {r.key.delivery_day for r in results if r.state is not Fetch.FAILED}
            failed = {file.day for file in files} - done
            yield from run_events(context, (a for a in assets if a.cause or a.day not in failed))

            # A refused revision of a loaded day fails its check, but not the run.
            has_data = {s.file.day for s in states if s.has_data} - failed
            problems += [
                r.problem for r in results if r.problem and r.key.delivery_day not in has_data
            ]
            is_by_hand = runs.AUTOMATIC_TAGS.isdisjoint(context.run.tags)
            lacking = sorted({str(a.day) for a in assets if a.cause and a.key in keys})
            if lacking and is_by_hand and file_key(report) not in keys:
                problems.append(
                    f"The archive has nothing to load for {listed(lacking)}. Include "
                    f"{file_key(report).to_user_string()} to fetch the file from the source."
                )
            if problems:
                raise HupxError("\n".join(problems))

    return load


def _collect_until_error(steps: Iterator[FileResult]) -> tuple[list[FileResult], list[str]]:
    """The days that were done before the source failed are still reported."""
    results: list[FileResult] = []
    try:
        results.extend(steps)
    except HupxError as error:
        return results, [str(error)]
    return results, []


def _acquire(
    context: dg.AssetExecutionContext,
    files: list[ReportFile],
    warehouse: Warehouse,
    source: SourceResource,
    *,
    should_derive: bool,
) -> Iterator[FileResult]:
    fetcher, clock = source.get(), source.deployment.clock
    loads = run.ingest(
        warehouse,
        fetcher,
        files,
        should_derive=should_derive,
        clock=clock,
        warn=context.log.warning,
    )
    if not files:
        return
    answers, is_attended = set(), _UNATTENDED_TAGS.isdisjoint(context.run.tags)
    with installation.guarded_login(warehouse, clock, is_attended=is_attended):
        for result in loads:
            answers.add(result.state)
            yield result
        raise_if_source_is_wrong(warehouse, fetcher, answers)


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
                        ledger.set_attempt_result(connection, state.key, Fetch.ABSENT)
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
