"""The reports and prices that the automation watches, each with what to do about it now."""

from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from pipeline.ingest.report_state import ReportState, read_states
from pipeline.ingest.schedule import Decision, decide
from pipeline.market.auctions import DAY, day_of
from pipeline.market.states import Coverage
from pipeline.orchestration.deployment import Deployment
from pipeline.warehouse import installation, ledger


def watched_reports(
    connection: Connection,
    deployment: Deployment,
    now: datetime,
    *,
    with_reports: bool = True,
    with_underived: bool = False,
) -> list[tuple[ReportState, Decision]]:
    """For the watched days; if asked, also for older files that are archived but not derived."""
    known, start = installation.read(connection), deployment.first_day
    first = deployment.watched_from(known.automated_from, now)
    older = (
        ledger.days_with_underived_files(connection, start, first - DAY) if with_underived else []
    )
    span, served = (min([first, *older]), day_of(now) + DAY), deployment.served_auctions or None
    states = read_states(connection, now, *span, "error", with_reports=with_reports, served=served)
    if deployment.source:
        # A database with only prices expects no reports until one has been looked for.
        wanted = deployment.catalogue.reports
        states = [
            replace(state, is_expected=True)
            if state.status is Coverage.NOT_SUBSCRIBED and state.file.report in wanted
            else state
            for state in states
        ]
    return [
        (state, decide(state, now, known.daemon_started_at))
        for state in states
        if state.day >= first or state.is_underived
    ]
