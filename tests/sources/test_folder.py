import time

import pytest

from pipeline.reports.catalogue import Catalogue
from pipeline.reports.fetching import Fetcher
from pipeline.sources.folder import FolderSource
from pipeline.sources.source import RetryPolicy
from tests.support.files import DAY, block, block_path, curve_path, dam_blocks, whole_day

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("days", [(), ("--day", DAY)])
def test_a_folder_that_does_not_exist_is_an_error(hupx, tmp_path, days):
    error = hupx("ingest", "--source", tmp_path / "typo", *days, code=1).err
    assert f"The source folder {tmp_path / 'typo'} cannot be read" in error


def test_a_folder_without_reports_is_an_error(hupx, folder):
    assert "holds no HUPX report" in hupx("ingest", code=1).err
    assert str(folder.root / curve_path()) in hupx("ingest", "--day", DAY, code=1).err


def test_nothing_is_expected_of_a_cancelled_auction(hupx):
    hupx("auction", "cancel", "IDA2", DAY)
    assert "2 absent" in hupx("ingest", "--day", DAY, "--auction", "IDA2").out


@pytest.mark.parametrize(
    ("name", "data"),
    [(curve_path(), whole_day()), (block_path(), dam_blocks([block({"H1": 1})]))],
    ids=["curves", "blocks"],
)
def test_a_file_that_is_still_being_uploaded_is_waited_for(
    hupx, db, folder, monkeypatch, name, data
):
    path = folder.put(name, b"")
    path.write_bytes(data[:1000])
    parts = [data[:2000], data]
    monkeypatch.setattr(time, "sleep", lambda _: path.write_bytes(parts.pop(0)))
    hupx("ingest")
    assert db.run("SELECT outcome, size_bytes FROM hupx.files") == [("loaded", len(data))]


@pytest.mark.parametrize(
    ("pattern", "path"),
    [
        (None, "old/Copy of hupx_dam_AGGREGATED_CURVE_20260115 (1).csv"),
        ("Daily/Görbe-{day:%y%m%d}.xml", "Moved/GÖRBE-260115 (2).XML.gz"),
        ("prefixed_{day:%Y/%m/%d}.xml", "prefixed_2026/01/15.xml"),
        ("exports/{day:%Y%m%d}/a.xml", "exports/20260115/a.xml"),
        ("exports/{day}", "2026-01-15"),
    ],
)
def test_a_report_is_found_among_other_files_under_any_pattern(folder, pattern, path):
    for name in (path, "IMG_20260115.jpg", "HUPX curves.txt"):
        folder.put(name, b"")
    catalogue = Catalogue(patterns={"dam_curves": pattern} if pattern else {})
    fetcher = Fetcher(FolderSource(folder.root, RetryPolicy()), catalogue)
    assert [(file.day, paths) for file, paths in fetcher.holdings.items()] == [(DAY, [path])]
    assert fetcher.skipped() == [f"{folder.root / 'HUPX curves.txt'} is not named as a report is"]


def test_unwanted_files_are_left_out_but_a_broken_link_is_still_noted(folder):
    for name in ("a/wanted", "a/other"):
        folder.put(name, b"")
    (folder.root / "share").symlink_to("unmounted")
    (folder.root / "a/up").symlink_to(folder.root)
    source = FolderSource(folder.root, RetryPolicy())
    assert source.holdings(lambda name: name == "wanted") == ["a/wanted"]
    (problem,) = source.unreadable()
    assert problem.startswith(f"{folder.root / 'share'} cannot be read")
