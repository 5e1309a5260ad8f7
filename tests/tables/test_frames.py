"""A table in a notebook is read as its CSV is."""

import io
import random
from datetime import timedelta

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.tables.arrow import as_file
from pipeline.whatif.battery.forecast import read_forecast
from pipeline.whatif.order_files.reader import parse_orders, read_order_file
from tests.support import utc

LONG_DAY = pd.date_range("2025-10-26", periods=100, freq="15min", tz="Europe/Budapest")
KINDS = {
    "pandas": lambda frame: frame,
    "pandas with categories": lambda frame: frame.astype({"order": "category"}),
    "pandas by name": lambda frame: frame.set_index("order"),
    "polars": pl.from_pandas,
    "polars with categories": lambda frame: pl.from_pandas(frame).cast({"order": pl.Categorical}),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "arrow with categories": lambda frame: pa.table(frame.astype({"order": "category"})),
}


def described(orders):
    return [(o.name, o.period, o.times, o.prices.tolist(), o.volumes.tolist()) for o in orders]


def random_book(seed):
    draw, rows = random.Random(seed), ["order,delivery_start,delivery_end,price_eur_mwh,volume_mw"]
    for number, start in enumerate(draw.sample(list(LONG_DAY[:-1]), 30)):
        name = draw.choice(["mill", '"szél, 2"', "a;b"]).replace("mill", f"mill {number}")
        times = (moment.isoformat() for moment in (start, start + timedelta(minutes=15)))
        amounts = draw.randint(-50_000, 400_000) / 1000, draw.randint(-9999, 9999) / 1000
        rows.append(",".join([name, *times, *map(str, amounts)]))
    return "\n".join([*rows, ""])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_of_orders_gives_what_its_csv_gives(kind, seed):
    text = random_book(seed)
    frame = pd.read_csv(io.StringIO(text))
    for column in ("delivery_start", "delivery_end"):
        frame[column] = pd.to_datetime(frame[column], utc=True).dt.tz_convert("Europe/Budapest")
    held = as_file(KINDS[kind](frame), "the orders")
    assert described(read_order_file(held)) == described(parse_orders(text.encode()))


@pytest.mark.parametrize("zone", ["Europe/Budapest", "UTC", "Asia/Tokyo"])
def test_a_series_keeps_its_instants_in_any_zone(zone):
    series = pd.Series(range(100), LONG_DAY.tz_convert(zone), name="anything")
    forecast = read_forecast(as_file(series, "the forecast", "price_eur_mwh"), [Auction.DAM], [])
    first = utc("2025-10-25 22:00")
    assert forecast == {"DAM": {first + n * timedelta(minutes=15): n for n in range(100)}}


def test_the_frequency_of_an_index_gives_a_few_hours_their_length():
    series = pd.Series([4, 5], pd.date_range("2026-06-03 10:00", periods=2, freq="h", tz="UTC"))
    orders = read_order_file(as_file(series, "the site", "generation_mw"))
    assert [(o.period, o.volumes[0]) for o in orders] == [("12:00-13:00", -4), ("13:00-14:00", -5)]


def test_a_question_about_a_table_names_it_and_prints_no_command():
    frame = pd.DataFrame({"generation": [1.0] * 100}, LONG_DAY)
    with pytest.raises(InvalidDataError, match=r"^the site: .*'generation' names no unit") as error:
        read_order_file(as_file(frame, "the site"))
    assert "hupx convert" not in str(error.value)


def test_a_series_needs_a_zone_and_is_no_table_of_orders():
    with pytest.raises(InvalidDataError, match="tz_localize"):
        as_file(pd.Series(1.0, LONG_DAY.tz_localize(None)), "the site", "generation_mw")
    with pytest.raises(TypeError, match="the orders must be a DataFrame"):
        as_file(pd.Series(1.0, LONG_DAY), "the orders")
