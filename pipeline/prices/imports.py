"""Imports, fetches, withdraws and rereads price files. Each ends by folding the file's days."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import groupby, product
from pathlib import Path

from sqlalchemy import Connection

from pipeline.errors import ClosedPathError, InvalidDataError
from pipeline.market.auctions import Auction, Clock, days_between, utc_now
from pipeline.market.states import Fetch, Outcome
from pipeline.prices import storage
from pipeline.prices.evidence import summary_of
from pipeline.prices.loading import Applied, PriceLoad, fold, is_unfinished_import, load_file
from pipeline.prices.readings import AuctionDay
from pipeline.prices.service import PriceService, Query
from pipeline.sources.source import Download
from pipeline.tables.contents import read_bytes
from pipeline.warehouse import ledger
from pipeline.warehouse.connection import Warehouse, advisory_lock
from pipeline.warehouse.filing import keep_file, keep_local_file, mark_withdrawn
from pipeline.warehouse.ledger import PRICE_FILES, Sighting


def import_prices(
    warehouse: Warehouse, path: Path, auction: Auction | None = None, *, force: bool = False
) -> PriceLoad:
    """Archive and load a file. A bad file is a result.

    `auction` is for one that names none. Its doubtful days are left out, unless `force` is set.
    """
    load = None
    while load is None:  # Another import of the same bytes has taken this one's place.
        try:
            with warehouse.transaction() as connection:
                sighting = _keep_import(connection, path, auction, force)
        except InvalidDataError as error:
            return _unreadable(path, error)
        with warehouse.transaction() as connection:
            load = _load_import(connection, sighting)
    return load


def try_importing(
    warehouse: Warehouse,
    paths: Sequence[Path],
    auction: Auction | None = None,
    *,
    force: bool = False,
) -> Iterator[PriceLoad]:
    """What importing these files one after the other would do. Nothing is stored."""
    with warehouse.transaction() as connection:
        try:
            for path in paths:
                try:
                    sighting = _keep_import(connection, path, auction, force)
                except InvalidDataError as error:
                    yield _unreadable(path, error)
                    continue
                if load := _load_import(connection, sighting):
                    yield load
        finally:
            connection.rollback()


def fetch_prices(
    warehouse: Warehouse, service: PriceService, query: Query, clock: Clock = utc_now
) -> PriceLoad:
    """Archive and load a service's reply. Raises SourceError if the service as a whole fails."""
    try:
        download = service.ask(query)
    except ClosedPathError as error:
        return PriceLoad(service.name, Fetch.FAILED, str(error))
    if download is None:
        return PriceLoad(query.file_name, Fetch.ABSENT)
    with warehouse.transaction() as connection:
        sighting = _keep_reply(connection, service, query, download, clock)
    with warehouse.transaction() as connection:
        load = _load_new(connection, sighting)
    # Without one, another loader has taken it for a reply that was left waiting.
    load = load or PriceLoad(query.file_name, Fetch.UNCHANGED)
    return replace(load, notices=service.notices(download))


def unanswered_days(
    service: PriceService, days: tuple[date, date], loads: Sequence[PriceLoad], now: datetime
) -> dict[Auction, list[date]]:
    """The days whose results are due, and of which none of the service's replies speaks."""
    answered = {(reading.auction, reading.day) for load in loads for reading, _ in load.applied}
    lacking = defaultdict(list)
    for auction, day in product(service.auctions, days_between(*days)):
        is_due = auction.exists_on(day) and auction.results_due(day) <= now
        if is_due and (auction, day) not in answered:
            lacking[auction].append(day)
    return lacking


def retry_replies(warehouse: Warehouse) -> Iterator[PriceLoad]:
    """Load the replies that were archived but not loaded, each at its place in the order."""
    with warehouse.transaction() as connection:
        waiting = _waiting_replies(connection, withdrawn_at=None)
    for sighting in waiting:
        with warehouse.transaction() as connection:
            load = _load_new(connection, sighting)
        if load:
            yield load


def reprocess_prices(warehouse: Warehouse, first: date, last: date) -> Iterator[PriceLoad]:
    """Read the files that cover these days anew, each as a whole, and fold the days again.

    No imported price changes. Withdrawn files, and imports that were refused or have not finished,
    are left as they are. The days of some old files are not known, so these are read only if the
    range has no ends.
    """
    with warehouse.transaction() as connection:
        files = ledger.history(connection, PRICE_FILES)
        covering = storage.files_covering(connection, first, last)
    for file in files:
        if file.id in covering or (first, last) == (date.min, date.max):
            with warehouse.transaction() as connection:
                result = _reread(connection, file)
            if result:
                yield result
    with warehouse.transaction() as connection:
        advisory_lock(connection, *PRICE_FILES)
        fold(connection, storage.covered_days(connection, first, last))


def set_withdrawn(warehouse: Warehouse, sha256: str, is_withdrawn: bool) -> list[AuctionDay] | None:
    """Withdraw every import and fetch of these bytes, or undo their latest withdrawal.

    Gives the days that they cover, or None if there was nothing to do.
    """
    with warehouse.transaction() as connection:
        sightings = mark_withdrawn(connection, PRICE_FILES, sha256, is_withdrawn=is_withdrawn)
        days = {day for one in sightings for day in storage.readings_of(connection, one)}
        fold(connection, days)
    return sorted(days) if sightings else None


def _unreadable(path: Path, error: InvalidDataError) -> PriceLoad:
    return PriceLoad(str(path), Fetch.INVALID, str(error))


def _keep_reply(
    connection: Connection, service: PriceService, query: Query, reply: Download, clock: Clock
) -> Sighting:
    advisory_lock(connection, *PRICE_FILES)  # So that ids and times run in the same order.
    name, data = query.file_name, reply.data or b""
    sighting = keep_file(
        connection, PRICE_FILES, name, data, origin=reply.origin, modified_at=None, now=clock()
    )
    days = {"first_day": query.first, "last_day": query.last}
    storage.record_request(connection, sighting, service=service.name.value, **days)
    return sighting


def _keep_import(
    connection: Connection, path: Path, auction: Auction | None, force: bool
) -> Sighting:
    """It takes the place of any unfinished import of the same bytes."""
    data = read_bytes(path)
    advisory_lock(connection, *PRICE_FILES)
    sighting = keep_local_file(connection, PRICE_FILES, path, data, utc_now())
    storage.record_request(connection, sighting, auction=auction and auction.value, is_forced=force)
    *earlier, _ = ledger.history(connection, PRICE_FILES, sha256=sighting.sha256)
    for other in earlier:
        if is_unfinished_import(connection, other):
            ledger.remove_sighting(connection, other)
    return sighting


def _load_import(connection: Connection, sighting: Sighting) -> PriceLoad | None:
    load = _load_new(connection, sighting)
    if load is None or not load.applied:
        return load
    days = [reading.day for reading, _ in load.applied]
    curves = storage.plausible_ranges(connection, min(days), max(days))
    priced = [(reading, effect) for reading, effect in load.applied if reading.quotes]
    by_auction = groupby(priced, lambda pair: pair[0].auction)
    return replace(load, summaries=[summary_of(list(own), curves) for _, own in by_auction])


def _load_new(connection: Connection, sighting: Sighting) -> PriceLoad | None:
    """None if it no longer waits. A file that says nothing new leaves the archive again."""
    advisory_lock(connection, *PRICE_FILES)
    same = ledger.history(connection, PRICE_FILES, sha256=sighting.sha256)
    if not any(one.id == sighting.id and one.outcome is Outcome.ARCHIVED for one in same):
        return None
    load = load_file(connection, sighting)
    applied = load.applied
    if applied and _supersede_outdated(connection, sighting, same, applied):
        return replace(load, supersedes=True)
    if load.problem:
        is_needless = load.state is Fetch.INVALID and len(same) > 1
    else:
        # An earlier reply may load yet, even a withdrawn one, and this file must come after it.
        is_needless = not any(effect.is_news for _, effect in applied) and not any(
            reply.id < sighting.id for reply in _waiting_replies(connection)
        )
    if is_needless:
        ledger.remove_sighting(connection, sighting)
    return load


def _supersede_outdated(
    connection: Connection, new: Sighting, same: Sequence[Sighting], applied: Applied
) -> bool:
    """Withdraw for good the like imports of these bytes that were read otherwise.

    One stays if it has prices of a day that the new import leaves out. True if one had counted.
    """
    given = storage.arrival_of(connection, new)
    read = {(reading.auction, reading.day): reading.quotes for reading, _ in applied}
    days: list[AuctionDay] = []
    for old in same:
        then = storage.arrival_of(connection, old)
        if old.id == new.id or given.service or then.service or then.auction != given.auction:
            continue
        kept = storage.readings_of(connection, old)
        priced = {day: reading.quotes for day, reading in kept.items() if reading.quotes}
        if any(day in read and not read[day] for day in priced):
            continue
        # `reprocess` does not read a withdrawn file, so that can be outdated with no objection.
        is_outdated = any(reading.objection for reading in kept.values()) or (
            old.outcome is Outcome.WITHDRAWN
            and any(quotes != read.get(day) for day, quotes in priced.items())
        )
        if is_outdated:
            ledger.supersede(connection, old)
            days += kept if old.outcome is Outcome.LOADED else ()
    fold(connection, days)
    return bool(days)


def _reread(connection: Connection, file: Sighting) -> PriceLoad | None:
    advisory_lock(connection, *PRICE_FILES)
    for sighting in ledger.history(connection, PRICE_FILES, id=file.id):
        is_reply = storage.arrival_of(connection, sighting).service
        if sighting.outcome is Outcome.LOADED or (
            is_reply and sighting.outcome is not Outcome.WITHDRAWN
        ):
            return load_file(connection, sighting)
    return None


def _waiting_replies(connection: Connection, **equal: object) -> list[Sighting]:
    waiting = ledger.history(connection, PRICE_FILES, outcome=Outcome.ARCHIVED.value, **equal)
    return [one for one in waiting if storage.arrival_of(connection, one).service]
