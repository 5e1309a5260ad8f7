"""Fetches the fundamentals from ENTSO-E's API into the store."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import DAY, Clock, Days, days_between, utc_now
from pipeline.market.states import Outcome
from pipeline.series.entsoe import read_reply, request_for
from pipeline.series.names import Fundamental
from pipeline.series.storage import Changes, store_reply
from pipeline.sources.entsoe import DAYS_AT_ONCE, EntsoeApi
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.filing import keep_file
from pipeline.warehouse.ledger import SERIES_FILES


@dataclass(frozen=True, slots=True)
class SeriesQuery:
    """One request to the API."""

    name: Fundamental
    days: Days

    @property
    def file_name(self) -> str:
        """The reply's name in the archive."""
        return f"ENTSOE_HU_{self.name}_{self.days[0]:%Y%m%d}_{self.days[1]:%Y%m%d}.xml"


def series_queries(names: Iterable[Fundamental], first: date, last: date) -> list[SeriesQuery]:
    starts = days_between(first, last)[::DAYS_AT_ONCE]
    return [
        SeriesQuery(name, (start, min(start + (DAYS_AT_ONCE - 1) * DAY, last)))
        for name in names
        for start in starts
    ]


def fetch_series(
    warehouse: Warehouse, api: EntsoeApi, query: SeriesQuery, clock: Clock = utc_now
) -> Changes:
    """Store the answer, even if it is that there is nothing.

    Raises SourceError if the service fails, and InvalidDataError once it has archived a reply that
    cannot be read. Neither counts as a look for those days.
    """
    download, series = api.ask(request_for(query.name), *query.days), None
    if download:
        data = download.data or b""
        try:
            series = read_reply(data, query.name, query.days, clock())
        except InvalidDataError as error:
            _keep_invalid(warehouse, query.file_name, data, download.origin, str(error), clock)
            raise InvalidDataError(f"{query.file_name} is invalid: {error}.") from None
    with warehouse.transaction() as connection:
        reply = download if series else None
        return store_reply(
            connection, query.name, query.days, query.file_name, reply, series, clock
        )


def _keep_invalid(
    warehouse: Warehouse, name: str, data: bytes, origin: str, why: str, clock: Clock
) -> None:
    with warehouse.transaction() as connection:
        file = keep_file(
            connection, SERIES_FILES, name, data, origin=origin, modified_at=None, now=clock()
        )
        ledger.set_outcome(connection, file, Outcome.INVALID, why)
        if len(ledger.history(connection, SERIES_FILES, sha256=file.sha256)) > 1:
            ledger.remove_sighting(connection, file)
