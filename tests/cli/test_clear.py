import os
from datetime import date

import pytest

from pipeline import read_orders
from tests.support.files import DAY, LONG_DAY, SHORT_DAY, curve_xml, workbook

pytestmark = pytest.mark.quick

HEADER = "order,period,price_eur_mwh,volume_mw\n"
ROWS = HEADER + "mill,H1,20.5,30\nmill,H1,60.5,10\nplant,H1,30,-25\n"
GRID = (
    "mill:\n\tArea\tHungary\n\tCurrency\tEUR\n"
    "Price Steps\t\t20,5\t60,5\nHour 1\t\t30,0\t10,0\nHour 2\n\n"
    "plant:\nPrice Steps\t30\nHour 1\t-25\n"
)


@pytest.fixture
def clear(bare_hupx, tmp_path):
    def clear(data, *options, code=0, output="json"):
        (tmp_path / "orders").write_bytes(data if isinstance(data, bytes) else data.encode())
        finished = bare_hupx("clear", "orders", "--format", output, *options, code=code)
        return finished.err if code else finished.json if output == "json" else finished.out

    return clear


def cells(text, delimiter):
    return [[cell or None for cell in line.split(delimiter)] for line in text.splitlines()]


SAME = {
    "rows": ROWS,
    "grid": GRID,
    "semicolons and decimal commas": ROWS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": ROWS.replace("20.5", '"20,5"'),
    "BOM and CRLF": "\ufeff" + ROWS.replace("\n", "\r\n"),
    "UTF-16": GRID.encode("utf-16"),
    "a delimiter hint": "sep=;\n" + GRID.replace("\t", ";"),
    "title rows": "Bids for Tuesday, draft 2\n\n" + ROWS,
    "a title over a grid": "Bids for Tuesday\n\n" + GRID,
    "letter case and spaces": ROWS.replace(
        HEADER, "Order, PERIOD , Price (EUR/MWh), Volume (MW)\n"
    ).replace("H1", "hour 1", 1),
    "blank periods and rows": ROWS + ",,,\nmill,H2,,\n",
    "points in any order": HEADER + "".join(reversed(ROWS.splitlines(keepends=True)[1:])),
    "names typed unevenly": ROWS.replace("mill,H1,60", "\u00a0MILL ,H1,60"),
    "units and a total": ROWS.replace(HEADER, HEADER + ",,€/MWh,(MW)\n") + "Total,,,15\n",
    "a blank step": GRID.replace("20,5\t", "20,5\t40\t").replace("30,0\t", "30,0\t\t"),
    "rows in a workbook": workbook(Notes=[["x"]], Bids=cells(ROWS, ",")),
    "a grid in a workbook": workbook(Bids=cells(GRID, "\t")),
    "a sheet for each order": workbook(
        **{name: cells(part, "\t") for name, part in zip("ab", GRID.split("\n\n"), strict=True)}
    ),
}


@pytest.mark.parametrize("variant", SAME)
def test_every_way_to_save_orders_clears_the_same(clear, variant):
    rows = clear(SAME[variant])
    assert sorted((row["order"], row["fill_mw"]) for row in rows) == [("mill", 25), ("plant", -25)]
    assert {(r["period"], r["status"], r["price_eur_mwh"], r["volume_mw"]) for r in rows} == {
        ("00", "unique", 30.5, 25)
    }


INVALID = {
    "line 3: the volume of order 'mill' in period H1 rises with the price": ROWS.replace(
        ",10\n", ",31\n"
    ),
    "line 5: the volume of order 'mill' in period Hour 1 rises": GRID.replace("10,0", "31"),
    "line 3, column 3: the currency is 'HUF'": GRID.replace("EUR", "HUF"),
    "line 2, column 5: '30' stands under no heading": ROWS.replace("20.5", "20,5"),
    "line 4, column 4: the volume is blank": ROWS.replace("-25", ""),
    "line 4, column 2: 'H25' is not a period": ROWS.replace("plant,H1", "plant,H25"),
    "line 4, column 4: '-1,250' reads two ways": ROWS.replace("-25", '"-1,250"'),
    "'1.250' reads two ways": HEADER.replace(",", ";") + "mill;H1;20;1.250",
    "the order 'mill' in period QH2 overlaps its period H1": ROWS + "mill,QH2,5,5",
    "line 7: the order 'mill' in period Hour 1 overlaps": GRID.replace(
        "Hour 2\n", "Hour 2\nHour 1\t\t1\t1"
    ),
    "line 5, column 2: this volume stands under no price step": GRID.replace(
        "Hour 1\t\t", "Hour 1\t"
    ),
    "the price steps are not in order": "Price Steps,20,5,60,5\nHour 1,30,0,10,0",
    "line 5, column 1: 'late;H2;5;5' has another delimiter": ROWS + "late;H2;5;5",
    "'01/02/2026' reads two ways": HEADER.replace("\n", ",delivery_day\n") + "a,H1,1,1,01/02/2026",
    "for different days": HEADER.replace("\n", ",delivery_day\n")
    + "a,H1,1,1,2026-01-15\na,H1,1,1,2026-01-16",
    "line 2, column 3: the unit is 'HUF'": ROWS.replace(HEADER, HEADER + ",,HUF,kW\n"),
    "line 3, column 5: 'Buy' does not fit -5 MW": HEADER.replace("\n", ",Side\n")
    + "a,H1,9,5,Buy\nb,H1,1,-5,Buy",
    "line 9: 'plant:' has no row of Price Steps": GRID.replace(
        "Price Steps\t30\nHour 1", "Hour 3\t"
    ),
    "the currency is 'BGN'": GRID.replace("Currency\tEUR", "Currency (BGN)"),
    "no order has a volume": HEADER,
    "no orders were found": "price,volume\n1,2",
}


@pytest.mark.parametrize("message", INVALID)
def test_a_doubtful_order_file_is_refused_with_its_place(clear, message):
    error = clear(INVALID[message], code=1)
    assert error.startswith("Error: orders: ")
    assert message in error


@pytest.mark.parametrize("day", ["2026-01-15", "15.01.2026", "15/01/2026", "15 Jan 2026", "46037"])
def test_a_day_may_be_written_in_any_way_that_is_clear(tmp_path, day):
    (tmp_path / "orders").write_text(HEADER.replace("\n", ",delivery_day\n") + f"Total,*,1,1,{day}")
    assert [order.delivery_day for order in read_orders("orders")] == [DAY]


def test_names_print_in_an_ascii_locale(bare_hupx, tmp_path):
    (tmp_path / "orders").write_text(ROWS.replace("mill", "erőmű"))
    process = bare_hupx.start("clear", "orders", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert ("er\\u0151m" in process.stdout.read(), process.wait()) == (True, 0)


def test_the_grid_of_the_specification(bare_hupx, shared):
    grid = shared / "examples/orders-grid.tsv"
    rows = bare_hupx("clear", grid, "--format", "json").json
    assert {(row["price_eur_mwh"], row["volume_mw"]) for row in rows} == {(64.80, 40)}
    assert [row["fill_mw"] for row in rows] == [20, 15, 5, -40]
    points = bare_hupx("clear", grid, "--format", "json", "--curves").json
    demand = [point["volume_mw"] for point in points if point["side"] == "demand"]
    assert demand == [95, 95, 85, 85, 75, 75, 40, 40, 20, 20, 0]


def test_the_table_shows_the_price_the_fills_and_the_curves(clear):
    lines = [line.split() for line in clear(ROWS, "--curves", output="table").splitlines()]
    for line in ("00 plant unique 30.50 25 -25 762.50", "00 demand 60.5 10", "00 supply 30 25"):
        assert line.split() in lines


def test_an_hour_joins_each_of_its_quarters_and_a_star_joins_all(clear):
    periods = clear(HEADER + "a,*,50,10\nb,H2,20,-30\nc,01Q3,5,-30")
    prices = {one["period"]: one["price_eur_mwh"] for one in periods if one["price_eur_mwh"]}
    assert (len(periods), prices) == (96 + 4 + 1, {"01Q1": 20, "01Q2": 20, "01Q3": 5, "01Q4": 20})


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (DAY, {"02": "01", "19": "18"}),
        (LONG_DAY, {"02": "00", "02B": "01", "19": "18"}),
        (SHORT_DAY, {"19": "17"}),
    ],
)
def test_orders_join_stored_curves_by_the_clock(clear, hupx, folder, day, expected):
    folder.curves(day=day, price=50)
    hupx("ingest")
    periods = clear(HEADER + "a,H3,99,10\na,H20,99,10", "--day", day, "--absorption", 0)
    starts = {one["period"].replace("Q1", ""): one["delivery_start"][11:13] for one in periods[::4]}
    assert (starts, len(periods)) == (expected, 4 * len(expected))
    results = {(p["price_before_eur_mwh"], p["price_eur_mwh"], p["fill_mw"]) for p in periods}
    assert results == {(50, 60, 10)}


def test_quarter_hourly_orders_do_not_fit_an_hourly_auction(clear, hupx, folder):
    day = date(2025, 6, 2)
    folder.curves(curve_xml({str(hour): 50 for hour in range(1, 25)}, day), day)
    hupx("ingest")
    assert "was hourly" in clear(HEADER + "a,QH3,99,10", "--day", day, code=1)
    assert "No IDA1 curves are stored" in clear(ROWS, "--day", day, "--auction", "IDA1", code=1)


def test_a_price_taking_purchase_gives_the_prices_of_the_sensitivity(clear, hupx, db, shared):
    hupx("ingest", "--source", shared / "real-curves")
    found = [
        one["price_eur_mwh"]
        for day in ("2026-01-01", "2026-01-15", "2026-03-29")
        for one in clear(HEADER + "a,*,9999,100", "--day", day, "--absorption", 0)
    ]
    assert len(found) == 284
    assert found == db.column(
        "SELECT price_after_eur_mwh::float8 FROM hupx.sensitivity WHERE shift_mw = 100"
        " ORDER BY delivery_start"
    )
