"""Imports files of series: all of them, or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import UsageError, located
from pipeline.market.auctions import Clock, utc_now
from pipeline.series import storage
from pipeline.series.files import NamedSeries, read_series_file
from pipeline.series.names import FUNDAMENTALS, KnownRule
from pipeline.series.storage import Changes, Readings
from pipeline.tables.contents import read_bytes
from pipeline.tables.facts import NO_ANSWERS, Answers, Inquiry, asking
from pipeline.warehouse.archive import hash_of
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.filing import keep_local_file
from pipeline.warehouse.ledger import SERIES_FILES


@dataclass(frozen=True, slots=True)
class SeriesFile:
    path: Path
    data: bytes
    sha256: str
    parts: list[NamedSeries]
    readings: Readings
    notes: list[str]


@dataclass(frozen=True, slots=True)
class Imported:
    file: SeriesFile
    changes: dict[str, Changes] | None
    """By name. None if it was imported before, and would change nothing."""


def import_series(
    warehouse: Warehouse,
    paths: Sequence[Path],
    answers: Answers = NO_ANSWERS,
    *,
    name: str | None = None,
    known: KnownRule | None = None,
    dry_run: bool = False,
    clock: Clock = utc_now,
) -> list[Imported]:
    """A later file's values replace an earlier one's. Raises InvalidDataError and UsageError."""
    if known and (not name or name in FUNDAMENTALS):
        raise UsageError(
            "--known is for a series under a --name of your own. A fundamental counts from its "
            "legal deadline."
        )
    files, results = [_read(path, answers, name, known) for path in paths], []
    with warehouse.transaction() as connection:
        storage.lock(connection)
        now = clock()
        for at, file in enumerate(files):
            # A file that has come before is needed only for what no later one replaces.
            is_repeated = storage.is_stored(connection, file.sha256, file.readings)
            later = [other.readings for other in files[at + 1 :] if is_repeated]
            changes = storage.changes(connection, file.readings, later)
            if is_repeated and not any(one.new or one.replaced for one in changes.values()):
                results.append(Imported(file, None))
                continue
            results.append(Imported(file, changes))
            with located(file.path):
                sighting = keep_local_file(connection, SERIES_FILES, file.path, file.data, now)
                storage.store(connection, sighting, file.readings)
        if dry_run:
            connection.rollback()
    return results


def _read(path: Path, answers: Answers, name: str | None, known: KnownRule | None) -> SeriesFile:
    given = {flag: str(value) for flag, value in (("name", name), ("known", known)) if value}
    with located(path), asking(path, "series import"):
        data = read_bytes(path)
        with Inquiry(answers, {**given, **answers.flags}) as inquiry:
            parts = read_series_file(inquiry, data, path.name, name)
    readings = {
        key: reading
        for part in parts
        for key, reading in storage.by_day(part.name, part.unit, part.series, known).items()
    }
    return SeriesFile(
        path, data, hash_of(data), parts, readings, list(dict.fromkeys(inquiry.notes))
    )
