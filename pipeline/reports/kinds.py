"""The registry of the kinds of file. A new kind needs a line here, and nowhere else."""

from collections.abc import Iterator
from typing import Any

from pipeline.market.auctions import Auction
from pipeline.reports.blocks import BLOCKS
from pipeline.reports.curves import CURVES
from pipeline.reports.file_kind import FileKind
from pipeline.reports.report_kind import Report, ReportKind

KINDS: dict[str, FileKind[Any, Any]] = {kind.name: kind for kind in (CURVES, BLOCKS)}


def report_kinds() -> Iterator[ReportKind[Any]]:
    """Those that HUPX publishes for each delivery day."""
    return (kind for kind in KINDS.values() if isinstance(kind, ReportKind))


def all_reports() -> list[Report]:
    """The DAM's come first."""
    reports = (report for kind in report_kinds() for report in kind.reports)
    return sorted(reports, key=lambda report: Auction.DAM not in report.auctions)
