"""Exports to one folder, and checks that each file is whole and that the next run finishes."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.soak.checks import CheckError, require, require_equal
from benchmarks.soak.loader import run_command
from pipeline.warehouse.parquet_copies import DATASETS

Files = dict[Path, Counter[tuple[object, ...]]]


class ExportErrand:
    def __init__(self, folder: Path, rng: random.Random) -> None:
        self.writes: str | Path = folder
        self._folder, self._rng = folder, rng
        self._before: Files = {}

    def next_command(self, url: str) -> list[object]:
        """Deletes some files, so that there is work even if the data has not changed."""
        for path in sorted(self._folder.glob("*/*.parquet")):
            if self._rng.random() < 0.5:
                path.unlink()
        self._before = self._read()
        return ["export", self._folder]

    def check(self, url: str, *, has_succeeded: bool) -> None:
        expected, found = self._of_sql(url), self._read()
        for path in self._before | found:
            states = self._before.get(path), expected.get(path)
            require(found.get(path) in states, f"{path} has neither its old rows nor its new ones.")
        if not has_succeeded:
            run_command(["export", self._folder], {"DATABASE_URL": url})
        require_equal(self._read(), expected, "The exported files")
        left = {path for view in DATASETS for path in (self._folder / view).iterdir()}
        require(left == expected.keys(), f"It left {left - expected.keys()}.")

    def _read(self) -> Files:
        files: Files = {}
        for path in self._folder.rglob("*.parquet"):
            try:
                rows = pq.ParquetFile(path).read().to_pylist()
            except (pa.ArrowException, OSError) as error:
                raise CheckError(f"{path} is not whole: {error}") from None
            files[path] = Counter(_plain(row.values()) for row in rows)
        return files

    def _of_sql(self, url: str) -> Files:
        files: Files = defaultdict(Counter)
        with psycopg.connect(url) as connection:
            connection.execute("SET TimeZone = UTC")
            for view in DATASETS:
                files[self._folder / view / "empty.parquet"] = Counter()
                query = f"""SELECT to_char(delivery_day, 'IYYY-"W"IW'), * FROM hupx.{view}"""
                for week, *row in connection.execute(query.encode()):
                    files[self._folder / view / f"{week}.parquet"][_plain(row)] += 1
        return dict(files)


def _plain(row: Iterable[object]) -> tuple[object, ...]:
    return tuple(
        float(v) if isinstance(v, Decimal) else tuple(v) if isinstance(v, list) else v for v in row
    )
