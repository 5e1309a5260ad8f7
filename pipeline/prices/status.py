"""Where each day's official prices stand, and when to ask for them or alert about them."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Connection

from pipeline.market.auctions import BUDAPEST, DAY, Auction
from pipeline.market.states import Coverage, Fetch, FileKey
from pipeline.retries import is_retry_due
from pipeline.warehouse import ledger, views
from pipeline.warehouse.ledger import PRICE_FILES, Attempt


@dataclass(frozen=True, slots=True)
class PriceStatus:
    """Of one auction and day."""

    auction: Auction
    day: date
    key: FileKey
    """Under which the requests for it are recorded."""
    status: Coverage
    """As in `price_coverage`; for what that leaves out, the reason why."""
    detail: str | None
    is_expected: bool
    overdue_at: datetime
    sha256: str | None
    """Changes whenever one of its prices does."""
    attempt: Attempt | None

    def __str__(self) -> str:
        return f"{self.auction} prices for {self.day}"

    @property
    def is_awaited(self) -> bool:
        """A service should give these prices, and some are still lacking."""
        return self.is_expected and self.status not in (Coverage.LOADED, Coverage.CANCELLED)

    def should_poll(self, now: datetime, started_at: datetime | None) -> bool:
        """From the due time, ever less often, until a day after they are overdue.

        `started_at` is the automation's last start. Each start polls once more.
        """
        last = self.attempt
        if not self.is_awaited or now < self.auction.results_due(self.day):
            return False
        if last is None or (started_at and last.attempted_at < started_at):
            return True
        is_given_up = last.result is Fetch.ABSENT and last.attempted_at >= self.overdue_at + DAY
        return not is_given_up and is_retry_due(last.unfinished, last.attempted_at, now)

    def alert(self, now: datetime) -> str | None:
        """Only once a service has answered without them. One that fails has an alert of its own."""
        was_answered = self.attempt is not None and self.attempt.result is Fetch.ABSENT
        if not (self.is_awaited and was_answered and now >= self.overdue_at):
            return None
        due = self.auction.results_due(self.day).astimezone(BUDAPEST)
        return f"{self.status}, due {due:%Y-%m-%d %H:%M} in Budapest. {self.detail}"


def price_statuses(
    connection: Connection, now: datetime, first: date, last: date, served: Collection[Auction]
) -> list[PriceStatus]:
    """Of every auction, oldest day first. Prices are expected for those that are `served`."""
    attempts = ledger.latest_attempts(connection, first, last)
    statuses = []
    for row in views.statuses(connection, now, (first, last), with_reports=False, served=served):
        key = FileKey(row.delivery_day, PRICE_FILES.report, row.auction)
        status = PriceStatus(
            *(Auction(row.auction), row.delivery_day, key, Coverage(row.status), row.detail),
            *(row.is_expected, row.overdue_at, row.sha256, attempts.get(key)),
        )
        statuses.append(status)
    return statuses
