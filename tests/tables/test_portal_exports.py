"""Real exports of ENTSO-E's portal give the sums that pandas gives."""

import pandas as pd
import pytest

from tests.support import utc
from tests.tables.small_tables import HOUR, written

OCTOBER = "202409302200-202410312300.csv"


@pytest.mark.parametrize(
    ("name", "kind", "column"),
    [
        ("GUI_TOTAL_LOAD_DAYAHEAD", "load", "Actual Total Load (MW)"),
        ("GUI_TOTAL_LOAD_DAYAHEAD", "load", "Day-ahead Total Load Forecast (MW)"),
        ("GUI_WIND_SOLAR_GENERATION_FORECAST_SOLAR", "generation", "Actual (MW)"),
        ("GUI_WIND_SOLAR_GENERATION_FORECAST_SOLAR", "generation", "Day-ahead (MW)"),
        ("GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE", "generation", "Actual (MW)"),
        ("GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE", "generation", "Intraday (MW)"),
    ],
)
def test_a_month_of_power_has_every_value_in_its_place(bare_hupx, shared, name, kind, column):
    path = shared / "examples/entsoe-portal" / f"{name}_{OCTOBER}"
    power = pd.to_numeric(pd.read_csv(path)[column], errors="coerce")
    power.index = pd.date_range(utc("2024-09-30 22:00"), periods=31 * 96 + 4, freq="15min")
    bare_hupx("convert", path, "--as", kind, "--column", column, "-o", "clean.csv")
    rows = written("clean.csv")
    energy = sum(mw * ((end - start) / HOUR) for start, end, mw in rows)
    assert energy == pytest.approx(power.sum() / 4, rel=1e-12)
    assert [(start.timestamp(), mw) for start, _, mw in rows] == [
        (start.timestamp(), mw) for start, mw in power.dropna().items()
    ]


@pytest.mark.parametrize("year", [2023, 2024])
def test_a_year_of_prices_is_imported_and_converted_whole(hupx, db, shared, year):
    name = f"GUI_ENERGY_PRICES_{year - 1}12312300-{year}12312300.csv"
    path = shared / "examples/entsoe-portal" / name
    export = pd.read_csv(path)
    prices = export["Day-ahead Price (EUR/MWh)"]
    by_day = prices.groupby(pd.to_datetime(export["MTU (CET/CEST)"].str[:10], dayfirst=True)).sum()
    hupx("prices", "import", path)
    sums = "SELECT delivery_day, sum(price_eur_mwh)::float8 FROM hupx.prices GROUP BY 1"
    assert dict(db.run(sums)) == pytest.approx({day.date(): sum_ for day, sum_ in by_day.items()})
    hupx("convert", path, "--as", "prices", "-o", "clean.csv")
    assert [price for _, _, price in written("clean.csv")] == list(prices)
