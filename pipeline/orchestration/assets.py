"""What materializing does: it loads reports, fetches official prices, or clears scenarios."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

import dagster as dg

from pipeline.errors import HupxError, SourceError
from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, Fetch
from pipeline.orchestration import runs
from pipeline.orchestration.asset_days import AssetDay, Event, price_days, report_days, under
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.graph import (
    OFFICIAL_PRICES,
    SCENARIOS,
    asset_specs,
    check_specs,
    file_key,
    prefixed,
    stage_key,
)
from pipeline.orchestration.runs import SourceResource
from pipeline.prices.imports import fetch_prices, retry_replies
from pipeline.prices.status import price_statuses
from pipeline.reports import loading
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.discovery import raise_if_source_is_wrong
from pipeline.reports.report_kind import Report
from pipeline.reports.state import FileResult, read_states
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import Refresh, refresh

_UNATTENDED_TAGS = {"dagster/backfill", *runs.AUTOMATIC_TAGS}


def report_assets(
    deployment: Deployment, report: Report, days: dg.PartitionsDefinition
) -> dg.AssetsDefinition:
    file_asset = file_key(report).with_prefix(deployment.prefix)

    @dg.multi_asset(
        name=deployment.name(str(report).lower().replace(" ", "_")),
        specs=prefixed(deployment, asset_specs(report)),
        check_specs=check_specs(report, days, deployment.prefix),
        required_resource_keys={deployment.name(runs.SOURCE)},
        partitions_def=days,
        backfill_policy=runs.MONTHLY_BATCHES,
        can_subset=True,
    )
    def load(context: dg.AssetExecutionContext) -> Iterator[Event]:
        source: SourceResource = getattr(context.resources, deployment.name(runs.SOURCE))
        with runs.step(deployment) as warehouse:
            span = runs.days_of_run(context, deployment, warehouse)
            keys, is_fetching = context.selected_asset_keys, False
            files: list[ReportFile] = []
            if runs.ONLY_REPORT in context.run.tags or not keys:
                steps: Iterator[FileResult] = iter([])
            elif is_fetching := file_asset in keys:
                files = source.get().files_between(*span, [report])
                steps = _ingest(context, files, warehouse, source)
            else:
                files = [f for f in loading.archived_files(warehouse, *span) if f.report == report]
                steps = loading.reprocess(warehouse, files)
            results, problems = _collect_until_error(steps)

            with warehouse.transaction() as connection:
                all_states = read_states(connection, deployment.clock(), *span)
                states = [state for state in all_states if state.file.report == report]
                assets = under(deployment.prefix, report_days(connection, states))
            done = {r.key.delivery_day for r in results if r.state is not Fetch.FAILED}
            failed = {file.day for file in files} - done
            yield from _events_of_run(
                context, [a for a in assets if a.cause or a.day not in failed]
            )

            # A refused revision of a loaded day fails its check, but not the run.
            has_data = {state.day for state in states if state.has_data} - failed
            faults = {
                r.key.delivery_day: f"{r.state}: {r.name}: {r.detail}"
                for r in results
                if r.problem and r.key.delivery_day not in has_data
            }
            is_faulty = bool(problems or faults)
            lacking = _lacking_days(context, [a for a in assets if a.day not in faults], is_faulty)
            problems += sorted([*lacking, *(f"{day}: {fault}" for day, fault in faults.items())])
            if problems and not is_fetching and runs.ONLY_REPORT not in context.run.tags:
                name = file_asset.to_user_string()
                problems.append(
                    f"This run read only the archive. Include {name} to ask the source."
                )
            if problems:
                raise HupxError("\n".join(problems))

    return load


def conclude(
    context: dg.AssetExecutionContext, assets: list[AssetDay], problems: list[str]
) -> Iterator[Event]:
    """The events of these days. Then raises HupxError for the problems and the lacking days."""
    yield from _events_of_run(context, assets)
    if problems := [*problems, *_lacking_days(context, assets, bool(problems))]:
        raise HupxError("\n".join(problems))


def _events_of_run(context: dg.AssetExecutionContext, assets: list[AssetDay]) -> Iterator[Event]:
    """For what the run has selected. A result, in place of these, would turn all its days green."""
    keys, checks = context.selected_asset_keys, context.selected_asset_check_keys
    for asset in assets:
        chosen = [c for c in asset.failures if dg.AssetCheckKey(asset.key, c.name) in checks]
        told = replace(asset, failures={check: asset.failures[check] for check in chosen})
        if told.key in keys:
            yield told.observation() if told.cause else told.materialization()
        yield from told.checks(context.instance)


def _lacking_days(
    context: dg.AssetExecutionContext, assets: list[AssetDay], is_faulty: bool
) -> list[str]:
    """The days for which the run fails, each with its cause.

    The automation's runs do not fail for an absent day alone, since alerts tell of that, and no run
    does for a day that is not due. But a failed run turns all such days red, so it names them all.
    """
    lacking = [a for a in assets if a.cause and a.key in context.selected_asset_keys]
    is_due = any(asset.status is not Coverage.NOT_DUE for asset in lacking)
    is_by_hand = runs.AUTOMATIC_TAGS.isdisjoint(context.run.tags)
    if is_faulty or (is_due and is_by_hand) or runs.ONLY_REPORT in context.run.tags:
        return sorted({f"{asset.day}: {asset.cause}" for asset in lacking})
    return []


def _collect_until_error(steps: Iterator[FileResult]) -> tuple[list[FileResult], list[str]]:
    """The days that were done before the source failed are still reported."""
    results: list[FileResult] = []
    try:
        results.extend(steps)
    except HupxError as error:
        return results, [str(error)]
    return results, []


def _ingest(
    context: dg.AssetExecutionContext,
    files: list[ReportFile],
    warehouse: Warehouse,
    source: SourceResource,
) -> Iterator[FileResult]:
    fetcher, clock = source.get(), source.deployment.clock
    loads = loading.ingest(warehouse, fetcher, files, clock=clock, warn=context.log.warning)
    if not files:
        return
    answers, is_attended = set(), _UNATTENDED_TAGS.isdisjoint(context.run.tags)
    with installation.guarded_login(warehouse, clock, is_attended=is_attended):
        for result in loads:
            answers.add(result.state)
            yield result
        raise_if_source_is_wrong(warehouse, fetcher, answers)


def official_prices_asset(
    deployment: Deployment, days: dg.PartitionsDefinition
) -> dg.AssetsDefinition:
    spec = dg.AssetSpec(
        OFFICIAL_PRICES,
        description="Official prices, from the services in HUPX_PRICE_SERVICES or from `hupx "
        "prices import`. A day is loaded once the DAM's are complete. In SQL: `hupx.prices`.",
        group_name="prices",
        kinds={"postgres"},
        skippable=True,
    )

    @dg.multi_asset(
        name=deployment.name("official_prices"),
        specs=prefixed(deployment, [spec]),
        partitions_def=days,
        backfill_policy=runs.MONTHLY_BATCHES,
    )
    def official_prices(context: dg.AssetExecutionContext) -> Iterator[Event]:
        tag = context.run.tags.get(runs.AUCTIONS_TAG)
        with runs.step(deployment) as warehouse:
            span = runs.days_of_run(context, deployment, warehouse)
            auctions = [Auction(name) for name in tag.split()] if tag else list(Auction)
            answered, problems = _ask_services(context, deployment, warehouse, span, auctions)
            with warehouse.transaction() as connection:
                now, served = deployment.clock(), deployment.served_auctions
                states = price_statuses(connection, now, *span, served)
                for state in states:
                    if state.status is not Coverage.LOADED and state.auction in answered:
                        ledger.set_attempt_result(connection, state.key, Fetch.ABSENT)
            yield from conclude(context, under(deployment.prefix, price_days(states)), problems)

    return official_prices


def _ask_services(
    context: dg.AssetExecutionContext,
    deployment: Deployment,
    warehouse: Warehouse,
    span: tuple[date, date],
    auctions: Collection[Auction],
) -> tuple[set[Auction], list[str]]:
    """The auctions on which a service has answered, and what went wrong with the others."""
    if runs.ONLY_REPORT in context.run.tags:
        return set(), []
    problems = [load.problem for load in retry_replies(warehouse)]
    answered: set[Auction] = set()
    notices: list[str] = []
    for service in deployment.price_services:
        try:
            for query in service.queries(*span, auctions):
                load = fetch_prices(warehouse, service, query, deployment.clock)
                problems.append(load.problem)
                notices += load.notices
                if not load.problem:
                    answered.update(query.auctions)
        except SourceError as error:
            problems.append(str(error))
    for notice in dict.fromkeys(notices):
        context.log.info(notice)
    return answered, list(dict.fromkeys(filter(None, problems)))


def scenarios_asset(deployment: Deployment) -> dg.AssetsDefinition:
    spec = dg.AssetSpec(
        SCENARIOS,
        deps=[*(stage_key(auction, "curves") for auction in Auction), OFFICIAL_PRICES],
        description="The order files in HUPX_SCENARIOS, cleared against every stored day. Only "
        "what is stale is computed, and with impact only under HUPX_ABSORPTION. In SQL: "
        "`hupx.scenario_results`.",
        group_name="what_if",
        kinds={"postgres"},
    )
    key = SCENARIOS.with_prefix(deployment.prefix)
    check = dg.AssetCheckSpec("valid_scenario", asset=key, description="Every file can be read.")

    @dg.multi_asset(
        name=deployment.name("scenarios"),
        specs=prefixed(deployment, [spec]),
        check_specs=[check],
    )
    def scenarios() -> dg.MaterializeResult:  # type: ignore[type-arg]
        folder, absorption = deployment.scenarios, deployment.absorption
        with runs.step(deployment) as warehouse:
            done = (
                refresh(warehouse, folder, absorption)
                if folder
                else Refresh({}, has_new_problems=False)
            )
        problems = [problem for problem in done.problems.values() if problem]
        return dg.MaterializeResult(
            metadata={
                "scenarios": len(done.problems),
                "auctions_cleared": done.computed,
                "auctions_skipped": len(done.skipped),
            },
            check_results=[
                dg.AssetCheckResult(passed=not problems, description="\n".join(problems))
            ],
        )

    return scenarios
