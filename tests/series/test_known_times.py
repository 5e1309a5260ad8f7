"""Random imports, fetches and withdrawals, against a model of when each value may be known."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

import pytest

from pipeline.series.fetching import fetch_series
from pipeline.series.imports import import_series
from pipeline.series.names import Fundamental, KnownRule
from pipeline.series.storage import set_withdrawn
from pipeline.sources.entsoe import EntsoeApi
from pipeline.warehouse.archive import hash_of
from pipeline.warehouse.connection import Warehouse
from tests.support import utc
from tests.support.series_replies import HU, LOAD, NO_DATA, REGION, flow, plant, reply, time_series
from tests.support.web_server import answer

pytestmark = pytest.mark.sql

DAY = date(2025, 10, 26)  # It has 25 hours.
START, END = utc("2025-10-25 22:00"), utc("2025-10-26 23:00")
QUARTER, HOUR = timedelta(minutes=15), timedelta(hours=1)
RULE = ("D-1 09:30", utc("2025-10-25 07:30"))
DEADLINES = {
    "load_forecast": lambda end: utc("2025-10-25 08:00"),
    "solar_forecast": lambda end: utc("2025-10-25 16:00"),
    "net_position": lambda end: utc("2025-10-25 12:07"),
    "wind": lambda end: end + HOUR,
}
QUERY = """
    SELECT name, start, value, known_at FROM hupx.series_as_of(%s),
    generate_series(delivery_start, delivery_end - interval '15 min', interval '15 min') start
"""
HEADS = {
    "load_forecast": LOAD,
    "solar_forecast": plant("B16"),
    "net_position": flow(HU, REGION),
    "wind": plant("B19"),
}


@pytest.fixture
def fetch(web):
    """Gives the reply, which has these values by their starts."""

    def fetch(warehouse, name, values, length, now):
        spans = [
            time_series(
                HEADS[name],
                {1: mw},
                f"{start:%FT%RZ}",
                f"{start + length:%FT%RZ}",
                length.seconds // 60,
            )
            for start, mw in values.items()
        ]
        data = reply(name, *spans) + b"<!-- %d -->" % len(web.requests) if spans else NO_DATA
        web.always = answer(200, data)
        fetch_series(
            warehouse, EntsoeApi(web.url, "t0ken"), Fundamental(name), (DAY, DAY), lambda: now
        )
        return data

    return fetch


@dataclass
class File:
    sha256: str
    name: str
    came_at: object
    periods: dict
    """By quarter-hour: the value, and its period's end."""
    has_rule: bool
    counts: bool = True


def model(files, looks, at):
    """The value of each quarter-hour at that time, and the earliest time that it may be known."""
    shown, seen = {}, set()
    for file in (one for one in files if one.counts):
        for start, (value, end) in file.periods.items():
            key = file.name, start
            known = min(file.came_at, RULE[1]) if file.has_rule else file.came_at
            if file.name in DEADLINES and key not in seen and file.came_at >= END:
                due = DEADLINES[file.name](end)
                if not any(due <= when < file.came_at for name, when in looks if name == file.name):
                    known = min(known, due)
            seen.add(key)
            if known <= at:
                old, since = shown.get(key, (None, None))
                shown[key] = value, min(since, known) if old == value else known
    return shown


@pytest.mark.parametrize("seed", range(12))
def test_no_import_revision_or_withdrawal_makes_a_value_known_too_early(
    db, write, fetch, tmp_path, seed
):
    chance, files, looks = random.Random(seed), [], []
    now = START + chance.choice([-20, -8, 15, 24]) * HOUR
    names = [*chance.sample(sorted(DEADLINES), 2), "own"]
    with Warehouse(db.url) as warehouse:
        for step in range(16):
            now += chance.randrange(1, 300) * timedelta(minutes=1)
            name, action = chance.choice(names), chance.choice(["import", "fetch", "mark"])
            length = chance.choice([QUARTER, HOUR])
            first = START + chance.choice([1, 23]) * HOUR
            amounts = [chance.choice([None, 1.0, 2.0]) for _ in range(2 * HOUR // length)]
            spans = {first + n * length: v for n, v in enumerate(amounts) if v is not None}
            periods = {
                start + n * QUARTER: (value, start + length)
                for start, value in spans.items()
                for n in range(length // QUARTER)
            }
            if action == "mark" and files:
                file = chance.choice(files)
                set_withdrawn(warehouse, file.sha256, is_withdrawn=file.counts)
                file.counts = not file.counts
            elif action == "fetch" and name != "own":
                data = fetch(warehouse, name, spans, length, now)
                if name == "wind":  # What is not over has not been measured.
                    periods = {start: one for start, one in periods.items() if one[1] <= now}
                looks.append((name, now))
                if db.count("files", f"sha256 = '{hash_of(data)}'"):
                    files.append(File(hash_of(data), name, now, periods, False))
            elif spans:
                minutes, heading = length.seconds // 60, f"meter {step}x (MW)"
                path = tmp_path / write("a.csv", first, amounts, minutes, heading)
                rule = KnownRule.parse(RULE[0]) if name == "own" and step % 2 else None
                import_series(warehouse, [path], name=name, known=rule, clock=lambda t=now: t)
                files.append(File(hash_of(path.read_bytes()), name, now, periods, bool(rule)))
            for at in (now, RULE[1] + chance.randrange(200) * QUARTER):
                expected = model(files, looks, at)
                rows = {row[:2]: row[2:] for row in db.run(QUERY, at)}
                assert {k: v for k, (v, _) in rows.items()} == {
                    k: v for k, (v, _) in expected.items()
                }
                assert all(expected[key][1] <= known <= at for key, (_, known) in rows.items())
    assert files


def test_a_fetch_that_found_nothing_after_the_deadline_stops_the_backdating(hupx, db, write, fetch):
    for name in ("load_forecast", "solar_forecast"):
        with Warehouse(db.url) as warehouse:
            fetch(warehouse, name, {}, HOUR, utc("2025-10-25 12:00"))
        hupx("series", "import", write("a.csv", START, [1, 2]), "--name", name)
    assert db.column("SELECT DISTINCT name FROM hupx.series_as_of(%s)", END) == ["solar_forecast"]


def test_a_reply_that_repeats_the_last_is_not_archived(db, fetch):
    with Warehouse(db.url) as warehouse:
        for value in (1, 1, 2, 1):
            fetch(warehouse, "wind", {START: value}, QUARTER, END)
    assert db.column("SELECT value FROM hupx.series_history ORDER BY file_no") == [1, 2, 1]
