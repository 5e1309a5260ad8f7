"""Keeps each message for each destination until it has been delivered there.

A recipient who misses a message that the destination's others have taken gets a queue of their own.
Until that is empty, their later messages join it. So they hold nobody up, and lose nothing.
"""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import takewhile
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from pipeline.alerts.messages import (
    NOTICE,
    PROBLEM,
    RECOVERY,
    Bulletin,
    Destination,
    Message,
    Receipt,
    everyone,
)
from pipeline.retries import is_retry_due
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.tables import outbox

log = logging.getLogger(__name__)

_LISTS = (PROBLEM, RECOVERY, NOTICE)
"""The headings whose rows are lines of a list. Any other row is a whole bulletin."""
_TO = ", to "


@dataclass(frozen=True, slots=True)
class Straggler:
    """One of a destination's recipients, as a destination of their own."""

    destination: Destination
    recipient: str

    @property
    def name(self) -> str:
        return self.destination.name + _TO + self.recipient

    def send(self, message: Message, is_for: Callable[[str], bool] = everyone) -> Receipt:
        return self.destination.send(message, lambda recipient: recipient == self.recipient)


def add(
    connection: Connection,
    destinations: Sequence[Destination],
    message: Message,
    expires_at: datetime | None = None,
) -> None:
    """The message is also logged at once, with or without destinations."""
    log.warning("%s", message)
    texts = ["\n".join(message.lines)] if isinstance(message, Bulletin) else message.lines
    if rows := [{"destination": to.name, "text": text} for to in destinations for text in texts]:
        common = insert(outbox).values(heading=message.heading, expires_at=expires_at)
        connection.execute(common, rows)


def waiting_for(connection: Connection, destination: Destination) -> Sequence[Row[Any]]:
    """The oldest first."""
    query = select(outbox).filter_by(destination=destination.name, is_set_aside=False)
    return connection.execute(query.order_by(outbox.c.id)).all()


def stragglers(connection: Connection, destination: Destination) -> list[Straggler]:
    """Its recipients for whom messages are waiting that the others have taken."""
    start = destination.name + _TO
    is_theirs = outbox.c.destination.startswith(start, autoescape=True) & ~outbox.c.is_set_aside
    names = connection.scalars(select(outbox.c.destination).where(is_theirs).distinct())
    return [Straggler(destination, name.removeprefix(start)) for name in sorted(names)]


def is_straggler(name: str) -> bool:
    return name.startswith("HUPX_") and _TO in name


def end_pauses(connection: Connection) -> None:
    """Have every destination tried again at once."""
    connection.execute(update(outbox).where(~outbox.c.is_set_aside).values(tried_at=None))


def deliver(
    warehouse: Warehouse,
    for_alerts: Sequence[Destination],
    for_briefs: Sequence[Destination],
    now: datetime,
    stop_at: float,
) -> int:
    """Gives the number of messages dealt with. None is begun after `stop_at`, a monotonic time.

    A failing destination is tried ever less often, and repeats no other's message.
    """
    destinations = {destination.name: destination for destination in (*for_alerts, *for_briefs)}
    with warehouse.transaction() as connection:
        without_recipient = func.split_part(outbox.c.destination, _TO, 1)
        is_obsolete = without_recipient.not_in(destinations) | (outbox.c.expires_at <= now)
        connection.execute(delete(outbox).where(is_obsolete))
    count = sum(_empty(warehouse, to, for_alerts, now, stop_at) for to in destinations.values())
    with warehouse.transaction() as connection:
        behind = [one for to in destinations.values() for one in stragglers(connection, to)]
    return count + sum(_empty(warehouse, to, for_alerts, now, stop_at) for to in behind)


def _empty(
    warehouse: Warehouse,
    destination: Destination,
    for_alerts: Sequence[Destination],
    now: datetime,
    stop_at: float,
) -> int:
    count = 0
    while time.monotonic() < stop_at:
        # One transaction for each, so that an interruption repeats none of those before it.
        with warehouse.transaction() as connection:
            if not _deliver_next(connection, destination, for_alerts, now):
                break
        count += 1
    return count


def _deliver_next(
    connection: Connection,
    destination: Destination,
    for_alerts: Sequence[Destination],
    now: datetime,
) -> bool:
    """Says whether the oldest message is out of the way."""
    advisory_lock(connection, "outbox")
    rows = waiting_for(connection, destination)
    if not rows or (rows[0].tried_at and not is_retry_due(rows[0].failures, rows[0].tried_at, now)):
        return False
    message = _first_message(rows)
    rows = rows[: len(message.lines)]
    these = outbox.c.id.in_([row.id for row in rows])
    behind = [straggler.recipient for straggler in stragglers(connection, destination)]
    answer = destination.send(message, lambda recipient: recipient not in behind)
    if answer.is_delivered:
        for recipient in (*behind, *answer.missed):
            theirs = insert(outbox).values(destination=Straggler(destination, recipient).name)
            copies = [
                {"heading": r.heading, "text": r.text, "expires_at": r.expires_at} for r in rows
            ]
            connection.execute(theirs, copies)
        connection.execute(delete(outbox).where(these))
        return True

    refusal = f"{destination.name} refused a message ({answer.text}), so that was set aside."
    notice = Message(NOTICE, [f"{refusal} Its text is in the log."])
    # Only if the destination takes the notice does the fault lie with the message.
    is_set_aside = answer.is_refused and destination.send(notice).is_delivered
    failure = {"failures": rows[0].failures + 1, "tried_at": now, "answer": answer.text}
    connection.execute(update(outbox).where(these).values(**failure, is_set_aside=is_set_aside))
    if is_set_aside:
        log.warning("Set aside: %s", message)
        add(connection, [to for to in for_alerts if to.name != destination.name], notice)
    else:
        log.warning("%s failed (%s), and is tried again.", destination.name, answer.text)
    return is_set_aside


def _first_message(rows: Sequence[Row[Any]]) -> Message:
    """It has a line for each row that it takes. Neighbours in one list share a message."""
    heading = rows[0].heading
    if heading not in _LISTS:
        return Bulletin(heading, [rows[0].text])
    return Message(heading, [row.text for row in takewhile(lambda r: r.heading == heading, rows)])


@dataclass(slots=True)
class Outage:
    """It can be kept as JSON."""

    cause: str
    told: list[str] = field(default_factory=list)
    failures: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By destination: how many tries have failed, and the time of the last."""

    @classmethod
    def begin(cls, cause: str) -> "Outage":
        outage = cls(cause)
        log.warning("%s", outage._alert)
        return outage

    def announce(self, destinations: Sequence[Destination], now: datetime, stop_at: float) -> None:
        """Once to each destination. No message is begun after `stop_at`, a monotonic time."""
        for destination in self._untold(destinations):
            count, tried_at = self.failures.get(destination.name, (0, ""))
            is_paused = count and not is_retry_due(count, datetime.fromisoformat(tried_at), now)
            if is_paused or time.monotonic() > stop_at:
                continue
            if destination.send(self._alert).is_delivered:
                self.told.append(destination.name)
            else:
                self.failures[destination.name] = count + 1, now.isoformat()

    def end(self, connection: Connection, destinations: Sequence[Destination]) -> None:
        if untold := self._untold(destinations):
            add(connection, untold, self._alert)
        add(connection, destinations, Message(RECOVERY, ["the database is back."]))

    @property
    def _alert(self) -> Message:
        return Message(PROBLEM, [f"the database is down. {self.cause}"])

    def _untold(self, destinations: Sequence[Destination]) -> list[Destination]:
        return [destination for destination in destinations if destination.name not in self.told]
