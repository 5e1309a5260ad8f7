"""Gives each record of a table of times its start and its end."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import Auction
from pipeline.tables import stamps, vocabulary
from pipeline.tables.facts import END, RUNNING, Inquiry, Origin
from pipeline.tables.headings import as_zone, zones_named
from pipeline.tables.lengths import Stamps, in_minutes, lengths_by_gaps, on_grid
from pipeline.tables.table import Faults, Table
from pipeline.tables.time_columns import TimeColumns
from pipeline.tables.timestamps import (
    DAY_SECONDS,
    HOUR_SECONDS,
    NO_OFFSET,
    Clocks,
    Ints,
    Mask,
    both_ends,
    date_patterns,
    dates_of,
    distinct,
    on_clock,
    read_clocks,
)
from pipeline.tables.zones import Times, as_instants, find_zone, offsets_of, second_halves

_MINUTES = re.compile(r"(?:pt)?(5|10|15|30|60) ?(?:m|min|minutes)?|(?:pt)?1 ?h(?:our)?", re.I)


@dataclass(frozen=True, slots=True)
class Spans:
    """Seconds since 1970 for each record. One with a fault has a start only to tell its day by."""

    starts: Ints
    ends: Ints
    faults: Faults


@dataclass(frozen=True, slots=True)
class Rows:
    """What is known of a table's records, apart from their times."""

    filled: Mask
    """Those with a value. The others still show the grid, and the order of a repeated hour."""
    series: Ints
    """The same for the rows of one order."""
    seconds: Ints
    """The lengths that are known otherwise, or 0."""
    points: Ints | None = None
    """For bids, the same for the rows at one price."""
    auction: Auction | None = None
    """For prices."""

    @classmethod
    def of_one_series(cls, filled: Mask, auction: Auction | None = None) -> "Rows":
        zeros = np.zeros(len(filled), np.int64)
        return cls(filled, zeros, zeros, auction=auction)


def read_spans(inquiry: Inquiry, table: Table, columns: TimeColumns, rows: Rows) -> Spans:
    """Raises InvalidDataError for a value whose time cannot be read at all."""
    faults, answers = Faults(table), inquiry.answers
    texts, end_texts = _texts(table, columns)
    clocks = _clocks(inquiry, texts, columns)
    faults.add(~clocks.is_read, columns.stamp.at, lambda row: _no_time(texts[row]))
    faults.raise_first(rows.filled)
    times = Times(columns.stamp, texts, clocks, find_zone(inquiry, table, columns.stamp, clocks))

    lengths, are_ends = rows.seconds, False
    if columns.stamp.is_numbered:
        times, lengths = stamps.numbered_starts(inquiry, table, times, rows.filled, faults)
    elif any(end_texts):
        inquiry.settle("Stamps", "starts and ends", Origin.FILE)
    else:
        times = replace(times, clocks=stamps.with_last_midnights_mended(clocks, rows.series))
        are_ends = stamps.are_ends(inquiry, table, times, rows.filled)
    instants = _instants(inquiry, times, rows, faults, are_ends=are_ends)

    if minutes := answers.minutes or table.layout.minutes:
        inquiry.settle(
            "Period", f"{minutes} minutes", Origin.FLAG if answers.minutes else Origin.LAYOUT
        )
        lengths = np.full(len(texts), 60 * minutes)
        # A total is read at about the end of its period, a little early or a little late.
        early = 30 * minutes * (answers.values == RUNNING)
        starts = on_grid(instants - early, 60 * minutes, are_ends=are_ends)
    else:
        if any(end_texts):
            ends = _ends(inquiry, columns, times, end_texts)
            until = _seconds_until(times, instants, ends, end_texts, faults)
            lengths = np.where(until, until, lengths)
        lengths = _with_stated_lengths(table, lengths, faults)
        if not lengths[times.clocks.is_read & ~faults.has_fault].all():
            own = np.flatnonzero(clocks.is_read)
            open_ones = Stamps(
                own,
                instants[own],
                rows.series[own],
                are_ends,
                rows.auction,
                rows.points is not None,
            )
            lengths[own] = lengths_by_gaps(
                inquiry, table, times.column.at, open_ones, lengths[own], faults
            )
        inquiry.settle("Period", in_minutes(lengths[rows.filled]), Origin.FILE)
        starts = instants - lengths * are_ends

    if (1 + lengths[rows.filled] // DAY_SECONDS).sum() > limits.ROWS:
        raise InvalidDataError(
            f"there are more than the limit of {limits.ROWS:,} rows, counting a row once for each "
            "day that it lasts; check the years in the ends"
        )
    spans = Spans(starts, starts + lengths, faults)
    if not (answers.time or answers.zone):
        _compare_other_columns(inquiry, table, columns, instants, spans)
    return spans


def add_overlaps(table: Table, spans: Spans, among: Mask) -> None:
    """Of two rows for one time, the later gets a fault."""
    rows = np.flatnonzero(among & ~spans.faults.has_fault)
    rows = rows[np.argsort(spans.starts[rows], kind="stable")]
    before = np.zeros(len(among), np.int64)
    before[rows[1:]] = rows[:-1]
    spans.faults.add(
        rows[1:][spans.ends[rows[:-1]] > spans.starts[rows[1:]]],
        None,
        lambda row: f"its time overlaps that of {table.sheet.place(table.records[before[row]])}",
    )


def _texts(table: Table, columns: TimeColumns) -> tuple[list[str], list[str]]:
    """Each row's time and its end, which is blank if it has none."""
    texts = columns.stamp.texts(table)
    if columns.stamp.is_interval:
        pairs = list(map(both_ends, texts))
        return [start for start, _ in pairs], [end for _, end in pairs]
    if not (end := columns.end):
        return texts, []
    # Beside one column of dates, an end at midnight is the next day's.
    return texts, table.texts(end.at) if end.day == columns.stamp.day else end.texts(table)


def _clocks(inquiry: Inquiry, texts: list[str], columns: TimeColumns) -> Clocks:
    clocks = read_clocks(texts, columns.pattern)
    if inquiry.answers.zone:
        clocks.offsets[:] = NO_OFFSET
    return clocks


def _no_time(text: str) -> str:
    return f"{quoted(text)} is not a time such as 2026-01-15 13:00" if text else "the time is blank"


def _instants(
    inquiry: Inquiry, times: Times, rows: Rows, faults: Faults, *, are_ends: bool
) -> Ints:
    """In a repeated hour, the order of each series' rows decides."""
    instants, is_repeated = as_instants(times, faults, are_ends=are_ends)
    seconds, lone_count = times.clocks.seconds, 0
    for series in np.unique(rows.series[is_repeated]):
        own = np.flatnonzero((rows.series == series) & times.clocks.is_read)
        _, places, counts = np.unique(instants[own], return_inverse=True, return_counts=True)
        is_curve = (counts[places] > 1 + is_repeated[own]).any()
        points = rows.points[own] if rows.points is not None and is_curve else None
        second, lone, unclear = second_halves(
            instants[own], is_repeated[own], points, needs_both=rows.auction is not None
        )
        instants[own[second]] += HOUR_SECONDS
        lone_count += len(lone)
        faults.add(
            own[unclear],
            times.column.at,
            lambda row: (
                f"{on_clock(seconds[row]):%F %R} comes twice on the clock, and it is not "
                "clear which is meant; give both rows in order, or add the offset, +02:00 or +01:00"
            ),
        )
    if lone_count:
        inquiry.notes.append(
            f"a time in a repeated hour is given only once, and is taken only once ({lone_count:,} "
            "in all); add its offset, or a second row"
        )
    return instants


def _ends(inquiry: Inquiry, columns: TimeColumns, starts: Times, texts: list[str]) -> Times:
    """A time of day alone gets its start's date. They are in the starts' zone or their own."""
    if any(":" in text[:3] for text in texts):
        pairs = zip(dates_of(starts.texts), texts, strict=True)
        texts = [f"{date.rstrip(' T')} {end}" if ":" in end[:3] else end for date, end in pairs]
    stated = zones_named(columns.end.zone_label) if columns.end and not inquiry.answers.zone else []
    zone = as_zone(stated[0]) if stated else starts.zone
    return Times(columns.end or columns.stamp, texts, _clocks(inquiry, texts, columns), zone)


def _seconds_until(
    starts: Times, instants: Ints, ends: Times, written: list[str], faults: Faults
) -> Ints:
    """0 where the end is blank. One that is `written` without a date is the next such time."""
    is_undated = np.array([":" in text[:3] for text in written])
    has_no_offset = (starts.clocks.offsets == NO_OFFSET) & (ends.clocks.offsets == NO_OFFSET)
    lengths = np.zeros(len(instants), np.int64)
    for days in (1, 0, -1) if is_undated.any() else (0,):
        moved = Clocks(ends.clocks.seconds + days * DAY_SECONDS * is_undated, ends.clocks.offsets)
        before, after = offsets_of(moved, ends.zone)
        seconds = moved.seconds - before - instants
        seconds += HOUR_SECONDS * ((before > after) & (seconds <= 0))
        # Some exports add the length to the start as if the clock never changed.
        added = moved.seconds - starts.clocks.seconds
        is_added = has_no_offset & (added > 0) & (HOUR_SECONDS % np.maximum(added, 1) == 0)
        seconds = np.where(is_added & (starts.zone == ends.zone), added, seconds)
        lengths = np.where(ends.clocks.is_read & (seconds > 0), seconds, lengths)
    is_wrong = (lengths == 0) & np.array(list(map(bool, written)))
    faults.add(is_wrong & ~ends.clocks.is_read, ends.column.at, lambda row: _no_time(written[row]))
    faults.add(is_wrong, ends.column.at, "the end is not after the start")
    return lengths


def _with_stated_lengths(table: Table, lengths: Ints, faults: Faults) -> Ints:
    """For the rows that have none yet: what a column of periods' lengths says."""
    for column in table.headed(vocabulary.LENGTHS)[:1]:
        texts, places = distinct(table.texts(column))
        found = [_MINUTES.fullmatch(text) for text in texts]
        stated = np.array([60 * int(one[1] or 60) if one else 0 for one in found])[places]
        is_unknown = (lengths == 0) & (stated == 0) & np.array(list(map(bool, texts)))[places]
        faults.add(is_unknown, column, "it is not a length such as 15 min or PT60M")
        lengths = np.where(lengths, lengths, stated)
    return lengths.copy()


def _compare_other_columns(
    inquiry: Inquiry, table: Table, columns: TimeColumns, instants: Ints, spans: Spans
) -> None:
    """A column that states its zone, and keeps step with ours, must show the same instants."""
    for other in columns.others:
        if not (zone := other.zone):
            continue
        texts = [both_ends(text)[0] for text in other.texts(table)]
        ours, readings = spans.ends if other.meaning == END else instants, []
        for pattern in (columns.pattern, *date_patterns(next(filter(None, texts), ""))):
            clocks = read_clocks(texts, pattern)
            apart = np.abs(clocks.seconds - offsets_of(clocks, as_zone(zone)) - ours).min(axis=0)
            readings.append(apart[clocks.is_read & ~spans.faults.has_fault])
        apart = min(filter(len, readings), key=np.max, default=instants[:0])
        # Summer time begins on different days in different zones.
        keeps_step = len(set(apart)) <= 3 and not ((apart >= DAY_SECONDS) | (apart % 60 > 0)).any()
        if keeps_step and apart.any():
            rivals = [other.at, columns.stamp.at]
            cause = table.error(f"the columns {table.listed(rivals)} give different times")
            inquiry.ask(cause, "time", map(table.name_of, rivals))
