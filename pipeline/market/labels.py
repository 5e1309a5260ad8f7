"""Which period each of the labels in HUPX's files stands for."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

from pipeline.errors import InvalidDataError, listed, quoted
from pipeline.market.auctions import Auction
from pipeline.market.periods import HOUR, QUARTER, Period, hours_in, periods_of_day

_QUARTERS_TO_NOON = 48
_LABEL = re.compile(
    r"(?:(?P<hour>\d\d?)Q(?P<quarter>[1-4])|(?P<prefix>QH|HOUR|H|)(?P<number>\d{1,3}))"
    r"(?P<suffix>[AB]?)",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Label:
    """A label taken apart. An hour's meaning also depends on the labels beside it."""

    text: str
    minutes: int
    number: int
    """A quarter-hour's place on the clock, from 1; an hour's number as it is written."""
    suffix: str
    is_bare: bool
    """Only a number, such as `7` or `07`, which may count from 0 or from 1."""

    @property
    def is_repeat(self) -> bool:
        return self.suffix == "B"


def parse_label(text: str) -> Label | None:
    """`00Q1`, `QH1`, `H1`, `Hour 1`, `1` and their A and B forms; None for any other text."""
    found = _LABEL.fullmatch("".join(text.split()).upper())
    if not found:
        return None
    text, suffix = text.strip(), found["suffix"]
    if found["quarter"]:
        return Label(text, QUARTER, 4 * int(found["hour"]) + int(found["quarter"]), suffix, False)
    minutes = QUARTER if found["prefix"] == "QH" else HOUR
    return Label(text, minutes, int(found["number"]), suffix, not found["prefix"])


def resolve_labels(labels: Sequence[Label], auction: Auction, day: date) -> list[Period | None]:
    """Each label's period, or None where the auction has no such period on that day."""
    if not labels:
        return []
    if len({label.minutes for label in labels}) > 1:
        example = {label.minutes: quoted(label.text) for label in labels}
        raise InvalidDataError(
            f"hours ({example[HOUR]}) and quarter-hours ({example[QUARTER]}) are mixed"
        )
    if auction is Auction.IDA3 and _count_from_noon(labels):
        labels = [replace(label, number=label.number + _QUARTERS_TO_NOON) for label in labels]
    found = _hours(labels, day) if labels[0].minutes == HOUR else _quarter_hours(labels, day)
    seen: dict[int, Label] = {}
    for label, period in zip(labels, found, strict=True):
        if period and seen.setdefault(period.number, label) is not label:
            raise InvalidDataError(
                f"the period {period.label} appears twice, "
                f"as {quoted(seen[period.number].text)} and {quoted(label.text)}"
            )
    return [period if period and period.is_delivered_by(auction) else None for period in found]


def no_such_period(label: Label, auction: Auction, day: date) -> InvalidDataError:
    return InvalidDataError(
        f"{auction} has no period {quoted(label.text)} on {day}, a day of {hours_in(day)} hours"
    )


def _count_from_noon(labels: Sequence[Label]) -> bool:
    """Exactly `QH1` to `QH48`, which by the clock would all lie before IDA3's delivery."""
    written = sorted(
        label.number for label in labels if label.text.upper().startswith("Q") and not label.suffix
    )
    return len(written) == len(labels) and written == list(range(1, _QUARTERS_TO_NOON + 1))


def _quarter_hours(labels: Sequence[Label], day: date) -> list[Period | None]:
    beyond = [label.text for label in labels if label.number > 96]
    if beyond and hours_in(day) == 25 and not any(label.is_repeat for label in labels):
        raise InvalidDataError(
            f"the quarter-hours run on to {listed(beyond)}; on a 25-hour day they must go by "
            "the clock, with B marking the repeated hour"
        )
    return _by_the_clock(labels, day, first=1)


def _hours(labels: Sequence[Label], day: date) -> list[Period | None]:
    first = _first_hour_number(labels)
    if first == 0 or hours_in(day) != 25 or any(label.is_repeat for label in labels):
        return _by_the_clock(labels, day, first)
    if labels[0].is_bare and 3 < max(label.number for label in labels) < 25:
        raise InvalidDataError(
            f"{day} has 25 hours, but with neither an hour 25 nor an hour 3B it is unclear "
            "when the hours after the third start"
        )
    periods = _numbered(day, HOUR, in_sequence=True)
    return [periods.get((label.number, False)) for label in labels]


def _first_hour_number(labels: Sequence[Label]) -> int:
    """Whether the hour from midnight is number 0 or number 1."""
    signs = set()
    for label in labels:
        if not label.is_bare or label.number >= 24 or (label.suffix and label.number == 3):
            signs.add(1)
        elif label.number == 0 or (label.suffix and label.number == 2):
            signs.add(0)
    if not signs and any(len(label.text) == 1 for label in labels):
        return 1  # Hours that count from zero are written with two digits.
    if len(signs) != 1:
        raise InvalidDataError(
            f"the hours {listed([label.text for label in labels], 25)} do not show whether they "
            "count from 00 to 23 or from 1 to 24"
        )
    return signs.pop()


def _by_the_clock(labels: Sequence[Label], day: date, first: int) -> list[Period | None]:
    periods = _numbered(day, labels[0].minutes, in_sequence=False)
    return [periods.get((label.number + 1 - first, label.is_repeat)) for label in labels]


def _numbered(day: date, minutes: int, *, in_sequence: bool) -> dict[tuple[int, bool], Period]:
    """The day's periods by their number from 1, and by whether a B marks them as repeated."""
    periods = periods_of_day(day, minutes)
    if in_sequence:
        return {(period.number, False): period for period in periods}
    return {(p.clock_quarter * QUARTER // minutes + 1, p.label.endswith("B")): p for p in periods}


class Numbering:
    """How a price file numbers one day's periods from 1, decided from the labels with a price.

    Raises InvalidDataError if a clock change leaves it open.
    """

    def __init__(self, day: date, minutes: int, labels: Collection[Label]) -> None:
        self._day, self._minutes = day, minutes
        is_in_sequence = _is_in_sequence(day, HOUR // minutes, labels)
        self._periods = _numbered(day, minutes, in_sequence=is_in_sequence)

    def period(self, label: Label) -> Period:
        period = self._periods.get((label.number, label.is_repeat))
        if period is None or not (label.is_bare or label.minutes == self._minutes):
            raise InvalidDataError(
                f"there is no period {quoted(label.text)} on {self._day}, "
                f"a day of {hours_in(self._day)} hours"
            )
        return period


def _is_in_sequence(day: date, per_hour: int, labels: Collection[Label]) -> bool:
    hours = hours_in(day)
    if hours == 24:
        return True
    numbered_hours = {(label.number - 1) // per_hour + 1 for label in labels}
    last = max(numbered_hours, default=0)
    if any(label.is_repeat for label in labels) or (hours == 23 and last >= 24):
        return False
    if last <= 3 or (last >= 25 if hours == 25 else 3 in numbered_hours):
        return True
    raise InvalidDataError(
        f"{day} has {hours} hours, and its periods do not show whether they are numbered by the "
        "clock or in sequence"
    )
