"""Opens and closes each incident once, and announces both."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from pipeline.alerts import outbox
from pipeline.alerts.messages import PROBLEM, RECOVERY, Destination, Message
from pipeline.warehouse.connection import advisory_lock
from pipeline.warehouse.tables import incidents


@dataclass(frozen=True, slots=True)
class Condition:
    """The state of one thing that can have an incident."""

    subject: str
    problem: str | None
    """The kind of problem; None when all is well."""
    text: str


def open_subjects(connection: Connection) -> list[str]:
    query = select(incidents.c.subject).where(incidents.c.closed_at.is_(None))
    return list(connection.scalars(query))


def record(connection: Connection, conditions: Iterable[Condition], now: datetime) -> None:
    """Open an incident for each new problem, and close those whose problem is over."""
    advisory_lock(connection, "incidents")
    still_open = select(incidents).where(incidents.c.closed_at.is_(None))
    by_subject = {row.subject: row for row in connection.execute(still_open)}
    for condition in conditions:
        incident = by_subject.get(condition.subject)
        if condition.problem == (incident.kind if incident else None):
            continue
        if incident:
            # Where one problem gives way to another, the new alert says it all.
            recovery = None if condition.problem else condition.text
            this = update(incidents).where(incidents.c.id == incident.id)
            connection.execute(this.values(closed_at=now, recovery=recovery))
        if condition.problem:
            new = {"subject": condition.subject, "kind": str(condition.problem)}
            connection.execute(insert(incidents).values(**new, text=condition.text, opened_at=now))


def announce(connection: Connection, destinations: Sequence[Destination], now: datetime) -> None:
    """Put one message for all new incidents into the outbox, and then one for all recoveries."""
    for heading, text, announced_at in (
        (PROBLEM, incidents.c.text, incidents.c.alerted_at),
        (RECOVERY, incidents.c.recovery, incidents.c.recovery_alerted_at),
    ):
        is_pending = text.is_not(None) & announced_at.is_(None)
        pending = select(text).where(is_pending).order_by(incidents.c.id)
        if lines := connection.scalars(pending).all():
            outbox.add(connection, destinations, Message(heading, lines))
            connection.execute(update(incidents).where(is_pending).values({announced_at: now}))
