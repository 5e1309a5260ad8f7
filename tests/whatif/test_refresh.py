import os
from datetime import date

import pytest

from pipeline import read_orders
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios import files
from pipeline.whatif.scenarios.refresh import plan_refresh
from tests.support.files import DAY, curve_xml, whole_day
from tests.support.scenarios import BATTERY, HEADER, NEXT_DAY, PLANT, fills

pytestmark = pytest.mark.sql


def is_needed(db, desk, absorption=0.0):
    with Warehouse(db.url) as warehouse:
        return plan_refresh(warehouse, desk, absorption).is_needed


def test_results_have_prices_fills_and_cash_flow(desk, db):
    assert db.run(
        "SELECT left(period_label, 2), price_before_eur_mwh, price_after_eur_mwh, net_fill_mw,"
        " cash_flow_eur::text, count(*) FROM hupx.scenario_results GROUP BY 1, 2, 3, 4,"
        " 5 ORDER BY 1"
    ) == [("00", 50, 60, 10, "-150.00", 8), ("19", 50, 30, -20, "150.00", 8)]
    assert db.run(
        "SELECT DISTINCT scenario, auction, order_name, fill_mw FROM hupx.scenario_fills ORDER BY 3"
    ) == [
        ("battery", "DAM", "charge", 10),
        ("battery", "DAM", "sell", -30),
        ("battery", "DAM", "trim", 10),
    ]


def test_only_what_is_stale_is_computed_again(desk, hupx, db, folder):
    written = db.row_versions()
    (desk / "battery.csv").write_text(BATTERY.replace(",", ";"))
    assert "0 auctions cleared" in hupx("ingest").out
    assert db.row_versions() == written

    folder.curves(price=70)
    assert "1 auction cleared" in hupx("ingest").out
    (desk / "battery.csv").write_text(BATTERY + f"extra,H5,99,1,ida1,{DAY}\n")
    assert "1 auction cleared" in hupx("ingest").out
    assert db.count("scenario_results", "auction = 'IDA1'") == 4
    (desk / "battery.csv").write_text(HEADER + f"charge,H1,99,20,,{NEXT_DAY}")
    hupx("ingest")
    assert db.run(
        "SELECT DISTINCT delivery_day, price_after_eur_mwh FROM hupx.scenario_results"
    ) == [(NEXT_DAY, 70)]


def test_results_of_revised_curves_are_hidden_until_they_are_recomputed(desk, hupx, db, folder):
    folder.curves(price=70)
    hupx.set(SCENARIOS="")
    hupx("ingest")
    assert db.column("SELECT DISTINCT delivery_day FROM hupx.scenario_results") == [NEXT_DAY]


def test_a_removed_file_takes_its_results_but_an_unreadable_folder_does_not(desk, hupx, db):
    desk.rename("elsewhere")
    assert "stored results were left as they are" in hupx("ingest", code=1).err
    assert db.count("scenario_results") == 16
    desk.mkdir()
    hupx("ingest")
    assert (db.count("scenario_results"), db.count("scenario_fills")) == (0, 0)


def test_a_broken_file_keeps_its_results_and_stops_nothing(desk, hupx, db, folder):
    (desk / "battery.csv").write_text(BATTERY + "charge,H1,100,11,,")
    (desk / "plant.csv").write_text(HEADER + "unit,H9,0,-5,,")
    (desk / "~$plant.xlsx").write_text("a lock file")
    folder.curves(auction="IDA2")
    assert "battery.csv: line 5: the volume of order 'charge'" in hupx("ingest", code=1).err
    counts = db.run("SELECT scenario, count(*) FROM hupx.scenario_results GROUP BY 1 ORDER BY 1")
    assert (counts, len(db.prices("IDA2"))) == ([("battery", 16), ("plant", 8)], 96)
    assert db.column("SELECT check_name FROM hupx.findings") == ["valid_scenario"]
    (desk / "battery.csv").write_text(BATTERY)
    hupx("ingest")
    assert db.count("findings") == 0


def test_quarter_hourly_orders_skip_an_hourly_day_and_say_so(desk, hupx, db, folder):
    day = date(2025, 6, 2)
    folder.curves(curve_xml({str(hour): 50 for hour in range(1, 25)}, day), day)
    (desk / "fast.csv").write_text(HEADER + "a,QH1,99,1,,")
    assert "Skipped 1 auction" in hupx("ingest").err
    assert db.count("scenario_results", "scenario = 'fast'") == 2
    assert db.run("SELECT delivery_day, check_name FROM hupx.findings") == [(day, "scenario_fits")]
    hourly = "SELECT cash_flow_eur FROM hupx.scenario_results WHERE duration_hours = 1 ORDER BY 1"
    assert db.column(hourly) == [-600, 600]


def test_an_invalid_curve_gives_no_fill_rather_than_zero(desk, hupx, db, folder):
    db.run("DELETE FROM hupx_store.clearings")  # Valid curves would not let these replace them.
    folder.curves(whole_day(**{"00Q1": ([(0, 10), (9, 90)], [(0, 0), (9, 99)])}))
    hupx("ingest")
    assert db.count("scenario_results", "status = 'invalid_curve' AND cash_flow_eur IS NULL") == 1
    assert db.count("scenario_fills", "fill_mw IS NULL") == 1


def test_a_name_in_another_encoding_is_that_files_problem(desk, hupx, db):
    odd = desk / os.fsdecode("erőmű.csv".encode("cp1250"))
    odd.write_text(PLANT)
    (desk / "plant.csv").write_text(PLANT)
    assert r"er\xf5m\xfb.csv: the file's name is not in UTF-8" in hupx("ingest", code=1).err
    assert fills(db) == {"battery": [-20, 10], "plant": [-5]}
    assert db.column("SELECT check_name FROM hupx.findings") == ["valid_scenario"]
    assert not is_needed(db, desk)
    odd.rename(desk / "erőmű.csv")
    hupx("ingest")
    assert (fills(db)["erőmű"], db.count("findings")) == ([-5], 0)


@pytest.mark.parametrize("error", [MemoryError(), KeyError("odd")], ids=repr)
def test_a_crash_in_reading_one_file_is_its_problem(desk, hupx, db, monkeypatch, error):
    def failing(path, read=files.read_order_file, **terms):
        if path.stem == "battery":
            raise error
        return read(path, **terms)

    monkeypatch.setattr(files, "read_order_file", failing)
    (desk / "plant.csv").write_text(PLANT)
    assert f"could not be read ({type(error).__name__}" in hupx("ingest", code=1).err
    assert fills(db) == {"battery": [-20, 10], "plant": [-5]}


def test_a_scenario_that_fails_halfway_keeps_all_its_old_results(desk, hupx, db, folder):
    db.run(
        "ALTER TABLE hupx_store.scenario_periods ADD CONSTRAINT trap"
        f" CHECK (net_fill_mw <> 7 OR delivery_day <> '{NEXT_DAY}')"
    )
    (desk / "battery.csv").write_text(HEADER + "charge,H1,99,7,,")
    (desk / "plant.csv").write_text(PLANT)
    finished = hupx("ingest", code=1)
    assert f"battery could not be cleared for DAM on {NEXT_DAY}" in finished.err
    assert "2 auctions cleared" in finished.out
    assert fills(db) == {"battery": [-20, 10], "plant": [-5]}
    assert db.column("SELECT check_name FROM hupx.findings") == ["valid_scenario"]
    assert not is_needed(db, desk)

    folder.curves(auction="IDA2")
    hupx.set(SCENARIOS="")
    hupx("ingest")
    assert is_needed(db, desk)
    db.run("ALTER TABLE hupx_store.scenario_periods DROP CONSTRAINT trap")
    hupx.set(SCENARIOS=desk)
    hupx("ingest")
    assert (fills(db), db.count("findings")) == ({"battery": [7], "plant": [-5]}, 0)


def test_a_failing_database_is_no_scenarios_problem(desk, hupx, db):
    db.run(
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';"
        "CREATE TRIGGER fail BEFORE INSERT ON hupx_store.scenario_periods EXECUTE FUNCTION fail()"
    )
    (desk / "plant.csv").write_text(PLANT)
    assert "disk is full" in hupx("ingest", code=1).err
    assert db.count("findings") == 0
    assert is_needed(db, desk)


WITH_TRADER = "order,period,price_eur_mwh,volume_mw,trader\nunit,H9,0,-5,Anna\n"


def test_a_readers_warning_is_a_finding_until_its_cause_goes(desk, hupx, db):
    (desk / "plant.csv").write_text(WITH_TRADER)
    assert "Warning: scenario plant: the column 'trader' is ignored." in hupx("ingest").err
    ((severity, detail),) = db.run("SELECT severity, detail FROM hupx.findings")
    assert (severity, fills(db)["plant"]) == ("warning", [-5])
    assert detail.startswith("scenario plant: ")
    assert "'trader'" in detail
    assert not is_needed(db, desk)
    (desk / "plant.csv").write_text("order,period,price_eur_mwh,volume_mw\nunit,H9,0,-5\n")
    assert is_needed(db, desk)  # Though the orders are the same.
    assert "Warning" not in hupx("ingest").err
    assert db.count("findings") == 0


def test_read_orders_warns_its_caller(tmp_path):
    (tmp_path / "plant.csv").write_text(WITH_TRADER)
    with pytest.warns(UserWarning, match=r"plant\.csv: .*'trader'") as caught:
        (order,) = read_orders(tmp_path / "plant.csv")
    assert (order.name, [warning.filename for warning in caught]) == ("unit", [__file__])
