"""Reads a column of hours' or quarter-hours' numbers beside a column of dates."""

from dataclasses import replace

import numpy as np

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.market.labels import Label, Numbering, parse_label
from pipeline.market.periods import HOUR, QUARTER, hours_in
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, START, Origin
from pipeline.tables.headings import phrase
from pipeline.tables.inquiry import Faults, Inquiry
from pipeline.tables.table import Table
from pipeline.tables.timestamps import DAY_SECONDS, Clocks, Ints, Mask, distinct, on_clock
from pipeline.tables.zones import Times

_MOST_HALF_HOURS = 50


def numbered_starts(
    inquiry: Inquiry, table: Table, times: Times, filled: Mask, faults: Faults
) -> tuple[Times, Ints]:
    """Each row's start and its seconds, from `times` that are only dates."""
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
