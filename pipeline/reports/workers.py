"""Runs loads in this process or in several, never far ahead of the results being taken."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import cache, partial
from threading import Thread
from typing import TypeVar

from pipeline.errors import HupxError
from pipeline.warehouse.connection import Warehouse

T = TypeVar("T")
R = TypeVar("R")

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_MOST_JOBS_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there.
_FILES_PER_JOB = 30
_MOST_JOBS = 4


def job_count(asked: int | None, files: int) -> int:
    """How many processes to use. Up to 1 means that this process does the work itself."""
    if asked:
        return min(asked, files)
    return min(files // _FILES_PER_JOB, os.cpu_count() or 1, _MOST_JOBS)


def map_ahead(
    pool: Executor, work: Callable[[T], R], items: Iterable[T], ahead: int
) -> Generator[R]:
    """Like `pool.map`, but with a bounded number of items in memory."""
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


def map_in_warehouse(
    warehouse: Warehouse, work: Callable[[Warehouse, T], R], items: Iterable[T], jobs: int
) -> Iterator[R]:
    if jobs <= 1:
        yield from (work(warehouse, item) for item in items)
        return
    # Forked workers skip the imports, but must inherit no connection and no thread of ours.
    warehouse.close()
    context = multiprocessing.get_context(_START_METHOD)
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_JOBS_ON_WINDOWS)
    try:
        with ProcessPoolExecutor(jobs, context, _follow_parent) as pool:
            with _ctrl_c_deferred():
                pool.submit(int).result()
            yield from map_ahead(pool, partial(_in_worker, warehouse.url, work), items, 3 * jobs)
    except BrokenProcessPool:
        raise HupxError(
            "A worker process was killed, perhaps for lack of memory. No file is half loaded; "
            "run this again, with fewer --jobs."
        ) from None


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """During a fork, Python would swallow the interrupt, and could leave a lock held."""
    pressed = []
    usual = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)


_own_warehouse = cache(Warehouse)


def _in_worker(url: str, work: Callable[[Warehouse, T], R], item: T) -> R:
    return work(_own_warehouse(url), item)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def exit_after_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=exit_after_parent, daemon=True).start()
