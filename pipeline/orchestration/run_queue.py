"""The run coordinator that each dagster.yaml names."""

import dagster as dg

from pipeline.market.auctions import day_of, utc_now
from pipeline.orchestration.runs import INGEST_JOB

_CAN_WAIT = {"hupx/can_wait": "true"}
"""Each dagster.yaml lets such runs take all slots but one."""


class TodayFirstQueue(dg.QueuedRunCoordinator):
    """Tags every run but a load of today's or tomorrow's files.

    Dagster can limit only the runs that have a tag, and one started in its UI has none of ours.
    """

    def submit_run(self, context: dg.SubmitRunContext) -> dg.DagsterRun:
        run = context.dagster_run
        day = run.tags.get("dagster/partition", "")
        if run.job_name != INGEST_JOB or day < str(day_of(utc_now())):
            self._instance.add_run_tags(run.run_id, _CAN_WAIT)
        return super().submit_run(context)
