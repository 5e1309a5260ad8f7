"""Takes many files through both steps. The command line and Dagster both come through here."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial

from pipeline import limits
from pipeline.errors import FetchError, SourceError
from pipeline.market.auctions import Clock, utc_now
from pipeline.market.states import Look, Outcome, Result
from pipeline.reports.acquire import Fetched, acquire, acquire_stand_in
from pipeline.reports.catalogue import ReportFile, file_of
from pipeline.reports.derive import Evaluated, derive, evaluate_download, rebuild
from pipeline.reports.fetching import Fetcher
from pipeline.reports.state import FileResult
from pipeline.reports.workers import map_ahead, map_in_warehouse
from pipeline.warehouse import cancellations, installation, ledger
from pipeline.warehouse.connection import Warehouse

log = logging.getLogger(__name__)

_ROUNDS = 3
_FAILURES_IN_A_ROW = 12  # Two whole days: more than a bad file, less than hours of retries.
_LARGEST_READ_AHEAD = 8 * limits.MB  # A larger file is archived first, and parsed on its own.

_Pending = tuple[Fetched, Evaluated | None]
"""A download, with its contents if they were read ahead."""


def ingest(
    warehouse: Warehouse,
    fetcher: Fetcher,
    files: Sequence[ReportFile],
    *,
    force: bool = False,
    should_derive: bool = True,
    jobs: int = 1,
    clock: Clock = utc_now,
    warn: Callable[[str], None] = log.warning,
) -> Iterator[FileResult]:
    """Record which reports are expected, and give an iterator that acquires and derives each file.

    `warn` is told at once if other reports were expected so far. A bad file is a result; a bad
    source raises SourceError.
    """
    with warehouse.transaction() as connection:
        families = fetcher.catalogue.families
        if change := installation.expect_reports(connection, families, is_automation=False):
            warn(change)
    load = partial(_load, force, should_derive, bool(fetcher.source.connections))
    reads_ahead = should_derive and jobs <= 1
    fetch = partial(_fetch_all, warehouse, fetcher, clock, force, reads_ahead)
    return _load_in_rounds(warehouse, files, fetch, load, jobs)


def reprocess(
    warehouse: Warehouse, files: Sequence[ReportFile], jobs: int = 1
) -> Iterator[FileResult]:
    """Rebuild from the archive, with no source."""
    return map_in_warehouse(warehouse, _rebuild, files, jobs)


def archived_files(warehouse: Warehouse, first: date, last: date) -> list[ReportFile]:
    with warehouse.transaction() as connection:
        return [file_of(*key) for key in ledger.latest_sightings(connection, first, last)]


def _load_in_rounds(
    warehouse: Warehouse,
    files: Sequence[ReportFile],
    fetch: Callable[[Sequence[ReportFile]], Generator[_Pending]],
    load: Callable[[Warehouse, _Pending], FileResult],
    jobs: int,
) -> Iterator[FileResult]:
    failures = 0
    for round_no in range(1, _ROUNDS + 1):
        again = []
        with closing(fetch(files)) as downloads:
            for result in map_in_warehouse(warehouse, load, downloads, jobs):
                if result.is_worth_refetching and round_no < _ROUNDS:
                    again.append(file_of(*result.key))
                    continue
                yield result
                failures = failures + 1 if result.state is Result.FAILED else 0
                if failures == _FAILURES_IN_A_ROW:
                    raise SourceError(
                        f"Loading failed for {failures} files in a row, so the rest were not "
                        f"tried. The last was {result.problem}."
                    )
        if not (files := again):
            return


def _fetch_all(
    warehouse: Warehouse,
    fetcher: Fetcher,
    clock: Clock,
    force: bool,
    reads_ahead: bool,
    files: Sequence[ReportFile],
) -> Generator[_Pending]:
    """In threads, so that the next file is fetched and read while Postgres writes this one."""
    days = [file.day for file in files] or [date.min]
    with warehouse.transaction() as connection:
        attempts = {} if force else ledger.latest_attempts(connection, min(days), max(days))
        sightings = ledger.latest_sightings(connection, min(days), max(days))

    def fetch(file: ReportFile) -> _Pending:
        at, known, last = clock(), sightings.get(file.key), attempts.get(file.key)
        # An invalid file may have been damaged on its way, under the version of the sound one.
        if (known and known.outcome is Outcome.INVALID) or (last and last.result is Look.OUTDATED):
            last = None
        try:
            download = fetcher.fetch(file, last)
        except FetchError as error:
            return Fetched(file, at, known, None, str(error), fetcher.stand_in(file, None)), None
        fetched = Fetched(file, at, known, download, stand_in=fetcher.stand_in(file, download))
        is_small = download and len(download.data or b"") <= _LARGEST_READ_AHEAD
        return fetched, evaluate_download(fetched) if reads_ahead and is_small else None

    threads = fetcher.source.connections or 1
    with ThreadPoolExecutor(threads) as pool:
        yield from map_ahead(pool, fetch, files, fetcher.source.connections + 1)


def _load(
    force: bool, should_derive: bool, is_remote: bool, warehouse: Warehouse, pending: _Pending
) -> FileResult:
    fetched, evaluated = pending
    if fetched.stand_in:
        fetched = acquire_stand_in(warehouse, fetched)
    result = acquire(warehouse, fetched, force=force)
    if should_derive and fetched.stand_in and result.state is not Result.ARCHIVED:
        derive(warehouse, fetched.file, {})
    if should_derive and result.state is Result.ARCHIVED:
        if evaluated is None:
            evaluated = evaluate_download(fetched)
        derived = derive(warehouse, fetched.file, evaluated)
        if not derived:  # Another loader has done it in the meantime.
            return replace(result, state=Result.UNCHANGED)
        result = derived[-1]
        result = replace(result, is_worth_refetching=is_remote and result.state is Result.INVALID)
    elif force and result.state in (Result.UNCHANGED, Result.INVALID):
        return _rebuild(warehouse, fetched.file)
    if fetched.stand_in and result.problem:
        detail = f"{result.detail}; the older copy {fetched.stand_in.origin} is taken instead"
        result = replace(result, detail=detail)
    return _unless_cancelled(warehouse, fetched.file, result)


def _rebuild(warehouse: Warehouse, file: ReportFile) -> FileResult:
    return _unless_cancelled(warehouse, file, rebuild(warehouse, file))


def _unless_cancelled(warehouse: Warehouse, file: ReportFile, result: FileResult) -> FileResult:
    """Whatever is published for an auction that was not held, it is nobody's problem."""
    if result.state is Result.INVALID:
        with warehouse.transaction() as connection:
            if cancellations.auctions_on(connection, file.day).issuperset(file.report.auctions):
                return FileResult(result.key, result.name, Result.CANCELLED)
    return result
