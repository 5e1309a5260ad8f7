"""Stores folded days: their prices in use, history, services' answers and findings."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from sqlalchemy import Connection, Executable, Table, delete, select

from pipeline.market.auctions import Auction
from pipeline.market.prices import Slot
from pipeline.prices.evidence import Ranges
from pipeline.prices.fold import DayPrices
from pipeline.warehouse.bulk import copy_rows
from pipeline.warehouse.ledger import PRICE_FILES
from pipeline.warehouse.price_history import OFFICIAL
from pipeline.warehouse.tables import (
    clearings,
    findings,
    official_prices,
    price_answers,
    price_values,
    priced_days,
    sightings,
)

_Rows = list[tuple[object, ...]]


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


def days_with_prices(connection: Connection, first: date, last: date) -> set[tuple[Auction, date]]:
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
