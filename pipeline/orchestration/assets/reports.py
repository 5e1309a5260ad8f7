"""One multi-asset for each report: its file is acquired, and the assets below it are derived."""

from collections.abc import Iterator

import dagster as dg

from pipeline.errors import HupxError, listed
from pipeline.market.states import Result
from pipeline.orchestration.assets.asset_days import report_days
from pipeline.orchestration.assets.events import run_events
from pipeline.orchestration.assets.graph import asset_specs, check_specs, file_key
from pipeline.orchestration.dagster_internals import Event
from pipeline.orchestration.resources import SourceResource, WarehouseResource, as_failure
from pipeline.orchestration.runs import AUTOMATIC_TAGS, MONTHLY_BATCHES, days_of_run
from pipeline.reports import loading as run
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.discovery import raise_if_source_is_wrong
from pipeline.reports.report_kind import Report
from pipeline.reports.state import FileResult, read_states
from pipeline.warehouse import installation
from pipeline.warehouse.connection import Warehouse

_UNATTENDED_TAGS = {"dagster/backfill", *AUTOMATIC_TAGS}


def report_assets(report: Report, days: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=str(report).lower().replace(" ", "_"),
        specs=asset_specs(report),
        check_specs=check_specs(report, days),
        partitions_def=days,
        backfill_policy=MONTHLY_BATCHES,
        can_subset=True,
    )
    def load(
        context: dg.AssetExecutionContext, warehouse: WarehouseResource, source: SourceResource
    ) -> Iterator[Event]:
        # Events by day, not results: a result would turn the run's whole range green.
        with as_failure():
            span = days_of_run(context, warehouse)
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
            done = {r.key.delivery_day for r in results if r.state is not Result.FAILED}
            failed = {file.day for file in files} - done
            yield from run_events(context, (a for a in assets if a.cause or a.day not in failed))

            # A refused revision of a loaded day fails its check, but not the run.
            has_data = {s.file.day for s in states if s.has_data} - failed
            problems += [
                r.problem for r in results if r.problem and r.key.delivery_day not in has_data
            ]
            is_by_hand = AUTOMATIC_TAGS.isdisjoint(context.run.tags)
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
