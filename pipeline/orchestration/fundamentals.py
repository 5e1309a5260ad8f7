"""The asset `fundamentals`, and the sensor that fetches each series when it is due."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

import dagster as dg
from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, SourceError
from pipeline.market.auctions import DAY, Days, days_between
from pipeline.market.states import Coverage
from pipeline.orchestration import runs
from pipeline.orchestration.asset_days import AssetDay, Event, digest_of, under
from pipeline.orchestration.assets import conclude
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.graph import FUNDAMENTALS, prefixed
from pipeline.series.fetching import fetch_series, series_queries
from pipeline.series.names import Fundamental, chosen_fundamentals
from pipeline.series.status import SeriesDay, days_to_poll, stored_days
from pipeline.sources.entsoe import DAYS_AT_ONCE
from pipeline.warehouse import installation
from pipeline.warehouse.connection import Warehouse

_LAST_STEP = {"dagster/priority": "-1"}
"""In a run that also loads reports, those do not wait for a slow service."""


def fundamentals_asset(
    deployment: Deployment, days: dg.PartitionsDefinition
) -> dg.AssetsDefinition:
    spec = dg.AssetSpec(
        FUNDAMENTALS,
        description="Load, solar, wind and the net position from ENTSO-E: those in HUPX_SERIES, "
        "or else all. A day is green once it has any of them. In SQL: `hupx.fundamentals`.",
        group_name="series",
        kinds={"postgres"},
        skippable=True,
    )

    @dg.multi_asset(
        name=deployment.name("fundamentals"),
        specs=prefixed(deployment, [spec]),
        partitions_def=days,
        backfill_policy=runs.MONTHLY_BATCHES,
        op_tags=_LAST_STEP,
    )
    def fundamentals(context: dg.AssetExecutionContext) -> Iterator[Event]:
        with runs.step(deployment) as warehouse:
            span = runs.days_of_run(context, deployment, warehouse)
            problems = _fetch(context, deployment, warehouse, span)
            with warehouse.transaction() as connection:
                assets = fundamental_days(connection, deployment, deployment.clock(), span)
            yield from conclude(context, assets, problems)

    return fundamentals


def _fetch(
    context: dg.AssetExecutionContext, deployment: Deployment, warehouse: Warehouse, span: Days
) -> list[str]:
    """Gives what went wrong. An unreadable reply does not keep the other series out."""
    tags = context.run.tags
    if deployment.entsoe is None or runs.ONLY_REPORT in tags:
        return []
    names = [Fundamental(name) for name in tags.get(runs.SERIES_TAG, "").split()]
    problems = []
    for name, days in series_queries(chosen_fundamentals(names or deployment.series), span):
        try:
            fetch_series(warehouse, deployment.entsoe, name, days, deployment.clock)
        except InvalidDataError as error:
            problems.append(str(error))
        except SourceError as error:
            return [*problems, str(error)]
    return problems


def fundamental_days(
    connection: Connection, deployment: Deployment, now: datetime, span: Days
) -> list[AssetDay]:
    """A day has data once any series has a value. Without a token, none is ever due."""
    by_day = defaultdict(list)
    for row in stored_days(connection, *span):
        by_day[row["delivery_day"]].append(row)
    wanted, assets = chosen_fundamentals(deployment.series), []
    for day in days_between(*span):
        filled = {row["name"]: row["fills"] for row in by_day[day]}
        states = (SeriesDay(name, day, filled.get(name, 0)) for name in wanted)
        if filled:
            status = Coverage.PARTIAL if any(state.due_at for state in states) else Coverage.LOADED
            version, metadata = digest_of(by_day[day]), {"quarter_hours": filled}
            asset = AssetDay(FUNDAMENTALS, day, status, version, metadata=metadata)
        elif deployment.entsoe is None:
            asset = AssetDay(FUNDAMENTALS, day, Coverage.NOT_SUBSCRIBED)
        else:
            is_late = any(state.is_late(now) for state in states)
            status = Coverage.MISSING if is_late else Coverage.NOT_DUE
            asset = AssetDay(FUNDAMENTALS, day, status, cause=f"{status}: no series has a value")
        assets.append(asset)
    return under(deployment.prefix, assets)


def due_series(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Starts a run when a series is due, ever less often while it lacks, and for revisions."""
    if not deployment.series:
        return dg.SkipReason("HUPX_SERIES is not set.")
    now = deployment.clock()
    if reason := runs.reason_to_wait(context, deployment.name(runs.SERIES_JOB), now):
        return reason
    with deployment.transaction() as connection:
        first = deployment.watched_from(installation.read(connection).automated_from, now)
        due = days_to_poll(connection, deployment.series, first, now)
    if not due:
        return dg.SkipReason("No series is due.")
    # It catches up from the newest days, with one request for each series in a run.
    last = max(state.day for state in due)
    due = [state for state in due if last - state.day < DAYS_AT_ONCE * DAY]
    names = " ".join(dict.fromkeys(state.name for state in due))
    context.update_cursor(now.isoformat())
    return runs.range_request(
        min(state.day for state in due), last, {**runs.TIME_LIMIT, runs.SERIES_TAG: names}
    )
