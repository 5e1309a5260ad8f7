"""Finds a report at a source, wherever it lies there."""

import posixpath
import re
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TypeVar

from pipeline.errors import ClosedPathError, FetchError, InvalidDataError, quoted
from pipeline.market.auctions import DAY, days_between, utc_now
from pipeline.market.states import Coverage, Fetch, Outcome
from pipeline.reports.catalogue import KINDS, Catalogue, ReportFile
from pipeline.reports.report_kind import Report
from pipeline.sources.source import Download, Source
from pipeline.tables.contents import gunzipped, is_cut_off
from pipeline.warehouse.archive import Packed, pack
from pipeline.warehouse.ledger import Attempt, Sighting

T = TypeVar("T")

_JUST_WRITTEN = timedelta(seconds=20)
_UPLOAD_WAITS = (0.5, 1, 2, 4)


@dataclass(frozen=True)
class Fetched:
    """What the source gave for a file: a download, or an error, or neither if it is absent."""

    file: ReportFile
    at: datetime
    known: Sighting | None
    """The latest sighting when the download began."""
    download: Download | None
    absence: str | None
    """What to say of it if it is absent."""
    error: str | None = None
    stand_in: Download | None = None
    """An older, whole copy that lies beside a faulty one."""
    is_remote: bool = False

    @property
    def data(self) -> bytes | None:
        return self.download.data if self.download else None

    @cached_property
    def packed(self) -> Packed:
        return pack(self.data or b"")


class Fetcher:
    """Good for one run: it lists a folder only once."""

    def __init__(self, source: Source, catalogue: Catalogue) -> None:
        self.source = source
        self.catalogue = catalogue

    @cached_property
    def _listing(self) -> list[str] | None:
        words = re.compile("|".join(map(re.escape, _telling_words(self.catalogue))))
        return self.source.holdings(lambda name: words.search(name.lower()))

    @cached_property
    def holdings(self) -> dict[ReportFile, list[str]] | None:
        """Every report that a folder holds, with its paths; None for a server."""
        paths = self._listing
        if paths is None:
            return None
        held = defaultdict(list)
        for path in paths:
            if file := self.catalogue.identify(path):
                held[file].append(path)
        return dict(held)

    @cached_property
    def near_misses(self) -> list[str]:
        """The paths in a folder that are named almost as a report is."""
        return list(filter(self.catalogue.is_near_miss, self._listing or ()))

    @cached_property
    def misnamed(self) -> dict[ReportFile, str]:
        """The reports that near misses may be meant for, each with the newest one's name."""
        names = map(posixpath.basename, reversed(self.near_misses))
        return {file: name for name in names if (file := self.catalogue.meant_by(name))}

    def skipped(self) -> list[str]:
        """What a folder holds that may be a report, but is not loaded: each with its cause."""
        origins = map(self.source.origin, self.near_misses)
        return [*self.source.unreadable(), *(f"{o} is not named as a report is" for o in origins)]

    def absence(self, file: ReportFile) -> str:
        """Says that the source lacks the file, and which one may have been meant for it."""
        name = self.misnamed.get(file)
        skipped = f"; {quoted(name, 120)} was skipped for its name" if name else ""
        return f"{file} is not at the source{skipped}"

    def files_between(
        self, first: date, last: date, reports: list[Report] | None = None
    ) -> list[ReportFile]:
        """The reports of the auctions held on these days, and any others that the folder has."""
        files = (
            ReportFile(report, day)
            for day in days_between(first, last)
            for report in self.catalogue.reports
            if reports is None or report in reports
        )
        return [
            file
            for file in files
            if file.report.auctions[0].exists_on(file.day) or file in (self.holdings or ())
        ]

    def paths(self, file: ReportFile) -> list[str]:
        """Where to look, in order. In a folder, the newest copy comes first."""
        return list(
            dict.fromkeys([*(self.holdings or {}).get(file, ()), *self.catalogue.paths(file)])
        )

    def fetch(
        self, file: ReportFile, now: datetime, known: Sighting | None, last: Attempt | None
    ) -> Fetched:
        """Download it, unless it is as at the last attempt. Raises SourceError."""
        # An invalid file may have been damaged on its way, under the version of the sound one.
        if (known and known.outcome is Outcome.INVALID) or (last and last.result is Fetch.OUTDATED):
            last = None
        download, error = None, None
        try:
            download = _unpacked(self.first_found(file, lambda path: self._when_whole(path, last)))
        except FetchError as failure:
            error = str(failure)
        stand_in, is_remote = self._stand_in(file, download), bool(self.source.connections)
        absence = None if download else self.absence(file)
        fetched = Fetched(file, now, known, download, absence, error, stand_in, is_remote)
        _ = fetched.packed  # Now, since a thread can do this beside another file's load.
        return fetched

    def _stand_in(self, file: ReportFile, newest: Download | None) -> Download | None:
        """A folder's next whole copy, if the newest one is not whole or, as None, is unreadable."""
        older = (self.holdings or {}).get(file, [])[1:]
        if not older or (newest and (newest.data is None or _is_whole(file, newest.data))):
            return None
        for path in older:
            with suppress(FetchError):
                copy = _unpacked(self.source.fetch(path))
                if copy and copy.data and _is_whole(file, copy.data):
                    return copy
        return None

    def has_changed(self, file: ReportFile, last: Attempt | None) -> bool | None:
        """Whether `fetch` would download anything; None if the file is absent."""
        return self.first_found(
            file, lambda path: self.source.has_changed(path, self._version(path, last))
        )

    def first_found(self, file: ReportFile, ask: Callable[[str], T | None]) -> T | None:
        """The first answer for any of the file's paths. A closed path does not hide the others.

        Raises ClosedPathError if one was closed, unless another folder is seen to hold this report.
        """
        refusals = []
        for path in self.paths(file):
            try:
                if (answer := ask(path)) is not None:
                    return answer
            except ClosedPathError as error:
                refusals.append(error)
        if refusals and not self.listed_days(file.report, file.day):
            raise refusals[0]
        return None

    def listed_days(self, report: Report, near: date) -> set[date]:
        """The days of this report in the folders of that day, the day before and a year before."""
        if self.holdings is not None:
            return {file.day for file in self.holdings if file.report == report}
        folders = {
            posixpath.dirname(path)
            for day in (near, near - DAY, near - 365 * DAY)
            for path in self.catalogue.paths(ReportFile(report, day))
        }
        files = (
            self.catalogue.identify(posixpath.join(folder, name))
            for folder in sorted(folders)
            for name in self.source.names_in(folder) or ()
        )
        return {file.day for file in files if file and file.report == report}

    def _version(self, path: str, last: Attempt | None) -> str | None:
        return last.version if last and last.origin == self.source.origin(path) else None

    def _when_whole(self, path: str, last: Attempt | None) -> Download | None:
        download = self.source.fetch(path, self._version(path, last))
        for seconds in _UPLOAD_WAITS:
            if not (download and _is_being_uploaded(download)):
                break
            time.sleep(seconds)
            download = self.source.fetch(path)
        return download


def _telling_words(catalogue: Catalogue) -> set[str]:
    """One of these is in the name of every report and near miss, which rules others out cheaply."""
    words = {kind.word for kind in KINDS.values()}
    for report in catalogue.reports:
        pattern = catalogue.patterns.get(report.family, report.name_pattern)
        name = re.sub(r"\{.*?\}", " ", re.sub(r".*\{[^}]*/.*?\}", "", pattern)).rpartition("/")[2]
        words.add(max(re.findall("[a-z]+", name.lower()), key=len, default=""))
    return words


def _unpacked(download: Download | None) -> Download | None:
    if download is None or download.data is None:
        return download
    try:
        return replace(download, data=gunzipped(download.data))
    except InvalidDataError as error:
        raise FetchError(f"{download.origin} cannot be read: {error}") from None


def _is_whole(file: ReportFile, data: bytes) -> bool:
    try:
        statuses = {part.status for part in file.evaluate(data)}
    except Exception:  # If the fault is not the file's, the load meets it again and records it.
        return False
    return Coverage.LOADED in statuses and Coverage.PARTIAL not in statuses


def _is_being_uploaded(download: Download) -> bool:
    return (
        download.data is not None
        and download.modified_at is not None
        and abs(utc_now() - download.modified_at) < _JUST_WRITTEN
        and is_cut_off(download.data)
    )
