"""`hupx battery` on stored days."""

from datetime import date
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

from pipeline import Battery
from tests.support import utc
from tests.support.battery import assert_possible, profit_of
from tests.support.files import DAY, QUARTERS, curve_xml, whole_day
from tests.support.prices import table

LOSSLESS = ("--hours", 0.25, "--efficiency", 1)
ALONE = ("--absorption", 0)


def test_sums_are_empty_where_a_day_lacks_what_an_end_needs(hupx, folder):
    day = date(2026, 1, 31)
    folder.curves(whole_day(50, day, **{"00Q1": 10}), day)
    Path("p.csv").write_text(table("DAM", utc("2026-01-31 23:00"), 60, [20, *[50] * 23]))
    hupx("ingest")
    hupx("prices", "import", "p.csv")

    def battery(last, *flags):
        days = ("--from", day, "--to", last)
        return hupx("battery", *days, "--mw", "4,8", *LOSSLESS, "--format", "json", *flags)

    months = battery("2026-02-01", "--by", "month", *ALONE)
    assert [(r["mw"], r["month"], r["taker_profit_eur"], r["cycles"]) for r in months.json] == [
        (4, "2026-01-01", 40, 1),
        (4, "2026-02-01", 30, None),
        (8, "2026-01-01", 80, 1),
        (8, "2026-02-01", 60, None),
    ]
    # 1 MWh is bought at 14, and sold at just under 50, spread over the other 95 periods.
    assert months.json[0]["profit_eur"] == pytest.approx(50 - 4 / 95 - 14, abs=0.01)
    assert "Valid curves are lacking on 2026-02-01" in months.err
    assert "upper bound" in months.err
    assert battery("2026-02-01", *ALONE).json[0] == {
        "mw": 4,
        "days": 2,
        "taker_profit_eur": 70,
        "profit_eur": None,
        "taker_cycles": 2,
        "cycles": None,
        "hours": 0.25,
        "auction": "DAM",
        "basis": "mixed",
        "taker_eur_per_mw_year": 70 / 4 / 2 * 365,
        "eur_per_mw_year": None,
        "taker_fees_eur": 0,
        "fees_eur": None,
        "absorption_mw_per_eur": 0,
    }
    skipped = battery("2026-02-02", "--skip-incomplete", *ALONE)
    assert [skipped.json[0][key] for key in ("days", "taker_profit_eur", "cycles")] == [1, 40, 1]
    assert "Left out 2 incomplete days: 2026-02-01 to 2026-02-02." in skipped.err
    assert "Official prices are lacking on 2026-01-31" in skipped.err
    longer = battery("2026-02-02")
    assert (longer.json[0]["days"], longer.json[0]["taker_profit_eur"]) == (3, None)
    assert "Prices are lacking on 2026-02-02" in longer.err
    assert "curves" not in longer.err


def test_the_schedule_of_an_intraday_auction_in_each_form(hupx, folder):
    folder.curves(whole_day(50, DAY, "IDA3", **{"12Q1": -10, "12Q2": 90}), auction="IDA3")
    hupx("ingest")
    command = ("battery", "--day", DAY, "--auction", "IDA3", "--mw", 4, *LOSSLESS, "--by", "period")
    rows = hupx(*command, *ALONE, "--format", "json").json
    assert len(rows) == 48
    assert rows[0] == {
        "mw": 4,
        "delivery_day": "2026-01-15",
        "period": "12Q1",
        "delivery_start": "2026-01-15T11:00:00+00:00",
        **{"taker_fill_mw": 4, "taker_stored_mwh": 1, "taker_price_eur_mwh": -10},
        **{"fill_mw": 4, "stored_mwh": 1, "price_eur_mwh": -6},
        **{"hours": 0.25, "auction": "IDA3", "schedule_mw": 4, "taker_schedule_mw": 4},
        "absorption_mw_per_eur": 0,
    }
    assert hupx(*command, "--absorption", 1, "--format", "json").json[0]["price_eur_mwh"] == -8
    assert hupx(*command).out.splitlines()[-47].split() == [
        "4",
        str(DAY),
        "12Q2",
        "-4",
        "0",
        "90.00",
    ]
    hupx(*command, "--cycles", 1, "-o", "schedule.xlsx")
    assert load_workbook("schedule.xlsx").active.max_row == 49
    assert "No DAM curves" in hupx("battery", "--day", DAY, "--mw", 4, code=1).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mw 1", "Give the days"),
        ("--day today --mw 20MW", "--mw takes numbers"),
        ("--day today --mw 1,000", "--mw must be from"),
        ("--day today --mw nan", "--mw must be from"),
        ("--day today --mw 1 --hours 0", "--hours must be from"),
        ("--day today --mw 1 --efficiency 88", "--efficiency must be from 0.01 to 1, not 88"),
        ("--day today --mw 1 --cycles -1", "--cycles must be from"),
        ("--day today --mw 1 --wear inf", "--wear must be from"),
        ("--day today --mw 1 --taker-only --absorption 5", "which --taker-only leaves out"),
        ("--day today --mw 1 --absorption 5,-1", "0 or more, not -1"),
        ("--day today --mw 1 --site /dev/null --absorption 0", "--absorption does not go with"),
        ("--day today --mw 1 --fee 1e30", "--fee must be from"),
        ("--day today --mw 1 --forecast week --absorption 5", "--absorption does not go with"),
        ("--day today --mw 1 --hours 1,two", "--hours takes numbers"),
        ("--day today --mw 1 --auction DAM,IDA4", "'IDA4' is not an auction"),
        ("--day today --mw 1 --forecast weak", "there is no file 'weak'"),
        ("--day today --mw 1 --site .", "--site takes series:NAME or a file"),
        ("--day today --mw 1 --grid-mw 5", "need --site"),
        ("--day today --mw 1 --no-grid-charging", "need --site"),
        ("--day today --mw 1 --site /dev/null --grid-mw nan", "--grid-mw must be above 0"),
        ("--day today --mw 1 --site /dev/null --auction DAM,IDA1", "--site goes with one auction"),
    ],
)
def test_a_bad_flag_is_named(bare_hupx, flags, message):
    assert message in bare_hupx("battery", *flags.split(), code=2).err


def test_real_curves_give_the_reference_values(hupx, shared):
    # For 20 MW as a taker, the same with one cycle, and 20 and 500 MW with impact.
    reference = {
        "2026-01-01": (4510.54, 4079.92, 3526, 46_931),
        "2026-01-15": (9036.22, 7472.95, 8649, 108_268),
        "2026-03-29": (6083.83, 5737.56, 5849, 121_230),
    }
    hupx.set(SOURCE=shared / "real-curves")
    hupx("ingest")
    hupx("prices", "import", shared / "real-curves/official-prices.csv")
    for day, (taker, one_cycle, small, large) in reference.items():
        command = ("battery", "--day", day, *ALONE, "--format", "json", "--mw")
        sizes = hupx(*command, "20,500").json
        (limited,) = hupx(*command, 20, "--cycles", 1).json
        assert (sizes[0]["taker_profit_eur"], limited["taker_profit_eur"]) == (taker, one_cycle)
        assert [row["profit_eur"] for row in sizes] == pytest.approx([small, large], rel=0.01)

    rows = hupx(*command, 500, "--by", "period").json
    for end in "", "taker_":
        fills, stored, prices = (
            [row[end + key] for row in rows] for key in ("fill_mw", "stored_mwh", "price_eur_mwh")
        )
        assert_possible(Battery(500), fills, stored, 0.25)
        worth = profit_of(Battery(500), fills, prices, 0.25)
        assert sizes[1][f"{end}profit_eur"] == pytest.approx(worth, abs=0.01)

    # The width of a price range is not taken for the impact of a tiny battery.
    for day in reference:
        (tiny,) = hupx(
            "battery", "--day", day, "--mw", 0.1, "--absorption", 30, "--format", "json"
        ).json
        assert tiny["profit_eur"] == pytest.approx(tiny["taker_profit_eur"], rel=0.005)


@pytest.fixture
def one_spread(hupx, folder):
    """A purchase of x MW costs 10 + x / (1 + K), and its sale brings 90 - x / (1 + K)."""
    steps = dict.fromkeys(QUARTERS, ([(0, 0), (9, 0)], [(0, 0), (9, 0)])) | {"00Q1": 10, "00Q2": 90}
    folder.curves(curve_xml(steps))
    hupx("ingest")
    Path("p.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [10, 90, *[50] * 94]))
    hupx("prices", "import", "p.csv", "--force")
    return ("battery", "--day", DAY, "--mw", 50, *LOSSLESS)


def test_impact_needs_a_stated_absorption_and_each_has_its_row(hupx, one_spread):
    def profits(*flags):
        rows = hupx(*one_spread, *flags, "--format", "json").json
        return [(r["absorption_mw_per_eur"], r["profit_eur"], r["eur_per_mw_year"]) for r in rows]

    at_0, at_1 = (
        pytest.approx((k, eur, eur / 50 * 365), rel=1e-3) for k, eur in ((0, 200), (1, 400))
    )
    assert profits() == [(None, None, None)]
    assert profits("--absorption", "0,1") == [at_0, at_1]
    hupx.set(ABSORPTION=1)
    assert profits() == [at_1]
    assert profits("--absorption", 0) == [at_0]
    Path("s.csv").write_text("period,generation_mw\nH1,5\n")
    for flags in ("--taker-only",), ("--forecast", "p.csv"), ("--site", "s.csv"):
        assert profits(*flags) == [(None, None, None)]


def test_a_fee_is_planned_with_and_comes_off_the_profit(hupx, one_spread):
    # With impact, x (80 - 2 x - 2 * 20) is greatest at 10 MW.
    (row,) = hupx(*one_spread, *ALONE, "--fee", 20, "--format", "json").json
    assert (row["taker_profit_eur"], row["taker_fees_eur"]) == (12.5 * 40, 25 * 20)
    assert (row["profit_eur"], row["fees_eur"]) == pytest.approx((50, 5 * 20), rel=0.01)
    (row,) = hupx(*one_spread, *ALONE, "--fee", 41, "--format", "json").json
    assert (row["taker_cycles"], row["cycles"], row["fees_eur"]) == (0, 0, 0)


def test_the_caption_says_what_is_assumed(hupx, one_spread):
    plain = hupx(*one_spread).err
    assert "knows each day's prices beforehand" in plain
    assert "no limit on cycles, no wear and no fees. As a price taker it runs 1.0 cycles" in plain
    stated = hupx(*one_spread, "--cycles", 0.5, "--wear", 4, "--fee", 0.1).err
    assert "limit on cycles of 0.5, wear of 4 EUR/MWh and fees of 0.1 EUR/MWh" in stated
    assert "runs 0.5 cycles a day" in stated


@pytest.mark.parametrize("by", ["period", "day"])
def test_every_format_has_the_same_columns_in_the_same_order(hupx, one_spread, by):
    command = (*one_spread, "--absorption", 30, "--by", by)
    names = list(hupx(*command, "--format", "json").json[0])
    hupx(*command, "-o", "a.parquet")
    hupx(*command, "-o", "a.xlsx")
    assert hupx(*command, "--format", "csv").out.splitlines()[0].split(",") == names
    assert pq.read_schema("a.parquet").names == names
    # A workbook knows no zones, so it has a second column for the offset of a time.
    headings = [cell.value.split(" (")[0] for cell in load_workbook("a.xlsx").active[1]]
    assert list(dict.fromkeys(headings)) == names
    shown = hupx(*command).out.splitlines()[0].split()
    assert shown == [name for name in names if name in shown]
    assert "absorption_mw_per_eur" in shown
