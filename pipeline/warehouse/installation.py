"""The database's one row of state: the reports that it expects, and its automation's starts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta

from sqlalchemy import Connection, func, select, update

from pipeline.warehouse.tables import installation

LOGIN_PAUSE = timedelta(hours=6)
"""After a refused login nothing automatic logs in for this long, or until a restart."""


@dataclass(frozen=True, slots=True)
class Installation:
    expected_reports: list[str]
    automated_from: date | None
    """The first day that the automation watches; None if it has never run."""
    daemon_started_at: datetime | None
    login_refused_at: datetime | None

    def is_login_paused(self, now: datetime) -> bool:
        return bool(self.login_refused_at and now < self.login_refused_at + LOGIN_PAUSE)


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


def record_login(connection: Connection, refused_at: datetime | None) -> None:
    connection.execute(update(installation).values(login_refused_at=refused_at))
