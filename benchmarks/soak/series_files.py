"""Imports, withdraws and restores files of a series, and checks that none is done in part."""

import random
from datetime import datetime, timedelta
from hashlib import sha256
from pathlib import Path

import psycopg

from benchmarks.soak.checks import require, require_equal
from benchmarks.soak.inputs import DAYS
from pipeline.market.auctions import instant

_QUARTER = timedelta(minutes=15)
_FILES = """
    SELECT sha256, withdrawn_at IS NULL, is_superseded FROM hupx_store.sightings
    WHERE report = 'series' ORDER BY id
"""
_VALUES = "SELECT delivery_start, value FROM hupx.series"
_FUNDAMENTALS = "SELECT delivery_start, load_mw FROM hupx.fundamentals WHERE load_mw IS NOT NULL"

Values = dict[datetime, float]
File = tuple[str, bool, bool]
"""Its hash, whether it counts, and whether it is withdrawn for good."""


class SeriesErrand:
    writes: str | Path = "hupx_store.series_readings"

    def __init__(self, folder: Path, rng: random.Random) -> None:
        self._folder, self._rng = folder, rng
        self._written: dict[str, Values] = {}
        self._before: list[File] = []
        self._after: list[File] = []

    def next_command(self, url: str) -> list[object]:
        with psycopg.connect(url) as connection:
            self._before = connection.execute(_FILES).fetchall()
        if self._before and self._rng.random() < 0.5:
            digest, counts, _ = self._rng.choice(self._before)
            self._after = [(d, not c if d == digest else c, s) for d, c, s in self._before]
            return ["series", "withdraw" if counts else "restore", digest]
        paths = [self._folder / f"load-{number}.csv" for number in (1, 2)]
        self._after = self._before + [(self._write(path), True, False) for path in paths]
        return ["series", "import", *paths, "--name", "load"]

    def check(self, url: str, *, has_succeeded: bool) -> None:
        with psycopg.connect(url) as connection:
            files = connection.execute(_FILES).fetchall()
            views: list[Values] = [
                dict(connection.execute(q).fetchall()) for q in (_VALUES, _FUNDAMENTALS)
            ]
        is_untouched = files == self._before and not has_succeeded
        require(is_untouched or files == self._after, f"It was done in part: {files}")
        counting = [self._written[digest] for digest, counts, _ in files if counts]
        expected = {start: value for values in counting for start, value in values.items()}
        for found in views:
            require_equal(found, expected, "The series' values")

    def _write(self, path: Path) -> str:
        """Some quarter-hours of the soak's days, so that files overlap in part. Gives its hash."""
        numbers = sorted(self._rng.sample(range(96 * len(DAYS)), 40))
        values = {instant(DAYS[0]) + n * _QUARTER: self._rng.randrange(9000) / 2 for n in numbers}
        rows = (f"{t.isoformat()},{(t + _QUARTER).isoformat()},{v}\n" for t, v in values.items())
        data = f"delivery_start,delivery_end,load_mw\n{''.join(rows)}".encode()
        path.write_bytes(data)
        self._written[digest := sha256(data).hexdigest()] = values
        return digest
