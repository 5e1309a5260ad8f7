"""The database's one row of state: what it expects, its automation's starts, a refused login."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta

from sqlalchemy import Connection, func, select, update

from pipeline.errors import LoginError
from pipeline.market.auctions import Clock
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.tables import installation

LOGIN_PAUSE = timedelta(hours=6)
"""After a refused login nothing automatic logs in for this long, or until a restart."""


@dataclass(frozen=True, slots=True)
class Installation:
    expected_reports: list[str]
    automated_from: date | None
    """The first day that the automation watches; None if it has never run."""
    daemon_started_at: datetime | None


def read(connection: Connection) -> Installation:
    columns = (installation.c[field.name] for field in fields(Installation))
    return Installation(*connection.execute(select(*columns)).one())


def expect_reports(
    connection: Connection, families: Sequence[str], *, is_automation: bool
) -> str | None:
    """Set which reports `coverage` lists. Once the automation has run, only it can.

    Returns a sentence for the user if these are not the reports that were expected.
    """
    stored = read(connection)
    if set(families) == set(stored.expected_reports):
        return None
    before, after = ", ".join(stored.expected_reports), ", ".join(families)
    if stored.automated_from and not is_automation:
        return f"HUPX_REPORTS is {after} here, but the automation still expects {before}."
    connection.execute(update(installation).values(expected_reports=list(families)))
    return f"The expected reports are now {after}, as HUPX_REPORTS says. They were {before}."


def expect_prices(connection: Connection, served: Collection[str], *, is_automation: bool) -> None:
    """Set the auctions that have a price service. Once the automation has run, only it can."""
    names = sorted(map(str, served))
    statement = update(installation).where(installation.c.served_auctions != names)
    if not is_automation:
        statement = statement.where(installation.c.automated_from.is_(None))
    connection.execute(statement.values(served_auctions=names))


def record_daemon_start(connection: Connection, now: datetime, first_day: date) -> None:
    """Also ends a pause after a refused login. `first_day` is stored only at the first start."""
    connection.execute(
        update(installation).values(
            automated_from=func.coalesce(installation.c.automated_from, first_day),
            daemon_started_at=now,
            login_refused_at=None,
        )
    )


def is_login_paused(connection: Connection, now: datetime) -> bool:
    refused_at = connection.scalar(select(installation.c.login_refused_at))
    return bool(refused_at and now < refused_at + LOGIN_PAUSE)


@contextmanager
def guarded_login(
    warehouse: Warehouse, clock: Clock, *, is_attended: bool = False
) -> Iterator[None]:
    """Use the source in this block, and a refused login starts the pause.

    During the pause it raises LoginError, unless a person has asked. Their success ends the pause.
    """

    def record(refused_at: datetime | None) -> None:
        with warehouse.transaction() as connection:
            connection.execute(update(installation).values(login_refused_at=refused_at))

    with warehouse.transaction() as connection:
        is_paused = is_login_paused(connection, clock())
    if is_paused and not is_attended:
        raise LoginError(
            "The source has just refused the login, and trying again could lock the account. "
            "Correct the password or key, and start Dagster again."
        )
    try:
        yield
    except LoginError:
        record(clock())
        raise
    if is_paused:
        record(None)
