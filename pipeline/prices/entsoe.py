"""ENTSO-E's Transparency service: asks it for Hungary's prices, and reads its documents."""

from dataclasses import dataclass
from datetime import date

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, QUARTER, Period, dam_minutes
from pipeline.market.prices import HUNGARY_EIC, PriceSource
from pipeline.prices.readings import Collector, DaySlot, Readings, with_true_hours
from pipeline.prices.service import PriceService, Query
from pipeline.sources.entsoe import DAYS_AT_ONCE, EntsoeApi
from pipeline.sources.source import Download
from pipeline.tables.contents import is_zip_of_xml, opening_text, zip_members
from pipeline.tables.entsoe_documents import CONTRACT, DAY_AHEAD, NUMBERS, Spans, field_of
from pipeline.tables.markup import Element, as_plain_bytes, name_of, parse_xml

_REQUEST = {
    "documentType": "A44",
    "in_Domain": HUNGARY_EIC,
    "out_Domain": HUNGARY_EIC,
    CONTRACT: DAY_AHEAD,
}
_INTRADAY = "A07"
_IDAS = {"1": Auction.IDA1, "2": Auction.IDA2, "3": Auction.IDA3}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_COUPLED = "1"
_EXPECTED = {
    "currency_Unit.name": "EUR",
    "price_Measure_Unit.name": "MWH",
    "in_Domain.mRID": HUNGARY_EIC,
}


@dataclass(frozen=True, slots=True)
class Entsoe(PriceService):
    api: EntsoeApi

    name = PriceSource.ENTSOE
    days_at_once = DAYS_AT_ONCE
    file_name = "ENTSOE_HU_DayAhead_{days}.xml"

    def ask(self, query: Query) -> Download | None:
        return self.api.ask(_REQUEST, query.first, query.last)


def is_price_document(data: bytes) -> bool:
    return "_MarketDocument" in opening_text(data)[:1024] or is_zip_of_xml(data)


def parse_price_document(data: bytes, auction: Auction | None) -> Readings:
    """Read one document, or a zip of them. Raises InvalidDataError unless a fault has a day.

    Intraday series are not read beside the DAM's if that is the `auction`.
    """
    if auction is Auction.DAM and (readings := _Reader(with_intraday=False).read(data)):
        return readings
    return _Reader(with_intraday=True).read(data)


class _Reader:
    def __init__(self, *, with_intraday: bool) -> None:
        self._with_intraday = with_intraday
        # A day may come in both resolutions, and a series may come twice.
        self._by_length = {minutes: Collector() for minutes in (HOUR, QUARTER)}
        self._faults = Collector()
        self._other_sequences: dict[date, str] = {}
        self._spans = Spans()

    def read(self, data: bytes) -> Readings:
        if is_zip_of_xml(data):
            for name, document in zip_members(data):
                with located(quoted(name)):
                    self._read_document(document)
        else:
            self._read_document(data)
        return self._result()

    def _read_document(self, data: bytes) -> None:
        root = parse_xml(as_plain_bytes(data))
        if name_of(root) != "publication_marketdocument":
            raise InvalidDataError(f"the root element is {quoted(name_of(root))}; expected prices")
        for series in root.iterfind("{*}TimeSeries"):
            contract = field_of(series, CONTRACT)
            ida = _IDAS.get(field_of(series, _SEQUENCE))
            if contract in ("", DAY_AHEAD):
                self._read_series(series, Auction.DAM)
            elif contract == _INTRADAY and ida and self._with_intraday:
                self._read_series(series, ida)

    def _result(self) -> Readings:
        """Where a day has both resolutions, the one in which its auction was held counts."""
        source = PriceSource.ENTSOE
        hours, quarters = (self._by_length[length].readings(source) for length in (HOUR, QUARTER))
        readings = hours | {day: with_true_hours(reading) for day, reading in quarters.items()}
        for auction, day in hours:
            if auction is Auction.DAM and dam_minutes(day) == HOUR:
                readings[auction, day] = hours[auction, day]
        for day, why in self._other_sequences.items():
            if (Auction.DAM, day) not in readings:
                self._faults.refuse(Auction.DAM, day, why)
        return readings | self._faults.readings(source)

    def _read_series(self, series: Element, auction: Auction) -> None:
        for name, expected in _EXPECTED.items():
            if (found := field_of(series, name)).upper() not in ("", expected):
                raise InvalidDataError(f"{name} is {quoted(found)}, not {expected}")
        sequence = field_of(series, _SEQUENCE)
        for span in self._spans.of(series):
            days = span.days
            if auction is Auction.DAM and sequence not in ("", _COUPLED):
                why = f"it has only sequence {quoted(sequence)}, which is not the coupled auction"
                self._other_sequences |= dict.fromkeys(days, why)
                continue
            try:
                for period, amount in span.points("price.amount"):
                    self._add(auction, period, amount)
            except InvalidDataError as error:
                for day in days:
                    self._faults.refuse(auction, day, f"line {span.line}: {error}")

    def _add(self, auction: Auction, period: Period, amount: str) -> None:
        day, slot = period.delivery_day, DaySlot.of(period)
        try:
            with located(period.label):
                eur_mwh = NUMBERS.read(amount)
            self._by_length[period.minutes].add_price(auction, day, slot, eur_mwh)
        except InvalidDataError as error:
            self._faults.refuse(auction, day, error)
