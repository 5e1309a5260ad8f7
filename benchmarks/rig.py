"""What the measurements stand on: generated files, one Postgres, and the real command."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from datetime import date
from functools import partial
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import psycopg
from psycopg.sql import SQL, Identifier

from benchmarks.sizes import Size
from pipeline.sample.files import write_day
from pipeline.sample.market import SampleMarket
from pipeline.settings import Settings
from pipeline.warehouse.database import Database
from pipeline.warehouse.embedded.server import EmbeddedServer

FOLDER = Path(__file__).parents[1] / ".bench"
# About 100 points a curve and 2 MB a file, like a real exchange's.
MARKET = SampleMarket(orders_per_side=52, blocks_per_sheet=(100, 300))

# A process starts with its parent's peak memory, so a small parent has to do the measuring.
_MEASURED = (
    "import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
    "print(used.ru_maxrss, used.ru_utime + used.ru_stime); sys.exit(code)"
)
_LONG_ROUNDS = 3
HUPX = [sys.executable, "-m", "pipeline"]


@dataclass(frozen=True, slots=True)
class Run:
    seconds: float
    peak_mb: float = nan
    """Of its largest process."""
    cpu_seconds: float = nan


def generated(name: str, market: SampleMarket, days: Sequence[date]) -> Path:
    """A folder of all reports for these days. It is kept for the next run."""
    folder = FOLDER / name
    stamp, recipe = folder / "recipe.txt", f"{market} {days[0]} {days[-1]}"
    if not stamp.exists() or stamp.read_text() != recipe:
        print(f"Generating {len(days)} days in {folder}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        with ProcessPoolExecutor() as pool:
            list(pool.map(partial(write_day, folder, market), days))
        stamp.write_text(recipe)
    return folder


@contextmanager
def postgres() -> Iterator[str]:
    """The URL of an embedded server, which is stopped at the end."""
    server = EmbeddedServer(FOLDER / "postgres")
    try:
        yield server.start()
    finally:
        server.stop()


def new_database(server_url: str, name: str) -> str:
    """The URL of a database with our schema and no data."""
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(SQL("DROP DATABASE IF EXISTS {} (FORCE)").format(Identifier(name)))
        connection.execute(SQL("CREATE DATABASE {}").format(Identifier(name)))
        connection.execute("CHECKPOINT")  # So that no load pays for the one before it.
    url = f"{server_url.rpartition('/')[0]}/{name}"
    Database(url, FOLDER).for_writing().close()
    return url


def environment(**settings: object) -> dict[str, str]:
    """Only these settings apply, whatever the environment and .env say."""
    values = {"HOME": FOLDER, **settings}
    return Settings({name: str(value) for name, value in values.items()}).as_environment()


def hupx(*arguments: object, **settings: object) -> Run:
    start = time.perf_counter()
    finished = subprocess.run(
        [sys.executable, "-S", "-c", _MEASURED, *HUPX, *map(str, arguments)],
        env=environment(**settings),
        stdout=subprocess.PIPE,
        stdin=subprocess.DEVNULL,
        check=True,
    )
    per_mb = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    peak, cpu_seconds = map(float, finished.stdout.split()[-2:])
    return Run(time.perf_counter() - start, peak / per_mb, cpu_seconds)


def script(*arguments: object) -> Run:
    start = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True)
    return Run(time.perf_counter() - start)


def scalar(url: str, query: str) -> Any:
    with psycopg.connect(url, autocommit=True) as connection:
        return connection.execute(query.encode()).fetchall()[0][0]


def points_in(url: str) -> int:
    count = "sum(cardinality(demand_prices) + cardinality(supply_prices))"
    return int(scalar(url, f"SELECT coalesce({count}, 0) FROM hupx_store.curves"))


def median_seconds(action: Callable[[], object], size: Size) -> float:
    taken = []
    for _ in range(size.most_rounds):
        start = time.perf_counter()
        action()
        taken.append(time.perf_counter() - start)
    return statistics.median(taken)


def in_turns(size: Size, *runs: Callable[[], Run], rounds: int = _LONG_ROUNDS) -> list[Run]:
    """The medians of each. They alternate, so that a slow spell of the machine hits all alike."""
    taken = [[astuple(run()) for run in runs] for _ in range(min(rounds, size.most_rounds))]
    return [Run(*medians) for medians in np.median(taken, axis=0)]


def show(
    measure: str, value: float, unit: str, *, most: float | None = None, least: float | None = None
) -> None:
    """One line of the result: the figure and, where it has one, its target."""
    target = ""
    if most is not None:
        target = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    elif least is not None:
        target = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    print(f"{measure:<62}{value:>10,.2f} {unit:<7} {target}".rstrip(), flush=True)
