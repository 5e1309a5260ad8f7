"""Puts briefs, their follow-ups and the rows of watches into the outbox, each of them once."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from statistics import fmean
from typing import Any

from sqlalchemy import Connection, Row, select, update

from pipeline.alerts import incidents, outbox, problems
from pipeline.alerts.messages import Bulletin, Destination
from pipeline.briefs.brief import brief_of
from pipeline.briefs.briefings import FOLLOW_UP_ABOVE_CENTS, Cents, Due, Subscription, changes
from pipeline.briefs.watches import Watched, run_watches
from pipeline.errors import HupxError
from pipeline.market.auctions import DAY, instant
from pipeline.market.clearing import to_cents
from pipeline.tables.results import clock_time
from pipeline.warehouse.connection import Warehouse, cause_of
from pipeline.warehouse.tables import briefings

log = logging.getLogger(__name__)


def send_now(
    warehouse: Warehouse, destinations: Sequence[Destination], title: str, lines: Sequence[str]
) -> bool:
    """Says whether every destination took it. For the others it waits in the outbox."""
    delivered = [outbox.send_ahead(warehouse, to, Bulletin(title, lines)) for to in destinations]
    return all(delivered)


def announce(
    warehouse: Warehouse, subscription: Subscription, all_due: Sequence[Due], now: datetime
) -> None:
    """Say what is due, unless another worker has said it meanwhile.

    Raises HupxError if a brief is to be tried again, but only after the others are done.
    """
    folder, destinations = subscription.watches, subscription.destinations
    watched = [
        run_watches(warehouse, folder, due.auction, due.day)
        if folder and (due.watch_version or due.needs_brief)
        else []
        for due in all_due
    ]
    if any(due.watch_version for due in all_due):
        with warehouse.transaction() as connection:
            broken = {one.name: one.error for watches in watched for one in watches if one.error}
            incidents.record(connection, list(problems.watch_conditions(connection, broken)), now)
    failures = []
    for due, watches in zip(all_due, watched, strict=True):
        try:
            if due.watch_version:
                _add_watches(warehouse, destinations, due, watches, now)
            if due.needs_brief:
                _add_brief(warehouse, destinations, due, watches, now)
            if due.needs_follow_up:
                _add_follow_up(warehouse, destinations, due, now)
        except HupxError as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _add_watches(
    warehouse: Warehouse,
    destinations: Sequence[Destination],
    due: Due,
    watches: Sequence[Watched],
    now: datetime,
) -> None:
    title = f"HUPX watch: {due.auction} for {due.day}"
    with _locked(warehouse, due) as (connection, said):
        new = [watch for watch in watches if watch.rows and watch.name not in said.sent_watches]
        for watch in new:
            _add(connection, destinations, due, Bulletin(title, watch.lines()))
        earlier_failures = said.watch_failures if said.watched_version == due.watch_version else 0
        _record(
            connection,
            due,
            watched_at=now,
            watched_version=due.watch_version,
            watch_failures=earlier_failures + 1 if any(watch.error for watch in watches) else 0,
            sent_watches=[*said.sent_watches, *(watch.name for watch in new)],
        )


def _add_brief(
    warehouse: Warehouse,
    destinations: Sequence[Destination],
    due: Due,
    watches: Sequence[Watched],
    now: datetime,
) -> None:
    bulletin, prices = _brief(warehouse, due, watches)
    starts, cents = list(prices), list(prices.values())
    with _locked(warehouse, due) as (connection, said):
        if not said.briefed_at:
            _add(connection, destinations, due, bulletin)
            _record(connection, due, briefed_at=now, briefed_starts=starts, briefed_cents=cents)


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


def _add_follow_up(
    warehouse: Warehouse, destinations: Sequence[Destination], due: Due, now: datetime
) -> None:
    with _locked(warehouse, due) as (connection, said):
        if not said.followed_up_at:
            _add(connection, destinations, due, _follow_up(due, said))
            _record(connection, due, followed_up_at=now)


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


@contextmanager
def _locked(warehouse: Warehouse, due: Due) -> Iterator[tuple[Connection, Row[Any]]]:
    """A message and the record of it share this transaction, in which no other worker can be."""
    query = select(briefings).filter_by(delivery_day=due.day, auction=due.auction.value)
    with warehouse.transaction() as connection:
        yield connection, connection.execute(query.with_for_update()).one()


def _add(
    connection: Connection, destinations: Sequence[Destination], due: Due, bulletin: Bulletin
) -> None:
    outbox.add(connection, destinations, bulletin, expires_at=instant(due.day + DAY))


def _record(connection: Connection, due: Due, **values: object) -> None:
    this = update(briefings).filter_by(delivery_day=due.day, auction=due.auction.value)
    connection.execute(this.values(values))
