"""What the ledger says of each asset and day, and the events that tell Dagster so."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import dagster as dg
from sqlalchemy import Connection

from pipeline.errors import listed
from pipeline.market.auctions import Auction
from pipeline.market.checks import LOADED_FILE, VALID_FILE, Check
from pipeline.market.states import Coverage, Outcome
from pipeline.orchestration.dagster_internals import DATA_VERSION, check_target
from pipeline.orchestration.graph import OFFICIAL_PRICES, file_key, stage_key
from pipeline.prices.status import PriceStatus
from pipeline.reports.state import ReportState
from pipeline.warehouse import views

Event = dg.AssetMaterialization | dg.AssetObservation | dg.AssetCheckEvaluation

DIGEST = "hupx/digest"
"""The tag by which an event says what was reported with it, since checks cannot be read back."""

_STILL_TO_COME = (Coverage.NOT_DUE, Coverage.WAITING)


@dataclass(frozen=True, slots=True)
class AssetDay:
    """It has data (`sha256`), or lacks it (`cause`), or neither: then none will ever be due."""

    key: dg.AssetKey
    day: date
    status: Coverage
    sha256: str | None = None
    cause: str | None = None
    """Why it is not green."""
    failures: dict[Check, list[str]] = field(default_factory=dict)
    """For each check that has a result; an empty list is a pass."""
    metadata: dict[str, Any] = field(default_factory=dict)
    is_known_to_lack: bool = False
    """Its file has been looked for, and is overdue, empty or refused."""

    @property
    def data_version(self) -> str:
        return self.sha256 or self.status.value

    @property
    def digest(self) -> str:
        checks = [(check.name, failures) for check, failures in self.failures.items()]
        return digest_of([self.status.value, self.sha256, self.cause, checks])

    def materialization(self) -> dg.AssetMaterialization:
        """It turns the day green."""
        return dg.AssetMaterialization(self.key, **self._contents())

    def observation(self) -> dg.AssetObservation:
        """It leaves the day's colour as it is."""
        return dg.AssetObservation(self.key, **self._contents())

    def checks(self, instance: dg.DagsterInstance) -> Iterator[dg.AssetCheckEvaluation]:
        """Take these once the asset's own event is stored: each points at its materialization."""
        target = check_target(instance, self.key, str(self.day)) if self.failures else None
        for check, failures in self.failures.items():
            is_error = check.severity == "error"
            yield dg.AssetCheckEvaluation(
                asset_key=self.key,
                check_name=check.name,
                passed=not failures,
                severity=dg.AssetCheckSeverity.ERROR if is_error else dg.AssetCheckSeverity.WARN,
                description=listed(failures) or None,
                partition=str(self.day),
                target_materialization_data=target,
            )

    def _contents(self) -> dict[str, Any]:
        details = {"cause": self.cause} if self.cause else self.metadata
        return {
            "description": self.cause,
            "partition": str(self.day),
            "metadata": {"status": self.status.value, **details},
            "tags": {DATA_VERSION: self.data_version, DIGEST: self.digest},
        }


def under(prefix: tuple[str, ...], assets: Iterable[AssetDay]) -> list[AssetDay]:
    return [replace(asset, key=asset.key.with_prefix(prefix)) for asset in assets]


def digest_of(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def report_days(connection: Connection, states: list[ReportState]) -> Iterator[AssetDay]:
    """Each file, followed by the assets that are derived from it. `states` are in order of day."""
    if not states:
        return
    crossings = views.crossing_ranges(connection, states[0].day, states[-1].day)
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
                    is_known_to_lack=_is_known_to_lack(state),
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
        elif status is not Coverage.CANCELLED:
            cause = _in_words(status, state.detail)
        yield AssetDay(OFFICIAL_PRICES, state.day, status, sha256, cause)


def _file_day(auctions: list[ReportState]) -> AssetDay:
    """One file may serve several auctions. It has data while any of its revisions is in use."""
    state = min(
        auctions, key=lambda s: (not s.has_data, not s.lacks_data, not _cause(s), not s.is_expected)
    )
    sha256, metadata = state.sha256 if state.has_data else None, {}
    if sha256 and (latest := state.latest) and latest.outcome is Outcome.LOADED:
        sha256 = latest.sha256
        fetched_at = dg.MetadataValue.timestamp(latest.fetched_at.timestamp())
        metadata = {"file_name": latest.file_name, "fetched_at": fetched_at}
    problems = []
    for one in auctions:
        lack = [_in_words(one.status, one.detail)] if one.lacks_data else []
        problems += _details(one, VALID_FILE, LOADED_FILE) or lack
    has_result = _is_known_to_lack(state) or not _cause(state)
    return AssetDay(
        *(file_key(state.file.report), state.day, state.status, sha256, _cause(state)),
        failures={VALID_FILE: list(dict.fromkeys(problems))} if has_result else {},
        metadata={**metadata, "sha256": sha256} if sha256 else {},
        is_known_to_lack=_is_known_to_lack(state),
    )


def _is_known_to_lack(state: ReportState) -> bool:
    return state.lacks_data and state.attempt is not None


def _cause(state: ReportState) -> str | None:
    is_wanted = state.lacks_data or state.status in _STILL_TO_COME
    return _in_words(state.status, state.detail) if is_wanted else None


def _in_words(status: Coverage, detail: str | None) -> str:
    if status is Coverage.NOT_DUE:
        return f"{status}: the auction's results are still to come"
    return f"{status}: {detail or 'it has not been looked for yet'}"


def _details(state: ReportState, *checks: Check) -> list[str]:
    names = {check.name for check in checks}
    return [finding.detail for finding in state.findings if finding.check_name in names]
