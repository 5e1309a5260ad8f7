import os
import shutil

import pytest

from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import plan_refresh
from tests.support.scenarios import BATTERY, PLANT, fills

AS_BATTERY, AS_PLANT = [-20, 10], [-5]


@pytest.fixture
def other(desk, tmp_path):
    """A second folder, whose path is not even UTF-8."""
    path = tmp_path / os.fsdecode(b"m\xe1sik")
    path.mkdir()
    return path


@pytest.fixture
def ingest(hupx):
    def run(scenarios, *arguments, code=0):
        hupx.set(SCENARIOS=scenarios)
        return hupx("ingest", *arguments, code=code)

    return run


def test_each_folder_changes_only_its_own_scenarios(desk, other, ingest, db):
    (other / "plant.csv").write_text(PLANT)
    ingest(other)
    assert fills(db) == {"battery": AS_BATTERY, "plant": AS_PLANT}
    with Warehouse(db.url) as warehouse:
        assert not any(plan_refresh(warehouse, path, 0.0).is_needed for path in (desk, other))
    (other / "plant.csv").unlink()
    ingest(desk)
    assert set(fills(db)) == {"battery", "plant"}
    ingest(other, "--force")
    assert fills(db) == {"battery": AS_BATTERY}


def test_a_taken_name_is_refused_until_it_is_renamed(desk, other, ingest, db):
    (other / "battery.csv").write_text(PLANT)
    assert f"battery has other orders in {desk}; rename" in ingest(other, "--force", code=1).err
    ingest(desk)
    assert fills(db) == {"battery": AS_BATTERY}
    assert db.column("SELECT check_name FROM hupx.findings") == ["valid_scenario"]
    (other / "battery.csv").rename(other / "mine.csv")
    ingest(other)
    assert (fills(db), db.count("findings")) == ({"battery": AS_BATTERY, "mine": AS_PLANT}, 0)


def test_the_findings_of_a_deleted_folder_go_with_the_next_run(desk, other, ingest, db):
    (other / "battery.csv").write_text(PLANT)
    (other / "broken.csv").write_text("no orders")
    ingest(other, code=1)
    assert db.count("findings") == 2
    shutil.rmtree(other)
    ingest(desk)
    assert db.count("findings") == 0


def test_a_copy_is_accepted_but_does_not_take_the_name(desk, other, ingest, db):
    (other / "battery.csv").write_text(BATTERY)
    ingest(other)
    (other / "battery.csv").unlink()
    ingest(other)
    assert fills(db) == {"battery": AS_BATTERY}


def test_results_follow_a_moved_folder(desk, tmp_path, ingest, db):
    moved = desk.rename(tmp_path / "moved")
    assert "0 auctions cleared" in ingest(moved).out
    (moved / "battery.csv").write_text(PLANT)
    moved = moved.rename(tmp_path / "moved again")
    ingest(moved)
    assert fills(db) == {"battery": AS_PLANT}
    (moved / "battery.csv").unlink()
    ingest(moved)
    assert fills(db) == {}


def test_a_link_to_the_folder_is_the_same_folder(desk, tmp_path, ingest, db):
    (tmp_path / "link").symlink_to(desk)
    (desk / "battery.csv").write_text(PLANT)
    ingest(tmp_path / "link")
    assert fills(db) == {"battery": AS_PLANT}


def test_a_folder_on_another_machine_keeps_its_names_unless_forced(desk, other, ingest, db):
    db.run("UPDATE hupx_store.scenarios SET host = 'server'")
    shutil.rmtree(desk)
    (other / "battery.csv").write_text(PLANT)
    assert f"{desk} on server; rename one of the two files, or run" in ingest(other, code=1).err
    assert fills(db) == {"battery": AS_BATTERY}
    ingest(other, "--force")
    assert (fills(db), db.count("findings")) == ({"battery": AS_PLANT}, 0)


def test_results_without_a_folder_stay_until_a_file_takes_their_name(desk, other, ingest, db):
    db.run("UPDATE hupx_store.scenarios SET folder = NULL, host = NULL, fingerprint = NULL")
    ingest(other, "--force")
    assert fills(db) == {"battery": AS_BATTERY}
    (desk / "battery.csv").write_text(PLANT)
    ingest(desk)
    assert fills(db) == {"battery": AS_PLANT}
    (desk / "battery.csv").unlink()
    ingest(desk)
    assert fills(db) == {}


def test_the_warnings_about_a_copy_are_its_own(desk, other, ingest, db):
    (other / "battery.csv").write_text(BATTERY.replace("\n", ",trader\n", 1).rstrip() + ",Anna")
    ingest(other)
    ingest(desk)
    (detail,) = db.column("SELECT detail FROM hupx.findings")
    assert detail.endswith("sik/battery: the column 'trader' is ignored")
    shutil.rmtree(other)
    ingest(desk)
    assert (fills(db), db.count("findings")) == ({"battery": AS_BATTERY}, 0)
