"""Looks into the Dagster instance of a running `hupx up`, as its UI does."""

import re
from collections.abc import Iterator
from datetime import date

import dagster as dg
import psutil

from benchmarks.soak.checks import require, require_equal
from benchmarks.soak.snapshot import Snapshot
from pipeline.market.auctions import BUDAPEST
from pipeline.orchestration.dagster_internals import DATA_VERSION
from pipeline.orchestration.graph import OFFICIAL_PRICES, keys_of
from pipeline.orchestration.supervisor import is_alive
from pipeline.reports.catalogue import all_reports

_STARTED = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])
_PROCESS_ID = re.compile(r"Started process for run \(pid: (\d+)\)")


def running_runs(
    instance: dg.DagsterInstance, up: psutil.Process
) -> Iterator[tuple[dg.DagsterRun, psutil.Process]]:
    """With their processes, which are looked for only below our own `hupx up`."""
    for run in instance.get_runs(_STARTED):
        events = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ENGINE_EVENT)
        ids = {int(found[1]) for event in events if (found := _PROCESS_ID.search(event.message))}
        for process in up.children(recursive=True):
            if process.pid in ids and is_alive(process):
                yield run, process


def check_agrees_with_ledger(instance: dg.DagsterInstance, found: Snapshot, first: date) -> int:
    """Each stored day is green, at the revision that the ledger names, and no other day is green
    or under way. Gives the number of green days over all assets.
    """
    unfinished = [run.run_id for run in instance.get_runs() if not run.is_finished]
    require(not unfinished, f"Runs are unfinished: {unfinished}")
    days = dg.DailyPartitionsDefinition(start_date=str(first), timezone=BUDAPEST.key, end_offset=2)
    count = 0
    for report in all_reports():
        stored = {
            str(day): one.sha256
            for (auction, day, kind), one in found.reports.items()
            if auction in report.auctions and kind == report.kind.name
        }
        for key in keys_of(report):
            require_equal(_green_days(instance, key, days), stored, f"Dagster's days of {key}")
            count += len(stored)
    priced = {
        str(day)
        for (auction, day, _), price in found.prices.items()
        if auction == "DAM" and price.is_official
    }
    green = _green_days(instance, OFFICIAL_PRICES, days).keys()
    require(green == priced, f"Dagster shows prices for {sorted(green)}, not {sorted(priced)}.")
    return count + len(priced)


def _green_days(
    instance: dg.DagsterInstance, key: dg.AssetKey, days: dg.PartitionsDefinition
) -> dict[str, str]:
    """With the data version of each."""
    statuses = instance.get_status_by_partition(key, days.get_partition_keys(), days) or {}
    versions = {}
    for day, status in statuses.items():
        if status and status.value == "MATERIALIZED":
            of_day = dg.AssetRecordsFilter(key, asset_partitions=[day])
            (record,) = instance.fetch_materializations(of_day, limit=1).records
            event = record.asset_materialization
            versions[day] = (event and event.tags and event.tags[DATA_VERSION]) or ""
    return versions
