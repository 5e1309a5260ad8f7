"""The asset `parquet_export`, and the sensor that keeps the folder of HUPX_EXPORT current."""

from pathlib import Path

import dagster as dg

from pipeline.errors import HupxError
from pipeline.files import storable
from pipeline.market.auctions import Auction, day_of
from pipeline.orchestration import runs
from pipeline.orchestration.asset_days import digest_of
from pipeline.orchestration.deployment import Deployment
from pipeline.orchestration.graph import FUNDAMENTALS, OFFICIAL_PRICES, prefixed, stage_key
from pipeline.warehouse.queries import select

_STATE_TAG = "hupx/export_of"
"""The day, the folder and the data for which a run was asked."""
_STATE = """
    SELECT count(*), sum(hash_record_extended((dataset, auction, delivery_day, version), 1)),
           hashtextextended(%(folder)s, 0) AS folder
    FROM hupx.day_versions WHERE dataset <> 'scenarios'
"""


def export_asset(deployment: Deployment, folder: Path) -> dg.AssetsDefinition:
    stages = (stage_key(auction, name) for auction in Auction for name in ("clearing", "blocks"))
    spec = dg.AssetSpec(
        "parquet_export",
        deps=[*stages, OFFICIAL_PRICES, FUNDAMENTALS],
        description="Parquet copies of the views in HUPX_EXPORT. Only changed weeks are written.",
        group_name="export",
        kinds={"parquet"},
    )

    @dg.multi_asset(name=deployment.name("parquet_export"), specs=prefixed(deployment, [spec]))
    def parquet_export() -> dg.MaterializeResult:  # type: ignore[type-arg]
        from pipeline.warehouse.parquet_copies import export  # No other run needs Arrow.

        with runs.step(deployment) as warehouse:
            try:
                counts = export(warehouse, folder)
            except OSError as error:
                raise HupxError(f"{error.filename or folder}: {error.strerror}.") from None
        return dg.MaterializeResult(metadata={f"files_{one}": n for one, n in counts.items()})

    return parquet_export


def stale_export(
    context: dg.SensorEvaluationContext, deployment: Deployment
) -> dg.RunRequest | dg.SkipReason:
    """Starts a run when any day's version has changed, and once a day to mend damaged files."""
    job, now = deployment.name(runs.EXPORT_JOB), deployment.clock()
    if reason := runs.reason_to_wait(context, job, now):
        return reason
    with deployment.transaction() as connection:
        (data,) = select(connection, _STATE, folder=storable(deployment.export))
    state = f"{day_of(now)} {digest_of([data])}"
    latest = context.instance.get_runs(dg.RunsFilter(job_name=job), limit=1)
    if any(run.is_success and run.tags.get(_STATE_TAG) == state for run in latest):
        return dg.SkipReason("The export is current.")
    context.update_cursor(now.isoformat())
    return dg.RunRequest(tags={_STATE_TAG: state})
