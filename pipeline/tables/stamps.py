"""What a row's time marks: the start of its period, its end, or its number in the day."""

import re
from dataclasses import replace

import numpy as np

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.market.labels import Label, Numbering, parse_label
from pipeline.market.periods import HOUR, QUARTER, hours_in
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, RUNNING, START, Inquiry, Origin
from pipeline.tables.headings import phrase
from pipeline.tables.lengths import commonest_gap
from pipeline.tables.table import Faults, Table
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    Clocks,
    Ints,
    Mask,
    distinct,
    on_clock,
)
from pipeline.tables.values import words
from pipeline.tables.zones import Times, in_budapest, offsets_of

_ENDS_IN_TITLE = re.compile(
    r"(?!.*\b20\d\d\b)(?=.*\b(?:end|ends|ending|vége|végét|végén|ende)\b)"
    r".*\b(?:times?|timestamps?|stamps?|periods?|intervals?|slots?|hour|idő\w*|zeit\w*)\b"
)
_END_OF_DAY = re.compile(r"24:00(?<=[ T]24:00)")
_REMEDY = "head the times 'start' or 'end'"
_MOST_HALF_HOURS = 50


def are_ends(inquiry: Inquiry, table: Table, times: Times, filled: Mask) -> bool:
    """Only the rows that are `filled` with a value count."""
    if inquiry.answers.values == RUNNING:
        inquiry.settle("Stamps", "the times of running totals", Origin.FLAG)
        return True
    for stamps, origin in (
        (inquiry.answers.stamps, Origin.FLAG),
        (table.layout.stamps, Origin.LAYOUT),
        (times.column.meaning, Origin.FILE),
    ):
        if stamps:
            inquiry.settle("Stamps", f"{stamps}s", origin)
            return stamps == END
    inquiry.settle("Stamps", "starts", Origin.CONVENTION)
    for row, column, text in table.remarks():
        if _ENDS_IN_TITLE.match(words(text)):
            cause = table.sheet.error(row, column, f"{quoted(text)}: {_REMEDY}")
            inquiry.ask(cause, "stamps", (END, START))
            return True
    return bool(filled.any()) and _run_as_ends(inquiry, table, times, filled)


def _run_as_ends(inquiry: Inquiry, table: Table, times: Times, filled: Mask) -> bool:
    """Asks if they do, and also if the convention does not cover them."""
    clocks, column = times.clocks[filled], times.column.at
    instants, rows = np.unique(clocks.seconds - offsets_of(clocks, times.zone)[0], True)
    own = clocks.seconds[rows[[0, -1]]]
    # The time of day of the first and the last, on the file's own clock and on Budapest's.
    begins, closes = np.stack([own, in_budapest(instants[[0, -1]])], axis=1) % DAY_SECONDS
    # A stray row makes the shortest gap too short, and missing rows the commonest too long.
    early = instants[instants < instants[0] + DAY_SECONDS // 2]
    periods = {np.diff(early).min(initial=HOUR_SECONDS), min(commonest_gap(early), HOUR_SECONDS)}
    first, last = map(on_clock, own)
    is_whole = 0 not in begins and not periods.isdisjoint(begins) and 0 in closes
    if is_whole or _END_OF_DAY.search("\n".join(times.texts)):
        cause = f"the times run from {first:%F %R} to {last:%F %R}, as ends of periods would"
        inquiry.ask(table.error(f"{cause}; {_REMEDY}", column), "stamps", (END, START))
        return True
    if 0 not in begins and phrase(table.heading(column)) not in vocabulary.STARTS_BY_CONVENTION:
        cause = f"the times begin at {first:%R}, and nothing says whether they are starts or ends"
        inquiry.ask(table.error(f"{cause}; {_REMEDY}", column), "stamps", (START, END))
    return False


def with_last_midnights_mended(clocks: Clocks, series: Ints) -> Clocks:
    """Meters end a day's rows with 00:00 of that same date, where they mean 24:00."""
    rows = np.argsort(series, kind="stable")
    if np.sign(np.diff(clocks.seconds[rows])).sum() < 0:
        rows = rows[::-1]
    before, rows = rows[:-1], rows[1:]
    back = clocks.seconds[before] - clocks.seconds[rows]
    is_midnight = (clocks.seconds[rows] % DAY_SECONDS == 0) & (clocks.offsets[rows] == NO_OFFSET)
    is_last = (series[before] == series[rows]) & (back // HOUR_SECONDS == 23)
    seconds = clocks.seconds.copy()
    seconds[rows[is_midnight & is_last]] += DAY_SECONDS
    return Clocks(seconds, clocks.offsets)


def numbered_starts(
    inquiry: Inquiry, table: Table, times: Times, filled: Mask, faults: Faults
) -> tuple[Times, Ints]:
    """Each row's start and its seconds, from a column of periods' numbers beside one of dates."""
    column, days = times.column.at, times.clocks
    texts, places = distinct(table.texts(column))
    labels = [parse_label(text) for text in texts]
    found = [label for label in labels if label]
    minutes = _minutes(inquiry, table, column, found)
    first = _first_number(inquiry, table, column, found, 24 * HOUR // minutes)
    counts = np.array([label.number - first if label else -1 for label in labels])[places]
    starts = Clocks(days.seconds + counts * minutes * 60, days.offsets.copy())
    is_unknown = (counts < 0) | (counts * minutes * 60 >= DAY_SECONDS)
    for midnight in np.unique(days.seconds[days.is_read]) if times.zone == BUDAPEST else ():
        if hours_in(day := on_clock(midnight).date()) == 24:
            continue
        rows = np.flatnonzero((days.seconds == midnight) & (counts >= 0) & filled)
        own = _from_one([labels[place] for place in places[rows]], first)
        is_unknown[rows] = False
        try:
            numbering = Numbering(day, minutes, own)
            instants = [round(numbering.period(label).delivery_start.timestamp()) for label in own]
        except InvalidDataError as error:
            faults.add(rows, column, error)
        else:
            starts.seconds[rows], starts.offsets[rows] = instants, 0
    faults.add(
        is_unknown, column, lambda row: f"its day has no period {quoted(texts[places[row]])}"
    )
    return replace(times, clocks=starts), np.full(len(counts), minutes * 60)


def _from_one(labels: list[Label | None], first: int) -> list[Label]:
    """Counted from 1. Of two rows with one number, the later in the day is the repeated hour's."""
    found = [replace(label, number=label.number + 1 - first) for label in labels if label]
    step = -1 if found and found[0].number > found[-1].number else 1
    seen, marked = set[int](), []
    for label in found[::step]:
        marked.append(replace(label, suffix="B") if label.number in seen else label)
        seen.add(label.number)
    return marked[::step]


def _minutes(inquiry: Inquiry, table: Table, column: int, labels: list[Label]) -> int:
    stated = next((label.minutes for label in labels if not label.is_bare), None)
    stated = stated or vocabulary.NUMBERED_PERIODS.get(phrase(table.heading(column)))
    if not stated and any(label.number > _MOST_HALF_HOURS for label in labels):
        stated = QUARTER
    if not (minutes := inquiry.answers.minutes or stated):
        cause = (
            f"the numbers under {table.listed([column])} could be of hours or of shorter periods"
        )
        inquiry.ask(table.error(cause, column), "minutes", (QUARTER, 30, HOUR))
    origin = Origin.FLAG if inquiry.answers.minutes else Origin.FILE
    inquiry.settle("Period", f"{minutes} minutes", origin)
    return minutes or QUARTER


def _first_number(
    inquiry: Inquiry, table: Table, column: int, labels: list[Label], per_day: int
) -> int:
    """From 0, a number is the start of its period, and from 1 its end."""
    from_zero = any(label.number == 0 for label in labels)
    from_one = any(label.number >= per_day or not label.is_bare for label in labels)
    from_one |= phrase(table.heading(column)) in vocabulary.ENDS
    if stamps := inquiry.answers.stamps:
        from_zero = stamps == START
    elif not from_zero and not from_one:
        cause = "its periods' numbers could count from 0, as starts do, or from 1, as ends do"
        inquiry.ask(table.error(cause, column), "stamps", (START, END))
    origin = Origin.FLAG if stamps else Origin.FILE
    inquiry.settle("Stamps", f"periods numbered from {0 if from_zero else 1}", origin)
    return 0 if from_zero else 1
