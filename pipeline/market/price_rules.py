"""A day's official prices, as a fold over what each file says of that day, in their order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from pipeline.market.auctions import Auction
from pipeline.market.checks import PLAUSIBLE_PRICES, VALID_PRICES, Finding
from pipeline.market.periods import HOUR
from pipeline.market.prices import PriceSource, Quote, Slot

_SHORTEST_AUCTION = 12 * HOUR


@dataclass(frozen=True, slots=True)
class Reading:
    """What one file says of one auction and day."""

    auction: Auction
    day: date
    source: PriceSource
    quotes: Mapping[Slot, Quote]
    left_out: str | None = None
    """Why it has no quotes."""
    lacks_ends: bool = False
    """Release 0.3 left it out, since its rows, taken as hours, would have replaced quarters."""
    objection: str | None = None
    """How today's rules would read the day otherwise. It may be all that a reading holds."""


class Arrival(NamedTuple):
    """How a price file came."""

    sighting_id: int
    sha256: str
    fetched_at: datetime
    service: str | None
    """None for an import."""
    is_withdrawn: bool = False
    may_lose_detail: bool = False
    """It came before hourly means stopped replacing their quarter-hours, so its own still do."""


@dataclass(slots=True)
class Value:
    """A price that a period has had."""

    slot: Slot
    quote: Quote
    source: PriceSource
    arrival: Arrival
    is_first: bool
    """No part of its period has had a price before."""
    replaced_at: datetime | None = None


class Effect(NamedTuple):
    """What a file did to one auction and day, at its place in the order."""

    offered: int = 0
    new: int = 0
    replaced: int = 0
    finding: Finding | None = None
    is_news: bool = True
    """False if leaving it out would change nothing, whichever other files are withdrawn."""


@dataclass(slots=True)
class DayPrices:
    """One auction's official prices on one day, after the files that have been applied so far.

    An import always wins. A service fills what has no price. It replaces a price only when it
    changes its own earlier answer, so that repeating a wrong value cannot undo a correction.
    """

    in_use: dict[Slot, Value] = field(default_factory=dict)
    history: list[Value] = field(default_factory=list)
    answers: dict[str, dict[Slot, Quote]] = field(default_factory=lambda: defaultdict(dict))
    """What each service last said, in the replies that are not withdrawn."""
    finding: Finding | None = None
    _heard: dict[str, dict[Slot, Quote]] = field(default_factory=lambda: defaultdict(dict))
    """The same, with the withdrawn replies."""
    _withdrawn: dict[str, set[Slot]] = field(default_factory=lambda: defaultdict(set))
    _previous: tuple[Arrival, Reading] | None = None

    def apply(self, arrival: Arrival, reading: Reading) -> Effect:
        previous, self._previous = self._previous, (arrival, reading)
        finding = _finding(arrival, reading)
        told: Mapping[Slot, Quote]
        if service := arrival.service:
            offered = {} if finding else reading.quotes
            news = {s: q for s, q in offered.items() if self._heard[service].get(s) != q}
            told, corrections = self._hear(service, news, arrival.is_withdrawn)
            is_news = bool(news)
        else:
            offered = told = reading.quotes
            corrections, is_news = set(told), not _is_repeat(previous, arrival, reading)
        if arrival.is_withdrawn:
            return Effect()
        new, replaced = self._use(told, corrections, arrival, reading.source)
        # A service that repeats itself says nothing of a day that another source has spoilt.
        if (told or finding) and finding != self.finding:
            self.finding, is_news = finding, True
        return Effect(len(offered), new, replaced, finding, is_news or bool(new or replaced))

    def _hear(
        self, service: str, news: Mapping[Slot, Quote], is_withdrawn: bool
    ) -> tuple[dict[Slot, Quote], set[Slot]]:
        """Note a service's new answers. Gives those that count, and which of them correct one."""
        heard, withdrawn = self._heard[service], self._withdrawn[service]
        told, corrections = {}, set()
        for slot, quote in news.items():
            earlier = slot.overlapping(heard)
            repeats_withdrawn = earlier and all(
                one in withdrawn and heard[one].cents == quote.cents for one in earlier
            )
            if not (is_withdrawn or repeats_withdrawn):
                told[slot] = quote
                if earlier and (slot not in heard or heard[slot].cents != quote.cents):
                    corrections.add(slot)
        _overwrite(heard, news)
        _overwrite(self.answers[service], told)
        withdrawn.update(news)
        withdrawn.difference_update(told)
        return told, corrections

    def _use(
        self,
        quotes: Mapping[Slot, Quote],
        corrections: set[Slot],
        arrival: Arrival,
        source: PriceSource,
    ) -> tuple[int, int]:
        """Fill the gaps, and let `corrections` replace. Gives how many prices did either."""
        if not self.history:
            self.in_use = {
                slot: Value(slot, quote, source, arrival, True) for slot, quote in quotes.items()
            }
            self.history += self.in_use.values()
            return len(quotes), 0
        ever_priced = {value.slot for value in self.history}
        values, ended, new = [], set(), 0
        for slot, quote in quotes.items():
            stored, overlapped = self.in_use.get(slot), slot.overlapping(self.in_use)
            if stored and quote.volume_mw is None:
                quote = Quote(quote.cents, stored.quote.volume_mw)
            if stored and (stored.quote.cents == quote.cents or slot not in corrections):
                stored.quote = Quote(stored.quote.cents, quote.volume_mw)
            elif not overlapped or (
                slot in corrections
                and (arrival.may_lose_detail or not self._is_mean(quote, overlapped))
            ):
                is_first = not slot.overlapping(ever_priced)
                values.append(Value(slot, quote, source, arrival, is_first))
                new += not overlapped
                ended.update(overlapped)
        for slot in ended:
            self.in_use.pop(slot).replaced_at = arrival.fetched_at
        self.in_use.update((value.slot, value) for value in values)
        self.history += values
        return new, len(values) - new

    def _is_mean(self, quote: Quote, slots: list[Slot]) -> bool:
        """Whether it is within a cent of the mean of an hour's four quarter-hours."""
        total = sum(self.in_use[slot].quote.cents for slot in slots)
        return len(slots) == 4 and abs(total - 4 * quote.cents) <= 4


def mean_eur_mwh(readings: Iterable[Reading]) -> float:
    """Weighted by time. There must be a quote."""
    pairs = [(s.minutes, q.cents) for reading in readings for s, q in reading.quotes.items()]
    return sum(minutes * cents for minutes, cents in pairs) / sum(m for m, _ in pairs) / 100


def _finding(arrival: Arrival, reading: Reading) -> Finding | None:
    """A service's placeholders are left out. An import's are stored, but doubted."""
    if reading.left_out:
        return Finding(VALID_PRICES, f"left out: {reading.left_out}")
    if not reading.quotes:
        return None
    fate = "left out" if arrival.service else "stored, but doubtful"
    if arrival.fetched_at < reading.auction.gate_closure(reading.day):
        return Finding(PLAUSIBLE_PRICES, f"{fate}: the auction had not been held yet")
    is_zero = not any(quote.cents for quote in reading.quotes.values())
    if is_zero and sum(slot.minutes for slot in reading.quotes) >= _SHORTEST_AUCTION:
        return Finding(PLAUSIBLE_PRICES, f"{fate}: every price is zero")
    return None


def _is_repeat(
    previous: tuple[Arrival, Reading] | None, arrival: Arrival, reading: Reading
) -> bool:
    """Whether the day's last file was an import of the same bytes, which still counts."""
    if previous is None or previous[0].is_withdrawn or previous[0].service:
        return False
    return (previous[0].sha256, previous[1]) == (arrival.sha256, reading)


def _overwrite(quotes: dict[Slot, Quote], newer: Mapping[Slot, Quote]) -> None:
    for slot in {old for new in newer for old in new.overlapping(quotes)}:
        del quotes[slot]
    quotes.update(newer)
