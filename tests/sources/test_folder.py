import time

import pytest

from tests.support.files import DAY, block, block_path, curve_path, dam_blocks, whole_day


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
