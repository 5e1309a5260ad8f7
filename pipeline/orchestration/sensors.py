"""The sensors and schedules that start runs for what is due, and that send the messages."""

import json
import time
from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime

import dagster as dg

from pipeline.alerts import incidents, outbox
from pipeline.alerts.messages import NOTICE, Message
from pipeline.alerts.outbox import Outage
from pipeline.briefs.briefings import Due, announce, find_due
from pipeline.errors import DatabaseError, HupxError, UsageError
from pipeline.market.auctions import DAY, day_of
from pipeline.market.states import Fetch, Outcome
from pipeline.orchestration import runs
from pipeline.orchestration.dagster_internals import cause_of_failure, sensor_daemon_id
from pipeline.orchestration.deployment import (
    TICK_RETRY_POLICY,
    Deployment,
    watched_prices,
    watched_reports,
)
from pipeline.orchestration.graph import keys_of
from pipeline.reports.fetching import Fetcher
from pipeline.reports.polling import Poll, poll
from pipeline.retries import FAILURES_BEFORE_ALERT
from pipeline.sources.address import SourceAddress
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import plan_refresh

_HEARTBEAT_SECONDS = 120
_ASKING_SECONDS = 20  # Dagster gives a schedule one minute, and the last request may stall.
_LOOKBACK = 14 * DAY
_SENDING_SECONDS = 15  # Dagster gives a sensor one minute, and the last message may stall.


@dataclass(slots=True)
class _Cursor:
    """What the sensor keeps in Dagster between its ticks."""

    daemon: str | None = None
    beat_at: float = 0


def due_reports(context: dg.SensorEvaluationContext, deployment: Deployment) -> dg.SensorResult:
    """Asks the source about the reports that are due, and starts a run for what is new."""
    stored, now = json.loads(context.cursor or "{}"), deployment.clock()
    cursor = _Cursor(stored.get("daemon"), stored.get("beat_at", 0))
    requests, reason = [], "Nothing new at the source."
    try:
        with deployment.database.for_writing() as warehouse:
            _record_start(warehouse, deployment, context.instance, cursor, now)
            found = _poll(warehouse, deployment, context.instance, now)
            requests, reason = _requests(found, deployment, now), found.source_problem or reason
            _update_incidents(warehouse, deployment, context.instance, found, now)
            _send_heartbeat(warehouse, deployment, cursor, now)
    except DatabaseError as error:
        reason = str(error)
    return dg.SensorResult(
        requests, skip_reason=None if requests else reason, cursor=json.dumps(asdict(cursor))
    )


def due_prices(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Starts a run from each auction's due time, ever less often, until its prices are in."""
    if not deployment.price_services:
        return dg.SkipReason("HUPX_PRICE_SERVICES is not set.")
    now = deployment.clock()
    if reason := runs.reason_to_wait(context, deployment.name(runs.PRICES_JOB), now):
        return reason
    with deployment.transaction() as connection:
        started_at = installation.read(connection).daemon_started_at
        prices = watched_prices(connection, deployment, now)
        due = [state for state in prices if state.should_poll(now, started_at)]
        for state in due:
            ledger.record_attempt(connection, state.key, now, Fetch.WAITING)
    if not due:
        return dg.SkipReason("No prices are due.")
    auctions = " ".join(sorted({state.auction for state in due}))
    return runs.range_request(
        due[0].day, due[-1].day, {**runs.URGENT, **runs.TIME_LIMIT, runs.AUCTIONS_TAG: auctions}
    )


def stale_scenarios(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Starts a run when an order file, the absorption, a curve or a price has changed."""
    folder, absorption = deployment.scenarios, deployment.absorption
    if folder is None:
        return dg.SkipReason("HUPX_SCENARIOS is not set.")
    now = deployment.clock()
    if reason := runs.reason_to_wait(context, deployment.name(runs.SCENARIOS_JOB), now):
        return reason
    failures = runs.latest_failures(context.instance, deployment.name(runs.SCENARIOS_JOB))
    try:
        with deployment.database.for_writing() as warehouse:
            if not (failures or plan_refresh(warehouse, folder, absorption).is_needed):
                return dg.SkipReason("All results are current.")
    except DatabaseError:
        raise
    except HupxError as error:  # The run will fail on it too, and that raises the alert.
        context.log.warning(str(error))
    context.update_cursor(now.isoformat())
    return dg.RunRequest()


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
    loading = runs.active_runs(instance, deployment.name(runs.INGEST_JOB))
    busy = {run.tags.get("dagster/partition") for run in loading}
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


def _requests(found: Poll, deployment: Deployment, now: datetime) -> list[dg.RunRequest]:
    selections: dict[date, list[dg.AssetKey]] = defaultdict(list)
    for file in (*found.to_fetch, *found.to_derive):
        keys = keys_of(file.report, deployment.prefix)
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


def _update_incidents(
    warehouse: Warehouse,
    deployment: Deployment,
    instance: dg.DagsterInstance,
    found: Poll,
    now: datetime,
) -> None:
    """Open and close them, and put the messages about that into the outbox."""
    conditions = (
        [incidents.source_condition(found.source_problem)] if found.has_asked_source else []
    )
    jobs = runs.PRICES_JOB, runs.SERIES_JOB, runs.SCENARIOS_JOB, runs.BRIEFS_JOB, runs.EXPORT_JOB
    for job in map(deployment.name, jobs):
        failures = runs.latest_failures(instance, job)
        cause = (
            cause_of_failure(instance, failures[0])
            if len(failures) >= FAILURES_BEFORE_ALERT
            else None
        )
        conditions.append(incidents.job_condition(job, cause))
    for_briefs = deployment.subscription.destinations
    with warehouse.transaction() as connection:
        conditions += incidents.report_conditions(watched_reports(connection, deployment, now))
        conditions += incidents.price_conditions(watched_prices(connection, deployment, now), now)
        conditions += incidents.scenario_conditions(connection)
        conditions += incidents.destination_conditions(
            connection, deployment.destinations, for_briefs
        )
        incidents.record(connection, conditions, now)
        incidents.announce(connection, deployment.destinations, now)


def briefs_job(deployment: Deployment) -> dg.JobDefinition:
    @dg.op(name=deployment.name("briefs_and_watches"))
    def briefs_and_watches() -> None:
        """Puts the messages that are due into the outbox. A second run repeats none."""
        now = deployment.clock()
        with runs.step(deployment) as warehouse:
            announce(warehouse, deployment.subscription, _due(warehouse, deployment, now), now)

    @dg.job(name=deployment.name(runs.BRIEFS_JOB), executor_def=runs.EXECUTOR)
    def write_briefs() -> None:
        """Writes the briefs that are due, and runs the watches."""
        briefs_and_watches()

    return write_briefs


def due_briefs(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Starts a run when an auction's results are in, or have changed, until its day ends."""
    if not (deployment.subscription.auctions or deployment.subscription.watches):
        return dg.SkipReason("Neither HUPX_BRIEF nor HUPX_WATCHES is set.")
    now = deployment.clock()
    if reason := runs.reason_to_wait(context, deployment.name(runs.BRIEFS_JOB), now):
        return reason
    with deployment.database.for_writing() as warehouse:
        if not _due(warehouse, deployment, now):
            return dg.SkipReason("Nothing is to be said yet.")
    context.update_cursor(now.isoformat())
    return dg.RunRequest(tags=runs.URGENT)


def _due(warehouse: Warehouse, deployment: Deployment, now: datetime) -> list[Due]:
    from_today = replace(deployment, first_day=max(deployment.first_day, day_of(now)))
    with warehouse.transaction() as connection:
        states = [state for state, _ in watched_reports(connection, from_today, now)]
        prices = watched_prices(connection, from_today, now)
    return find_due(
        warehouse,
        deployment.subscription,
        states,
        prices,
        deployment.scenarios,
        deployment.absorption,
        now,
    )


def waiting_messages(context: dg.SensorEvaluationContext, deployment: Deployment) -> dg.SkipReason:
    """Delivers alerts, briefs and watches, and says when the database is down."""
    now, stop_at = deployment.clock(), time.monotonic() + _SENDING_SECONDS
    for_alerts, for_briefs = deployment.destinations, deployment.subscription.destinations
    stored = json.loads(context.cursor or "null")
    outage = Outage(**stored) if stored else None
    try:
        with deployment.database.for_writing() as warehouse:
            if outage:
                with warehouse.transaction() as connection:
                    outage.end(connection, for_alerts)
                outage = None
            count = outbox.deliver(warehouse, for_alerts, for_briefs, now, stop_at)
            reason = f"Messages sent: {count}."
    except DatabaseError as error:
        reason = str(error)
        outage = outage or Outage.begin(reason)
        # Finding the database down can itself take most of the time.
        outage.announce(for_alerts, now, max(stop_at, time.monotonic() + 1))
    context.update_cursor(json.dumps(asdict(outage) if outage else None))
    return dg.SkipReason(reason)


def nightly_sweep(
    context: dg.ScheduleEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Late files and revisions of the last two weeks, and of tomorrow."""
    if deployment.source is None:
        return dg.SkipReason("HUPX_SOURCE is not set.")
    span = _swept_days(context, deployment)
    # A run stores events for each of its days, so it takes only those with work.
    try:
        with deployment.database.for_writing() as warehouse:
            days = _days_with_work(warehouse, deployment, deployment.source, *span)
    except HupxError:  # The run waits longer than we can, and shows the error.
        return runs.range_request(*span)
    return runs.range_request(min(days), max(days)) if days else dg.SkipReason("Nothing is new.")


def daily_official_prices(
    context: dg.ScheduleEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Revised prices of the last two weeks, and of tomorrow."""
    if not deployment.price_services:
        return dg.SkipReason("HUPX_PRICE_SERVICES is not set.")
    return runs.range_request(*_swept_days(context, deployment), runs.TIME_LIMIT)


def _swept_days(context: dg.ScheduleEvaluationContext, deployment: Deployment) -> tuple[date, date]:
    today = day_of(context.scheduled_execution_time)
    return max(today - _LOOKBACK, deployment.first_day), today + DAY


def _days_with_work(
    warehouse: Warehouse, deployment: Deployment, address: SourceAddress, first: date, last: date
) -> list[date]:
    """Those with a file that is new, changed or not loaded, or that there was no time to ask about.

    Raises HupxError if the source cannot be asked.
    """
    stop_at = time.monotonic() + _ASKING_SECONDS
    with warehouse.transaction() as connection:
        attempts = ledger.latest_attempts(connection, first, last)
        sightings = ledger.latest_sightings(connection, first, last)
    unloaded = {
        key for key, sighting in sightings.items() if sighting.outcome is not Outcome.LOADED
    }
    with (
        installation.guarded_login(warehouse, deployment.clock),
        address.open(TICK_RETRY_POLICY) as source,
    ):
        fetcher = Fetcher(source, deployment.catalogue)
        return [
            file.day
            for file in fetcher.files_between(first, last)
            if file.key in unloaded
            or time.monotonic() > stop_at
            or fetcher.has_changed(file, attempts.get(file.key))
        ]
