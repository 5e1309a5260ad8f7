"""The recipes and the clients' examples give hand-worked answers to a role that can only read."""

import shlex
from datetime import date, datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from tests.support import utc
from tests.support.files import DAY, block, dam_blocks, whole_day
from tests.support.manual import code
from tests.support.prices import as_if_fetched_when_due, table
from tests.support.series_tables import store_series

pytestmark = pytest.mark.sql

RECIPES = code("recipes.md", "sql")
UNUSUAL = "What was unusual today"
BANDS = "Why a price differs from yesterday's"
BLOCKS = "How much of that was blocks"
REPORT = "A month's report in a workbook"
FEATURES = "Features for a model, with nothing known too late"
SLOPE = "The price's slope on residual load"
JANUARY, YESTERDAY = date(2026, 1, 1), date(2026, 1, 14)
# The first row of each, for a Thursday on which all prices are 50 but for those set below.
FIRST_ROWS = {
    "A day's prices": ("2026-01-15 00:00:00", 50, "official", 0),
    "Monthly base, peak and negative hours": (JANUARY, 49, 48, 0.25, 24, "mixed", False),
    REPORT: (DAY, 49, 48, -46, 50, 0.25, 96 / 8, None, "mixed"),
    "IDA less DAM by time of day": (0, 0, 8, None, 1, 1, 0),
    "The thinnest periods": ("2026-01-15 12:00:00", -46, (54 + 4000) / 2 + 46, "price_range"),
    "Any shift, and the depth at a price": (15, 170),
    "Paradoxically rejected volume": (DAY, "DAM", "supply", "normal", 7),
    "A backtest that does not look ahead": (DAY, 2),
    "What a scenario earned": ("plant", "2026-01", 500, 1, 400, 1, 0),
}


@pytest.fixture
def reader(hupx, role):
    hupx("db", "grant", role[0])
    return role[1]


@pytest.fixture
def analyst(hupx, folder, reader, tmp_path):
    folder.all_reports()
    folder.curves(whole_day(**{"12Q1": -46}))
    folder.curves(auction="IDA2", price=58)
    folder.blocks(dam_blocks([block({"H2": -7}, paradox="paradoxically rejected")]))
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/plant.csv").write_text("order,period,price_eur_mwh,volume_mw\na,H1,0,-10")
    (tmp_path / "prices.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [50]))
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    hupx("ingest")
    hupx("prices", "import", "prices.csv")
    return reader


def answer(role, name):
    def plain(value):
        if isinstance(value, datetime):
            return str(value)
        return float(value) if isinstance(value, Decimal) else value

    return [tuple(map(plain, row)) for row in role.run(RECIPES[name])]


def run_python(page, heading, **names):
    exec(code(page, "python")[heading], names)
    return names


def run_command(hupx, page, heading):
    program, *arguments = shlex.split(code(page, "sh")[heading], comments=True)
    assert program == "hupx"
    hupx(*arguments)


def test_each_recipe_gives_its_answer_to_a_granted_role(analyst):
    names = RECIPES.keys() - {UNUSUAL, BANDS, BLOCKS, SLOPE}  # These need several days.
    assert {name: answer(analyst, name)[0] for name in names} == FIRST_ROWS


def test_the_backtest_keeps_the_signal_that_was_known_at_the_gate(analyst, hupx, folder):
    folder.curves(whole_day(**{"12Q1": 46, "13Q1": -1, "14Q1": -1}))
    hupx("ingest")
    assert analyst.run(RECIPES["A backtest that does not look ahead"]) == [(DAY, 2)]


def test_the_backtest_works_on_official_prices_alone(hupx, db, tmp_path):
    for auction, minutes, prices in (
        ("DAM", 60, [-1]),
        ("IDA1", 15, [10] * 4),
        ("IDA2", 15, [13] * 4),
    ):
        (tmp_path / "p.csv").write_text(table(auction, utc("2026-01-14 23:00"), minutes, prices))
        hupx("prices", "import", "p.csv")
    assert db.run(RECIPES["A backtest that does not look ahead"]) == [(DAY, 3)]


@pytest.fixture
def publish(hupx, tmp_path):
    """Imports official prices from a UTC start."""

    def publish(auction, start, minutes, prices):
        (tmp_path / "p.csv").write_text(table(auction, utc(start), minutes, prices))
        hupx("prices", "import", "p.csv", "--force")

    return publish


def test_a_scenarios_earnings_count_the_days_that_each_end_has(analyst, publish):
    publish("DAM", "2026-01-15 23:00", 60, [70])
    assert answer(analyst, "What a scenario earned") == [("plant", "2026-01", 1200, 2, 400, 1, 0)]


def test_without_an_absorption_a_scenario_earns_as_a_price_taker_alone(analyst, hupx):
    hupx.set(ABSORPTION="")
    hupx("ingest")
    assert answer(analyst, "What a scenario earned") == [
        ("plant", "2026-01", 500, 1, None, 0, None)
    ]


def test_the_backtest_gives_no_profit_for_a_day_with_an_unsettled_trade(db, publish):
    publish("DAM", "2026-01-14 23:00", 60, [-1])
    publish("IDA1", "2026-01-14 23:00", 15, [10] * 4)
    publish("IDA2", "2026-01-14 23:00", 15, [13] * 3)
    assert db.run(RECIPES["A backtest that does not look ahead"]) == [(DAY, None)]


def test_the_unusual_stretches_are_those_of_the_brief(reader, hupx, folder):
    folder.curves(day=YESTERDAY)
    folder.curves(whole_day(**{"03Q1": -5, "09Q1": 99, "18Q1": 120, "18Q2": 110}))
    hupx("ingest")
    rows = answer(reader, UNUSUAL)
    assert rows == [
        ("2026-01-15 18:00:00", 115, 50, -65, 0),
        ("2026-01-15 03:00:00", -5, 50, 55, 0),
    ]
    briefed = hupx("brief", "--format", "json").json["unusual"]
    assert [one["mean_eur_mwh"] for one in briefed] == [115, -5]


def test_a_price_change_is_split_into_bands_and_blocks(reader, hupx, folder):
    # Yesterday 30 MW of blocks sell at any price, 80 MW at 40 and 100 MW at 150.
    supply = [(-500, 30), (40, 30), (40, 110), (150, 110), (150, 210), (4000, 210)]
    demand = [(-500, 100), (4000, 100)]
    folder.curves(whole_day(day=YESTERDAY, **{"19Q1": (demand, supply)}), YESTERDAY)
    sold = block({"H20": -30}, execution=-30)
    folder.blocks(dam_blocks([sold], day=YESTERDAY), YESTERDAY)
    # Today 20 MW of the blocks are rejected, 25 MW go from 40 to 150, and 5 MW more bid 100.
    supply = [(-500, 10), (40, 10), (40, 65), (150, 65), (150, 190), (4000, 190)]
    demand = [(-500, 105), (100, 105), (100, 100), (4000, 100)]
    folder.curves(whole_day(**{"19Q1": (demand, supply)}))
    rejected = block({"H19": -9, "H20": -20, "H21": -9}, paradox="paradoxically rejected")
    folder.blocks(dam_blocks([block({"H20": -10}, execution=-10), rejected]))
    hupx("ingest")
    assert answer(reader, BANDS) == [
        (None, 0, -20, 0),
        (0, 50, -25, 0),
        (50, 100, 0, 0),
        (100, 200, 25, 5),
        (200, None, 0, 0),
    ]
    assert answer(reader, BLOCKS) == [("supply", YESTERDAY, 30, 30, 0), ("supply", DAY, 30, 10, 20)]


def test_the_months_report_is_a_workbook_of_numbers_and_dates(analyst, hupx, tmp_path):
    (tmp_path / "month.sql").write_text(RECIPES[REPORT])
    hupx.set(DATABASE_URL=analyst.url)
    run_command(hupx, "recipes.md", REPORT)
    header, (day, *figures) = load_workbook(tmp_path / "january.xlsx").active.values
    assert header[:2] == ("delivery_day", "base_eur_mwh")
    assert (day.date(), *figures) == FIRST_ROWS[REPORT]


def test_a_revision_after_the_gate_changes_the_target_but_no_feature(hupx, db, reader, publish):
    yesterday, today = utc("2026-01-13 23:00"), utc("2026-01-14 23:00")

    def todays_rows():
        features = run_python("recipes.md", FEATURES, url=reader.url)["features"]
        names = ["target", "load_forecast", "solar_forecast_24h_before", "dam_24h_before"]
        assert list(features) == names
        assert features.iloc[0].isna().tolist() == [False, True, True, True]
        return features.loc[today:].to_numpy().tolist()

    publish("DAM", "2026-01-13 23:00", 60, [30])
    publish("DAM", "2026-01-14 23:00", 15, [50, 51])
    store_series(hupx, "load_forecast", today, 60, [4000, 4100])
    store_series(hupx, "solar_forecast", yesterday, 15, [7, 8, *[None] * 94, 20, 21])
    assert todays_rows() == [[50, 4000, 7, 30], [51, 4000, 8, 30]]

    as_if_fetched_when_due(db)
    publish("DAM", "2026-01-13 23:00", 60, [99])
    publish("DAM", "2026-01-14 23:00", 15, [99, 99])
    store_series(hupx, "load_forecast", today, 60, [99, 99])
    store_series(hupx, "solar_forecast", yesterday, 15, [99, 99, *[None] * 94, 99, 99])
    assert reader.column("SELECT DISTINCT price_eur_mwh FROM hupx.prices") == [99]
    assert reader.column("SELECT DISTINCT value FROM hupx.series") == [99]
    assert todays_rows() == [[99, 4000, 7, 30], [99, 4000, 8, 30]]


def test_the_slope_is_that_of_the_changes_from_the_week_before(hupx, reader, publish):
    # The first week's shape of the day is no part of the slope, nor is the rise of 5 in all prices.
    change = [100 * (hour % 5) - 200 for hour in range(24)]
    per_mw = [0.08 if hour in (17, 18, 19, 20) else 0.02 for hour in range(24)]
    before = [40 + 3 * hour for hour in range(24)]
    after = [p + 5 + mw * slope for p, mw, slope in zip(before, change, per_mw, strict=True)]
    for start, prices, load, solar in (
        ("2026-01-07 23:00", before, [5000] * 24, [600] * 24),
        ("2026-01-14 23:00", after, [5000 + 2 * mw for mw in change], [600 + mw for mw in change]),
    ):
        publish("DAM", start, 60, prices)
        for name, values in (("load", load), ("solar", solar), ("wind", [None, *[90] * 23])):
            store_series(hupx, f"{name}_forecast", utc(start), 60, values)
    assert answer(reader, SLOPE) == [
        (False, pytest.approx(2), 19 * 4),
        (True, pytest.approx(8), 4 * 4),
    ]


def test_pandas_gets_floats_on_the_clock_of_budapest(analyst):
    prices = run_python("clients.md", "pandas", url=analyst.url)["prices"]["price_eur_mwh"]
    assert (len(prices), prices.dtype, prices["2026-01-15 12:00"]) == (96, float, -46)


def test_polars_gets_floats_on_the_clock_of_budapest(analyst):
    prices = run_python("clients.md", "Polars", url=analyst.url)["prices"]
    start, price = prices.row(48)
    assert (len(prices), str(start), repr(price)) == (96, "2026-01-15 12:00:00+01:00", "-46.0")


def test_duckdb_and_polars_read_the_parquet_file(analyst, hupx):
    import duckdb
    import polars as pl

    hupx.set(DATABASE_URL=analyst.url)
    run_command(hupx, "platform.md", "Parquet copies")
    means = duckdb.sql(code("platform.md", "sql")["Parquet copies"]).fetchall()
    assert means == [("DAM", 49), ("IDA1", 50), ("IDA2", 58), ("IDA3", 50)]
    assert len(pl.read_parquet("lake/prices/**/*.parquet")) == 3 * 96 + 48


def test_a_warehouses_copy_follows_revisions_and_withdrawals(hupx, db, import_prices):
    def copied_prices():
        db.run(code("platform.md", "sql")["An exact copy in your warehouse"])
        return db.column("SELECT price_eur_mwh FROM my_prices ORDER BY delivery_start")

    db.run("CREATE TABLE my_prices (LIKE hupx.prices)")
    db.run("CREATE TABLE my_versions (auction text, delivery_day date, version bigint)")
    import_prices("2026-01-14 22:00", 60, [5, 6])
    assert copied_prices() == copied_prices() == [5, 6]
    import_prices("2026-01-14 23:00", 60, [7])
    assert copied_prices() == [5, 7]
    import_prices("2026-01-15 23:00", 60, [8])
    assert copied_prices() == [5, 7, 8]
    hupx("prices", "withdraw", "p.csv")
    assert copied_prices() == [5, 7]
