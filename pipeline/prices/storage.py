"""Stores how each price file came, what it says of each day, and the days folded from that."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Executable, Row, Table, delete, insert, select, union

from pipeline.market.auctions import Auction, instant
from pipeline.market.prices import PriceSource, Slot
from pipeline.prices.evidence import Ranges
from pipeline.prices.fold import Arrival, DayPrices
from pipeline.prices.readings import AuctionDay, Quote, Reading
from pipeline.warehouse.bulk import copy_rows, pack_floats, pack_integers, pack_small_integers
from pipeline.warehouse.ledger import PRICE_FILES, Sighting
from pipeline.warehouse.market_data import OFFICIAL
from pipeline.warehouse.tables import (
    clearings,
    findings,
    official_prices,
    price_answers,
    price_readings,
    price_requests,
    price_values,
    priced_days,
    sightings,
)

_MINUTE = timedelta(minutes=1)
_ARRIVALS = select(
    *sightings.c["id", "sha256", "fetched_at"],
    price_requests.c.service,
    sightings.c.withdrawn_at.is_not(None),
    price_requests.c.may_lose_detail.is_(True),
).select_from(sightings.outerjoin(price_requests))
_Rows = list[tuple[object, ...]]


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


def readings_of(connection: Connection, sighting: Sighting) -> dict[AuctionDay, Reading]:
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


def covered_days(connection: Connection, first: date, last: date) -> list[AuctionDay]:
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


def write(connection: Connection, auction: Auction, days: Mapping[date, DayPrices]) -> None:
    """Make the tables hold just this for these days. A day that they hold so is not touched."""
    of_auction = {"auction": auction.value}
    in_use = {day: _in_use(prices) for day, prices in days.items()}
    changed = _replace(connection, official_prices, in_use, of_auction)
    # A day whose prices stay keeps its version, so that its scenarios stay current.
    counted = days_with_prices(connection, min(days), max(days))
    totals = {
        day: _total(auction, day, prices)
        for day, prices in days.items()
        if day in changed or ((auction, day) in counted) != bool(prices.in_use)
    }
    _replace(connection, priced_days, totals, of_auction)
    history = {day: _history(prices) for day, prices in days.items()}
    _replace(connection, price_values, history, of_auction | {"basis": OFFICIAL})
    answers = {day: _answers(prices) for day, prices in days.items()}
    _replace(connection, price_answers, answers, of_auction)
    found = {day: _finding(auction, day, prices) for day, prices in days.items()}
    _replace(connection, findings, found, of_auction | {"report": PRICE_FILES.report})


def days_with_prices(connection: Connection, first: date, last: date) -> set[AuctionDay]:
    stored = priced_days.c
    query = select(stored.auction, stored.delivery_day)
    rows = connection.execute(query.where(stored.delivery_day.between(first, last)))
    return {(Auction(auction), day) for auction, day in rows}


def from_other_files(connection: Connection, first: date, last: date, sha256: str) -> Ranges:
    """The prices in use that do not come from these bytes, each as a range of no width."""
    stored = official_prices.c
    query = (
        select(*stored[Slot._fields], stored.price_cents, stored.price_cents)
        .join(sightings)
        .where(stored.delivery_day.between(first, last), sightings.c.sha256 != sha256)
    )
    return _ranges(connection, query)


def plausible_ranges(connection: Connection, first: date, last: date) -> Ranges:
    """Of each period whose curves give a price."""
    stored = clearings.c
    query = select(*stored[Slot._fields], stored.plausible_low * 100, stored.plausible_high * 100)
    has_price = stored.price_cents.is_not(None)
    return _ranges(connection, query.where(stored.delivery_day.between(first, last), has_price))


def _ranges(connection: Connection, query: Executable) -> Ranges:
    ranges: dict[Auction, dict[Slot, tuple[float, float]]] = defaultdict(dict)
    for *slot, low, high in connection.execute(query):
        ranges[Auction(slot[1])][Slot(*slot)] = low, high
    return dict(ranges)


def _replace(
    connection: Connection, table: Table, rows: Mapping[date, _Rows], equal: Mapping[str, str]
) -> list[date]:
    """Rewrite the days whose rows differ, and give those days."""
    stored = defaultdict(set)
    query = select(table).filter_by(**equal).where(table.c.delivery_day.in_(rows))
    for row in connection.execute(query):
        stored[row.delivery_day].add(tuple(row))
    changed = [
        day
        for day, of_day in rows.items()
        if len(stored[day]) != len(of_day) or not stored[day].issuperset(of_day)
    ]
    if outdated := [day for day in changed if stored[day]]:
        connection.execute(
            delete(table).filter_by(**equal).where(table.c.delivery_day.in_(outdated))
        )
    if changed:
        copy_rows(connection, table, (row for day in changed for row in rows[day]))
    return changed


def _in_use(prices: DayPrices) -> _Rows:
    return [
        (*slot, one.quote.cents, one.arrival.sighting_id, str(one.source), one.quote.volume_mw)
        for slot, one in prices.in_use.items()
    ]


def _total(auction: Auction, day: date, prices: DayPrices) -> _Rows:
    if not prices.in_use:
        return []
    minutes = sum(slot.minutes for slot in prices.in_use)
    newest = max(value.arrival.sighting_id for value in prices.in_use.values())
    values = sorted(
        (slot.delivery_start.timestamp(), slot.minutes, value.quote.cents)
        for slot, value in prices.in_use.items()
    )
    return [
        (day, auction.value, minutes, newest, hashlib.sha256(repr(values).encode()).hexdigest())
    ]


def _history(prices: DayPrices) -> _Rows:
    rows: _Rows = []
    for value, known_at in zip(prices.history, prices.known_times(), strict=True):
        came, slot = value.arrival, value.slot
        of_value = came.sighting_id, value.quote.cents, OFFICIAL, str(value.source)
        rows.append((*slot, *of_value, came.fetched_at, known_at, value.replaced_at))
    return rows


def _answers(prices: DayPrices) -> _Rows:
    return [
        (*slot, service, *quote)
        for service, quotes in prices.answers.items()
        for slot, quote in quotes.items()
    ]


def _finding(auction: Auction, day: date, prices: DayPrices) -> _Rows:
    if prices.finding is None:
        return []
    check, detail = prices.finding.check, prices.finding.detail
    return [(day, auction.value, PRICE_FILES.report, 1, check.name, check.severity, detail)]
