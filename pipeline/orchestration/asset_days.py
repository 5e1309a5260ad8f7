"""What the ledger says of each asset and day, and the events that tell Dagster so."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import dagster as dg
from sqlalchemy import Connection

from pipeline.errors import listed
from pipeline.market.auctions import Auction
from pipeline.market.checks import LOADED_FILE, VALID_FILE, Check
from pipeline.market.states import Coverage, Outcome
from pipeline.orchestration.dagster_internals import DATA_VERSION, Event, check_target
from pipeline.orchestration.graph import OFFICIAL_PRICES, file_key, stage_key
from pipeline.orchestration.runs import AUTOMATIC_TAGS
from pipeline.prices.status import PriceStatus
from pipeline.reports.state import ReportState
from pipeline.warehouse import views


@dataclass(frozen=True, slots=True)
class AssetDay:
    """It has data (`sha256`), or lacks it (`cause`), or neither: then nothing is expected."""

    key: dg.AssetKey
    day: date
    status: Coverage | Outcome
    sha256: str | None = None
    cause: str | None = None
    failures: dict[Check, list[str]] = field(default_factory=dict)
    """For each of its checks; an empty list is a pass."""
    metadata: dict[str, Any] = field(default_factory=dict)
    was_tried: bool = False
    """Whether the source has been asked for its file."""

    @property
    def data_version(self) -> str:
        if self.cause:
            return hashlib.sha256(self.cause.encode()).hexdigest()
        return self.sha256 or self.status.value


def report_days(connection: Connection, states: list[ReportState]) -> Iterator[AssetDay]:
    """Each file, followed by the assets that are derived from it. `states` are in order of day."""
    if not states:
        return
    crossings = views.crossing_ranges(connection, states[0].file.day, states[-1].file.day)
    by_file = defaultdict(list)
    for state in states:
        by_file[state.file].append(state)
    for file, auctions in by_file.items():
        yield _file_day(auctions)
        for state in auctions:
            for stage in file.report.kind.stages:
                prices = crossings.get((state.auction, file.day), {}) if stage.has_prices else {}
                yield AssetDay(
                    *(stage_key(state.auction, stage.name), file.day, state.status),
                    sha256=state.sha256 if state.has_data else None,
                    cause=_cause(state),
                    failures={c: _details(state, c) for c in stage.checks if state.has_data},
                    metadata={"contents": state.detail, **prices} if state.has_data else {},
                    was_tried=state.attempt is not None,
                )


def price_days(states: list[PriceStatus]) -> Iterator[AssetDay]:
    """A day has data once every period of the DAM has an official price.

    Without a service nothing is expected, whatever gaps the imports have left.
    """
    for state in states:
        if state.auction is not Auction.DAM:
            continue
        status, sha256, cause = state.status, None, None
        if status is Coverage.LOADED:
            sha256 = state.sha256
        elif status is not Coverage.CANCELLED and not state.is_expected:
            status = Coverage.NO_PRICE_SERVICE
        elif status.is_problem:
            cause = f"{status}: {state.detail}"
        yield AssetDay(OFFICIAL_PRICES, state.day, status, sha256, cause)


def _file_day(auctions: list[ReportState]) -> AssetDay:
    """One file may serve several auctions. It has data while any of its revisions is in use."""
    state = min(auctions, key=lambda s: (not s.has_data, not s.lacks_data, not s.is_expected))
    status: Coverage | Outcome = state.status
    latest, sha256, metadata = state.latest, None, {}
    if latest and latest.outcome is not Outcome.INVALID:
        status, sha256 = latest.outcome, latest.sha256
        fetched_at = dg.MetadataValue.timestamp(latest.fetched_at.timestamp())
        metadata = {"file_name": latest.file_name, "fetched_at": fetched_at}
    elif state.has_data:
        sha256 = state.sha256
    problems: list[str | None] = []
    for one in auctions:
        findings = _details(one, VALID_FILE, LOADED_FILE)
        problems += findings if findings else [_cause(one)]
    return AssetDay(
        *(file_key(state.file.report), state.file.day, status, sha256),
        cause=None if sha256 else _cause(state),
        failures={VALID_FILE: list(dict.fromkeys(filter(None, problems)))},
        metadata={**metadata, "sha256": sha256} if sha256 else {},
        was_tried=state.attempt is not None,
    )


def _cause(state: ReportState) -> str | None:
    if not state.lacks_data:
        return None
    return f"{state.status}: {state.detail or 'it has not been looked for yet'}"


def _details(state: ReportState, *checks: Check) -> list[str]:
    names = {check.name for check in checks}
    return [finding.detail for finding in state.findings if finding.check_name in names]


def asset_event(asset: AssetDay, *, is_green: bool = False) -> Event:
    """A materialization turns the day green. An observation only puts the cause on its page."""
    metadata = {"status": asset.status.value, **asset.metadata}
    event = dg.AssetObservation if asset.cause and not is_green else dg.AssetMaterialization
    return event(
        asset.key,
        description=asset.cause,
        partition=str(asset.day),
        metadata={**metadata, "cause": asset.cause} if asset.cause else metadata,
        tags={DATA_VERSION: asset.data_version},
    )


def check_events(
    instance: dg.DagsterInstance, asset: AssetDay, checks: Iterable[Check]
) -> Iterator[Event]:
    """Call this once the asset's own event is stored: a check points at its materialization."""
    target = None
    for check in checks:
        target = target or check_target(instance, asset.key, str(asset.day))
        is_error = check.severity == "error"
        yield dg.AssetCheckEvaluation(
            asset_key=asset.key,
            check_name=check.name,
            passed=not asset.failures[check],
            severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
            description=listed(asset.failures[check]) or None,
            partition=str(asset.day),
            target_materialization_data=target,
        )


def run_events(context: dg.AssetExecutionContext, assets: Iterable[AssetDay]) -> Iterator[Event]:
    """For the assets and checks that the run has selected.

    A backfill fails unless each day materializes, even one for which nothing is expected. The
    automation's own runs leave such days blank, so that tomorrow is not green before it is loaded.
    """
    is_automatic = AUTOMATIC_TAGS & context.run.tags.keys()
    keys, check_keys = context.selected_asset_keys, context.selected_asset_check_keys
    for asset in assets:
        if is_automatic and not (asset.sha256 or asset.cause):
            continue
        if asset.key in keys:
            yield asset_event(asset)
        if asset.cause and not asset.was_tried:  # Nobody has asked for it, so it fails no check.
            continue
        checks = (c for c in asset.failures if dg.AssetCheckKey(asset.key, c.name) in check_keys)
        yield from check_events(context.instance, asset, checks)
