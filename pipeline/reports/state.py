"""Where reports and prices stand according to the ledger, and how one step for a file has ended."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from pipeline.market.auctions import Auction
from pipeline.market.states import Coverage, FileKey, Outcome, Result
from pipeline.reports.catalogue import ReportFile, file_of
from pipeline.reports.file_kind import FileKind
from pipeline.reports.kinds import KINDS
from pipeline.reports.report_kind import ReportKind
from pipeline.warehouse import ledger, views
from pipeline.warehouse.ledger import Attempt, Sighting
from pipeline.warehouse.views import FailedCheck


@dataclass(frozen=True, slots=True)
class FileResult:
    """The outcome of acquiring or deriving one file."""

    key: FileKey
    name: str
    state: Result
    detail: str | None = None
    is_worth_refetching: bool = False

    @property
    def problem(self) -> str | None:
        day = f" ({self.key.delivery_day})" if self.key.delivery_day else ""
        return (
            f"{self.name}{day}: {self.detail}"
            if self.state in (Result.INVALID, Result.FAILED)
            else None
        )


@dataclass(frozen=True, slots=True)
class ReportState:
    """All that is known of one auction's report, or of its official prices, for one day."""

    auction: Auction
    day: date
    kind: FileKind[Any, Any]
    key: FileKey
    """Under which the looks for it are recorded."""
    status: Coverage
    """As in `coverage` and `price_coverage`; for what they leave out, the reason why."""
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
    def is_report(self) -> bool:
        return isinstance(self.kind, ReportKind)

    @property
    def file(self) -> ReportFile:
        """Of a report."""
        return file_of(*self.key)

    @property
    def has_data(self) -> bool:
        if self.status is Coverage.EMPTY:
            return self.file.report.kind.may_be_empty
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
    connection: Connection,
    now: datetime,
    first: date,
    last: date,
    severity: str | None = None,
    *,
    with_reports: bool = True,
    served: Collection[Auction] | None = None,
) -> list[ReportState]:
    """The state of every report of these days, expected or not, oldest day first.

    Given the auctions that a price service is `served` for, even none, also that of the official
    prices. Given a severity, only those findings are read.
    """
    sightings = ledger.latest_sightings(connection, first, last) if with_reports else {}
    attempts = ledger.latest_attempts(connection, first, last)
    findings = defaultdict(list)
    for finding in views.findings(connection, first, last, severity) if with_reports else ():
        findings[finding.delivery_day, finding.auction, finding.report].append(finding)
    states = []
    rows = views.statuses(connection, now, (first, last), with_reports=with_reports, served=served)
    for row in rows:
        kind, day = KINDS[row.report], row.delivery_day
        key = FileKey(day, row.report, row.auction)
        key = file_of(*key).key if isinstance(kind, ReportKind) else key
        state = ReportState(
            *(Auction(row.auction), day, kind, key, Coverage(row.status)),
            *(row.detail, row.is_expected, row.overdue_at, row.sha256),
            *(sightings.get(key), attempts.get(key), findings[day, row.auction, row.report]),
        )
        states.append(state)
    return states
