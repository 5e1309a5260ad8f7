"""Whether a time that stands alone is the start or the end of its period."""

import re

import numpy as np

from pipeline.errors import quoted
from pipeline.tables import vocabulary
from pipeline.tables.facts import END, RUNNING, START, Origin
from pipeline.tables.headings import phrase
from pipeline.tables.inquiry import Inquiry
from pipeline.tables.lengths import commonest_gap
from pipeline.tables.table import Table
from pipeline.tables.time_columns import meaning
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    Clocks,
    Ints,
    Mask,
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


def are_ends(inquiry: Inquiry, table: Table, times: Times, filled: Mask) -> bool:
    """Only the rows that are `filled` with a value count."""
    if inquiry.answers.values == RUNNING:
        inquiry.settle("Stamps", "the times of running totals", Origin.FLAG)
        return True
    for stamps, origin in (
        (inquiry.answers.stamps, Origin.FLAG),
        (table.layout.stamps, Origin.LAYOUT),
        (meaning(table, times.column), Origin.FILE),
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
