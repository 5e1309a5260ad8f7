"""Says that the database is down, which cannot go through the outbox since that is in it."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Connection

from pipeline.alerts import outbox
from pipeline.alerts.messages import PROBLEM, RECOVERY, Destination, Message
from pipeline.reports.schedule import is_retry_due

log = logging.getLogger(__name__)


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
            outbox.add(connection, untold, self._alert)
        outbox.add(connection, destinations, Message(RECOVERY, ["the database is back."]))

    @property
    def _alert(self) -> Message:
        return Message(PROBLEM, [f"the database is down. {self.cause}"])

    def _untold(self, destinations: Sequence[Destination]) -> list[Destination]:
        return [destination for destination in destinations if destination.name not in self.told]
