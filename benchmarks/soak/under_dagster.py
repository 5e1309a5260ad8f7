"""The soak of `hupx up`: kills its runs and its daemon while new days and revisions come in."""

import os
import random
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from itertools import count
from pathlib import Path

import dagster as dg
import psutil

from benchmarks.rig import HUPX, environment, new_database
from benchmarks.soak.checks import CheckError, check_equals_clean_load, check_prices, require
from benchmarks.soak.dagster_state import check_agrees_with_ledger, running_runs
from benchmarks.soak.editions import ORDERS, make_edition
from benchmarks.soak.loader import run_command
from benchmarks.soak.publisher import Publisher
from benchmarks.soak.snapshot import Snapshot, take_snapshot
from pipeline.market.auctions import DAY, day_of, days_between, utc_now
from pipeline.orchestration.supervisor import is_alive
from pipeline.warehouse.embedded.server import EmbeddedServer

_PAST_DAYS = 7  # As far as the automation looks back on its first start.
_START_SECONDS = 600
_RECOVERY_SECONDS = 1200  # Longer than the longest pause after failed runs.
_LONGEST_DELAY_SECONDS = 1.5
_SENSOR_SECONDS = 45  # For the scenarios' sensor to see a change, and its run to start.


def soak_dagster(folder: Path, kills: int, rng: random.Random) -> None:
    """Each start loses a run and then its daemon. The last is left alone. Raises CheckError."""
    start = utc_now()
    today = day_of(start)
    days = days_between(today - _PAST_DAYS * DAY, today - DAY)
    publisher, scenarios = Publisher(folder / "files"), folder / "scenarios"
    scenarios.mkdir()
    change_orders = partial(_write_next_orders, scenarios, count())
    folder.chmod(0o755)  # Under root, the server runs as another user.
    os.environ["DAGSTER_HOME"] = str(folder / "dagster")
    server = EmbeddedServer(folder / "postgres")
    with publisher.serving() as settings:
        settings |= {"HOME": folder, "SCENARIOS": scenarios, "FIRST_DAY": days[0]}
        try:
            url = new_database(server.start(), "soak")
            for number in range(kills // 2):
                # A start looks again for today's files, and for the days that are missing.
                _publish(publisher, rng, [today, *days[number :: kills // 2]], start)
                change_orders()
                with _hupx_up(settings | {"DATABASE_URL": url}, folder) as (up, instance):
                    _kill_a_run(*rng.choice(_await_runs(up, instance, rng, change_orders)))
                    change_orders()  # So that there is another run.
                    _kill_the_daemon(up, _await_runs(up, instance, rng, change_orders))
                check_prices(take_snapshot(url))

            clean_url = new_database(server.start(), "clean")
            for command in (["ingest"], ["prices", "fetch"]):
                span = [f"--from={days[0]}", f"--to={today}"]
                run_command([*command, *span], settings | {"DATABASE_URL": clean_url})
            with _hupx_up(settings | {"DATABASE_URL": url}, folder) as (_, instance):
                _await_recovery(instance, url, take_snapshot(clean_url), days[0])
        finally:
            server.stop()


def _write_next_orders(folder: Path, numbers: Iterator[int]) -> None:
    version = next(numbers)
    for scenario, versions in ORDERS.items():
        (folder / f"{scenario}.csv").write_text(versions[version % len(versions)])


def _publish(publisher: Publisher, rng: random.Random, days: list[date], now: datetime) -> None:
    """All that was due by then. Prices are not revised, since only a schedule would notice."""
    edition = make_edition(rng.randrange(10**6), days)
    for file, data in edition.reports.items():
        if file.report.auctions[-1].results_due(file.day) <= now:
            publisher.publish_report(file, data)
    priced = {period.delivery_day for _, period in publisher.prices}
    publisher.publish_prices(
        price
        for price in edition.prices
        if (day := price.period.delivery_day) not in priced
        and price.auction.results_due(day) <= now
    )


@contextmanager
def _hupx_up(
    settings: dict[str, object], folder: Path
) -> Iterator[tuple[psutil.Process, dg.DagsterInstance]]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = folder / "up.log"
    with log.open("w") as stream:
        up = subprocess.Popen(
            [*HUPX, "up", f"--port={port}"],
            env=environment(**settings),
            stdout=stream,
            stderr=stream,
        )
    try:
        for _ in _attempts(_START_SECONDS, "`hupx up` did not start."):
            require(up.poll() is None, "`hupx up` ended.")
            if "Dagster UI:" in log.read_text():
                break
        with dg.DagsterInstance.get() as instance:
            yield psutil.Process(up.pid), instance
    except CheckError as error:
        raise CheckError(f"{error}\nThe log of `hupx up`:\n{log.read_text()}") from None
    finally:
        up.terminate()
        up.wait()


def _kill_a_run(run: dg.DagsterRun, process: psutil.Process) -> None:
    process.kill()
    print(f"Killed a run of {run.job_name}.", flush=True)


def _kill_the_daemon(up: psutil.Process, runs: list[tuple[dg.DagsterRun, psutil.Process]]) -> None:
    """`hupx up` then ends, for systemd or Compose to start it again."""
    (daemon,) = (child for child in up.children() if "daemon" in child.cmdline())
    jobs = [run.job_name for run, _ in runs]
    family = [up, *up.children(recursive=True)]
    daemon.kill()
    for _ in _attempts(60, "Processes of `hupx up` outlived its daemon."):
        if not any(map(is_alive, family)):
            break
    print(f"Killed the daemon during {', '.join(jobs)}.", flush=True)


def _await_runs(
    up: psutil.Process,
    instance: dg.DagsterInstance,
    rng: random.Random,
    change_orders: Callable[[], None],
) -> list[tuple[dg.DagsterRun, psutil.Process]]:
    """Those that are under way a random while after one was seen."""
    runs, changed_at = [], time.monotonic()
    for _ in _attempts(_RECOVERY_SECONDS, "No run was started."):
        if any(running_runs(instance, up)):
            time.sleep(rng.uniform(0, _LONGEST_DELAY_SECONDS))
            if runs := list(running_runs(instance, up)):
                break
        elif time.monotonic() > changed_at + _SENSOR_SECONDS:  # A short run may have been missed.
            change_orders()
            changed_at = time.monotonic()
    return runs


def _await_recovery(instance: dg.DagsterInstance, url: str, clean: Snapshot, first: date) -> None:
    start = time.monotonic()
    while True:
        found = take_snapshot(url)
        try:
            check_equals_clean_load(found, clean)
            green = check_agrees_with_ledger(instance, found, first)
            break
        except CheckError:
            if time.monotonic() > start + _RECOVERY_SECONDS:
                raise
        time.sleep(10)
    runs = instance.get_runs()
    print(f"{len(runs)} runs, of which {sum(run.is_failure for run in runs)} failed.")
    print(f"{time.monotonic() - start:.0f} s after the last start, all equalled a clean load:")
    print(f"{len(found.reports)} reports, {len(found.prices):,} prices, ", end="")
    print(f"and {len(found.scenarios)} auctions of scenarios.")
    print(f"Dagster showed the ledger's revision for all {green} days of its assets.")


def _attempts(seconds: float, problem: str) -> Iterator[None]:
    """Five a second. Raises CheckError when the time is up."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        yield
        time.sleep(0.2)
    raise CheckError(problem)
