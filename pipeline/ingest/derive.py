"""The second step: turns archived bytes into rows. It needs no source."""

from collections.abc import Iterator
from itertools import takewhile

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.ingest.kinds import KINDS
from pipeline.ingest.kinds.base import Scope
from pipeline.ingest.state import FileResult
from pipeline.market.states import Outcome, Result
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse, advisory_lock, cause_of, is_database_failure
from pipeline.warehouse.ledger import Sighting


def derive(warehouse: Warehouse, scope: Scope) -> dict[int, FileResult]:
    """Load the revisions that were archived after the last derived one. Gives each by its id."""
    with warehouse.transaction() as connection:
        advisory_lock(connection, *scope.key)
        newest_first = reversed(ledger.history(connection, scope.key))
        waiting = list(takewhile(lambda s: s.outcome is Outcome.ARCHIVED, newest_first))
        waiting.reverse()
        results = _derive_in_order(connection, scope, waiting)
        return {sighting.id: result for sighting, result in zip(waiting, results, strict=True)}


def rebuild(warehouse: Warehouse, scope: Scope) -> list[FileResult]:
    """Compute the rows afresh from all revisions in their order, in one transaction.

    If a revision that had loaded fails now, nothing changes, and that failure is the last result.
    """
    results = []
    with warehouse.transaction() as connection:
        advisory_lock(connection, *scope.key)
        KINDS[scope.key.report].remove(connection, scope)
        history = ledger.history(connection, scope.key)
        for sighting, result in zip(
            history, _derive_in_order(connection, scope, history), strict=True
        ):
            results.append(result)
            if result.state is Result.FAILED and sighting.outcome is Outcome.LOADED:
                connection.rollback()
                break
    return results


def _derive_in_order(
    connection: Connection, scope: Scope, sightings: list[Sighting]
) -> Iterator[FileResult]:
    """An invalid revision stays archived behind one that has failed, so both are tried again."""
    failure = None
    for sighting in sightings:
        result = _derive_revision(connection, scope, sighting)
        if result.state is Result.INVALID and failure:
            result = failure
        failure = result if result.state is Result.FAILED else None
        if not failure:
            ledger.set_outcome(connection, sighting, Outcome(result.state), result.detail)
        elif sighting.outcome is Outcome.ARCHIVED:
            ledger.set_outcome(connection, sighting, Outcome.ARCHIVED, result.detail)
        yield result


def _derive_revision(connection: Connection, scope: Scope, sighting: Sighting) -> FileResult:
    key, name, kind = scope.key, sighting.file_name, KINDS[scope.key.report]
    try:
        with connection.begin_nested():
            contents = kind.read(connection, key, sighting)
            kind.assess(connection, contents)
            written = kind.write(connection, scope, sighting, contents)
    except InvalidDataError as error:
        return FileResult(key, name, Result.INVALID, str(error))
    except Exception as error:  # Memory or a bug. The file is not at fault, and others may load.
        if is_database_failure(error):
            raise
        detail = f"loading it failed ({cause_of(error)}); it is archived, and will be tried again"
        return FileResult(key, name, Result.FAILED, detail)
    return FileResult(key, name, Result.LOADED, written=written)
