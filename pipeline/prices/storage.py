"""Stores how each price file came, what it says of each day, and the days folded from that."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, Executable, Row, Table, delete, insert, select, union

from pipeline.market.auctions import Auction, instant
from pipeline.market.prices import PriceSource
from pipeline.prices.evidence import Ranges
from pipeline.prices.fold import Arrival, DayPrices
from pipeline.prices.readings import AuctionDay, DaySlot, Quote, Reading, Readings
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
_PERIOD = ("delivery_day", "auction", "delivery_start", "minutes")
_ARRIVALS = select(
    *sightings.c["id", "sha256", "fetched_at"],
    price_requests.c.service,
    sightings.c.withdrawn_at.is_not(None),
    price_requests.c.may_lose_detail.is_(True),
    price_requests.c.auction.label("given_auction"),
    *price_requests.c["first_day", "last_day"],
    price_requests.c.is_forced.is_(True),
).select_from(sightings.outerjoin(price_requests))
_Rows = list[tuple[object, ...]]


def record_request(connection: Connection, sighting: Sighting, **request: object) -> None:
    """The keywords are those of an `Arrival`'s fields that say what was asked for."""
    connection.execute(insert(price_requests).values(sighting_id=sighting.id, **request))


def arrival_of(connection: Connection, sighting: Sighting) -> Arrival:
    return Arrival._make(connection.execute(_ARRIVALS.where(sightings.c.id == sighting.id)).one())


def readings_of(connection: Connection, sighting: Sighting) -> Readings:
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
    quotes = reading.quotes
    return (
        *(reading.day, reading.auction.value, sighting.id, reading.source.value),
        pack_small_integers([slot.start for slot in quotes]),
        pack_small_integers([slot.minutes for slot in quotes]),
        pack_integers([quote.cents for quote in quotes.values()]),
        pack_floats([math.nan if mw is None else mw for _, mw in quotes.values()]),
        *(reading.left_out, reading.lacks_ends, reading.objection, reading.doubt),
    )


def _reading(row: Row[Any]) -> Reading:
    periods = zip(row.starts, row.minutes, row.cents, row.volumes_mw, strict=True)
    quotes = {
        DaySlot(start, minutes): Quote(cents, None if math.isnan(mw) else mw)
        for start, minutes, cents, mw in periods
    }
    verdicts = row.left_out, row.lacks_ends, row.objection, row.doubt
    source = PriceSource(row.source)
    return Reading(Auction(row.auction), row.delivery_day, source, quotes, *verdicts)


def write(connection: Connection, days: Sequence[DayPrices]) -> None:
    """Make the tables hold just this for these days of one auction, which come in order.

    A day that they hold so is not touched.
    """
    changed = _replace(connection, official_prices, days, _in_use)
    # A day whose prices stay keeps its version, so that its scenarios stay current.
    counted = days_with_prices(connection, days[0].day, days[-1].day)
    if outdated := [
        one
        for one in days
        if one.day in changed or ((one.auction, one.day) in counted) != bool(one.in_use)
    ]:
        _replace(connection, priced_days, outdated, _total)
    _replace(connection, price_values, days, _history, basis=OFFICIAL)
    _replace(connection, price_answers, days, _answers)
    _replace(connection, findings, days, _finding, report=PRICE_FILES.report)


def days_with_prices(connection: Connection, first: date, last: date) -> set[AuctionDay]:
    stored = priced_days.c
    query = select(stored.auction, stored.delivery_day)
    rows = connection.execute(query.where(stored.delivery_day.between(first, last)))
    return {(Auction(auction), day) for auction, day in rows}


def from_other_files(connection: Connection, first: date, last: date, sha256: str) -> Ranges:
    """The prices in use that do not come from these bytes, each as a range of no width."""
    stored = official_prices.c
    query = (
        select(*stored[_PERIOD], stored.price_cents, stored.price_cents)
        .join(sightings)
        .where(stored.delivery_day.between(first, last), sightings.c.sha256 != sha256)
    )
    return _ranges(connection, query)


def plausible_ranges(connection: Connection, first: date, last: date) -> Ranges:
    """Of each period whose curves give a price."""
    stored = clearings.c
    query = select(*stored[_PERIOD], stored.plausible_low * 100, stored.plausible_high * 100)
    has_price = stored.price_cents.is_not(None)
    return _ranges(connection, query.where(stored.delivery_day.between(first, last), has_price))


def _ranges(connection: Connection, query: Executable) -> Ranges:
    ranges: dict[AuctionDay, dict[DaySlot, tuple[float, float]]] = defaultdict(dict)
    for day, auction, start, minutes, low, high in connection.execute(query):
        slot = DaySlot((start - instant(day)) // _MINUTE, minutes)
        ranges[Auction(auction), day][slot] = low, high
    return dict(ranges)


def _replace(
    connection: Connection,
    table: Table,
    days: Sequence[DayPrices],
    rows_of: Callable[[DayPrices], _Rows],
    **equal: str,
) -> list[date]:
    """Rewrite the days whose rows differ, and give those days."""
    rows, stored = {one.day: rows_of(one) for one in days}, defaultdict(set)
    equal["auction"] = days[0].auction.value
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


def _keys(prices: DayPrices, slots: Iterable[DaySlot]) -> _Rows:
    """The first columns of these periods' rows."""
    day, auction, midnight = prices.day, prices.auction.value, instant(prices.day)
    return [(day, auction, midnight + start * _MINUTE, minutes) for start, minutes in slots]


def _in_use(prices: DayPrices) -> _Rows:
    return [
        (*key, one.quote.cents, one.arrival.sighting_id, str(one.source), one.quote.volume_mw)
        for key, one in zip(_keys(prices, prices.in_use), prices.in_use.values(), strict=True)
    ]


def _total(prices: DayPrices) -> _Rows:
    if not prices.in_use:
        return []
    minutes = sum(slot.minutes for slot in prices.in_use)
    newest = max(value.arrival.sighting_id for value in prices.in_use.values())
    midnight = instant(prices.day).timestamp()
    values = sorted(
        (midnight + 60 * slot.start, slot.minutes, value.quote.cents)
        for slot, value in prices.in_use.items()
    )
    version = hashlib.sha256(repr(values).encode()).hexdigest()
    return [(prices.day, prices.auction.value, minutes, newest, version)]


def _history(prices: DayPrices) -> _Rows:
    rows: _Rows = []
    keys = _keys(prices, (value.slot for value in prices.history))
    for key, value, known_at in zip(keys, prices.history, prices.known_times(), strict=True):
        of_value = value.arrival.sighting_id, value.quote.cents, OFFICIAL, str(value.source)
        rows.append((*key, *of_value, value.arrival.fetched_at, known_at, value.replaced_at))
    return rows


def _answers(prices: DayPrices) -> _Rows:
    return [
        (*key, service, *quote)
        for service, quotes in prices.answers.items()
        for key, quote in zip(_keys(prices, quotes), quotes.values(), strict=True)
    ]


def _finding(prices: DayPrices) -> _Rows:
    if prices.finding is None:
        return []
    check, place = prices.finding.check, (prices.day, prices.auction.value, PRICE_FILES.report, 1)
    return [(*place, check.name, check.severity, prices.finding.detail)]
