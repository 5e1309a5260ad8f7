"""What ENTSO-E's API is asked for each of the fundamentals, and how its replies are read."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import DAY, Days, instant
from pipeline.market.periods import QUARTER, Period
from pipeline.market.prices import HUNGARY_EIC
from pipeline.series.names import Fundamental
from pipeline.tables.entsoe_documents import CONTRACT, DAY_AHEAD, NUMBERS, Span, Spans, field_of
from pipeline.tables.markup import Element, as_plain_bytes, parse_xml
from pipeline.tables.series import Series

_FORECAST, _ACTUAL = "A01", "A16"
_SOLAR, _WIND = "B16", "B19"
_NET_POSITION = "B09"
_REGION = "REGION_CODE-----"
_SIGNS = {(HUNGARY_EIC, _REGION): 1, (_REGION, HUNGARY_EIC): -1}
"""By where the power comes from and where it goes."""


@dataclass(frozen=True, slots=True)
class _Item:
    """The codes of one of the API's data items."""

    document: str
    process: str = ""
    plant: str = ""


_ITEMS = {
    Fundamental.LOAD_FORECAST: _Item("A65", _FORECAST),
    Fundamental.SOLAR_FORECAST: _Item("A69", _FORECAST, _SOLAR),
    Fundamental.WIND_FORECAST: _Item("A69", _FORECAST, _WIND),
    Fundamental.LOAD: _Item("A65", _ACTUAL),
    Fundamental.SOLAR: _Item("A75", _ACTUAL, _SOLAR),
    Fundamental.WIND: _Item("A75", _ACTUAL, _WIND),
    Fundamental.NET_POSITION: _Item("A25"),
}


def request_for(name: Fundamental) -> dict[str, str]:
    """Its parameters, without the days."""
    item = _ITEMS[name]
    if name is Fundamental.NET_POSITION:
        own = {"businessType": _NET_POSITION, "contract_MarketAgreement.Type": DAY_AHEAD}
        own |= {"in_Domain": HUNGARY_EIC, "out_Domain": HUNGARY_EIC}
    elif item.plant:
        own = {"processType": item.process, "in_Domain": HUNGARY_EIC, "psrType": item.plant}
    else:
        own = {"processType": item.process, "outBiddingZone_Domain": HUNGARY_EIC}
    return {"documentType": item.document, **own}


def read_reply(data: bytes, name: Fundamental, days: Days, now: datetime) -> Series | None:
    """Its values in MW on these days, or None if it has none. Raises InvalidDataError.

    Where an hour also comes in quarter-hours, those count.
    """
    root, item = parse_xml(as_plain_bytes(data)), _ITEMS[name]
    _require(root, "type", item.document)
    is_net = name is Fundamental.NET_POSITION
    values: dict[Period, float] = {}
    for period, mw in _net_positions(root) if is_net else _quantities(root, item, now):
        if not days[0] <= period.delivery_day <= days[1]:
            continue
        earlier = values.get(period, mw)
        # While power flows one way, the series of the other direction may say zero.
        if earlier != mw and not (is_net and 0 in (earlier, mw)):
            raise InvalidDataError(
                f"{period.delivery_day} {period.label} is given as {earlier:g} and as {mw:g} MW"
            )
        values[period] = mw or earlier
    quarters = {period.delivery_start for period in values if period.minutes == QUARTER}
    periods = [p for p in values if p.minutes == QUARTER or quarters.isdisjoint(p.quarter_hours())]
    if not periods:
        return None
    return Series(
        starts=np.array([period.delivery_start.timestamp() for period in periods], np.int64),
        ends=np.array([period.delivery_end.timestamp() for period in periods], np.int64),
        values=np.array([values[period] for period in periods]) + 0.0,  # Never a negative zero.
        rows=np.arange(len(periods)),
    ).in_order()


def _quantities(root: Element, item: _Item, now: datetime) -> Iterator[tuple[Period, float]]:
    """Of load or of generation."""
    _require(root, "process.processType", item.process)
    spans, is_actual = Spans(), item.process == _ACTUAL
    for series in root.iterfind("{*}TimeSeries"):
        is_consumption = not item.plant or not field_of(series, "inBiddingZone_Domain.mRID")
        _require(series, f"{'out' if is_consumption else 'in'}BiddingZone_Domain.mRID", HUNGARY_EIC)
        _require(series, "MktPSRType/psrType", item.plant)
        if item.plant and is_consumption:
            continue  # What the plants use themselves.
        for span in _spans_in_mw(series, spans):
            # In an interval that is not over, what follows the last point is not measured yet.
            points = _points(span, holds_last=not is_actual or span.end <= now)
            yield from ((p, mw) for p, mw in points if not is_actual or p.delivery_end <= now)


def _net_positions(root: Element) -> Iterator[tuple[Period, float]]:
    """Exports are positive. A whole day of zeros is a placeholder for results still to come."""
    spans, given = Spans(), root.findall("{*}TimeSeries")
    day_ahead = [series for series in given if field_of(series, CONTRACT) == DAY_AHEAD]
    if given and not day_ahead:
        found = quoted(field_of(given[0], CONTRACT))
        raise InvalidDataError(
            f"no series is the day-ahead auction's: {CONTRACT} is {found}, not {DAY_AHEAD}"
        )
    for series in day_ahead:
        _require(series, "businessType", _NET_POSITION)
        flow = field_of(series, "out_Domain.mRID"), field_of(series, "in_Domain.mRID")
        if flow not in _SIGNS:
            raise InvalidDataError(
                f"the flow from {quoted(flow[0])} to {quoted(flow[1])} is not Hungary's position"
            )
        for span in _spans_in_mw(series, spans):
            points = _points(span)
            whole = {
                d for d in span.days if span.start <= instant(d) < instant(d + DAY) <= span.end
            }
            placeholders = whole - {period.delivery_day for period, mw in points if mw}
            for period, mw in points:
                if period.delivery_day not in placeholders:
                    yield period, _SIGNS[flow] * abs(mw)


def _spans_in_mw(series: Element, spans: Spans) -> Iterator[Span]:
    _require(series, "quantity_Measure_Unit.name", "MAW")
    return spans.of(series)


def _points(span: Span, *, holds_last: bool = True) -> list[tuple[Period, float]]:
    with located(f"line {span.line}"):
        points = span.points("quantity", holds_last=holds_last)
        return [(period, NUMBERS.read(text)) for period, text in points]


def _require(element: Element, path: str, expected: str) -> None:
    if (found := field_of(element, path)) != expected:
        raise InvalidDataError(f"{path} is {quoted(found)}, not {quoted(expected)}")
