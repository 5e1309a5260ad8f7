"""An import leaves out a doubtful day unless it is forced, and that verdict stands."""

import csv
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support import utc
from tests.support.files import whole_day
from tests.support.prices import energy_charts, table

MIDNIGHT = utc("2026-01-14 23:00")
OFFICIAL = "SELECT price_eur_mwh::float8 FROM hupx.prices WHERE basis = 'official'"
STORED = ["prices", "price_history"]


@pytest.fixture
def load(hupx):
    def load(prices, *flags, minutes=15, start=MIDNIGHT, auction="DAM", code=0):
        text = prices if isinstance(prices, str) else table(auction, start, minutes, prices)
        Path("p.csv").write_text(text)
        return hupx("prices", "import", "p.csv", *flags, code=code)

    return load


def official(db):
    return db.column(f"{OFFICIAL} ORDER BY delivery_start")


@pytest.mark.parametrize(
    ("prices", "start", "cause"),
    [
        ([0] * 96, MIDNIGHT, "within 2 EUR/MWh"),
        ([0.104, -2, 2, 0.09] * 12 + [0.1], MIDNIGHT, "per kWh"),
        ([80] * 49, MIDNIGHT, "differ from the stored official"),
        ([80], utc("2098-12-31 23:00"), "not been held"),
    ],
)
def test_a_doubtful_day_is_left_out_until_it_is_forced(load, hupx, db, prices, start, cause):
    prices = [round(price, 2) for price in prices]
    load([50] * 96)
    before, everything = db.contents(STORED), db.as_text()
    tried = load(prices, "--dry-run", start=start, code=1)
    assert db.as_text() == everything
    done = load(prices, start=start, code=1)
    assert (cause in done.err, "--force" in done.err, tried.err) == (True, True, done.err)
    assert db.contents(STORED) == before
    (finding,) = db.column("SELECT detail FROM hupx.findings")
    assert cause in finding

    assert load(prices, "--force", start=start).err == ""
    hupx("reprocess")
    assert [price for price in official(db) if price != 50] == prices
    assert db.count("findings", "detail LIKE 'left out%%'") == 0


@pytest.mark.parametrize("prices", [[80] * 48 + [50] * 48, [0] * 48, [50] * 95 + [0]])
def test_a_correction_of_up_to_half_a_day_is_one_plain_command(load, db, prices):
    load([50] * 96)
    assert load(prices).err == ""
    assert official(db)[: len(prices)] == prices


def test_only_the_doubtful_day_of_a_file_is_left_out(load, db):
    load([50] * 96)
    assert "DAM 2026-01-15 is left out" in load([80] * 192, code=1).err
    assert official(db) == [50] * 96 + [80] * 96


def test_half_of_ida3_is_six_hours(load):
    afternoon = {"start": utc("2026-01-15 11:00"), "auction": "IDA3"}
    load([1] * 24, **afternoon)
    load([1] * 25, **afternoon, code=1)


def test_hours_and_the_quarter_hours_of_that_mean_do_not_differ(load, db):
    quarters = [10, 20, 30, 40.02] * 24
    load([25] * 24, minutes=60)
    load(quarters)
    load([25.01] * 24, minutes=60)
    load([25.02] * 24, minutes=60, code=1)
    assert official(db) == quarters


def test_a_portals_file_may_differ_but_may_not_be_placeholders(load, hupx, db, folder):
    folder.curves(whole_day(50))
    hupx("ingest")
    load([50] * 96)
    assert "contradict most" in load(energy_charts((MIDNIGHT, 15, [80] * 96)).decode()).err
    load(energy_charts((MIDNIGHT, 15, [0] * 96)).decode(), code=1)
    assert official(db) == [80] * 96


def test_the_curves_show_whose_prices_a_file_has(load, hupx, db, folder):
    def unnamed(price):
        return "time,price\n" + "".join(f"2026-01-15 {h:02}:00,{price}\n" for h in range(24))

    folder.curves(whole_day(50))
    folder.curves(whole_day(80, auction="IDA1"), auction="IDA1")
    hupx("ingest")
    assert "try --auction IDA1" in load(unnamed(80), code=1).err
    foreign = load(unnamed(20), code=1).err
    assert ("outside the curves'" in foreign, "--auction" in foreign) == (True, False)
    assert official(db) == []
    assert load(unnamed(80), "--auction", "IDA1").err == ""
    right = load([50.1] * 95 + [50.11])
    assert ("1 outside the curves'" in right.out, right.err) == (True, "")
    assert "fit the curves of IDA1" in load(unnamed(80), "--auction", "IDA2").err


def test_what_comes_or_goes_later_changes_no_verdict(load, hupx, db, folder):
    load([70] * 96)
    Path("p.csv").rename("first.csv")
    load([80] * 192, code=1)
    hupx("prices", "withdraw", "first.csv")  # Nothing speaks against the first day now,
    folder.curves(day=utc("2026-01-16 12:00").date())  # and these curves do against the second.
    hupx("ingest")
    hupx("reprocess")
    assert db.column(f"{OFFICIAL} AND delivery_day = '2026-01-15'") == []
    assert (official(db), db.count("findings", "check_name = 'valid_file'")) == ([80] * 96, 0)


def test_real_prices_need_no_force_and_are_left_out_when_moved_by_30_euros(load, hupx, db, shared):
    real = shared / "real-curves/official-prices.csv"
    header, *rows = csv.reader(real.read_text().splitlines())
    moved = [header, *([*row[:3], str(Decimal(row[3]) + 30)] for row in rows)]
    text = "".join(",".join(row) + "\n" for row in moved)
    hupx("ingest", "--source", shared / "real-curves")
    assert load(text, code=1).err.count("is left out") == 3
    assert official(db) == []

    assert hupx("prices", "import", real).err == ""
    assert load(text, code=1).err.count("is left out") == 3
    assert official(db) == [float(row[3]) for row in rows]
    verdicts = db.run("SELECT verdict, count(*) FROM hupx.reconciliation GROUP BY 1 ORDER BY 1")
    assert verdicts == [("consistent", 66), ("match", 218)]
