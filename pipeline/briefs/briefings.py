"""Decides what is still to be said of each auction's results, and puts it into the outbox once.

That is a brief, its follow-up, or the rows of watches.
"""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import Any

from sqlalchemy import Connection, Row, select, text, update
from sqlalchemy.dialects.postgresql import insert

from pipeline.alerts import incidents, outbox
from pipeline.alerts.messages import Bulletin, Destination
from pipeline.briefs.brief import brief_of
from pipeline.briefs.watches import Watched, run_watches, watch_files
from pipeline.errors import HupxError, InvalidDataError
from pipeline.market.auctions import DAY, Auction, day_of, instant
from pipeline.market.clearing import to_cents
from pipeline.market.states import Coverage
from pipeline.prices.status import PriceStatus
from pipeline.reports.state import ReportState
from pipeline.retries import FAILURES_BEFORE_ALERT, is_retry_due
from pipeline.tables.results import clock_time
from pipeline.warehouse.connection import Warehouse, cause_of
from pipeline.warehouse.tables import briefings
from pipeline.whatif.scenarios.refresh import plan_refresh

log = logging.getLogger(__name__)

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
_VERSIONS = text(
    """
    SELECT dataset, auction, version::text FROM hupx.day_versions WHERE delivery_day = :day
    UNION SELECT report, outcome, sha256 FROM hupx.files WHERE delivery_day = :day
    ORDER BY 1, 2, 3
    """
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
    absorption: float | None,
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
        own = [state.status for state in states if (state.day, state.auction) == (day, auction)]
        is_wanted = auction in subscription.auctions
        if not (is_wanted or subscription.watches) or not own or Coverage.CANCELLED in own:
            continue
        with warehouse.transaction() as connection:
            said = _briefing(connection, auction, day, now)
            # Read second, so that they are never older than those of another worker's brief.
            rows = connection.execute(_CENTS, {"day": day, "auction": auction.value})
            cents = {row.delivery_start: row.price_cents for row in rows}
            version = subscription.watches and _version(connection, subscription.watches, day)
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
                (day, auction) not in awaited
                and not _has_stale_scenario(warehouse, scenarios, absorption, one)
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


def _has_stale_scenario(
    warehouse: Warehouse, folder: Path | None, absorption: float | None, due: Due
) -> bool:
    try:
        stale = plan_refresh(warehouse, folder, absorption).stale if folder else []
    except InvalidDataError:  # That has an alert of its own, and waiting would not help.
        return False
    return any((one.auction, one.delivery_day) == (due.auction, due.day) for one, _ in stale)


def _should_watch(said: Row[Any], version: str, now: datetime) -> bool:
    """A failure may be the server's load, so it is tried again, but not for ever."""
    if version != said.watched_version:
        return True
    failures = said.watch_failures
    return 0 < failures < FAILURES_BEFORE_ALERT and is_retry_due(failures, said.watched_at, now)


def _version(connection: Connection, folder: Path, day: date) -> str:
    """It covers all of the day's data and files, since a watch may read any of them."""
    facts = connection.execute(_VERSIONS, {"day": day}).all(), _file_marks(folder)
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _file_marks(folder: Path) -> list[tuple[str, int, int]] | None:
    try:
        files = (path for path in watch_files(folder) if path.exists())
        return [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    except OSError:
        return None


def announce(
    warehouse: Warehouse, subscription: Subscription, all_due: Sequence[Due], now: datetime
) -> None:
    """Say what is due, unless another worker has said it meanwhile.

    Raises HupxError if a brief is to be tried again, but only after the others are done.
    """
    folder = subscription.watches
    watched = [
        run_watches(warehouse, folder, due.auction, due.day)
        if folder and (due.watch_version or due.needs_brief)
        else []
        for due in all_due
    ]
    if any(due.watch_version for due in all_due):
        with warehouse.transaction() as connection:
            broken = {one.name: one.error for watches in watched for one in watches if one.error}
            incidents.record(connection, list(incidents.watch_conditions(connection, broken)), now)
    failures = []
    for due, watches in zip(all_due, watched, strict=True):
        brief = None
        try:
            brief = _brief(warehouse, due, watches) if due.needs_brief else None
        except HupxError as error:
            failures.append(error)
        with warehouse.transaction() as connection:
            for bulletin in _record_unsaid(connection, due, watches, brief, now):
                outbox.add(connection, subscription.destinations, bulletin, instant(due.day + DAY))
    if failures:
        raise failures[0]


def _record_unsaid(
    connection: Connection,
    due: Due,
    watches: Sequence[Watched],
    brief: tuple[Bulletin, Cents] | None,
    now: datetime,
) -> list[Bulletin]:
    """The messages that no other worker has sent. They count as sent once this commits."""
    key = {"delivery_day": due.day, "auction": due.auction.value}
    said = connection.execute(select(briefings).filter_by(**key).with_for_update()).one()
    bulletins = []

    def record(**values: object) -> None:
        connection.execute(update(briefings).filter_by(**key).values(values))

    if due.watch_version:
        new = [watch for watch in watches if watch.rows and watch.name not in said.sent_watches]
        title = f"HUPX watch: {due.auction} for {due.day}"
        bulletins += [Bulletin(title, watch.lines()) for watch in new]
        earlier_failures = said.watch_failures if said.watched_version == due.watch_version else 0
        record(
            watched_at=now,
            watched_version=due.watch_version,
            watch_failures=earlier_failures + 1 if any(watch.error for watch in watches) else 0,
            sent_watches=[*said.sent_watches, *(watch.name for watch in new)],
        )
    if brief and not said.briefed_at:
        bulletin, cents = brief
        bulletins.append(bulletin)
        record(briefed_at=now, briefed_starts=list(cents), briefed_cents=list(cents.values()))
    if due.needs_follow_up and not said.followed_up_at:
        bulletins.append(_follow_up(due, said))
        record(followed_up_at=now)
    return bulletins


def _brief(warehouse: Warehouse, due: Due, watches: Sequence[Watched]) -> tuple[Bulletin, Cents]:
    """With the prices that it rests on. After a crash it says so, as a retry would crash too."""
    try:
        brief = brief_of(warehouse, due.auction, due.day, watches)
        cents = {start: to_cents(price) for start, price in brief.quarter_prices.items()}
        return Bulletin(brief.title, brief.lines()), cents
    except HupxError:
        raise
    except Exception as error:
        log.exception("The brief of the %s for %s failed.", due.auction, due.day)
        text = f"The results are in, but their brief could not be made ({cause_of(error)})."
        return Bulletin(f"HUPX brief: {due.auction} for {due.day}", [text]), due.cents


def _follow_up(due: Due, said: Row[Any]) -> Bulletin:
    moved = changes(said, due.cents)
    start, (old, new) = max(moved.items(), key=lambda item: abs(item[1][1] - item[1][0]))
    return Bulletin(
        f"HUPX follow-up: {due.auction} for {due.day}",
        [
            f"Since the brief, the price has changed by more than {FOLLOW_UP_ABOVE_CENTS / 100:g} "
            f"EUR/MWh in {len(moved)} of {len(due.cents)} quarter-hours.",
            f"The largest change is at {clock_time(start)}, "
            f"from {old / 100:.2f} to {new / 100:.2f}.",
            f"The mean is now {fmean(due.cents.values()) / 100:.2f}, "
            f"and was {fmean(said.briefed_cents) / 100:.2f}.",
            f"No more follow-ups come. See `hupx brief --auction {due.auction} --day {due.day}`.",
        ],
    )
