"""A whole book. The stored price rises by 1 EUR for each MW bought."""

import csv
import json
import random
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import table

HEADER = "order,period,price_eur_mwh,volume_mw\n"
SALE = HEADER + "plant,H1,0,-10"
BOOK = f"auction,{HEADER},plant,H13,20,-10\nIDA1,plant,H13,90,4\nIDA3,top-up,H13,0,-2\n"
TOTAL = ("--day", DAY, "--by", "total")


@pytest.fixture
def clear(hupx):
    def clear(orders, *options, code=0):
        Path("orders.csv").write_text(orders)
        return hupx("clear", "orders.csv", "--format", "json", *options, code=code)

    return clear


@pytest.fixture
def official(hupx):
    def load(auction, start, minutes, prices):
        Path("p.csv").write_text(table(auction, utc(start), minutes, prices))
        hupx("prices", "import", "p.csv", "--force")

    return load


@pytest.fixture
def three_auctions(official):
    for auction, price in (("DAM", 50), ("IDA1", 60), ("IDA3", 70)):
        official(auction, "2026-01-15 11:00", 15, [price] * 4)


def columns(done, *names):
    return [tuple(row[name] for name in names) for row in done.json]


def test_impact_needs_an_absorption_and_each_gets_a_row(clear, hupx, folder):
    def cash(*options):
        done = clear(SALE, *TOTAL, *options)
        return columns(done, "absorption_mw_per_eur", "cash_flow_eur", "taker_cash_flow_eur")

    folder.curves(price=50)
    hupx("ingest")
    assert cash() == [(None, None, 500)]
    hupx.set(ABSORPTION="1")
    assert cash() == [(1, 450, 500)]
    assert cash("--taker-only") == [(None, None, 500)]
    assert cash("--absorption", "0,9,0.125") == [(0, 400, 500), (9, 490, 500), (0.125, 411.1, 500)]
    assert clear(SALE + "\nmill,H1,9,10").json[0]["absorption_mw_per_eur"] is None


@pytest.mark.usefixtures("three_auctions")
def test_each_row_is_cleared_in_the_auction_that_it_names(clear):
    assert columns(clear(BOOK, *TOTAL), "auction", "order", "taker_cash_flow_eur") == [
        ("DAM", "plant", 500),
        ("IDA1", "plant", -240),
        ("IDA3", "top-up", 140),
    ]
    done = clear(BOOK, *TOTAL, "--sum", "--fee", 0.5)
    sums = ("taker_cash_flow_eur", "taker_fees_eur", "taker_surplus_eur")
    assert columns(done, "auction", "order", *sums) == [("DAM,IDA1,IDA3", None, 400, 8, 552)]


@pytest.mark.usefixtures("three_auctions")
def test_rows_that_the_chosen_auctions_leave_out_are_counted(clear):
    done = clear(BOOK.replace("IDA1,plant", "IDA1,mill"), *TOTAL, "--auction", "ida3,DAM")
    assert columns(done, "auction", "order") == [
        ("DAM", "plant"),
        ("IDA3", "plant"),
        ("IDA3", "top-up"),
    ]
    assert "--auction leaves out 1 row for IDA1" in done.err


@pytest.mark.usefixtures("three_auctions")
def test_an_auction_without_prices_empties_the_books_sum(clear):
    book = BOOK + "IDA2,late,H13,0,-1"
    done = clear(book, *TOTAL, "--sum")
    assert columns(done, "taker_cash_flow_eur", "taker_surplus_eur") == [(None, None)]
    assert "IDA2: Prices are lacking on 2026-01-15" in done.err
    assert "Left out 1 incomplete day" in clear(book, *TOTAL, "--skip-incomplete", code=1).err


@pytest.mark.parametrize(
    ("rows", "surplus"),
    [
        (",a,H1,80,10", 10 * 30),
        (",a,H1,20,-10", 10 * 30),
        (",a,H1,40,20\n,a,H1,80,0", 15 * 30 / 2),
        (",a,H1,30,0\n,a,H1,30,-4\n,a,H1,45,-4\n,a,H1,45,-6", 4 * 20 + 2 * 5),
        (",a,H1,0,10\n,a,H1,80,-10", 2.5 * 10 / 2),
        ("block,a,H1-H2,40,-10", 10 * 10 - 10 * 5),
    ],
)
def test_the_surplus_values_each_mw_at_its_own_limit(clear, official, rows, surplus):
    official("DAM", "2026-01-14 23:00", 60, [50, 35])
    assert clear(f"type,{HEADER}{rows}", *TOTAL).json[0]["taker_surplus_eur"] == surplus


def test_a_profile_has_a_surplus_only_with_a_limit_and_is_no_bid(clear, official):
    official("DAM", "2026-01-14 23:00", 60, [50])
    profile = "period,generation_mw\nH1,1.23"
    done = clear(profile, *TOTAL, "--fee", 1)
    assert (columns(done, "taker_fees_eur", "taker_surplus_eur"), done.err) == ([(1.23, None)], "")
    assert clear(profile, *TOTAL, "--limit", 10).json[0]["taker_surplus_eur"] == 49.2


def test_a_books_sum_is_the_sum_of_its_rows(clear, official, hupx, folder):
    draw = random.Random(32)
    for day in (DAY, date(2026, 1, 16)):
        folder.curves(day=day, price=draw.randint(40, 60))
    hupx("ingest")
    orders = HEADER + "".join(
        f"o{n},QH{draw.randint(1, 9)},{draw.uniform(0, 99):.2f},{draw.uniform(-9, 9):.1f}\n"
        for n in range(40)
    )
    flags = ("--from", DAY, "--to", "2026-01-16", "--absorption", "0,7", "--fee", 0.037)
    added = ("bought_mwh", "sold_mwh", "cash_flow_eur", "fees_eur", "surplus_eur")
    for by, count in (("day", 4), ("total", 2)):
        rows, books = (clear(orders, *flags, "--by", by, *more).json for more in ((), ["--sum"]))
        assert len(books) == count
        for book in books:
            keys = ("delivery_day", "absorption_mw_per_eur")
            parts = [row for row in rows if all(row.get(k) == book.get(k) for k in keys)]
            for name in (*added, *(f"taker_{name}" for name in added)):
                assert (
                    sum(Decimal(str(row[name])) for row in parts) == Decimal(str(book[name])) != 0
                )


def test_a_day_that_the_orders_do_not_fit_is_incomplete(clear, official):
    official("DAM", "2025-09-29 22:00", 60, [50])
    official("DAM", "2025-09-30 22:00", 15, [60])
    call = (HEADER + "a,QH1,0,-4", "--from", "2025-09-30", "--to", "2025-10-01", "--by", "total")
    done = clear(*call)
    assert (done.json[0]["taker_cash_flow_eur"], "was hourly" in done.err) == (None, True)
    done = clear(*call, "--skip-incomplete")
    assert done.json[0]["taker_cash_flow_eur"] == 60
    assert "Left out 1 incomplete day: 2025-09-30." in done.err


def test_a_profile_of_another_year_is_an_error_that_names_the_remedy(clear, official):
    official("DAM", "2026-01-14 23:00", 60, [50])
    profile = "delivery_start,delivery_end,load_mw\n2025-01-15 00:00,2025-01-15 01:00,5"
    done = clear(profile, "--day", DAY, code=1)
    assert (done.out, "hupx convert --year 2026" in done.err) == ("", True)


@pytest.mark.usefixtures("three_auctions")
@pytest.mark.parametrize("options", [(), ("--day", DAY), (*TOTAL, "--sum"), ("--curves",)])
def test_every_format_has_the_same_columns_in_the_same_order(hupx, options):
    Path("orders.csv").write_text(SALE.replace("H1", "H13") + "\nmill,H13,70,5")
    for ending in ("json", "csv", "parquet", "xlsx"):
        hupx("clear", "orders.csv", *options, "-o", f"out.{ending}")
    first, *_ = json.loads(Path("out.json").read_text())
    assert first["auction"] == "DAM"
    assert next(csv.reader(Path("out.csv").read_text().splitlines())) == list(first)
    assert pq.read_table("out.parquet").column_names == list(first)
    # A workbook has no zones, so it gives a time as two columns, with their units in brackets.
    headings = next(load_workbook("out.xlsx").active.values)
    assert list(dict.fromkeys(heading.split(" (")[0] for heading in headings)) == list(first)
