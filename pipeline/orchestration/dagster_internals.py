"""Dagster's SQLite event log, with its connections kept open.

Dagster's own class builds an engine, compiles the statement and syncs the disk for every
statement. A month's backfill writes 1,650 events, and those then take longer than the loading.
The files are the same, so Dagster's class can read them too.

This relies on private names of Dagster's class. If one is gone, its own connections are used.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import dagster as dg
from dagster._core.storage.event_log import SqliteEventLogStorage
from sqlalchemy import Connection, Engine, StaticPool, create_engine

_INDEX_SHARD = "index"
_OPEN_SHARDS = 4
_BUSY_SECONDS = 60
# Each run has a file, with some thirty tables and indexes that stay empty and take a page each.
_RUN_PAGE_BYTES = 512
_PRIVATE_NAMES = ("_db_lock", "_initdb", "path_for_shard")


class OpenEventLog(SqliteEventLogStorage):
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
