"""Stands in for Dagster's daemon: ticks the real sensors and schedules on a clock that we set."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.scheduler.instigation import TickData, TickStatus
from dagster._utils.schedules import schedule_execution_time_iterator

from pipeline.orchestration.assembly import as_code_location, assemble
from pipeline.orchestration.deployment import Deployment
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.database import Database

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class _Pool(Warehouse):
    def close(self) -> None:
        """The connection stays open for the next tick."""


class _PooledDatabase(Database):
    """A new connection for each of 10,000 ticks would take longer than all else."""

    @cached_property
    def _pool(self) -> Warehouse:
        super().for_writing().close()
        return _Pool(self.url())

    def for_writing(self) -> Warehouse:
        return self._pool


class Daemon:
    """Runs execute in this process, so they store fewer engine events than real ones."""

    def __init__(self, instance: dg.DagsterInstance, deployment: Deployment, now: datetime) -> None:
        self.instance, self.now = instance, now
        database = _PooledDatabase(deployment.database.url(), deployment.database.home)
        deployment = replace(deployment, database=database, clock=lambda: self.now)
        self.repository = as_code_location(assemble(deployment)).get_repository_def()
        self._cursors: dict[str, str | None] = {}

    def advance_to(self, now: datetime) -> None:
        """Runs the schedules that have come due since the last call, and then each sensor once."""
        before, self.now = self.now, now
        for schedule in self.repository.schedule_defs:
            times = schedule_execution_time_iterator(
                before.timestamp() + 1, schedule.cron_schedule, schedule.execution_timezone
            )
            if (due := next(times)) <= now:
                self._tick_schedule(schedule, due)
        for sensor in self.repository.sensor_defs:
            self._tick_sensor(sensor)

    def _tick_schedule(self, schedule: dg.ScheduleDefinition, due: datetime) -> None:
        context = dg.build_schedule_context(self.instance, due, repository_def=self.repository)
        requests = schedule.evaluate_tick(context).run_requests or []
        tags = {"dagster/schedule_name": schedule.name}
        run_ids = [self._run(schedule.job_name, request, tags) for request in requests]
        self._store_tick(schedule.name, InstigatorType.SCHEDULE, run_ids, None)

    def _tick_sensor(self, sensor: dg.SensorDefinition) -> None:
        context = dg.build_sensor_context(
            self.instance, self._cursors.get(sensor.name), repository_def=self.repository
        )
        result = sensor.evaluate_tick(context)
        self._cursors[sensor.name], requests = result.cursor, result.run_requests or []
        tags = {"dagster/sensor_name": sensor.name}
        run_ids = [self._run(str(sensor.job_name), request, tags) for request in requests]
        self._store_tick(sensor.name, InstigatorType.SENSOR, run_ids, result.skip_message)

    def _store_tick(
        self, name: str, kind: InstigatorType, run_ids: list[str], reason: str | None
    ) -> None:
        """And purges the old ones, as the daemon does, by the instance's own settings."""
        tick = TickData(
            *(name, name, kind, TickStatus.SUCCESS if run_ids else TickStatus.SKIPPED),
            timestamp=self.now.timestamp(),
            skip_reason=reason,
            cursor=self._cursors.get(name),
            selector_id=name,
            run_ids=run_ids,
        )
        self.instance.create_tick(tick)
        if self.now.hour == self.now.minute == 0:  # The daemon does it after every tick.
            for status, days in self.instance.get_tick_retention_settings(kind).items():
                if days > 0:
                    before = self.now - timedelta(days=days)
                    self.instance.purge_ticks(name, name, before.timestamp(), [status])

    def _run(self, job: str, request: dg.RunRequest, tags: Mapping[str, str]) -> str:
        result = self.repository.get_job(job).execute_in_process(
            instance=self.instance,
            asset_selection=request.asset_selection,
            partition_key=request.partition_key,
            tags={**request.tags, **tags},
            raise_on_error=False,
            run_config=_QUIET,
        )
        return result.run_id
