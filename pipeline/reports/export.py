"""Writes the archived revisions that are current to a folder, laid out as on HUPX's server."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection

from pipeline import limits
from pipeline.errors import HupxError, InvalidDataError, counted, listed, located
from pipeline.files import atomic_write
from pipeline.market.auctions import Auction, Days
from pipeline.market.states import Coverage, Outcome
from pipeline.reports.catalogue import Catalogue, ReportFile
from pipeline.reports.loading import archived_files
from pipeline.tables.results import Progress
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.ledger import Sighting


class ConflictError(HupxError):
    """A path must not be written."""


def export(
    warehouse: Warehouse, root: Path, days: Days, as_of: datetime | None, progress: Progress
) -> tuple[Counter[str], list[str]]:
    """Counts the files that were written, unchanged or failed, and gives notes.

    A report that cannot be exported stops no other.
    """
    counts, notes, left_out, stale = Counter[str](), [], [], []
    files = archived_files(warehouse, *days)
    for file in progress(files, len(files), "Exporting"):
        paths = {auction: root / _path(file, auction) for auction in (None, *file.report.auctions)}
        try:
            with warehouse.transaction() as connection:
                current = _current(connection, file, as_of)
                for auction, sighting in current.items():
                    is_written = _write_if_needed(connection, file, sighting, paths[auction])
                    counts["written" if is_written else "unchanged"] += 1
        except (ConflictError, InvalidDataError, archive.DamagedArchiveError) as error:
            notes.append(f"Error: {file} was not exported: {error}.")
            counts["failed"] += 1
            continue
        notes += [
            f"Warning: {file} has nothing for {auction}, whose blocks come from an earlier "
            f"revision. That one is {paths[auction]}; "
            "`hupx ingest` reads it only under HUPX's name."
            for auction in filter(None, current)
        ]
        if not current:
            left_out.append(file)
        stale += [path for key, path in paths.items() if key not in current and path.exists()]

    for key, noun in ((ledger.PRICE_FILES, "price file"), (ledger.SERIES_FILES, "series file")):
        with warehouse.transaction() as connection:
            others = ledger.history(connection, key)
        if hashes := {one.sha256 for one in others if as_of is None or one.fetched_at <= as_of}:
            notes.append(
                f"Left out {counted(len(hashes), noun)}, since HUPX's tree has no place for "
                f"{key.report}. Use `hupx archive get` with a `sha256` of hupx.files."
            )
    if left_out:
        why = "empty, refused or not loaded" + (" by then" if as_of else "")
        notes.append(
            f"Left out {counted(len(left_out), 'report')} as {why}: {listed(left_out, 3)}."
        )
    if stale:
        notes.append(
            f"Warning: {root} also holds {counted(len(stale), 'file')} of these days that this "
            f"export does not include: {listed(stale, 3)}. Nothing was deleted."
        )
    return counts, notes


def write_out(connection: Connection, sighting: Sighting, path: Path) -> None:
    """The file gets the source's time, by which `ingest` tells an older copy from a revision."""
    data = archive.read_verified(connection, sighting.sha256)
    with atomic_write(path, sighting.source_modified_at or sighting.fetched_at) as stream:
        stream.write(data)


def _path(file: ReportFile, only_for: Auction | None) -> str:
    """Its place in HUPX's documented tree, whatever patterns this installation has."""
    path = Catalogue().paths(file)[0]
    stem, _, ending = path.rpartition(".")
    return f"{stem}_{only_for}.{ending}" if only_for else path


def _current(
    connection: Connection, file: ReportFile, as_of: datetime | None
) -> dict[Auction | None, Sighting]:
    """The revisions that the file's rows come from, or came from at that time.

    The newest is under None, and an earlier one under the auction that still comes from it.
    Raises InvalidDataError if one that had loaded can no longer be read, and DamagedArchiveError.
    """
    # In this order, so that a load in between cannot name a sighting that we have not read.
    revisions = ledger.revisions_of_day(connection, file.day, file.report.kind.name)
    loaded = {s.id: s for s in ledger.history(connection, file.key) if s.outcome is Outcome.LOADED}
    known = [s for s in loaded.values() if as_of is None or s.fetched_at <= as_of]
    if len(known) < len(loaded):
        by_auction = _replay(connection, file, known)
    else:
        by_auction = {
            Auction(auction): loaded[revision.sighting_id]
            for auction, revision in revisions.items()
            if auction in file.report.auctions and revision.completeness != Coverage.EMPTY
        }
    if not by_auction:
        return {}
    newest = max(by_auction.values(), key=lambda sighting: sighting.id)
    return {None: newest, **{a: one for a, one in sorted(by_auction.items()) if one != newest}}


def _replay(
    connection: Connection, file: ReportFile, loaded: Sequence[Sighting]
) -> dict[Auction, Sighting]:
    """Each auction's latest revision that is not empty. The ledger knows that only for today."""
    by_auction: dict[Auction, Sighting] = {}
    for sighting in reversed(loaded):
        with located(f"its revision {sighting.sha256} can no longer be read"):
            parts = file.evaluate(archive.read_verified(connection, sighting.sha256))
        for part in parts:
            if part.status is not Coverage.EMPTY:
                by_auction.setdefault(part.auction, sighting)
        if len(by_auction) == len(file.report.auctions):
            break
    return by_auction


def _write_if_needed(
    connection: Connection, file: ReportFile, sighting: Sighting, path: Path
) -> bool:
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
    path.parent.mkdir(parents=True, exist_ok=True)
    write_out(connection, sighting, path)
    return True


def _hash_at(path: Path) -> str | None:
    if not path.exists():
        return None
    if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
        raise ConflictError(f"{path} exists, and is no report")
    return archive.hash_of(path.read_bytes())
