"""The asset graph: which assets and checks belong to which report."""

import warnings
from collections.abc import Iterable
from pathlib import PurePath

import dagster as dg

from pipeline.market.auctions import BUDAPEST, Auction
from pipeline.market.checks import VALID_FILE
from pipeline.orchestration.deployment import Deployment
from pipeline.reports.report_kind import Report

OFFICIAL_PRICES = dg.AssetKey("official_prices")
FUNDAMENTALS = dg.AssetKey("fundamentals")
SCENARIOS = dg.AssetKey("scenarios")


def delivery_days(deployment: Deployment) -> dg.PartitionsDefinition:
    return dg.DailyPartitionsDefinition(
        start_date=str(deployment.first_day),
        timezone=BUDAPEST.key,
        end_offset=2,  # Today and tomorrow.
    )


def file_key(report: Report) -> dg.AssetKey:
    return dg.AssetKey([report.market.lower(), f"{report.kind.word}_file"])


def stage_key(auction: Auction, name: str) -> dg.AssetKey:
    return dg.AssetKey([auction.lower(), name])


def prefixed(deployment: Deployment, specs: Iterable[dg.AssetSpec]) -> list[dg.AssetSpec]:
    """Specs are written without the prefix, and given to Dagster through this."""
    return [
        spec.replace_attributes(
            key=spec.key.with_prefix(deployment.prefix),
            deps=[dep.asset_key.with_prefix(deployment.prefix) for dep in spec.deps],
            group_name=spec.group_name and deployment.name(spec.group_name),
        )
        for spec in specs
    ]


def keys_of(report: Report, prefix: tuple[str, ...] = ()) -> list[dg.AssetKey]:
    """The file's key comes first."""
    return [spec.key.with_prefix(prefix) for spec in asset_specs(report)]


def asset_specs(report: Report) -> list[dg.AssetSpec]:
    specs = [
        dg.AssetSpec(
            file_key(report),
            description=f"HUPX's {report} report. Materializing it fetches and loads the file. "
            "Without it, the assets downstream are rebuilt from the archive.",
            metadata={"path": f"{report.folders[0]}/{report.name_pattern}"},
            group_name=report.market.lower(),  # The graph shows only the last part of a key.
            kinds={PurePath(report.name_pattern).suffix[1:].replace("xlsx", "excel")},
            skippable=True,
        )
    ]
    for auction in report.auctions:
        upstream = file_key(report)
        for stage in report.kind.stages:
            specs.append(
                dg.AssetSpec(
                    stage_key(auction, stage.name),
                    deps=[upstream],
                    description=stage.description,
                    group_name=auction.lower(),
                    kinds={"postgres"},
                    skippable=True,
                )
            )
            upstream = specs[-1].key
    return specs


def check_specs(
    report: Report, days: dg.PartitionsDefinition, prefix: tuple[str, ...]
) -> list[dg.AssetCheckSpec]:
    checks = [
        (file_key(report), VALID_FILE),
        *(
            (stage_key(auction, stage.name), check)
            for auction in report.auctions
            for stage in report.kind.stages
            for check in stage.checks
        ),
    ]
    with warnings.catch_warnings():
        # Checks by partition are a preview, which is why pyproject.toml holds Dagster's minor.
        warnings.simplefilter("ignore", dg.PreviewWarning)
        return [
            dg.AssetCheckSpec(
                check.name,
                asset=key.with_prefix(prefix),
                description=check.description,
                partitions_def=days,
            )
            for key, check in checks
        ]


def view_specs() -> list[dg.AssetSpec]:
    """The views that join files. They are always current, so there is nothing to run."""
    prices = dg.AssetKey(["hupx", "prices"])
    crossings = [*(stage_key(auction, "clearing") for auction in Auction), OFFICIAL_PRICES]
    blocks = [stage_key(auction, "blocks") for auction in Auction]
    views = {
        "prices": ("The official price where there is one, else the crossing.", crossings),
        "prices_daily": ("Base, peak and off-peak prices.", [prices]),
        "spreads": ("The four auctions side by side.", [prices]),
        "block_analysis": ("How each block fared against the prices.", [prices, *blocks]),
    }
    return [
        dg.AssetSpec(
            ["hupx", name],
            deps=deps,
            description=f"A view, always current. {description}",
            group_name="sql_views",
            kinds={"postgres", "view"},
        )
        for name, (description, deps) in views.items()
    ]
