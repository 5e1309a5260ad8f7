"""Asks the source whether the reports that are due have changed. It downloads nothing."""

import time
from dataclasses import dataclass, field
from datetime import datetime

from pipeline.errors import FetchError, SourceError, StallError
from pipeline.market.states import Look
from pipeline.reports.acquire import Fetched, acquire
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.discovery import raise_if_source_is_wrong
from pipeline.reports.fetching import Fetcher
from pipeline.reports.state import ReportState
from pipeline.sources.source import Download
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse

DAYS_PER_POLL = 10
_POLL_SECONDS = 15  # Dagster gives a sensor one minute, and the last request may stall.


@dataclass(slots=True)
class Poll:
    """The files that need a run, and whether the source was asked and has failed."""

    to_fetch: list[ReportFile] = field(default_factory=list)
    to_derive: list[ReportFile] = field(default_factory=list)
    has_asked_source: bool = False
    source_problem: str | None = None


def poll(
    warehouse: Warehouse, fetcher: Fetcher | None, due: list[ReportState], now: datetime
) -> Poll:
    """Find which of these files need a run, and record each attempt in the ledger.

    Without a fetcher, only those that are archived but not derived do. A failure of the source is
    returned, not raised.
    """
    by_file = {state.file: state for state in due}
    underived = [file for file, state in by_file.items() if state.is_underived]
    found = Poll(to_derive=underived[:DAYS_PER_POLL], has_asked_source=bool(fetcher and due))
    try:
        if fetcher:
            with installation.guarded_login(warehouse, lambda: now):
                _ask_source(warehouse, fetcher, list(by_file.values()), now, found)
    except SourceError as error:
        found.source_problem = str(error)
        with warehouse.transaction() as connection:
            for file in by_file.keys() - {*found.to_fetch, *underived}:
                ledger.record_attempt(
                    connection, file.key, now, Look.UNREACHABLE, detail=str(error)
                )
    found.to_derive = [file for file in found.to_derive if file not in found.to_fetch]
    with warehouse.transaction() as connection:
        for files, state in ((found.to_fetch, Look.TO_FETCH), (found.to_derive, Look.TO_DERIVE)):
            for file in files:
                detail = f"{file} was found, and is being loaded"
                ledger.record_attempt(connection, file.key, now, state, detail=detail)
    return found


def _ask_source(
    warehouse: Warehouse, fetcher: Fetcher, due: list[ReportState], now: datetime, found: Poll
) -> None:
    stop_at, answers = time.monotonic() + _POLL_SECONDS, set()
    for state in due:
        file, last, error = state.file, state.attempt, None
        days = {one.day for one in (*found.to_fetch, file)}
        if len(days) > DAYS_PER_POLL or time.monotonic() > stop_at:
            break
        try:
            has_changed = fetcher.has_changed(file, last)
        except StallError:
            has_changed = True  # A run can wait longer than we can.
        except FetchError as failure:
            has_changed, error = None, str(failure)
        if has_changed:
            found.to_fetch.append(file)
        elif has_changed is False and last and last.result is Look.OUTDATED:
            with warehouse.transaction() as connection:
                ledger.record_attempt(connection, file.key, now, Look.OUTDATED)
        elif not state.is_underived:
            same = None if has_changed is None else Download(fetcher.source.location)
            answers.add(acquire(warehouse, Fetched(file, now, state.latest, same, error)).state)
    if not found.to_fetch:
        raise_if_source_is_wrong(warehouse, fetcher, answers)
