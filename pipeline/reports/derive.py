"""The second step: turns archived bytes into rows. It needs no source."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.market.states import FileKey, Outcome, Result
from pipeline.reports.acquire import Fetched
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.file_kind import Contents, FileKind, Written
from pipeline.reports.report_kind import AuctionPart
from pipeline.reports.state import FileResult
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import (
    Warehouse,
    advisory_lock,
    cause_of,
    is_database_failure,
    savepoint,
)
from pipeline.warehouse.ledger import Sighting

WILL_BE_RETRIED = "it is archived, and will be tried again"


Evaluated = Mapping[str, list[AuctionPart[Any]]]
"""Reports that need not be read from the archive, by the hash of their bytes."""


def evaluate_download(fetched: Fetched) -> Evaluated:
    """Parse and check new contents, with no database.

    Gives nothing if that fails: `derive` then meets the fault again, and records it.
    """
    data = fetched.download.data if fetched.download else None
    if data and (fetched.known is None or fetched.known.sha256 != fetched.sha256):
        with suppress(Exception):
            return {fetched.sha256: fetched.file.evaluate(data)}
    return {}


def derive(warehouse: Warehouse, file: ReportFile, evaluated: Evaluated) -> list[FileResult]:
    """Load the revisions that were archived after the last derived one."""
    with warehouse.transaction() as connection:
        advisory_lock(connection, *file.key)
        newest_first = reversed(ledger.history(connection, file.key))
        waiting = list(takewhile(lambda s: s.outcome is Outcome.ARCHIVED, newest_first))
        return list(_derive_in_order(connection, file, waiting[::-1], evaluated))


def rebuild(warehouse: Warehouse, file: ReportFile) -> FileResult:
    """Compute the rows afresh from all revisions in their order, in one transaction.

    Gives the last one's result. If one that had loaded fails now, nothing changes.
    """
    with warehouse.transaction() as connection:
        advisory_lock(connection, *file.key)
        file.report.kind.remove(connection, file.key)
        history = ledger.history(connection, file.key)
        for sighting, result in zip(
            history, _derive_in_order(connection, file, history, {}), strict=True
        ):
            if result.state is Result.FAILED and sighting.outcome is Outcome.LOADED:
                connection.rollback()
                break
    return result


def derive_one(
    connection: Connection,
    kind: FileKind[Contents, Written],
    key: FileKey,
    sighting: Sighting,
    contents: Contents | None = None,
) -> tuple[FileResult, Written | None]:
    """Write all of one file's rows or none. Only a failure of the database is raised."""
    name = sighting.file_name
    try:
        with savepoint(connection):
            if contents is None:
                contents = kind.read(connection, key, sighting)
            written = kind.write(connection, sighting, contents)
    except InvalidDataError as error:
        return FileResult(key, name, Result.INVALID, str(error)), None
    except Exception as error:  # Memory or a bug. The file is not at fault, and others may load.
        if is_database_failure(error):
            raise
        detail = f"loading it failed ({cause_of(error)}); {WILL_BE_RETRIED}"
        return FileResult(key, name, Result.FAILED, detail), None
    return FileResult(key, name, Result.LOADED), written


def record_outcome(connection: Connection, sighting: Sighting, result: FileResult) -> None:
    """A failure leaves the outcome as it was."""
    if result.state is not Result.FAILED:
        ledger.set_outcome(connection, sighting, Outcome(result.state), result.detail)
    elif sighting.outcome is Outcome.ARCHIVED:
        ledger.set_outcome(connection, sighting, Outcome.ARCHIVED, result.detail)


def _derive_in_order(
    connection: Connection, file: ReportFile, sightings: list[Sighting], evaluated: Evaluated
) -> Iterator[FileResult]:
    """An invalid revision stays archived behind one that has failed, so both are tried again."""
    failure = None
    for sighting in sightings:
        parts = evaluated.get(sighting.sha256)
        result, _ = derive_one(connection, file.report.kind, file.key, sighting, parts)
        if result.state is Result.INVALID and failure:
            result = failure
        failure = result if result.state is Result.FAILED else None
        record_outcome(connection, sighting, result)
        yield result
