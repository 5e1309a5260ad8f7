"""A battery in several auctions, on a forecast, and beside a plant, through the command."""

from datetime import timedelta
from pathlib import Path

import pytest

from pipeline import Battery, connect
from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import as_if_fetched_when_due, table

MIDNIGHT = utc("2026-01-14 23:00")
SMALL = ("--mw", 1, "--hours", 1, "--efficiency", 1)


@pytest.fixture
def load(hupx):
    def load(auction, prices, days_before=0, midnight=MIDNIGHT, minutes=15):
        """All prices are 50, except in the hours that are given."""
        first = 12 * (auction == "IDA3")
        values = [prices.get(h, 50) for h in range(first, 24) for _ in range(60 // minutes)]
        start = midnight + timedelta(days=-days_before, hours=first)
        Path("p.csv").write_text(table(auction, start, minutes, values))
        hupx("prices", "import", "p.csv", "--force")

    return load


def battery(hupx, *flags, day=DAY):
    return hupx("battery", "--day", day, *SMALL, *flags, "--format", "json")


def picked(rows, *names):
    return [tuple(row[name] for name in names) for row in rows.json]


@pytest.mark.parametrize(
    ("midnight", "day", "minutes"),
    [(MIDNIGHT, DAY, 15), (utc("2025-01-14 23:00"), "2025-01-15", 60)],
)
def test_it_trades_the_difference_in_each_auction(hupx, load, midnight, day, minutes):
    load("DAM", {12: 10, 19: 100}, 0, midnight, minutes)
    load("IDA1", {12: 10, 19: 60, 20: 120}, 0, midnight)
    hupx("auction", "cancel", "IDA2", day)
    flags = ("--auction", "ida2,IDA1,DAM")
    sums = battery(hupx, *flags, day=day)
    assert picked(sums, "auction", "taker_profit_eur", "taker_cycles") == [
        ("DAM", 90, 1),
        ("IDA1", 60, 1),
    ]
    assert "1 day on which the IDA2 was not held" in sums.err
    rows = battery(hupx, *flags, "--by", "period", day=day)
    assert {
        (auction, label[:2], fill, position)
        for auction, label, fill, position in picked(
            rows, "auction", "period", "taker_fill_mw", "taker_schedule_mw"
        )
        if fill or position
    } == {
        *(("DAM", "12", 1, 1), ("DAM", "19", -1, -1)),
        *(("IDA1", "12", 0, 1), ("IDA1", "19", 1, 0), ("IDA1", "20", -1, -1)),
    }
    total = hupx("battery", "--day", day, *SMALL, *flags).out.splitlines()[-1].split()
    assert total[:4] == ["1", "1", "150.00", "1"]
    assert total[4:] == ["all", "official", "54750.00"]


def test_ida3_starts_from_the_charge_at_noon_and_within_the_days_cycles(hupx, load):
    load("DAM", {3: 10, 19: 100})
    load("IDA3", {13: 200, 14: 0, 19: 100})
    flags = ("--auction", "DAM,IDA3")
    assert picked(battery(hupx, *flags), "taker_profit_eur", "taker_cycles") == [(90, 1), (200, 2)]
    limited = battery(hupx, *flags, "--cycles", 1, "--wear", 5)
    assert picked(limited, "taker_profit_eur", "taker_cycles") == [(85, 1), (100, 1)]


def test_every_pair_of_power_and_hours_is_valued(hupx, load):
    load("DAM", {2: 10, 3: 10})
    rows = battery(hupx, "--mw", "1,3", "--hours", "1,2")
    assert picked(rows, "mw", "hours", "taker_profit_eur", "taker_eur_per_mw_year") == [
        (mw, hours, 40 * mw * hours, 40 * hours * 365) for mw in (1, 3) for hours in (1, 2)
    ]


def test_the_week_before_makes_the_plan_and_the_real_prices_settle_it(hupx, db, load):
    for days_before, prices in ((8, {1: -500}), (7, {3: 0, 19: 150}), (1, {4: 10, 19: 90})):
        load("DAM", prices, days_before)
    load("IDA1", {4: 10, 19: 90, 20: 110}, 1)
    load("DAM", {3: 30, 4: 20, 19: 70, 21: 90})
    load("IDA1", {3: 30, 4: 20, 19: 70, 20: 60, 21: 90})
    flags = ("--auction", "DAM,IDA1", "--forecast", "week", "--cycles", 1)
    # The week says to buy at 3 and sell at 19. IDA1 is then expected at today's DAM, with 60 more
    # at 20, so both trades move: to 4, which saves 10, and to 20, which turns out 10 worse.
    rows = battery(hupx, *flags)
    assert picked(rows, "taker_profit_eur", "bound_eur", "profit_eur") == [
        (40, 70, None),
        (0, 0, None),
    ]
    plan = picked(battery(hupx, *flags, "--by", "period"), "auction", "period", "taker_schedule_mw")
    assert {(a, label[:2]) for a, label, mw in plan if mw} == {
        *(("DAM", "03"), ("DAM", "19"), ("IDA1", "04"), ("IDA1", "20"))
    }

    # Nothing that became known after a gate changes the plan: not a correction of the week before,
    # nor the auction's own prices.
    as_if_fetched_when_due(db)
    load("DAM", {8: -400, 9: 900}, 1)
    load("DAM", {3: 999, 19: -99})
    load("IDA1", {4: 999})
    later = battery(hupx, *flags, "--by", "period")
    assert picked(later, "auction", "period", "taker_schedule_mw") == plan
    assert battery(hupx, *flags).json[0]["taker_profit_eur"] == -999 - 99


def test_a_day_without_a_forecast_is_incomplete(hupx, load):
    load("DAM", {3: 10}, 1)
    load("DAM", {3: 20})
    flags = ("battery", "--from", "2026-01-14", "--to", DAY, *SMALL, "--forecast", "week")
    empty = hupx(*flags, "--format", "json")
    assert picked(empty, "days", "taker_profit_eur", "bound_eur") == [(2, None, None)]
    assert "no forecast on 2026-01-14" in empty.err
    skipped = hupx(*flags, "--format", "json", "--skip-incomplete")
    assert picked(skipped, "days", "taker_profit_eur", "bound_eur") == [(1, 30, 30)]


@pytest.mark.parametrize("header", ["time,price,Price forecast", "Our forecast\ntime,x,forecast"])
def test_a_users_forecast_is_planned_on_and_never_stored(hupx, load, db, header):
    load("IDA1", {3: 10, 4: 30, 19: 80})
    rows = [f"2026-01-15 {h:02}:00,{-h},{ {4: 0, 19: 99}.get(h, 50) }" for h in range(24)]
    Path("f.csv").write_text("\n".join([header, *rows, ""]))
    before = db.row_versions()
    rows = battery(hupx, "--auction", "IDA1", "--forecast", "f.csv")
    assert picked(rows, "taker_profit_eur", "bound_eur") == [(50, 70)]
    assert db.row_versions() == before
    flags = ("--auction", "DAM,IDA1", "--forecast", "f.csv")
    assert "no forecast for IDA1" in hupx("battery", "--day", DAY, *SMALL, *flags, code=1).err


@pytest.mark.parametrize(
    ("flags", "alone", "added"),
    [
        # It buys at -10, sells at 50, buys at 20, and sells at 100.
        ((), 3 * 20, 60 + 80),
        # What the connection cannot take at noon is stored for nothing.
        (("--grid-mw", 2), 2 * 20, 60 + 100),
        (("--grid-mw", 2, "--no-grid-charging"), 2 * 20, 50 + 100),
    ],
)
def test_beside_a_plant_the_profit_is_what_it_adds(hupx, load, flags, alone, added):
    load("DAM", {9: -10, 12: 20, 19: 100})
    load("DAM", {}, -1)
    Path("s.csv").write_text(
        "delivery_start,delivery_end,generation_mw\n"
        "2026-01-15 09:00,2026-01-15 10:00,5\n2026-01-15 12:00,2026-01-15 13:00,3\n"
    )
    rows = battery(hupx, "--site", "s.csv", *flags)
    assert picked(rows, "plant_alone_eur", "taker_profit_eur") == [(alone, added)]
    assert "no row in 88 quarter-hours" in rows.err
    next_day = battery(hupx, "--site", "s.csv", *flags, day="2026-01-16")
    assert picked(next_day, "plant_alone_eur", "taker_profit_eur") == [(None, None)]
    assert "no row on 2026-01-16" in next_day.err
    options = {"grid_mw": 2 if flags else None, "no_grid_charging": len(flags) > 2}
    with connect() as store, pytest.warns(UserWarning, match="site|battery"):
        table = store.battery(Battery(1, 1, 1), DAY, site="s.csv", **options)
    assert table.to_pylist() == rows.json


SITE = "period,generation_mw\nH10,5\nH13,3\n"


def test_a_site_pays_the_fee_only_on_what_passes_its_connection(hupx, load):
    load("DAM", {9: -10, 12: 20, 19: 100})
    Path("s.csv").write_text(SITE)
    # It stores the plant's spare MWh at 9, and at 12 one that would have brought 20 - 15.
    rows = battery(hupx, "--site", "s.csv", "--fee", 15)
    assert picked(rows, "plant_alone_eur", "taker_profit_eur", "taker_fees_eur") == [
        (3 * (20 - 15), (50 - 15) + (100 - 15) - (20 - 15), 15)
    ]


def test_beside_a_plant_it_plans_on_the_forecast_and_its_bound_has_the_plant_too(hupx, load):
    load("DAM", {12: 20, 18: 99}, 1)
    load("DAM", {9: -10, 12: 20, 18: 70, 19: 100})
    Path("s.csv").write_text(SITE)
    flags = ("--site", "s.csv", "--grid-mw", 2, "--cycles", 1, "--no-grid-charging")
    rows = battery(hupx, *flags, "--forecast", "week")
    assert picked(rows, "plant_alone_eur", "taker_profit_eur", "bound_eur") == [(40, 70, 100)]


def test_a_forecast_whose_only_day_is_bad_is_refused_with_the_cause(hupx, load, tmp_path):
    load("DAM", {3: 30})
    (tmp_path / "f.csv").write_text("time,forecast\n2026-01-15 00:00,5\n2026-01-15 00:15,about 6\n")
    said = hupx("battery", "--mw", 1, "--day", "2026-01-15", "--forecast", "f.csv", code=1).err
    assert "'about 6' is not a number" in said


def test_a_site_gets_the_readers_warnings_but_not_those_for_bids(hupx, load):
    load("DAM", {3: 30})
    site = Path("5 MW lot.csv")
    site.write_text("time,generation_mw,id\n2026-01-15 09:00,5.03,x\n2026-01-15 09:15,1,x\n")
    of_site = battery(hupx, "--site", site).err
    assert ("'id' is ignored" in of_site, "would not take" in of_site) == (True, False)
    assert "would not take" not in hupx("clear", site, "--day", DAY).err


def test_a_load_is_no_plant(hupx):
    Path("s.csv").write_text("period,load_mw\nH1,5\n")
    refusal = hupx("battery", "--day", DAY, *SMALL, "--site", "s.csv", code=1).err
    assert "not a profile of generation" in refusal


def test_a_search_that_is_cut_short_reports_its_gap(hupx, load):
    load("DAM", dict.fromkeys(range(24), -500))
    done = hupx("battery", "--day", DAY, "--mw", 1, "--hours", 0.5)
    assert "cut short on 2026-01-15" in done.err
