"""What the ledger says of each asset and day, in the terms that Dagster shows."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import dagster as dg
from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.checks import LOADED_FILE, VALID_FILE, Check
from pipeline.market.states import Coverage, Outcome
from pipeline.orchestration.assets.graph import OFFICIAL_PRICES, file_key, stage_key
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
