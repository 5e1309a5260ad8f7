"""Walks the periods and points of ENTSO-E's XML documents, whatever their values are."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pipeline import limits
from pipeline.errors import InvalidDataError, located, quoted
from pipeline.market.auctions import day_of, days_between
from pipeline.market.periods import HOUR, QUARTER, Period, period_between
from pipeline.tables.markup import Element
from pipeline.tables.values import Numbers, as_instant

CONTRACT = "contract_MarketAgreement.type"
DAY_AHEAD = "A01"
NUMBERS = Numbers(tuple, usual_mark=".")

_RESOLUTIONS = {"PT60M": HOUR, "PT1H": HOUR, "PT15M": QUARTER}
_OMITS_REPEATS = "A03"


@dataclass(frozen=True, slots=True)
class Span:
    """A `Period` element: an interval, with a point for each hour or quarter-hour in it."""

    element: Element
    start: datetime
    end: datetime
    omits_repeats: bool
    """A point holds until the next."""

    @property
    def line(self) -> int | None:
        return self.element.sourceline

    @property
    def days(self) -> list[date]:
        return days_between(day_of(self.start), day_of(self.end - timedelta.resolution))

    def points(self, field: str, *, holds_last: bool = True) -> Iterator[tuple[Period, str]]:
        """Each period that has a value, and that value as it is written. Raises InvalidDataError.

        Without `holds_last`, they end with the last point, and not with the interval.
        """
        resolution = field_of(self.element, "resolution")
        if resolution not in _RESOLUTIONS:
            raise InvalidDataError(f"the resolution {quoted(resolution)} is not known")
        start, length = self.start, timedelta(minutes=_RESOLUTIONS[resolution])
        positions = range(1, (self.end - start) // length + 1)
        given: dict[int, str] = {}
        for point in self.element.iterfind("{*}Point"):
            place = NUMBERS.read(field_of(point, "position"))
            if not (place.is_integer() and int(place) in positions) or place in given:
                raise InvalidDataError(f"the position {place:g} is repeated or out of its interval")
            given[int(place)] = field_of(point, field)
        value = None
        for at in positions if holds_last else positions[: max(given, default=0)]:
            value = given.get(at, value if self.omits_repeats else None)
            if value is not None:
                yield period_between(start + (at - 1) * length, start + at * length), value


class Spans:
    """Finds the spans of one file, and limits their length, since one point can fill years."""

    def __init__(self) -> None:
        self._quarter_hours = 0

    def of(self, series: Element) -> Iterator[Span]:
        """Those of a `TimeSeries` element. Raises InvalidDataError."""
        omits_repeats = field_of(series, "curveType") == _OMITS_REPEATS
        for element in series.iterfind("{*}Period"):
            with located(f"line {element.sourceline}"):
                start, end = self._interval(element)
            yield Span(element, start, end, omits_repeats)

    def _interval(self, element: Element) -> tuple[datetime, datetime]:
        start, end = (as_instant(field_of(element, f"timeInterval/{n}")) for n in ("start", "end"))
        if end <= start:
            raise InvalidDataError(f"the interval from {start.isoformat()} does not end after it")
        self._quarter_hours += (end - start) // timedelta(minutes=QUARTER)
        if self._quarter_hours > limits.PRICE_QUARTER_HOURS:
            raise InvalidDataError(
                f"there are more than the limit of {limits.PRICE_QUARTER_HOURS:,} quarter-hours"
            )
        return start, end


def field_of(parent: Element, path: str) -> str:
    """The text at a path of names in any namespace; empty if there is none."""
    return (parent.findtext("{*}" + path.replace("/", "/{*}")) or "").strip()
