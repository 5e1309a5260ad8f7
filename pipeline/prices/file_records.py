"""Stores how each price file came, and what it says of each day."""

import math
from collections.abc import Collection, Iterable, Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, insert, select, union

from pipeline.market.auctions import Auction, instant
from pipeline.market.prices import PriceSource, Quote, Slot
from pipeline.prices.fold import Arrival, Reading
from pipeline.warehouse.bulk import copy_rows, pack_floats, pack_integers, pack_small_integers
from pipeline.warehouse.ledger import Sighting
from pipeline.warehouse.tables import price_readings, price_requests, priced_days, sightings

_MINUTE = timedelta(minutes=1)
_ARRIVALS = select(
    *sightings.c["id", "sha256", "fetched_at"],
    price_requests.c.service,
    sightings.c.withdrawn_at.is_not(None),
    price_requests.c.may_lose_detail.is_(True),
).select_from(sightings.outerjoin(price_requests))


class Request(NamedTuple):
    """How a price file came. Without a service, somebody has imported it."""

    service: str | None = None
    auction: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    is_forced: bool = False
    """Its doubtful days are stored too."""


def record_request(connection: Connection, sighting: Sighting, request: Request) -> None:
    connection.execute(insert(price_requests).values(sighting_id=sighting.id, **request._asdict()))


def request_of(connection: Connection, sighting: Sighting) -> Request:
    query = select(*price_requests.c[Request._fields]).filter_by(sighting_id=sighting.id)
    return Request(*connection.execute(query).first() or ())


def arrival_of(connection: Connection, sighting: Sighting) -> Arrival:
    return Arrival._make(connection.execute(_ARRIVALS.where(sightings.c.id == sighting.id)).one())


def readings_of(connection: Connection, sighting: Sighting) -> dict[tuple[Auction, date], Reading]:
    query = select(price_readings).filter_by(sighting_id=sighting.id)
    return {(one.auction, one.day): one for one in map(_reading, connection.execute(query))}


def replace_readings(
    connection: Connection, sighting: Sighting, readings: Iterable[Reading]
) -> None:
    connection.execute(delete(price_readings).filter_by(sighting_id=sighting.id))
    copy_rows(connection, price_readings, (_row(sighting, reading) for reading in readings))


def in_order(
    connection: Connection, auction: Auction, days: Collection[date], without: Arrival | None = None
) -> Iterator[tuple[Arrival, Reading]]:
    """What every file says of these days, withdrawn or not, the oldest file first."""
    query = (
        _ARRIVALS.add_columns(price_readings)
        .join(price_readings, price_readings.c.sighting_id == sightings.c.id)
        .where(price_readings.c.auction == auction.value, price_readings.c.delivery_day.in_(days))
        .order_by(sightings.c.id)
    )
    if without:
        query = query.where(price_readings.c.sighting_id != without.sighting_id)
    for row in connection.execute(query):
        yield Arrival(*row[: len(Arrival._fields)]), _reading(row)


def covered_days(connection: Connection, first: date, last: date) -> list[tuple[Auction, date]]:
    """Those that a file speaks of, or that have prices."""
    selects = (
        select(table.c.auction, table.c.delivery_day).where(
            table.c.delivery_day.between(first, last)
        )
        for table in (price_readings, priced_days)
    )
    return [(Auction(auction), day) for auction, day in connection.execute(union(*selects))]


def files_covering(connection: Connection, first: date, last: date) -> set[int]:
    """The ids of the files that speak of one of these days, or that were asked for one."""
    asked = price_requests.c
    query = union(
        select(price_readings.c.sighting_id).where(
            price_readings.c.delivery_day.between(first, last)
        ),
        select(asked.sighting_id).where(asked.first_day <= last, asked.last_day >= first),
    )
    return set(connection.scalars(query))


def _row(sighting: Sighting, reading: Reading) -> tuple[object, ...]:
    midnight, quotes = instant(reading.day), reading.quotes
    return (
        *(reading.day, reading.auction.value, sighting.id, reading.source.value),
        pack_small_integers([(slot.delivery_start - midnight) // _MINUTE for slot in quotes]),
        pack_small_integers([slot.minutes for slot in quotes]),
        pack_integers([quote.cents for quote in quotes.values()]),
        pack_floats([math.nan if mw is None else mw for _, mw in quotes.values()]),
        *(reading.left_out, reading.lacks_ends, reading.objection, reading.doubt),
    )


def _reading(row: Row[Any]) -> Reading:
    day, auction = row.delivery_day, row.auction
    midnight, periods = instant(day), (row.starts, row.minutes, row.cents, row.volumes_mw)
    quotes = {
        Slot(day, auction, midnight + start * _MINUTE, minutes): Quote(
            cents, None if math.isnan(mw) else mw
        )
        for start, minutes, cents, mw in zip(*periods, strict=True)
    }
    verdicts = row.left_out, row.lacks_ends, row.objection, row.doubt
    return Reading(Auction(auction), day, PriceSource(row.source), quotes, *verdicts)
