"""The sensors that start a run for what is due: reports (with alerts), prices and scenarios."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime

import dagster as dg

from pipeline.alerts import outbox
from pipeline.alerts.messages import NOTICE, Message
from pipeline.errors import DatabaseError, HupxError, UsageError
from pipeline.market.states import Look
from pipeline.orchestration import runs
from pipeline.orchestration.assets.graph import keys_of
from pipeline.orchestration.dagster_internals import sensor_daemon_id
from pipeline.orchestration.deployment import (
    TICK_RETRY_POLICY,
    Deployment,
    watched_prices,
    watched_reports,
)
from pipeline.orchestration.sensors.alerting import update_incidents
from pipeline.reports.fetching import Fetcher
from pipeline.reports.polling import Poll, poll
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import plan_refresh

_HEARTBEAT_SECONDS = 120


@dataclass(slots=True)
class _Cursor:
    """What the sensor keeps in Dagster between its ticks."""

    daemon: str | None = None
    beat_at: float = 0


def due_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=runs.INGEST_JOB,
        minimum_interval_seconds=20,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def due_reports(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Asks the source about the reports that are due, and starts a run for what is new."""
        stored, now = json.loads(context.cursor or "{}"), deployment.clock()
        cursor = _Cursor(stored.get("daemon"), stored.get("beat_at", 0))
        requests, reason = [], "Nothing new at the source."
        try:
            with deployment.database.for_writing() as warehouse:
                _record_start(warehouse, deployment, context.instance, cursor, now)
                found = _poll(warehouse, deployment, context.instance, now)
                requests, reason = _requests(found, now), found.source_problem or reason
                update_incidents(warehouse, deployment, context.instance, found, now)
                _send_heartbeat(warehouse, deployment, cursor, now)
        except DatabaseError as error:
            reason = str(error)
        return dg.SensorResult(
            requests, skip_reason=None if requests else reason, cursor=json.dumps(asdict(cursor))
        )

    return due_reports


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
                started_at = installation.read(connection).daemon_started_at
                prices = watched_prices(connection, deployment, now)
                due = [state for state in prices if state.should_poll(now, started_at)]
                for state in due:
                    ledger.record_attempt(connection, state.key, now, Look.TO_ASK)
        except DatabaseError as error:
            return dg.SkipReason(str(error))
        if not due:
            return dg.SkipReason("No prices are due.")
        auctions = " ".join(sorted({state.auction for state in due}))
        return runs.range_request(
            due[0].day, due[-1].day, {**runs.URGENT, **runs.TIME_LIMIT, runs.AUCTIONS_TAG: auctions}
        )

    return due_prices


def scenario_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(job_name=runs.SCENARIOS_JOB, default_status=dg.DefaultSensorStatus.RUNNING)
    def stale_scenarios(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts a run when an order file, a curve or a price has changed since the last one."""
        if deployment.scenarios is None:
            return dg.SkipReason("HUPX_SCENARIOS is not set.")
        if runs.active_runs(context.instance, runs.SCENARIOS_JOB):
            return dg.SkipReason("A run is under way.")
        now, failures = (
            deployment.clock(),
            runs.latest_failures(context.instance, runs.SCENARIOS_JOB),
        )
        if runs.is_pausing(context, runs.SCENARIOS_JOB, now):
            return dg.SkipReason("The last run failed. The next follows after a pause.")
        try:
            with deployment.database.for_writing() as warehouse:
                if not (failures or plan_refresh(warehouse, deployment.scenarios).is_needed):
                    return dg.SkipReason("All results are current.")
        except DatabaseError as error:
            return dg.SkipReason(str(error))
        except HupxError as error:  # The run will fail on it too, and that raises the alert.
            context.log.warning(str(error))
        context.update_cursor(now.isoformat())
        return dg.RunRequest()

    return stale_scenarios


def _record_start(
    warehouse: Warehouse,
    deployment: Deployment,
    instance: dg.DagsterInstance,
    cursor: _Cursor,
    now: datetime,
) -> None:
    """A new start of the daemon may bring new settings, and retries all that is overdue."""
    daemon = sensor_daemon_id(instance) or "unknown"
    with warehouse.transaction() as connection:
        has_run = installation.read(connection).automated_from is not None
        families = deployment.catalogue.families
        change = installation.expect_reports(connection, families, is_automation=True)
        installation.expect_prices(connection, deployment.served_auctions, is_automation=True)
        if not has_run or daemon != cursor.daemon:
            first = deployment.watched_from(None, now)
            installation.record_daemon_start(connection, now, first)
            outbox.end_pauses(connection)
        if change and has_run:
            outbox.add(connection, deployment.destinations, Message(NOTICE, [change]))
    cursor.daemon = daemon


def _poll(
    warehouse: Warehouse, deployment: Deployment, instance: dg.DagsterInstance, now: datetime
) -> Poll:
    busy = {
        run.tags.get("dagster/partition") for run in runs.active_runs(instance, runs.INGEST_JOB)
    }
    with warehouse.transaction() as connection:
        is_paused = installation.is_login_paused(connection, now)
        decisions = watched_reports(connection, deployment, now, with_underived=True)
    due = [s for s, one in decisions if one.should_poll and str(s.day) not in busy]
    due.sort(key=lambda state: state.day, reverse=True)
    if deployment.source is None or is_paused:
        problem = "The login was refused." if deployment.source else "HUPX_SOURCE is not set."
        return replace(poll(warehouse, None, due, now), source_problem=problem)
    try:
        with deployment.source.open(TICK_RETRY_POLICY) as source:
            return poll(warehouse, Fetcher(source, deployment.catalogue), due, now)
    except UsageError as error:
        return Poll(has_asked_source=True, source_problem=str(error))


def _requests(found: Poll, now: datetime) -> list[dg.RunRequest]:
    selections: dict[date, list[dg.AssetKey]] = defaultdict(list)
    for file in (*found.to_fetch, *found.to_derive):
        keys = keys_of(file.report)
        selections[file.day] += keys if file in found.to_fetch else keys[1:]
    return [
        dg.RunRequest(
            # Dagster never runs a key twice, so a retry needs one of its own.
            run_key=f"{day} at {now.isoformat()}",
            partition_key=str(day),
            asset_selection=keys,
            tags=runs.URGENT,
        )
        for day, keys in selections.items()
    ]


def _send_heartbeat(
    warehouse: Warehouse, deployment: Deployment, cursor: _Cursor, now: datetime
) -> None:
    if not deployment.heartbeat or 0 <= now.timestamp() - cursor.beat_at < _HEARTBEAT_SECONDS:
        return
    # While alerts cannot be delivered, the missing heartbeat has to raise the alarm.
    with warehouse.transaction() as connection:
        is_stuck = any(outbox.waiting_for(connection, to) for to in deployment.destinations)
    if not is_stuck and deployment.heartbeat.beat().is_delivered:
        cursor.beat_at = now.timestamp()
