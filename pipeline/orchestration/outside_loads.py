"""The sensor that tells Dagster what has changed in the ledger, such as a load by the command."""

import json
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import groupby

import dagster as dg

from pipeline.market.auctions import DAY, day_of, utc_now
from pipeline.market.states import Fetch
from pipeline.orchestration import runs
from pipeline.orchestration.asset_days import (
    DIGEST,
    AssetDay,
    Event,
    digest_of,
    price_days,
    report_days,
    under,
)
from pipeline.orchestration.dagster_internals import DATA_VERSION, assets_of_run, report_without_run
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.fundamentals import fundamental_days
from pipeline.orchestration.graph import (
    FUNDAMENTALS,
    OFFICIAL_PRICES,
    delivery_days,
    keys_of,
    prefixed,
    view_specs,
)
from pipeline.prices.status import price_statuses
from pipeline.reports.catalogue import all_reports
from pipeline.reports.state import read_states
from pipeline.warehouse import ledger

_TICK_SECONDS = 20
_RUNNING = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
_CLOCK_SKEW = timedelta(minutes=1)


def daily_keys(deployment: Deployment) -> list[dg.AssetKey]:
    """Of the assets that are partitioned by day."""
    reports = (key for report in all_reports() for key in keys_of(report))
    return [key.with_prefix(deployment.prefix) for key in (OFFICIAL_PRICES, FUNDAMENTALS, *reports)]


def loads_outside_dagster(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.SensorResult:
    """Shows what the command line has changed, and mends a day whose colour is wrong."""
    # Reading Dagster's history is slow. So the cursor keeps a digest of each month on which it
    # agreed with the ledger, and a month is compared again only when the ledger or a run has
    # touched it, when an asset was wiped, and once a day.
    instance, now = context.instance, utc_now()
    cursor = json.loads(context.cursor or "{}")
    agreed: dict[str, str] = cursor.get("months", {})
    since = datetime.fromisoformat(cursor["at"]) if "at" in cursor else now
    recent = dg.RunsFilter(updated_after=since - _CLOCK_SKEW)
    # A run changes its days between our reading of the ledger and of their colours.
    busy = _months_of_runs(instance, deployment, dg.RunsFilter(statuses=_RUNNING))
    agreed |= dict.fromkeys(busy | _months_of_runs(instance, deployment, recent), "")
    months = _ledger_by_month(deployment, min(agreed, default=None))
    known = set(instance.get_asset_keys())
    # Dagster warns of an asset that was never materialized.
    for view in prefixed(deployment, view_specs()):
        if view.key not in known:
            report_without_run(instance, dg.AssetMaterialization(view.key, view.description))

    today, count, wrongly_green = day_of(deployment.clock()), 0, list[AssetDay]()
    days, stop_at = delivery_days(deployment), time.monotonic() + _TICK_SECONDS
    for month, assets in sorted(months.items(), reverse=True):
        facts = [(asset.key in known, asset.is_known_to_lack, asset.digest) for asset in assets]
        digest = digest_of([today, facts])
        if month in busy or agreed.get(month) == digest or time.monotonic() > stop_at:
            continue
        agreed[month], shown, before = digest, _Shown(instance, days, assets), count
        wrongly_green += [asset for asset in assets if asset.cause and shown.is_green(asset)]
        for asset in reversed(assets):
            if count > before and time.monotonic() > stop_at:
                break
            for event in shown.corrections(asset):
                report_without_run(instance, event)
                agreed[month], count = "", count + 1  # The next tick sees if that has helped.
    requests = list(_failing_runs(wrongly_green))
    reason = f"Events reported: {count}."
    return dg.SensorResult(
        requests,
        skip_reason=None if requests else reason,
        cursor=json.dumps({"at": now.isoformat(), "months": agreed}),
    )


def _month(day: date) -> str:
    return str(day.replace(day=1))


def _months_of_runs(
    instance: dg.DagsterInstance, deployment: Deployment, which: dg.RunsFilter
) -> set[str]:
    """Any job may hold our assets, and the instance may hold other projects' runs."""
    ours = set(daily_keys(deployment))
    found = (record.dagster_run for record in instance.get_run_records(which))
    spans = {
        span
        for run in found
        if all(span := runs.span_of(run)) and ours & assets_of_run(instance, run)
    }
    count = (day_of(deployment.clock()) - deployment.first_day).days + 2
    calendar = [deployment.first_day + n * DAY for n in range(count)]
    return {_month(day) for first, last in spans for day in calendar if first <= str(day) <= last}


def _ledger_by_month(deployment: Deployment, first_month: str | None) -> dict[str, list[AssetDay]]:
    """A day whose run has been requested is left to that run."""
    now, months = deployment.clock(), defaultdict(list)
    first = date.fromisoformat(first_month) if first_month else day_of(now)
    with deployment.transaction() as connection:
        first = min(first, ledger.first_day(connection) or first).replace(day=1)
        span = max(first, deployment.first_day), day_of(now) + DAY
        reports = [
            state
            for state in read_states(connection, now, *span)
            if state.has_data or not (state.attempt and state.attempt.result is Fetch.FOUND)
        ]
        prices = price_statuses(connection, now, *span, deployment.served_auctions)
        series = fundamental_days(connection, deployment, now, span)
        others = under(deployment.prefix, [*report_days(connection, reports), *price_days(prices)])
        for asset in (*others, *series):
            months[_month(asset.day)].append(asset)
    return months


def _failing_runs(assets: list[AssetDay]) -> Iterator[dg.RunRequest]:
    """Only a failed run takes a day's green away. One serves neighbouring days that are alike."""
    keys = defaultdict(list)
    for asset in assets:
        keys[asset.day].append(asset.key)
    numbered = enumerate(sorted(keys))
    for _, alike in groupby(numbered, lambda n: (n[1] - n[0] * DAY, _month(n[1]), keys[n[1]])):
        days = [day for _, day in alike]
        yield runs.range_request(days[0], days[-1], {runs.ONLY_REPORT: "true"}, keys[days[0]])


class _Shown:
    """The colours of some assets' days in Dagster's UI, and the tags of their latest events."""

    def __init__(
        self, instance: dg.DagsterInstance, days: dg.PartitionsDefinition, assets: list[AssetDay]
    ) -> None:
        self._instance = instance
        self._colours: dict[tuple[dg.AssetKey, str], str] = {}
        self._versions: dict[tuple[dg.AssetKey, str | None], str | None] = {}
        self._digests: dict[tuple[dg.AssetKey, str | None], str | None] = {}
        wanted = sorted({str(asset.day) for asset in assets})
        for key in {asset.key for asset in assets}:
            colours = instance.get_status_by_partition(key, wanted, days) or {}
            self._colours |= {(key, day): one.value for day, one in colours.items() if one}
            for record in self._history(dg.AssetRecordsFilter(key, asset_partitions=wanted)):
                event = record.asset_materialization or record.asset_observation
                tags = (event and event.tags) or {}
                self._digests[key, record.partition_key] = tags.get(DIGEST)
                if record.asset_materialization:
                    self._versions[key, record.partition_key] = tags.get(DATA_VERSION)

    def is_green(self, asset: AssetDay) -> bool:
        return self._colours.get((asset.key, str(asset.day))) == "MATERIALIZED"

    def corrections(self, asset: AssetDay) -> Iterator[Event]:
        """The events that bring the UI up to date. Store each before taking the next."""
        cell = asset.key, str(asset.day)
        is_mentioned = cell in self._colours or cell in self._digests
        if not (is_mentioned or asset.sha256 or asset.is_known_to_lack):
            return
        if self._colours.get(cell) == "IN_PROGRESS":
            return
        is_current = self.is_green(asset) and self._versions.get(cell) == asset.data_version
        if not (asset.cause or is_current):
            yield asset.materialization()
        elif self._digests.get(cell) != asset.digest:
            yield asset.observation()
        else:
            return
        yield from asset.checks(self._instance)

    def _history(self, which: dg.AssetRecordsFilter) -> list[dg.EventLogRecord]:
        """Oldest first."""
        records: list[dg.EventLogRecord] = []
        for fetch in (self._instance.fetch_materializations, self._instance.fetch_observations):
            page = fetch(which, limit=1000)
            records += page.records
            while page.has_more:
                page = fetch(which, limit=1000, cursor=page.cursor)
                records += page.records
        return sorted(records, key=lambda record: record.storage_id)
