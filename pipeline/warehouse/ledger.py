"""What was looked for and found, which revision is current, and what is cancelled."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cache
from typing import Any

from sqlalchemy import Connection, Row, Select, bindparam, case, delete, func, select, update
from sqlalchemy.dialects.postgresql import distinct_on, insert

from pipeline.market.states import Fetch, FileKey, Outcome
from pipeline.warehouse.archive import Packed
from pipeline.warehouse.tables import (
    attempts,
    cancellations,
    contents,
    official_prices,
    revisions,
    series_readings,
    sightings,
)

PRICE_FILES = FileKey(None, "prices", None)
"""A price file has neither a day nor a market. Each stands alone, and revises no other."""
SERIES_FILES = FileKey(None, "series", None)


@dataclass(frozen=True)
class Sighting:
    """A file that was found with new contents. A row of `hupx.files`."""

    id: int
    file_name: str
    sha256: str
    origin: str
    source_modified_at: datetime | None
    fetched_at: datetime
    confirmed_at: datetime
    detail: str | None
    outcome: Outcome


@dataclass(frozen=True)
class Revision:
    """The sighting that one auction's stored rows come from."""

    delivery_day: date
    auction: str
    report: str
    sighting_id: int
    completeness: str
    summary: str
    fingerprint: str
    first_seen_at: datetime | None
    revised_at: datetime | None


@dataclass(frozen=True, slots=True)
class Attempt:
    """The latest look for a file."""

    attempted_at: datetime
    unfinished: int
    """How many looks in a row have left work undone."""
    origin: str | None
    version: str | None
    result: Fetch


_KEY = sightings.c[FileKey._fields]
_OUTCOME = case(
    (sightings.c.withdrawn_at.is_(None), sightings.c.outcome), else_=Outcome.WITHDRAWN.value
).label("outcome")
_SIGHTING = [*(sightings.c[field.name] for field in fields(Sighting)[:-1]), _OUTCOME]
_ADD_CONTENTS = insert(contents).values({c: bindparam(f"new_{c.name}") for c in contents.c})
_ADD_SIGHTING = (
    insert(sightings).add_cte(_ADD_CONTENTS.on_conflict_do_nothing().cte()).returning(*_SIGHTING)
)
_UPDATE_SIGHTING = update(sightings).where(sightings.c.id == bindparam("sighting_id"))

_new = insert(revisions)
_SET_REVISION = _new.on_conflict_do_update(
    index_elements=revisions.primary_key,
    set_={column.name: _new.excluded[column.name] for column in revisions.c},
)
_REVISIONS_OF_DAY = select(revisions).where(
    revisions.c.delivery_day == bindparam("day"), revisions.c.report == bindparam("report")
)

_new = insert(attempts)
_was_outage, _is_outage = (c.result == Fetch.UNREACHABLE.value for c in (attempts.c, _new.excluded))
_RECORD_ATTEMPT = _new.on_conflict_do_update(
    index_elements=attempts.primary_key,
    set_={
        **{name: _new.excluded[name] for name in ("attempted_at", "result", "detail")},
        # An outage of the source is counted apart from the file's own failures.
        "unfinished": case(
            (
                (_new.excluded.unfinished == 0) | (_was_outage != _is_outage),
                _new.excluded.unfinished,
            ),
            else_=attempts.c.unfinished + 1,
        ),
        "origin": func.coalesce(_new.excluded.origin, attempts.c.origin),
        "version": case(
            (_new.excluded.origin.is_(None), attempts.c.version), else_=_new.excluded.version
        ),
    },
)
_FINISHED = (Fetch.UNCHANGED, Fetch.ABSENT, Fetch.OUTDATED)


def _as_sighting(row: Row[Any]) -> Sighting:
    return Sighting(*row[-len(_SIGHTING) : -1], Outcome(row.outcome))  # type: ignore[call-arg]


def history(connection: Connection, key: FileKey, **equal: object) -> list[Sighting]:
    """The sightings under a key, oldest first. Keywords filter them by column."""
    values = key._asdict() | equal
    query = _history_query(**{name: value is None for name, value in values.items()})
    return [_as_sighting(row) for row in connection.execute(query, values)]


@cache  # Building it takes longer than running it.
def _history_query(**is_null: bool) -> Select[Any]:
    wanted = (sightings.c[name] == (None if is_null[name] else bindparam(name)) for name in is_null)
    return select(*_SIGHTING).where(*wanted).order_by(sightings.c.id)


def sightings_by_hash(connection: Connection, prefix: str) -> list[Sighting]:
    """The latest sighting of each of the contents whose hash starts like this."""
    query = (
        select(*_SIGHTING)
        .where(sightings.c.sha256.startswith(prefix, autoescape=True))
        .ext(distinct_on(sightings.c.sha256))
        .order_by(sightings.c.sha256, sightings.c.id.desc())
    )
    return [_as_sighting(row) for row in connection.execute(query)]


def latest_sightings(connection: Connection, first: date, last: date) -> dict[FileKey, Sighting]:
    """For every report file of these days that is in the archive, in the order of their keys."""
    query = (
        select(*_KEY, *_SIGHTING)
        .where(sightings.c.delivery_day.between(first, last))
        .ext(distinct_on(*_KEY))
        .order_by(*_KEY, sightings.c.id.desc())
    )
    return {FileKey(*row[:3]): _as_sighting(row) for row in connection.execute(query)}


def days_with_underived_files(connection: Connection, first: date, last: date) -> list[date]:
    day, is_archived = sightings.c.delivery_day, sightings.c.outcome == Outcome.ARCHIVED.value
    return list(
        connection.scalars(select(day).where(day.between(first, last), is_archived).distinct())
    )


def first_day(connection: Connection) -> date | None:
    """The earliest day that has been looked for, or that has an official price or a series."""
    tables = (attempts, official_prices, series_readings)
    firsts = (select(func.min(table.c.delivery_day)) for table in tables)
    return min(filter(None, map(connection.scalar, firsts)), default=None)


def has_seen_files_from(connection: Connection, location: str) -> bool:
    is_from_there = attempts.c.origin.startswith(location, autoescape=True)
    return bool(connection.scalar(select(select(attempts).where(is_from_there).exists())))


def add_sighting(
    connection: Connection,
    key: FileKey,
    name: str,
    packed: Packed,
    origin: str,
    modified_at: datetime | None,
    now: datetime,
) -> Sighting:
    """Add the bytes to the archive, and to the ledger as the key's latest sighting."""
    values = key._asdict() | {f"new_{column}": value for column, value in packed._asdict().items()}
    values |= {"file_name": name, "sha256": packed.sha256, "outcome": Outcome.ARCHIVED.value}
    values |= {"origin": origin, "source_modified_at": modified_at}
    values |= {"fetched_at": now, "confirmed_at": now}
    return _as_sighting(connection.execute(_ADD_SIGHTING, values).one())


def remove_sighting(connection: Connection, sighting: Sighting) -> None:
    """With its contents, unless another sighting has the same."""
    connection.execute(delete(sightings).where(sightings.c.id == sighting.id))
    is_used = select(sightings).filter_by(sha256=sighting.sha256).exists()
    connection.execute(delete(contents).filter_by(sha256=sighting.sha256).where(~is_used))


def set_outcome(
    connection: Connection, sighting: Sighting, outcome: Outcome, detail: str | None = None
) -> None:
    if (outcome, detail) != (sighting.outcome, sighting.detail):
        values = {"sighting_id": sighting.id, "outcome": outcome.value, "detail": detail}
        connection.execute(_UPDATE_SIGHTING, values)


def set_withdrawn(connection: Connection, sighting: Sighting, at: datetime | None) -> None:
    connection.execute(_UPDATE_SIGHTING, {"sighting_id": sighting.id, "withdrawn_at": at})


def supersede(connection: Connection, sighting: Sighting) -> None:
    """Withdraw it for good."""
    at = func.coalesce(sightings.c.withdrawn_at, func.clock_timestamp())
    query = update(sightings).filter_by(id=sighting.id)
    connection.execute(query.values(withdrawn_at=at, is_superseded=True))


def confirm(connection: Connection, sighting: Sighting, now: datetime) -> None:
    connection.execute(_UPDATE_SIGHTING, {"sighting_id": sighting.id, "confirmed_at": now})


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
    query = select(attempts).where(attempts.c.delivery_day.between(first, last))
    return {
        FileKey(row.delivery_day, row.report, row.market): Attempt(
            row.attempted_at, row.unfinished, row.origin, row.version, Fetch(row.result)
        )
        for row in connection.execute(query)
    }


def set_attempt_result(connection: Connection, key: FileKey, result: Fetch) -> None:
    """Say how a recorded attempt has ended, without counting it again."""
    connection.execute(update(attempts).filter_by(**key._asdict()).values(result=result.value))


def record_attempt(
    connection: Connection,
    key: FileKey,
    now: datetime,
    result: Fetch,
    *,
    detail: str | None = None,
    origin: str | None = None,
    version: str | None = None,
) -> None:
    """Without an origin, the one on record is kept, with its version."""
    unfinished = int(result not in _FINISHED)
    values = {"attempted_at": now, "result": result.value, "unfinished": unfinished}
    connection.execute(
        _RECORD_ATTEMPT,
        key._asdict() | values | {"detail": detail, "origin": origin, "version": version},
    )


def record_absences(connection: Connection, details: Mapping[FileKey, str], now: datetime) -> None:
    """Only for files that were never found. What is on record of the others stays."""
    new = insert(attempts).values(attempted_at=now, result=Fetch.ABSENT.value, unfinished=0)
    statement = new.on_conflict_do_update(
        index_elements=attempts.primary_key,
        set_={"detail": new.excluded.detail},
        where=(attempts.c.result == Fetch.ABSENT.value)
        & (attempts.c.detail != new.excluded.detail),
    )
    if details:
        rows = [key._asdict() | {"detail": detail} for key, detail in details.items()]
        connection.execute(statement, rows)


def cancel(connection: Connection, auction: str, day: date, now: datetime) -> None:
    """Mark an auction as not held."""
    row = insert(cancellations).values(delivery_day=day, auction=auction, cancelled_at=now)
    connection.execute(row.on_conflict_do_nothing())


def uncancel(connection: Connection, auction: str, day: date) -> bool:
    """Remove the mark. True if the auction had been cancelled."""
    statement = delete(cancellations).filter_by(delivery_day=day, auction=auction)
    return bool(connection.execute(statement).rowcount)


def cancelled_auctions(connection: Connection, day: date) -> set[str]:
    return set(connection.scalars(select(cancellations.c.auction).filter_by(delivery_day=day)))
