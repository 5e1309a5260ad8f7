"""What work hands to its caller: its progress, rows with notes, and typed columns in batches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, Protocol, TypeVar

from pipeline.errors import UsageError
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
T = TypeVar("T")


class By(StrEnum):
    PERIOD = "period"
    DAY = "day"
    MONTH = "month"
    TOTAL = "total"

    def columns(self, day: date) -> dict[str, date]:
        """The key columns of the row into which a day is summed."""
        if self is By.DAY:
            return {"delivery_day": day}
        return {"month": day.replace(day=1)} if self is By.MONTH else {}


@dataclass(frozen=True, slots=True)
class Answer:
    rows: list[Row]
    notes: list[str]
    """Sentences on what was left out, and on what the rows assume."""
    more_tables: Sequence[list[Row]] = ()
    """What a screen shows below the rows."""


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

    @classmethod
    def of_columns(cls, columns: Mapping[str, list[object]]) -> "Table":
        """They are equally long, and have no gaps."""
        rows = list(zip(*columns.values(), strict=True))
        return cls(list(columns), list(map(_type_of, columns.values())), [rows])

    def distinct_names(self) -> list[str]:
        """Raises UsageError if two columns have one name."""
        if repeated := [name for name in self.names if self.names.count(name) > 1]:
            raise UsageError(f"Two columns are named {repeated[0]}; give one another name with AS.")
        return self.names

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
    found = {
        next((name for kind, name in _TYPES.items() if issubclass(own, kind)), "text")
        for own in set(map(type, values))
    }
    if len(found) == 1:
        return found.pop()
    return "numeric" if found <= {"int8", "float8", "numeric"} else "text"


def budapest_time(moment: datetime) -> str:
    """Such as "2026-10-25 02:00 CEST". The zone tells the two repeated hours apart."""
    return f"{moment.astimezone(BUDAPEST):%Y-%m-%d %H:%M %Z}"


def clock_time(moment: datetime) -> str:
    """On Budapest's clock, with the zone in a repeated hour."""
    local = moment.astimezone(BUDAPEST)
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%H:%M %Z" if is_repeated else "%H:%M")


class Progress(Protocol):
    def __call__(self, items: Iterable[T], total: int, what: str) -> Iterator[T]:
        """Give the same items, each of which is done when the next is taken."""


def no_progress(items: Iterable[T], total: int, what: str) -> Iterator[T]:
    return iter(items)
