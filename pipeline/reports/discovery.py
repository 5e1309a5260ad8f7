"""Finds out what a source holds, and whether its root or its path patterns are wrong."""

import posixpath
import re
from collections import deque
from collections.abc import Sequence, Set
from dataclasses import dataclass
from datetime import date

from pipeline.errors import ClosedPathError, FetchError, SourceError, UsageError, day_range
from pipeline.market.auctions import DAY, Auction, day_of, days_between, utc_now
from pipeline.market.states import Coverage, Fetch
from pipeline.reports.catalogue import KINDS, ReportFile, check_pattern
from pipeline.reports.fetching import Fetcher
from pipeline.reports.file_names import day_in_digits
from pipeline.reports.report_kind import Report
from pipeline.reports.state import FileResult, read_states
from pipeline.sources.source import Source
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse

PROBED_DAYS = 14
"""How far back to ask a server that cannot list its folders."""
_PATHS_SHOWN = 12
MOST_FOLDERS = 200
"""How many folders of a server are listed at most."""
_DATE = re.compile(r"(?<!\d)20\d\d([-_./]?)\d\d\1\d\d(?!\d)")
_AUCTION = re.compile("(?<![A-Z])(DAM|IDA[123]?)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class NewestFile:
    report: Report
    path: str
    """The copy that `ingest` would take of the newest file, or else where tomorrow's would be."""
    day: date | None = None
    problem: str | None = None


def files_to_load(
    fetcher: Fetcher,
    days: tuple[date, date] | None,
    auction: Auction | None,
    recent: tuple[date, date],
) -> list[ReportFile]:
    """The files of these days. Without days, all that a folder holds, or a server's `recent` ones.

    Raises UsageError if the auction has no report, and SourceError if the folder holds none.
    """
    reports = fetcher.catalogue.reports_of(auction)
    if days or fetcher.holdings is None:
        return fetcher.files_between(*(days or recent), reports)
    files = sorted((f for f in fetcher.holdings if f.report in reports), key=lambda f: f.key)
    if not files:
        example = fetcher.catalogue.paths(ReportFile(reports[0], recent[1]))[0]
        raise SourceError(
            f"{fetcher.source.location} holds no {auction or 'HUPX'} report, such as {example}. "
            "Check the folder, or set the HUPX_PATH_ patterns."
        )
    return files


def record_gaps(warehouse: Warehouse, fetcher: Fetcher, auction: Auction | None) -> None:
    """Note the files that a folder lacks from its first day to its last. A server is not asked."""
    if not fetcher.holdings:
        return
    days, now = [file.day for file in (*fetcher.holdings, *fetcher.misnamed)], utc_now()
    last = min(max(days), day_of(now) + DAY)
    files = fetcher.files_between(min(days), last, fetcher.catalogue.reports_of(auction))
    absent = {file.key: fetcher.absence(file) for file in files if file not in fetcher.holdings}
    with warehouse.transaction() as connection:
        ledger.record_absences(connection, absent, now)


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
    if not results or any(result.state is not Fetch.ABSENT for result in results):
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


def raise_if_source_is_wrong(warehouse: Warehouse, fetcher: Fetcher, answers: Set[Fetch]) -> None:
    """Raise SourceError if no file was found, and the source itself is at fault.

    Many web servers answer 404 for their root, so that counts only until one has served a file.
    """
    if not answers or not answers <= {Fetch.ABSENT, Fetch.FAILED}:
        return
    source = fetcher.source
    with warehouse.transaction() as connection:
        has_served_files = ledger.has_seen_files_from(connection, source.location)
    if (
        (Fetch.FAILED in answers or not has_served_files)
        and not source.check()
        and not has_served_files
    ):
        raise SourceError(
            f"{source.location} answers 404 for its root and for every file. "
            "Check the root in HUPX_SOURCE."
        )


@dataclass(frozen=True, slots=True)
class Survey:
    folders: dict[str, list[str] | None]
    """The names of each folder's files; None if it could not be listed. The root is ""."""
    is_complete: bool = True


def survey(source: Source) -> Survey:
    """List the source's folders breadth first, up to MOST_FOLDERS. Raises SourceError."""
    if (paths := source.holdings()) is not None:
        held: dict[str, list[str]] = {"": []}
        for folder, name in map(posixpath.split, paths):
            held.setdefault(folder, []).append(name)
        return Survey({**held})
    folders: dict[str, list[str] | None] = {}
    waiting = deque([""])
    while waiting and len(folders) < MOST_FOLDERS:
        folder = waiting.popleft()
        try:
            names = source.names_in(folder)
        except FetchError:
            names = None
        folders[folder] = None if names is None else [n for n in names if not n.endswith("/")]
        waiting.extend(
            posixpath.join(folder, name.rstrip("/"))
            for name in sorted(names or (), reverse=True)  # The latest year first.
            if name.endswith("/") and not name.startswith(".")
        )
    return Survey(folders, is_complete=not waiting)


def proposed_patterns(seen: Survey, reports: Sequence[Report]) -> dict[str, str]:
    """For each family of these reports, the pattern of the newest file that looks like one."""
    candidates = [
        (found, report.family)
        for folder, names in seen.folders.items()
        for name in names or ()
        for report in reports
        if (found := _day_and_pattern(report, posixpath.join(folder, name)))
    ]
    return {family: pattern for (_, pattern), family in sorted(candidates)}


def _day_and_pattern(report: Report, path: str) -> tuple[date, str] | None:
    dates = list(_DATE.finditer(path))
    if not dates or not _looks_like(report, path):
        return None
    day_field = "{day:" + dates[-1][1].join(("%Y", "%m", "%d")) + "}"
    if (day := day_in_digits(dates[-1][0])) is None:
        return None
    pattern = path.replace("{", "{{").replace("}", "}}").replace(dates[-1][0], day_field)
    for spec in ("%Y%m%d", "%Y-%m-%d", "%Y/%m/%d", "%Y%m", "%Y-%m", "%Y_%m", "%Y/%m", "%Y"):
        pattern = re.sub(rf"(?<!\d){day:{spec}}(?!\d)", f"{{day:{spec}}}", pattern)
    if "{auction}" in report.name_pattern:
        pattern = pattern.replace(report.market, "{auction}")
    try:
        check_pattern(report.family, pattern)
    except UsageError:
        return None
    return (day, pattern) if ReportFile(report, day).fill(pattern) == path else None


def _looks_like(report: Report, path: str) -> bool:
    """By its extension, and by the last kind and the last auction that the path names."""
    if not path.lower().endswith(posixpath.splitext(report.name_pattern)[1]):
        return False
    kinds = re.findall("|".join(kind.word for kind in KINDS.values()), path.lower())
    auctions = _AUCTION.findall(path.upper().replace("HUPX", " "))
    return kinds[-1:] == [report.kind.word] and auctions[-1:] == [report.market]
