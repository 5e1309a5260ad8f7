"""The configuration that the orchestration is given, so that it reads no settings itself."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pipeline.alerts.messages import Destination
from pipeline.alerts.webhook import Heartbeat
from pipeline.ingest.catalogue import Catalogue
from pipeline.market.auctions import DAY, Auction, Clock, day_of, utc_now
from pipeline.sources.address import SourceAddress
from pipeline.sources.prices.price_service import PriceService
from pipeline.sources.retries import RetryPolicy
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
    destinations: tuple[Destination, ...]
    heartbeat: Heartbeat | None
    price_services: tuple[PriceService, ...]
    clock: Clock = utc_now

    @property
    def served_auctions(self) -> set[Auction]:
        """Those that a configured service has official prices for."""
        return {auction for service in self.price_services for auction in service.auctions}

    def watched_from(self, automated_from: date | None, now: datetime) -> date:
        """The first day that the automation watches: a week before its first start."""
        return max(automated_from or day_of(now) - _LOOKBACK, self.first_day)
