"""Turns an asset's day into Dagster's events."""

from collections.abc import Iterable, Iterator

import dagster as dg

from pipeline.errors import listed
from pipeline.market.checks import Check
from pipeline.orchestration.assets.asset_days import AssetDay
from pipeline.orchestration.dagster_internals import DATA_VERSION, Event, check_target
from pipeline.orchestration.runs import AUTOMATIC_TAGS


def asset_event(asset: AssetDay, *, is_green: bool = False) -> Event:
    """A materialization turns the day green. An observation only puts the cause on its page."""
    metadata = {"status": asset.status.value, **asset.metadata}
    event = dg.AssetObservation if asset.cause and not is_green else dg.AssetMaterialization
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
        target = target or check_target(instance, asset.key, str(asset.day))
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
