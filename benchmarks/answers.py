"""How long analysts and traders wait: queries on a year, scenarios, and many orders."""

from functools import partial
from pathlib import Path

import numpy as np
import psycopg

from benchmarks.rig import FOLDER, Run, hupx, in_turns, median_seconds, show
from benchmarks.sizes import Size
from pipeline import Order, clear

_OFFICIAL = """
    COPY (SELECT auction, delivery_start, delivery_end, price_eur_mwh FROM hupx.clearing
          WHERE auction = 'DAM') TO STDOUT (FORMAT csv, HEADER)
"""
_RELATIONS = """
    SELECT table_name::text, bool_or(column_name = 'auction') FROM information_schema.columns
    WHERE table_schema = 'hupx' GROUP BY 1 HAVING bool_or(column_name = 'delivery_day') ORDER BY 1
"""
_PLANT_AND_BATTERY = """order,period,price_eur_mwh,volume_mw
plant,*,70,0
plant,*,140,-200
battery,*,20,50
battery,*,40,0
battery,*,120,0
battery,*,160,-45
"""


def scenarios(url: str, files: Path, size: Size) -> None:
    folder = FOLDER / "scenarios"
    folder.mkdir(exist_ok=True)
    (folder / "desk.csv").write_text(_PLANT_AND_BATTERY)
    settings = {"SOURCE": files, "DATABASE_URL": url, "SCENARIOS": folder}

    def clear_anew(**assumption: int) -> Run:
        with psycopg.connect(url) as connection:
            connection.execute("DELETE FROM hupx_store.scenarios")
        return hupx("ingest", "--day", size.year[0], **settings, **assumption)

    taker, impact = in_turns(size, clear_anew, partial(clear_anew, ABSORPTION=30))
    show("A scenario with two orders in every DAM period of a year", taker.seconds, "s", most=30)
    show("That scenario with impact too, at 30 MW/EUR", impact.seconds, "s", most=60)


def many_orders(size: Size) -> None:
    rng = np.random.default_rng(1)
    signs, sizes = rng.choice([-1, 1], 10_000), rng.uniform(0.1, 50, 10_000).round(1)
    prices = np.sort(rng.uniform(-100, 400, (10_000, 3)).round(2))
    volumes = np.sort(np.outer(signs * sizes, [0, 0.5, 1]))[:, ::-1]

    def build_and_clear() -> None:
        clear(Order(str(n), prices[n], volumes[n]) for n in range(len(prices)))

    show(
        "10,000 orders of three points, built and cleared",
        median_seconds(build_and_clear, size),
        "s",
        most=1,
    )


def curve_grid(url: str, size: Size) -> None:
    def grid(days: int) -> str:
        prices = "ARRAY(SELECT generate_series(-100, 400, 5)::float8)"
        return f"hupx.curve_grid('DAM', '{size.year[0]}', '{size.year[days - 1]}', {prices})"

    one_by_one = (
        "SELECT hupx.volume_at(auction, delivery_start, 'demand', price_eur_mwh),"
        f" hupx.volume_at(auction, delivery_start, 'supply', price_eur_mwh) FROM {grid(1)}"
    )
    with psycopg.connect(url, autocommit=True) as connection:

        def seconds(query: str) -> float:
            """In the server, with every value computed."""
            return median_seconds(
                partial(connection.execute, f"EXPLAIN (ANALYZE, TIMING off) {query}".encode()), size
            )

        month = seconds(f"SELECT * FROM {grid(size.month_days)}")
        show("hupx.curve_grid, a month at 101 prices", month, "s", most=2)
        speedup = size.month_days * seconds(one_by_one) / month
        show("  as fast as volume_at", speedup, "times", least=30)
    query = f"SELECT * FROM {grid(len(size.year))}"
    run = hupx("sql", query, "-o", FOLDER / "grid.parquet", DATABASE_URL=url)
    show("  a year of it into Parquet", run.seconds, "s", most=60)
    show("  its peak memory", run.peak_mb, "MB", most=250)


def queries(url: str, size: Size) -> None:
    """With an official price for every DAM period. Each time includes fetching all rows."""
    official = FOLDER / "official.csv"
    with psycopg.connect(url, autocommit=True) as connection:
        with connection.cursor().copy(_OFFICIAL) as copy:
            official.write_bytes(b"".join(copy))
        hupx("prices", "import", official, DATABASE_URL=url)
        connection.execute("ANALYZE")

        def fetch(query: str) -> None:
            connection.execute(query.encode(), prepare=False, binary=True).fetchall()

        month = f"SELECT * FROM hupx.prices_monthly WHERE month = '{size.day(200):%Y-%m}-01'"
        show(
            "hupx.prices_monthly, one month",
            1000 * median_seconds(partial(fetch, month), size),
            "ms",
            most=100,
        )
        for name, has_auction in connection.execute(_RELATIONS).fetchall():
            auctions = [f" AND auction = '{a}'" for a in ("DAM", "IDA1")] if has_auction else [""]
            slowest = max(
                median_seconds(
                    partial(fetch, f"SELECT * FROM hupx.{name} WHERE delivery_day = '{day}'{a}"),
                    size,
                )
                for day in (size.day(25), size.day(200))
                for a in auctions
            )
            show(f"hupx.{name}, one auction and day", 1000 * slowest, "ms", most=100)
        for name in ("prices_daily", "prices_monthly", "prices_hourly", "spreads", "blocks_daily"):
            seconds = median_seconds(partial(fetch, f"SELECT * FROM hupx.{name}"), size)
            show(f"hupx.{name}, the whole year", 1000 * seconds, "ms", most=1000)
