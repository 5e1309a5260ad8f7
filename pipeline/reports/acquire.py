"""The first step: commits what a source has to the archive. It parses nothing."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from urllib.parse import unquote

from sqlalchemy import Connection

from pipeline.market.states import FileKey, Look, Outcome, Result
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.state import FileResult
from pipeline.sources.source import Download
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.ledger import Provenance, Sighting


@dataclass(frozen=True)
class Fetched:
    """What the source gave for a file: a download, or an error, or neither if it is absent."""

    file: ReportFile
    at: datetime
    known: Sighting | None
    """The latest sighting when the download began."""
    download: Download | None = None
    error: str | None = None
    stand_in: Download | None = None
    """An older, whole copy that lies beside a faulty one."""

    @cached_property
    def sha256(self) -> str:
        """Of the downloaded bytes."""
        return archive.hash_of((self.download and self.download.data) or b"")


def acquire(warehouse: Warehouse, fetched: Fetched, *, force: bool = False) -> FileResult:
    """Record the attempt, and archive the contents if they are new."""
    file, key, download = fetched.file, fetched.file.key, fetched.download
    with warehouse.transaction() as connection:
        if download is None:
            state = Result.FAILED if fetched.error else Result.ABSENT
            detail = fetched.error or f"{file} is not at the source"
            ledger.record_attempt(connection, key, fetched.at, Look(state), detail=detail)
            return FileResult(key, str(file), state, detail)
        if download.data is None:
            ledger.record_attempt(connection, key, fetched.at, Look.IN_ARCHIVE)
            return _unchanged(connection, fetched, fetched.known)

        advisory_lock(connection, *key)
        history = ledger.history(connection, key)
        latest = history[-1] if history else None
        sha256 = fetched.sha256
        is_new = latest is None or latest.sha256 != sha256
        if is_new and latest and (fetched.known is None or fetched.known.id != latest.id):
            # Another loader stored a revision during our download, which may be the older one.
            detail = "it keeps changing while it is loaded"
            return FileResult(key, str(file), Result.FAILED, detail, is_worth_refetching=True)

        newer = None if force or not is_new else _newer_copy(history, download, sha256)
        ledger.record_attempt(
            *(connection, key, fetched.at, Look.OUTDATED if newer else Look.IN_ARCHIVE),
            origin=download.origin,
            version=download.version,
        )
        if newer:
            detail = f"{download.origin} is older than the copy that was loaded from {newer.origin}"
            return FileResult(key, str(file), Result.OUTDATED, detail)
        if not is_new:
            return _unchanged(connection, fetched, latest)
        name = unquote(download.origin.replace("\\", "/").rpartition("/")[2])
        keep(connection, key, name, download, fetched.at, sha256)
    return FileResult(key, str(file), Result.ARCHIVED)


def acquire_stand_in(warehouse: Warehouse, fetched: Fetched) -> Fetched:
    """Archive it as the revision before the faulty copy, as if each had been seen when it came.

    Gives what is left to acquire, which has no stand-in unless that was new.
    """
    key, copy = fetched.file.key, replace(fetched, download=fetched.stand_in, error=None)
    with warehouse.transaction() as connection:
        is_known = ledger.history(connection, key, sha256=copy.sha256)
    if is_known or acquire(warehouse, copy).state is not Result.ARCHIVED:
        return replace(fetched, stand_in=None)
    with warehouse.transaction() as connection:
        return replace(fetched, known=ledger.history(connection, key, sha256=copy.sha256)[-1])


def keep(
    connection: Connection, key: FileKey, name: str, download: Download, now: datetime, sha256: str
) -> Sighting:
    """Add a download to the archive, and to the ledger as the file's latest sighting."""
    archive.keep(connection, sha256, download.data or b"")
    provenance = Provenance(name, sha256, download.origin, download.modified_at, now)
    return ledger.add_sighting(connection, key, provenance)


def _newer_copy(history: list[Sighting], download: Download, sha256: str) -> Sighting | None:
    """The accepted revision, if the download differs from it and is an older copy elsewhere."""
    accepted = next((s for s in reversed(history) if s.outcome is not Outcome.INVALID), None)
    if accepted is None or accepted.origin == download.origin or accepted.sha256 == sha256:
        return None
    ours, theirs = download.modified_at, accepted.source_modified_at
    return accepted if ours and theirs and ours < theirs else None


def _unchanged(connection: Connection, fetched: Fetched, latest: Sighting | None) -> FileResult:
    file = fetched.file
    if latest is None:
        return FileResult(file.key, str(file), Result.UNCHANGED)
    # A sheet that was empty before its auction counts as `empty` once it is seen so afterwards.
    due_times = (auction.results_due(file.day) for auction in file.report.auctions)
    if any(latest.confirmed_at < due <= fetched.at for due in due_times):
        ledger.confirm(connection, latest, fetched.at)
    state = Result.UNCHANGED if latest.outcome is Outcome.LOADED else Result(latest.outcome)
    return FileResult(file.key, str(file), state, latest.detail)
