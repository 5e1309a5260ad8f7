"""The sensor that reports a day again wherever Dagster's UI differs from the ledger."""

import hashlib
import json
import time
from collections.abc import Iterator
from datetime import date

import dagster as dg

from pipeline.errors import HupxError, listed
from pipeline.market.auctions import DAY, day_of
from pipeline.market.checks import Check
from pipeline.market.states import Fetch
from pipeline.orchestration.asset_days import (
    AssetDay,
    asset_event,
    check_events,
    price_days,
    report_days,
)
from pipeline.orchestration.dagster_internals import (
    Event,
    check_description,
    check_outcomes,
    data_versions,
    history_version,
    report_without_run,
    shown_days,
)
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.graph import OFFICIAL_PRICES, check_specs, keys_of, view_specs
from pipeline.prices.status import price_statuses
from pipeline.reports.catalogue import all_reports
from pipeline.reports.state import read_states
from pipeline.warehouse import ledger

_TICK_SECONDS = 20


def ledger_sensor(deployment: Deployment, days: dg.PartitionsDefinition) -> dg.SensorDefinition:
    @dg.sensor(default_status=dg.DefaultSensorStatus.RUNNING)
    def loads_outside_dagster(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Shows what the command line has changed, and mends what a broken run has left red."""
        try:
            count = _report_differences(context, deployment, days)
        except HupxError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason(f"Reported {count} events." if count else "All loads are shown.")

    return loads_outside_dagster


def _report_differences(
    context: dg.SensorEvaluationContext, deployment: Deployment, days: dg.PartitionsDefinition
) -> int:
    """Gives the number of events.

    Reading Dagster's side takes longer as its history grows. So the cursor keeps the versions of
    both sides at which they last agreed, and it is read only when one has changed, or once a day.
    """
    stop_at, count = time.monotonic() + _TICK_SECONDS, 0
    history = f"{day_of(deployment.clock())} {history_version(context.instance)}"
    agreed = json.loads(context.cursor or "{}")
    if agreed.get("history") == history:
        assets = _asset_days(deployment, date.fromisoformat(agreed["first_day"]))
        if agreed["ledger"] == _ledger_version(assets):
            return 0

    # Dagster first: a run that ends in between is then repeated at worst, never undone.
    shown = _DagsterState(context.instance, days)
    assets = _asset_days(deployment, shown.first_day)
    _report_views(context.instance)
    for asset in sorted(assets, key=lambda asset: asset.day, reverse=True):
        if count and time.monotonic() > stop_at:
            break
        for event in shown.corrections(asset):
            report_without_run(context.instance, event)
            count += 1
    if not count:
        versions = {"history": history, "ledger": _ledger_version(assets)}
        context.update_cursor(json.dumps({**versions, "first_day": str(shown.first_day)}))
    return count


def _report_views(instance: dg.DagsterInstance) -> None:
    """Once: a view is always current, but Dagster warns of one that was never materialized."""
    latest = instance.get_latest_materialization_events([spec.key for spec in view_specs()])
    for spec in view_specs():
        if not latest.get(spec.key):
            report_without_run(instance, dg.AssetMaterialization(spec.key, spec.description))


def _ledger_version(assets: list[AssetDay]) -> str:
    facts = [(a.key, a.day, a.data_version, a.failures, a.was_tried) for a in assets]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _asset_days(deployment: Deployment, first_shown: date) -> list[AssetDay]:
    now = deployment.clock()
    with deployment.database.for_writing() as warehouse, warehouse.transaction() as connection:
        first = min(first_shown, ledger.first_day(connection) or date.max, day_of(now))
        span = max(first, deployment.first_day), day_of(now) + DAY
        states = read_states(connection, now, *span)
        prices = price_statuses(connection, now, *span, deployment.served_auctions)
        settled = [
            state
            for state in states
            if state.has_data or not (state.attempt and state.attempt.result is Fetch.FOUND)
        ]
        return [*report_days(connection, settled), *price_days(prices)]


class _DagsterState:
    """What Dagster's latest events say of each asset, check and day."""

    def __init__(self, instance: dg.DagsterInstance, days: dg.PartitionsDefinition) -> None:
        self._instance = instance
        keys = [OFFICIAL_PRICES, *(key for report in all_reports() for key in keys_of(report))]
        self._shown = {key: shown_days(instance, key, days) for key in keys}
        self._materialized, self._observed = (
            {key: data_versions(instance, key, kind) for key in keys}
            for kind in (
                dg.DagsterEventType.ASSET_MATERIALIZATION,
                dg.DagsterEventType.ASSET_OBSERVATION,
            )
        )
        self._mentioned = {
            key: {*self._materialized[key], *self._observed[key], *self._shown[key].failed}
            for key in keys
        }
        earliest = (min(mentioned) for mentioned in self._mentioned.values() if mentioned)
        self.first_day = min(map(date.fromisoformat, earliest), default=date.max)
        checks = [spec.key for report in all_reports() for spec in check_specs(report, days)]
        self._has_passed = check_outcomes(instance, checks)

    def corrections(self, asset: AssetDay) -> Iterator[Event]:
        """The events that bring the UI up to date. Store each before taking the next."""
        key, day = asset.key, str(asset.day)
        has_outcome = asset.sha256 or (asset.cause and asset.was_tried)
        shown = self._shown[key]
        if day in shown.running or not (has_outcome or day in self._mentioned[key]):
            return
        is_current = self._materialized[key].get(day) == asset.data_version
        if asset.cause:
            if self._observed[key].get(day) != asset.data_version:
                yield asset_event(asset)
            # Only a failed run takes the green away, so at least let its page tell the truth.
            is_stale = day in shown.green and not is_current
        else:
            is_stale = day not in shown.green or not is_current
        if is_stale:
            yield asset_event(asset, is_green=True)
        checks = [c for c in asset.failures if is_stale or not self._is_check_shown(asset, c)]
        yield from check_events(self._instance, asset, checks)

    def _is_check_shown(self, asset: AssetDay, check: Check) -> bool:
        key, day = dg.AssetCheckKey(asset.key, check.name), str(asset.day)
        if failures := asset.failures[check]:
            has_failed = self._has_passed.get((key, day)) is False
            return has_failed and check_description(self._instance, key, day) == listed(failures)
        return self._has_passed.get((key, day), False)
