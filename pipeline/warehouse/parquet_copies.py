"""Keeps a folder of Parquet files equal to the views, with a file for each view and week.

A file's footer says that it is ours. Its receipt, written after it, is a hash of its bytes, its
columns and its days' versions. A file without a matching receipt is written again, which covers
new data, another database, a run that was killed, and damage.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Any

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock
from sqlalchemy import Connection

from pipeline.errors import HupxError, listed
from pipeline.files import atomic_write, drafts_in
from pipeline.tables import arrow
from pipeline.tables.results import Progress, Table, no_progress
from pipeline.warehouse.connection import Warehouse, driver_of
from pipeline.warehouse.queries import columns_of, select
from pipeline.warehouse.schema import REVISIONS

DATASETS = {
    "prices": "prices",
    "clearing": "curves",
    "curve_arrays": "curves",
    "blocks": "blocks",
    "block_periods": "blocks",
    "series": "series",
}
"""The views that are copied, each with its dataset in `hupx.day_versions`."""

_RECORDS = ".hupx-export"
_NO_ROWS = "empty.parquet"
"""It is always there, so that the files of a view without rows can be queried too."""
_NAME = re.compile(rf"\d{{4}}-W\d\d\.parquet|{re.escape(_NO_ROWS)}")
_MARK = b"hupx_export"
_VERSIONS = """
    SELECT delivery_day, auction, version FROM hupx.day_versions
    WHERE dataset = %(dataset)s ORDER BY delivery_day, auction
"""


class Change(StrEnum):
    WRITTEN = "written"
    REMOVED = "removed"
    UNCHANGED = "unchanged"


@dataclass(frozen=True, slots=True)
class _Copy:
    folder: Path
    view: str
    name: str
    columns: Table
    versions: list[tuple[date, str | None, int]]

    @property
    def path(self) -> Path:
        return self.folder / self.view / self.name

    @property
    def receipt(self) -> Path:
        return self.folder / _RECORDS / self.view / Path(self.name).stem

    @property
    def mark(self) -> bytes:
        """With the name, so that a user's copy of one of our files is theirs."""
        return f"{self.view}/{self.name}".encode()

    def digest(self) -> bytes:
        # A migration can change what a view makes of the same stored rows.
        basis = repr((REVISIONS[-1], self.columns.names, self.columns.types, self.versions))
        with self.path.open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256")
        digest.update(basis.encode())
        return digest.hexdigest().encode()

    def is_current(self) -> bool:
        are_there = self.path.is_file() and self.receipt.is_file()
        return are_there and self.receipt.read_bytes() == self.digest()

    def is_foreign(self) -> bool:
        """Whether something that we did not write has its name."""
        if self.path.is_symlink() or not self.path.is_file():
            return self.path.is_symlink() or self.path.exists()
        with self.path.open("rb") as stream:
            try:
                return bool((pq.read_metadata(stream).metadata or {}).get(_MARK) != self.mark)
            except (pa.ArrowException, OSError):
                return not self.receipt.exists()  # With one, it is ours, and damaged.


def export(
    warehouse: Warehouse,
    folder: Path,
    views: Sequence[str] = tuple(DATASETS),
    progress: Progress = no_progress,
) -> dict[Change, int]:
    """Bring the folder up to date, and count its files by what became of them.

    It waits for any other export to that folder. Raises OSError, DatabaseError, and HupxError
    for files that are in the way, once it has done all the others.
    """
    (folder / _RECORDS).mkdir(parents=True, exist_ok=True)
    counts, in_the_way = dict.fromkeys(Change, 0), []
    # The lock comes first, or an older snapshot could be written over a newer one.
    with FileLock(folder / _RECORDS / "lock"), warehouse.snapshot() as connection:
        copies = [copy for view in views for copy in _prepare(connection, folder, view)]
        for copy in progress(copies, len(copies), "Exporting"):
            try:
                if change := _update(connection, copy):
                    counts[change] += 1
            except FileExistsError:
                in_the_way.append(copy.path)
    if in_the_way:
        raise HupxError(
            f"The export is incomplete, since it replaces only files that it wrote. Move away "
            f"{listed(in_the_way, 3)}, and export again."
        )
    return counts


def _prepare(connection: Connection, folder: Path, view: str) -> list[_Copy]:
    """Clear what a killed run has left, and list the files that there are or should be."""
    places = folder / view, folder / _RECORDS / view
    for place in places:
        place.mkdir(exist_ok=True)
    for draft, name in drafts_in(folder / view):
        if _NAME.fullmatch(name):
            draft.unlink()
    versions = defaultdict(list)
    for row in select(connection, _VERSIONS, dataset=DATASETS[view]):
        versions[f"{row['delivery_day']:%G-W%V}.parquet"].append(tuple(row.values()))
    found = (f"{path.stem}.parquet" for place in places for path in place.iterdir())
    names = {_NO_ROWS, *versions, *filter(_NAME.fullmatch, found)}
    columns = columns_of(driver_of(connection).execute(f"TABLE hupx.{view} LIMIT 0".encode()))
    # The empty file first, and then the newest days, which are the most wanted.
    ordered = sorted(names, reverse=True)
    return [_Copy(folder, view, name, columns, versions[name]) for name in ordered]


def _update(connection: Connection, copy: _Copy) -> Change | None:
    """Raises FileExistsError if another's file is in the way."""
    if copy.is_current():
        return Change.UNCHANGED
    schema = arrow.schema_of(copy.columns).with_metadata({_MARK: copy.mark})
    # A week is a few MB once compressed.
    contents, has_rows = pa.BufferOutputStream(), False
    with (
        pq.ParquetWriter(contents, schema, compression="zstd") as writer,
        closing(_rows_by_day(connection, copy)) as days,
    ):
        for rows in filter(None, days):
            writer.write_batch(arrow.record_batch(rows, copy.columns, schema))
            has_rows = True
    if not has_rows and copy.name != _NO_ROWS:
        return _remove(copy)
    if copy.is_foreign():
        raise FileExistsError
    with atomic_write(copy.path) as stream:
        stream.write(contents.getvalue())
    copy.receipt.write_bytes(copy.digest())
    return Change.WRITTEN


def _remove(copy: _Copy) -> Change | None:
    is_ours = copy.path.exists() and not copy.is_foreign()
    if is_ours:
        copy.path.unlink()
    copy.receipt.unlink(missing_ok=True)
    return Change.REMOVED if is_ours else None


def _rows_by_day(connection: Connection, copy: _Copy) -> Generator[list[Any], None, None]:
    """The database computes the next day while this one is converted."""
    query = f"SELECT * FROM hupx.{copy.view} WHERE delivery_day = %s".encode()
    driver = driver_of(connection)

    def execute(day: date) -> psycopg.Cursor[Any]:
        return driver.execute(query, [day], binary=True)

    with ThreadPoolExecutor(1) as pool:
        asked = []
        for day in dict.fromkeys(day for day, _, _ in copy.versions):
            asked.append(pool.submit(execute, day))
            if len(asked) > 1:
                yield asked.pop(0).result().fetchall()
        if asked:
            yield asked.pop().result().fetchall()
