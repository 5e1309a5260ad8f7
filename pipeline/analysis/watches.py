"""Runs the user's watches: queries whose rows are worth a message."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from psycopg.sql import SQL, Literal

from pipeline.analysis.scenarios.files import storable
from pipeline.analysis.tables import Row, Table
from pipeline.errors import HupxError, counted
from pipeline.formats.containers.contents import decode, read_bytes
from pipeline.market.auctions import BUDAPEST, Auction
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.queries import run_query

SECONDS = 10
MOST_ROWS = 100

_ROWS_SHOWN = 8
_MOST_CHARACTERS = 120
_LAST_SEMICOLON = re.compile(r";(?:\s|--[^\n]*+|/\*(?:(?!\*/).)*+\*/)*+\Z", re.DOTALL)
_OF_DAY = SQL("\n) watch WHERE auction::text = {} AND delivery_day::date = {} LIMIT {}")


@dataclass(frozen=True, slots=True)
class Watched:
    name: str
    rows: list[Row] = field(default_factory=list)
    """Those of one auction and day, up to MOST_ROWS."""
    error: str | None = None
    has_more: bool = False

    def lines(self) -> list[str]:
        if self.error:
            return [f"{self.name} is broken: {self.error}"]
        shown = [text for row in self.rows[:_ROWS_SHOWN] if (text := _in_words(row))]
        count = "over " * self.has_more + counted(len(self.rows), "row")
        rest = ["  ..."] * (len(self.rows) > _ROWS_SHOWN)
        return [f"{self.name}: {count}", *(f"  {text}" for text in shown), *rest]


def run_watches(warehouse: Warehouse, folder: Path, auction: Auction, day: date) -> list[Watched]:
    """Each `.sql` file of the folder, by name. A broken one has an error, and stops no other."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        problem = f"{storable(folder)} cannot be read ({error.strerror}). Check HUPX_WATCHES."
        return [Watched("the folder of watches", error=problem)]
    files = (p for p in paths if p.suffix.lower() == ".sql" and not p.name.startswith((".", "~$")))
    return [_run(warehouse, path, auction, day) for path in files]


def _run(warehouse: Warehouse, path: Path, auction: Auction, day: date) -> Watched:
    name = storable(path.stem)
    try:
        query = _LAST_SEMICOLON.sub("", decode(read_bytes(path)))
        # As a subquery, so that the server reads only this day.
        of_day = _OF_DAY.format(*map(Literal, (auction.value, day, MOST_ROWS + 1))).as_string()
        with run_query(warehouse, f"SELECT * FROM (\n{query}{of_day}", seconds=SECONDS) as result:
            names = Table(result.names, result.types, ()).distinct_names()
            rows: list[Row] = [dict(zip(names, r, strict=True)) for b in result.batches for r in b]
    except HupxError as error:
        return Watched(name, error=str(error))
    return Watched(name, rows[:MOST_ROWS], has_more=len(rows) > MOST_ROWS)


def _in_words(row: Row) -> str:
    parts = []
    for name, value in row.items():
        if isinstance(value, datetime):
            local = value.astimezone(BUDAPEST) if value.tzinfo else value
            value = (
                f"{local:%H:%M}"
                if local.date() == row["delivery_day"]
                else f"{local:%Y-%m-%d %H:%M}"
            )
        elif isinstance(value, float | Decimal):
            value = f"{float(value):.8g}"
        if name not in ("auction", "delivery_day") and value is not None:
            parts.append(f"{name} {value}")
    text = " ".join(", ".join(parts).split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."
