"""A table to be written: named and typed columns, and rows in batches."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from pipeline.market.auctions import BUDAPEST

Row = dict[str, object]

# Subclasses come before their bases.
_TYPES = {
    bool: "bool",
    int: "int8",
    float: "float8",
    Decimal: "numeric",
    datetime: "timestamp",
    date: "date",
}


@dataclass(frozen=True, slots=True)
class Table:
    names: list[str]
    types: list[str]
    """Postgres's short names, such as `int4` and `timestamptz`."""
    batches: Iterable[Sequence[Sequence[Any]]]
    zone: str = "UTC"

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Table":
        """All rows have the same keys. A column with no value at all counts as one of numbers."""
        names = list(rows[0]) if rows else []
        types = [_type_of([row[name] for row in rows if row[name] is not None]) for name in names]
        return cls(names, types, [[list(row.values()) for row in rows]] if rows else [])

    def in_local_time(self) -> "Table":
        is_instant = [name == "timestamptz" for name in self.types]

        def local(row: Sequence[Any]) -> list[Any]:
            cells = zip(row, is_instant, strict=True)
            return [v.astimezone(BUDAPEST) if convert and v else v for v, convert in cells]

        batches = (list(map(local, batch)) for batch in self.batches)
        return replace(self, batches=batches, zone=BUDAPEST.key)


def _type_of(values: list[object]) -> str:
    if values and isinstance(values[0], datetime) and values[0].tzinfo:
        return "timestamptz"
    found = {next((n for kind, n in _TYPES.items() if isinstance(v, kind)), "text") for v in values}
    if len(found) == 1:
        return found.pop()
    return "numeric" if found <= {"int8", "float8", "numeric"} else "text"


def euros(value: float | None) -> Decimal | None:
    """A price or an amount that prints with two decimals."""
    return None if value is None else Decimal(f"{value:.2f}")


def budapest_time(moment: datetime) -> str:
    """Such as "2026-10-25 02:00 CEST". The zone tells the two repeated hours apart."""
    return f"{moment.astimezone(BUDAPEST):%Y-%m-%d %H:%M %Z}"
