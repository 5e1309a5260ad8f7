"""Where each day's fundamentals stand, and when to ask for them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

from pipeline.errors import day_ranges
from pipeline.market.auctions import DAY, day_of, days_between, instant
from pipeline.market.periods import QUARTER
from pipeline.series import storage
from pipeline.series.names import FUNDAMENTALS, Fundamental
from pipeline.warehouse.queries import select

_MINUTE = timedelta(minutes=1)
_QUARTER_HOUR = QUARTER * _MINUTE
_LATE_AFTER = timedelta(hours=2)
_REVISIONS_EVERY = timedelta(hours=6)
_REVISIONS_FOR = 3 * DAY


@dataclass(frozen=True, slots=True)
class SeriesDay:
    name: Fundamental
    day: date
    filled: int
    """How many of its quarter-hours have a value."""

    @property
    def due_at(self) -> datetime | None:
        """When one more value is due; None if the day is complete."""
        end = instant(self.day) + (self.filled + 1) * _QUARTER_HOUR
        return self.name.deadline(self.day, end) if end <= instant(self.day + DAY) else None

    def is_late(self, now: datetime) -> bool:
        return self.due_at is not None and now >= self.due_at + _LATE_AFTER

    def should_poll(self, now: datetime, looked_at: datetime | None) -> bool:
        """When a value is due, and ever less often for a day. After that, as for revisions."""
        due_at = self.due_at
        if due_at and due_at <= now and (looked_at is None or looked_at < due_at + DAY):
            if looked_at is None or looked_at < due_at:
                return True
            return now - looked_at >= min(max(looked_at - due_at, _MINUTE), _QUARTER_HOUR)
        if looked_at is None:
            return self.filled > 0  # It was imported.
        return not _is_final(self.day, looked_at) and now - looked_at >= _REVISIONS_EVERY


def series_days(
    connection: Connection, names: Iterable[Fundamental], first: date, last: date
) -> list[SeriesDay]:
    """By name, and then by day."""
    states = []
    for name in names:
        stored = storage.counting_amounts(connection, name, first, last)
        for day in days_between(first, last):
            amounts = stored.get(day, [])
            states.append(SeriesDay(name, day, len(amounts) - amounts.count(None)))
    return states


def stored_days(connection: Connection, first: date, last: date) -> list[dict[str, Any]]:
    """By name and day: the `files` that count, and the quarter-hours that the fullest `fills`.

    It merges no values, and so is quick enough to be asked about all days at every tick.
    """
    query = """
        SELECT name, r.delivery_day, array_agg(s.id ORDER BY s.id) AS files,
               max(cardinality(array_remove(amounts, NULL))) AS fills
        FROM hupx_store.series_readings r JOIN hupx_store.sightings s ON s.id = sighting_id
        WHERE s.withdrawn_at IS NULL AND name = ANY(%(names)s)
          AND r.delivery_day BETWEEN %(first)s AND %(last)s
        GROUP BY name, r.delivery_day ORDER BY name
    """
    return select(connection, query, names=list(FUNDAMENTALS), first=first, last=last)


def days_to_poll(
    connection: Connection, names: Iterable[Fundamental], first: date, now: datetime
) -> list[SeriesDay]:
    """From that day until tomorrow."""
    due, last = [], day_of(now) + DAY
    for name in names:
        looks = storage.last_looks(connection, name, first, last)
        if days := [d for d in days_between(first, last) if not _is_final(d, looks.get(d))]:
            states = series_days(connection, [name], days[0], last)
            due += [state for state in states if state.should_poll(now, looks.get(state.day))]
    return due


def late_series(states: Iterable[SeriesDay], now: datetime) -> list[str]:
    """A sentence for each name that lacks values which are overdue."""
    sentences = []
    for name, own in groupby((s for s in states if s.is_late(now)), lambda state: state.name):
        late = list(own)
        lacks = {
            "is missing for": [state.day for state in late if not state.filled],
            "has gaps on": [state.day for state in late if state.filled],
        }
        parts = [f"{words} {day_ranges(days)}" for words, days in lacks.items() if days]
        sentences.append(f"The series {name} {', and '.join(parts)}.")
    return sentences


def _is_final(day: date, looked_at: datetime | None) -> bool:
    return looked_at is not None and looked_at >= instant(day + DAY) + _REVISIONS_FOR
