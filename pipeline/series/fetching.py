"""Fetches the fundamentals from ENTSO-E's API into the store."""

from collections.abc import Iterable
from datetime import datetime
from itertools import product

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Clock, Days, split_days, utc_now
from pipeline.market.states import Outcome
from pipeline.series import storage
from pipeline.series.entsoe import read_reply, request_for
from pipeline.series.names import Fundamental
from pipeline.series.storage import Changes
from pipeline.sources.entsoe import DAYS_AT_ONCE, EntsoeApi
from pipeline.sources.source import Download
from pipeline.tables.units import MW
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.filing import keep_file
from pipeline.warehouse.ledger import SERIES_FILES, Sighting


def series_queries(names: Iterable[Fundamental], days: Days) -> list[tuple[Fundamental, Days]]:
    """The name and the days of each request to the API."""
    return list(product(names, split_days(*days, DAYS_AT_ONCE)))


def fetch_series(
    warehouse: Warehouse, api: EntsoeApi, name: Fundamental, days: Days, clock: Clock = utc_now
) -> Changes:
    """Store the answer, even if it is that there is nothing. A repeated one is not archived.

    Raises SourceError if the service fails, and InvalidDataError once it has archived a reply that
    cannot be read. Neither counts as a look for those days.
    """
    reply, series, changes = api.ask(request_for(name), *days), None, Changes()
    file_name = f"ENTSOE_HU_{name}_{days[0]:%Y%m%d}_{days[1]:%Y%m%d}.xml"
    if reply:
        try:
            series = read_reply(reply.data or b"", name, days, clock())
        except InvalidDataError as error:
            with warehouse.transaction() as connection:
                file = _keep(connection, file_name, reply, clock())
                ledger.set_outcome(connection, file, Outcome.INVALID, str(error))
                if len(ledger.history(connection, SERIES_FILES, sha256=file.sha256)) > 1:
                    ledger.remove_sighting(connection, file)
            raise InvalidDataError(f"{file_name} is invalid: {error}.") from None
    with warehouse.transaction() as connection:
        storage.lock(connection)
        now = clock()
        if reply and series:
            readings = storage.by_day(name.value, MW, series, is_fetched=True)
            changes = storage.changes(connection, readings)[name]
            if not storage.repeats_latest(connection, name.value, readings):
                storage.store(connection, _keep(connection, file_name, reply, now), readings)
        storage.record_look(connection, name.value, days, now)
    return changes


def _keep(connection: Connection, name: str, reply: Download, now: datetime) -> Sighting:
    data, origin = reply.data or b"", reply.origin
    return keep_file(connection, SERIES_FILES, name, data, origin=origin, modified_at=None, now=now)
