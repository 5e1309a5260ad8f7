"""ENTSO-E's Transparency service: asks it for Hungary's prices, and reads its documents."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import httpx

from pipeline import limits
from pipeline.errors import FetchError, InvalidDataError, LoginError, SourceError, located, quoted
from pipeline.market.auctions import DAY, Auction, day_of, days_between, instant
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes, period_between
from pipeline.market.prices import HUNGARY_EIC, PriceSource
from pipeline.prices.readings import Collector, Readings
from pipeline.prices.service import PriceService, Query
from pipeline.sources.source import Download, RetryPolicy
from pipeline.sources.web_client import Reply, WebClient
from pipeline.tables.contents import is_zip_of_xml, opening_text, zip_members
from pipeline.tables.markup import Element, as_plain_bytes, name_of, parse_xml
from pipeline.tables.values import Numbers, as_instant

# Its guide allows a reply five minutes to begin, so only a prompt failure is retried.
_RETRY_POLICY = RetryPolicy(timeout=300, retry_within=120)
_REASON = re.compile(r"<(?:\w+:)?text>(.*?)</", re.DOTALL)
_RESOLUTIONS = {"PT60M": HOUR, "PT1H": HOUR, "PT15M": QUARTER}
_DAY_AHEAD = "A01"
_INTRADAY = "A07"
_IDAS = {"1": Auction.IDA1, "2": Auction.IDA2, "3": Auction.IDA3}
_OMITS_REPEATS = "A03"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_COUPLED = "1"
_EXPECTED = {
    "currency_Unit.name": "EUR",
    "price_Measure_Unit.name": "MWH",
    "in_Domain.mRID": HUNGARY_EIC,
}
_NUMBERS = Numbers(tuple, usual_mark=".")


@dataclass(frozen=True, slots=True)
class Entsoe(PriceService):
    url: str
    token: str = field(repr=False)
    retry_policy: RetryPolicy = _RETRY_POLICY

    name = PriceSource.ENTSOE
    days_at_once = 28  # A reply holds at most 100 series, and a day can have more than one.
    file_name = "ENTSOE_HU_DayAhead_{days}.xml"

    def ask(self, query: Query) -> Download | None:
        try:
            with closing(WebClient(self.retry_policy)) as client:
                return self._ask(client, query.first, query.last)
        except FetchError as error:
            raise SourceError(f"ENTSO-E is failing: {error}.") from None

    def _ask(self, client: WebClient, first: date, last: date) -> Download | None:
        url = httpx.URL(self.url).copy_merge_params(
            {
                "documentType": "A44",
                "in_Domain": HUNGARY_EIC,
                "out_Domain": HUNGARY_EIC,
                "contract_MarketAgreement.type": "A01",
                "periodStart": f"{instant(first):%Y%m%d%H%M}",
                "periodEnd": f"{instant(last + DAY):%Y%m%d%H%M}",
            }
        )
        reply = client.request("GET", url.copy_add_param("securityToken", self.token))
        if reply.status in (401, 403):
            raise LoginError(
                f"ENTSO-E refused the token ({reply.status}). Check HUPX_ENTSOE_TOKEN."
            )
        if reply.status == 200 and b"Acknowledgement_MarketDocument" not in reply.body[:1024]:
            origin = url.copy_with(userinfo=b"").copy_remove_param("securityToken")
            return Download(str(origin), self._without_token(reply.body))
        # Reason 999 stands for every refusal, so only its text tells "no data" from a fault.
        reason = self._reason(reply)
        if re.search(r"no (matching )?data", reason, re.IGNORECASE):
            return None
        raise SourceError(
            f"ENTSO-E answered {reply.status} with {quoted(reason, 200)}. Either it is out of "
            "service, so try again later, or HUPX_ENTSOE_URL is wrong."
        )

    def _without_token(self, body: bytes) -> bytes:
        """An error page may repeat the request, and the archive must not hold the token."""
        is_document = b"_MarketDocument" in body[:1024]
        return body if is_document else body.replace(self.token.encode(), b"***")

    def _reason(self, reply: Reply) -> str:
        found = _REASON.search(reply.body[:65536].decode(errors="replace"))
        return found[1].replace(self.token, "***") if found else "no reason"


def is_price_document(data: bytes) -> bool:
    return "_MarketDocument" in opening_text(data)[:1024] or is_zip_of_xml(data)


def parse_price_document(data: bytes, auction: Auction | None) -> Readings:
    """Read one document, or a zip of them. Raises InvalidDataError unless a fault has a day.

    Intraday series are not read beside the DAM's if that is the `auction`.
    """
    if auction is Auction.DAM and (readings := _read(data, _Reader(with_intraday=False))):
        return readings
    return _read(data, _Reader(with_intraday=True))


def _read(data: bytes, reader: "_Reader") -> Readings:
    if is_zip_of_xml(data):
        for name, document in zip_members(data):
            with located(quoted(name)):
                reader.read(document)
    else:
        reader.read(data)
    return reader.result()


class _Reader:
    def __init__(self, *, with_intraday: bool) -> None:
        self._with_intraday = with_intraday
        # A day may come in both resolutions, and a series may come twice.
        self._by_length = {minutes: Collector() for minutes in (HOUR, QUARTER)}
        self._faults = Collector()
        self._other_sequences: dict[date, str] = {}
        self._quarter_hours = 0

    def read(self, data: bytes) -> None:
        root = parse_xml(as_plain_bytes(data))
        if name_of(root) != "publication_marketdocument":
            raise InvalidDataError(f"the root element is {quoted(name_of(root))}; expected prices")
        for series in root.iterfind("{*}TimeSeries"):
            contract = _text(series, "contract_MarketAgreement.type")
            ida = _IDAS.get(_text(series, _SEQUENCE))
            if contract in ("", _DAY_AHEAD):
                self._read_series(series, Auction.DAM)
            elif contract == _INTRADAY and ida and self._with_intraday:
                self._read_series(series, ida)

    def result(self) -> Readings:
        """Where a day has both resolutions, the one in which its auction was held counts."""
        source = PriceSource.ENTSOE
        hours, quarters = (self._by_length[length].readings(source) for length in (HOUR, QUARTER))
        readings = hours | quarters
        for auction, day in hours:
            if auction is Auction.DAM and dam_minutes(day) == HOUR:
                readings[auction, day] = hours[auction, day]
        for day, why in self._other_sequences.items():
            if (Auction.DAM, day) not in readings:
                self._faults.refuse(Auction.DAM, day, why)
        return readings | self._faults.readings(source)

    def _read_series(self, series: Element, auction: Auction) -> None:
        for name, expected in _EXPECTED.items():
            if (found := _text(series, name)).upper() not in ("", expected):
                raise InvalidDataError(f"{name} is {quoted(found)}, not {expected}")
        sequence = _text(series, _SEQUENCE)
        omits_repeats = _text(series, "curveType") == _OMITS_REPEATS
        for span in series.iterfind("{*}Period"):
            with located(f"line {span.sourceline}"):
                start, end = self._interval(span)
            days = days_between(day_of(start), day_of(end - timedelta.resolution))
            if auction is Auction.DAM and sequence not in ("", _COUPLED):
                why = f"it has only sequence {quoted(sequence)}, which is not the coupled auction"
                self._other_sequences |= dict.fromkeys(days, why)
                continue
            try:
                for period, amount in _points(span, start, end, omits_repeats):
                    self._add(auction, period, amount)
            except InvalidDataError as error:
                for day in days:
                    self._faults.refuse(auction, day, f"line {span.sourceline}: {error}")

    def _interval(self, span: Element) -> tuple[datetime, datetime]:
        start, end = (as_instant(_text(span, f"timeInterval/{{*}}{n}")) for n in ("start", "end"))
        if end <= start:
            raise InvalidDataError(f"the interval from {start.isoformat()} does not end after it")
        self._quarter_hours += (end - start) // timedelta(minutes=QUARTER)
        if self._quarter_hours > limits.PRICE_QUARTER_HOURS:
            raise InvalidDataError(
                f"there are more than the limit of {limits.PRICE_QUARTER_HOURS:,} quarter-hours"
            )
        return start, end

    def _add(self, auction: Auction, period: Period, amount: str) -> None:
        try:
            with located(period.label):
                eur_mwh = _NUMBERS.read(amount)
            self._by_length[period.minutes].add_price(auction, period, eur_mwh)
        except InvalidDataError as error:
            self._faults.refuse(auction, period.delivery_day, error)


def _points(
    span: Element, start: datetime, end: datetime, omits_repeats: bool
) -> Iterator[tuple[Period, str]]:
    """Each period that has a price, and that price as it is written."""
    resolution = _text(span, "resolution")
    if resolution not in _RESOLUTIONS:
        raise InvalidDataError(f"the resolution {quoted(resolution)} is not known")
    length = timedelta(minutes=_RESOLUTIONS[resolution])
    positions = range(1, (end - start) // length + 1)
    given: dict[float, str] = {}
    for point in span.iterfind("{*}Point"):
        position = _NUMBERS.read(_text(point, "position"))
        if not (position.is_integer() and int(position) in positions) or position in given:
            raise InvalidDataError(f"the position {position:g} is repeated or out of its interval")
        given[position] = _text(point, "price.amount")
    amount = None
    for at in positions:
        amount = given.get(at, amount if omits_repeats else None)
        if amount is not None:
            yield period_between(start + (at - 1) * length, start + at * length), amount


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(f"{{*}}{path}") or "").strip()
