"""Whatever is done with price files, in whatever order, the prices are those of a simple model."""

import hashlib
import json
from bisect import bisect
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from unittest.mock import ANY, patch

import psycopg
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pipeline.prices.loading import write_file
from tests.support.price_model import DUE, File, Model, Period, Quote, as_of, in_use
from tests.support.prices import energy_charts, labs_page, labs_rows, price_document, table
from tests.support.web_server import answer

FIRST, SECOND, FUTURE = date(2026, 1, 15), date(2026, 1, 16), date(2099, 1, 15)
PERIOD = """
    auction,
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

    def quotes(self, auction, days, volume=None):
        """IDA3's are moved to its afternoon."""
        starts = range(self.start + (720 if auction == "IDA3" else 0), 1440, self.minutes)
        return {
            Period(auction, day, start, self.minutes): Quote(price, volume)
            for day in days
            for start, price in zip(starts, self.cents, strict=False)
        }

    def series(self, auction, days):
        for day in days:
            quotes = self.quotes(auction, [day])
            midnight = datetime(day.year, day.month, day.day - 1, 23, tzinfo=UTC)
            start = midnight + timedelta(minutes=min(quotes).start)
            yield start, self.minutes, [quote.price / 100 for quote in quotes.values()]


ROWS = [
    Rows(0, 15, (1000, 2000, 1000, 2000)),
    Rows(0, 15, (1000, 2000, 1000, 2004)),
    Rows(0, 15, (1000, 2000)),
    Rows(0, 15, (2000, 2000)),
    Rows(30, 15, (1000, 2000, 1000)),
    Rows(0, 60, (1500, 1000)),  # The mean of the first rows, and a cent from that of the second.
    Rows(0, 60, (1502, 1000)),  # A cent from the mean of the second, and two from the first's.
    Rows(60, 60, (2000, 2000)),
]
LONG_ROWS = [
    Rows(0, 60, (1500,) * 24),
    Rows(0, 15, (1000, 2000) * 48),
    Rows(0, 15, (3000,) * 48),  # Half of a day, but the whole of IDA3.
    Rows(0, 15, (3000,) * 49),
    Rows(0, 15, (200, -200) * 25),
]


def price_table(auction, rows, days, has_ends):
    if has_ends:
        return "".join(table(auction, *series) for series in rows.series(auction, days)).encode()
    lines = [
        f"{auction},{period.day} {period.start // 60:02}:{period.start % 60:02},{price / 100}\n"
        for period, (price, _) in rows.quotes(auction, days).items()
    ]
    return "".join(["auction,time,price\n", *lines]).encode()


def labs_file(quotes):
    """As a reply is archived. It has quarter-hours."""
    rows = []
    for (auction, day, start, _), (price, volume) in quotes.items():
        suffix = auction.removeprefix("DAM")
        fields = {f"Price{suffix}": price / 100, f"Volume{suffix}": volume}
        rows += labs_rows(day, [start // 15 + 1], **fields)
    return json.dumps({"data": rows}).encode()


def labs_answer(auction, data):
    def send(handler):
        is_asked = ("ida_" in handler.path) == (auction != "DAM")
        answer(200, data if is_asked else labs_page([]))(handler)

    return send


def reply(service, rows, days, stamp):
    if service == "entsoe":
        return price_document(*rows.series("DAM", days)) + f"<!-- {stamp} -->".encode()
    return energy_charts(*rows.series("DAM", days), stamp=stamp)


class Desk:
    """Does each step with the command and in the model."""

    def __init__(self, hupx, connection, servers):
        self.hupx, self.connection, self.servers = hupx, connection, servers
        self.model = Model()
        self.code = None
        self.starts = []
        """When each step began."""

    def take(self, name, *arguments):
        self.starts.append(datetime.now(UTC))
        getattr(self, name)(*arguments)

    def import_(self, auction, rows, days, volume, has_ends, force, fault, do_retries_fail):
        """With a volume, it is a file of Labs, and otherwise the user's own table."""
        volume = volume if rows.minutes == 15 else None
        quotes = rows.quotes(auction, days, volume)
        are_stray_hours = rows.minutes == 60 and len(quotes) < 24 * len(days)  # These need ends.
        data = price_table(auction, rows, days, has_ends or are_stray_hours)
        data = labs_file(quotes) if volume else data
        Path("prices").write_bytes(data)
        arguments = ["import", "prices", *["--force"] * force]
        is_loaded = self._load(arguments, fault, do_retries_fail)
        kept = quotes if force else self.model.trusted(quotes, is_own_table=not volume)
        if is_loaded and not do_retries_fail:
            assert self.code == (kept != quotes)
        self.model.files.append(File(data, self._step, kept, None, is_loaded))

    def fetch(self, service, auction, rows, days, volume, stamp, fault, do_retries_fail):
        if rows.minutes == 60:  # The others cannot say that of these days.
            service = "entsoe"
        if service == "labs":
            quotes = rows.quotes(auction, days, volume)
            data = labs_file(quotes)
            self.servers[service].always = labs_answer(auction, data)
        else:
            quotes, data = rows.quotes("DAM", days), reply(service, rows, days, stamp)
            self.servers[service].always = answer(200, data)
        arguments = ["fetch", "--service", service, "--from", days[0], "--to", days[-1]]
        is_loaded = self._load(arguments, fault, do_retries_fail)
        self.model.files.append(File(data, self._step, quotes, service, is_loaded))

    def withdraw(self, choice):
        self._set_withdrawn("withdraw", choice, self.model.files)

    def restore(self, choice):
        withdrawn = [file for file in self.model.files if file.withdrawal]
        self._set_withdrawn("restore", choice, withdrawn or self.model.files)

    def reprocess(self, day):
        self.hupx("reprocess", *(["--day", day] if day else []))
        self.model.retry_replies(day)

    @property
    def _step(self):
        return len(self.starts) - 1

    def _load(self, arguments, fault, do_retries_fail):
        """Whether the new file got through. A fault strikes when its rows have been written."""
        write, struck = write_file, []

        def write_and_fail(connection, sighting, contents):
            written = write(connection, sighting, contents)
            if sighting.fetched_at < self.starts[-1]:
                if do_retries_fail:
                    raise MemoryError
            elif fault:
                struck.append(fault)
                raise fault
            return written

        with patch("pipeline.prices.loading.write_file", write_and_fail):
            finished = self.hupx("prices", *arguments, code=ANY)
        assert (
            finished.code
            in {None: (0, 1), MemoryError: (1,), KeyboardInterrupt: (130,)}[
                fault if struck else None
            ]
        ), finished
        self.code = finished.code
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
            said = self.hupx("prices", command, hashlib.sha256(data).hexdigest()).out
            if command == "withdraw":
                self.model.withdraw(data, is_new="already withdrawn" not in said)
            else:
                self.model.restore(data)

    def check(self):
        history = self.model.history()
        rows = self.connection.execute(f"SELECT {PERIOD}, traded_volume_mw FROM hupx.prices")
        assert Counter((Period(*row[:4]), *row[4:]) for row in rows) == Counter(
            (one.period, one.price, one.volume) for one in in_use(history).values()
        )
        assert self._history() == Counter(
            (one.period, one.price, one.fetched, one.known, one.replaced, one.replaced is None)
            for one in history
        )
        for step, end in enumerate([*self.starts, "infinity"], DUE):
            rows = self.connection.execute(f"SELECT {PERIOD} FROM hupx.prices_as_of(%s)", [end])
            known = sorted((Period(*period), price) for *period, price in rows)
            assert known == as_of(history, step), f"as of step {step}"

    def _history(self):
        rows = self.connection.execute(
            f"SELECT {PERIOD}, fetched_at, known_at, replaced_at, is_current"
            " FROM hupx.price_history"
        )
        return Counter(
            (Period(*row[:4]), row[4], *map(self._step_at, row[5:8]), row[8]) for row in rows
        )

    def _step_at(self, moment):
        return moment and bisect(self.starts, moment) - 1


@st.composite
def sequences(draw):
    """Each keeps to a few of the possible files, so that they meet often."""
    random = draw(st.randoms(use_true_random=True))
    rows = random.sample(ROWS, random.randint(1, 4)) + random.sample(
        LONG_ROWS, random.randint(1, 3)
    )
    auctions = random.choices(["DAM", "IDA1", "IDA3"], [3, 1, 1], k=2)
    days = random.choices([(FIRST,), (SECOND,), (FIRST, SECOND), (FUTURE,)], [6, 1, 4, 1], k=3)
    services = random.choices(["entsoe", "energy-charts", "labs"], k=3)
    faults = [None] * 5 + [MemoryError, KeyboardInterrupt]
    either = [False, True]
    choices = {
        "import_": [auctions, rows, days, [None, None, 7.5], either, either, faults, either],
        "fetch": [services, auctions, rows, days, [None, 7.5, 9.0], [0, 0, 1], faults, either],
        "withdraw": [range(8)],
        "restore": [range(8)],
        "reprocess": [[None, FIRST, SECOND]],
    }
    names = random.choices(list(choices), [5, 8, 4, 2, 1], k=25)
    return [(name, *map(random.choice, choices[name])) for name in names]


# Too rare to be drawn: only the withdrawn reply, which never loaded, makes the third one news.
A_WAITING_REPLY_COMES_BACK = [
    ("fetch", "entsoe", "DAM", ROWS[2], (FIRST,), None, 0, None, False),
    ("fetch", "entsoe", "DAM", ROWS[3], (FIRST,), None, 0, MemoryError, False),
    ("withdraw", 0),
    ("fetch", "entsoe", "DAM", ROWS[2], (FIRST,), None, 0, None, False),
    ("restore", 0),
    ("reprocess", None),
]


@settings(max_examples=settings().max_examples // 20)
@given(steps=sequences())
@example(steps=A_WAITING_REPLY_COMES_BACK)
def test_after_every_step_prices_and_their_history_are_the_models(
    hupx, new_db, template, web, webhook, steps
):
    db, servers = new_db(template), {"entsoe": web, "energy-charts": webhook, "labs": web}
    hupx.set(
        DATABASE_URL=db.url,
        ENTSOE_URL=servers["entsoe"].url,
        LABS_URL=servers["labs"].url,
        ENTSOE_TOKEN="t0ken",
        ENERGY_CHARTS_URL=servers["energy-charts"].url,
    )
    with psycopg.connect(db.url, autocommit=True) as connection:
        desk = Desk(hupx, connection, servers)
        for step in steps:
            desk.take(*step)
            desk.check()
    db.drop()
