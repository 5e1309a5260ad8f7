"""What `-o` may replace, what it leaves as it was, and how it fails."""

import os
import re
import resource
import stat
import subprocess
from pathlib import Path

import pytest

from tests.support.files import DAY, whole_day

ORDERS = b"order,period,price_eur_mwh,volume_mw\nbuy,H1,60,10\nsell,H1,40,-10\n"
BATTERY = ("battery", "--day", DAY, "--mw", 1)
MANY_ROWS = "SELECT n, md5(n::text) FROM generate_series(1, 3000) n"


@pytest.mark.parametrize(
    "command",
    [
        ("clear", "mine.csv"),
        ("clear", "mine.csv", "--day", DAY),
        (*BATTERY, "--site", "mine.csv"),
        (*BATTERY, "--forecast", "mine.csv"),
        ("sql", "--file", "mine.csv"),
        ("inspect", "mine.csv"),
        ("inspect", "mine.csv", "--outline"),
        ("convert", "mine.csv", "--as", "load"),
    ],
)
def test_no_command_writes_over_its_input_under_any_name(bare_hupx, tmp_path, command):
    mine = tmp_path / "mine.csv"
    mine.write_bytes(ORDERS)
    Path("soft.csv").symlink_to(mine)
    Path("hard.csv").hardlink_to(mine)
    Path("here").symlink_to(tmp_path)
    for name in ("mine.csv", mine, f"../{tmp_path.name}/mine.csv", "soft.csv", "hard.csv"):
        assert "-o names the file that is read" in bare_hupx(*command, "-o", name, code=2).err
    bare_hupx(command[0], "--output=here/mine.csv", *command[1:], code=2)
    assert mine.read_bytes() == ORDERS
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("command", [("status",), ("archive", "get", "3f")])
def test_the_settings_are_an_input_too(bare_hupx, command):
    Path(".env").write_text("HUPX_REPORTS=dam_curves\n")
    assert "-o names the file that is read" in bare_hupx(*command, "-o", ".env", code=2).err
    assert Path(".env").read_text() == "HUPX_REPORTS=dam_curves\n"


def test_an_argument_that_is_no_file_does_not_stand_in_the_way(hupx):
    Path("csv").write_text("old")
    hupx("sql", f"SELECT 1 AS one -- {'x' * 5000}", "--format", "csv", "-o", "csv")
    assert Path("csv").read_text() == "one\n1\n"


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o400])
@pytest.mark.parametrize("name", ["out.txt", "out.csv", "out.xlsx"])
def test_a_replaced_file_keeps_its_mode(bare_hupx, name, mode):
    Path("orders.csv").write_bytes(ORDERS)
    Path(name).touch()
    Path(name).chmod(mode)
    bare_hupx("clear", "orders.csv", "-o", name)
    assert Path(name).stat().st_size
    assert stat.S_IMODE(Path(name).stat().st_mode) == mode


def test_a_new_file_gets_the_usual_mode(bare_hupx):
    Path("orders.csv").write_bytes(ORDERS)
    bare_hupx("clear", "orders.csv", "-o", "out.csv")
    assert Path("out.csv").stat().st_mode == Path("orders.csv").stat().st_mode


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_replaced_file_keeps_its_owner_and_group(bare_hupx):
    Path("orders.csv").write_bytes(ORDERS)
    Path("out.csv").touch()
    os.chown("out.csv", 1234, 5678)
    bare_hupx("clear", "orders.csv", "-o", "out.csv")
    assert (Path("out.csv").stat().st_uid, Path("out.csv").stat().st_gid) == (1234, 5678)


@pytest.mark.parametrize("name", ["day.pdf", "day.PNG", "day.csv"])
def test_a_page_is_not_written_under_another_formats_name(bare_hupx, name):
    assert "Name the file .html" in bare_hupx("plot", "--day", DAY, "-o", name, code=2).err
    assert not Path(name).exists()


def test_reports_of_other_hours_get_names_of_their_own(hupx, folder):
    folder.curves(whole_day())
    hupx("ingest")
    choices = [(), ("--hours", "6-8"), ("--hours", "6-9")]
    assert [hupx("plot", "--month", "2026-01", *choice).out.strip() for choice in choices] == [
        "hupx-2026-01.html",
        "hupx-2026-01-hours-0600-0800.html",
        "hupx-2026-01-hours-0600-0900.html",
    ]


@pytest.mark.system
@pytest.mark.parametrize("output", ["table", "csv", "json", "parquet", "xlsx"])
def test_a_full_disk_gives_only_the_error(hupx, monkeypatch, output):
    def fill_up_early():  # For temporary files too.
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    Path("out").write_text("old")
    with Path("/dev/full").open("w") as full:
        runs = [
            hupx.start("sql", query, "--format", output, *target, stderr=subprocess.PIPE, **options)
            for query, target, options in [
                (MANY_ROWS, ("-o", "/dev/full"), {}),
                (MANY_ROWS, ("-o", "out"), {"preexec_fn": fill_up_early}),
                (MANY_ROWS, (), {"stdout": full}),
                ("SELECT 1", (), {"stdout": full}),
            ]
        ]
    for run in runs:
        error = run.communicate()[1]
        assert re.fullmatch(
            "Error: .*(No space left|File too large|Is the disk full).*\n", error
        ), error
        assert run.returncode == 1
    assert Path("out").read_text() == "old"
    assert not list(Path().glob(".*.part"))
