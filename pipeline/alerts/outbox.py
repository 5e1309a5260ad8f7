"""Keeps each message for each destination until it has been delivered there."""

import logging
from collections.abc import Sequence
from itertools import groupby

from sqlalchemy import Connection, delete, insert, select

from pipeline.alerts.messages import NOTICE, PROBLEM, RECOVERY, Bulletin, Destination, Message
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.tables import outbox

log = logging.getLogger(__name__)


def add(connection: Connection, destinations: Sequence[Destination], message: Message) -> None:
    """The message is also logged at once, with or without destinations."""
    log.warning("%s", message)
    rows = [
        {"destination": destination.name, "heading": message.heading, "text": line}
        for destination in destinations
        for line in message.lines
    ]
    if rows:
        connection.execute(insert(outbox), rows)


def send_ahead(warehouse: Warehouse, destination: Destination, bulletin: Bulletin) -> bool:
    """Deliver this alone, and leave what else is waiting. If that fails it waits too, but once."""
    row = {"destination": destination.name, "heading": bulletin.heading}
    row["text"] = "\n".join(bulletin.lines)
    answer = destination.send(bulletin)
    with warehouse.transaction() as connection:
        connection.execute(delete(outbox).filter_by(**row))
        if not answer.is_delivered:
            log.warning("%s failed (%s).", destination.name, answer.text)
            connection.execute(insert(outbox).values(row))
    return answer.is_delivered


def deliver(warehouse: Warehouse, destinations: Sequence[Destination]) -> bool:
    """Says whether nothing is left. A failing destination neither holds up nor repeats another."""
    with warehouse.transaction() as connection:
        names = [destination.name for destination in destinations]
        connection.execute(delete(outbox).where(outbox.c.destination.not_in(names)))
    delivered = [_deliver_to(warehouse, destination) for destination in destinations]
    return all(delivered)


def _deliver_to(warehouse: Warehouse, destination: Destination) -> bool:
    """In the order of events. Neighbouring lines under one heading share a message."""
    with warehouse.transaction() as connection:
        advisory_lock(connection, "outbox")
        waiting = select(outbox).filter_by(destination=destination.name).order_by(outbox.c.id)
        for (heading, alone), group in groupby(
            connection.execute(waiting).all(),
            lambda row: (row.heading, row.heading not in (PROBLEM, RECOVERY, NOTICE) and row.id),
        ):
            lines = {row.id: row.text for row in group}
            kind = Bulletin if alone else Message
            answer = destination.send(kind(heading, list(lines.values())))
            if not answer.is_delivered:
                log.warning("%s failed (%s), and is tried again.", destination.name, answer.text)
                return False
            connection.execute(delete(outbox).where(outbox.c.id.in_(lines)))
    return True
