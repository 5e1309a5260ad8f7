"""Runs the user's watches: queries whose rows are worth a message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from psycopg.sql import SQL, Literal

from pipeline.errors import HupxError, counted
from pipeline.files import files_in, storable
from pipeline.market.auctions import Auction, day_of
from pipeline.tables.contents import decode, read_bytes
from pipeline.tables.results import Row, clock_time
from pipeline.warehouse.connection import Warehouse, cause_of
from pipeline.warehouse.queries import for_watches, run_query

SECONDS = 10
MOST_ROWS = 100

_ROWS_SHOWN = 8
_MOST_CHARACTERS = 120
_LAST_SEMICOLON = re.compile(r";(?:\s|--[^\n]*+|/\*(?:(?!\*/).)*+\*/)*+\Z", re.DOTALL)
_TRAILING_ZEROS = re.compile(r"(\.\d*?)0+$")
_OF_DAY = SQL("\n) watch WHERE auction::text = {} AND delivery_day::date = {} LIMIT {}")


@dataclass(frozen=True, slots=True)
class Watched:
    name: str
    rows: list[Row] = field(default_factory=list)
    """Those of one auction and day, up to MOST_ROWS."""
    error: str | None = None
    has_more: bool = False
    shown: Sequence[str] = ()
    """The first few rows, in words."""

    def lines(self) -> list[str]:
        if self.error:
            return [f"{self.name} is broken: {self.error}"]
        count = "over " * self.has_more + counted(len(self.rows), "row")
        rest = ["  ..."] * (len(self.rows) > _ROWS_SHOWN)
        return [f"{self.name}: {count}", *(f"  {text}" for text in self.shown), *rest]


def run_watches(warehouse: Warehouse, folder: Path, auction: Auction, day: date) -> list[Watched]:
    """Each `.sql` file of the folder, by name. A broken one has an error, and stops no other."""
    try:
        paths = watch_files(folder)
    except OSError as error:
        problem = f"{storable(folder)} cannot be read ({error.strerror}). Check HUPX_WATCHES."
        return [Watched("the folder of watches", error=problem)]
    return [_run(warehouse, path, auction, day) for path in paths]


def watch_files(folder: Path) -> list[Path]:
    """Raises OSError."""
    return files_in(folder, (".sql",))


def _run(warehouse: Warehouse, path: Path, auction: Auction, day: date) -> Watched:
    name = storable(path.stem)
    try:
        query = _LAST_SEMICOLON.sub("", decode(read_bytes(path)))
        # As a subquery, so that the server reads only this day.
        of_day = _OF_DAY.format(*map(Literal, (auction.value, day, MOST_ROWS + 1))).as_string()
        with (
            for_watches(warehouse) as reader,
            run_query(reader, f"SELECT * FROM (\n{query}{of_day}", seconds=SECONDS) as result,
        ):
            names = result.distinct_names()
            rows: list[Row] = [dict(zip(names, r, strict=True)) for b in result.batches for r in b]
        shown = [text for row in rows[:_ROWS_SHOWN] if (text := _in_words(row))]
    except HupxError as error:
        return Watched(name, error=str(error))
    except Exception as error:  # A query can give any value, such as a time beyond Python's last.
        return Watched(name, error=f"Its rows cannot be shown ({cause_of(error)}).")
    return Watched(name, rows[:MOST_ROWS], has_more=len(rows) > MOST_ROWS, shown=shown)


def _in_words(row: Row) -> str:
    parts = []
    for name, value in row.items():
        if isinstance(value, datetime):
            day = day_of(value) if value.tzinfo else value.date()
            clock = clock_time(value) if value.tzinfo else f"{value:%H:%M}"
            value = clock if day == row["delivery_day"] else f"{day} {clock}"
        elif isinstance(value, float):
            value = f"{value:.15g}"
        elif isinstance(value, Decimal):
            value = _TRAILING_ZEROS.sub(r"\1", f"{value:f}").removesuffix(".")
        if name not in ("auction", "delivery_day") and value is not None:
            parts.append(f"{name} {value}")
    text = " ".join(", ".join(parts).split())
    if len(text) <= _MOST_CHARACTERS:
        return text
    return text[:_MOST_CHARACTERS].rstrip("0123456789.e+-") + "..."  # Never half of a number.
