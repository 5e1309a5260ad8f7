"""The run launcher that deploy/celery/dagster.yaml names."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

from pipeline.orchestration.dagster_internals import RunHealth, lost_run


class WatchfulLauncher(CeleryRunLauncher):
    """Asks a run's worker whether it still has the run.

    Dagster's own class reads the task's stored state, which stays STARTED if its worker is killed.
    """

    reply_seconds: float = 20

    def check_run_worker_health(self, run: dg.DagsterRun) -> RunHealth:
        task = self.celery.AsyncResult(run.tags[DAGSTER_CELERY_TASK_ID_TAG])
        match task.info:
            case {"hostname": worker} if task.state == "STARTED":
                inspector = self.celery.control.inspect([worker], timeout=self.reply_seconds)
                held = (inspector.query_task(task.id) or {}).get(worker, {})
                # The task may have ended while the worker was being asked.
                if task.id not in held and task.state == "STARTED":
                    return lost_run(f"The worker {worker} was stopped during this run.")
        return super().check_run_worker_health(run)
