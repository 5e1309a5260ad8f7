"""Which of a folder's copies of a report is loaded: never a synthetic one, and a whole one."""

import gzip

import pytest

from pipeline.sample.files import DEMO_MARKET, write_day
from tests.support.files import DAY, QUARTERS, block, curve_xml, dam_blocks, whole_day, zipped

NAME = "HUPX_DAM_Aggregated_Curve_20260115"
REAL, SYNTHETIC = whole_day(50), whole_day(99)
FILES = "SELECT file_name, outcome, is_current FROM hupx.files ORDER BY outcome DESC"


def demo_files(prefix=""):
    return [(f"{prefix}DAM/{NAME}.xml", SYNTHETIC), (f"{prefix}SYNTHETIC.txt", b"")]


def demo_zip(prefix, *others):
    return zipped([*others, *demo_files(prefix)])


def test_a_copy_of_the_demos_folder_is_passed_over_unless_it_is_the_source(hupx, db, folder):
    folder.curves(REAL)
    write_day(folder.root / "backup/demo", DEMO_MARKET, DAY)
    assert "backup/demo is marked as synthetic" in hupx("ingest").err
    assert (db.prices(), db.count("files")) == ([50] * 96, 1)
    assert "6 loaded" in hupx("ingest", "--source", folder.root / "backup/demo").out


@pytest.mark.parametrize("prefix", ["", "demo/files/"])
def test_a_marked_folder_is_passed_over_in_a_zip_too(hupx, db, folder, prefix):
    folder.curves(REAL)
    path = folder.put("demo.zip", demo_zip(prefix))
    assert "is marked as synthetic" in hupx("ingest").err
    assert (db.prices(), db.count("files")) == ([50] * 96, 1)
    hupx("ingest", "--source", path)
    assert db.prices() == [99] * 96


def test_a_zip_of_real_and_synthetic_files_gives_the_real_ones(hupx, db, folder):
    path = folder.put("all.zip", demo_zip("demo/", (f"real/{NAME}.xml", REAL)))
    assert "all.zip/demo is marked as synthetic" in hupx("ingest", "--source", path).err
    assert db.prices() == [50] * 96


@pytest.mark.parametrize("target", ["demo", "demo/DAM", f"demo/DAM/{NAME}.xml"])
def test_a_link_into_a_marked_folder_is_passed_over(hupx, db, folder, tmp_path, target):
    folder.put(f"real/{NAME}.xml", REAL)
    for name, data in demo_files("../demo/"):
        folder.put(name, data)
    (folder.root / target.rpartition("/")[2]).symlink_to(tmp_path / target)
    assert "is marked as synthetic" in hupx("ingest").err
    assert db.prices() == [50] * 96
    hupx("ingest", "--source", tmp_path / target)
    assert db.prices() == [99] * 96


def test_a_marked_folder_is_passed_over_at_a_documented_path(hupx, db, folder):
    folder.curves(SYNTHETIC)
    folder.put("DAM/SYNTHETIC.txt", b"")
    assert "has no file" in hupx("ingest", "--day", DAY, code=1).err
    assert db.count("files") == 0


@pytest.mark.parametrize(
    "faulty",
    [REAL[:5000], b"", b"<html>Log in</html>", curve_xml(dict.fromkeys(QUARTERS[:40], 70))],
    ids=["cut", "no bytes", "a web page", "incomplete"],
)
def test_a_whole_file_loads_beside_a_newer_faulty_copy(hupx, db, folder, faulty):
    folder.put(f"old/{NAME}.xml", whole_day(10))
    folder.put(f"{NAME}.xml", REAL)
    folder.put(f"{NAME} (1).xml", REAL[:300])
    folder.put(f"{NAME} (2).xml", faulty)
    assert f"{NAME}.xml is taken instead" in hupx("ingest", code=1).err
    assert (db.prices(), db.status(DAY)) == ([50] * 96, "loaded")
    (finding,) = db.column("SELECT detail FROM hupx.findings")
    assert finding.startswith(f"{NAME} (2).xml: ")
    files = [(f"{NAME}.xml", "loaded", True), (f"{NAME} (2).xml", "invalid", False)]
    assert db.run(FILES) == files
    hupx("ingest", code=1)
    hupx("ingest", "--force", code=1)
    hupx("reprocess", code=1)
    assert (db.prices(), db.run(FILES)) == ([50] * 96, files)


def test_a_whole_workbook_loads_after_its_cut_copy_was_refused(hupx, db, folder):
    name, data = "HUPX_DAM_BlockData_20260115", dam_blocks([block({"H1": 5})])
    whole = folder.put(f"../{name}.xlsx", data)
    folder.put(f"{name} (1).xlsx", data[:2000])
    hupx("ingest", code=1)
    whole.rename(folder.root / whole.name)
    hupx("ingest", code=1)
    assert (db.count("blocks"), db.count("findings", "check_name = 'valid_file'")) == (1, 1)


def test_a_whole_file_loads_beside_a_copy_that_cannot_be_unpacked(hupx, db, folder):
    folder.put(f"{NAME}.xml", REAL)
    folder.put(f"{NAME}.xml.gz", gzip.compress(REAL)[:100])
    assert f"{NAME}.xml.gz cannot be read" in hupx("ingest", code=1).err
    assert db.prices() == [50] * 96


def test_a_cut_copy_does_not_bring_back_a_file_that_is_older_than_the_loaded_one(hupx, db, folder):
    folder.put(f"{NAME}.xml", whole_day(10))
    loaded = folder.put(f"{NAME} (1).xml", REAL)
    hupx("ingest")
    loaded.unlink()
    folder.put(f"{NAME} (2).xml", REAL[:5000])
    assert "instead" not in hupx("ingest", code=1).err
    assert db.prices() == [50] * 96


def test_the_automation_loads_the_whole_file_beside_a_cut_copy(automation, db, folder):
    folder.all_reports()
    folder.put(f"{NAME} (1).xml", REAL[:5000])
    automation.materialize(DAY, DAY)
    assert (db.prices(), db.count("findings", "check_name = 'valid_file'")) == ([50] * 96, 1)
