"""Adds what a file says of each day of a series. The views choose the values that count."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, RowMapping, select
from sqlalchemy.dialects.postgresql import insert

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import DAY, Days, days_between, instant
from pipeline.market.periods import QUARTER
from pipeline.market.states import Outcome
from pipeline.series.names import FUNDAMENTALS, KnownRule
from pipeline.tables.series import Series
from pipeline.tables.timestamps import QUARTER_SECONDS
from pipeline.tables.zones import day_at
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.filing import mark_withdrawn
from pipeline.warehouse.ledger import SERIES_FILES, Sighting
from pipeline.warehouse.queries import select as select_rows
from pipeline.warehouse.tables import series_looks, series_readings, sightings

_MINUTE = timedelta(minutes=1)
_COUNTING = select(series_readings).join(sightings).where(sightings.c.withdrawn_at.is_(None))

NamedDay = tuple[str, date]


@dataclass(frozen=True, slots=True)
class Reading:
    """What a file says of one day of one series. The lists have a place for each quarter-hour."""

    unit: str
    amounts: list[float | None]
    minutes: list[int | None]
    """The length of the period that a quarter-hour is a part of."""
    stated_at: datetime | None
    is_fetched: bool


Readings = Mapping[NamedDay, Reading]


class Changes(NamedTuple):
    """Counts of quarter-hours."""

    new: int = 0
    replaced: int = 0
    same: int = 0


def by_day(
    name: str,
    unit: str,
    series: Series,
    known: KnownRule | None = None,
    *,
    is_fetched: bool = False,
) -> dict[NamedDay, Reading]:
    """For a series of hours and quarter-hours."""
    readings = {}
    for day in days_between(day_at(series.starts[0]), day_at(series.starts[-1])):
        midnight, next_midnight = (int(instant(one).timestamp()) for one in (day, day + DAY))
        if own := series[np.arange(*np.searchsorted(series.starts, (midnight, next_midnight)))]:
            quarters = np.arange(midnight, next_midnight, QUARTER_SECONDS)
            at = np.searchsorted(own.starts, quarters, side="right") - 1
            is_gap = (at < 0) | (own.ends[at] <= quarters)
            amounts, minutes = (
                np.where(is_gap, np.array(None), column[at]).tolist()
                for column in (own.values, (own.ends - own.starts) // 60)
            )
            stated_at = known.at(day) if known else None
            readings[name, day] = Reading(unit, amounts, minutes, stated_at, is_fetched)
    return readings


def lock(connection: Connection) -> None:
    """Writers take turns, so that files' numbers and times run in the same order."""
    advisory_lock(connection, *SERIES_FILES)


def changes(
    connection: Connection, readings: Readings, hidden_by: Collection[Readings] = ()
) -> dict[str, Changes]:
    """What they would change, by name, but for the quarter-hours that the others give."""
    counts = {name: [0, 0, 0] for name, _ in readings}
    stored = {name: counting_amounts(connection, name, *_days_of(readings)) for name in counts}
    for (name, day), reading in readings.items():
        before = stored[name].get(day) or [None] * len(reading.amounts)
        later = [other[name, day].amounts for other in hidden_by if (name, day) in other]
        for new, old, *others in zip(reading.amounts, before, *later, strict=True):
            if new is not None and all(other is None for other in others):
                counts[name][0 if old is None else 1 + (new == old)] += 1
    return {name: Changes(*own) for name, own in counts.items()}


def is_stored(connection: Connection, sha256: str, readings: Readings) -> bool:
    """Whether these bytes were read like this before, and are not withdrawn."""
    rows = connection.execute(_COUNTING.where(sightings.c.sha256 == sha256))
    same = {(row.name, row.delivery_day) for row in rows if _repeats(row._mapping, readings)}
    return len(same) == len(readings)


def repeats_latest(connection: Connection, name: str, readings: Readings) -> bool:
    """Whether the latest file of each of these days says the same."""
    of_days = series_readings.c.delivery_day.between(*_days_of(readings))
    query = _COUNTING.where(series_readings.c.name == name, of_days).order_by(sightings.c.id)
    latest = {row.delivery_day: row for row in connection.execute(query)}
    return sum(_repeats(row._mapping, readings) for row in latest.values()) == len(readings)


def store(connection: Connection, sighting: Sighting, readings: Readings) -> None:
    """Add an archived file's readings. Raises InvalidDataError for a name's second unit."""
    ledger.set_outcome(connection, sighting, Outcome.LOADED)
    names, now = {name for name, _ in readings}, sighting.fetched_at
    looks = {name: last_looks(connection, name, *_days_of(readings)) for name in names}
    rows = [
        {"name": name, "delivery_day": day, "sighting_id": sighting.id}
        | {field: getattr(reading, field) for field in Reading.__slots__}
        | {"deadlines": _deadlines(name, day, reading, now, looks[name].get(day))}
        for (name, day), reading in readings.items()
    ]
    connection.execute(insert(series_readings), rows)
    _require_one_unit(connection, names)


def record_look(connection: Connection, name: str, days: Days, now: datetime) -> None:
    """The source has given a definite answer for these days."""
    looks = insert(series_looks).on_conflict_do_update(
        index_elements=series_looks.primary_key, set_={"looked_at": now}
    )
    rows = [{"name": name, "delivery_day": day} for day in days_between(*days)]
    connection.execute(looks.values(looked_at=now), rows)


def set_withdrawn(warehouse: Warehouse, sha256: str, is_withdrawn: bool) -> list[NamedDay] | None:
    """Gives the days that the file covers, or None if there was nothing to do.

    Raises InvalidDataError if restoring it would give a name a second unit.
    """
    with warehouse.transaction() as connection:
        marked = mark_withdrawn(connection, SERIES_FILES, sha256, is_withdrawn=is_withdrawn)
        is_own = series_readings.c.sighting_id.in_([sighting.id for sighting in marked])
        query = select(*series_readings.c["name", "delivery_day"]).where(is_own)
        days = sorted({(name, day) for name, day in connection.execute(query)})
        _require_one_unit(connection, {name for name, _ in days})
    return days if marked else None


def last_looks(connection: Connection, name: str, first: date, last: date) -> dict[date, datetime]:
    """When the source last gave a definite answer for each day."""
    day = series_looks.c.delivery_day
    query = select(day, series_looks.c.looked_at).filter_by(name=str(name))
    return {row[0]: row[1] for row in connection.execute(query.where(day.between(first, last)))}


def counting_amounts(
    connection: Connection, name: str, first: date, last: date
) -> dict[date, list[float | None]]:
    """The value that counts in each quarter-hour, for the days that have any."""
    query = """
        SELECT delivery_day, amounts FROM hupx_store.series_amounts
        WHERE name = %(name)s AND delivery_day BETWEEN %(first)s AND %(last)s
    """
    rows = select_rows(connection, query, name=str(name), first=first, last=last)
    return {row["delivery_day"]: row["amounts"] for row in rows}


def _days_of(readings: Readings) -> Days:
    days = [day for _, day in readings]
    return min(days), max(days)


def _repeats(row: RowMapping, readings: Readings) -> bool:
    stored = Reading(*(row[field] for field in Reading.__slots__))
    return stored == readings.get((row["name"], row["delivery_day"]))


def _deadlines(
    name: str, day: date, reading: Reading, now: datetime, looked_at: datetime | None
) -> list[int | None] | None:
    """For a backfilled fundamental: from when each value counts if it is its period's first.

    In minutes from midnight. A look since a deadline shows that the value was not there by then.
    """
    if name not in FUNDAMENTALS or now < instant(day + DAY):
        return None
    midnight, deadlines = instant(day), list[int | None]()
    for at, minutes in enumerate(reading.minutes):
        length = minutes or QUARTER
        end = midnight + (at * QUARTER // length + 1) * length * _MINUTE
        deadline = FUNDAMENTALS[name].deadline(day, end)
        was_absent = looked_at and looked_at >= deadline
        deadlines.append(None if was_absent else (deadline - midnight) // _MINUTE)
    return deadlines


def _require_one_unit(connection: Connection, names: Collection[str]) -> None:
    query = """
        SELECT name, (array_agg(unit ORDER BY sighting_id))[1] AS unit
        FROM hupx_store.series_readings JOIN hupx_store.sightings s ON s.id = sighting_id
        WHERE s.withdrawn_at IS NULL AND name = ANY(%(names)s)
        GROUP BY name HAVING min(unit) <> max(unit)
    """
    for row in select_rows(connection, query, names=list(names)):
        raise InvalidDataError(
            f"the series {quoted(row['name'])} has values in {row['unit']}, "
            "and a name keeps one unit"
        )
