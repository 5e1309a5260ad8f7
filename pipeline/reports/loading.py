"""Takes many files through `load_file`, with retries and in parallel, for commands and Dagster."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from functools import partial

from pipeline.errors import SourceError
from pipeline.market.auctions import Clock, utc_now
from pipeline.market.states import Fetch
from pipeline.reports.catalogue import ReportFile, file_of
from pipeline.reports.fetching import Fetched, Fetcher
from pipeline.reports.load_file import load_file, rebuild_file
from pipeline.reports.state import FileResult
from pipeline.reports.workers import map_ahead, map_in_warehouse
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse

log = logging.getLogger(__name__)

_ROUNDS = 3
_FAILURES_IN_A_ROW = 12  # Two whole days: more than a bad file, less than hours of retries.


def ingest(
    warehouse: Warehouse,
    fetcher: Fetcher,
    files: Sequence[ReportFile],
    *,
    force: bool = False,
    jobs: int = 1,
    clock: Clock = utc_now,
    warn: Callable[[str], None] = log.warning,
) -> Iterator[FileResult]:
    """Record which reports are expected, and give an iterator that loads each file.

    `warn` is told at once if other reports were expected so far. A bad file is a result; a bad
    source raises SourceError.
    """
    with warehouse.transaction() as connection:
        families = fetcher.catalogue.families
        if change := installation.expect_reports(connection, families, is_automation=False):
            warn(change)

    def load_all(files: Sequence[ReportFile]) -> Generator[FileResult]:
        # What the ledger knows is read once, so that fetching needs no database.
        days = min(file.day for file in files), max(file.day for file in files)
        with warehouse.transaction() as connection:
            attempts = {} if force else ledger.latest_attempts(connection, *days)
            sightings = ledger.latest_sightings(connection, *days)

        def fetch(file: ReportFile) -> Fetched:
            return fetcher.fetch(file, clock(), sightings.get(file.key), attempts.get(file.key))

        load, connections = partial(load_file, force=force), fetcher.source.connections
        if len(files) == 1:
            yield load(warehouse, fetch(files[0]))
            return
        # Only this process is logged in to the source. Its threads download ahead of the loads.
        with (
            ThreadPoolExecutor(connections or 1) as pool,
            closing(map_ahead(pool, fetch, files, connections + 1)) as downloads,
        ):
            yield from map_in_warehouse(warehouse, load, downloads, jobs)

    return _in_rounds(load_all, files)


def reprocess(
    warehouse: Warehouse, files: Sequence[ReportFile], jobs: int = 1
) -> Iterator[FileResult]:
    """Rebuild from the archive, with no source."""
    return map_in_warehouse(warehouse, rebuild_file, files, jobs)


def archived_files(warehouse: Warehouse, first: date, last: date) -> list[ReportFile]:
    with warehouse.transaction() as connection:
        return [file_of(*key) for key in ledger.latest_sightings(connection, first, last)]


def _in_rounds(
    load_all: Callable[[Sequence[ReportFile]], Generator[FileResult]], files: Sequence[ReportFile]
) -> Iterator[FileResult]:
    """Load again what is worth fetching again, and give up on a source that keeps failing."""
    failures = 0
    for round_no in range(1, _ROUNDS + 1):
        if not files:
            return
        again = []
        with closing(load_all(files)) as results:
            for result in results:
                if result.is_worth_refetching and round_no < _ROUNDS:
                    again.append(file_of(*result.key))
                    continue
                yield result
                failures = failures + 1 if result.state is Fetch.FAILED else 0
                if failures == _FAILURES_IN_A_ROW:
                    raise SourceError(
                        f"Loading failed for {failures} files in a row, so the rest were not "
                        f"tried. The last was {result.problem}."
                    )
        files = again
