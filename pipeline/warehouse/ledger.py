"""The record of what was looked for, what was found, and which revision is current."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from enum import StrEnum

from sqlalchemy import Connection, bindparam, case, func, select, update
from sqlalchemy.dialects.postgresql import distinct_on, insert

from pipeline.warehouse.tables import attempts, revisions, sightings

FileKey = tuple[date | None, str, str | None]
"""A file's day, report and market. Price files have neither a day nor a market."""
PRICES: FileKey = (None, "prices", None)
_KEY = ("delivery_day", "report", "market")


@dataclass(frozen=True)
class Provenance:
    """Where and when some contents were found."""

    file_name: str
    sha256: str
    origin: str
    source_modified_at: datetime | None
    fetched_at: datetime


@dataclass(frozen=True, slots=True)
class Sighting:
    id: int
    file_name: str
    sha256: str
    fetched_at: datetime
    confirmed_at: datetime
    outcome: str
    detail: str | None

    @property
    def problem(self) -> str | None:
        return self.detail if self.outcome == "invalid" else None


@dataclass(frozen=True)
class Revision:
    delivery_day: date
    auction: str
    report: str
    sighting_id: int
    completeness: str
    summary: str
    fingerprint: str
    first_seen_at: datetime | None
    revised_at: datetime | None


class Result(StrEnum):
    """How a look for a file ended."""

    SEEN = "seen"
    ABSENT = "absent"
    FAILED = "failed"
    PENDING = "pending"
    """New contents were found, and a run was asked to load them."""


@dataclass(frozen=True, slots=True)
class Attempt:
    attempted_at: datetime
    result: str
    unfinished: int
    origin: str | None
    version: str | None


_SIGHTING = [sightings.c[field.name] for field in fields(Sighting)]
_ADD_SIGHTING = insert(sightings).returning(*_SIGHTING)

_new = insert(revisions)
_SET_REVISION = _new.on_conflict_do_update(
    index_elements=revisions.primary_key,
    set_={column.name: _new.excluded[column.name] for column in revisions.c},
)
_REVISIONS_OF_DAY = select(revisions).where(
    revisions.c.delivery_day == bindparam("day"), revisions.c.report == bindparam("report")
)

_new = insert(attempts)
_RECORD_ATTEMPT = _new.on_conflict_do_update(
    index_elements=attempts.primary_key,
    set_={
        **{name: _new.excluded[name] for name in ("attempted_at", "result", "detail")},
        "unfinished": case((_new.excluded.unfinished == 0, 0), else_=attempts.c.unfinished + 1),
        "origin": func.coalesce(_new.excluded.origin, attempts.c.origin),
        "version": case(
            (_new.excluded.origin.is_(None), attempts.c.version), else_=_new.excluded.version
        ),
    },
)


def _named(key: FileKey) -> dict[str, object]:
    return dict(zip(_KEY, key, strict=True))


def history(connection: Connection, key: FileKey) -> list[Sighting]:
    """A file's sightings, oldest first."""
    query = select(*_SIGHTING).filter_by(**_named(key)).order_by(sightings.c.id)
    return [Sighting(*row) for row in connection.execute(query)]


def latest_sightings(connection: Connection, first: date, last: date) -> dict[FileKey, Sighting]:
    key = [sightings.c[name] for name in _KEY]
    query = (
        select(*key, *_SIGHTING)
        .where(sightings.c.delivery_day.between(first, last))
        .ext(distinct_on(*key))
        .order_by(*key, sightings.c.id.desc())
    )
    return {row[:3]: Sighting(*row[3:]) for row in connection.execute(query)}


def archived_files(connection: Connection, first: date, last: date) -> list[tuple[date, str, str]]:
    key = sightings.c[_KEY]
    query = select(*key).where(sightings.c.delivery_day.between(first, last)).distinct()
    return sorted(tuple(row) for row in connection.execute(query))


def has_seen_files_from(connection: Connection, location: str) -> bool:
    is_from_there = attempts.c.origin.startswith(location, autoescape=True)
    return bool(connection.scalar(select(select(attempts).where(is_from_there).exists())))


def add_sighting(connection: Connection, key: FileKey, provenance: Provenance) -> Sighting:
    values = _named(key) | vars(provenance)
    values |= {"confirmed_at": provenance.fetched_at, "outcome": "loaded"}
    return Sighting(*connection.execute(_ADD_SIGHTING, values).one())


def judge(connection: Connection, sighting: Sighting, problem: str | None) -> None:
    """Record that the sighting is invalid, or that it no longer is."""
    if problem != sighting.problem:
        _update(connection, sighting, outcome="invalid" if problem else "loaded", detail=problem)


def confirm(connection: Connection, sighting: Sighting, now: datetime) -> None:
    _update(connection, sighting, confirmed_at=now)


def _update(connection: Connection, sighting: Sighting, **values: object) -> None:
    connection.execute(update(sightings).where(sightings.c.id == sighting.id).values(**values))


def revisions_of_day(connection: Connection, day: date, report: str) -> dict[str, Revision]:
    """By auction."""
    rows = connection.execute(_REVISIONS_OF_DAY, {"day": day, "report": report})
    return {row.auction: Revision(*row) for row in rows}


def revisions_between(connection: Connection, first: date, last: date) -> list[Revision]:
    query = select(revisions).where(revisions.c.delivery_day.between(first, last))
    return [Revision(*row) for row in connection.execute(query.order_by(*revisions.primary_key))]


def set_revision(connection: Connection, revision: Revision) -> None:
    connection.execute(_SET_REVISION, vars(revision))


def latest_attempts(connection: Connection, first: date, last: date) -> dict[FileKey, Attempt]:
    names = (*_KEY, *(field.name for field in fields(Attempt)))
    query = select(*attempts.c[names]).where(attempts.c.delivery_day.between(first, last))
    return {row[:3]: Attempt(*row[3:]) for row in connection.execute(query)}


def record_attempt(
    connection: Connection,
    key: FileKey,
    now: datetime,
    result: Result,
    *,
    detail: str | None = None,
    origin: str | None = None,
    version: str | None = None,
) -> None:
    """Without an origin, the version of the latest sighting is kept."""
    unfinished = int(result in (Result.FAILED, Result.PENDING))
    values = {"attempted_at": now, "result": result.value, "unfinished": unfinished}
    connection.execute(
        _RECORD_ATTEMPT,
        _named(key) | values | {"detail": detail, "origin": origin, "version": version},
    )
