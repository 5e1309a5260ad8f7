"""A day's official prices, as a fold over what each file says of that day, in their order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

from pipeline.market.auctions import DAY, Auction, instant
from pipeline.market.checks import PLAUSIBLE_PRICES, VALID_PRICES, Finding
from pipeline.market.periods import HOUR
from pipeline.market.prices import PriceSource
from pipeline.prices.readings import DaySlot, Quote, Reading

MEAN_TOLERANCE_CENTS = 1
"""How far an hour's price may lie from the mean of its quarter-hours, and still be that mean."""
NOT_YET_HELD = "the auction had not been held yet"

_SHORTEST_AUCTION = 12 * HOUR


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
    auction: str | None = None
    """The one that was given for an import."""
    first_day: date | None = None
    last_day: date | None = None
    """With the first, the days that a service was asked for."""
    is_forced: bool = False
    """Its doubtful days are stored too."""


@dataclass(slots=True)
class Value:
    """A price that a period has had."""

    slot: DaySlot
    quote: Quote
    source: PriceSource
    arrival: Arrival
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
    Whatever their sources and order, four quarter-hours outrank an hour that is their mean.
    """

    auction: Auction
    day: date
    in_use: dict[DaySlot, Value] = field(default_factory=dict)
    history: list[Value] = field(default_factory=list)
    answers: dict[str, dict[DaySlot, Quote]] = field(default_factory=lambda: defaultdict(dict))
    """What each service last said, in the replies that are not withdrawn."""
    finding: Finding | None = None
    _heard: dict[str, dict[DaySlot, Quote]] = field(default_factory=lambda: defaultdict(dict))
    """The same, with the withdrawn replies."""
    _withdrawn: dict[str, set[DaySlot]] = field(default_factory=lambda: defaultdict(set))
    _previous: tuple[Arrival, Reading] | None = None

    def apply(self, arrival: Arrival, reading: Reading) -> Effect:
        previous, self._previous = self._previous, (arrival, reading)
        finding = _finding(arrival, reading)
        told: Mapping[DaySlot, Quote]
        if service := arrival.service:
            offered = {} if finding else reading.quotes
            news = {s: q for s, q in offered.items() if self._heard[service].get(s) != q}
            told, corrections = self._hear(service, news, arrival.is_withdrawn)
            finer = self._finer_answers(service, told)
            told, corrections, is_news = {**told, **finer}, corrections | set(finer), bool(news)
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

    def known_times(self) -> list[datetime]:
        """From when each value of the history counts as known.

        Where no value was seen by the end of the delivery day, the one in use counts from when the
        results were due. The others of its period then never count: theirs is when they ended.
        """
        end, due = instant(self.day + DAY), self.auction.results_due(self.day)
        timely = {value.slot for value in self.history if value.arrival.fetched_at < end}
        backdated = {slot for slot in self.in_use if not (timely and slot.overlapping(timely))}
        return [
            (value.replaced_at or due)
            if value.slot.overlapping(backdated)
            else value.arrival.fetched_at
            for value in self.history
        ]

    def _finer_answers(self, service: str, told: Iterable[DaySlot]) -> dict[DaySlot, Quote]:
        """The service's quarter-hours of each hour that it speaks of, if their mean is in use."""
        answers, finer = self.answers[service], {}
        for stored in {one for slot in told for one in slot.overlapping(self.in_use)}:
            quarters = {slot: answers[slot] for slot in stored.overlapping(answers)}
            if _is_mean(self.in_use[stored].quote, list(quarters.values())):
                finer.update(quarters)
        return finer

    def _hear(
        self, service: str, news: Mapping[DaySlot, Quote], is_withdrawn: bool
    ) -> tuple[dict[DaySlot, Quote], set[DaySlot]]:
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
        quotes: Mapping[DaySlot, Quote],
        corrections: set[DaySlot],
        arrival: Arrival,
        source: PriceSource,
    ) -> tuple[int, int]:
        """Fill the gaps, and let `corrections` replace. Gives how many prices did either."""
        if not self.history:
            self.in_use = {
                slot: Value(slot, quote, source, arrival) for slot, quote in quotes.items()
            }
            self.history += self.in_use.values()
            return len(quotes), 0
        values, ended, new = [], set(), 0
        for slot, quote in quotes.items():
            stored, overlapped = self.in_use.get(slot), slot.overlapping(self.in_use)
            if stored and quote.volume_mw is None:
                quote = Quote(quote.cents, stored.quote.volume_mw)
            if stored and (stored.quote.cents == quote.cents or slot not in corrections):
                stored.quote = Quote(stored.quote.cents, quote.volume_mw)
            elif not overlapped or (
                slot in corrections
                and (
                    arrival.may_lose_detail
                    or not _is_mean(quote, [self.in_use[one].quote for one in overlapped])
                )
            ):
                values.append(Value(slot, quote, source, arrival))
                new += not overlapped
                ended.update(overlapped)
        for slot in ended:
            self.in_use.pop(slot).replaced_at = arrival.fetched_at
        self.in_use.update((value.slot, value) for value in values)
        self.history += values
        return new, len(values) - new


def _is_mean(hour: Quote, quarters: list[Quote]) -> bool:
    total = sum(quarter.cents for quarter in quarters)
    return len(quarters) == 4 and abs(total - 4 * hour.cents) <= 4 * MEAN_TOLERANCE_CENTS


def _finding(arrival: Arrival, reading: Reading) -> Finding | None:
    """A service's placeholders are left out. Those that an import has kept are marked."""
    if reading.doubt:
        return Finding(PLAUSIBLE_PRICES, f"left out: {reading.doubt}")
    if reading.left_out:
        return Finding(VALID_PRICES, f"left out: {reading.left_out}")
    if not reading.quotes:
        return None
    fate = "left out" if arrival.service else "stored, but doubtful"
    if arrival.fetched_at < reading.auction.gate_closure(reading.day):
        return Finding(PLAUSIBLE_PRICES, f"{fate}: {NOT_YET_HELD}")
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


def _overwrite(quotes: dict[DaySlot, Quote], newer: Mapping[DaySlot, Quote]) -> None:
    for slot in {old for new in newer for old in new.overlapping(quotes)}:
        del quotes[slot]
    quotes.update(newer)
