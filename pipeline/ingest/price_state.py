"""Where each auction's official prices stand, and when to ask the services for them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection

from pipeline.ingest.schedule import Decision, is_retry_due
from pipeline.market.auctions import BUDAPEST, DAY, Auction
from pipeline.market.periods import HOUR, hours_in
from pipeline.market.states import Coverage, FileKey, Look
from pipeline.warehouse import ledger, official_prices, views
from pipeline.warehouse.ledger import PRICES, Attempt


@dataclass(frozen=True, slots=True)
class PriceState:
    auction: Auction
    day: date
    status: Coverage
    detail: str
    overdue_at: datetime
    sha256: str | None
    """The hash of the newest file behind its prices, once every period has one."""
    attempt: Attempt | None

    def __str__(self) -> str:
        return f"{self.auction} prices for {self.day}"

    @property
    def key(self) -> FileKey:
        return FileKey(self.day, PRICES.report, self.auction.value)

    @property
    def is_awaited(self) -> bool:
        return self.status in (Coverage.WAITING, Coverage.MISSING)


def read_price_states(
    connection: Connection, now: datetime, first: date, last: date, served: Collection[Auction]
) -> list[PriceState]:
    """Oldest day first. `served` are the auctions that a configured service has prices for."""
    priced = official_prices.priced_days(connection, first, last)
    attempts = ledger.latest_attempts(connection, first, last)
    states = []
    for row in views.auction_days(connection, first, last):
        auction, day = Auction(row.auction), row.delivery_day
        minutes, sha256 = priced.get((auction, day), (0, None))
        hours = 24 - auction.first_hour if auction.first_hour else hours_in(day)
        reasons = {
            Coverage.LOADED: minutes == hours * HOUR,
            Coverage.CANCELLED: row.is_cancelled,
            Coverage.NOT_HELD: not auction.exists_on(day),
            Coverage.NO_PRICE_SERVICE: auction not in served,
            Coverage.NOT_DUE: now < auction.results_due(day),
            Coverage.WAITING: now < row.overdue_at,
        }
        status = next((status for status, holds in reasons.items() if holds), Coverage.MISSING)
        states.append(
            PriceState(
                auction,
                day,
                status,
                f"{minutes / HOUR:g} of {hours} hours have an official price",
                row.overdue_at,
                sha256 if status is Coverage.LOADED else None,
                attempts.get(FileKey(day, PRICES.report, auction.value)),
            )
        )
    return states


def decide_prices(state: PriceState, now: datetime, started_at: datetime | None) -> Decision:
    """Poll for prices from their due time, with backoff, until a day after they are overdue.

    They are called missing only once a service has answered without them. A service that fails
    has an alert of its own.
    """
    last = state.attempt
    if not state.is_awaited or last is None:
        return Decision(should_poll=state.is_awaited, alert=None)
    is_watched = last.attempted_at < state.overdue_at + DAY or last.result is not Look.ABSENT
    should_poll = is_watched and is_retry_due(last.unfinished, last.attempted_at, now)
    should_poll |= started_at is not None and last.attempted_at < started_at
    if state.status is Coverage.MISSING and last.result is Look.ABSENT:
        due = f"{state.auction.results_due(state.day).astimezone(BUDAPEST):%Y-%m-%d %H:%M}"
        return Decision(
            should_poll, (state.status, f"missing, due {due} in Budapest. {state.detail}")
        )
    return Decision(should_poll, alert=None)
