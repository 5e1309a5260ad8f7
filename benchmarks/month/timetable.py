"""When each file and price appears: at its due time, late, once more as a revision, or never."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial

from benchmarks.rig import MARKET
from benchmarks.soak.publisher import Publisher
from pipeline.market.auctions import Auction
from pipeline.reports.catalogue import ReportFile
from pipeline.sample.files import reports_of_day

_LATE_SHARE = 0.1
_MOST_HOURS_LATE = 6
_REVISED_EVERY_DAYS = 5
_REVISED_AFTER = (timedelta(hours=8), timedelta(days=3))  # For the sensor, and for the sweep.

Publication = tuple[datetime, Callable[[], None]]


def publications(publisher: Publisher, day: date, never: ReportFile) -> Iterator[Publication]:
    """All that appears for one delivery day."""
    rng = random.Random(day.toordinal())

    def published_at(auction: Auction) -> datetime:
        hours_late = rng.uniform(0, _MOST_HOURS_LATE) if rng.random() < _LATE_SHARE else 0
        return auction.results_due(day) + timedelta(hours=hours_late)

    for file, data in reports_of_day(MARKET, day):
        if file != never:
            at = published_at(file.report.auctions[-1])
            yield at, partial(publisher.publish_report, file, data)
    for auction in Auction:
        prices = MARKET.official_prices(MARKET.curves(auction, day))
        yield published_at(auction), partial(publisher.publish_prices, prices)
    if day.toordinal() % _REVISED_EVERY_DAYS == 0:
        file, data = next(reports_of_day(replace(MARKET, seed=MARKET.seed + 1), day))
        at = file.report.auctions[-1].results_due(day) + _REVISED_AFTER[day.toordinal() % 2]
        if file != never:
            yield at, partial(publisher.publish_report, file, data)
