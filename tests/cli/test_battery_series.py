"""Stored series as a battery's site and forecast, and in Python."""

from pathlib import Path
from random import Random

import pytest

from pipeline import Battery, connect
from pipeline.market.auctions import instant
from tests.support import utc
from tests.support.files import DAY, LONG_DAY, SHORT_DAY
from tests.support.prices import table
from tests.support.series_tables import store_series

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MIDNIGHT = utc("2026-01-14 23:00")
SMALL = ("--mw", 1, "--hours", 1, "--efficiency", 1, "--format", "json")
PRICE = {"heading": "price_eur_mwh"}


def hours(**prices):
    return [prices.get(f"h{hour}", 50) for hour in range(24)]


def publish(hupx, auction, start, minutes, prices):
    Path("p.csv").write_text(table(auction, start, minutes, prices))
    hupx("prices", "import", "p.csv", "--force")


@pytest.mark.parametrize(
    ("day", "length", "market_minutes", "minutes"),
    [(LONG_DAY, 25, 15, 60), (SHORT_DAY, 23, 15, 15), (utc("2025-01-15 12:00").date(), 24, 60, 15)],
)
def test_a_series_gives_what_its_file_gives(hupx, day, length, market_minutes, minutes):
    random, start, count = Random(1), instant(day), length * 60 // minutes
    prices = [random.randint(-20, 200) for _ in range(length * 60 // market_minutes)]
    publish(hupx, "DAM", start, market_minutes, prices)
    expected = [round(random.uniform(0, 150), 3) for _ in range(count)]
    forecast = store_series(hupx, "ours", start, minutes, expected, "--known", "D-1 10:00", **PRICE)
    output = [1.5, None, -0.2, *(round(random.uniform(0, 3), 3) for _ in range(count - 3))]
    site = store_series(hupx, "roof", start, minutes, output, heading="generation_mw")
    for by in ("period", "total"):
        flags = ("battery", "--day", day, *SMALL, "--grid-mw", 2, "--by", by)
        stored = hupx(*flags, "--site", "series:roof", "--forecast", "series:ours")
        assert stored.out == hupx(*flags, "--site", site, "--forecast", forecast).out
    assert f"no row in {minutes // 15} quarter-hour" in stored.err
    assert stored.json[0]["taker_profit_eur"] < stored.json[0]["bound_eur"]
    with connect() as store:
        options = {"site": "series:roof", "forecast": "series:ours", "grid_mw": 2}
        (row,) = store.battery(Battery(1, 1, 1), day, **options).to_pylist()
    assert row == stored.json[0]


def test_each_auction_plans_on_what_was_known_at_its_gate(hupx):
    for auction in ("DAM", "IDA1"):
        publish(
            hupx, auction, MIDNIGHT, 15, [p for p in hours(h3=10, h18=70, h19=90) for _ in "1234"]
        )
    for known, expected in (
        (("--known", "D-1 10:00"), hours(h3=0, h18=99)),
        (("--known", "D-1 14:00"), hours(h3=0, h19=99)),
        ((), hours(h3=0, h20=99)),
    ):
        store_series(hupx, "ours", MIDNIGHT, 60, expected, *known, **PRICE)
    rows = hupx(
        "battery", "--day", DAY, *SMALL, "--auction", "DAM,IDA1", "--forecast", "series:ours"
    )
    assert [row["taker_profit_eur"] for row in rows.json] == [70 - 10, 90 - 70]


def test_a_forecast_that_came_after_the_gate_is_lacking_and_the_note_says_why(hupx):
    publish(hupx, "DAM", MIDNIGHT, 60, hours(h3=10) * 3)
    store_series(hupx, "ours", MIDNIGHT, 60, hours(h3=0), "--known", "D-1 11:59", **PRICE)
    store_series(hupx, "ours", utc("2026-01-15 23:00"), 60, hours(h3=0), **PRICE)
    flags = ("battery", "--from", DAY, "--to", "2026-01-17", *SMALL, "--forecast", "series:ours")
    whole, skipped = hupx(*flags, "--by", "day"), hupx(*flags, "--skip-incomplete")
    assert [row["taker_profit_eur"] for row in whole.json] == [40, None, None]
    assert [(row["days"], row["taker_profit_eur"]) for row in skipped.json] == [(1, 40)]
    for said in (whole.err, skipped.err):
        assert "series:ours for 2026-01-16 was not known when the gate closed" in said
        assert "--known" in said


def test_a_series_needs_the_right_unit_and_a_known_name(hupx):
    store_series(hupx, "roof", MIDNIGHT, 60, [1, 2])
    store_series(hupx, "ours", MIDNIGHT, 60, [1, 2], **PRICE)
    for flag, name, message in (
        ("site", "ours", "--site needs a series in MW, and series:ours is in EUR/MWh"),
        ("forecast", "roof", "--forecast needs a series in EUR/MWh, and series:roof is in MW"),
        ("site", "rof", "'rof'"),
    ):
        flags = (f"--{flag}", f"series:{name}")
        assert message in hupx("battery", "--day", DAY, *SMALL, *flags, code=1).err
        with connect() as store, pytest.raises(ValueError, match=message):
            store.battery(Battery(1), DAY, **{flag: f"series:{name}"})


def test_python_gives_a_series_as_it_was_known_to_a_reader(hupx, role):
    store_series(hupx, "roof", utc("2026-01-14 22:00"), 60, [1, 2, None, 4], "--known", "D-1 10:00")
    store_series(hupx, "roof", MIDNIGHT, 60, [3, 5])
    store_series(hupx, "other", MIDNIGHT, 60, [9, 9])
    hupx("db", "grant", role[0])
    with connect(role[1].url) as store:

        def values(*days, **options):
            return store.series("roof", *days, **options)["value"].to_pylist()

        assert (values(DAY), values("2026-01-14", DAY)) == ([3, 5, 4], [1, 3, 5, 4])
        assert values(DAY, as_of=utc("2026-01-14 09:00")) == [2, 4]
        assert values(DAY, as_of="2026-01-14 09:59+01:00") == []
        assert store.series("roof", DAY)["delivery_start"][0].as_py() == MIDNIGHT
        assert store.series("roof", "2026-02-01").schema == store.series("roof", DAY).schema
        assert values(DAY, as_of="2026-01-14 10:00") == [2, 4]
        with pytest.raises(ValueError, match="'rof'"):
            store.series("rof", DAY)
