"""When an order applies: a period or a range of the clock, or two times within a day."""

import re
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST, day_of
from pipeline.market.labels import parse_label
from pipeline.market.periods import QUARTER

WHOLE_DAY = range(96)

_QUARTER_HOUR = timedelta(minutes=QUARTER)
_DASH = re.compile("[-\u2013]")
_TIME = re.compile(r"(\d\d?):(00|15|30|45)", re.ASCII)


@lru_cache(maxsize=1024)
def clock_quarters(period: str) -> range:
    """The quarter-hours of the clock that an order's period covers, from 0 at midnight.

    Raises InvalidDataError for text that is no period.
    """
    if period.strip() == "*":
        return WHOLE_DAY
    quarters = _labelled(period)
    if not quarters and len(ends := _DASH.split(period)) == 2:
        quarters = _between_times(*ends) or _between_labels(*ends)
    if not quarters:
        raise InvalidDataError(
            f"{quoted(period)} is not a period of an order; periods go by the clock: "
            "Hour 1 to Hour 24, H1 to H24, QH1 to QH96, 00Q1 to 23Q4, "
            "a range such as H18-H21 or 19:00-19:15, or * for all"
        )
    return quarters


def day_and_period(start: datetime, end: datetime) -> tuple[date, str]:
    """The delivery day of two zone-aware times, and the range of the clock that they touch.

    Raises InvalidDataError unless they span whole quarter-hours of one day.
    """
    span = f"{start.isoformat()} to {end.isoformat()}"
    if start.tzinfo is None or end.tzinfo is None:
        raise InvalidDataError(f"{span} needs a time zone")
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    if start >= end or any(moment.timestamp() % (60 * QUARTER) for moment in (start, end)):
        raise InvalidDataError(f"{span} is not a stretch of whole quarter-hours")
    if day_of(start) != day_of(end - _QUARTER_HOUR):
        raise InvalidDataError(f"{span} is not within one delivery day")
    local = [moment.astimezone(BUDAPEST) for moment in quarter_hours_between(start, end)]
    minutes = [60 * moment.hour + moment.minute for moment in local]
    ends = min(minutes), max(minutes) + QUARTER
    return day_of(start), "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in ends)


def is_made_of(minutes: int, period: str, times: tuple[datetime, datetime] | None) -> bool:
    """Whether the times, or else the period, are whole hours or half-hours of the clock."""
    if times:
        return not any(moment.timestamp() % (60 * minutes) for moment in times)
    quarters = clock_quarters(period)
    return not any(end * QUARTER % minutes for end in (quarters.start, quarters.stop))


def quarter_hours_between(start: datetime, end: datetime) -> list[datetime]:
    """The start of each quarter-hour between two times in UTC."""
    return [start + n * _QUARTER_HOUR for n in range((end - start) // _QUARTER_HOUR)]


def _labelled(text: str) -> range | None:
    label = parse_label(text.strip())
    if label is None or label.is_bare or label.suffix:
        return None
    length = label.minutes // QUARTER
    is_in_day = 1 <= label.number <= len(WHOLE_DAY) // length
    return range((label.number - 1) * length, label.number * length) if is_in_day else None


def _between_labels(first: str, last: str) -> range | None:
    """Both labels are included."""
    head, tail = _labelled(first), _labelled(last)
    return range(head.start, tail.stop) if head and tail and head.start <= tail.start else None


def _between_times(start: str, end: str) -> range | None:
    """The end is excluded. As an end, 00:00 and 24:00 are the same midnight."""
    times = [_TIME.fullmatch(text.strip()) for text in (start, end)]
    quarters = [4 * int(time[1]) + int(time[2]) // QUARTER for time in times if time]
    if len(quarters) < 2 or quarters[1] > len(WHOLE_DAY):
        return None
    return range(quarters[0], quarters[1] or len(WHOLE_DAY))
