"""Chooses the archived revisions that make up an export, and where each may be written."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection

from pipeline import limits
from pipeline.errors import HupxError, located
from pipeline.ingest.catalogue import Catalogue, ReportFile
from pipeline.market.states import Coverage, Outcome
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.ledger import Sighting


class ConflictError(HupxError):
    """A path must not be written."""


@dataclass(frozen=True, slots=True)
class ExportedFile:
    path: str
    """Relative to the export's root."""
    sighting: Sighting
    only_for: str | None = None
    """The auction that still comes from this revision, though others come from a later one."""


def path_of(file: ReportFile, only_for: str | None = None) -> str:
    """Its place in HUPX's documented tree, whatever patterns this installation has."""
    path = Catalogue().paths(file)[0]
    stem, _, ending = path.rpartition(".")
    return f"{stem}_{only_for}.{ending}" if only_for else path


def possible_paths(file: ReportFile) -> list[str]:
    """Every path that some export may have given to a revision of this file."""
    return [path_of(file, auction) for auction in (None, *file.report.auctions)]


def current_files(
    connection: Connection, file: ReportFile, as_of: datetime | None = None
) -> list[ExportedFile]:
    """The revisions that the file's rows come from, or came from at that time.

    The newest gets HUPX's name. Raises InvalidDataError if a revision that had loaded can no
    longer be read, and DamagedArchiveError.
    """
    # In this order, so that a load in between cannot name a sighting that we have not read.
    revisions = ledger.revisions_of_day(connection, file.day, file.report.kind.name)
    loaded = {s.id: s for s in ledger.history(connection, file.key) if s.outcome is Outcome.LOADED}
    known = [s for s in loaded.values() if as_of is None or s.fetched_at <= as_of]
    if len(known) < len(loaded):
        by_auction = _replay(connection, file, known)
    else:
        by_auction = {
            auction: loaded[revision.sighting_id]
            for auction, revision in revisions.items()
            if auction in file.report.auctions and revision.completeness != Coverage.EMPTY
        }
    if not by_auction:
        return []
    newest = max(by_auction.values(), key=lambda sighting: sighting.id)
    return [ExportedFile(path_of(file), newest)] + [
        ExportedFile(path_of(file, auction), sighting, auction)
        for auction, sighting in sorted(by_auction.items())
        if sighting.id != newest.id
    ]


def _replay(
    connection: Connection, file: ReportFile, loaded: Sequence[Sighting]
) -> dict[str, Sighting]:
    """Each auction's latest revision that is not empty. The ledger knows that only for today."""
    by_auction: dict[str, Sighting] = {}
    for sighting in reversed(loaded):
        with located(f"its revision {sighting.sha256} can no longer be read"):
            parts = file.evaluate(archive.read_verified(connection, sighting.sha256))
        for part in parts:
            if part.status is not Coverage.EMPTY:
                by_auction.setdefault(part.auction.value, sighting)
        if len(by_auction) == len(file.report.auctions):
            break
    return by_auction


def needs_writing(connection: Connection, file: ReportFile, sighting: Sighting, path: Path) -> bool:
    """False if the path holds this revision already.

    Raises ConflictError if writing it would lose a file, or would undo a later revision.
    """
    found = _hash_at(path)
    if found == sighting.sha256:
        return False
    if found and not archive.can_restore(connection, found):
        raise ConflictError(f"{path} holds other contents, which are not in the archive")
    if any(
        later.id > sighting.id and later.origin == str(path.resolve())
        for later in ledger.history(connection, file.key)
    ):
        raise ConflictError(f"{path} is the source of a later revision, which this one would undo")
    return True


def _hash_at(path: Path) -> str | None:
    if not path.exists():
        return None
    if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
        raise ConflictError(f"{path} exists, and is no report")
    return archive.hash_of(path.read_bytes())
