"""Workbooks as openpyxl and LibreOffice read them, and the formats that all commands share."""

import csv
import io
import shutil
import subprocess
from datetime import date, datetime

import pyarrow.parquet
import pytest
from openpyxl import load_workbook

from pipeline.cli.output import excel
from tests.support.files import DAY, LONG_DAY

REPEATED_HOUR = (
    "SELECT delivery_day, delivery_start, price_eur_mwh, period_no, true AS flag, NULL AS nothing"
    " FROM prices WHERE period_label IN ('02Q1', '02Q1B') ORDER BY delivery_start"
)
TEXTS = ["=1+1", "+SUM(A1)", "@x", "007", "#N/A", "1e5", "erőmű", "_x0041_", "a\x07b"]


@pytest.fixture
def long_day(hupx, folder):
    folder.curves(day=LONG_DAY, price=-12.34)
    hupx("ingest")


def test_a_workbook_has_typed_cells_in_budapests_time_under_a_frozen_header(long_day, hupx):
    hupx("sql", REPEATED_HOUR, "-o", "daily.xlsx")
    sheet = load_workbook("daily.xlsx").active
    assert list(sheet.values) == [
        (
            *("delivery_day", "delivery_start (Budapest)", "price_eur_mwh", "period_no", "flag"),
            *("nothing", "delivery_start (hours from UTC)"),
        ),
        (datetime(2025, 10, 26), datetime(2025, 10, 26, 2), -12.34, 9, True, None, 2),  # noqa: DTZ001
        (datetime(2025, 10, 26), datetime(2025, 10, 26, 2), -12.34, 13, True, None, 1),  # noqa: DTZ001
    ]
    widths = [sheet.column_dimensions[column].width for column in "BE"]
    assert (sheet.freeze_panes, widths) == ("A2", [27, 8])


@pytest.mark.system
def test_libreoffice_shows_the_same_numbers_and_text_stays_text(long_day, hupx, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("no soffice on the PATH")
    texts = ", ".join(f"'{text}'" for text in TEXTS)
    query = (
        f"SELECT price_eur_mwh, delivery_start, {texts}, 12345678901234567 FROM prices ORDER BY 2"
    )
    hupx("sql", query, "-o", "all.xlsx")
    to_csv = "csv:Text - txt - csv (StarCalc):44,34,76"
    subprocess.run(["soffice", "--headless", "--convert-to", to_csv, "all.xlsx"], check=True)
    _, *rows = csv.reader((tmp_path / "all.csv").read_text().splitlines())
    assert (len(rows), {row[0] for row in rows}) == (100, {"-12.34"})
    assert rows[0][1:] == ["2025-10-26 0:00:00", *TEXTS, "12345678901234567", "2"]


def test_past_excels_row_limit_nothing_is_written_and_parquet_is_named(hupx, tmp_path, monkeypatch):
    monkeypatch.setattr(excel, "MOST_ROWS", 4)
    hupx("sql", "SELECT generate_series(1, 3)", "-o", "a.xlsx")
    assert "Parquet" in hupx("sql", "SELECT generate_series(1, 4)", "-o", "a.xlsx", code=1).err
    assert load_workbook(tmp_path / "a.xlsx").active.max_row == 4


def test_old_spreadsheet_endings_are_refused_and_other_endings_get_a_table(hupx, tmp_path):
    for name in ("a.xls", "a.ODS"):
        assert "Name the file .xlsx" in hupx("sql", "SELECT 1", "-o", name, code=2).err
    hupx("sql", "SELECT 1 AS a", "-o", "a.xls", "--format", "csv")
    hupx("sql", "SELECT 1 AS a", "-o", "a.txt")
    assert [(tmp_path / name).read_text() for name in ("a.xls", "a.txt")] == ["a\n1\n", "a\n-\n1\n"]


def test_local_time_keeps_the_repeated_hour_apart(long_day, hupx):
    rows = hupx("sql", REPEATED_HOUR, "--local-time", "--format", "json").json
    assert [row["delivery_start"] for row in rows] == [
        "2025-10-26T02:00:00+02:00",
        "2025-10-26T02:00:00+01:00",
    ]
    hupx("sql", REPEATED_HOUR, "--local-time", "-o", "a.parquet")
    starts = pyarrow.parquet.read_table("a.parquet")["delivery_start"]
    assert (starts.type.tz, starts[1].value - starts[0].value) == ("Europe/Budapest", 3_600_000_000)


@pytest.mark.parametrize("command", ["status", "inspect", "clear"])
def test_every_command_with_a_table_writes_every_format(hupx, folder, tmp_path, command):
    hupx.set(REPORTS="dam_curves")
    path = folder.curves()
    hupx("ingest")
    (tmp_path / "o.csv").write_text("order,period,price_eur_mwh,volume_mw\na,H1,99,5")
    arguments, count = {
        "status": (["--day", DAY], 1),
        "inspect": ([path], 96),
        "clear": (["o.csv", "--day", DAY], 4),
    }[command]
    for ending in ("txt", "json", "csv", "parquet", "xlsx"):
        assert hupx(command, *arguments, "-o", f"out.{ending}").out == ""
    assert all(
        "2026-01-15" in (tmp_path / f"out.{ending}").read_text() for ending in ("txt", "json")
    )
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [date.fromisoformat(row["delivery_day"]) for row in rows] == [DAY] * count
    assert pyarrow.parquet.read_table("out.parquet")["delivery_day"].to_pylist() == [DAY] * count
    assert load_workbook("out.xlsx").active.max_row == count + 1
