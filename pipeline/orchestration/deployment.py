"""The configuration that the orchestration is given, and what it watches because of that."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from sqlalchemy import Connection

from pipeline.alerts.destinations import Heartbeat
from pipeline.alerts.messages import Destination
from pipeline.briefs.briefings import Subscription
from pipeline.market.auctions import DAY, Auction, Clock, day_of, utc_now
from pipeline.market.states import Coverage
from pipeline.prices.service import PriceService
from pipeline.prices.status import PriceStatus, price_statuses
from pipeline.reports.catalogue import Catalogue
from pipeline.reports.polling import Decision, decide
from pipeline.reports.state import ReportState, read_states
from pipeline.series.names import Fundamental
from pipeline.sources.address import SourceAddress
from pipeline.sources.entsoe import EntsoeApi
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.database import Database

TICK_RETRY_POLICY = RetryPolicy(attempts=2, longest_wait=5, timeout=8)
"""For asking the source from a sensor or a schedule, which Dagster gives only a minute."""

_LOOKBACK = 7 * DAY


@dataclass(frozen=True)
class Deployment:
    database: Database
    source: SourceAddress | None
    catalogue: Catalogue
    first_day: date
    scenarios: Path | None
    absorption: float | None
    destinations: tuple[Destination, ...]
    subscription: Subscription
    heartbeat: Heartbeat | None
    price_services: tuple[PriceService, ...]
    entsoe: EntsoeApi | None
    series: tuple[Fundamental, ...]
    """Those that the automation fetches."""
    export: Path | None
    clock: Clock = utc_now
    prefix: tuple[str, ...] = ()
    """Of every asset key and name that Dagster is given."""

    def name(self, name: str) -> str:
        """What Dagster calls one of our jobs, ops, groups, resources, sensors or schedules."""
        return "__".join([*self.prefix, name])

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """On a connection of its own, for a tick. Raises DatabaseError."""
        with self.database.for_writing() as warehouse, warehouse.transaction() as connection:
            yield connection

    @property
    def served_auctions(self) -> set[Auction]:
        """Those that a configured service has official prices for."""
        return {auction for service in self.price_services for auction in service.auctions}

    def watched_from(self, automated_from: date | None, now: datetime) -> date:
        """The first day that the automation watches: a week before its first start."""
        return max(automated_from or day_of(now) - _LOOKBACK, self.first_day)


def watched_prices(
    connection: Connection, deployment: Deployment, now: datetime
) -> list[PriceStatus]:
    """The official prices of the watched days. Without a service, none are watched."""
    first = deployment.watched_from(installation.read(connection).automated_from, now)
    served = deployment.served_auctions
    return price_statuses(connection, now, first, day_of(now) + DAY, served) if served else []


def watched_reports(
    connection: Connection,
    deployment: Deployment,
    now: datetime,
    *,
    with_underived: bool = False,
) -> list[tuple[ReportState, Decision]]:
    """The reports of the watched days, each with what to do about it now.

    `with_underived` adds older files that are archived but not derived.
    """
    known, start = installation.read(connection), deployment.first_day
    first = deployment.watched_from(known.automated_from, now)
    older = (
        ledger.days_with_underived_files(connection, start, first - DAY) if with_underived else []
    )
    states = read_states(connection, now, min([first, *older]), day_of(now) + DAY, "error")
    if deployment.source:
        # A database with only prices expects no reports until one has been looked for.
        wanted = deployment.catalogue.reports
        states = [
            replace(state, is_expected=True)
            if state.status is Coverage.NOT_SUBSCRIBED and state.file.report in wanted
            else state
            for state in states
        ]
    return [
        (state, decide(state, now, known.daemon_started_at))
        for state in states
        if state.day >= first or state.is_underived
    ]
