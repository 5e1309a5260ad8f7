"""Looks through a source for reports that are not at their paths, and works out their patterns."""

import posixpath
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pipeline.errors import FetchError, UsageError
from pipeline.ingest.catalogue import ReportFile, check_pattern
from pipeline.ingest.kinds import report_kinds
from pipeline.ingest.kinds.report import Report
from pipeline.ingest.paths import day_in_path
from pipeline.sources.source import Source

MOST_FOLDERS = 200
"""How many folders of a server are listed at most."""
_DATE = re.compile(r"(?<!\d)20\d\d([-_./]?)\d\d\1\d\d(?!\d)")
_AUCTION = re.compile("(?<![A-Z])(DAM|IDA[123]?)", re.IGNORECASE)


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
    day = day_in_path(day_field, report.market, dates[-1][0])
    if day is None:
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
    kinds = re.findall("|".join(kind.word for kind in report_kinds()), path.lower())
    auctions = _AUCTION.findall(path.upper().replace("HUPX", " "))
    return kinds[-1:] == [report.kind.word] and auctions[-1:] == [report.market]
