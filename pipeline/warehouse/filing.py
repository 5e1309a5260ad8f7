"""Archives a file as a sighting, finds it again by its path, name or hash, and withdraws it."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection

from pipeline.errors import HupxError, InvalidDataError, UsageError, quoted
from pipeline.market.auctions import utc_now
from pipeline.market.states import FileKey, Outcome
from pipeline.tables.contents import read_bytes
from pipeline.tables.results import budapest_time
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.connection import advisory_lock
from pipeline.warehouse.ledger import Sighting

HASH_DIGITS = 12
"""As many as are shown of a hash."""


def keep_file(
    connection: Connection,
    key: FileKey,
    name: str,
    data: bytes,
    *,
    origin: str,
    modified_at: datetime | None,
    now: datetime,
) -> Sighting:
    """Add the bytes to the archive, and to the ledger as the key's latest sighting."""
    return ledger.add_sighting(connection, key, name, archive.pack(data), origin, modified_at, now)


def keep_local_file(
    connection: Connection, key: FileKey, path: Path, data: bytes, now: datetime
) -> Sighting:
    origin, changed = str(path.resolve()), datetime.fromtimestamp(path.stat().st_mtime, UTC)
    return keep_file(connection, key, path.name, data, origin=origin, modified_at=changed, now=now)


def find_file(connection: Connection, key: FileKey, name: str, noun: str) -> Sighting:
    """The latest sighting of the one file that a path, a name or a hash's start fits.

    A path whose bytes are archived stands for these alone. `noun` says what is looked for.
    """
    files, path = ledger.history(connection, key), Path(name)
    matches = []
    with suppress(InvalidDataError, OSError):
        sha256 = archive.hash_of(read_bytes(path))
        matches = [file for file in files if file.sha256 == sha256]
    matches = matches or [
        file
        for file in files
        if name == file.file_name
        or str(path.resolve()) == file.origin
        or (name and file.sha256.startswith(name.lower()))
    ]
    latest = list({file.sha256: file for file in matches}.values())
    if not latest:
        raise HupxError(
            f"No archived {noun} has the bytes, name or hash of {quoted(name)}. See hupx.files."
        )
    if len(latest) > 1:
        heading = f"{len(latest):,} files fit {quoted(name)}. Give the hash of the one you mean:"
        raise UsageError("\n".join([heading, *map(_listed, latest)]))
    return latest[0]


def mark_withdrawn(
    connection: Connection, key: FileKey, sha256: str, *, is_withdrawn: bool
) -> list[Sighting]:
    """Withdraw every sighting of these bytes, or undo their latest withdrawal. Gives those."""
    advisory_lock(connection, *key)
    same = ledger.history(connection, key, sha256=sha256, is_superseded=False)
    withdrawn = [one for one in same if one.outcome is Outcome.WITHDRAWN]
    marked = [one for one in same if one not in withdrawn] if is_withdrawn else withdrawn
    for earlier in withdrawn if is_withdrawn and marked else ():
        ledger.supersede(connection, earlier)
    for sighting in marked:
        ledger.set_withdrawn(connection, sighting, utc_now() if is_withdrawn else None)
    return marked


def _listed(file: Sighting) -> str:
    mark, fetched_at = file.sha256[:HASH_DIGITS], budapest_time(file.fetched_at)
    return f"  {mark}  {fetched_at}  {file.outcome}  {file.origin}"
