"""The manual's rules of which official price counts. It keeps every file, and replays them all.

Time is the number of a step, and prices are in cents. No day has a clock change, and none is today.
"""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import NamedTuple

DUE = -1
"""When a past day's results were due: before the first step."""


class Period(NamedTuple):
    auction: str
    day: date
    start: int
    """In minutes from midnight."""
    minutes: int

    def overlaps(self, other):
        return (
            self[:2] == other[:2]
            and self.start < other.start + other.minutes
            and other.start < self.start + self.minutes
        )

    @property
    def is_past(self):
        return self.day < datetime.now(UTC).date()


class Quote(NamedTuple):
    price: int
    volume: float | None = None


@dataclass
class File:
    data: bytes
    step: int
    quotes: dict[Period, Quote]
    service: str | None = None
    is_loaded: bool = True
    withdrawal: int | None = None
    """Which withdrawal of these bytes has taken it."""


@dataclass
class Value:
    period: Period
    price: int
    volume: float | None
    fetched: int
    known: int
    replaced: int | None = None


class Answer(NamedTuple):
    quote: Quote
    is_withdrawn: bool


@dataclass
class Model:
    files: list[File] = field(default_factory=list)
    withdrawals: dict[bytes, int] = field(default_factory=dict)
    """How often each file has been withdrawn."""

    def trusted(self, quotes, is_own_table):
        """What an import without `--force` would keep of them now."""
        stored, kept = prices_of(in_use(self.history())), {}
        for auction, day in {period[:2] for period in quotes}:
            own = {p: quote.price for p, quote in quotes.items() if p[:2] == (auction, day)}
            half = 60 * (6 if auction == "IDA3" else 12)
            is_tiny = sum(p.minutes for p in own) > half and max(map(abs, own.values())) <= 200
            differing = sum(
                min(period.minutes, other.minutes)
                for period in own
                for other in stored
                if period.overlaps(other)
                and own[period] != stored[other]
                and not _is_mean(period, own[period], stored)
                and not _is_mean(other, stored[other], own)
            )
            if not (is_tiny or (is_own_table and differing > half)):
                kept |= {period: quotes[period] for period in own if period.is_past}
        return kept

    def retry_replies(self, day=None):
        for file in self.files:
            covers = day is None or any(period.day == day for period in file.quotes)
            if file.service and covers and not file.withdrawal:
                file.is_loaded = True

    def withdraw(self, data, is_new):
        """Unless it `is_new`, it takes only repeats that were not archived."""
        self.withdrawals[data] = self.withdrawals.get(data, 0) + is_new
        for file in self.files:
            if file.data == data and not file.withdrawal:
                file.withdrawal = self.withdrawals[data]

    def restore(self, data):
        for file in self.files:
            if file.data == data and file.withdrawal == self.withdrawals.get(data):
                file.withdrawal = None

    def history(self):
        history, services = [], {}
        for file in self.files:
            if not file.is_loaded:
                continue
            told, may_replace = file.quotes, set(file.quotes)
            if file.service:
                heard, standing = services.setdefault(file.service, ({}, {}))
                told, may_replace = _answer(file, heard, standing, prices_of(in_use(history)))
            if not file.withdrawal:
                _store(told, may_replace, file.step, history)
        _backdate(history)
        return history


def in_use(history):
    return {value.period: value for value in history if value.replaced is None}


def prices_of(values):
    return {period: value.price for period, value in values.items()}


def as_of(history, step):
    """The periods and prices that were known once that step was over."""
    return sorted(
        (value.period, value.price)
        for value in history
        if value.known <= step and (value.replaced is None or value.replaced > step)
    )


def _answer(reply, heard, standing, stored):
    """Notes a service's answers. Gives those that count, and which of them may replace a price."""
    before, told, may_replace = dict(heard), {}, set()
    for period, quote in reply.quotes.items():
        if not period.is_past:  # A placeholder.
            continue
        earlier = {other: one for other, one in before.items() if other.overlaps(period)}
        if period in earlier and earlier[period].quote == quote:
            continue
        said = {(one.quote.price, one.is_withdrawn) for one in earlier.values()}
        is_withdrawn = bool(reply.withdrawal) or said == {(quote.price, True)}
        _put(heard, period, Answer(quote, is_withdrawn))
        if not is_withdrawn:
            told[period] = quote
            _put(standing, period, quote)
            if earlier and not (period in earlier and earlier[period].quote.price == quote.price):
                may_replace.add(period)
    for hour, price in stored.items():
        if any(map(hour.overlaps, told)) and _is_mean(hour, price, prices_of(standing)):
            quarters = {period: one for period, one in standing.items() if period.overlaps(hour)}
            told |= quarters
            may_replace |= set(quarters)
    return told, may_replace


def _put(answers, period, answer):
    for other in [other for other in answers if other.overlaps(period)]:
        del answers[other]
    answers[period] = answer


def _store(quotes, may_replace, step, history):
    stored = in_use(history)
    prices = prices_of(stored)
    for period, (price, volume) in quotes.items():
        same = stored.get(period)
        volume = same.volume if same and volume is None else volume
        earlier = [value for value in stored.values() if value.period.overlaps(period)]
        is_change = prices.get(period) != price and not _is_mean(period, price, prices)
        if not earlier or (period in may_replace and is_change):
            for value in earlier:
                value.replaced = step
            history.append(Value(period, price, volume, step, step))
        elif same:
            same.volume = volume


def _backdate(history):
    """All that is loaded of a past day is a backfill, so only what is in use was ever known."""
    for period, value in in_use(history).items():
        if period.is_past:
            for other in history:
                if other.period.overlaps(period):
                    other.known = DUE if other is value else other.replaced


def _is_mean(period, price, prices):
    quarters = [one for other, one in prices.items() if other.overlaps(period)]
    return len(quarters) == 4 and abs(sum(quarters) - 4 * price) <= 4
