"""Detects a source whose root or path patterns are wrong."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from datetime import date

from pipeline.errors import ClosedPathError, FetchError, SourceError, day_range
from pipeline.ingest.catalogue import ReportFile
from pipeline.ingest.fetching import Fetcher
from pipeline.ingest.kinds.report import Report
from pipeline.ingest.report_state import FileResult, read_states
from pipeline.market.auctions import DAY, Auction, days_between, utc_now
from pipeline.market.states import Coverage, Result
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse

PROBED_DAYS = 14
"""How far back to ask a server that cannot list its folders."""
_PATHS_SHOWN = 12


@dataclass(frozen=True, slots=True)
class NewestFile:
    report: Report
    path: str
    """The copy that `ingest` would take of the newest file, or else where tomorrow's would be."""
    day: date | None = None
    problem: str | None = None


def newest_file(fetcher: Fetcher, report: Report, today: date) -> NewestFile:
    """Search backwards from tomorrow for the report's latest file. Raises SourceError."""
    usual_path = fetcher.catalogue.paths(ReportFile(report, today + DAY))[0]
    problem = None

    def if_present(path: str) -> str | None:
        return path if fetcher.source.has_changed(path, None) else None

    try:
        recent = days_between(today - PROBED_DAYS * DAY, today + DAY)
        for day in sorted(fetcher.listed_days(report, today + DAY) or recent, reverse=True):
            try:
                if path := fetcher.first_found(ReportFile(report, day), if_present):
                    return NewestFile(report, path, day)
            except ClosedPathError as error:  # It may only mean that this day is not out yet.
                problem = problem or str(error)
    except FetchError as error:
        problem = str(error)
    return NewestFile(report, usual_path, problem=problem)


def raise_if_nothing_found(
    warehouse: Warehouse, fetcher: Fetcher, results: Sequence[FileResult], auction: Auction | None
) -> None:
    """Raise SourceError if no file at all was found, though some are past due."""
    if not results or any(result.state is not Result.ABSENT for result in results):
        return
    now, keys = utc_now(), {result.key for result in results}
    days = sorted(key.delivery_day for key in keys if key.delivery_day)
    with warehouse.transaction() as connection:
        states = read_states(connection, now, days[0], days[-1])
    overdue = dict.fromkeys(
        state.file
        for state in states
        if auction in (None, state.auction) and state.status is not Coverage.CANCELLED
        if state.auction.results_due(state.file.day) <= now and state.file.key in keys
    )
    if overdue:
        source = fetcher.source
        tried = [source.origin(path) for file in overdue for path in fetcher.paths(file)]
        span = day_range(days[0], days[-1])
        hint = "" if source.check() else " The root itself answers 404, so it is probably wrong."
        raise SourceError(
            f"{source.location} has no file for {span}, though some are due.{hint} Check the "
            "source's root, or set the HUPX_PATH_ patterns. The paths tried begin with:\n  "
            + "\n  ".join(tried[:_PATHS_SHOWN])
        )


def raise_if_source_is_wrong(warehouse: Warehouse, fetcher: Fetcher, answers: Set[Result]) -> None:
    """Raise SourceError if no file was found, and the source itself is at fault.

    Many web servers answer 404 for their root, so that counts only until one has served a file.
    """
    if not answers or not answers <= {Result.ABSENT, Result.FAILED}:
        return
    source = fetcher.source
    with warehouse.transaction() as connection:
        has_served_files = ledger.has_seen_files_from(connection, source.location)
    if (
        (Result.FAILED in answers or not has_served_files)
        and not source.check()
        and not has_served_files
    ):
        raise SourceError(
            f"{source.location} answers 404 for its root and for every file. "
            "Check the root in HUPX_SOURCE."
        )
