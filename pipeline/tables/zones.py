"""The zone of a table's times, and the instants that they stand for in it."""

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, Origin
from pipeline.tables.headings import as_zone, is_plain_zone, zones_named
from pipeline.tables.records import Records
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    PVGIS_TIME,
    Clocks,
    Ints,
    Mask,
    both_ends,
    date_patterns,
    on_clock,
    read_clocks,
)

_ZONE_LABEL = re.compile(r"time ?zone|utc offset|időzóna|zeitzone", re.IGNORECASE)
_TIME_OF_EXPORT = re.compile(r"(?<![+\d-])\d\d?:\d\d")
_USUAL = ("UTC", "UTC+01:00", BUDAPEST.key)


def find_zone(records: Records, clocks: Clocks) -> tzinfo:
    """That of the times which have no offset of their own."""
    inquiry, table, column = records.inquiry, records.table, records.times.stamp
    if name := inquiry.first_of("Zone", inquiry.answers.zone, table.layout.zone):
        return as_zone(name)
    if (clocks.offsets != NO_OFFSET)[clocks.is_read].all():
        inquiry.settle("Zone", "each time's own offset", Origin.FILE)
        return BUDAPEST
    stated = zones_named(label := column.zone_label)
    name = stated[0] if stated else BUDAPEST.key
    if len(stated) > 1 or (name != BUDAPEST.key and not is_plain_zone(label)):
        cause = f"{quoted(label)} does not name one zone plainly; head it such as 'time (UTC)'"
        records.ask(cause, column.at, "zone", [*stated, BUDAPEST.key])
    elif not stated and PVGIS_TIME.fullmatch(first := str(table.first(column.at))):
        cause = f"{quoted(first)} is written as PVGIS writes UTC, but no zone is stated"
        records.ask(cause, column.at, "zone", [name := "UTC", BUDAPEST.key])
    elif others := _zones_elsewhere(records, name, is_stated=bool(stated)):
        name = others[0]
    inquiry.settle("Zone", name, Origin.FILE if stated else Origin.CONVENTION)
    return as_zone(name)


def _zones_elsewhere(records: Records, ours: str, *, is_stated: bool) -> list[str]:
    """Asks about those that a title or a column of zones names, and gives them."""
    table, remarks = records.table, records.table.remarks()
    for column in table.headed(vocabulary.ZONE_PHRASES):
        cells = {str(row.cells[column]): row for row in table.records if column in row.cells}
        remarks += [(row, column, f"time zone {text}") for text, row in cells.items()]
    names_any = any(zones_named(text) for *_, text in remarks)
    for row, column, text in remarks:
        names = zones_named(text) or (_USUAL if _ZONE_LABEL.search(text) and not names_any else ())
        if is_stated and (ours in names or _TIME_OF_EXPORT.search(text)):
            continue
        try:
            others = [name for name in names if as_zone(name) != as_zone(ours)]
        except InvalidDataError:  # It may be a zone that is misspelt, or no zone at all.
            others = [name for name in _USUAL if name != ours]
        if others:
            cause = f"{quoted(text)}: if the times are in this zone, name it in their heading"
            records.inquiry.ask(table.sheet.error(row, column, cause), "zone", [*others, ours])
            return others
    return []


def compare_other_columns(records: Records, instants: Ints, ends: Ints) -> None:
    """A column that states its zone, and keeps step with ours, must show the same instants."""
    table, times = records.table, records.times
    for other in times.others:
        if not (zone := other.zone):
            continue
        texts = [both_ends(text)[0] for text in other.texts(table)]
        ours, readings = ends if other.meaning == END else instants, []
        for pattern in (times.pattern, *date_patterns(next(filter(None, texts), ""))):
            clocks = read_clocks(texts, pattern)
            apart = np.abs(clocks.seconds - offsets_of(clocks, as_zone(zone)) - ours).min(axis=0)
            readings.append(apart[clocks.is_read & ~records.has_fault])
        apart = min(filter(len, readings), key=np.max, default=instants[:0])
        # Summer time begins on different days in different zones.
        keeps_step = len(set(apart)) <= 3 and not ((apart >= DAY_SECONDS) | (apart % 60 > 0)).any()
        if keeps_step and apart.any():
            rivals = [other.at, times.stamp.at]
            cause = f"the columns {table.listed(rivals)} give different times"
            records.ask(cause, None, "time", map(table.name_of, rivals))


def offsets_of(clocks: Clocks, zone: tzinfo) -> tuple[Ints, Ints]:
    """Seconds ahead of UTC, before and after a clock change at each time.

    The first is greater in a repeated hour, and smaller in a skipped one. Otherwise they are equal.
    """
    lacking = clocks.offsets == NO_OFFSET
    seconds, before, after = clocks.seconds[lacking], clocks.offsets.copy(), clocks.offsets.copy()
    before[lacking] = _by_hour(seconds, lambda at: zone.utcoffset(on_clock(at)))
    after[lacking] = _by_hour(seconds, lambda at: zone.utcoffset(on_clock(at).replace(fold=1)))
    return before, after


def in_budapest(instants: Ints) -> Ints:
    """What Budapest's clock shows at each."""
    offsets = _by_hour(instants, lambda at: datetime.fromtimestamp(at, BUDAPEST).utcoffset())
    return instants + offsets


def _by_hour(seconds: Ints, offset_at: Callable[[int], timedelta | None]) -> Ints:
    """The offset for each. Only on a day on which it changes is it looked up for every time."""

    def looked_up(times: Ints) -> Ints:
        return np.array(
            [(offset_at(at) or timedelta()).total_seconds() for at in times.tolist()], np.int64
        )

    midnights, places = np.unique(seconds // DAY_SECONDS * DAY_SECONDS, return_inverse=True)
    of_days = looked_up(midnights)
    offsets, changes = of_days[places], (of_days != looked_up(midnights + DAY_SECONDS))[places]
    offsets[changes] = looked_up(seconds[changes] // HOUR_SECONDS * HOUR_SECONDS)
    return offsets


def day_at(instant: int) -> date:
    """The delivery day."""
    return datetime.fromtimestamp(instant, BUDAPEST).date()


def budapest_minute(instant: int) -> str:
    return datetime.fromtimestamp(instant, BUDAPEST).isoformat(" ", "minutes")


def as_instants(records: Records, clocks: Clocks, zone: tzinfo, *, are_ends: bool) -> Ints:
    """Seconds since 1970. In a repeated hour, the order of each series' rows decides."""
    before, after = offsets_of(clocks, zone)
    if are_ends and (before != after).any():
        # Some exports add the length to the start as if the clock never changed. Then an end is
        # in the hour that is skipped, or the end of the repeated hour comes twice.
        earlier = offsets_of(Clocks(clocks.seconds - 1, clocks.offsets), zone)
        days = clocks.seconds // DAY_SECONDS
        is_closing = (earlier[0] > earlier[1]) & (before == after)
        closing, counts = np.unique(days[is_closing], return_counts=True)
        is_added = (before < after) | np.isin(days, closing[counts == 2])
        before, after = np.where(is_added, earlier, (before, after))
    instants, is_repeated = clocks.seconds - before, before > after
    unclear, lone_count = np.zeros(len(instants), bool), 0
    for series in np.unique(records.series[is_repeated]):
        own = np.flatnonzero((records.series == series) & clocks.is_read)
        second, lone, neither = _second_halves(records, own, instants[own], is_repeated[own])
        instants[own[second]] += HOUR_SECONDS
        unclear[own[neither]] = True
        lone_count += len(lone)
    if lone_count:
        records.inquiry.notes.append(
            f"a time in a repeated hour is given only once, and is taken only once ({lone_count:,} "
            "in all); add its offset, or a second row"
        )

    def problem(row: int) -> str:
        time = f"{on_clock(clocks.seconds[row]):%F %R}"
        if not unclear[row]:
            return f"the clock change skips {time}"
        return (
            f"{time} comes twice on the clock, and it is not clear which is meant; give both rows "
            "in order, or add the offset, +02:00 or +01:00"
        )

    records.add_fault((before < after) | unclear, records.times.stamp.at, problem)
    return instants


def _second_halves(
    records: Records, own: Ints, instants: Ints, is_repeated: Mask
) -> tuple[list[int], list[int], list[int]]:
    """Of one series' `own` rows in repeated hours: those of the second, the lone and the unclear.

    Prices need both rows. Where a time has a curve of bids, each of its points is paired by itself.
    """
    _, places, counts = np.unique(instants, return_inverse=True, return_counts=True)
    is_curve = (counts[places] > 1 + is_repeated).any()
    points = records.bids.points[own] if records.bids and is_curve else None
    by_week: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(is_repeated).tolist():
        by_week[int(instants[row]) // (7 * DAY_SECONDS)].append(row)
    second, lone, unclear = list[int](), list[int](), list[int]()
    for rows in by_week.values():
        direction = _direction(instants[~is_repeated], int(instants[rows[0]]))
        same_time: dict[tuple[int, int], list[int]] = defaultdict(list)
        for row in rows[:: direction or 1]:
            same_time[int(instants[row]), 0 if points is None else int(points[row])].append(row)
        latest = 0
        for (instant, _), alike in same_time.items():
            if len(alike) == 2 and (direction or not records.auction):
                second.append(alike[1])
            elif len(alike) == 1 and not records.auction and points is None:
                lone += alike
                second += alike * (instant < latest)
            else:
                unclear += alike
            latest = max(instant, latest)
    return second, lone, unclear


def _direction(instants: Ints, near: int) -> int:
    """1 if the rows around that time run oldest first, -1 if newest first, and else 0."""
    around = instants[np.abs(instants - near) < DAY_SECONDS]
    for steps in (np.diff(around), np.diff(instants)):
        if signs := set(np.sign(steps[steps != 0]).tolist()):
            return signs.pop() if len(signs) == 1 else 0
    return 1
