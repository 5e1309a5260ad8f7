"""A random series in random dress is read exactly, or refused with a line that then reads it.

Where a file cannot show the truth, the test relies on a convention, and writes no file against it:

- Times with no zone are Budapest's, and a price with no unit is in EUR/MWh.
- With dots, the day comes first.
- Times are starts if the first is at a midnight. Under `Time` they are starts anyway, unless they
  run through Budapest's days as ends would.
- Without ends, the commonest gap of a day in Budapest is the length of its periods.
- In the hour that autumn repeats, the order of the rows decides, so none is left out there.
- Energy is each period's, unless it rises through a whole day.
"""

import csv
import random
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest
from hypothesis import assume, event, given, note, settings
from hypothesis import strategies as st

from pipeline.errors import InvalidDataError
from pipeline.tables.conversion import convert_file
from pipeline.tables.facts import Answers, As, asking
from pipeline.whatif.order_files.reader import read_order_file
from tests.support.flat_prices import flat_prices
from tests.tables.printed_lines import arguments_of, commands, flags_of

BUDAPEST = ZoneInfo("Europe/Budapest")
MINUTE, DAY = timedelta(minutes=1), timedelta(days=1)
MOST_PERIODS = 500
ZONES = {
    "CET/CEST": BUDAPEST,
    "local": BUDAPEST,
    "Europe/Budapest": BUDAPEST,
    "UTC": UTC,
    "UTC+01:00": timezone(timedelta(hours=1)),
    "Europe/London": ZoneInfo("Europe/London"),
    "America/New_York": ZoneInfo("America/New_York"),
}
DATES = ["%Y-%m-%d", "%Y.%m.%d.", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y"]
PRICE_UNITS = {"EUR/MWh": 1, "ct/kWh": 10, "EUR/kWh": 1000}
VOLUME_UNITS = {"MW": 1, "kW": 1e-3, "W": 1e-6, "MWh": 1, "kWh": 1e-3, "Wh": 1e-6}
HEADINGS = {
    As.PRICES: ["price", "Day-ahead price", "Ár", "Preis"],
    As.GENERATION: ["generation", "Termelés", "Erzeugung"],
    As.LOAD: ["Load", "Fogyasztás", "Verbrauch"],
}
# The days of Europe's and America's clock changes, and those before them.
CHANGES = [date(2025, 10, 26), date(2026, 3, 29), date(2025, 11, 2), date(2026, 3, 8)]
DAYS = st.sampled_from([*CHANGES, *(day - DAY for day in CHANGES)]) | st.dates(
    date(2024, 1, 1), date(2027, 12, 31)
)


STAMPS = {
    "starts": "Time",
    "named starts": "Start",
    "starts under an unknown heading": "Logged",
    "named ends": "Period end",
    "ends in a title": "Time",
    "bare ends": "Time",
    "ends under an unknown heading": "Logged",
    "both": "From",
    "interval": "Interval",
    "running totals": "Time",
}
"""With the heading of the times."""


@dataclass(frozen=True)
class Dress:
    kind: As
    first_day: date
    minutes: tuple[int, ...]
    """The length of each day's periods."""
    hours_cut: tuple[int, int]
    """From the first day's start, and from the last one's end."""
    seed: int
    separator: str
    decimal_mark: str
    date_format: str
    clock_format: str
    has_date_column: bool
    is_newest_first: bool
    zone: str
    zone_in: str | None
    stamps: str
    unit: str
    unit_in: str | None
    heading: str
    title: str | None
    gaps: str | None
    sums: str | None
    stray: str | None

    @property
    def is_running(self):
        return self.stamps == "running totals"

    @property
    def marks_ends(self):
        return "ends" in self.stamps or self.is_running

    @property
    def days_zone(self):
        """That of the midnights between which the series runs."""
        is_ours = self.stamps == "bare ends" or len(set(self.minutes)) > 1
        return BUDAPEST if is_ours else ZONES[self.zone]


class Row(NamedTuple):
    start: datetime
    end: datetime
    number: float | None
    """In the dress's unit. None in a gap."""


@st.composite
def dresses(draw, kind):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    is_price = kind is As.PRICES
    stamps = one_of(*(name for name in STAMPS if not is_price or name != "running totals"))
    is_running, has_both = stamps == "running totals", stamps in ("both", "interval")
    zone_in = one_of(None, "heading", "title", "offsets", "second column")
    unit_in = one_of(None, "heading", "title", "row", "column")
    units = [u for u in VOLUME_UNITS if u.endswith("h") or not is_running]
    if is_price:
        units = list(PRICE_UNITS) if unit_in else ["EUR/MWh"]
    lengths = [(60,), (60, 60), (60, 60, 60), (15,), (15, 15), (30,), (5,)]
    minutes = one_of(*lengths, *[(60, 15)] * (not is_running))
    # No flag gives two lengths, so only ends that are read can show them in parts of days.
    is_whole = len(set(minutes)) > 1 and (not has_both or zone_in == "second column")
    hours_cut = one_of(0, 4, 20 * (len(minutes) > 1)), one_of(18, 18, 18, 1, 0)
    strays = ["remark"] + ["late", "extra"] * (not has_both and not is_whole)
    return Dress(
        kind=kind,
        first_day=draw(DAYS),
        minutes=minutes,
        hours_cut=(0, 0) if is_whole or is_running or stamps == "bare ends" else hours_cut,
        seed=draw(st.integers(0, 1000)),
        separator=one_of(",", ";", "\t"),
        decimal_mark=one_of(".", ","),
        date_format=one_of(*DATES),
        clock_format=one_of("%H:%M", "%H:%M:%S", "%I:%M %p"),
        has_date_column=stamps != "interval" and one_of(False, False, True),
        is_newest_first=one_of(False, False, True),
        zone=one_of(*ZONES) if zone_in else "local",
        zone_in=zone_in,
        stamps=stamps,
        unit=one_of(*units),
        unit_in=unit_in,
        heading=one_of(*HEADINGS[kind]),
        title=one_of(None, "Export of site 7", "Created 2026-07-01 09:30"),
        gaps=None if is_whole else one_of(None, None, "no row", "blank"),
        sums=one_of(None, None, "above", "below"),
        stray=one_of(None, None, None, None, *(s for s in strays if not is_running or s != "late")),
    )


def series_of(dress):
    numbers, series = random.Random(dress.seed), []
    for n, minutes in enumerate(dress.minutes):
        start, end = (
            datetime.combine(dress.first_day + days * DAY, time(), dress.days_zone).astimezone(UTC)
            for days in (n, n + 1)
        )
        start += timedelta(hours=dress.hours_cut[0] * (n == 0))
        end -= timedelta(hours=dress.hours_cut[1] * (n == len(dress.minutes) - 1))
        while start < end:
            if dress.kind is As.PRICES:
                # In multiples of three cents, so that the mean of five-minute prices is in cents.
                number = 3 * numbers.randint(-2000, 9000) / 100 / PRICE_UNITS[dress.unit]
            else:
                number = numbers.randint(1, 200_000) / 100
            series.append(Row(start, start + minutes * MINUTE, round(number, 5)))
            start += minutes * MINUTE
    return series


def odd_rows(dress, series):
    """The places of the rows to leave out, and of the stray one. None is near a clock change."""

    def is_steady(row):
        near = (row.start + hours * 60 * MINUTE for hours in (-2, 3))
        return len({moment.astimezone(ZONES[dress.zone]).utcoffset() for moment in near}) == 1

    inner = [n for n in range(2, len(series) - 2) if is_steady(series[n])]
    count = min(len(inner), 2 + len(series) // 20)
    stray, *gaps = random.Random(dress.seed).sample(inner, count) or [None]
    return set(gaps if dress.gaps else ()), stray if dress.stray else None


def keeps_to_the_conventions(dress, series, gaps):
    kept = [row for n, row in enumerate(series) if n not in gaps]
    if len(kept) < 2:
        return False
    if dress.stamps in ("both", "interval"):
        return True
    zones = (BUDAPEST, ZONES[dress.zone], *[UTC] * (dress.zone_in == "second column"))
    is_midnight = any(kept[0].end.astimezone(zone).time() == time() for zone in zones)
    if is_midnight and dress.stamps in ("bare ends", "ends under an unknown heading"):
        return False
    steps = defaultdict(Counter)
    for row, following in pairwise(kept):
        for zone in zones:
            is_adjacent = row.end == following.start
            steps[zone, row.start.astimezone(zone).date()][is_adjacent] += 1
    return all(day[True] > day[False] + 2 or not day[False] for day in steps.values())


def is_ordinary(dress, series, gaps):
    """Whether it must convert with no flag: it states its unit, and leaves nothing else open."""
    has_both = dress.stamps in ("both", "interval")
    is_named = dress.stamps in ("named starts", "named ends")
    begins_at_midnight = "starts" in dress.stamps and not dress.hours_cut[0]
    is_whole = not gaps and dress.hours_cut == (0, 0) and dress.days_zone == BUDAPEST
    # A half-hour with no neighbour looks like an hour among them.
    has_lone_half = 30 in dress.minutes and any(n + 2 in gaps and n + 1 not in gaps for n in gaps)
    return (
        dress.unit_in in ("heading", "row", "column")
        and dress.zone_in in (None, "heading", "offsets")
        and dress.date_format not in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y")
        and dress.stray in (None, "remark")
        and (has_both or is_named or begins_at_midnight)
        and (has_both or is_whole or 60 not in dress.minutes)
        and (has_both or not has_lone_half)
        and len(series) > 12  # Fewer may rise by chance, as a running total does.
    )


def meant_by(dress, series, gaps):
    """The EUR/MWh or the signed MW of each quarter-hour that lacks no value."""
    if dress.is_running:
        gaps = gaps | {n + 1 for n in gaps}
    quarters = defaultdict(list)
    for start, end, number in (row for n, row in enumerate(series) if n not in gaps):
        minutes = (end - start) // MINUTE
        if dress.kind is As.PRICES:
            value = number * PRICE_UNITS[dress.unit]
        else:
            value = number * VOLUME_UNITS[dress.unit] * (-1 if dress.kind is As.GENERATION else 1)
            value *= 60 / minutes if dress.unit.endswith("h") else 1
        for minute in range(minutes):
            moment = start + minute * MINUTE
            quarters[moment - moment.minute % 15 * MINUTE].append(value)
    return {start: fmean(values) for start, values in quarters.items() if len(values) == 15}


def shown_rows(dress, series, gaps, stray):
    """The rows as the file has them, and the place among them of the stray one."""
    rows, baseline = list(series), []
    if dress.is_running:
        first, *totals = accumulate((row.number for row in series), initial=50_000)
        rows = [row._replace(number=total) for row, total in zip(series, totals, strict=True)]
        baseline = [Row(series[0].start, series[0].start, first)]
    shown, odd = baseline, None
    for n, row in enumerate(rows):
        if n == stray:
            odd = row
            if dress.stray != "remark":
                inside = (row.end - row.start) // MINUTE // 4 * MINUTE
                odd = Row(
                    row.start + inside, row.end - inside, row.number + (dress.stray == "extra")
                )
            if dress.stray == "extra":
                shown += [odd, row] if dress.marks_ends else [row, odd]
            else:
                shown.append(odd)
        elif n not in gaps:
            shown.append(row)
        elif dress.gaps == "blank":
            shown.append(row._replace(number=None))
    shown = shown[::-1] if dress.is_newest_first else shown
    return shown, odd and shown.index(odd)


def time_cells(dress, start, end):
    """By heading."""
    zone = ZONES[dress.zone]
    clock = dress.clock_format + "%z" * (dress.zone_in == "offsets")
    form = clock if dress.has_date_column else f"{dress.date_format} {clock}"
    stamp = end if dress.marks_ends else start
    text, until = (f"{moment.astimezone(zone):{form}}" for moment in (stamp, end))
    cells = {STAMPS[dress.stamps]: f"{text} - {until}" if dress.stamps == "interval" else text}
    if dress.stamps == "both":
        cells["To"] = until
    if dress.zone_in == "heading":
        cells = {f"{heading} ({dress.zone})": cell for heading, cell in cells.items()}
    if dress.zone_in == "second column":
        heading = STAMPS[dress.stamps] if "ends" in dress.stamps else "Time"
        cells[f"{heading} (UTC)"] = f"{stamp:%Y-%m-%d %H:%M}"
    if dress.has_date_column:
        cells = {"Date": f"{stamp.astimezone(zone):{dress.date_format}}", **cells}
    return cells


def cells_of(dress, rows, stray):
    """The file's rows, and the line of the stray one."""

    def text(number):
        digits = "" if number is None else f"{number:.5f}".rstrip("0").rstrip(".")
        return digits.replace(".", dress.decimal_mark)

    heading = dress.heading + f" [{dress.unit}]" * (dress.unit_in == "heading")
    records = [
        {
            **time_cells(dress, start, end),
            heading: text(number),
            **({"Unit": dress.unit} if dress.unit_in == "column" else {}),
        }
        for start, end, number in rows
    ]
    header, body = list(records[0]), [list(record.values()) for record in records]
    if stray is not None and dress.stray == "remark":
        body.insert(stray, ["Meter replaced"])
    titles = [
        dress.title,
        dress.zone_in == "title" and f"Time zone: {dress.zone}",
        dress.unit_in == "title" and f"All values in {dress.unit}",
        dress.stamps == "ends in a title" and "Times mark the end of each period",
    ]
    numbers = [row.number for row in rows if row.number is not None]
    sums = [
        [label, *(text(number) * (name == heading) for name in header[1:])]
        for label, number in (("Total", sum(numbers)), ("Maximum", max(numbers)))
    ]
    above = [
        *([title] for title in titles if title),
        header,
        *[[dress.unit * (name == heading) for name in header]] * (dress.unit_in == "row"),
        *sums * (dress.sums == "above"),
    ]
    return [*above, *body, *sums * (dress.sums == "below")], stray and len(above) + stray + 1


def save(path, rows, separator=","):
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return Path(path)


def read_directly(path, kind):
    """As `hupx prices import` and `hupx clear` read it."""
    if kind is not As.PRICES:
        periods = [(*order.times, order.volumes[0]) for order in read_order_file(path)]
    else:
        with asking(path):
            file = flat_prices(path.read_bytes(), None)
        if file.refused_days:
            raise InvalidDataError(str(file.refused_days))
        periods = [
            (price.period.delivery_start, price.period.delivery_end, price.cents / 100)
            for price in file.prices
        ]
    in_utc = [(start.astimezone(UTC), end.astimezone(UTC), value) for start, end, value in periods]
    quarters = [
        (start + minute * MINUTE, value)
        for start, end, value in in_utc
        for minute in range(0, (end - start) // MINUTE, 15)
    ]
    assert len(dict(quarters)) == len(quarters)
    return dict(quarters)


def read_converted(path, kind, answers=None):
    columns = convert_file(path, kind, answers or Answers()).columns()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if len(rows) > MOST_PERIODS:
        return None  # The wrong order of a date has made one row last for months.
    return read_directly(save("clean.csv", [rows[0], *(row.values() for row in rows)]), kind)


def outcome(read, *arguments):
    """The values, or the message of the refusal."""
    try:
        return read(*arguments)
    except InvalidDataError as refusal:
        note(str(refusal))
        return str(refusal)


def true_commands(dress, result):
    """Those of a refusal that a user who knows the truth might run."""
    truth = {
        "as": dress.kind,
        "time_format": dress.date_format,
        "stamps": "end" if dress.marks_ends else "start",
        "minutes": dress.minutes[0],
        "unit": dress.unit,
        "values": "running" if dress.is_running else "period",
    }
    if dress.is_running:
        del truth["stamps"]  # A total belongs to its time, and to no period.
    return [
        words
        for words in (commands(result) if isinstance(result, str) else ())
        if all(flags_of(words).get(flag, value) == value for flag, value in truth.items())
    ]


def answered(dress, path, result, earlier=()):
    """What the true commands of a refusal give, and those of any question that had to wait."""
    for words in true_commands(dress, result):
        assert words != earlier, "the same question is asked again"
        yield (following := outcome(read_converted, path, *arguments_of(words)))
        # What else is open can depend on the column of times, and on the order of its dates.
        # Starts in place of ends can also move an hour's price to a day that has no other.
        is_stray_hour = "--stamps" in words and "hours or quarter-hours" in str(following)
        if {"--time", "--time-format"} & set(words) or (dress.kind is As.PRICES and is_stray_hour):
            yield from answered(dress, path, following, words)


@pytest.mark.parametrize("kind", As)
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_a_series_is_read_exactly_or_refused_with_a_line_that_reads_it(kind, data):
    dress = data.draw(dresses(kind))
    series = series_of(dress)
    gaps, stray = odd_rows(dress, series)
    assume(keeps_to_the_conventions(dress, series, gaps))
    cells, stray_line = cells_of(dress, *shown_rows(dress, series, gaps, stray))
    path = save("table.csv", cells, dress.separator)
    note(path.read_text(encoding="utf-8"))
    meant = pytest.approx(meant_by(dress, series, gaps), rel=1e-7, abs=1e-9)
    for read in (read_directly, read_converted):
        outcomes = [outcome(read, path, kind)]
        event("refused" if isinstance(outcomes[0], str) else "read at once")
        outcomes += answered(dress, path, outcomes[0])
        if read is read_converted and is_ordinary(dress, series, gaps):
            event("ordinary")
            assert outcomes == [meant]
        elif stray_line and dress.stray == "extra":
            # No flag can say which of a period's two rows is right, so the user must remove one.
            assert all(isinstance(one, str) for one in outcomes)
            # A day with too few hours to tell their length may be named first.
            may_be_few = kind is As.PRICES or len(series) <= 12
            cause = rf"line {stray_line}\b" + "|hours or quarter-hours|rows beside" * may_be_few
            assert any(re.search(cause, one) for one in outcomes)
        else:
            assert meant in outcomes
