"""Where each report stands according to the ledger, and how loading a file has ended."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, Fetch, FileKey, Outcome
from pipeline.reports.catalogue import ReportFile, file_of
from pipeline.reports.report_kind import ReportKind
from pipeline.warehouse import ledger, views
from pipeline.warehouse.ledger import Attempt, Sighting
from pipeline.warehouse.views import CoverageRow, FailedCheck

_NAME_OR_PATH = re.compile(r"\S*(?:[/\\]|\d{8})\S*")


@dataclass(frozen=True, slots=True)
class FileResult:
    """How loading one file has ended."""

    key: FileKey
    name: str
    state: Fetch
    detail: str | None = None
    is_worth_refetching: bool = False

    @property
    def problem(self) -> str | None:
        is_bad = self.state in (Fetch.INVALID, Fetch.FAILED)
        return f"{self.name} ({self.key.delivery_day}): {self.detail}" if is_bad else None


@dataclass(frozen=True, slots=True)
class ReportState:
    """All that is known of one auction's report for one day."""

    auction: Auction
    file: ReportFile
    status: Coverage
    """As in `coverage`; for what that leaves out, the reason why."""
    detail: str | None
    is_expected: bool
    overdue_at: datetime
    sha256: str | None
    """The hash of the revision that its rows come from."""
    latest: Sighting | None
    attempt: Attempt | None
    findings: list[FailedCheck]

    def __str__(self) -> str:
        return f"{self.auction} {self.kind.name} for {self.day}"

    @property
    def day(self) -> date:
        return self.file.day

    @property
    def kind(self) -> ReportKind[Any]:
        return self.file.report.kind

    @property
    def has_data(self) -> bool:
        if self.status is Coverage.EMPTY:
            return self.kind.may_be_empty
        return self.status in (Coverage.LOADED, Coverage.PARTIAL)

    @property
    def lacks_data(self) -> bool:
        """It should have data by now, and has none."""
        return not self.has_data and (self.status.is_problem or self.status is Coverage.EMPTY)

    @property
    def is_underived(self) -> bool:
        """Its latest file is in the archive, but not in the tables yet."""
        return self.latest is not None and self.latest.outcome is Outcome.ARCHIVED


def read_states(
    connection: Connection, now: datetime, first: date, last: date, severity: str | None = None
) -> list[ReportState]:
    """The state of every report of these days, expected or not, oldest day first.

    Given a severity, only those findings are read.
    """
    sightings = ledger.latest_sightings(connection, first, last)
    attempts = ledger.latest_attempts(connection, first, last)
    findings = defaultdict(list)
    for finding in views.findings(connection, first, last, severity):
        findings[finding.delivery_day, finding.report, finding.auction].append(finding)
    states = []
    for row in views.statuses(connection, now, (first, last), with_reports=True, served=None):
        part = row.delivery_day, row.report, row.auction
        file = file_of(*part)
        state = ReportState(
            *(Auction(row.auction), file, Coverage(row.status)),
            *(row.detail, row.is_expected, row.overdue_at, row.sha256),
            *(sightings.get(file.key), attempts.get(file.key), findings[part]),
        )
        states.append(state)
    return states


def missing_by_cause(rows: Sequence[CoverageRow]) -> list[list[CoverageRow]]:
    """The missing reports, newest first, grouped by what is said of them apart from their files.

    The ledger's own result cannot decide, since an analyst's role may not read it.
    """
    by_cause = defaultdict(list)
    for row in reversed(rows):
        if row.status is Coverage.MISSING:
            by_cause[_NAME_OR_PATH.sub("", row.detail or "")].append(row)
    return list(by_cause.values())
