from datetime import timedelta

import pytest

from pipeline.cli.options import today


@pytest.mark.parametrize("kind", ["web", "sftp"])
def test_the_proposed_lines_find_reports_in_other_folders(
    bare_hupx, folder, web, sftp, tmp_path, kind
):
    bare_hupx.set(**{"web": {"SOURCE": web.url}, "sftp": sftp.settings}[kind])
    day = today() - timedelta(days=2)
    folder.put(f"Market data/{day:%Y/%m}/HUPX_DAM_Aggregated_Curve_{day:%Y%m%d}.xml", b"x")
    folder.put(f"intraday/IDA2/curves_{day}.xml", b"x")
    folder.put("manuals/guide.pdf", b"x")
    error = bare_hupx("source", "check", code=1).err
    assert "  manuals/: 1 file, such as guide.pdf" in error
    lines = [line for line in error.splitlines() if line.startswith("HUPX_PATH_")]
    assert lines == [
        "HUPX_PATH_DAM_CURVES='Market data/{day:%Y/%m}/HUPX_DAM_Aggregated_Curve_{day:%Y%m%d}.xml'",
        "HUPX_PATH_IDA_CURVES=intraday/{auction}/curves_{day:%Y-%m-%d}.xml",
    ]
    (tmp_path / ".env").write_text("\n".join(lines))
    again = bare_hupx("source", "check")
    rows = [line.split()[:3] for line in again.out.splitlines()]
    assert ["DAM", "curves", str(day)] in rows
    assert ["IDA2", "curves", str(day)] in rows
    assert "HUPX_PATH_" not in again.err


def test_renamed_files_in_a_folder_get_a_line_too(bare_hupx, folder):
    folder.put("dam/blocks_2026_01_15.xlsx", b"x")
    folder.put("dam/blocks_2026_13_45.xlsx", b"x")
    error = bare_hupx("source", "check", "--source", folder.root, code=1).err
    assert "HUPX_PATH_DAM_BLOCKS=dam/blocks_{day:%Y_%m_%d}.xlsx\n" in error
    assert "HUPX_PATH_IDA" not in error


def test_the_search_ends_in_folders_that_link_to_themselves(bare_hupx, folder, sftp, monkeypatch):
    monkeypatch.setattr("pipeline.reports.discovery.MOST_FOLDERS", 5)
    (folder.root / "again").symlink_to(".")
    bare_hupx.set(**sftp.settings, REPORTS="dam_curves")
    assert "The search stopped after" in bare_hupx("source", "check", code=1).err


@pytest.mark.parametrize("is_setting", [False, True])
@pytest.mark.parametrize(
    "address",
    [
        "desk:s3cret@127.0.0.1/root",
        "sftp:/desk:s3cret@127.0.0.1/root",
        "https//desk:s3/s3cret@127.0.0.1",
        "file:///desk:s3cret@127.0.0.1",
        "127.0.0.1/root?token=s3cret",
        "http://127.0.0.1:/s3cret@127.0.0.1/root",
    ],
)
def test_a_mistyped_url_does_not_show_its_password(bare_hupx, address, is_setting):
    bare_hupx.set(SOURCE=address if is_setting else "")
    finished = bare_hupx("source", "check", *(() if is_setting else ("--source", address)), code=2)
    assert "may hold a password" in finished.err
    assert "s3cret" not in finished.out + finished.err


def test_a_folder_may_have_a_colon_and_an_at_sign(bare_hupx, folder):
    folder.put("a:b@c/HUPX_DAM_Aggregated_Curve_20260115.xml", b"x")
    assert "2026-01-15" in bare_hupx("source", "check", "--source", folder.root / "a:b@c").out
