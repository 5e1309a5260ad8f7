"""Gives each record its start and its end, from a time that marks either, or a period's number."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.market.labels import Label, Numbering, parse_label
from pipeline.market.periods import HOUR, QUARTER, hours_in
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, RUNNING, START, Origin
from pipeline.tables.lengths import (
    Gaps,
    commonest_gap,
    in_minutes,
    on_grid,
    until_ends,
    with_stated_lengths,
)
from pipeline.tables.records import Records
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    Clocks,
    Ints,
    distinct,
    on_clock,
)
from pipeline.tables.values import words
from pipeline.tables.zones import (
    as_instants,
    compare_other_columns,
    find_zone,
    in_budapest,
    offsets_of,
)

_ENDS_IN_TITLE = re.compile(
    r"(?!.*\b20\d\d\b)(?=.*\b(?:end|ends|ending|vége|végét|végén|ende)\b)"
    r".*\b(?:times?|timestamps?|stamps?|periods?|intervals?|slots?|hour|idő\w*|zeit\w*)\b"
)
_END_OF_DAY = re.compile(r"24:00(?<=[ T]24:00)")
_REMEDY = "head the times 'start' or 'end'"
_MOST_HALF_HOURS = 50


def read_spans(records: Records) -> tuple[Ints, Ints]:
    """Seconds since 1970. A record with a fault has a start only to tell its day by.

    Raises InvalidDataError for a value whose time cannot be read at all.
    """
    inquiry, answers, column = records.inquiry, records.inquiry.answers, records.times.stamp
    clocks = records.clocks(records.texts)
    records.add_unread(~clocks.is_read, column.at, records.texts)
    records.raise_fault()
    zone, timed = find_zone(records, clocks), np.flatnonzero(clocks.is_read)

    lengths = records.bids.seconds.copy() if records.bids else np.zeros_like(clocks.seconds)
    has_ends, are_ends = any(records.end_texts), False
    if column.is_numbered:
        clocks, lengths[:] = _numbered_starts(records, clocks, zone)
    elif has_ends:
        inquiry.settle("Stamps", "starts and ends", Origin.FILE)
    else:
        clocks = _with_last_midnights_mended(clocks, records.series)
        are_ends = _are_ends(records, clocks, zone)
    instants = as_instants(records, clocks, zone, are_ends=are_ends)

    if minutes := inquiry.first_of(
        "Period", answers.minutes, records.table.layout.minutes, text="{} minutes"
    ):
        lengths[:] = 60 * minutes
        # A total is read at about the end of its period, a little early or a little late.
        early = 30 * minutes * (answers.values == RUNNING)
        starts = on_grid(instants - early, 60 * minutes, are_ends=are_ends)
    else:
        if has_ends:
            until = until_ends(records, clocks, zone, instants)
            lengths = np.where(until, until, lengths)
        lengths = with_stated_lengths(records, lengths)
        if not lengths[~records.has_fault].all():
            gaps = Gaps(records, timed, instants, are_ends=are_ends)
            lengths[timed] = gaps.lengths(lengths[timed])
        inquiry.settle("Period", in_minutes(lengths[records.filled]), Origin.FILE)
        starts = instants - lengths * are_ends

    if (1 + lengths[records.filled] // DAY_SECONDS).sum() > limits.ROWS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.ROWS:,} rows, counting a row once for each "
            "day that it lasts; check the years in the ends"
        )
    if not (answers.time or answers.zone):
        compare_other_columns(records, instants, starts + lengths)
    return starts, starts + lengths


def _are_ends(records: Records, clocks: Clocks, zone: tzinfo) -> bool:
    inquiry, table = records.inquiry, records.table
    if inquiry.answers.values == RUNNING:
        inquiry.settle("Stamps", "the times of running totals", Origin.FLAG)
        return True
    said = inquiry.answers.stamps, table.layout.stamps, records.times.stamp.meaning
    if stamps := inquiry.first_of("Stamps", *said, text="{}s"):
        return stamps == END
    inquiry.settle("Stamps", "starts", Origin.CONVENTION)
    for row, column, text in table.remarks():
        if _ENDS_IN_TITLE.match(words(text)):
            cause = table.sheet.error(row, column, f"{quoted(text)}: {_REMEDY}")
            inquiry.ask(cause, "stamps", (END, START))
            return True
    return bool(records.filled.any()) and _run_as_ends(records, clocks[records.filled], zone)


def _run_as_ends(records: Records, clocks: Clocks, zone: tzinfo) -> bool:
    """Asks if they do, and also if the convention does not cover them."""
    column = records.times.stamp.at
    instants, rows = np.unique(clocks.seconds - offsets_of(clocks, zone)[0], True)
    own = clocks.seconds[rows[[0, -1]]]
    # The time of day of the first and the last, on the file's own clock and on Budapest's.
    begins, closes = np.stack([own, in_budapest(instants[[0, -1]])], axis=1) % DAY_SECONDS
    # A stray row makes the shortest gap too short, and missing rows the commonest too long.
    early = instants[instants < instants[0] + DAY_SECONDS // 2]
    periods = {np.diff(early).min(initial=HOUR_SECONDS), min(commonest_gap(early), HOUR_SECONDS)}
    first, last = map(on_clock, own)
    is_whole = 0 not in begins and not periods.isdisjoint(begins) and 0 in closes
    if is_whole or _END_OF_DAY.search("\n".join(records.texts)):
        cause = f"the times run from {first:%F %R} to {last:%F %R}, as ends of periods would"
        records.ask(f"{cause}; {_REMEDY}", column, "stamps", (END, START))
        return True
    if 0 not in begins and records.times.stamp.phrase not in vocabulary.STARTS_BY_CONVENTION:
        cause = f"the times begin at {first:%R}, and nothing says whether they are starts or ends"
        records.ask(f"{cause}; {_REMEDY}", column, "stamps", (START, END))
    return False


def _with_last_midnights_mended(clocks: Clocks, series: Ints) -> Clocks:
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


def _numbered_starts(records: Records, days: Clocks, zone: tzinfo) -> tuple[Clocks, int]:
    """The starts and the periods' seconds, from a column of their numbers beside one of dates."""
    column = records.times.stamp.at
    texts, places = distinct(records.table.texts(column))
    labels = [parse_label(text) for text in texts]
    minutes, first = _numbering(records, [label for label in labels if label])
    counts = np.array([label.number - first if label else -1 for label in labels])[places]
    starts = Clocks(days.seconds + counts * minutes * 60, days.offsets.copy())
    is_unknown = (counts < 0) | (counts * minutes * 60 >= DAY_SECONDS)
    for midnight in np.unique(days.seconds[days.is_read]) if zone == BUDAPEST else ():
        if hours_in(day := on_clock(midnight).date()) == 24:
            continue
        rows = np.flatnonzero((days.seconds == midnight) & (counts >= 0) & records.filled)
        own = _from_one([labels[place] for place in places[rows]], first)
        is_unknown[rows] = False
        try:
            numbering = Numbering(day, minutes, own)
            instants = [round(numbering.period(label).delivery_start.timestamp()) for label in own]
        except InvalidDataError as error:
            records.add_fault(rows, column, error)
        else:
            starts.seconds[rows], starts.offsets[rows] = instants, 0
    records.add_fault(
        is_unknown, column, lambda row: f"its day has no period {quoted(texts[places[row]])}"
    )
    return starts, minutes * 60


def _from_one(labels: list[Label | None], first: int) -> list[Label]:
    """Counted from 1. Of two rows with one number, the later in the day is the repeated hour's."""
    found = [replace(label, number=label.number + 1 - first) for label in labels if label]
    step = -1 if found and found[0].number > found[-1].number else 1
    seen, marked = set[int](), []
    for label in found[::step]:
        marked.append(replace(label, suffix="B") if label.number in seen else label)
        seen.add(label.number)
    return marked[::step]


def _numbering(records: Records, labels: list[Label]) -> tuple[int, int]:
    """The periods' minutes, and the first one's number: 0 if they mark starts, and 1 if ends."""
    inquiry, column = records.inquiry, records.times.stamp
    highest = max((label.number for label in labels), default=0)
    named = next((label.minutes for label in labels if not label.is_bare), None)
    stated = named or vocabulary.NUMBERED_PERIODS.get(column.phrase)
    stated = stated or (QUARTER if highest > _MOST_HALF_HOURS else None)
    minutes = inquiry.first_of("Period", inquiry.answers.minutes, None, stated, text="{} minutes")
    if not minutes:
        heading = records.table.listed([column.at])
        cause = f"the numbers under {heading} could be of hours or of shorter periods"
        records.ask(cause, column.at, "minutes", (minutes := QUARTER, 30, HOUR))
    from_zero = any(label.number == 0 for label in labels)
    if stamps := inquiry.answers.stamps:
        from_zero = stamps == START
    elif not (from_zero or named or highest >= 24 * HOUR // minutes or column.meaning == END):
        cause = "its periods' numbers could count from 0, as starts do, or from 1, as ends do"
        records.ask(cause, column.at, "stamps", (START, END))
    first = 0 if from_zero else 1
    inquiry.settle(
        "Stamps", f"periods numbered from {first}", Origin.FLAG if stamps else Origin.FILE
    )
    return minutes, first
