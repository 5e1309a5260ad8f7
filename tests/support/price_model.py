"""The manual's rules of which official price counts. It keeps every file, and replays them all.

Time is the number of a step, and prices are in cents.
"""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import NamedTuple

DUE = -1
"""When a past day's results were due: before the first step."""


class Period(NamedTuple):
    day: date
    start: int
    """In minutes from midnight."""
    minutes: int

    def overlaps(self, other):
        return (
            self.day == other.day
            and self.start < other.start + other.minutes
            and other.start < self.start + self.minutes
        )

    @property
    def is_past(self):
        return self.day < datetime.now(UTC).date()


@dataclass
class File:
    data: bytes
    step: int
    prices: dict[Period, int]
    service: str | None = None
    is_loaded: bool = True
    is_withdrawn: bool = False


@dataclass
class Value:
    period: Period
    price: int
    fetched: int
    known: int
    replaced: int | None = None


class Answer(NamedTuple):
    price: int
    is_withdrawn: bool


@dataclass
class Model:
    files: list[File] = field(default_factory=list)

    def retry_replies(self, day=None):
        for file in self.files:
            covers = day is None or any(period.day == day for period in file.prices)
            if file.service and covers and not file.is_withdrawn:
                file.is_loaded = True

    def set_withdrawn(self, data, is_withdrawn):
        for file in self.files:
            if file.data == data:
                file.is_withdrawn = is_withdrawn

    def history(self):
        history, answers = [], {}
        for file in self.files:
            if not file.is_loaded:
                continue
            offered = file.prices
            if file.service:
                offered = _answer(file, answers.setdefault(file.service, {}), in_use(history))
            if not file.is_withdrawn:
                _store(offered, file.step, history)
        return history


def in_use(history):
    return {value.period: value.price for value in history if value.replaced is None}


def as_of(history, step):
    """The prices that were known once that step was over."""
    return {
        value.period: value.price
        for value in history
        if value.known <= step and (value.replaced is None or value.replaced > step)
    }


def _answer(reply, answers, stored):
    """Notes a service's answers, and gives those of them that it may store."""
    before, allowed = dict(answers), {}
    for period, price in reply.prices.items():
        if not period.is_past:  # A placeholder.
            continue
        earlier = {other: one for other, one in before.items() if other.overlaps(period)}
        if period in earlier and earlier[period].price == price:
            continue
        repeats_withdrawn = set(earlier.values()) == {Answer(price, is_withdrawn=True)}
        is_empty = not any(period.overlaps(other) for other in stored)
        if (is_empty or earlier) and not repeats_withdrawn:
            allowed[period] = price
        for other in earlier:
            answers.pop(other, None)
        answers[period] = Answer(price, reply.is_withdrawn or repeats_withdrawn)
    return allowed


def _store(prices, step, history):
    before, stored = list(history), in_use(history)
    for period, price in prices.items():
        if stored.get(period) == price or _is_mean(period, price, stored):
            continue
        earlier = [value for value in before if value.period.overlaps(period)]
        for value in earlier:
            if value.replaced is None:
                value.replaced = step
        is_backfill = period.is_past and not earlier
        history.append(Value(period, price, step, DUE if is_backfill else step))


def _is_mean(period, price, stored):
    quarters = [one for other, one in stored.items() if other.overlaps(period)]
    return len(quarters) == 4 and abs(sum(quarters) - 4 * price) <= 4
