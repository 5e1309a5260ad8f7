"""Turns the state of the source, jobs, data, watches and destinations into alert conditions."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection

from pipeline.alerts import outbox
from pipeline.alerts.incidents import Condition, open_subjects
from pipeline.alerts.messages import Destination
from pipeline.market.states import Coverage, Result
from pipeline.prices.status import PriceStatus
from pipeline.reports.schedule import FAILURES_BEFORE_ALERT, Decision
from pipeline.reports.state import ReportState
from pipeline.whatif.scenarios import storage

_SOURCE = "the source"
_SCENARIO = "scenario "
_WATCH = "watch: "


def source_condition(problem: str | None) -> Condition:
    if problem:
        return Condition(_SOURCE, "down", f"the source is down. {problem}")
    return Condition(_SOURCE, None, "the source answers again.")


def job_condition(job: str, problem: str | None) -> Condition:
    subject = f"the job {job}"
    if problem:
        return Condition(subject, Result.FAILED, f"{subject} fails. {problem}")
    return Condition(subject, None, f"{subject} works again.")


def report_conditions(decisions: list[tuple[ReportState, Decision]]) -> Iterator[Condition]:
    """Nothing is said of what has not been looked for yet, or is on its way in."""
    for state, decision in decisions:
        is_settled = state.has_data and not state.is_underived
        if decision.alert:
            kind, text = decision.alert
            yield Condition(str(state), kind, f"{state}: {text}")
        elif is_settled or state.status in (Coverage.CANCELLED, Coverage.NOT_SUBSCRIBED):
            yield Condition(str(state), None, f"{state}: {state.status}.")


def price_conditions(statuses: Sequence[PriceStatus], now: datetime) -> Iterator[Condition]:
    for prices in statuses:
        if text := prices.alert(now):
            yield Condition(str(prices), prices.status, f"{prices}: {text}")
        elif not prices.is_awaited:
            yield Condition(str(prices), None, f"{prices}: {prices.status}.")


def scenario_conditions(connection: Connection) -> Iterator[Condition]:
    stored = {_SCENARIO + n: s for n, s in storage.stored_scenarios(connection).items()}
    for subject, scenario in stored.items():
        if scenario.problem:
            yield Condition(
                subject, Result.INVALID, f"{subject} is not current. {scenario.problem}"
            )
        else:
            yield Condition(subject, None, f"{subject} is current again.")
    for subject in open_subjects(connection):
        if subject.startswith(_SCENARIO) and subject not in stored:
            yield Condition(subject, None, f"{subject} was removed.")


def watch_conditions(connection: Connection, broken: Mapping[str, str]) -> Iterator[Condition]:
    """`broken` has the error of each watch that failed, by its name."""
    errors = {_WATCH + name: error for name, error in broken.items()}
    for subject, error in errors.items():
        yield Condition(subject, Result.FAILED, f"{subject} is broken. {error}")
    for subject in open_subjects(connection):
        if subject.startswith(_WATCH) and subject not in errors:
            yield Condition(subject, None, f"{subject} no longer fails.")


def destination_conditions(
    connection: Connection, for_alerts: Sequence[Destination], for_briefs: Sequence[Destination]
) -> Iterator[Condition]:
    """A destination for alerts that fails as a whole is left to the heartbeat."""
    only_for_briefs = [to for to in for_briefs if to not in for_alerts]
    stragglers = [
        one for to in (*for_alerts, *only_for_briefs) for one in outbox.stragglers(connection, to)
    ]
    queues = {to.name: outbox.waiting_for(connection, to) for to in (*only_for_briefs, *stragglers)}
    for subject in open_subjects(connection):
        if outbox.is_straggler(subject):
            queues.setdefault(subject, [])
    for name, waiting in queues.items():
        if not waiting:
            yield Condition(name, None, f"no message waits for {name} any more.")
        elif waiting[0].failures >= FAILURES_BEFORE_ALERT:
            yield Condition(name, "down", f"{name} takes no messages ({waiting[0].answer}).")
