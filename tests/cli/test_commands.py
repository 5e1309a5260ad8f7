import os
import pty
import subprocess
import sys
import time
from contextlib import suppress
from datetime import date, timedelta
from importlib import import_module

import pytest
from typer.main import get_group

from pipeline.cli.root import COMMANDS
from tests.support.files import DAY, block, ida_blocks, whole_day


def commands():
    yield ()
    for name in COMMANDS:
        yield (name,)
        module = import_module(f"pipeline.cli.{name}")
        if name not in get_group(module.app).commands:
            yield from ((name, subcommand) for subcommand in get_group(module.app).commands)


@pytest.mark.parametrize("path", list(commands()), ids=" ".join)
def test_every_help_has_an_example(bare_hupx, path):
    assert "hupx" in bare_hupx(*path, "--help").out.partition("Example:")[2]


@pytest.mark.parametrize(("name", "summary"), COMMANDS.items(), ids=COMMANDS)
def test_a_commands_help_opens_with_its_listed_summary(bare_hupx, name, summary):
    assert bare_hupx(name, "--help").out.split("\n\n")[1].strip() == summary


def test_the_list_of_commands_imports_no_large_library():
    command = [sys.executable, "-X", "importtime", "-m", "pipeline", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "sqlalchemy", "lxml", "openpyxl", "dagster"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ingest", "There is no source"),
        ("ingest --day 15/01/2026", "is not a day"),
        ("ingest --day today --from today", "either --day, or --from"),
        ("ingest --to today", "--to needs --from"),
        ("status --from today --to yesterday", "The range is empty"),
        ("status --auction IDA4", "IDA4"),
        ("ingest --source ftp://desk@127.0.0.1/", "not a valid URL"),
        ("ingest --source https://desk:s3cret/1@127.0.0.1/", "may hold a password"),
        ("ingest --jobs 0", "--jobs"),
        ("sql", "either a query or --file"),
        ("inspect nothing.xml", "nothing.xml"),
    ],
)
def test_a_wrong_call_exits_with_2_and_starts_nothing(bare_hupx, tmp_path, call, message):
    finished = bare_hupx(*call.split(), code=2)
    assert message in finished.err
    assert ("s3cret" in finished.err, finished.out) == (False, "")
    assert not (tmp_path / "home").exists()


def test_inspect_clears_a_file_under_any_name_with_no_database(bare_hupx, folder, tmp_path):
    path = folder.put("download (1).xml", whole_day(12.5, auction="IDA3"))
    result = bare_hupx("inspect", path, "--format", "json").json
    assert (result["auction"], result["delivery_day"], len(result["clearing"])) == (
        "IDA3",
        "2026-01-15",
        48,
    )
    assert "blocks" not in result
    first = result["clearing"][0]
    assert (first["period_no"], first["price_eur_mwh"], first["local_start"]) == (
        49,
        12.5,
        "2026-01-15T12:00:00",
    )
    assert "12Q1" in bare_hupx("inspect", path).out

    path = folder.put("blocks.xlsx", ida_blocks(IDA1=[], IDA2=[block({"QH2": -8}, kind="odd")]))
    result = bare_hupx("inspect", path, "--format", "json").json
    assert [one["status"] for one in result["coverage"]] == ["empty", "loaded"]
    assert (result["blocks"][0]["offered_mwh"], len(result["findings"])) == (2, 1)
    assert "the type 'odd' is not a known one" in bare_hupx("inspect", path).out
    assert not (tmp_path / "home").exists()


def test_status_fails_until_each_report_is_in_or_cancelled(hupx, db, folder):
    folder.all_reports()
    next(folder.root.rglob("*IDA2*")).unlink()
    hupx("ingest", "--day", DAY)
    assert (
        "IDA2_Aggregated_Curve_20260115.xml is not at the source"
        in hupx("status", "--day", DAY, code=1).out
    )
    assert hupx("status", "--day", DAY, "--auction", "DAM", "--format", "json").json == [
        {
            "auction": "DAM",
            "delivery_day": str(DAY),
            "report": report,
            "status": "loaded",
            "detail": detail,
        }
        for report, detail in (("curves", "96 periods"), ("blocks", "1 block"))
    ]
    hupx("auction", "cancel", "ida2", DAY)
    assert "cancelled" in hupx("status", "--day", DAY).out
    assert db.column("SELECT auction FROM hupx.auctions WHERE is_cancelled") == ["IDA2"]
    hupx("auction", "restore", "IDA2", DAY)
    hupx("status", "--day", DAY, code=1)
    hupx("status", "--day", DAY - timedelta(days=1), code=1)


def test_status_waits_until_the_report_is_in(hupx, folder, monkeypatch):
    day = date(2099, 1, 15)
    hupx.set(REPORTS="dam_curves")
    folder.curves()
    hupx("ingest")
    hupx("status", "--day", day)
    assert "did not come in" in hupx("status", "--day", day, "--wait", 0.1, code=1).err
    folder.curves(day=day)
    loader = []
    monkeypatch.setattr(
        time, "sleep", lambda _: loader or loader.append(hupx.start("ingest").wait())
    )
    assert "loaded" in hupx("status", "--day", day, "--wait", 600).out


def test_a_terminal_shows_progress(hupx, folder):
    folder.all_reports()
    ours, theirs = pty.openpty()
    process = hupx.start("ingest", stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert (b"Loading" in shown, b"6/6" in shown) == (True, True)
    assert process.stdout.read() == "6 files: 6 loaded.\n"
