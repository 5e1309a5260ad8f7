"""Turns an asset's day into Dagster's events."""

from collections.abc import Iterable, Iterator

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable

from pipeline.errors import listed
from pipeline.market.checks import Check
from pipeline.orchestration.assets.asset_days import AssetDay
from pipeline.orchestration.runs import AUTOMATIC_TAGS

DATA_VERSION = "dagster/data_version"

Event = dg.AssetMaterialization | dg.AssetObservation | dg.AssetCheckEvaluation


def asset_event(asset: AssetDay) -> Event:
    """A materialization turns the day green. An observation only puts the cause on its page."""
    metadata = {"status": asset.status.value, **asset.metadata}
    event = dg.AssetObservation if asset.cause else dg.AssetMaterialization
    return event(
        asset.key,
        description=asset.cause,
        partition=str(asset.day),
        metadata={**metadata, "cause": asset.cause} if asset.cause else metadata,
        tags={DATA_VERSION: asset.data_version},
    )


def check_events(
    instance: dg.DagsterInstance, asset: AssetDay, checks: Iterable[Check]
) -> Iterator[Event]:
    """Call this once the asset's own event is stored: a check points at its materialization."""
    target = None
    for check in checks:
        target = target or _latest_materialization(instance, asset)
        is_error = check.severity == "error"
        yield dg.AssetCheckEvaluation(
            asset_key=asset.key,
            check_name=check.name,
            passed=not asset.failures[check],
            severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
            description=listed(asset.failures[check]) or None,
            partition=str(asset.day),
            target_materialization_data=target,
        )


def run_events(context: dg.AssetExecutionContext, assets: Iterable[AssetDay]) -> Iterator[Event]:
    """For the assets and checks that the run has selected.

    A backfill fails unless each day materializes, even one for which nothing is expected. The
    automation's own runs leave such days blank, so that tomorrow is not green before it is loaded.
    """
    is_automatic = AUTOMATIC_TAGS & context.run.tags.keys()
    keys, check_keys = context.selected_asset_keys, context.selected_asset_check_keys
    for asset in assets:
        if is_automatic and not (asset.sha256 or asset.cause):
            continue
        if asset.key in keys:
            yield asset_event(asset)
        if asset.cause and not asset.was_tried:  # Nobody has asked for it, so it fails no check.
            continue
        checks = (c for c in asset.failures if dg.AssetCheckKey(asset.key, c.name) in check_keys)
        yield from check_events(context.instance, asset, checks)


def report_without_run(instance: dg.DagsterInstance, event: Event) -> None:
    """Dagster's index allows one result without a run for a check and day, so the old one goes."""
    log = instance.event_log_storage
    if isinstance(event, dg.AssetCheckEvaluation) and isinstance(log, SqlEventLogStorage):
        earlier = AssetCheckExecutionsTable.delete().filter_by(
            asset_key=event.asset_key.to_string(),
            check_name=event.check_name,
            partition=event.partition,
            run_id="",
        )
        with log.index_connection() as connection:
            connection.execute(earlier)
    instance.report_runless_asset_event(event)


def _latest_materialization(instance: dg.DagsterInstance, asset: AssetDay) -> Target | None:
    """Without this, the UI takes a check for one of older data, and shows it as missing."""
    of_day = dg.AssetRecordsFilter(asset.key, asset_partitions=[str(asset.day)])
    for record in instance.fetch_materializations(of_day, limit=1).records:
        return Target(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    return None
