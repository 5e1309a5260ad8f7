"""`hupx up` with its real webserver and daemon, and a real browser."""

import os
import re
import signal
import socket
from contextlib import suppress
from datetime import date, timedelta

import duckdb
import psutil
import pytest

from pipeline.cli.options import today
from pipeline.market.auctions import instant
from tests.support import ROOT, eventually, free_port, is_alive
from tests.support.dagster_ui import DagsterUi
from tests.support.lake import assert_equal_to_sql
from tests.support.prices import energy_charts, labs_page, labs_rows
from tests.support.sftp_server import PASSWORD
from tests.support.web_server import answer

LIKE_WINDOWS = """
import os, psutil, signal
psutil.Process.kill = lambda process: process.send_signal(9)  # psutil's own works there.
del signal.SIGHUP, signal.SIGKILL, os.killpg
"""
# As on a busy machine, where those that are left have time to notice.
PAUSES_BETWEEN_KILLS = """
import os, signal, time
def kill(process_id, number, kill=os.kill):
    kill(process_id, number)
    time.sleep(0.5 * (number == signal.SIGKILL))
os.kill = kill
"""


@pytest.fixture
def up(hupx, tmp_path):
    def start(**options):
        port, log = free_port(), tmp_path / "up.log"
        with log.open("w") as stream:
            process = hupx.start("up", "--port", port, stdout=stream, **options)
        # Our own line: Dagster logs the address too, a moment before it listens.
        announcement = f"Dagster UI:  http://127.0.0.1:{port}"
        eventually(lambda: announcement in log.read_text() or process.poll())
        assert process.poll() is None, log.read_text()
        return process, DagsterUi(port)

    return start


def customized(folder, code):
    """An environment in which every Python runs this code first."""
    (folder / "site").mkdir()
    mark = f"open({str(folder / 'applied')!r}, 'w').close()"
    (folder / "site/sitecustomize.py").write_text(code + mark)
    return os.environ | {"PYTHONPATH": f"{folder / 'site'}{os.pathsep}{ROOT}"}


def run_of(supervisor):
    for process in supervisor.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "--multiprocessing-fork" in process.cmdline():
                return process
    return None


def is_exported(lake, db):
    with suppress(AssertionError, duckdb.Error):
        assert_equal_to_sql(lake, db)
        return True
    return False


def assert_ends_cleanly(process, how, code=0):
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    assert process.wait() == code
    assert len(family) >= 2
    eventually(lambda: not any(map(is_alive, family)), seconds=0 if code == 0 else 60)


@pytest.mark.system
def test_a_backfill_of_all_assets_from_the_ui_loads_every_sound_day(up, hupx, db, folder, page):
    # Two runs, of 31 days and 2. In the first, one file is corrupt and one day is absent.
    days = [date(2025, 11, 1) + timedelta(days=n) for n in range(33)]
    for day in days[:19] + days[20:]:
        folder.all_reports(day)
    folder.curves(b"<BidAskCurves><Mark", days[9])
    hupx.set(FIRST_DAY=days[0])
    process, ui = up()

    page.goto(f"{ui.url}/asset-groups")
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("Show all partitions").click()
    selection = dialog.get_by_role("textbox").first
    selection.fill(f"[{days[0]}...{days[-1]}]")
    selection.press("Enter")
    dialog.get_by_text("33 partitions", exact=True).wait_for()
    dialog.get_by_role("button", name="Launch backfill").click()
    dialog.wait_for(state="detached")
    page.goto("about:blank")

    runs = ui.backfill_runs(2)
    errors = [error for run in runs for error in ui.errors_of(run)]
    assert ["2025-11-20: missing: " in error for error in errors] == [True] * 6
    corrupt = "2025-11-10: invalid: HUPX_DAM_Aggregated_Curve_20251110.xml: the XML is cut off"
    assert sum(corrupt in error for error in errors) == 1
    green = [
        ("2025-11-01", "2025-11-09"),
        ("2025-11-11", "2025-11-19"),
        ("2025-11-21", "2025-12-03"),
    ]
    assert ui.green_days("dam/clearing") == ui.green_days("dam/curve_file") == green
    assert ui.days_that_pass("dam/curves") == [green, green]
    assert ui.green_days("ida3/blocks") == [("2025-11-01", "2025-11-19"), green[2]]
    assert (db.count("clearing", "auction = 'DAM'"), db.count("blocks")) == (31 * 96, 32 * 4)
    page.goto(f"{ui.url}/assets/dam/clearing?view=partitions")
    page.get_by_text("Materialized (31)").wait_for()
    page.goto("about:blank")

    written = db.row_versions()["curves"]
    ui.launch_backfill(["dam/curve_file", "dam/curves", "dam/clearing"], days[8:21])
    ui.backfill_runs(3)
    assert db.row_versions()["curves"] == written
    assert_ends_cleanly(process, signal.SIGTERM)


def test_what_is_due_comes_in_over_sftp_is_briefed_and_exported_and_no_secret_is_written(
    up, hupx, db, folder, sftp, webhook, mailbox, tmp_path
):
    folder.curves(day=today())
    hook = f"{webhook.url}/hooks/h00k-s3cret"
    hupx.set(**sftp.settings, REPORTS="dam_curves", WEBHOOK_URL=hook)
    hupx.set(BRIEF="DAM", BRIEF_URLS=mailbox.url, WATCHES="watches", EXPORT="lake")
    (tmp_path / "watches").mkdir()
    (tmp_path / "watches/any.sql").write_text("SELECT auction, delivery_day FROM hupx.prices")
    # As a shell does for a command in the background.
    process, _ = up(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    assert "Another `hupx up` is running" in hupx.start("up", "--port", free_port()).stdout.read()
    eventually(lambda: db.status(today()) == "loaded" and webhook.messages)
    assert "missing" in webhook.messages[0]
    eventually(lambda: len(mailbox.mails) == 2)
    assert [subject.split()[0] for subject in mailbox.subjects] == ["HUPX", "DAM"]
    eventually(lambda: is_exported(tmp_path / "lake", db))
    assert_ends_cleanly(process, signal.SIGINT)

    files = [tmp_path / "up.log", *(tmp_path / "home").rglob("*")]
    written = (
        b"".join(path.read_bytes() for path in files if path.is_file()) + db.as_text().encode()
    )
    assert b"dam_curves" in written
    for secret in (PASSWORD, "h00k-s3cret", db.url.partition("@")[0]):
        assert secret.encode() not in written


@pytest.mark.system
def test_prices_arrive_through_a_429_and_a_slow_reply_and_a_kill_takes_dagster_along(
    up, hupx, db, web, webhook
):
    day = today()
    count = (instant(day + timedelta(days=1)) - instant(day)) // timedelta(minutes=15)
    rows = labs_rows(day, range(1, count + 1), PriceIDA1=61, VolumeIDA1=9, PriceIDA2=62)

    def slowly(handler):
        handler.server.closing.wait(6)  # Longer than the usual timeout of an HTTP client.
        answer(200, energy_charts((instant(day), 15, [50] * count)))(handler)

    def labs(handler):
        if "ida_quarterhourly" not in handler.path:
            page = labs_page([])
        elif "page=2" in handler.path:
            page = labs_page(rows[40:])
        else:
            page = labs_page(rows[:40], f"{webhook.url}{handler.path}&page=2")
        answer(200, page)(handler)

    web.script, web.always = [answer(429, Retry_After=1)], slowly
    webhook.always = labs
    hupx.set(SOURCE="", FIRST_DAY=day, PRICE_SERVICES="energy-charts,labs")
    hupx.set(ENERGY_CHARTS_URL=web.url, LABS_URL=webhook.url)
    process, _ = up()
    eventually(lambda: db.count("prices") == 3 * count)
    assert db.run(
        "SELECT DISTINCT auction, source, price_eur_mwh, traded_volume_mw FROM hupx.prices"
        " WHERE delivery_day = %s ORDER BY 1",
        day,
    ) == [("DAM", "energy-charts", 50, None), ("IDA1", "labs", 61, 9), ("IDA2", "labs", 62, None)]
    assert [request.status for request in web.requests[:2]] == [429, 200]
    assert_ends_cleanly(process, signal.SIGKILL, code=-signal.SIGKILL)


@pytest.mark.system
def test_ctrl_c_while_a_run_starts_prints_nothing_and_the_next_start_loads_its_day(
    up, hupx, db, folder, tmp_path
):
    folder.curves(day=today())
    hupx.set(REPORTS="dam_curves")
    process, _ = up(start_new_session=True, env=customized(tmp_path, PAUSES_BETWEEN_KILLS))
    supervisor = psutil.Process(process.pid)
    eventually(lambda: run_of(supervisor)).suspend()  # It is too slow for the grace period.
    family = supervisor.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait() == 0
    assert not any(map(is_alive, family))
    log = (tmp_path / "up.log").read_text()
    assert not re.search("Traceback|Stack Trace|Warning", log), log

    _, ui = up()
    eventually(lambda: db.status(today()) == "loaded")
    runs = ui.ask("{ runsOrError { ... on Runs { results { status } } } }")["runsOrError"]
    assert runs["results"][-1] == {"status": "FAILURE"}


@pytest.mark.system
@pytest.mark.portability
@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_it_loads_and_ends_without_the_signals_that_windows_lacks(
    up, hupx, db, folder, tmp_path, how, code
):
    folder.curves(day=today())
    hupx.set(REPORTS="dam_curves")
    process, _ = up(env=customized(tmp_path, LIKE_WINDOWS))
    assert (tmp_path / "applied").exists()
    if code == 0:  # Loading is the same whatever ends it, so once is enough.
        eventually(lambda: db.status(today()) == "loaded")

    supervisor = psutil.Process(process.pid)
    eventually(lambda: len(supervisor.children(recursive=True)) > 2)
    family = supervisor.children(recursive=True)
    process.send_signal(how)
    assert process.wait() == code
    eventually(lambda: not any(map(is_alive, family)), seconds=60)
    assert "AttributeError" not in (tmp_path / "up.log").read_text()


def test_a_busy_port_says_so(hupx):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is taken" in hupx("up", "--port", taken.getsockname()[1], code=1).err
