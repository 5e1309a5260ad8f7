"""docker-compose.yml without a Docker engine: validated, and its very commands run on loopback."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from pipeline.cli.options import today
from pipeline.warehouse.embedded.programs import run_psql
from tests.support import ROOT, eventually, free_port
from tests.support.command import Db, speed_up
from tests.support.dagster_ui import DagsterUi
from tests.support.web_server import answer

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
INIT = str(ROOT / "deploy/init.sql")
DAM_CURVES = ["dam/curve_file", "dam/curves", "dam/clearing"]


class Stack:
    """Only the addresses differ from the containers': hosts, ports and /app."""

    def __init__(self, url, folder, deployment, **settings):
        self.folder, self.ui_port, self.redis_port = folder, free_port(), free_port()
        self.explorer_port = free_port()
        self.db, self._processes = Db(url, "hupx"), []
        shutil.copytree(ROOT / "deploy", folder / "deploy")
        assert run_psql(url, ["--file", INIT]) == 0
        variables = {"POSTGRES_PASSWORD": urlsplit(url).password, "DAGSTER_DEPLOYMENT": deployment}
        self._environment = os.environ | {f"HUPX_{k}": str(v) for k, v in settings.items()}
        for name, value in SERVICES["daemon"]["environment"].items():
            self._environment[name] = (
                re.sub(r"\$\{(\w+).*\}", lambda found: variables[found[1]], value)
                .replace("postgres:5432", f"127.0.0.1:{urlsplit(url).port}")
                .replace("redis:6379", f"127.0.0.1:{self.redis_port}")
                .replace("/app", str(folder))
                .replace("0.0.0.0", "127.0.0.1")
            )
        self._environment["DAGSTER_WEBSERVER_PORT"] = str(self.ui_port)
        programs = os.environ.get("TEST_IMAGE_PROGRAMS", Path(sys.executable).parent)
        self._environment["PATH"] = f"{programs}{os.pathsep}{os.environ['PATH']}"

    def start(self, command, name):
        command = [
            p.replace("3001", str(self.explorer_port)).replace("0.0.0.0", "127.0.0.1")
            for p in command
        ]
        with (self.folder / f"{name}.log").open("w") as log:
            self._processes.append(
                subprocess.Popen(
                    command, env=self._environment, stdout=log, stderr=log, start_new_session=True
                )
            )
        return self._processes[-1]

    def up(self, *names):
        assert self.start(SERVICES["migrate"]["command"], "migrate").wait() == 0, self.log(
            "migrate"
        )
        for name in names:
            self.start(SERVICES[name]["command"], name)
        eventually(lambda: self.is_healthy("webserver"))

    def is_healthy(self, name):
        command = [part.replace("$$", "$") for part in SERVICES[name]["healthcheck"]["test"][1:]]
        return self.start(command, "health").wait() == 0

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_the_file_is_valid_and_publishes_ports_only_on_loopback(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    config = ["docker-compose", "--profile=celery", "config", "--format=json"]
    (tmp_path / ".env").write_text("")
    assert "Set POSTGRES_PASSWORD" in subprocess.run(config, capture_output=True, text=True).stderr
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD='p@ss%/'\nHUPX_REPORTS=dam_curves")
    services = json.loads(subprocess.check_output(config))["services"]
    assert {port["host_ip"] for s in services.values() for port in s.get("ports", [])} == {
        "127.0.0.1"
    }
    environment = services["daemon"]["environment"]
    assert (environment["PGPASSWORD"], environment["HUPX_REPORTS"]) == ("p@ss%/", "dam_curves")
    del services["migrate"]
    assert all(s["restart"] == "unless-stopped" and s["healthcheck"] for s in services.values())


@pytest.mark.parametrize("name", ["webserver", "explorer"])
def test_a_health_check_does_not_go_to_the_proxy(web, webhook, name):
    web.always, port = answer(200), str(web.server_port)
    script = SERVICES[name]["healthcheck"]["test"][-1].replace("3001", port)
    environment = os.environ | {"http_proxy": webhook.url, "DAGSTER_WEBSERVER_PORT": port}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    assert (len(web.requests), webhook.requests) == (1, [])


def test_the_services_migrate_get_healthy_and_load_what_is_due(bare_hupx, folder, tmp_path):
    folder.curves(day=today())
    url = speed_up(bare_hupx("db", "url").out.strip())
    with Stack(url, tmp_path, "single", SOURCE=folder.root, REPORTS="dam_curves") as stack:
        assert not stack.is_healthy("webserver")
        stack.up("webserver", "daemon", "explorer")
        eventually(lambda: stack.is_healthy("explorer"))
        eventually(lambda: DagsterUi(stack.ui_port).green_days("dam/clearing"))
        assert len(stack.db.prices()) == stack.db.count("clearing") > 90
        eventually(lambda: stack.is_healthy("daemon"))
        assert urlsplit(url).password not in "".join(
            map(stack.log, ("migrate", "webserver", "daemon"))
        )


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_two_celery_workers_share_a_backfill_and_give_the_rows_of_one_process(
    bare_hupx, folder, tmp_path
):
    days = [date(2024, 11, 1) + timedelta(days=n) for n in range(63)]  # Runs of 31, 31 and 1.
    for number, day in enumerate(days):
        folder.curves(day=day, price=number)
    url = speed_up(bare_hupx("db", "url").out.strip())
    with Stack(url, tmp_path, "celery", SOURCE=folder.root, REPORTS="dam_curves") as stack:
        stack.start(
            ["redis-server", "--bind", "127.0.0.1", "--port", str(stack.redis_port)], "redis"
        )
        workers = {"one": [], "two": ["--hostname=two"]}
        for name, own_name in workers.items():
            stack.start([*SERVICES["worker"]["command"], "--loglevel=info", *own_name], name)
        stack.up("webserver", "daemon")
        eventually(lambda: all("ready." in stack.log(name) for name in workers))
        assert stack.is_healthy("worker")

        ui = DagsterUi(stack.ui_port)
        ui.launch_backfill(DAM_CURVES, days)
        assert [run["status"] for run in ui.backfill_runs(3)] == ["SUCCESS"] * 3
        assert all("Task execute_job" in stack.log(name) for name in workers)

    alone = Db.create(url)
    bare_hupx.set(DATABASE_URL=alone.url)
    bare_hupx("ingest", "--source", folder.root, "--jobs", 1)
    assert stack.db.contents() == alone.contents()
    assert alone.count("clearing") == 63 * 96
