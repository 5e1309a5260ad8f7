"""Decides from a state and the clock whether to poll for a report or prices, wait, or alert."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from pipeline.market.auctions import BUDAPEST, DAY, instant
from pipeline.market.states import Coverage, Look, Outcome, Result
from pipeline.reports.state import ReportState

FAILURES_BEFORE_ALERT = 3

_MINUTE = timedelta(minutes=1)
_QUARTER_HOUR = 15 * _MINUTE
_REVISIONS_EVERY = 10 * _MINUTE
_SLACK = timedelta(seconds=10)  # A tick that comes a moment early still counts.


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


def is_retry_due(failures: int, last_try: datetime, now: datetime) -> bool:
    """Retries come after 1, 2, 4 and 8 minutes, and then every 15."""
    pause: timedelta = _MINUTE * 2 ** min(max(failures - 1, 0), 4)
    return now - last_try >= min(pause, _QUARTER_HOUR) - _SLACK


def _should_poll(state: ReportState, now: datetime, started_at: datetime | None) -> bool:
    day, last, is_often = state.day, state.attempt, state.kind.is_polled_often
    is_loaded = state.status is Coverage.LOADED
    has_work = state.is_underived or (last is not None and last.result is Look.TO_FETCH)
    # Once the gate has closed, results may come early.
    opens_at = state.auction.gate_closure(day) if is_often else state.auction.results_due(day)
    if not has_work and now < opens_at:
        return False
    # Later revisions are left to the schedules.
    if not has_work and is_loaded and (not is_often or now >= instant(day + DAY)):
        return False
    if last is None or (started_at and last.attempted_at < started_at):
        return True
    is_awaited = is_often and not is_loaded and now < state.overdue_at
    if has_work or (last.unfinished and not is_awaited):
        is_given_up = last.result is Look.ABSENT and last.attempted_at >= state.overdue_at + DAY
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
    return now - last.attempted_at >= pause - _SLACK


def _alert(state: ReportState, now: datetime) -> tuple[str, str] | None:
    status, last, due = state.status, state.attempt, state.auction.results_due(state.day)
    if not state.is_report:
        # Only once a service has answered without them. One that fails has an alert of its own.
        is_late = status is not Coverage.LOADED and now >= state.overdue_at
        return _overdue(state) if is_late and last and last.result is Look.ABSENT else None
    errors = [finding for finding in state.findings if finding.severity == "error"]
    if state.latest and state.latest.outcome is Outcome.INVALID and status is Coverage.LOADED:
        return (
            Coverage.INVALID,
            f"a revision is invalid, so the earlier one stays. {state.latest.detail}",
        )
    if status is Coverage.INVALID:
        return status, f"{status}. {state.detail}"
    if errors:
        kind = status if status is Coverage.PARTIAL and not state.is_underived else Result.FAILED
        # A workbook that is invalid for one auction says nothing yet of a later one.
        is_early = status is Coverage.NOT_DUE and not state.is_underived
        return None if is_early else (kind, f"{kind}. " + "; ".join(e.detail for e in errors))
    if status is Coverage.EMPTY and state.lacks_data:
        return status, f"the file is {status}. If the auction was not held, cancel it."
    is_loading = last is not None and (last.result is Look.TO_FETCH or state.is_underived)
    is_retried = is_loading or (last and last.result is Look.FAILED and state.has_data)
    if is_retried and last and last.unfinished > FAILURES_BEFORE_ALERT:
        return Result.FAILED, "it keeps failing to load. See its runs in Dagster."
    if status is Coverage.MISSING and last and last.attempted_at >= due and not is_loading:
        return _overdue(state)
    return None


def _overdue(state: ReportState) -> tuple[str, str]:
    due = state.auction.results_due(state.day).astimezone(BUDAPEST)
    return state.status, f"{state.status}, due {due:%Y-%m-%d %H:%M} in Budapest. {state.detail}"
