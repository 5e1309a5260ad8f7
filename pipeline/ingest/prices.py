"""Acquires official prices from files or from services, and has them derived."""

from datetime import UTC, datetime
from pathlib import Path

from pipeline.errors import InvalidDataError
from pipeline.formats.contents import read_bytes
from pipeline.ingest.acquire import keep
from pipeline.ingest.derive import derive
from pipeline.ingest.kinds.base import Scope
from pipeline.ingest.state import FileResult
from pipeline.market.auctions import Auction, Clock, utc_now
from pipeline.market.states import Outcome, Result
from pipeline.sources.prices.service import PriceService, Query
from pipeline.sources.source import Download
from pipeline.warehouse import archive, ledger, official_prices
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.ledger import PRICES
from pipeline.warehouse.official_prices import Request


def import_prices(warehouse: Warehouse, path: Path, auction: Auction | None = None) -> FileResult:
    """Archive and load a file. `auction` is for one that names none. A bad file is a result."""
    try:
        data = read_bytes(path)
    except InvalidDataError as error:
        return FileResult(PRICES, str(path), Result.INVALID, str(error))
    modified_at = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    download = Download(str(path.resolve()), data, modified_at=modified_at)
    request = Request(auction=auction.value if auction else None)
    return _load(warehouse, path.name, download, request, utc_now())


def fetch_prices(
    warehouse: Warehouse, service: PriceService, query: Query, clock: Clock = utc_now
) -> FileResult:
    """Archive and load a service's reply. Raises SourceError if the service fails."""
    download = service.ask(query)
    if download is None:
        return FileResult(PRICES, query.file_name, Result.ABSENT)
    request = Request(service.name.value, None, query.first, query.last)
    return _load(warehouse, query.file_name, download, request, clock())


def _load(
    warehouse: Warehouse, name: str, download: Download, request: Request, now: datetime
) -> FileResult:
    sha256 = archive.hash_of(download.data or b"")
    with warehouse.transaction() as connection:
        advisory_lock(connection, *PRICES)
        is_repeat = ledger.has_sighting(connection, PRICES, sha256)
        sighting = keep(connection, PRICES, name, download, now, sha256)
        official_prices.record_request(connection, sighting, request)
    result = derive(warehouse, Scope(PRICES)).get(sighting.id)
    with warehouse.transaction() as connection:
        advisory_lock(connection, *PRICES)
        history = ledger.history(connection, PRICES)
        if result is None:  # Another loader has derived it in the meantime.
            (seen,) = (one for one in history if one.id == sighting.id)
            return FileResult(PRICES, name, Result(seen.outcome), seen.detail)
        if any(one.outcome is Outcome.ARCHIVED and one.id < sighting.id for one in history):
            return result  # That file may load yet, and this one must then still come after it.
        # A repeated file can undo a later one, so it had to be derived. If it changed nothing it is
        # no revision, and nor is a service's reply that differs only by its time stamp.
        has_no_effect = result.written is not None and not result.written.is_news
        is_refused_again = is_repeat and result.state is Result.INVALID
        if is_refused_again or (has_no_effect and (is_repeat or request.service)):
            ledger.remove_sighting(connection, sighting)
    return result
