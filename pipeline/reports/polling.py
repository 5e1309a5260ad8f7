"""When to poll for a report or to alert about it, and the polling, which downloads nothing."""

import time
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pipeline.errors import FetchError, SourceError, StallError
from pipeline.market.auctions import BUDAPEST, DAY, instant
from pipeline.market.states import Coverage, Fetch, Outcome
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.discovery import raise_if_source_is_wrong
from pipeline.reports.fetching import Fetched, Fetcher
from pipeline.reports.load_file import archive_download
from pipeline.reports.state import ReportState
from pipeline.retries import FAILURES_BEFORE_ALERT, SLACK, is_retry_due
from pipeline.sources.source import Download
from pipeline.warehouse import installation, ledger
from pipeline.warehouse.connection import Warehouse

DAYS_PER_POLL = 10
_POLL_SECONDS = 15  # Dagster gives a sensor one minute, and the last request may stall.

_MINUTE = timedelta(minutes=1)
_QUARTER_HOUR = 15 * _MINUTE
_REVISIONS_EVERY = 10 * _MINUTE


@dataclass(frozen=True, slots=True)
class Decision:
    should_poll: bool
    alert: tuple[str, str] | None
    """The kind of problem, and a sentence about it."""


def decide(state: ReportState, now: datetime, started_at: datetime | None) -> Decision:
    """Whether to poll now, and the alert if there is a problem.

    `started_at` is the automation's last start. Each start polls once more.
    """
    if state.status is Coverage.CANCELLED or not (state.is_expected or state.is_underived):
        return Decision(should_poll=False, alert=None)
    return Decision(_should_poll(state, now, started_at), _alert(state, now))


def _should_poll(state: ReportState, now: datetime, started_at: datetime | None) -> bool:
    day, last = state.day, state.attempt
    is_loaded = state.status is Coverage.LOADED
    has_work = state.is_underived or (last is not None and last.result is Fetch.FOUND)
    # Once the gate has closed, results may come early.
    if not has_work and now < state.auction.gate_closure(day):
        return False
    # Later revisions are left to the schedules.
    if not has_work and is_loaded and now >= instant(day + DAY):
        return False
    if last is None or (started_at and last.attempted_at < started_at):
        return True
    is_awaited = not is_loaded and now < state.overdue_at
    if has_work or (last.unfinished and not is_awaited):
        is_given_up = last.result is Fetch.ABSENT and last.attempted_at >= state.overdue_at + DAY
        return (has_work or not is_given_up) and is_retry_due(
            last.unfinished, last.attempted_at, now
        )
    if is_loaded:
        pause = _REVISIONS_EVERY
    elif is_awaited or last.attempted_at < state.auction.results_due(day):
        pause = _MINUTE
    elif last.attempted_at < state.overdue_at + DAY - _QUARTER_HOUR:
        pause = _QUARTER_HOUR
    else:
        return False
    return now - last.attempted_at >= pause - SLACK


def _alert(state: ReportState, now: datetime) -> tuple[str, str] | None:
    status, last, due = state.status, state.attempt, state.auction.results_due(state.day)
    errors = [finding for finding in state.findings if finding.severity == "error"]
    if state.latest and state.latest.outcome is Outcome.INVALID and status is Coverage.LOADED:
        return (
            Coverage.INVALID,
            f"a revision is invalid, so the earlier one stays. {state.latest.detail}",
        )
    if status is Coverage.INVALID:
        return status, f"{status}. {state.detail}"
    if errors:
        kind = status if status is Coverage.PARTIAL and not state.is_underived else Fetch.FAILED
        # A workbook that is invalid for one auction says nothing yet of a later one.
        is_early = status is Coverage.NOT_DUE and not state.is_underived
        return None if is_early else (kind, f"{kind}. " + "; ".join(e.detail for e in errors))
    if status is Coverage.EMPTY and state.lacks_data:
        return status, f"the file is {status}. If the auction was not held, cancel it."
    is_loading = last is not None and (last.result is Fetch.FOUND or state.is_underived)
    is_retried = is_loading or (last and last.result is Fetch.FAILED and state.has_data)
    if is_retried and last and last.unfinished > FAILURES_BEFORE_ALERT:
        return Fetch.FAILED, "it keeps failing to load. See its runs in Dagster."
    if status is Coverage.MISSING and last and last.attempted_at >= due and not is_loading:
        when = f"{due.astimezone(BUDAPEST):%Y-%m-%d %H:%M}"
        return status, f"{status}, due {when} in Budapest. {state.detail}"
    return None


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
                    connection, file.key, now, Fetch.UNREACHABLE, detail=str(error)
                )
    found.to_derive = [file for file in found.to_derive if file not in found.to_fetch]
    with warehouse.transaction() as connection:
        for files, state in ((found.to_fetch, Fetch.FOUND), (found.to_derive, Fetch.ARCHIVED)):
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
        elif has_changed is False and last and last.result is Fetch.OUTDATED:
            with warehouse.transaction() as connection:
                ledger.record_attempt(connection, file.key, now, Fetch.OUTDATED)
        elif not state.is_underived:
            same = None if has_changed is None else Download(fetcher.source.location)
            with warehouse.transaction() as connection:
                fetched = Fetched(file, now, state.latest, same, fetcher.absence(file), error)
                answers.add(archive_download(connection, fetched).state)
    if not found.to_fetch:
        raise_if_source_is_wrong(warehouse, fetcher, answers)
