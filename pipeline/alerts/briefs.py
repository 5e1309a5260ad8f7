"""Sends a brief on request."""

from collections.abc import Sequence

from pipeline.alerts import outbox
from pipeline.alerts.messages import Bulletin, Destination
from pipeline.warehouse.connection import Warehouse


def send_now(
    warehouse: Warehouse, destinations: Sequence[Destination], title: str, lines: Sequence[str]
) -> bool:
    """Says whether every destination took it. For the others it waits in the outbox."""
    delivered = [outbox.send_ahead(warehouse, to, Bulletin(title, lines)) for to in destinations]
    return all(delivered)
