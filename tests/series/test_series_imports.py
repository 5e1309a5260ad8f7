"""`hupx series import`, `list`, `withdraw` and `restore`, and the views that they fill."""

import csv
import shlex
import shutil
from datetime import timedelta

import pytest

from tests.support import utc

pytestmark = [pytest.mark.quick, pytest.mark.sql]

MIDNIGHT = utc("2026-01-14 23:00")
GATE = utc("2026-01-14 11:00")
HOUR = timedelta(hours=1)
VIEWS = ["series", "series_history", "fundamentals", "files"]
SOLAR = "GUI_WIND_SOLAR_GENERATION_FORECAST_SOLAR_202601142300-202601152300.csv"
LOAD_HEADINGS = '"Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"'
PLANT_HEADINGS = '"Day-ahead (MW)","Intraday (MW)","Current (MW)","Actual (MW)"'


def values(db, name="own", at="infinity"):
    query = "SELECT value FROM hupx.series_as_of(%s) WHERE name = %s ORDER BY delivery_start"
    return db.column(query, at, name)


@pytest.fixture
def export(tmp_path):
    """Writes two quarter-hours as ENTSO-E's portal does."""

    def export(name, headings, cells, area="BZN|HU"):
        rows = (
            f'"15/01/2026 00:{start} - 15/01/2026 00:{end}","{area}",{cells}\n'
            for start, end in (("00", "15"), ("15", "30"))
        )
        (tmp_path / name).write_text(f'"MTU (CET/CEST)","Area",{headings}\n' + "".join(rows))
        return name

    return export


def test_the_real_exports_import_with_no_flag(hupx, db, shared):
    files = sorted((shared / "examples/entsoe-portal").glob("GUI_[TW]*.csv"))
    hupx("series", "import", *files)
    for path, name in zip(files, ("load", "wind", "solar"), strict=True):
        with path.open(newline="") as stream:
            rows = list(csv.DictReader(stream))
        for column, word in ((f"{name}_mw", "Actual"), (f"{name}_forecast_mw", "Day-ahead")):
            (heading,) = (one for one in rows[0] if one.startswith(word))
            total = sum(float(row[heading]) for row in rows)
            assert db.value(f"SELECT sum({column}) FROM hupx.fundamentals") == pytest.approx(total)
    assert db.count("fundamentals", "delivery_day = '2024-10-27'") == 100
    assert db.count("fundamentals", "residual_load_forecast_mw IS NOT NULL") == 31 * 96 + 4


def test_at_the_gate_a_backfilled_day_has_its_load_forecast_and_not_its_solar(hupx, db, export):
    load = export("load.csv", LOAD_HEADINGS, "5000,5100")
    hupx("series", "import", load, export(SOLAR, PLANT_HEADINGS, "1,2,3,4"))
    known = "SELECT DISTINCT name, value FROM hupx.series_as_of(%s) ORDER BY name"
    assert db.run(known, GATE) == [("load_forecast", 5100)]
    assert db.run(
        "SELECT name, value, known_at FROM hupx.series WHERE period_no = 1 ORDER BY 1"
    ) == [
        ("load", 5000, utc("2026-01-15 00:15")),
        ("load_forecast", 5100, utc("2026-01-14 09:00")),
        ("solar", 4, utc("2026-01-15 00:15")),
        ("solar_forecast", 1, utc("2026-01-14 17:00")),
    ]


def test_a_renamed_export_of_solar_or_wind_is_asked_about(hupx, db, export):
    error = hupx("series", "import", export("x.csv", PLANT_HEADINGS, "1,2,3,4"), code=1).err
    solar, wind = (shlex.split(line) for line in error.splitlines()[-2:])
    assert solar == ["hupx", "series", "import", "x.csv", "--name", "solar"]
    hupx(*wind[1:])
    assert db.run("SELECT DISTINCT name, value FROM hupx.series ORDER BY 1") == [
        ("wind", 4),
        ("wind_forecast", 1),
    ]


def test_an_export_of_tomorrow_fills_only_the_forecast(hupx, db, export):
    done = hupx("series", "import", export("load.csv", LOAD_HEADINGS, '"-",5100'))
    assert "'Actual Total Load (MW)' has no value" in done.err
    assert db.column("SELECT DISTINCT name FROM hupx.series") == ["load_forecast"]


def test_an_export_without_its_forecast_is_not_stored_as_one(hupx, db, export):
    file = export("load.csv", '"Actual Total Load (MW)"', "5000")
    error = hupx("series", "import", file, "--name", "load_forecast", code=1).err
    assert "no column of load_forecast" in error
    assert "no column of load_forecast" in hupx("series", "import", file).err
    assert db.column("SELECT name FROM hupx.series_days") == ["load"]


@pytest.mark.parametrize(
    ("file", "area", "flags", "cause"),
    [
        (SOLAR, "BZN|AT", [], "the area is 'BZN|AT'"),
        (SOLAR, "BZN|AT", ["--name", "solar", "--column", "Actual"], "the area is 'BZN|AT'"),
        (SOLAR, "BZN|HU", ["--name", "wind"], "export of solar, so it cannot fill wind"),
        (SOLAR.replace("_SOLAR_2", "_OFFSHORE_2"), "BZN|HU", [], "export of offshore wind"),
    ],
)
def test_another_export_is_refused_under_the_seven_names(
    hupx, db, export, file, area, flags, cause
):
    export(file, PLANT_HEADINGS, "1,2,3,4", area)
    assert cause in hupx("series", "import", file, *flags, code=1).err
    hupx("series", "import", file, "--name", "theirs", "--column", "Actual")
    assert db.run("SELECT DISTINCT name, value FROM hupx.series") == [("theirs", 4)]


def test_a_heading_of_another_zone_is_refused_under_the_seven_names(hupx, write):
    file = write("a.csv", MIDNIGHT, [1, 2], heading="Actual Total Load [MW] - BZN|AT")
    assert "another bidding zone" in hupx("series", "import", file, "--name", "load", code=1).err


@pytest.mark.parametrize(
    ("heading", "flags", "stored"),
    [
        ("output (kWh)", [], ("MW", 0.008)),
        ("DE forecast (ct/kWh)", [], ("EUR/MWh", 20)),
        ("price", [], ("EUR/MWh", 2)),
        ("value", ["--unit", "eur/mwh"], ("EUR/MWh", 2)),
        ("value", ["--unit", "kW", "--scale", "-1"], ("MW", -0.002)),
    ],
)
def test_the_unit_says_whether_it_is_power_or_a_price(hupx, db, write, heading, flags, stored):
    file = write("a.csv", MIDNIGHT, [2, 2], heading=heading)
    hupx("series", "import", file, "--name", "own", *flags)
    assert db.run("SELECT DISTINCT unit, value FROM hupx.series") == [stored]


def test_a_question_repeats_the_command_with_its_flags(hupx, write):
    file = write("a.csv", MIDNIGHT, [2, 2], heading="value")
    error = hupx("series", "import", file, "--name", "a b", "--known", "D-1 9:00", code=1).err
    assert "hupx series import a.csv --name 'a b' --unit UNIT --known 'D-1 09:00'" in error
    assert "EUR/MWh" in error


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ([], 1, "give the series a --name"),
        (["--name", "Load"], 2, "too like the fundamental load"),
        (["--name", " "], 2, "is no name"),
        (["--name", "own", "--known", "10:00"], 2, "is not a rule"),
        (["--name", "solar_forecast", "--known", "D-1 10:00"], 2, "legal deadline"),
        (["--name", "load", "--unit", "EUR/MWh"], 1, "but load is in MW"),
    ],
)
def test_a_wrong_name_or_rule_is_refused(hupx, db, write, flags, code, cause):
    file = write("a.csv", MIDNIGHT, [1, 2], heading="MW" if code == 2 or not flags else "x")
    assert cause in hupx("series", "import", file, *flags, code=code).err
    assert db.count("files") == 0


def test_a_name_keeps_one_unit_also_through_a_restore(hupx, db, write):
    power, price = (
        write("a.csv", MIDNIGHT, [1]),
        write("b.csv", MIDNIGHT + HOUR, [2], 15, "EUR/MWh"),
    )
    hupx("series", "import", power, "--name", "own")
    assert "has values in MW" in hupx("series", "import", price, "--name", "own", code=1).err
    hupx("series", "withdraw", power)
    hupx("series", "import", price, "--name", "own")
    assert "one unit" in hupx("series", "restore", power, code=1).err
    assert db.run("SELECT unit, value FROM hupx.series") == [("EUR/MWh", 2)]


@pytest.mark.parametrize("last", [["x", 3], [1, 1e12]])
def test_an_import_is_whole_or_not_at_all(hupx, db, write, last):
    files = write("a.csv", MIDNIGHT, [1, 2]), write("b.csv", MIDNIGHT + HOUR, last)
    assert "b.csv" in hupx("series", "import", *files, "--name", "own", code=1).err
    assert db.count("files") == db.count("series") == 0


def test_a_dry_run_says_what_would_change_and_stores_nothing(hupx, db, write):
    hupx("series", "import", write("a.csv", MIDNIGHT, [1, 2]), "--name", "own")
    before = db.contents(VIEWS)
    done = hupx("series", "import", write("b.csv", MIDNIGHT, [1, 5, 6]), "--name=own", "--dry-run")
    assert "mean 4.00 MW; 1 quarter-hours new, 1 replaced" in done.out
    assert db.contents(VIEWS) == before


def test_repeating_an_import_changes_nothing_even_if_its_files_overlap(hupx, db, write):
    files = write("a.csv", MIDNIGHT, [1, 2]), write("b.csv", MIDNIGHT, [None, 5, 6])
    hupx("series", "import", *files, "--name", "own")
    before = db.row_versions()
    assert hupx("series", "import", *files, "--name", "own").out.count("unchanged") == 2
    assert db.row_versions() == before
    hupx("series", "import", "a.csv", "--name", "own")
    assert values(db) == [1, 2, 6]


def test_the_same_file_can_be_imported_again_with_its_rule(hupx, db, write):
    hupx("series", "import", write("a.csv", MIDNIGHT, [1, 2]), "--name", "own")
    assert values(db, at=GATE) == []
    hupx("series", "import", "a.csv", "--name", "own", "--known", "D-1 10:00")
    assert db.column("SELECT DISTINCT known_at FROM hupx.series") == [utc("2026-01-14 09:00")]


def test_an_hour_holds_for_four_quarter_hours_until_a_part_is_replaced(hupx, db, write):
    hupx("series", "import", write("a.csv", MIDNIGHT, [10, None, 30], 60), "--name", "load")
    hupx("series", "import", write("b.csv", MIDNIGHT + 2 * HOUR, [None, 7]), "--name", "load")
    assert db.run("SELECT period_label, value FROM hupx.series ORDER BY delivery_start") == [
        ("00", 10),
        ("02Q1", 30),
        ("02Q2", 7),
        ("02Q3", 30),
        ("02Q4", 30),
    ]
    load = db.column("SELECT load_mw FROM hupx.fundamentals ORDER BY delivery_start")
    assert load == [10] * 4 + [None] * 4 + [30, 7, 30, 30] + [None] * 84
    assert hupx("series", "list", "--format", "json").json == [
        {"name": "load", "unit": "MW", "first_day": "2026-01-15", "last_day": "2026-01-15"}
        | {"days": 1, "gaps": 1, "missing_hours": 1}
    ]


def test_withdrawing_brings_back_what_was_before_and_restoring_undoes_it(hupx, db, write):
    hupx("series", "import", write("a.csv", MIDNIGHT, [1, 2]), "--name", "load")
    before = db.contents(VIEWS[:3])
    hupx("series", "import", write("b.csv", MIDNIGHT, [3, 4, 5]), "--name", "load")
    after = db.contents(VIEWS)
    assert db.column("SELECT is_current FROM hupx.files ORDER BY file_name") == [False, True]
    assert "load 2026-01-15" in hupx("series", "withdraw", "b.csv").out
    assert db.contents(VIEWS[:3]) == before
    assert "already withdrawn" in hupx("series", "withdraw", "b.csv").out
    hupx("series", "restore", "b.csv")
    assert db.contents(VIEWS) == after


def test_a_file_is_archived_and_outlives_reprocess(hupx, db, write, tmp_path):
    hupx("series", "import", write("a.csv", MIDNIGHT, [1, 2]), "--name", "own")
    shutil.move(tmp_path / "a.csv", tmp_path / "moved.csv")
    before = db.contents(VIEWS)
    hupx("reprocess")
    assert db.contents(VIEWS) == before
    hupx("archive", "get", db.value("SELECT sha256 FROM hupx.files"), "-o", "back.csv")
    assert (tmp_path / "back.csv").read_bytes() == (tmp_path / "moved.csv").read_bytes()
    assert db.count("coverage") == db.count("findings") == 0


def test_a_read_only_role_sees_series_and_a_name_stays_text(hupx, db, role, write):
    name = "Győr'; --%s"
    hupx("series", "import", write("a.csv", MIDNIGHT, [1, 2]), "--name", name)
    hupx("series", "import", "a.csv", "--name", "wind")
    hupx("db", "grant", role[0])
    assert values(role[1], name) == [1, 2]
    assert role[1].contents(VIEWS) == db.contents(VIEWS)


def test_a_gap_counts_once_across_midnights_and_a_change_of_the_clock(hupx, write):
    # From 23:00 on 24 October to 01:00 on the 30th. The 26th has 25 hours.
    hours = [1] * 23 + [None] * 28 + [1] * 21 + [None] + [1] * 50
    hupx("series", "import", write("a.csv", utc("2025-10-24 21:00"), hours, 60), "--name", "own")
    assert hupx("series", "list", "--format", "json").json == [
        {"name": "own", "unit": "MW", "first_day": "2025-10-24", "last_day": "2025-10-30"}
        | {"days": 6, "gaps": 2, "missing_hours": 29}
    ]
