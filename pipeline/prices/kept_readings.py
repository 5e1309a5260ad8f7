"""Holds the kept readings of an imported file against today's, so that no price of it changes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pipeline.errors import counted
from pipeline.market.prices import Quote, Slot
from pipeline.prices.fold import Arrival, DayPrices, Reading

Files = Sequence[tuple[Arrival, Reading]]
"""What the files say of one auction and day, the oldest first."""


def difference(kept: Mapping[Slot, Quote], today: Reading, flags: str) -> str | None:
    """How today's reading of a day departs from the kept prices, if it does.

    `flags` are those with which an import would apply it.
    """
    if kept == today.quotes:
        return None
    if today.left_out:
        return today.left_out
    count = sum(kept.get(slot) != today.quotes.get(slot) for slot in {*kept, *today.quotes})
    how = f" with {flags}" if flags else ""
    return f"a change in {counted(count, 'period')}; import the file again{how} to apply it"


def is_remnant(kept: Mapping[Slot, Quote], today: Reading, sighting_id: int, files: Files) -> bool:
    """Whether today's reading would have left just these prices in a release before 0.3.

    Those releases kept no readings. A file's prices that repeated the stored ones, or that a later
    file replaced, may have left no trace.
    """
    stored, read, in_use = _cents(kept), _cents(today.quotes), _in_use(files)
    later = {
        slot
        for arrival, reading in files
        if arrival.sighting_id > sighting_id and not arrival.is_withdrawn
        for slot in reading.quotes
    }
    return stored.items() <= read.items() and all(
        slot in stored or in_use.get(slot) == cents or slot.overlapping(later)
        for slot, cents in read.items()
    )


def changes_prices(arrival: Arrival, reading: Reading, files: Files) -> bool:
    """Whether other prices would be in use if this were that file's reading."""
    others = [file for file in files if file[0].sighting_id != arrival.sighting_id]
    tried = sorted([*others, (arrival, reading)], key=lambda file: file[0].sighting_id)
    return _in_use(tried) != _in_use(files)


def with_kept_volumes(today: Reading, kept: Mapping[Slot, Quote]) -> Reading:
    """Before 0.3, a volume was stored with its price, though another file may have brought it."""
    volumes = {slot: quote for slot, quote in kept.items() if quote.volume_mw is not None}
    return replace(today, quotes={**today.quotes, **volumes})


def objected(kept: Reading, why: str) -> Reading:
    """For a refusal, which says nothing against a day without prices."""
    return replace(kept, objection=why if kept.quotes else None)


def _in_use(files: Files) -> dict[Slot, int]:
    prices = DayPrices()
    for arrival, reading in files:
        prices.apply(arrival, reading)
    return {slot: value.quote.cents for slot, value in prices.in_use.items()}


def _cents(quotes: Mapping[Slot, Quote]) -> dict[Slot, int]:
    return {slot: quote.cents for slot, quote in quotes.items()}
