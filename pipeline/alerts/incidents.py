"""Says what counts as a problem, opens and closes each incident once, and announces both."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from pipeline.alerts import outbox
from pipeline.alerts.messages import PROBLEM, RECOVERY, Destination, Message
from pipeline.market.states import Coverage, Fetch
from pipeline.prices.status import PriceStatus
from pipeline.reports.polling import Decision
from pipeline.reports.state import ReportState
from pipeline.retries import FAILURES_BEFORE_ALERT
from pipeline.warehouse.connection import advisory_lock
from pipeline.warehouse.tables import incidents
from pipeline.whatif.scenarios import storage

_SOURCE = "the source"
_SCENARIO = "scenario "
_WATCH = "watch: "


@dataclass(frozen=True, slots=True)
class Condition:
    """The state of one thing that can have an incident."""

    subject: str
    problem: str | None
    """The kind of problem; None when all is well."""
    text: str


def open_subjects(connection: Connection) -> list[str]:
    query = select(incidents.c.subject).where(incidents.c.closed_at.is_(None))
    return list(connection.scalars(query))


def record(connection: Connection, conditions: Iterable[Condition], now: datetime) -> None:
    """Open an incident for each new problem, and close those whose problem is over."""
    advisory_lock(connection, "incidents")
    still_open = select(incidents).where(incidents.c.closed_at.is_(None))
    by_subject = {row.subject: row for row in connection.execute(still_open)}
    for condition in conditions:
        incident = by_subject.get(condition.subject)
        if condition.problem == (incident.kind if incident else None):
            continue
        if incident:
            # Where one problem gives way to another, the new alert says it all.
            recovery = None if condition.problem else condition.text
            this = update(incidents).where(incidents.c.id == incident.id)
            connection.execute(this.values(closed_at=now, recovery=recovery))
        if condition.problem:
            new = {"subject": condition.subject, "kind": str(condition.problem)}
            connection.execute(insert(incidents).values(**new, text=condition.text, opened_at=now))


def announce(connection: Connection, destinations: Sequence[Destination], now: datetime) -> None:
    """Put one message for all new incidents into the outbox, and then one for all recoveries."""
    for heading, text, announced_at in (
        (PROBLEM, incidents.c.text, incidents.c.alerted_at),
        (RECOVERY, incidents.c.recovery, incidents.c.recovery_alerted_at),
    ):
        is_pending = text.is_not(None) & announced_at.is_(None)
        pending = select(text).where(is_pending).order_by(incidents.c.id)
        if lines := connection.scalars(pending).all():
            outbox.add(connection, destinations, Message(heading, lines))
            connection.execute(update(incidents).where(is_pending).values({announced_at: now}))


def source_condition(problem: str | None) -> Condition:
    if problem:
        return Condition(_SOURCE, "down", f"the source is down. {problem}")
    return Condition(_SOURCE, None, "the source answers again.")


def job_condition(job: str, problem: str | None) -> Condition:
    subject = f"the job {job}"
    if problem:
        return Condition(subject, Fetch.FAILED, f"{subject} fails. {problem}")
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
            yield Condition(subject, Fetch.INVALID, f"{subject} is not current. {scenario.problem}")
        else:
            yield Condition(subject, None, f"{subject} is current again.")
    for subject in open_subjects(connection):
        if subject.startswith(_SCENARIO) and subject not in stored:
            yield Condition(subject, None, f"{subject} was removed.")


def watch_conditions(connection: Connection, broken: Mapping[str, str]) -> Iterator[Condition]:
    """`broken` has the error of each watch that failed, by its name."""
    errors = {_WATCH + name: error for name, error in broken.items()}
    for subject, error in errors.items():
        yield Condition(subject, Fetch.FAILED, f"{subject} is broken. {error}")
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
