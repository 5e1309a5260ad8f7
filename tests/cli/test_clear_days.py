"""Both ends, over days. The stored price rises by 1 EUR for each MW bought."""

import csv
import io
from datetime import date, timedelta

import pytest

from tests.support import utc
from tests.support.files import DAY, crossing_at, whole_day
from tests.support.prices import table

HEADER = "order,period,price_eur_mwh,volume_mw\n"
SALE = HEADER + "plant,H1,0,-10"
PROFILE = "period,generation_mw\nH1,10\nH2,30"
NEXT_DAY = DAY + timedelta(days=1)
MIDNIGHT = utc("2026-01-14 23:00")


@pytest.fixture
def clear(hupx, tmp_path):
    def clear(orders, *options, code=0):
        (tmp_path / "orders.csv").write_text(orders)
        if not code and not {"--absorption", "--taker-only"} & set(options):
            options += ("--absorption", 0)
        return hupx("clear", "orders.csv", "--format", "json", *options, code=code)

    return clear


@pytest.fixture
def official(hupx, tmp_path):
    def load(prices, start=MIDNIGHT, minutes=60, auction="DAM"):
        (tmp_path / "p.csv").write_text(table(auction, start, minutes, prices))
        hupx("prices", "import", "p.csv", "--force")

    return load


def test_a_sale_that_the_crossing_leaves_unfilled_is_filled_at_the_official_price(
    clear, official, hupx, folder
):
    folder.curves(price=240)
    hupx("ingest")
    official([281.69])
    rows = clear(HEADER + "plant,H1,250,-8", "--day", DAY).json
    assert len(rows) == 4
    assert rows[0] == {
        "delivery_day": "2026-01-15",
        "period": "00Q1",
        "delivery_start": "2026-01-14T23:00:00+00:00",
        "auction": "DAM",
        "absorption_mw_per_eur": 0,
        "order": "plant",
        "price_before_eur_mwh": 240,
        "status": "unique",
        "price_eur_mwh": 240,
        "volume_mw": 100,
        "fill_mw": 0,
        "cash_flow_eur": 0,
        "basis": "official",
        "taker_price_eur_mwh": 281.69,
        "taker_fill_mw": -8,
        "taker_cash_flow_eur": 563.38,
    }


def test_prices_alone_settle_bids_and_leave_the_other_end_null(clear, official):
    official([60])
    done = clear(SALE, "--day", DAY)
    assert {(r["taker_cash_flow_eur"], r["fill_mw"], r["status"]) for r in done.json} == {
        (150, None, None)
    }
    assert "Valid curves are lacking on 2026-01-15" in done.err


@pytest.mark.parametrize(("absorption", "price"), [(0, 40), (1, 45), (9, 49), (1e7, 50)])
def test_absorption_moves_the_price_from_one_end_to_the_other(
    clear, hupx, folder, absorption, price
):
    folder.curves(price=50)
    hupx("ingest")
    first, *_ = clear(SALE, "--day", DAY, "--absorption", absorption).json
    assert (first["price_eur_mwh"], first["price_before_eur_mwh"]) == (price, 50)
    assert first["fill_mw"] == -10


def test_a_large_absorption_gives_the_official_price(clear, official, hupx, folder):
    folder.curves(price=50)
    hupx("ingest")
    official([77.77])
    assert clear(SALE, "--day", DAY, "--absorption", 1e7).json[0]["price_eur_mwh"] == 77.77


def test_sums_by_day_month_and_in_total(clear, hupx, folder):
    for day, price in ((date(2026, 1, 30), 50), (date(2026, 1, 31), 70), (date(2026, 2, 1), 30)):
        folder.curves(day=day, price=price)
    hupx("ingest")
    orders = SALE + "\nstore,H2,99,4\nstore,H3,0,-4"

    def sums(by, name="plant"):
        rows = clear(orders, "--from", "2026-01-30", "--to", "2026-02-01", "--by", by).json
        return [row for row in rows if row["order"] == name]

    assert [(r["delivery_day"], r["cash_flow_eur"]) for r in sums("day")] == [
        ("2026-01-30", 400),
        ("2026-01-31", 600),
        ("2026-02-01", 200),
    ]
    assert [(r["month"], r["taker_cash_flow_eur"]) for r in sums("month")] == [
        ("2026-01-01", 1200),
        ("2026-02-01", 300),
    ]
    assert sums("total") == [
        {
            **{"auction": "DAM", "absorption_mw_per_eur": 0, "order": "plant"},
            **{"fees_eur": 0, "surplus_eur": 1200, "taker_fees_eur": 0, "taker_surplus_eur": 1500},
            **{"bought_mwh": 0, "sold_mwh": 30, "cash_flow_eur": 1200, "average_price_eur_mwh": 40},
            **{"taker_bought_mwh": 0, "taker_sold_mwh": 30, "taker_cash_flow_eur": 1500},
            "taker_average_price_eur_mwh": 50,
            **{"basis": "recomputed", "taker_marginal_mwh": 0, "taker_capture_rate": 1},
        }
    ]
    (store,) = sums("total", "store")
    assert (store["bought_mwh"], store["cash_flow_eur"], store["average_price_eur_mwh"]) == (
        12,
        -96,
        None,
    )


def test_a_sum_over_a_day_that_lacks_data_is_null_unless_its_auction_was_cancelled(
    clear, official, hupx, folder
):
    def total():
        done = clear(SALE, "--from", DAY, "--to", NEXT_DAY, "--by", "total")
        return done.json[0]["cash_flow_eur"], done.json[0]["taker_cash_flow_eur"], done.err

    folder.curves()
    hupx("ingest")
    *sums, notes = total()
    assert (sums, "Prices are lacking on 2026-01-16" in notes) == ([None, None], True)
    hupx("auction", "cancel", "DAM", NEXT_DAY)
    *sums, notes = total()
    assert (sums, "Left out 1 day" in notes) == ([400, 500], True)
    official([20], MIDNIGHT + timedelta(days=1))
    assert total()[:2] == (None, 700)


def test_one_invalid_curve_makes_the_days_sum_null_rather_than_too_small(clear, hupx, folder):
    folder.curves(whole_day(**{"00Q2": (crossing_at(50)[0], [])}))
    hupx("ingest")
    assert clear(SALE, "--day", DAY, "--by", "day").json[0]["sold_mwh"] is None
    assert clear(SALE, "--day", DAY).json[1]["fill_mw"] is None


def test_the_screen_shows_both_ends_in_local_time_and_csv_has_a_row_per_order(clear, hupx, folder):
    folder.curves()
    hupx("ingest")
    shown = clear(SALE, "--day", DAY, "--format", "table")
    lines = [" ".join(line.split()) for line in shown.out.splitlines()]
    assert lines[2] == "2026-01-15 00Q1 DAM 0 plant 40.00 -10 100.00 crossing 50.00 -10 125.00"
    assert lines[-1].startswith("DAM 0 plant 0 10 400.00 40.00 400.00 0 10 500.00")
    assert "overstates the move" in shown.err
    rows = list(
        csv.DictReader(
            io.StringIO(clear(SALE + "\n=b,H1,0,-2", "--day", DAY, "--format", "csv").out)
        )
    )
    assert [(r["order"], r["taker_cash_flow_eur"]) for r in rows[:2]] == [
        ("plant", "125.00"),
        ("'=b", "25.00"),
    ]


@pytest.mark.parametrize(
    "options",
    [
        ["--by", "month"],
        ["--absorption", "5"],
        ["--day", DAY, "--absorption", "nan"],
        ["--day", DAY, "--absorption", "-1"],
        ["--day", DAY, "--by", "day", "--curves"],
        ["--taker-only"],
        ["--absorption", "0"],
        ["--day", DAY, "--sum"],
        ["--day", DAY, "--fee", "1"],
        ["--day", DAY, "--by", "day", "--fee", "-1"],
        ["--day", DAY, "--auction", "DAM,IDA4"],
        ["--skip-incomplete"],
        ["--day", DAY, "--taker-only", "--absorption", "5"],
        ["--day", DAY, "--limit", "0"],
    ],
)
def test_options_that_do_not_fit_are_a_wrong_call(clear, options):
    assert clear(SALE, *options, code=2).out == ""


def test_a_scenarios_taker_end_follows_official_prices_and_needs_no_curves(
    official, hupx, db, folder, tmp_path
):
    results = (
        "SELECT delivery_day, basis, sum(cash_flow_eur), sum(taker_cash_flow_eur)"
        " FROM hupx.scenario_results GROUP BY 1, 2 ORDER BY 1"
    )
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/plant.csv").write_text(SALE)
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    folder.curves()
    hupx("ingest")
    assert db.run(results) == [(DAY, "crossing", 400, 500)]
    hupx.set(SCENARIOS="")
    official([60])
    assert db.run(results) == [(DAY, None, 400, None)]
    hupx.set(SCENARIOS="desk")
    official([-5], MIDNIGHT + timedelta(days=1))
    assert db.run(results) == [(DAY, "official", 400, 600), (NEXT_DAY, "official", None, 0)]
    fills = (
        "SELECT DISTINCT delivery_day, fill_mw, taker_fill_mw FROM hupx.scenario_fills ORDER BY 1"
    )
    assert db.run(fills) == [(DAY, -10, -10), (NEXT_DAY, None, 0)]


def test_a_block_that_starts_before_ida3_delivers_is_named(clear, official):
    official([60] * 48, utc("2026-01-15 11:00"), 15, "IDA3")
    orders = "order,type,period,price_eur_mwh,volume_mw\n"
    orders += "early,block,H10-H16,50,-10\nlate,block,H13-H16,50,-10\nall,block,*,50,-10\n"
    said = clear(orders, "--day", DAY, "--auction", "IDA3").err
    assert "IDA3 delivers from 12:00, so the earlier periods of 'early' are left out" in said


@pytest.fixture
def rising_hour(hupx, folder):
    """The first hour's prices are 58, 59, 60 and 61. Each falls by 1 EUR for 2 MW sold."""
    demand = [(-500, 200), (4000, 200)]
    steps = {f"00Q{n + 1}": (demand, [(n - 42, 0), (n + 158, 400)]) for n in range(4)}
    folder.curves(whole_day(**steps))
    hupx("ingest")


@pytest.mark.usefixtures("rising_hour")
@pytest.mark.parametrize(
    ("limit", "minutes", "as_taker", "with_impact", "prices"),
    [
        (59, "", [0, 10, 10, 10], [0, 0, 2, 4], [58, 59, 59, 59]),
        (59, 60, [10] * 4, [1] * 4, [57.5, 58.5, 59.5, 60.5]),
        (60, 60, [0] * 4, [0] * 4, [58, 59, 60, 61]),
        (59, 30, [0, 0, 10, 10], [0, 0, 3, 3], [58, 59, 58.5, 59.5]),
    ],
)
def test_a_product_gets_one_volume_by_the_mean_of_its_prices(
    clear, limit, minutes, as_taker, with_impact, prices
):
    done = clear(f"{HEADER[:-1]},product_minutes\na,H1,{limit},-10,{minutes}", "--day", DAY)
    assert [-row["taker_fill_mw"] for row in done.json] == as_taker
    assert [-row["fill_mw"] for row in done.json] == with_impact
    assert [row["price_eur_mwh"] for row in done.json] == prices
    assert done.err.count("product_minutes") == (0 if minutes else 1)


@pytest.mark.usefixtures("rising_hour")
def test_a_scenario_follows_its_product_minutes(hupx, db, tmp_path):
    (tmp_path / "desk").mkdir()
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    fills = "SELECT fill_mw, taker_fill_mw FROM hupx.scenario_fills ORDER BY delivery_start"
    for minutes, first in ((15, (0, 0)), (60, (-1, -10))):
        orders = f"{HEADER[:-1]},product_minutes\na,H1,59,-10,{minutes}"
        (tmp_path / "desk/plant.csv").write_text(orders)
        hupx("ingest")
        assert db.run(fills)[0] == first


def test_an_hourly_auction_does_not_suggest_products(clear, official):
    official([60], utc("2025-01-14 23:00"))
    assert "product" not in clear(SALE, "--day", "2025-01-15").err


def test_volume_on_a_step_at_exactly_the_price_is_marginal(clear, official):
    official([60, 70])
    orders = HEADER + "sale,H1-H2,60,-25\nbuy,H1,60,5\nbuy,H1,60,8\nbuy,H1,90,0\nline,H1,50,0\n"
    done = clear(orders + "line,H1,60,-4", "--day", DAY, "--by", "total")
    assert [(r["order"], r["taker_marginal_mwh"]) for r in done.json] == [
        ("sale", 25),
        ("buy", 3),
        ("line", 0),
    ]
    assert "28 MWh of the price taker's fills are marginal" in done.err
    assert "marginal" not in clear(SALE, "--day", DAY, "--by", "total").err


def test_sums_name_the_basis_of_their_prices(clear, official, hupx, folder):
    folder.curves()
    folder.curves(day=NEXT_DAY)
    hupx("ingest")
    official([50])
    days = ("--from", DAY, "--to", NEXT_DAY)
    assert [r["basis"] for r in clear(SALE, *days, "--by", "day").json] == [
        "official",
        "recomputed",
    ]
    done = clear(SALE, *days, "--by", "total")
    assert done.json[0]["basis"] == "mixed"
    assert "Official prices are lacking on 2026-01-16," in done.err


def test_curves_that_contradict_the_official_price_bound_nothing(clear, official, hupx, folder):
    folder.curves()
    hupx("ingest")
    official([20] * 8, minutes=15)
    said = clear(SALE, "--day", DAY).err
    assert "contradict the official price in 4 periods" in said
    assert "do not bound the truth" in said


def test_the_capture_rate_weighs_every_hour_of_the_days_alike(clear, official):
    official([10] + [40] * 22, utc("2026-03-28 23:00"))  # A day of 23 hours.
    official([50] * 24, utc("2026-03-29 22:00"))
    official([50], utc("2026-03-30 22:00"))
    (row,) = clear(SALE, "--from", "2026-03-29", "--to", "2026-03-30", "--by", "total").json
    assert row["taker_capture_rate"] == round(30 / ((10 + 22 * 40 + 24 * 50) / 47), 4)
    (partial,) = clear(SALE, "--day", "2026-03-31", "--by", "total").json
    assert (partial["taker_cash_flow_eur"], partial["taker_capture_rate"]) == (500, None)


def test_a_limit_curtails_a_profile_at_both_ends(clear, hupx, folder):
    folder.curves(whole_day(20, **{f"00Q{n}": -5 for n in range(1, 5)}))
    hupx("ingest")
    (row,) = clear(PROFILE, "--day", DAY, "--by", "total", "--limit", 0).json
    assert (row["taker_sold_mwh"], row["taker_cash_flow_eur"]) == (30, 600)
    assert (row["sold_mwh"], row["cash_flow_eur"]) == (20, 0)
    load = PROFILE.replace("generation", "load")
    (row,) = clear(load, "--day", DAY, "--by", "total", "--limit", 0).json
    assert (row["taker_bought_mwh"], row["bought_mwh"]) == (10, 5)
    assert "must be a price" in clear(PROFILE, "--day", DAY, "--limit", "nan", code=2).err


def test_a_limit_applies_to_the_hourly_mean_of_a_quarter_hourly_profile(clear, official):
    official([30, -1], utc("2025-01-14 23:00"))
    rows = clear("period,generation_mw\nQH1,8\nQH5,8", "--day", "2025-01-15", "--limit", 0).json
    assert [row["taker_fill_mw"] for row in rows] == [-2, 0]


def test_skipping_incomplete_days_gives_both_ends_the_same_days(clear, official, hupx, folder):
    folder.curves()
    hupx("ingest")
    official([20], MIDNIGHT + timedelta(days=1))

    def total(*options):
        done = clear(SALE, "--from", DAY, "--to", "2026-01-19", "--by", "total", *options)
        return done.json[0]["cash_flow_eur"], done.json[0]["taker_cash_flow_eur"], done.err

    *sums, notes = total()
    assert sums == [None, None]
    assert "lacking on 2026-01-17 to 2026-01-19, so" in notes
    assert "--skip-incomplete" in notes
    *sums, notes = total("--skip-incomplete")
    assert sums == [400, 500]
    assert "Left out 4 incomplete days: 2026-01-16 to 2026-01-19." in notes
    *sums, notes = total("--skip-incomplete", "--taker-only")
    assert sums == [None, 700]
    assert "Left out 3 incomplete days" in notes
    assert "curves" not in notes


def test_a_reason_for_no_impact_is_given_once_for_all_its_days(clear, hupx, folder):
    folder.curves()
    folder.curves(day=NEXT_DAY)
    hupx("ingest")
    blocks = "type," + HEADER + "".join(f"block,b{n},H1,0,-1\n" for n in range(17))
    said = clear(blocks, "--from", DAY, "--to", NEXT_DAY, "--by", "total").err
    assert said.count("only for a price taker") == 1
    assert "On 2026-01-15 to 2026-01-16 there are results only for a price taker: 17 blocks" in said


def test_the_screen_shows_impact_only_where_it_is_asked_for(clear, official):
    official([60])

    def headings(*options):
        shown = clear(SALE, "--day", DAY, "--by", "total", "--format", "table", *options)
        return shown.out.splitlines()[0].split()

    as_taker = headings("--taker-only")
    assert [n for n in as_taker if not n.startswith("taker_")] == ["auction", "order", "basis"]
    assert set(headings()) - set(as_taker) == {"absorption_mw_per_eur", "cash_flow_eur"}


def test_what_the_exchange_would_not_take_is_cleared_with_a_warning(clear, official):
    official([60], utc("2026-06-14 22:00"))
    orders = "type," + HEADER + ",a,H1,-500,-1\n,a,H1,0,-2\nblock,b,H1,0,-900\n,c,H1,6000,3"
    done = clear(orders, "--day", "2026-06-15")
    assert {row["order"]: row["taker_fill_mw"] for row in done.json} == {"a": -2, "b": -900, "c": 3}
    for said in ("still sells at its lowest price", "more than 400 MW", "-600 and 4,000"):
        assert done.err.count(said) == 1
