"""What users and the automation have settled: expected reports, cancellations, and start-ups."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime

from sqlalchemy import Connection, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from pipeline.warehouse.tables import cancellations, installation


@dataclass(frozen=True, slots=True)
class Automation:
    automated_from: date | None
    """The first day that it looks after."""
    daemon_started_at: datetime | None
    login_refused_at: datetime | None


def expect_reports(connection: Connection, families: Sequence[str]) -> None:
    _set(connection, "expected_reports", list(families))


def automation(connection: Connection) -> Automation:
    columns = (installation.c[field.name] for field in fields(Automation))
    return Automation(*connection.execute(select(*columns)).one())


def note_daemon_start(connection: Connection, now: datetime, first_day: date) -> None:
    """The first day is kept from the first start on."""
    connection.execute(
        update(installation).values(
            automated_from=func.coalesce(installation.c.automated_from, first_day),
            daemon_started_at=now,
            login_refused_at=None,
        )
    )


def note_login(connection: Connection, refused_at: datetime | None) -> None:
    _set(connection, "login_refused_at", refused_at)


def _set(connection: Connection, name: str, value: object) -> None:
    is_other = installation.c[name].is_distinct_from(value)
    connection.execute(update(installation).where(is_other).values({name: value}))


def cancel(connection: Connection, auction: str, day: date, now: datetime) -> None:
    row = insert(cancellations).values(delivery_day=day, auction=auction, cancelled_at=now)
    connection.execute(row.on_conflict_do_nothing())


def restore(connection: Connection, auction: str, day: date) -> bool:
    """Say whether the auction had been cancelled."""
    statement = delete(cancellations).filter_by(delivery_day=day, auction=auction)
    return bool(connection.execute(statement).rowcount)
