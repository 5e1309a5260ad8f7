"""An archived price file's way into rows: read it, keep its readings, and fold its days."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from sqlalchemy import Connection

from pipeline.errors import InvalidDataError, counted
from pipeline.market.auctions import Auction, utc_now
from pipeline.market.checks import Finding
from pipeline.market.states import Fetch, Outcome
from pipeline.prices import storage
from pipeline.prices.evidence import Summary, doubt
from pipeline.prices.fold import Arrival, DayPrices, Effect
from pipeline.prices.parsing import parse_prices
from pipeline.prices.readings import AuctionDay, DaySlot, Quote, Reading, Readings
from pipeline.tables.facts import asking
from pipeline.warehouse import archive, ledger
from pipeline.warehouse.connection import cause_of, is_database_failure, savepoint
from pipeline.warehouse.ledger import Sighting

Applied = list[tuple[Reading, Effect]]

_DAYS_AT_ONCE = 200
Files = Sequence[tuple[Arrival, Reading]]
"""What the files say of one auction and day, the oldest first."""


@dataclass(frozen=True, slots=True)
class PriceLoad:
    """How loading one price file has ended."""

    name: str
    state: Fetch
    detail: str | None = None
    sha256: str | None = None
    applied: Applied = field(default_factory=list)
    summaries: Sequence[Summary] = ()
    """For an import: one for each auction that it has prices of."""
    notices: Sequence[str] = ()
    """For a reply: the service's credit, terms and warnings."""
    supersedes: bool = False
    """An earlier import of the same bytes, which was read otherwise, has been withdrawn."""

    @property
    def problem(self) -> str | None:
        has_failed = self.state in (Fetch.INVALID, Fetch.FAILED)
        return f"{self.name}: {self.detail}" if has_failed else None

    @property
    def left_out(self) -> list[tuple[Reading, Finding]]:
        """The days of which no price was taken, each with the reason."""
        return [
            (reading, effect.finding)
            for reading, effect in self.applied
            if effect.finding and not effect.offered
        ]

    @property
    def is_clean(self) -> bool:
        """Neither the file nor one of its days was unreadable or doubtful."""
        return not (self.problem or any(one.left_out or one.doubt for one, _ in self.left_out))


def load_file(connection: Connection, sighting: Sighting) -> PriceLoad:
    """Write all of one file's rows or none, and its outcome. Raises only if the database fails."""
    name = sighting.file_name
    try:
        with savepoint(connection):
            applied = write_file(connection, sighting, read_file(connection, sighting))
    except InvalidDataError as error:
        ledger.set_outcome(connection, sighting, Outcome.INVALID, str(error))
        return PriceLoad(name, Fetch.INVALID, str(error))
    except Exception as error:  # Memory or a bug. The file is not at fault, and others may load.
        if is_database_failure(error):
            raise
        is_import = is_unfinished_import(connection, sighting)
        remedy = "import it again" if is_import else "it is archived, and will be tried again"
        detail = f"loading it failed ({cause_of(error)}); {remedy}"
        if sighting.outcome is Outcome.ARCHIVED:
            ledger.set_outcome(connection, sighting, Outcome.ARCHIVED, detail)
        return PriceLoad(name, Fetch.FAILED, detail)
    ledger.set_outcome(connection, sighting, Outcome.LOADED)
    return PriceLoad(name, Fetch.LOADED, sha256=sighting.sha256, applied=applied)


def is_unfinished_import(connection: Connection, sighting: Sighting) -> bool:
    is_waiting = sighting.outcome is Outcome.ARCHIVED
    return is_waiting and not storage.arrival_of(connection, sighting).service


def read_file(connection: Connection, sighting: Sighting) -> list[Reading]:
    """An import that has loaded keeps its prices. A reply keeps those that are now refused."""
    kept = storage.readings_of(connection, sighting)
    arrival = storage.arrival_of(connection, sighting)
    is_settled = sighting.outcome is Outcome.LOADED and not arrival.service
    data = archive.read(connection, sighting.sha256)
    try:
        today = _parse(data, arrival, None if is_settled else sighting)
    except InvalidDataError as error:
        if not (kept or is_settled):
            raise
        return [_objected(reading, str(error)) for reading in kept.values()]
    if is_settled:
        return _standing(connection, arrival, kept, today)
    if not (arrival.service or arrival.is_forced):
        doubts = _doubts(connection, sighting.sha256, sighting.fetched_at, today)
        return [
            replace(one, quotes={}, doubt=doubts[day]) if day in doubts else one
            for day, one in today.items()
        ]
    for day, before in kept.items():
        if before.quotes and day in today and (why := today[day].left_out):
            today[day] = _objected(before, why)
    return list(today.values())


def write_file(connection: Connection, sighting: Sighting, contents: list[Reading]) -> Applied:
    """Gives the days that read otherwise than before, with the file's effect on each."""
    kept = storage.readings_of(connection, sighting)
    read = {(one.auction, one.day): one for one in contents}
    changed = [day for day in kept | read if kept.get(day) != read.get(day)]
    if changed:
        storage.replace_readings(connection, sighting, contents)
    effects = fold(connection, changed, (storage.arrival_of(connection, sighting), read))
    return [(read[day], effect) for day, effect in sorted(effects.items())]


def fold(
    connection: Connection,
    days: Iterable[AuctionDay],
    at_hand: tuple[Arrival, Readings] | None = None,
) -> dict[AuctionDay, Effect]:
    """Work these days out afresh from all their files.

    The file `at_hand` is not read back from the database, and its effects are given.
    """
    own, readings = at_hand or (None, {})
    by_auction, effects = defaultdict(list), {}
    for auction, day in sorted(set(days)):
        by_auction[auction].append(day)
    for auction, all_days in by_auction.items():
        for start in range(0, len(all_days), _DAYS_AT_ONCE):
            folded = {day: DayPrices(auction, day) for day in all_days[start:][:_DAYS_AT_ONCE]}
            files = list(storage.in_order(connection, auction, list(folded), without=own))
            if own:
                files += [(own, one) for day in folded if (one := readings.get((auction, day)))]
            for arrival, reading in sorted(files, key=lambda file: file[0].sighting_id):
                effect = folded[reading.day].apply(arrival, reading)
                if arrival is own:
                    effects[auction, reading.day] = effect
            storage.write(connection, list(folded.values()))
    return effects


def _parse(data: bytes, arrival: Arrival, new: Sighting | None) -> Readings:
    """The error for a `new` import has the commands that would make its file readable.

    A service may give a little more than it was asked for. That is cut off.
    """
    with asking(new.origin) if new and not arrival.service else nullcontext():
        readings = parse_prices(data, Auction(arrival.auction) if arrival.auction else None)
    if not (arrival.service or readings):
        raise InvalidDataError("the file holds no price")
    first, last = arrival.first_day or date.min, arrival.last_day or date.max
    return {day: one for day, one in readings.items() if first <= one.day <= last}


def _doubts(
    connection: Connection, sha256: str, imported_at: datetime, readings: Readings
) -> dict[AuctionDay, str]:
    """An earlier import of the same bytes is no evidence against them."""
    days = [day for _, day in readings]
    official = storage.from_other_files(connection, min(days), max(days), sha256)
    curves = storage.plausible_ranges(connection, min(days), max(days))
    doubts = {day: doubt(one, imported_at, official, curves) for day, one in readings.items()}
    return {day: why for day, why in doubts.items() if why}


def _standing(
    connection: Connection, arrival: Arrival, kept: Readings, today: Readings
) -> list[Reading]:
    """The kept readings, with an objection on each day that is read otherwise today.

    A day that was left out as doubtful stays so.

    What is left of a file from before 0.3 is made whole, if nothing speaks against today's reading
    and no price in use changes. That gives it back its place in the history.
    """
    standing, whole = {day: one for day, one in kept.items() if one.doubt}, {}
    days = [day for day in kept | today if day not in standing]
    flags = [f"--auction {arrival.auction}"] if arrival.auction else []
    is_changed = any(kept.get(day) != today.get(day) for day in days)
    if is_changed and _doubts(connection, arrival.sha256, utc_now(), today):
        flags.append("--force")
    for day in days:
        blank = Reading(*day, (kept.get(day) or today[day]).source, {})
        before, now = kept.get(day, blank), today.get(day, blank)
        why = _difference(before.quotes, now, " ".join(flags))
        if arrival.may_lose_detail and before != now and not before.lacks_ends:
            files = list(storage.in_order(connection, now.auction, [now.day]))
            if _is_remnant(before.quotes, now, arrival.sighting_id, files):
                why = None
                if not _changes_prices(arrival, now, files):
                    whole[day] = _with_kept_volumes(now, before.quotes)
        standing[day] = replace(before, objection=why)
    if not any(reading.objection for reading in standing.values()):
        standing |= whole
    return [
        one for one in standing.values() if one.quotes or one.left_out or one.objection or one.doubt
    ]


def _difference(kept: Mapping[DaySlot, Quote], today: Reading, flags: str) -> str | None:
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


def _is_remnant(
    kept: Mapping[DaySlot, Quote], today: Reading, sighting_id: int, files: Files
) -> bool:
    """Whether today's reading would have left just these prices in a release before 0.3.

    Those releases kept no readings. A file's prices that repeated the stored ones, or that a later
    file replaced, may have left no trace.
    """
    stored, read, in_use = _cents(kept), _cents(today.quotes), _in_use(today, files)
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


def _changes_prices(arrival: Arrival, reading: Reading, files: Files) -> bool:
    """Whether other prices would be in use if this were that file's reading."""
    others = [file for file in files if file[0].sighting_id != arrival.sighting_id]
    tried = sorted([*others, (arrival, reading)], key=lambda file: file[0].sighting_id)
    return _in_use(reading, tried) != _in_use(reading, files)


def _with_kept_volumes(today: Reading, kept: Mapping[DaySlot, Quote]) -> Reading:
    """Before 0.3, a volume was stored with its price, though another file may have brought it."""
    volumes = {slot: quote for slot, quote in kept.items() if quote.volume_mw is not None}
    return replace(today, quotes={**today.quotes, **volumes})


def _objected(kept: Reading, why: str) -> Reading:
    """For a refusal, which says nothing against a day without prices."""
    return replace(kept, objection=why if kept.quotes else None)


def _in_use(today: Reading, files: Files) -> dict[DaySlot, int]:
    prices = DayPrices(today.auction, today.day)
    for arrival, reading in files:
        prices.apply(arrival, reading)
    return {slot: value.quote.cents for slot, value in prices.in_use.items()}


def _cents(quotes: Mapping[DaySlot, Quote]) -> dict[DaySlot, int]:
    return {slot: quote.cents for slot, quote in quotes.items()}
