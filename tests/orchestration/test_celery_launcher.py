"""The launcher of the Celery deployment, with a real Redis and real workers."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import dagster as dg
import pytest
import yaml
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

from tests.support import ROOT, eventually, free_port

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed"),
]

TASKS = """
import signal, celery
app = celery.Celery(broker="{url}", backend="{url}")
@app.task(name="wait", track_started=True)
def wait():
    signal.pause()
"""
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
WORKER = [
    sys.executable,
    "-m",
    "celery",
    "--app=tasks",
    *COMPOSE["services"]["worker"]["command"][2:],
    "--queues=dagster",
    "--hostname=one@test",
]


@pytest.fixture
def start():
    processes = []

    def start(*command):
        processes.append(subprocess.Popen(command, start_new_session=True))
        return processes[-1]

    yield start
    for process in processes:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_run_fails_once_its_worker_is_killed_and_also_after_a_restart(
    start, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    port = str(free_port())
    url = f"redis://127.0.0.1:{port}/0"
    start("redis-server", "--bind", "127.0.0.1", "--port", port)
    Path("tasks.py").write_text(TASKS.format(url=url))
    worker = start(*WORKER)
    named = yaml.safe_load((ROOT / "deploy/celery/dagster.yaml").read_text())["run_launcher"]
    launcher = resolve_name(f"{named['module']}:{named['class']}")("dagster", url, url)
    inspector = launcher.celery.control.inspect(["one@test"])
    eventually(lambda: inspector.ping() or worker.poll())
    task = launcher.celery.send_task("wait", queue="dagster", routing_key="dagster")
    run = dg.DagsterRun("job", tags={DAGSTER_CELERY_TASK_ID_TAG: task.id})
    eventually(lambda: task.state == "STARTED")
    assert launcher.check_run_worker_health(run).status.value == "RUNNING"

    os.killpg(worker.pid, signal.SIGKILL)
    worker.wait()
    launcher.reply_seconds = 1
    assert launcher.check_run_worker_health(run).status.value == "FAILED"

    worker = start(*WORKER)
    eventually(lambda: inspector.ping() or worker.poll())
    assert task.state == "STARTED"
    assert "one@test was stopped" in launcher.check_run_worker_health(run).msg
