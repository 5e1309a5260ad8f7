"""The reports that there are, those that an installation expects, and their paths."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from pipeline.errors import UsageError
from pipeline.market.auctions import Auction
from pipeline.market.states import FileKey
from pipeline.reports.blocks import BLOCKS
from pipeline.reports.curves import CURVES
from pipeline.reports.file_names import as_xml, day_in_digits, day_in_path, original_path
from pipeline.reports.report_kind import AuctionPart, Report, ReportKind

KINDS: dict[str, ReportKind[Any]] = {kind.name: kind for kind in (CURVES, BLOCKS)}
"""A new kind of report needs its place here, and nowhere else."""


def all_reports() -> list[Report]:
    """The DAM's come first."""
    reports = (report for kind in KINDS.values() for report in kind.reports)
    return sorted(reports, key=lambda report: Auction.DAM not in report.auctions)


def all_families() -> tuple[str, ...]:
    return tuple(dict.fromkeys(report.family for report in all_reports()))


@dataclass(frozen=True, slots=True)
class ReportFile:
    """One report of one delivery day."""

    report: Report
    day: date

    def __str__(self) -> str:
        return self.fill(self.report.name_pattern)

    @property
    def key(self) -> FileKey:
        return FileKey(self.day, self.report.kind.name, str(self.report.market))

    def fill(self, pattern: str) -> str:
        return pattern.format(day=self.day, auction=self.report.market)

    def evaluate(self, data: bytes) -> list[AuctionPart[Any]]:
        """What the file holds, an entry for each auction. Raises InvalidDataError."""
        return self.report.kind.evaluate(data, self.report.auctions, self.day)


def file_of(day: date | None, kind: str, market: str | None) -> ReportFile:
    """The file that holds that kind of report for an auction, or for `IDA`."""
    assert day, "Only price files have no day."
    return ReportFile(KINDS[kind].report_of(market), day)


@dataclass(frozen=True, slots=True)
class Catalogue:
    """The reports that one installation expects, and its own paths for them."""

    families: tuple[str, ...] = field(default_factory=all_families)
    patterns: Mapping[str, str] = field(default_factory=dict)

    @property
    def reports(self) -> list[Report]:
        return [report for report in all_reports() if report.family in self.families]

    def reports_of(self, auction: Auction | None) -> list[Report]:
        """Those of one auction, or all. Raises UsageError if there is none."""
        if reports := [report for report in self.reports if auction in (None, *report.auctions)]:
            return reports
        raise UsageError(f"HUPX_REPORTS leaves out every report of {auction}.")

    def paths(self, file: ReportFile) -> list[str]:
        """Where to look, in order, relative to the source's root."""
        if pattern := self.patterns.get(file.report.family):
            return [file.fill(pattern)]
        return [f"{file.fill(folder)}/{file}" for folder in file.report.folders]

    def identify(self, path: str) -> ReportFile | None:
        """The report that a path stands for: by its file name alone, where that is enough."""
        original = original_path(path)
        if file := self._match(path, self.reports) or self._match(original, self.reports):
            return file
        # Under a pattern of the user's, another extension may well be another report.
        usual = [report for report in self.reports if report.family not in self.patterns]
        return self._match(as_xml(original), usual)

    def is_near_miss(self, path: str) -> bool:
        """Whether the name looks like a report's, but is that of none, expected here or not."""
        name = path.rpartition("/")[2]
        if name.startswith((".", "~$")) or Catalogue(patterns=self.patterns).identify(path):
            return False
        words = "|".join(kind.word for kind in KINDS.values())
        like_a_report = f"hupx.*(?:{words})|aggregated.?(?:{words})|(?:{words}).?data"
        return bool(re.search(like_a_report, name, re.IGNORECASE))

    def meant_by(self, name: str) -> ReportFile | None:
        """The report whose name, but for its extension, is a part of this one."""
        days = filter(None, map(day_in_digits, re.findall(r"\d{8}", name)))
        files = (ReportFile(report, day) for day in days for report in self.reports)
        return next((f for f in files if str(f).rpartition(".")[0].lower() in name.lower()), None)

    def _match(self, path: str, reports: Sequence[Report]) -> ReportFile | None:
        for report in reports:
            pattern = self.patterns.get(report.family, report.name_pattern)
            name = pattern.rpartition("/")[2]
            ending = name if _tells_files_apart(report.family, name) else pattern
            if day := day_in_path(ending, report.market, path):
                return ReportFile(report, day)
        return None


def check_pattern(family: str, pattern: str) -> str:
    """A user's path pattern, once it is known to give each day and auction a path of its own."""
    pattern = pattern.replace("\\", "/").lstrip("/")
    if not _tells_files_apart(family, pattern):
        needs = "{day:%Y%m%d}" + " and {auction}" * (len(Catalogue((family,)).reports) > 1)
        raise UsageError(
            f"HUPX_PATH_{family.upper()} must give each file its own path, with {needs} "
            f"and no other field, but is {pattern!r}."
        )
    return pattern


@cache
def _tells_files_apart(family: str, pattern: str) -> bool:
    days = (date(2025, 1, 2), date(2025, 1, 3), date(2025, 2, 2), date(2026, 1, 2))
    files = [ReportFile(r, day) for r in all_reports() if r.family == family for day in days]
    try:
        return len({file.fill(pattern) for file in files}) == len(files)
    except (LookupError, ValueError, AttributeError, TypeError):
        return False
