"""Fraunhofer ISE's Energy-Charts, which needs no account: asks it, and reads its JSON."""

import json
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

import httpx

from pipeline import limits
from pipeline.errors import FetchError, InvalidDataError, SourceError, located, quoted
from pipeline.market.auctions import DAY, Auction, day_of, instant
from pipeline.market.periods import HOUR, QUARTER, dam_minutes, periods_of_day
from pipeline.market.prices import PriceSource
from pipeline.prices.readings import Collector, DaySlot, Readings
from pipeline.prices.service import PriceService, Query
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import RateLimit, WebClient
from pipeline.tables.contents import decode, opening_text
from pipeline.tables.json_text import parse_json
from pipeline.tables.values import Numbers

CREDIT = (
    "Prices from Bundesnetzagentur | SMARD.de, through Energy-Charts.info, under CC BY 4.0 "
    "(creativecommons.org/licenses/by/4.0). Give this credit wherever you publish them."
)
# After a 429 it may ask for a little more than its minute.
_RETRY_POLICY = RetryPolicy(longest_wait=120)
_NUMBERS = Numbers(tuple, usual_mark=".")
_SECONDS = range(
    int(instant(date(limits.YEARS.start, 1, 1)).timestamp()),
    int(instant(date(limits.YEARS.stop, 1, 1)).timestamp()),
    QUARTER * 60,
)


@dataclass(frozen=True, slots=True)
class EnergyCharts(PriceService):
    url: str
    retry_policy: RetryPolicy = _RETRY_POLICY
    rate_limit: RateLimit = field(default_factory=lambda: RateLimit(requests=2, seconds=60))

    name = PriceSource.ENERGY_CHARTS
    days_at_once = 366
    file_name = "EnergyCharts_HU_DayAhead_{days}.json"

    def notices(self, reply: Download) -> list[str]:
        """The usual credit, unless the reply names other terms."""
        fields = _fields(reply.data or b"")
        terms, deprecated = fields.get("license_info"), fields.get("deprecated")
        is_usual = not terms or all(words in str(terms) for words in ("CC BY 4.0", "SMARD"))
        notices = [
            CREDIT if is_usual else f"Energy-Charts gives these terms: {quoted(terms, 1000)}"
        ]
        if deprecated:
            words = "" if deprecated is True else f": {quoted(deprecated, 1000)}"
            notices.append(f"Warning: Energy-Charts marks this interface as deprecated{words}.")
        return notices

    def ask(self, query: Query) -> Download | None:
        start, end = (int(instant(day).timestamp()) for day in (query.first, query.last + DAY))
        root = httpx.URL(self.url)
        url = root.copy_with(
            path=f"{root.path.rstrip('/')}/price", params={"bzn": "HU", "start": start, "end": end}
        )
        try:
            with closing(WebClient(self.retry_policy, rate_limit=self.rate_limit)) as client:
                reply = client.request("GET", url)
        except FetchError as error:
            raise SourceError(f"Energy-Charts is failing: {error}.") from None
        if reply.status not in (200, 204, 404):
            raise SourceError(
                f"Energy-Charts answered {reply.status}. Check HUPX_ENERGY_CHARTS_URL."
            )
        if reply.status != 200 or _has_only_nulls(reply.body):
            return None
        return Download(str(url.copy_with(userinfo=b"")), reply.body)


def _fields(body: bytes) -> dict[str, Any]:
    """None for a damaged reply. The reader says what is wrong with it."""
    try:
        fields = json.loads(body)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def _has_only_nulls(body: bytes) -> bool:
    prices = _fields(body).get("price")
    return isinstance(prices, list) and all(price is None for price in prices)


def is_energy_charts(data: bytes) -> bool:
    return opening_text(data).startswith("{") and '"unix_seconds"' in decode(data)


def parse_energy_charts(data: bytes) -> Readings:
    """A null is a period without a price. Raises InvalidDataError unless a fault has a day."""
    by_day: dict[date, list[tuple[datetime, object]]] = defaultdict(list)
    for seconds, price in zip(*_columns(data), strict=True):
        start = _as_start(seconds)
        by_day[day_of(start)].append((start, price))
    collector = Collector()
    for day, points in by_day.items():
        with collector.reading(Auction.DAM, day):
            _read_day(day, points, collector)
    return collector.readings(PriceSource.ENERGY_CHARTS)


def _columns(data: bytes) -> tuple[list[Any], list[Any]]:
    reply = parse_json(data)
    fields = reply if isinstance(reply, dict) else {}
    starts, prices, unit = (fields.get(key) for key in ("unix_seconds", "price", "unit"))
    if not (isinstance(starts, list) and isinstance(prices, list)):
        raise InvalidDataError("the JSON lacks the list unix_seconds or the list price")
    if "".join(str(unit).split()).upper() != "EUR/MWH":
        raise InvalidDataError(f"the unit is {quoted(unit or '')}, not EUR / MWh")
    if len(prices) > limits.ROWS:
        raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} periods")
    if len(starts) != len(prices):
        raise InvalidDataError(f"there are {len(starts):,} times, but {len(prices):,} prices")
    return starts, prices


def _as_start(seconds: object) -> datetime:
    if not (isinstance(seconds, float) and seconds.is_integer() and int(seconds) in _SECONDS):
        raise InvalidDataError(
            f"unix_seconds has {quoted(seconds)}, which is not a quarter-hour's start in seconds"
        )
    return datetime.fromtimestamp(seconds, UTC)


def _read_day(day: date, points: list[tuple[datetime, object]], into: Collector) -> None:
    """Only starts are given, so the calendar says how long a period is."""
    minutes, midnight = dam_minutes(day), instant(day)
    priced = [(start, price) for start, price in points if price is not None]
    starts = {start for start, _ in priced}
    if minutes != HOUR and len(starts) > 1 and not any(start.minute for start in starts):
        raise InvalidDataError("its prices are by the hour, but the DAM traded quarter-hours")
    periods = periods_of_day(day, minutes)
    for start, price in priced:
        period = periods[int((start - midnight).total_seconds()) // 60 // minutes]
        with located(period.label):
            if not isinstance(price, float):
                raise InvalidDataError(f"{quoted(price)} is not a number")
            eur_mwh = _NUMBERS.read(price)
        into.add_price(Auction.DAM, day, DaySlot.of(period), eur_mwh)
