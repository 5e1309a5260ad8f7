"""The real definitions on a real Dagster instance, with a clock that the test sets."""

import time
import uuid
from dataclasses import replace
from datetime import timedelta

import dagster as dg
from dagster._core.event_api import PartitionKeyFilter
from dagster._daemon.types import DaemonHeartbeat

from pipeline.orchestration.assembly import as_code_location, assemble
from pipeline.settings import Settings
from tests.support import utc

_JOBS = {
    "due_reports": "ingest_reports",
    "due_prices": "fetch_official_prices",
    "due_series": "fetch_fundamentals",
    "stale_scenarios": "refresh_scenarios",
    "stale_export": "export_parquet",
    "due_briefs": "write_briefs",
}


class Automation:
    def __init__(self, instance):
        self.instance = instance
        self.now = utc("2026-01-20 00:00")
        self._cursors = {}
        self._definitions = None

    @property
    def definitions(self):
        """Built from the settings at first use, as when Dagster starts."""
        if self._definitions is None:
            deployment = replace(Settings.load().deployment(), clock=lambda: self.now)
            self._definitions = as_code_location(assemble(deployment)).get_repository_def()
        return self._definitions

    def restart(self):
        """A new daemon reads the settings again. The sensors' cursors outlive it."""
        self._definitions = None
        self.instance.add_daemon_heartbeat(DaemonHeartbeat(time.time(), "SENSOR", uuid.uuid4().hex))

    def ask(self, sensor="due_reports", at=None, after=0):
        """One tick of a sensor, `at` a UTC time or `after` some minutes. Gives its run requests.

        A tick of `due_reports` is followed by one that delivers its messages.
        """
        self.now = (utc(at) if at else self.now) + timedelta(minutes=after)
        context = dg.build_sensor_context(
            self.instance, self._cursors.get(sensor), repository_def=self.definitions
        )
        result = self.definitions.get_sensor_def(sensor).evaluate_tick(context)
        self._cursors[sensor] = result.cursor
        if sensor == "due_reports":
            self.ask("waiting_messages")
        return result.run_requests

    def tick(self, sensor="due_reports", **when):
        """A tick, and the runs that it asks for."""
        job = _JOBS.get(sensor)
        by_sensor = {"dagster/sensor_name": sensor}
        requests = self.ask(sensor, **when)
        return [
            self.run(job or r.job_name, {**r.tags, **by_sensor}, r.asset_selection)
            for r in requests
        ]

    def run(self, job, tags, selection=None):
        return self.definitions.get_job(job).execute_in_process(
            instance=self.instance,
            asset_selection=selection,
            partition_key=tags.get("dagster/partition"),
            tags=dict(tags),
            raise_on_error=False,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
        )

    def materialize(self, first, last=None, assets=(), job="ingest_reports", **tags):
        tags["dagster/asset_partition_range_start"] = str(first)
        tags["dagster/asset_partition_range_end"] = str(last or first)
        return self.run(job, tags, [dg.AssetKey.from_user_string(a) for a in assets] or None)

    def green(self, asset):
        """The days that the UI shows as materialized: not failed since, nor under way."""
        days = self.definitions.get_job("ingest_reports").partitions_def
        key = dg.AssetKey.from_user_string(asset)
        statuses = self.instance.get_status_by_partition(key, days.get_partition_keys(), days)
        return sorted(day for day, s in (statuses or {}).items() if s and s.value == "MATERIALIZED")

    def materializations(self, asset, day):
        """Newest first."""
        records = self.instance.fetch_materializations(_of_day(asset, day), limit=99).records
        return [record.asset_materialization for record in records]

    def statuses(self, asset):
        """Of each green day."""
        latest = {day: self.materializations(asset, day)[0] for day in self.green(asset)}
        return {day: event.metadata["status"].value for day, event in latest.items()}

    def loaded(self, asset):
        return [day for day, status in self.statuses(asset).items() if status == "loaded"]

    def causes(self, asset, day):
        """What the day's page says of why it has no data, newest first."""
        records = self.instance.fetch_observations(_of_day(asset, day), limit=99).records
        return [record.asset_observation.description for record in records]

    def check(self, asset, name, day):
        """The day's last result: True for a pass, or else the reason."""
        key = dg.AssetCheckKey(dg.AssetKey.from_user_string(asset), name)
        (record,) = self.instance.event_log_storage.get_asset_check_execution_history(
            key, limit=1, partition_filter=PartitionKeyFilter(key=str(day))
        )
        return record.evaluation.passed or record.evaluation.description

    def everything_logged(self):
        runs = self.instance.get_runs()
        snapshots = [self.instance.get_job_snapshot(run.job_snapshot_id) for run in runs]
        return repr(
            [runs, snapshots, self._cursors, [self.instance.all_logs(r.run_id) for r in runs]]
        )


def _of_day(asset, day):
    return dg.AssetRecordsFilter(dg.AssetKey.from_user_string(asset), asset_partitions=[str(day)])


def failures(result):
    return "\n".join(e.step_failure_data.error.message for e in result.get_step_failure_events())
