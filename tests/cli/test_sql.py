import csv
import io
from datetime import date

import pyarrow.parquet as pq
import pytest

from tests.support import utc
from tests.support.files import block, dam_blocks, rezip

pytestmark = pytest.mark.quick

FIRST = (
    "SELECT delivery_day, delivery_start, period_no, price_eur_mwh, NULL::text AS"
    " gap FROM clearing WHERE period_no = 1"
)
MANY = "SELECT generate_series(1, 25000) AS n"


@pytest.fixture
def loaded(hupx, folder):
    folder.curves(price=-7.5)
    hupx("ingest")


def test_each_format_keeps_the_types(loaded, hupx):
    assert hupx("sql", FIRST).out.splitlines()[2].split() == [
        "2026-01-15",
        "2026-01-14",
        "23:00:00+00:00",
        "1",
        "-7.50",
    ]
    assert (
        hupx("sql", FIRST, "--format", "csv").out.splitlines()[1]
        == "2026-01-15,2026-01-14 23:00:00+00:00,1,-7.50,"
    )
    row = {"period_no": 1, "price_eur_mwh": -7.5, "gap": None}
    assert hupx("sql", FIRST, "--format", "json").json == [
        {"delivery_day": "2026-01-15", "delivery_start": "2026-01-14T23:00:00+00:00", **row}
    ]
    hupx("sql", FIRST, "-o", "out.parquet")
    assert pq.read_table("out.parquet").to_pylist() == [
        {"delivery_day": date(2026, 1, 15), "delivery_start": utc("2026-01-14 23:00"), **row}
    ]


def test_in_parquet_an_array_of_numbers_is_a_list_unless_it_is_nested(hupx):
    query = "SELECT ARRAY[1.5, NULL]::float8[] AS mw, to_json(ARRAY[1, 2]) AS text"
    hupx("sql", query, "-o", "out.parquet")
    assert pq.read_table("out.parquet").to_pylist() == [{"mw": [1.5, None], "text": "[1, 2]"}]
    refused = hupx("sql", "SELECT ARRAY[[1], [2]] AS grid", "-o", "out.parquet", code=2)
    assert "The arrays in grid have several dimensions; cast them to text" in refused.err


def test_results_longer_than_a_batch_and_empty_ones_are_whole(hupx):
    assert hupx("sql", MANY, "--format", "json").json == [{"n": n} for n in range(1, 25001)]
    assert len(hupx("sql", MANY, "--format", "csv").out.split()) == 25001
    hupx("sql", MANY, "--format", "parquet", "-o", "many")
    assert pq.read_table("many")["n"].to_pylist() == list(range(1, 25001))
    assert hupx("sql", "TABLE prices", "--format", "json").json == []
    hupx("sql", "TABLE prices", "-o", "none.parquet")
    assert "price_eur_mwh" in pq.read_table("none.parquet").column_names


@pytest.mark.parametrize("text", ["=HYPERLINK(1)", "+1+1", "-1+1", "@SUM(A1)", "x;=1+1"])
def test_text_from_a_file_never_becomes_a_formula_in_csv(hupx, folder, text):
    data = dam_blocks([block({"H1": 1}, price=-5, kind="PLACE")])
    data = rezip(data, lambda xml: xml.replace(b"PLACE", text.encode()), "xl/sharedStrings.xml")
    folder.blocks(rezip(data, lambda xml: xml.replace(b"PLACE", text.encode())))
    hupx("ingest")
    query = "SELECT block_type_text, limit_price_eur_mwh FROM blocks"
    _, row = csv.reader(io.StringIO(hupx("sql", query, "--format", "csv").out))
    assert row == ["x;'=1+1" if text[0] == "x" else f"'{text}", "-5.00"]
    assert hupx("sql", query, "--format", "json").json[0]["block_type_text"] == text


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM hupx_store.clearings",
        "COMMIT; DELETE FROM hupx_store.clearings",
        "SELECT 1; COMMIT; DELETE FROM hupx_store.clearings",
        "WITH gone AS (DELETE FROM hupx_store.clearings RETURNING 1) SELECT * FROM gone",
    ],
)
def test_a_query_cannot_write(loaded, hupx, db, query):
    assert "The database refused" in hupx("sql", query, code=1).err
    assert db.count("clearing") == 96


def test_a_query_may_come_from_a_file_with_a_mark_a_comment_and_percent_signs(hupx, tmp_path):
    (tmp_path / "q.sql").write_text("-- 100% :sure\nSELECT 'a%s' LIKE 'a%' AS x;\n", "utf-8-sig")
    assert hupx("sql", "--file", "q.sql", "--format", "json").json == [{"x": True}]
    assert "Result" in hupx("sql", "EXPLAIN SELECT 1").out


def test_a_failing_query_leaves_the_earlier_output_file(hupx, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    error = hupx("sql", f"SELECT 1 / (20000 - n) FROM ({MANY}) x", "-o", "out.csv", code=1).err
    assert error == "Error: The database refused: division by zero.\n"
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_a_table_does_not_steer_the_terminal(hupx):
    assert hupx("sql", r"SELECT E'\x1b[2J' AS x").out.split()[-1] == r"\x1b[2J"
