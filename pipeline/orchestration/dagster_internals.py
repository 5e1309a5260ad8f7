"""All that we use of Dagster beyond its public API, so that an upgrade has one place to mend."""

import os
import sqlite3
from collections.abc import Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import (
    AssetCheckEvaluationTargetMaterializationData as Target,
)
from dagster._core.launcher import CheckRunHealthResult, WorkerStatus
from dagster._core.storage.event_log import SqlEventLogStorage, SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable
from sqlalchemy import Connection, Engine, StaticPool, create_engine

DATA_VERSION = "dagster/data_version"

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


class OpenEventLog(SqliteEventLogStorage):
    """Dagster's SQLite event log, with its connections kept open.

    Dagster's own class builds an engine, compiles the statement and syncs the disk for every
    statement. A month's backfill writes 1,650 events, and those then take longer than the loading.
    The files are the same, so Dagster's class can read them too, and can take its place.
    """

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, Engine] = {}
        self._tables: set[str] = set()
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

    def has_table(self, table_name: str) -> bool:
        """Dagster asks for every event, each time with a new engine. It never drops a table."""
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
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


def report_without_run(
    instance: dg.DagsterInstance,
    event: dg.AssetMaterialization | dg.AssetObservation | dg.AssetCheckEvaluation,
) -> None:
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


def assets_of_run(instance: dg.DagsterInstance, run: dg.DagsterRun) -> Set[dg.AssetKey | None]:
    """A run of a whole job has no selection, so its plan is read."""
    planned = dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED
    return run.asset_selection or {
        entry.get_dagster_event().asset_key for entry in instance.all_logs(run.run_id, planned)
    }


def lost_run(message: str) -> RunHealth:
    """A launcher's answer that makes Dagster's monitoring fail the run."""
    return RunHealth(WorkerStatus.FAILED, message)


def fail_interrupted_runs(instance: dg.DagsterInstance, location: str) -> None:
    """Where runs are the daemon's own children, those of an earlier daemon only block the queue."""
    if isinstance(instance.run_launcher, dg.DefaultRunLauncher):
        ours = dg.RunsFilter(statuses=RUNNING, tags={"dagster/code_location": location})
        for record in instance.get_run_records(ours):
            instance.report_run_failed(
                record.dagster_run, "Dagster was stopped while this run was under way."
            )
