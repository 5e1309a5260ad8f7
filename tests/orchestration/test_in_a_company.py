"""Two prefixed sets of definitions, merged with another project's, under the stock dagster.yaml."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import dagster as dg
import pytest
import yaml

import pipeline
from pipeline.cli.options import today
from pipeline.errors import UsageError
from pipeline.market.auctions import DAY as ONE_DAY
from pipeline.orchestration.dagster_internals import fail_interrupted_runs
from tests.support import eventually, free_port
from tests.support.dagster_ui import DagsterUi
from tests.support.files import DAY
from tests.support.manual import DOCS, code

COMPANY = """
import dagster as dg

class Refusing(dg.ConfigurableIOManager):
    def handle_output(self, context, obj):
        raise AssertionError("Nothing is to be stored here.")
    def load_input(self, context):
        raise AssertionError("Nothing is to be read here.")

@dg.asset(group_name="prices")
def scenarios(warehouse: dg.ResourceParam[str], source: dg.ResourceParam[str]) -> None:
    raise dg.Failure(f"Our own {warehouse} and {source} are down.")

@dg.asset(partitions_def=dg.DailyPartitionsDefinition("2026-01-01"))
def official_prices() -> None: ...

company_defs = dg.Definitions(
    assets=[scenarios, official_prices],
    jobs=[
        dg.define_asset_job("refresh_scenarios", dg.AssetSelection.groups("prices")),
        dg.define_asset_job("ingest_reports", [official_prices]),
    ],
    resources={"warehouse": "lake", "source": "feed", "io_manager": Refusing()},
    executor=dg.multiprocess_executor,
)
"""
MERGED = code("platform.md", "python")["In your own Dagster"] + (
    'second = pipeline.build_definitions(["desk", "hu"], automation=False)\n'
    "defs = dg.Definitions.merge(defs, second)"
)
WORKSPACE, LIMITS = re.findall(r"(?s)```yaml\n(.*?)```", (DOCS / "platform.md").read_text())[:2]
CURVES = ["dam/curve_file", "dam/curves", "dam/clearing"]


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "dagster").mkdir()
    with dg.DagsterInstance.from_config(str(tmp_path / "dagster")) as stock:
        yield stock


@pytest.fixture
def merged(hupx, webhook, tmp_path, monkeypatch):
    """Gives a function, so that a test can change the settings first."""
    hupx.set(WEBHOOK_URL=f"{webhook.url}/hook", REPORTS="dam_curves", FIRST_DAY=DAY)
    (tmp_path / "company.py").write_text(COMPANY)
    monkeypatch.syspath_prepend(tmp_path)

    def build():
        names = {}
        exec(MERGED, names)
        return names["defs"].get_repository_def()

    return build


def tick(repository, instance, sensor):
    context = dg.build_sensor_context(instance, repository_def=repository)
    return repository.get_sensor_def(sensor).evaluate_tick(context)


def running(repository, instance, job, day):
    tags = {"dagster/partition": str(day), "dagster/code_location": "company"}
    return instance.create_run_for_job(
        repository.get_job(job), status=dg.DagsterRunStatus.STARTED, tags=tags
    )


def failed(repository, instance, job):
    """Often enough for an alert."""
    for _ in range(5):
        instance.create_run_for_job(repository.get_job(job), status=dg.DagsterRunStatus.FAILURE)


def test_every_key_and_name_has_the_prefix_and_the_company_keeps_its_own(merged):
    plain, repository = pipeline.build_definitions().get_repository_def(), merged()
    graph = repository.asset_graph
    for prefix, name, status in (
        (["power"], "power__", "RUNNING"),
        (["desk", "hu"], "desk__hu__", "STOPPED"),
    ):
        for node in plain.asset_graph.asset_nodes:
            twin = graph.get(node.key.with_prefix(prefix))
            assert twin.parent_keys == {key.with_prefix(prefix) for key in node.parent_keys}
            assert {key.name for key in twin.check_keys} == {key.name for key in node.check_keys}
        for one in plain.sensor_defs:
            assert repository.get_sensor_def(name + one.name).default_status.value == status
        for one in plain.schedule_defs:
            twin = repository.get_schedule_def(name + one.name)
            assert (twin.job_name, twin.default_status.value) == (name + one.job_name, status)
        for job in ("ingest_reports", "refresh_scenarios", "write_briefs"):
            assert repository.get_job(name + job).executor_def.name == "in_process"
    theirs = repository.get_job("refresh_scenarios")
    assert theirs.asset_layer.executable_asset_keys == {dg.AssetKey("scenarios")}
    assert theirs.executor_def.name == "multiprocess"


@pytest.mark.parametrize("prefix", ["", "a/b", "my desk", "_a", "1a", "tőzsde", "a\n", ["a", 1], 7])
def test_a_prefix_that_dagster_cannot_take_is_refused(prefix):
    with pytest.raises(UsageError, match="cannot take the key_prefix"):
        pipeline.build_definitions(prefix)


def test_every_job_runs_under_a_prefix(merged, instance, folder, db):
    folder.all_reports()
    repository = merged()
    for job, day in {
        "ingest_reports": str(DAY),
        "fetch_official_prices": str(DAY),
        "fetch_fundamentals": str(DAY),
        "refresh_scenarios": None,
        "write_briefs": None,
    }.items():
        job = repository.get_job(f"desk__hu__{job}")
        result = job.execute_in_process(instance=instance, partition_key=day)
        checks = {one.asset_check_key: one.passed for one in result.get_asset_check_evaluations()}
        if "ingest" in job.name:
            assert checks[
                dg.AssetCheckKey(dg.AssetKey(["desk", "hu", "dam", "curve_file"]), "valid_file")
            ]
    assert len(db.prices()) >= 96
    assert {tuple(key.path[:2]) for key in instance.get_asset_keys()} == {("desk", "hu")}


def test_the_sensors_heed_only_their_own_runs(merged, instance, hupx, folder, webhook):
    hupx.set(FIRST_DAY=today())
    folder.curves(day=today())
    folder.curves(day=today() + ONE_DAY)
    repository = merged()
    theirs = running(repository, instance, "ingest_reports", today())
    failed(repository, instance, "refresh_scenarios")
    failed(repository, instance, "desk__hu__refresh_scenarios")

    def alerts():
        for sensor in ("power__due_reports", "power__waiting_messages") * 2:
            tick(repository, instance, sensor)
        return webhook.messages

    requests = tick(repository, instance, "power__due_reports").run_requests
    (request,) = (one for one in requests if one.partition_key == str(today()))
    assert [key.to_user_string() for key in request.asset_selection] == [
        f"power/{a}" for a in CURVES
    ]
    hupx("ingest", "--from", today())
    assert alerts() == []

    ours = running(repository, instance, "desk__hu__ingest_reports", today())
    for prefix, is_shown in (["power"], True), (["desk", "hu"], False):
        tick(repository, instance, "__".join([*prefix, "loads_outside_dagster"]))
        days = instance.get_materialized_partitions(dg.AssetKey([*prefix, "dam", "curves"]))
        assert (str(today()) in days) == is_shown

    failed(repository, instance, "power__refresh_scenarios")
    (alert,) = alerts()
    assert "the job power__refresh_scenarios fails" in alert

    instance.add_run_tags(ours.run_id, {"dagster/code_location": "ours"})
    fail_interrupted_runs(instance, "ours")
    statuses = [instance.get_run_by_id(run.run_id).status.value for run in (theirs, ours)]
    assert statuses == ["STARTED", "FAILURE"]


def test_the_manuals_limits_are_accepted():
    with dg.instance_for_test(yaml.safe_load(LIMITS)) as instance:
        limits = instance.get_concurrency_config().run_queue_config.tag_concurrency_limits
        assert ([one["limit"] for one in limits], instance.run_monitoring_enabled) == ([2, 1], True)


@pytest.mark.system
def test_dagsters_own_daemon_loads_backfills_and_alerts(
    merged, instance, db, folder, webhook, tmp_path
):
    repository, days = merged(), [DAY, DAY + ONE_DAY]
    for day in (*days, today()):
        folder.curves(day=day)
    running(repository, instance, "ingest_reports", today())
    failed(repository, instance, "refresh_scenarios")
    before = instance.get_runs()

    (tmp_path / "power.py").write_text(MERGED + "\ndel company_defs, second")
    python = "/opt/hupx/.venv/bin/python"
    (tmp_path / "workspace.yaml").write_text(WORKSPACE.replace(python, sys.executable))
    ui = DagsterUi(port := free_port())
    with ExitStack() as stack:
        for program, *arguments in (
            ("webserver", "-h", "127.0.0.1", "-p", str(port)),
            ("daemon", "run"),
        ):
            process = subprocess.Popen(
                [Path(sys.executable).with_name(f"dagster-{program}"), *arguments],
                env=os.environ | {"DAGSTER_HOME": instance.root_directory},
                start_new_session=True,
            )
            stack.callback(process.wait)
            stack.callback(os.killpg, process.pid, 9)

        def is_green():
            key = dg.AssetKey(["power", "dam", "clearing"])
            return str(today()) in instance.get_materialized_partitions(key)

        eventually(lambda: is_green() and webhook.messages)
        ui.launch_backfill([f"desk/hu/{asset}" for asset in CURVES], days)
        assert [run["status"] for run in ui.backfill_runs(1)] == ["SUCCESS"]
        green = [(str(days[0]), str(days[1]))]
        assert ui.green_days("desk/hu/dam/clearing") == green
        assert ui.days_that_pass("desk/hu/dam/curves") == [green, green]

    assert [db.status(day) for day in (*days, today())] == ["loaded"] * 3
    assert instance.get_runs(dg.RunsFilter(job_name="power__ingest_reports"))
    (alert,) = webhook.messages  # Of last week's days, which the folder lacks.
    assert ("missing" in alert, "refresh_scenarios" in alert) == (True, False)
    assert [instance.get_run_by_id(run.run_id) for run in before] == before
