"""How long a year's exports of fundamentals take to import, and to join to prices."""

import statistics
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import psycopg

from benchmarks.prices import write_prices
from benchmarks.rig import FOLDER, hupx, median_seconds, new_database, postgres, scalar, show
from benchmarks.sizes import FULL, Size
from pipeline.market.auctions import instant

_QUARTER_HOUR = timedelta(minutes=15)
_PLANT = ("Day-ahead (MW)", "Intraday (MW)", "Current (MW)", "Actual (MW)")
_EXPORTS = {
    "TOTAL_LOAD_DAYAHEAD": ("Actual Total Load (MW)", "Day-ahead Total Load Forecast (MW)"),
    "WIND_SOLAR_GENERATION_FORECAST_SOLAR": _PLANT,
    "WIND_SOLAR_GENERATION_FORECAST_ONSHORE": _PLANT,
}
_JOINED = """
    SELECT f.*, p.price_eur_mwh
    FROM hupx.fundamentals f JOIN hupx.prices_quarter_hourly p USING (delivery_day, delivery_start)
    WHERE p.auction = 'DAM' AND delivery_day BETWEEN %s AND %s
"""
_AT_EACH_GATE = """
    SELECT s.* FROM hupx.auctions a
    JOIN hupx.series_as_of(a.gate_closure_at) s USING (delivery_day)
    WHERE a.auction = 'DAM' AND s.name = 'load_forecast' AND delivery_day BETWEEN %s AND %s
"""


def ten_years_of_fundamentals(server: str, size: Size) -> None:
    url, years = new_database(server, "fundamentals"), size.price_years
    prices = FOLDER / "decade.csv"
    count = write_prices(prices, date(years.start, 1, 1), date(years.stop, 1, 1))
    hupx("prices", "import", prices, DATABASE_URL=url)
    seconds = []
    for year in years:
        exports = [_write_export(subject, year) for subject in _EXPORTS]
        seconds.append(hupx("series", "import", *exports, DATABASE_URL=url).seconds)
    stored = "SELECT count(residual_load_forecast_mw + load_mw + solar_mw + wind_mw)"
    assert scalar(url, f"{stored} FROM hupx.fundamentals") == count, "values are missing"
    last_three = statistics.median(seconds[-3:])
    show("A year's three exports imported, as one of the last of ten", last_three, "s", most=10)
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ANALYZE")
        joined = median_seconds(partial(_query, connection, _JOINED, years[-1]), size)
        known = median_seconds(partial(_query, connection, _AT_EACH_GATE, years[-1]), size)
    show("A year of fundamentals joined to prices", joined, "s", most=1)
    show("A year's load forecast, as it was known at each gate", known, "s")


def _query(connection: psycopg.Connection, query: str, year: int) -> None:
    rows = connection.execute(query.encode(), (date(year, 1, 1), date(year, 12, 31))).fetchall()
    assert len(rows) >= 365 * 96, "rows are missing"


def _write_export(subject: str, year: int) -> Path:
    """In the layout of ENTSO-E's portal."""
    start, end = (instant(date(one, 1, 1)) for one in (year, year + 1))
    count, headings = (end - start) // _QUARTER_HOUR, _EXPORTS[subject]
    times = [f"{start + n * _QUARTER_HOUR:%d/%m/%Y %H:%M}" for n in range(count + 1)]
    amounts = np.random.default_rng(year).uniform(0, 6000, (count, len(headings))).round(2)
    rows = [("MTU (UTC)", "Area", *headings)]
    rows += [(f"{times[n]} - {times[n + 1]}", "BZN|HU", *amounts[n]) for n in range(count)]
    path = FOLDER / f"GUI_{subject}_{year}.csv"
    path.write_text("".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))
    return path


if __name__ == "__main__":
    with postgres() as server_url:
        ten_years_of_fundamentals(server_url, FULL)
