"""Decides what is still to be said of each auction's results: a brief, a follow-up, or watches."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, select, text
from sqlalchemy.dialects.postgresql import insert

from pipeline.alerts.messages import Destination
from pipeline.briefs.watches import watch_files
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import DAY, Auction, day_of
from pipeline.market.states import Coverage
from pipeline.prices.status import PriceStatus
from pipeline.reports.schedule import FAILURES_BEFORE_ALERT, is_retry_due
from pipeline.reports.state import ReportState
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.tables import briefings, scenario_days
from pipeline.whatif.scenarios.refresh import plan_refresh

_LONGEST_WAIT = timedelta(minutes=10)
FOLLOW_UP_ABOVE_CENTS = 100

Cents = Mapping[datetime, int]
"""The price of each quarter-hour, by its start."""

_PRICED = text(
    "SELECT DISTINCT delivery_day, auction FROM hupx_store.quarter_hour_prices"
    " WHERE delivery_day BETWEEN :first AND :last ORDER BY 1, 2"
)
_CENTS = text(
    "SELECT delivery_start, price_cents FROM hupx_store.quarter_hour_prices"
    " WHERE delivery_day = :day AND auction = :auction ORDER BY 1"
)


@dataclass(frozen=True, slots=True)
class Subscription:
    """What the desk wants to hear of new results, and where."""

    auctions: frozenset[Auction]
    """Those that get a brief."""
    watches: Path | None
    destinations: tuple[Destination, ...]


@dataclass(frozen=True, slots=True)
class Due:
    auction: Auction
    day: date
    cents: Cents
    needs_brief: bool
    needs_follow_up: bool
    watch_version: str | None
    """If the watches must run: a mark of their files and of the results."""


def find_due(
    warehouse: Warehouse,
    subscription: Subscription,
    reports: Sequence[ReportState],
    prices: Sequence[PriceStatus],
    scenarios: Path | None,
    now: datetime,
) -> list[Due]:
    """For today and tomorrow, whose states are given. The first price seen starts the wait."""
    states: list[ReportState | PriceStatus] = [*reports, *prices]
    awaited = {(one.day, one.auction) for one in reports if one.is_expected and not one.has_data}
    awaited |= {(one.day, one.auction) for one in prices if one.is_awaited}
    with warehouse.transaction() as connection:
        span = {"first": day_of(now), "last": day_of(now) + DAY}
        priced = [(day, Auction(name)) for day, name in connection.execute(_PRICED, span)]
    due = []
    for day, auction in priced:
        own = [state for state in states if (state.day, state.auction) == (day, auction)]
        is_wanted = auction in subscription.auctions
        if not (is_wanted or subscription.watches) or not own or _is_cancelled(own):
            continue
        with warehouse.transaction() as connection:
            said = _briefing(connection, auction, day, now)
            # Read second, so that they are never older than those of another worker's brief.
            rows = connection.execute(_CENTS, {"day": day, "auction": auction.value})
            cents = {row.delivery_start: row.price_cents for row in rows}
            version = subscription.watches and _version(
                connection, subscription.watches, day, states, cents
            )
        one = Due(
            auction,
            day,
            cents,
            needs_brief=is_wanted and not said.briefed_at,
            needs_follow_up=is_wanted and not said.followed_up_at and bool(changes(said, cents)),
            watch_version=version if version and _should_watch(said, version, now) else None,
        )
        if (one.needs_brief or one.needs_follow_up or one.watch_version) and (
            now >= said.first_seen_at + _LONGEST_WAIT
            or (
                (day, auction) not in awaited and not _has_stale_scenario(warehouse, scenarios, one)
            )
        ):
            due.append(one)
    return due


def changes(said: Row[Any], cents: Cents) -> dict[datetime, tuple[int, int]]:
    """The old and new price of each quarter-hour that has moved too far since the brief."""
    briefed = zip(said.briefed_starts or (), said.briefed_cents or (), strict=True)
    return {
        start: (old, cents[start])
        for start, old in briefed
        if start in cents and abs(cents[start] - old) > FOLLOW_UP_ABOVE_CENTS
    }


def _briefing(connection: Connection, auction: Auction, day: date, now: datetime) -> Row[Any]:
    key = {"delivery_day": day, "auction": auction.value}
    connection.execute(insert(briefings).values(**key, first_seen_at=now).on_conflict_do_nothing())
    return connection.execute(select(briefings).filter_by(**key)).one()


def _is_cancelled(states: Sequence[ReportState | PriceStatus]) -> bool:
    return any(state.status is Coverage.CANCELLED for state in states)


def _has_stale_scenario(warehouse: Warehouse, folder: Path | None, due: Due) -> bool:
    try:
        stale = plan_refresh(warehouse, folder).stale if folder else []
    except InvalidDataError:  # That has an alert of its own, and waiting would not help.
        return False
    return any((one.auction, one.delivery_day) == (due.auction, due.day) for one, _ in stale)


def _should_watch(said: Row[Any], version: str, now: datetime) -> bool:
    """A failure may be the server's load, so it is tried again, but not for ever."""
    if version != said.watched_version:
        return True
    failures = said.watch_failures
    return 0 < failures < FAILURES_BEFORE_ALERT and is_retry_due(failures, said.watched_at, now)


def _version(
    connection: Connection,
    folder: Path,
    day: date,
    states: Sequence[ReportState | PriceStatus],
    cents: Cents,
) -> str:
    """It covers the day's other auctions too, since a watch may compare them."""
    cleared = connection.execute(select(scenario_days).filter_by(delivery_day=day))
    facts = (
        sorted(filter(None, (state.sha256 for state in states if state.day == day))),
        list(cents.values()),
        sorted(map(repr, cleared)),
        _file_marks(folder),
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _file_marks(folder: Path) -> list[tuple[str, int, int]] | None:
    try:
        files = (path for path in watch_files(folder) if path.exists())
        return [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    except OSError:
        return None
