"""The zone of a table's times, and the instants that they stand for in it."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import partial

import numpy as np

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.facts import Inquiry, Origin
from pipeline.tables.headings import as_zone, is_plain_zone, zones_named
from pipeline.tables.table import Faults, Table
from pipeline.tables.time_columns import TimeColumn
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    PVGIS_TIME,
    Clocks,
    Ints,
    Mask,
    on_clock,
)

_ZONE_LABEL = re.compile(r"time ?zone|utc offset|időzóna|zeitzone", re.IGNORECASE)
_TIME_OF_EXPORT = re.compile(r"(?<![+\d-])\d\d?:\d\d")
_USUAL = ("UTC", "UTC+01:00", BUDAPEST.key)


@dataclass(frozen=True, slots=True)
class Times:
    """A column's times, as they are written and as they are read."""

    column: TimeColumn
    texts: list[str]
    clocks: Clocks
    zone: tzinfo
    """That of those which have no offset of their own."""


def find_zone(inquiry: Inquiry, table: Table, column: TimeColumn, clocks: Clocks) -> tzinfo:
    if name := inquiry.answers.zone or table.layout.zone:
        inquiry.settle("Zone", name, Origin.FLAG if inquiry.answers.zone else Origin.LAYOUT)
        return as_zone(name)
    if (clocks.offsets != NO_OFFSET)[clocks.is_read].all():
        inquiry.settle("Zone", "each time's own offset", Origin.FILE)
        return BUDAPEST
    stated = zones_named(label := column.zone_label)
    name = stated[0] if stated else BUDAPEST.key
    if len(stated) > 1 or (name != BUDAPEST.key and not is_plain_zone(label)):
        cause = f"{quoted(label)} does not name one zone plainly; head it such as 'time (UTC)'"
        inquiry.ask(table.error(cause, column.at), "zone", [*stated, BUDAPEST.key])
    elif not stated and PVGIS_TIME.fullmatch(first := str(table.first(column.at))):
        cause = f"{quoted(first)} is written as PVGIS writes UTC, but no zone is stated"
        inquiry.ask(table.error(cause, column.at), "zone", [name := "UTC", BUDAPEST.key])
    elif others := _zones_elsewhere(inquiry, table, name, is_stated=bool(stated)):
        name = others[0]
    inquiry.settle("Zone", name, Origin.FILE if stated else Origin.CONVENTION)
    return as_zone(name)


def _zones_elsewhere(inquiry: Inquiry, table: Table, ours: str, *, is_stated: bool) -> list[str]:
    """Asks about those that a title or a column of zones names, and gives them."""
    remarks = table.remarks()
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
            inquiry.ask(table.sheet.error(row, column, cause), "zone", [*others, ours])
            return others
    return []


def offsets_of(clocks: Clocks, zone: tzinfo) -> tuple[Ints, Ints]:
    """Seconds ahead of UTC, before and after a clock change at each time.

    The first is greater in a repeated hour, and smaller in a skipped one. Otherwise they are equal.
    """
    lacking = clocks.offsets == NO_OFFSET
    before, after = clocks.offsets.copy(), clocks.offsets.copy()
    for offsets, fold in ((before, 0), (after, 1)):
        offsets[lacking] = _by_hour(clocks.seconds[lacking], partial(_ahead, zone, fold))
    return before, after


def in_budapest(instants: Ints) -> Ints:
    """What Budapest's clock shows at each."""
    return instants + _by_hour(
        instants, lambda at: datetime.fromtimestamp(at, BUDAPEST).utcoffset()
    )


def _ahead(zone: tzinfo, fold: int, clock: int) -> timedelta | None:
    return zone.utcoffset(on_clock(clock).replace(fold=fold))


def _by_hour(seconds: Ints, offset_at: Callable[[int], timedelta | None]) -> Ints:
    """The offset for each. Only on a day on which it changes is it looked up for every hour."""

    def looked_up(times: Ints) -> Ints:
        different, places = np.unique(times, return_inverse=True)
        found = [(offset_at(time) or timedelta()).total_seconds() for time in different.tolist()]
        return np.array(found, np.int64)[places]

    midnights = seconds // DAY_SECONDS * DAY_SECONDS
    offsets = looked_up(midnights)
    changes = offsets != looked_up(midnights + DAY_SECONDS)
    offsets[changes] = looked_up(seconds[changes] // HOUR_SECONDS * HOUR_SECONDS)
    return offsets


def day_at(instant: int) -> date:
    """The delivery day."""
    return datetime.fromtimestamp(instant, BUDAPEST).date()


def budapest_minute(instant: int) -> str:
    return datetime.fromtimestamp(instant, BUDAPEST).isoformat(" ", "minutes")


def as_instants(times: Times, faults: Faults, *, are_ends: bool) -> tuple[Ints, Mask]:
    """Seconds since 1970, and which times the clock shows twice. Those get their first instant."""
    clocks, zone = times.clocks, times.zone
    before, after = offsets_of(clocks, zone)
    if are_ends and (before != after).any():
        # Some exports add the length to the start as if the clock never changed. Then an end is
        # in the hour that is skipped, or the end of the repeated hour comes twice.
        earlier = offsets_of(Clocks(clocks.seconds - 1, clocks.offsets), zone)
        days = clocks.seconds // DAY_SECONDS
        closing, counts = np.unique(
            days[(earlier[0] > earlier[1]) & (before == after)], return_counts=True
        )
        is_added = (before < after) | np.isin(days, closing[counts == 2])
        before, after = np.where(is_added, earlier, (before, after))
    faults.add(
        before < after,
        times.column.at,
        lambda row: f"the clock change skips {on_clock(clocks.seconds[row]):%F %R}",
    )
    return clocks.seconds - before, before > after


def second_halves(
    instants: Ints, is_repeated: Mask, points: Ints | None, *, needs_both: bool
) -> tuple[list[int], list[int], list[int]]:
    """Of one series' rows in repeated hours: those of the second, the lone and the unclear ones.

    The order of the rows decides. `points` tells apart the rows of one curve.
    """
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
            if len(alike) == 2 and (direction or not needs_both):
                second.append(alike[1])
            elif len(alike) == 1 and not needs_both and points is None:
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
