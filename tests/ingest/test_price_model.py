"""Whatever is done with price files, in whatever order, the prices are those of a simple model."""

import hashlib
from bisect import bisect
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from unittest.mock import ANY, patch

import psycopg
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pipeline.ingest.kinds.prices import PRICES
from tests.support.price_model import DUE, File, Model, Period, as_of, in_use
from tests.support.prices import energy_charts, price_document, table
from tests.support.web_server import answer

FIRST, SECOND, FUTURE = date(2026, 1, 15), date(2026, 1, 16), date(2099, 1, 15)
PERIOD = """
    delivery_day,
    (extract(epoch FROM local_start - delivery_day) / 60)::int,
    (duration_hours * 60)::int,
    (price_eur_mwh * 100)::int
"""


class Rows(NamedTuple):
    """Consecutive periods, the same on each day of a file."""

    start: int
    minutes: int
    cents: tuple[int, ...]

    def prices(self, days):
        return {
            Period(day, self.start + n * self.minutes, self.minutes): price
            for day in days
            for n, price in enumerate(self.cents)
        }

    def series(self, days):
        euros = [price / 100 for price in self.cents]
        midnights = (datetime(day.year, day.month, day.day - 1, 23, tzinfo=UTC) for day in days)
        return [(at + timedelta(minutes=self.start), self.minutes, euros) for at in midnights]


ROWS = [
    Rows(0, 15, (1000, 2000, 1000, 2000)),
    Rows(0, 15, (1000, 2000, 1000, 2004)),
    Rows(0, 15, (1000, 2000)),
    Rows(0, 15, (2000, 2000)),
    Rows(30, 15, (1000, 2000, 1000)),
    Rows(0, 60, (1500, 1000)),  # The mean of the first rows, and a cent from that of the second.
    Rows(0, 60, (1502, 1000)),  # A cent from the mean of the second, and two from the first's.
    Rows(60, 60, (2000, 2000)),
    Rows(0, 60, (1500,) * 24),
]


def price_table(rows, days, has_ends):
    if has_ends:
        return "".join(table("DAM", *series) for series in rows.series(days)).encode()
    lines = [
        f"{period.day} {period.start // 60:02}:{period.start % 60:02},{price / 100}\n"
        for period, price in rows.prices(days).items()
    ]
    return "".join(["time,price\n", *lines]).encode()


def reply(service, rows, days, stamp):
    if service == "entsoe":
        return price_document(*rows.series(days)) + f"<!-- {stamp} -->".encode()
    return energy_charts(*rows.series(days), stamp=stamp)


class Desk:
    """Does each step with the command and in the model."""

    def __init__(self, hupx, connection, servers):
        self.hupx, self.connection, self.servers = hupx, connection, servers
        self.model = Model()
        self.starts = []
        """When each step began."""

    def take(self, name, *arguments):
        self.starts.append(datetime.now(UTC))
        getattr(self, name)(*arguments)

    def import_(self, rows, days, has_ends, fault, do_retries_fail):
        are_stray_hours = rows.minutes == 60 and len(rows.cents) < 24  # These need their ends.
        data = price_table(rows, days, has_ends or are_stray_hours)
        Path("prices.csv").write_bytes(data)
        is_loaded = self._load(["import", "prices.csv"], fault, do_retries_fail)
        self.model.files.append(File(data, self._step, rows.prices(days), None, is_loaded))

    def fetch(self, service, rows, days, stamp, fault, do_retries_fail):
        if rows.minutes == 60:  # Energy-Charts gives no ends, so it cannot say that.
            service = "entsoe"
        data = reply(service, rows, days, stamp)
        self.servers[service].always = answer(200, data)
        arguments = ["fetch", "--service", service, "--from", days[0], "--to", days[-1]]
        is_loaded = self._load(arguments, fault, do_retries_fail)
        self.model.files.append(File(data, self._step, rows.prices(days), service, is_loaded))

    def withdraw(self, choice):
        self._set_withdrawn("withdraw", choice, self.model.files)

    def restore(self, choice):
        withdrawn = [file for file in self.model.files if file.is_withdrawn]
        self._set_withdrawn("restore", choice, withdrawn or self.model.files)

    def reprocess(self, day):
        self.hupx("reprocess", *(["--day", day] if day else []))
        self.model.retry_replies(day)

    @property
    def _step(self):
        return len(self.starts) - 1

    def _load(self, arguments, fault, do_retries_fail):
        """Whether the new file got through. A fault strikes when its rows have been written."""
        write, struck = type(PRICES).write, []

        def write_and_fail(kind, connection, sighting, contents):
            written = write(kind, connection, sighting, contents)
            if sighting.fetched_at < self.starts[-1]:
                if do_retries_fail:
                    raise MemoryError
            elif fault:
                struck.append(fault)
                raise fault
            return written

        with patch.object(type(PRICES), "write", write_and_fail):
            finished = self.hupx("prices", *arguments, code=ANY)
        assert (
            finished.code
            in {None: (0, 1), MemoryError: (1,), KeyboardInterrupt: (130,)}[
                fault if struck else None
            ]
        ), finished
        if not do_retries_fail:
            self.model.retry_replies()
        return not struck

    def _set_withdrawn(self, command, choice, files):
        """A reply that said nothing new is not in the archive, so nobody can name it."""
        archived = {
            sha256 for (sha256,) in self.connection.execute("SELECT sha256 FROM hupx.files")
        }
        named = [file.data for file in files if hashlib.sha256(file.data).hexdigest() in archived]
        if named:
            data = named[-1 - choice % len(named)]
            self.hupx("prices", command, hashlib.sha256(data).hexdigest())
            self.model.set_withdrawn(data, command == "withdraw")

    def check(self):
        history = self.model.history()
        assert self._prices("hupx.prices") == sorted(in_use(history).items())
        assert self._history() == Counter(
            (one.period, one.price, one.fetched, one.known, one.replaced, one.replaced is None)
            for one in history
        )
        for step, end in enumerate([*self.starts, "infinity"], DUE):
            known = self._prices("hupx.prices_as_of(%s)", end)
            assert known == sorted(as_of(history, step).items()), f"as of step {step}"

    def _prices(self, source, *parameters):
        rows = self.connection.execute(f"SELECT {PERIOD} FROM {source}", parameters)
        return sorted((Period(*period), price) for *period, price in rows)

    def _history(self):
        rows = self.connection.execute(
            f"SELECT {PERIOD}, fetched_at, known_at, replaced_at, is_current"
            " FROM hupx.price_history"
        )
        return Counter(
            (Period(*row[:3]), row[3], *map(self._step_at, row[4:7]), row[7]) for row in rows
        )

    def _step_at(self, moment):
        return moment and bisect(self.starts, moment) - 1


@st.composite
def sequences(draw):
    """Each keeps to a few of the possible files, so that they meet often."""
    random = draw(st.randoms(use_true_random=True))
    rows = random.sample(ROWS, random.randint(2, 5))
    days = random.choices([(FIRST,), (SECOND,), (FIRST, SECOND), (FUTURE,)], [6, 1, 4, 1], k=3)
    services = random.choices(["entsoe", "energy-charts"], k=3)
    faults = [None] * 5 + [MemoryError, KeyboardInterrupt]
    either = [False, True]
    choices = {
        "import_": [rows, days, either, faults, either],
        "fetch": [services, rows, days, [0, 0, 1], faults, either],
        "withdraw": [range(8)],
        "restore": [range(8)],
        "reprocess": [[None, FIRST, SECOND]],
    }
    names = random.choices(list(choices), [5, 8, 4, 2, 1], k=25)
    return [(name, *map(random.choice, choices[name])) for name in names]


# Too rare to be drawn: only the withdrawn reply, which never loaded, makes the third one news.
A_WAITING_REPLY_COMES_BACK = [
    ("fetch", "entsoe", ROWS[2], (FIRST,), 0, None, False),
    ("fetch", "entsoe", ROWS[3], (FIRST,), 0, MemoryError, False),
    ("withdraw", 0),
    ("fetch", "entsoe", ROWS[2], (FIRST,), 0, None, False),
    ("restore", 0),
    ("reprocess", None),
]


@settings(max_examples=settings().max_examples // 20)
@given(steps=sequences())
@example(steps=A_WAITING_REPLY_COMES_BACK)
def test_after_every_step_prices_and_their_history_are_the_models(
    hupx, new_db, template, web, webhook, steps
):
    db, servers = new_db(template), {"entsoe": web, "energy-charts": webhook}
    hupx.set(
        DATABASE_URL=db.url,
        ENTSOE_URL=servers["entsoe"].url,
        ENTSOE_TOKEN="t0ken",
        ENERGY_CHARTS_URL=servers["energy-charts"].url,
    )
    with psycopg.connect(db.url, autocommit=True) as connection:
        desk = Desk(hupx, connection, servers)
        for step in steps:
            desk.take(*step)
            desk.check()
    db.drop()
