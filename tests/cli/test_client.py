"""`connect()` gives what the commands and the readers give, and only reads."""

import warnings
from datetime import UTC, datetime

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from pipeline import Battery, Order, connect, read_blocks, read_curves
from pipeline.errors import DatabaseError
from tests.support.files import DAY, LONG_DAY, block, dam_blocks, ida_blocks, whole_day

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BIDS = "order,period,price_eur_mwh,volume_mw\nmill,H19,40,30\nmill,H19,80,10\nwind,*,0,-12\n"


@pytest.fixture
def store(hupx, folder):
    folder.all_reports()
    folder.curves(whole_day(50, **{"18Q1": 150, "03Q2": -20}))
    folder.curves(day=LONG_DAY)
    hupx("ingest")
    with connect() as store:
        yield store


@pytest.mark.parametrize("by", ["period", "day", "month", "total"])
def test_what_ifs_give_the_commands_tables_and_notes(store, hupx, tmp_path, by):
    (tmp_path / "bids.csv").write_text(BIDS)
    days, flags = ("2026-01-15", "2026-01-16"), ("--by", by, "--absorption", 2, "-o", "a.parquet")
    questions = {
        ("clear", "bids.csv"): lambda: store.clear("bids.csv", *days, by=by, absorption=2),
        ("battery", "--mw", "1,5"): lambda: store.battery(
            [Battery(1), Battery(5)], *days, by=by, absorption=2
        ),
    }
    for command, ask in questions.items():
        notes = hupx(*command, "--from", days[0], "--to", days[1], *flags).err.splitlines()
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert ask().equals(pq.read_table("a.parquet"))
        assert [(str(w.message), w.filename) for w in caught] == [(n, __file__) for n in notes]
        assert any("lacking on 2026-01-16" in text for text in notes)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, csv.read_csv])
def test_a_table_of_orders_gives_what_its_file_gives(store, tmp_path, read):
    (path := tmp_path / "bids.csv").write_text(BIDS)
    options = {"by": "total", "absorption": [0, 30], "fee": 0.5, "sum": True}
    table = store.clear(read(path), DAY, **options)
    assert table.equals(store.clear(path, DAY, **options))
    assert table["absorption_mw_per_eur"].to_pylist() == [0, 30]


def test_a_forecast_and_a_site_may_be_series_or_stored_prices(store):
    stored = store.prices(DAY)
    prices = stored.to_pandas().set_index("delivery_start")["price_eur_mwh"]

    def profit(**options):
        return store.battery(Battery(1), DAY, **options)["taker_profit_eur"][0].as_py()

    assert profit(forecast=prices) == profit(forecast=stored) == profit() > 0
    assert profit(forecast=prices * 0 + 50) == 0
    # Behind a connection that the plant fills, the battery has no room to sell.
    assert profit(site=prices * 0 + 5, forecast=prices, grid_mw=5, no_grid_charging=True) == 0


def test_the_markets_move_is_the_commands(store, hupx, tmp_path):
    (tmp_path / "bids.csv").write_text(BIDS)
    hupx("clear", "bids.csv", "--day", DAY, "--market", "--absorption", "0,8", "-o", "a.parquet")
    table = store.clear("bids.csv", DAY, market=True, absorption=[0, 8])
    assert (table.num_rows, table.equals(pq.read_table("a.parquet"))) == (2, True)


def test_the_desks_absorption_applies_unless_it_is_set_aside(store, hupx):
    sale = Order("plant", 30, -10, period="H19")

    def absorptions(**options):
        return store.clear(sale, DAY, by="total", **options)["absorption_mw_per_eur"].to_pylist()

    assert absorptions() == [None]
    hupx.set(ABSORPTION="30")
    assert [absorptions(), absorptions(absorption=5), absorptions(taker_only=True)] == [
        [30],
        [5],
        [None],
    ]
    assert store.battery(Battery(1), DAY, forecast="week").num_rows == 1


def test_pandas_polars_and_duckdb_take_its_tables(store):
    prices = store.prices(pd.Timestamp(LONG_DAY), DAY)
    frame = prices.to_pandas()
    assert (len(frame), str(frame["delivery_start"].dt.tz)) == (196, "UTC")
    assert frame["delivery_start"].is_monotonic_increasing
    assert pl.from_arrow(prices)["price_eur_mwh"].dtype == pl.Float64
    assert duckdb.sql("SELECT max(price_eur_mwh) FROM prices").fetchall() == [(150,)]
    assert store.prices("2020-01-01").schema == prices.schema


def test_sql_takes_parameters_as_values_and_cannot_write(store, db):
    text = "'; DROP SCHEMA hupx CASCADE; --"
    assert store.sql("SELECT %(t)s::text AS t", {"t": text}).to_pylist() == [{"t": text}]
    assert store.sql("EXPLAIN SELECT %s::text", [text]).num_rows == 1
    arrays = store.sql("SELECT supply_prices FROM curve_arrays WHERE auction LIKE 'IDA%' LIMIT 1")
    assert arrays.to_pylist() == [{"supply_prices": [-50, 150]}]
    for statement in ("DELETE FROM hupx_store.curves", "COMMIT; DELETE FROM hupx_store.curves"):
        for params in (None, []):
            with pytest.raises(DatabaseError):
                store.sql(statement, params)
    assert db.count("curve_arrays") > 0


def test_curves_and_blocks_are_those_of_the_files_for_a_reader_too(store, hupx, folder, role):
    name, as_role = role
    hupx("db", "grant", name)
    files = {path.name: path for path in folder.root.rglob("HUPX_*20260115*")}
    ida = read_blocks(files["HUPX_IDA_BlockData_20260115.xlsx"])
    with connect(as_role.url) as reader:
        for as_of in (None, "2026-01-15"):
            curves = reader.curves(DAY, "ida1", as_of=as_of)
            assert curves == read_curves(files["HUPX_IDA1_Aggregated_Curve_20260115.xml"])
            assert reader.blocks(DAY, "IDA2", as_of=as_of) == [ida[1]]
        assert reader.clear(Order("a", 0, -1), DAY, by="total", absorption=0)[
            "sold_mwh"
        ].to_pylist() == [23.75]


def test_as_of_gives_the_revision_that_was_known_then(store, hupx, folder):
    def seen(as_of):
        low = store.curves(DAY, as_of=as_of)["00Q1"].supply.prices[0]
        price = store.prices(DAY, as_of=as_of)["price_eur_mwh"][0].as_py()
        return low + 100, price, store.blocks(DAY, as_of=as_of)[0].limit_price_eur_mwh

    before = datetime.now(UTC)
    folder.curves(price=70)
    folder.blocks(dam_blocks([block({"H1": -10}, price=45)]))
    hupx("ingest")
    folder.curves(b"<cut")
    folder.blocks(dam_blocks([]))
    hupx("ingest", code=1)
    # The first revision is a backfill, and so was known when due: at 13:07 in Budapest.
    assert seen("2026-01-14 13:07") == seen(before) == (50, 50, 40)
    assert seen(datetime.now(UTC)) == seen(None) == (70, 70, 45)
    for read in (store.curves, store.blocks):
        with pytest.raises(LookupError, match="were known at"):
            read(DAY, as_of="2026-01-14 13:06")
        with pytest.raises(LookupError, match="are stored"):
            read("2026-01-16")


def test_a_report_without_blocks_is_an_empty_list(hupx, folder):
    folder.blocks(ida_blocks(IDA1=[block({"QH1": 1}, kind="normal")], IDA2=[]), market="IDA")
    hupx("ingest")
    with connect() as store:
        assert store.blocks(DAY, "IDA2") == []
        with pytest.raises(LookupError):
            store.blocks(DAY, "IDA2", as_of="2026-01-14 20:00")


def test_wrong_arguments_are_named(store):
    for ask, cause in [
        (lambda: store.prices("15/01/2026"), "not a day"),
        (lambda: store.prices(DAY, LONG_DAY), "range is empty"),
        (lambda: store.prices(DAY, auction="IDA4"), "not an auction"),
        (lambda: store.prices(DAY, as_of="2025-10-26 02:30"), "Add its offset"),
        (lambda: store.clear("absent.csv", DAY), "cannot be read"),
        (lambda: store.clear([Order("a", 0, -1)], DAY, by="week"), "week"),
        (lambda: store.battery(Battery(1), DAY, absorption=1, taker_only=True), "leaves out"),
        (lambda: store.battery(Battery(1), "2020-01-01"), "No DAM curves are stored"),
        (lambda: connect("mysql://localhost"), "postgresql://"),
        (lambda: connect("postgresql://localhost", demo=True), "either"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ask()


def test_another_servers_schema_is_never_migrated(new_db):
    empty = new_db()
    with pytest.raises(DatabaseError, match="hupx db upgrade"):
        connect(empty.url)
    assert empty.tables() == []
