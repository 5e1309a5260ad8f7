"""One report's way from its download into its rows. Start reading at `load_file`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from urllib.parse import unquote

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.market.states import Fetch, Outcome
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.fetching import Fetched
from pipeline.reports.state import FileResult
from pipeline.sources.source import Download
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.connection import (
    Warehouse,
    advisory_lock,
    cause_of,
    is_database_failure,
    savepoint,
)
from pipeline.warehouse.ledger import Sighting


def load_file(warehouse: Warehouse, fetched: Fetched, *, force: bool = False) -> FileResult:
    """Archive the bytes of a fetched report, and then parse, clear and write it.

    A bad file is a result. Only a failure of the database is raised.
    `force` accepts an older copy, and rebuilds the rows of an unchanged file.
    """
    file = fetched.file

    # The bytes are committed before they are parsed, so that no fault can lose them.
    with warehouse.transaction() as connection:
        if fetched.stand_in:
            fetched = _archive_stand_in(connection, fetched)
        result = archive_download(connection, fetched, force=force)

    if force and result.state in (Fetch.UNCHANGED, Fetch.INVALID):
        return rebuild_file(warehouse, file)

    if result.state is Fetch.ARCHIVED or fetched.stand_in:
        with warehouse.transaction() as connection:
            advisory_lock(connection, *file.key)
            waiting = _underived(ledger.history(connection, file.key))
            derived = list(_derive(connection, file, waiting, fetched))
        if result.state is Fetch.ARCHIVED:
            # If nothing was waiting, another loader has done it in the meantime.
            result = derived[-1] if derived else replace(result, state=Fetch.UNCHANGED)

    if fetched.stand_in and result.problem:
        detail = f"{result.detail}; the older copy {fetched.stand_in.origin} is taken instead"
        result = replace(result, detail=detail)
    return _unless_cancelled(warehouse, file, result)


def rebuild_file(warehouse: Warehouse, file: ReportFile) -> FileResult:
    """Compute the rows afresh from all revisions in their order, in one transaction.

    Gives the last one's result. If one that had loaded fails now, nothing changes.
    """
    with warehouse.transaction() as connection:
        advisory_lock(connection, *file.key)
        file.report.kind.remove(connection, file.day, file.report.auctions)
        history = ledger.history(connection, file.key)
        for sighting, result in zip(history, _derive(connection, file, history), strict=True):
            if result.state is Fetch.FAILED and sighting.outcome is Outcome.LOADED:
                connection.rollback()
                break
    return _unless_cancelled(warehouse, file, result)


def archive_download(
    connection: Connection, fetched: Fetched, *, force: bool = False
) -> FileResult:
    """Record the fetch, and archive the contents if they are new. It parses nothing."""
    file, key, download = fetched.file, fetched.file.key, fetched.download
    if download is None:
        state = Fetch.FAILED if fetched.error else Fetch.ABSENT
        detail = fetched.error or fetched.absence
        ledger.record_attempt(connection, key, fetched.at, state, detail=detail)
        return FileResult(key, str(file), state, detail)
    if download.data is None:
        ledger.record_attempt(connection, key, fetched.at, Fetch.UNCHANGED)
        return _unchanged(connection, fetched, fetched.known)

    advisory_lock(connection, *key)
    history = ledger.history(connection, key)
    latest, sha256 = history[-1] if history else None, fetched.packed.sha256
    is_new = latest is None or latest.sha256 != sha256
    if is_new and latest and (fetched.known is None or fetched.known.id != latest.id):
        # Another loader stored a revision during our download, which may be the older one.
        detail = "it keeps changing while it is loaded"
        return FileResult(key, str(file), Fetch.FAILED, detail, is_worth_refetching=True)

    newer = _newer_copy(history, download, sha256) if is_new and not force else None
    state = Fetch.OUTDATED if newer else Fetch.UNCHANGED
    origin, version = download.origin, download.version
    ledger.record_attempt(connection, key, fetched.at, state, origin=origin, version=version)
    if newer:
        detail = f"{origin} is older than the copy that was loaded from {newer.origin}"
        return FileResult(key, str(file), Fetch.OUTDATED, detail)
    if not is_new:
        return _unchanged(connection, fetched, latest)
    name = unquote(origin.replace("\\", "/").rpartition("/")[2])
    modified_at = download.modified_at
    ledger.add_sighting(connection, key, name, fetched.packed, origin, modified_at, fetched.at)
    return FileResult(key, str(file), Fetch.ARCHIVED)


def _derive(
    connection: Connection,
    file: ReportFile,
    sightings: list[Sighting],
    fetched: Fetched | None = None,
) -> Iterator[FileResult]:
    """Parse, clear and write each revision in turn: all of its rows, or none.

    An invalid revision stays archived behind one that has failed, so both are tried again.
    """
    failure = None
    for sighting in sightings:
        result = FileResult(file.key, sighting.file_name, Fetch.LOADED)
        try:
            with savepoint(connection):
                parts = file.evaluate(_bytes_of(connection, sighting, fetched))
                file.report.kind.write(connection, sighting, parts)
        except InvalidDataError as error:
            is_remote = fetched is not None and fetched.is_remote  # It may be damaged in transit.
            result = failure or replace(
                result, state=Fetch.INVALID, detail=str(error), is_worth_refetching=is_remote
            )
        except Exception as error:  # Memory or a bug. The file is not at fault.
            if is_database_failure(error):
                raise
            detail = (
                f"loading it failed ({cause_of(error)}); it is archived, and will be tried again"
            )
            result = replace(result, state=Fetch.FAILED, detail=detail)

        failure = result if result.state is Fetch.FAILED else None
        if not failure:
            ledger.set_outcome(connection, sighting, Outcome(result.state), result.detail)
        elif sighting.outcome is Outcome.ARCHIVED:
            ledger.set_outcome(connection, sighting, Outcome.ARCHIVED, result.detail)
        yield result


def _underived(history: list[Sighting]) -> list[Sighting]:
    """The revisions that were archived after the last derived one."""
    return list(takewhile(lambda one: one.outcome is Outcome.ARCHIVED, reversed(history)))[::-1]


def _bytes_of(connection: Connection, sighting: Sighting, fetched: Fetched | None) -> bytes:
    """What has just been downloaded need not be read back from the archive."""
    if fetched and fetched.data and fetched.packed.sha256 == sighting.sha256:
        return fetched.data
    return archive.read(connection, sighting.sha256)


def _archive_stand_in(connection: Connection, fetched: Fetched) -> Fetched:
    """Archive it as the revision before the faulty copy, as if each had been seen when it came.

    Gives what is left to archive, which has no stand-in unless that was new.
    """
    key, copy = fetched.file.key, replace(fetched, download=fetched.stand_in, error=None)
    is_known = ledger.history(connection, key, sha256=copy.packed.sha256)
    if is_known or archive_download(connection, copy).state is not Fetch.ARCHIVED:
        return replace(fetched, stand_in=None)
    return replace(fetched, known=ledger.history(connection, key)[-1])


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
        return FileResult(file.key, str(file), Fetch.UNCHANGED)
    # A sheet that was empty before its auction counts as `empty` once it is seen so afterwards.
    due_times = (auction.results_due(file.day) for auction in file.report.auctions)
    if any(latest.confirmed_at < due <= fetched.at for due in due_times):
        ledger.confirm(connection, latest, fetched.at)
    state = Fetch.UNCHANGED if latest.outcome is Outcome.LOADED else Fetch(latest.outcome)
    return FileResult(file.key, str(file), state, latest.detail)


def _unless_cancelled(warehouse: Warehouse, file: ReportFile, result: FileResult) -> FileResult:
    """Whatever is published for an auction that was not held, it is nobody's problem."""
    if result.state is Fetch.INVALID:
        with warehouse.transaction() as connection:
            if ledger.cancelled_auctions(connection, file.day).issuperset(file.report.auctions):
                return FileResult(result.key, result.name, Fetch.CANCELLED)
    return result
