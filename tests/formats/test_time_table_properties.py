"""A random series in random dress is read exactly, or refused with a line that then reads it."""

import csv
import random
import shlex
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

import pytest
from hypothesis import assume, given, note, settings
from hypothesis import strategies as st

from pipeline.errors import InvalidDataError
from pipeline.formats.conversion import convert_file, with_commands
from pipeline.formats.conversion.columns import As
from pipeline.formats.orders import read_order_file
from pipeline.formats.prices import parse_prices
from pipeline.formats.series.answers import NO_ANSWERS, Answers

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


@st.composite
def dresses(draw, kind):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    zone_in = one_of(None, "heading", "title", "offsets", "second column")
    unit_in = one_of(None, "heading", "title", "row", "column")
    units = PRICE_UNITS if kind is As.PRICES else VOLUME_UNITS
    stamps = one_of("starts", "named starts", "named ends", "ends in a title", "both", "interval")
    if zone_in in (None, "heading", "title") and draw(st.integers(0, 4)) == 4:
        stamps = "bare ends"  # Only whole local days of them show what they are.
    zones = [z for z in ZONES if stamps != "bare ends" or isinstance(ZONES[z], ZoneInfo)]
    minutes = one_of((60,), (60, 60), (60, 60, 60), (15,), (15, 15), (60, 15), (30,), (5,))
    hours_cut = one_of(0, 4, 20 * (len(minutes) > 1)), one_of(18, 18, 18, 1, 0)
    return Dress(
        kind=kind,
        first_day=draw(DAYS),
        minutes=minutes,
        hours_cut=(0, 0) if stamps == "bare ends" else hours_cut,
        seed=draw(st.integers(0, 1000)),
        separator=one_of(",", ";", "\t"),
        decimal_mark=one_of(".", ","),
        date_format=one_of(*DATES),
        clock_format=one_of("%H:%M", "%H:%M:%S", "%I:%M %p"),
        has_date_column=stamps != "interval" and one_of(False, False, True),
        is_newest_first=one_of(False, False, True),
        zone=one_of(*zones) if zone_in else "local",
        zone_in=zone_in,
        stamps=stamps,
        unit=one_of(*units) if unit_in else next(iter(units)),
        unit_in=unit_in,
        heading=one_of(*HEADINGS[kind]),
        title=one_of(None, "Export of site 7", "Created 2026-07-01 09:30"),
    )


def series_of(dress):
    """Each period's start, end and number, which is in the dress's unit."""
    numbers, series = random.Random(dress.seed), []
    for n, minutes in enumerate(dress.minutes):
        start, end = (
            datetime.combine(dress.first_day + days * DAY, time(), ZONES[dress.zone]).astimezone(
                UTC
            )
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
            series.append((start, start + minutes * MINUTE, round(number, 5)))
            start += minutes * MINUTE
    return series


def meant_by(dress, series):
    """The EUR/MWh or the signed MW of each quarter-hour."""
    quarters = defaultdict(list)
    for start, end, number in series:
        minutes = (end - start) // MINUTE
        if dress.kind is As.PRICES:
            value = number * PRICE_UNITS[dress.unit]
        else:
            value = number * VOLUME_UNITS[dress.unit] * (-1 if dress.kind is As.GENERATION else 1)
            value *= 60 / minutes if dress.unit.endswith("h") else 1
        for minute in range(minutes):
            moment = start + minute * MINUTE
            quarters[moment - moment.minute % 15 * MINUTE].append(value)
    return {start: fmean(values) for start, values in quarters.items()}


def time_cells(dress, start, end):
    """By heading."""
    zone = ZONES[dress.zone]
    clock = dress.clock_format + "%z" * (dress.zone_in == "offsets")
    form = clock if dress.has_date_column else f"{dress.date_format} {clock}"
    since, until = (f"{moment.astimezone(zone):{form}}" for moment in (start, end))
    cells = {
        "starts": {"Time": since},
        "named starts": {"Start": since},
        "named ends": {"Period end": until},
        "ends in a title": {"Time": until},
        "bare ends": {"Time": until},
        "both": {"From": since, "To": until},
        "interval": {"Interval": f"{since} - {until}"},
    }[dress.stamps]
    if dress.zone_in == "heading":
        cells = {f"{heading} ({dress.zone})": cell for heading, cell in cells.items()}
    stamp = end if "ends" in dress.stamps else start
    if dress.zone_in == "second column":
        heading = "Period end UTC" if dress.stamps == "named ends" else "Time UTC"
        cells[heading] = f"{stamp:%Y-%m-%d %H:%M}"
    if dress.has_date_column:
        cells = {"Date": f"{stamp.astimezone(zone):{dress.date_format}}", **cells}
    return cells


def rows_of(dress, series):
    heading = dress.heading + f" [{dress.unit}]" * (dress.unit_in == "heading")
    records = [
        {
            **time_cells(dress, start, end),
            heading: f"{number:.5f}".rstrip("0").rstrip(".").replace(".", dress.decimal_mark),
            **({"Unit": dress.unit} if dress.unit_in == "column" else {}),
        }
        for start, end, number in (reversed(series) if dress.is_newest_first else series)
    ]
    titles = [
        dress.title,
        dress.zone_in == "title" and f"Time zone: {dress.zone}",
        dress.unit_in == "title" and f"All values in {dress.unit}",
        dress.stamps == "ends in a title" and "Times mark the end of each period",
    ]
    units = [dress.unit if name == heading else "" for name in records[0]]
    return [
        *([title] for title in titles if title),
        list(records[0]),
        *([units] if dress.unit_in == "row" else []),
        *(list(record.values()) for record in records),
    ]


def save(path, rows, separator=","):
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return Path(path)


def read_directly(path, kind):
    """As `hupx prices import` and `hupx clear` read it."""
    if kind is not As.PRICES:
        periods = [(*order.times, order.volumes[0]) for order in read_order_file(path)]
    else:
        try:
            file = parse_prices(path.read_bytes(), strict=True)
        except InvalidDataError as error:
            raise with_commands(error, path.read_bytes(), path, [kind]) from None
        assert file.refused_days == {}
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


def read_converted(path, kind, answers=NO_ANSWERS):
    conversion = convert_file(path, kind, answers)
    if len(conversion.values) > MOST_PERIODS:
        return None  # The wrong order of a date has made one row last for months.
    rows = conversion.rows()
    return read_directly(save("clean.csv", [rows[0], *(row.values() for row in rows)]), kind)


def read_by_line(line):
    _, _, path, *words = shlex.split(line)
    flags = {f[2:].replace("-", "_"): v for f, v in zip(words[:-2:2], words[1::2], strict=False)}
    if "scale" in flags:
        flags["scale"] = float(flags["scale"])
    return read_converted(Path(path), As(flags.pop("as")), Answers(**flags))


@pytest.mark.parametrize("kind", As)
@settings(max_examples=settings().max_examples // 5)
@given(data=st.data())
def test_a_series_is_read_exactly_or_refused_with_a_line_that_reads_it(kind, data):
    dress = data.draw(dresses(kind))
    series = series_of(dress)
    assume(len(series) > 1)  # One time does not show a length.
    path = save("table.csv", rows_of(dress, series), dress.separator)
    note(path.read_text(encoding="utf-8"))
    meant = pytest.approx(meant_by(dress, series), rel=1e-9, abs=1e-9)
    for read in (read_directly, read_converted):
        try:
            readings = [read(path, kind)]
        except InvalidDataError as refusal:
            note(str(refusal))
            readings = str(refusal).splitlines()[1:]
        assert meant in [read_by_line(one) if isinstance(one, str) else one for one in readings]
