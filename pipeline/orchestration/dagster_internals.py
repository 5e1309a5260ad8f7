"""All that we use of Dagster beyond its public API, so that an upgrade has one place to mend."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)
from dagster._core.event_api import PartitionKeyFilter
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster._core.storage.asset_check_execution_record import (
    AssetCheckExecutionRecordStatus as CheckStatus,
)
from dagster._core.storage.dagster_run import FINISHED_STATUSES
from dagster._core.storage.event_log import SqlEventLogStorage, SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable
from dagster._core.storage.partition_status_cache import get_and_update_asset_status_cache_value
from sqlalchemy import Connection, Engine, StaticPool, create_engine

DATA_VERSION = "dagster/data_version"

Event = dg.AssetMaterialization | dg.AssetObservation | dg.AssetCheckEvaluation
RunHealth = CheckRunHealthResult

RUNNING = [
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]

_INDEX_SHARD = "index"
_OPEN_SHARDS = 4
_BUSY_SECONDS = 60
# Each run has a file, with some thirty tables and indexes that stay empty and take a page each.
_RUN_PAGE_BYTES = 512
_PRIVATE_NAMES = ("_db_lock", "_initdb", "path_for_shard")


class OpenEventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with its connections kept open.

    Dagster's own class builds an engine, compiles the statement and syncs the disk for every
    statement. A month's backfill writes 1,650 events, and those then take longer than the loading.
    The files are the same, so Dagster's class can read them too. If one of the private names that
    this relies on is gone, Dagster's own connections are used.
    """

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, Engine] = {}
        super().__init__(str(Path(os.environ.get("DAGSTER_HOME", ""), base_dir)), inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def store_event(self, event: dg.EventLogEntry) -> None:
        super().store_event(event)
        if self._engines:
            # The UI's live log watches the file, which an open connection leaves untouched.
            os.utime(self.path_for_shard(event.run_id))

    def wipe(self) -> None:
        self._close_engines()  # They would go on writing to files that have been deleted.
        super().wipe()

    def dispose(self) -> None:
        super().dispose()
        self._close_engines()

    @cached_property
    def supports_asset_checks(self) -> bool:
        return bool(super().supports_asset_checks)  # Dagster looks the table up for every check.

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        if not all(hasattr(self, name) for name in _PRIVATE_NAMES):
            with super()._connect(shard) as connection:
                yield connection
            return
        with self._db_lock:
            engine = self._engines.pop(shard, None) or self._new_engine(shard)
            self._engines[shard] = engine  # Last, as the one most recently used.
            if len(self._engines) > _OPEN_SHARDS:
                self._engines.pop(next(iter(self._engines))).dispose()
            with engine.begin() as connection:
                yield connection

    def _close_engines(self) -> None:
        if self._engines:
            with self._db_lock:
                while self._engines:
                    self._engines.popitem()[1].dispose()

    def _new_engine(self, shard: str) -> Engine:
        def connect() -> sqlite3.Connection:
            path = self.path_for_shard(shard)
            connection = sqlite3.connect(path, _BUSY_SECONDS, check_same_thread=False)
            if shard != _INDEX_SHARD:  # It has no effect on a file that exists.
                connection.execute(f"PRAGMA page_size = {_RUN_PAGE_BYTES}")
            # In WAL mode a power cut may then lose the last events, but cannot damage the file.
            connection.execute("PRAGMA synchronous = NORMAL")
            return connection

        engine = create_engine("sqlite://", creator=connect, poolclass=StaticPool)
        self._initdb(engine)
        return engine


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


def check_target(instance: dg.DagsterInstance, key: dg.AssetKey, day: str) -> Target | None:
    """The day's latest materialization. The UI shows a check that lacks it as missing."""
    of_day = dg.AssetRecordsFilter(key, asset_partitions=[day])
    for record in instance.fetch_materializations(of_day, limit=1).records:
        return Target(
            storage_id=record.storage_id, run_id=record.run_id, timestamp=record.timestamp
        )
    return None


def history_version(instance: dg.DagsterInstance) -> str:
    """Changes with each new event, when a run ends or is deleted, and when an asset is wiped."""
    ended = dg.RunsFilter(statuses=FINISHED_STATUSES)
    last_event = instance.event_log_storage.get_maximum_record_id()
    runs = instance.get_runs_count(), instance.get_runs_count(ended)
    return f"{last_event} {runs} {len(instance.get_asset_keys())}"


class ShownDays(NamedTuple):
    """An asset's days as the UI colours them. It reads a cache, which can miss an event."""

    green: set[str]
    failed: set[str]
    running: set[str]


def shown_days(
    instance: dg.DagsterInstance, key: dg.AssetKey, days: dg.PartitionsDefinition
) -> ShownDays:
    """The public `get_status_by_partition` looks up each day of the calendar, which is slow."""
    status = get_and_update_asset_status_cache_value(instance, key, days)
    if not status:
        return ShownDays(set(), set(), set())
    materialized, failed, running = (
        set(subset.get_partition_keys())
        for subset in (
            status.deserialize_materialized_partition_subsets(days),
            status.deserialize_failed_partition_subsets(days),
            status.deserialize_in_progress_partition_subsets(days),
        )
    )
    return ShownDays(materialized - failed, failed, running)


def data_versions(
    instance: dg.DagsterInstance, key: dg.AssetKey, kind: dg.DagsterEventType
) -> dict[str, str | None]:
    """Of each day's latest event. The public `fetch_` calls would read all earlier events too."""
    tags = instance.event_log_storage.get_latest_tags_by_partition(key, kind, [DATA_VERSION])
    return {day: of_day.get(DATA_VERSION) for day, of_day in tags.items()}


def check_outcomes(
    instance: dg.DagsterInstance, checks: Sequence[dg.AssetCheckKey]
) -> dict[tuple[dg.AssetCheckKey, str | None], bool]:
    """Whether each check passed on each day, where it has a result for the current data."""
    has_passed = {CheckStatus.SUCCEEDED: True, CheckStatus.FAILED: False}
    return {
        (info.check_key, info.partition_key): has_passed[info.latest_execution_status]
        for info in instance.event_log_storage.get_asset_check_partition_info(checks)
        if info.is_current and info.latest_execution_status in has_passed
    }


def check_description(
    instance: dg.DagsterInstance, check: dg.AssetCheckKey, day: str
) -> str | None:
    """That of the day's latest result."""
    records = instance.event_log_storage.get_asset_check_execution_history(
        check, limit=1, partition_filter=PartitionKeyFilter(key=day)
    )
    return records[0].evaluation.description if records and records[0].evaluation else None


def sensor_daemon_id(instance: dg.DagsterInstance) -> str | None:
    """It changes with each start of the daemon."""
    heartbeat = instance.get_daemon_heartbeats().get("SENSOR")
    return heartbeat.daemon_id if heartbeat else None


def cause_of_failure(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    """Only our own messages are repeated, since they are known to hold no secret."""
    for entry in instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE):
        if failure := entry.get_dagster_event().step_failure_data.user_failure_data:
            return str(failure.description)
    return "See its runs in Dagster."


def lost_run(message: str) -> RunHealth:
    """A launcher's answer that makes Dagster's monitoring fail the run."""
    return RunHealth(WorkerStatus.FAILED, message)


def fail_interrupted_runs(instance: dg.DagsterInstance) -> None:
    """Where runs are the daemon's own children, those of an earlier daemon only block the queue."""
    if isinstance(instance.run_launcher, dg.DefaultRunLauncher):
        for record in instance.get_run_records(dg.RunsFilter(statuses=RUNNING)):
            instance.report_run_failed(
                record.dagster_run, "Dagster was stopped while this run was under way."
            )
