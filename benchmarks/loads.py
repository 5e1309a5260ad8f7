"""A year's load: its speed, memory and storage, and how it scales."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

from benchmarks.backfill import through_dagster
from benchmarks.rig import (
    MARKET,
    Run,
    generated,
    hupx,
    in_turns,
    new_database,
    points_in,
    scalar,
    show,
)
from benchmarks.sizes import Size
from pipeline.market.states import Fetch
from pipeline.reports.catalogue import Catalogue
from pipeline.reports.fetching import Fetcher
from pipeline.reports.loading import ingest
from pipeline.sources.folder import FolderSource
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse.connection import Warehouse

_CURVES = Catalogue(("dam_curves", "ida_curves"))
_MOST_MB = 250


def whole_year(server: str, files: Path, size: Size) -> str:
    """Leaves a loaded database, and gives its URL."""
    url = new_database(server, "year")
    load = partial(hupx, "ingest", SOURCE=files, DATABASE_URL=url)

    def load_anew(jobs: int) -> Run:
        new_database(server, "year")
        return load("--jobs", jobs)

    one, two, again, dagster = in_turns(
        size,
        partial(load_anew, 1),
        partial(load_anew, 2),
        partial(load, "--jobs", 1),
        partial(through_dagster, server, files, size),
    )
    show("A year of all reports, one job", one.seconds, "s")
    show("A year of all reports, two jobs", two.seconds, "s")
    show("Speed of two jobs against one", one.seconds / two.seconds, "times", least=1.5)
    show("A rerun against the first load, one job", again.seconds / one.seconds, "times", most=0.1)
    show("A year through Dagster, two runs at a time", dagster.seconds, "s")
    for jobs, run in (("two jobs", two), ("one job", one)):
        ratio = dagster.seconds / run.seconds
        show(f"Its time against the command line, {jobs}", ratio, "times", most=2)

    month = hupx(
        *("ingest", "--jobs", 1, "--from", size.month[0], "--to", size.month[-1]),
        SOURCE=files,
        DATABASE_URL=new_database(server, "scratch"),
    )
    runs = {"a month": month, "a year": one, "a year, two jobs": two, "Dagster": dagster}
    for what, run in runs.items():
        show(f"Peak memory of a process, {what}", run.peak_mb, "MB", most=_MOST_MB)

    points = points_in(url)
    curve_bytes = scalar(url, "SELECT pg_total_relation_size('hupx_store.curves')")
    all_bytes = scalar(url, "SELECT pg_database_size(current_database())")
    show("Storage per curve point", curve_bytes / points, "bytes", most=18)
    show("The same, with the archive and all else", all_bytes / points, "bytes", most=35)
    show("The year's database", all_bytes / 1e6, "MB")
    return url


def over_http(server: str, files: Path, size: Size) -> None:
    bodies = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code: int | str = "", size: int | str = "") -> None:
            if self.command == "GET" and code == 200:
                bodies.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=str(files))) as web:
        Thread(target=web.serve_forever, daemon=True).start()
        load = partial(
            hupx,
            *("ingest", "--jobs", 1, "--from", size.month[0], "--to", size.month[-1]),
            SOURCE=f"http://127.0.0.1:{web.server_port}",
            DATABASE_URL=new_database(server, "scratch"),
        )
        show("A month over HTTP on loopback, one job", load().seconds, "s")
        first = len(bodies)
        load()
        show(f"Of its {first} files, downloaded again by a rerun", len(bodies) - first, "", most=0)
        web.shutdown()


def larger_files(server: str, files: Path, size: Size) -> None:
    market = replace(MARKET, orders_per_side=10 * MARKET.orders_per_side)
    days = size.first_days(6)
    large = generated("large", market, days)
    usual, tenfold = new_database(server, "scratch"), new_database(server, "rivals")
    ratio = _time_per_point_ratio(days, (tenfold, large), (usual, files))
    show("Time per point, files ten times the size", ratio, "times", most=1.3)


def fuller_database(server: str, files: Path, full: str, size: Size) -> None:
    """Adds some days of the next year to the full one."""
    days = [day.replace(year=2026) for day in size.first_days(20)]
    extra = generated("extra", MARKET, days)
    tenth = new_database(server, "rivals")
    hupx("ingest", "--from", size.year[0], "--to", size.day(35), SOURCE=files, DATABASE_URL=tenth)
    ratio = _time_per_point_ratio(days, (full, extra), (tenth, extra))
    show("Time per point, a database ten times as full", ratio, "times", most=1.3)


def _time_per_point_ratio(days: Sequence[date], *pair: tuple[str, Path]) -> float:
    """Of the first database and folder to the second, loaded in turns."""
    before = [points_in(url) for url, _ in pair]
    seconds = [[_seconds_to_load(*one, [day]) for one in pair] for day in days]
    first, second = (
        sum(of_day[n] for of_day in seconds) / (points_in(url) - before[n])
        for n, (url, _) in enumerate(pair)
    )
    return first / second


def _seconds_to_load(url: str, folder: Path, days: Sequence[date]) -> float:
    """The function behind `hupx ingest`, with one job, and without the time to start."""
    fetcher = Fetcher(FolderSource(folder, RetryPolicy()), _CURVES)
    start = time.perf_counter()
    with Warehouse(url) as warehouse:
        results = list(ingest(warehouse, fetcher, fetcher.files_between(days[0], days[-1])))
    if any(result.state is not Fetch.LOADED for result in results):
        raise SystemExit(f"Not every file of {days[0]} to {days[-1]} was loaded.")
    return time.perf_counter() - start
