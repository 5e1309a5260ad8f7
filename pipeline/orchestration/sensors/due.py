"""The sensor that loads what is due, and raises the alerts."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime

import dagster as dg

from pipeline.alerts import incidents, outbox
from pipeline.alerts.messages import Message
from pipeline.errors import DatabaseError, UsageError
from pipeline.ingest.fetching import Fetcher
from pipeline.ingest.polling import Poll, poll
from pipeline.orchestration import runs
from pipeline.orchestration.assets.graph import keys_of
from pipeline.orchestration.deployment import TICK_RETRY_POLICY, Deployment, watched_reports
from pipeline.orchestration.sensors.alerting import update_incidents
from pipeline.warehouse import installation
from pipeline.warehouse.connection import Warehouse

_HEARTBEAT_SECONDS = 120


@dataclass(slots=True)
class _Cursor:
    """What the sensor keeps in Dagster, because it is needed while the database is down."""

    daemon: str | None = None
    outage: str | None = None
    is_outage_told: bool = False
    beat_at: float = 0


def due_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=runs.INGEST_JOB,
        minimum_interval_seconds=20,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def due_reports(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Asks the source about the reports that are due, and starts a run for what is new."""
        cursor, now = _Cursor(**json.loads(context.cursor or "{}")), deployment.clock()
        requests, reason = [], "Nothing new at the source."
        try:
            with deployment.database.for_writing() as warehouse:
                _record_start(warehouse, deployment, context.instance, cursor, now)
                _announce_outage(deployment, cursor, is_over=True)
                found = _poll(warehouse, deployment, context.instance, now)
                requests, reason = _requests(found, now), found.source_problem or reason
                update_incidents(warehouse, deployment, context.instance, found, now)
                # While alerts cannot be delivered, the missing heartbeat has to raise the alarm.
                if outbox.deliver(warehouse, deployment.destinations):
                    _send_heartbeat(deployment, cursor, now)
        except DatabaseError as error:
            cursor.outage = reason = str(error)
            _announce_outage(deployment, cursor, is_over=False)
        return dg.SensorResult(
            requests, skip_reason=None if requests else reason, cursor=json.dumps(asdict(cursor))
        )

    return due_reports


def _record_start(
    warehouse: Warehouse,
    deployment: Deployment,
    instance: dg.DagsterInstance,
    cursor: _Cursor,
    now: datetime,
) -> None:
    """A new start of the daemon may bring new settings, and retries all that is overdue."""
    heartbeat = instance.get_daemon_heartbeats().get("SENSOR")
    daemon = (heartbeat and heartbeat.daemon_id) or "unknown"
    with warehouse.transaction() as connection:
        has_run = installation.read(connection).automated_from is not None
        families = deployment.catalogue.families
        change = installation.expect_reports(connection, families, is_automation=True)
        installation.expect_prices(connection, deployment.served_auctions, is_automation=True)
        if not has_run or daemon != cursor.daemon:
            first = deployment.watched_from(None, now)
            installation.record_daemon_start(connection, now, first)
        if change and has_run:
            outbox.add(connection, deployment.destinations, Message("notice", [change]))
    cursor.daemon = daemon


def _poll(
    warehouse: Warehouse, deployment: Deployment, instance: dg.DagsterInstance, now: datetime
) -> Poll:
    busy = {
        run.tags.get("dagster/partition") for run in runs.active_runs(instance, runs.INGEST_JOB)
    }
    with warehouse.transaction() as connection:
        is_paused = installation.read(connection).is_login_paused(now)
        decisions = watched_reports(connection, deployment, now, with_underived=True)
    due = [s for s, one in decisions if one.should_poll and s.is_report and str(s.day) not in busy]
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


def _send_heartbeat(deployment: Deployment, cursor: _Cursor, now: datetime) -> None:
    is_due = not 0 <= now.timestamp() - cursor.beat_at < _HEARTBEAT_SECONDS
    if deployment.heartbeat and is_due and deployment.heartbeat.beat().is_delivered:
        cursor.beat_at = now.timestamp()


def _announce_outage(deployment: Deployment, cursor: _Cursor, *, is_over: bool) -> None:
    def send(heading: str, line: str) -> bool:
        """Directly, since the outbox is in the database. Reaching one destination is enough."""
        message = Message(heading, [line])
        dg.get_dagster_logger().warning("%s", message)
        delivered = [
            destination.send(message).is_delivered for destination in deployment.destinations
        ]
        return any(delivered) or not delivered

    if cursor.outage and not cursor.is_outage_told:
        cursor.is_outage_told = send(incidents.PROBLEM, f"the database is down. {cursor.outage}")
    if is_over and cursor.is_outage_told and send(incidents.RECOVERY, "the database is back."):
        cursor.outage, cursor.is_outage_told = None, False
