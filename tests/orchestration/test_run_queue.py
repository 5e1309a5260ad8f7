"""Dagster's own queue, under each dagster.yaml, keeps a slot for today's files."""

from datetime import timedelta

import dagster as dg
import pytest
import yaml
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.test_utils import create_run_for_test
from dagster._daemon.run_coordinator.queued_run_coordinator_daemon import QueuedRunCoordinatorDaemon

from pipeline.market.auctions import DAY, day_of, utc_now
from pipeline.orchestration import runs
from tests.support import ROOT

REPOSITORY = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin("here"), "repository")


def submit(instance, job, tags=None):
    origin = RemoteJobOrigin(REPOSITORY, job)
    run = create_run_for_test(instance, job_name=job, tags=tags, remote_job_origin=origin)
    return instance.run_coordinator.submit_run(dg.SubmitRunContext(run, None)).run_id


def start_what_may(instance):
    daemon = QueuedRunCoordinatorDaemon(interval_seconds=1)
    chosen = daemon._get_runs_to_dequeue(instance, instance.get_concurrency_config(), None)
    for run in chosen:
        instance.report_dagster_event(dg.DagsterEvent("PIPELINE_START", run.job_name), run.run_id)
    return [run.run_id for run in chosen]


@pytest.mark.parametrize(
    "folder_name", ["pipeline/orchestration", "deploy/single", "deploy/celery"]
)
@pytest.mark.parametrize("days_ahead", [0, 1])
def test_todays_files_start_whatever_else_runs(folder_name, days_ahead):
    config = yaml.safe_load((ROOT / folder_name / "dagster.yaml").read_text())
    queue = {key: config[key] for key in ("concurrency", "run_coordinator")}
    today = day_of(utc_now())
    others = [
        ("__ASSET_JOB", {"dagster/backfill": "a"}),
        ("__ASSET_JOB", {}),
        (runs.PRICES_JOB, runs.PRICES_SLOT),
        (runs.SERIES_JOB, {"dagster/partition": str(today)}),
        (runs.SCENARIOS_JOB, {}),
        (runs.BRIEFS_JOB, runs.URGENT),
        (runs.INGEST_JOB, runs.range_request(today - 14 * DAY, today + DAY).tags),
        (runs.INGEST_JOB, {**runs.URGENT, "dagster/partition": str(today - DAY)}),
    ]
    with dg.instance_for_test(queue) as instance:
        for job, tags in others * 2:
            submit(instance, job, tags)
        assert len(start_what_may(instance)) == 3
        day = today + days_ahead * DAY
        load = submit(instance, runs.INGEST_JOB, {"dagster/partition": str(day)})
        assert start_what_may(instance) == [load]


@pytest.mark.parametrize(
    ("job", "status", "is_active"),
    [
        (runs.SCENARIOS_JOB, "STARTED", True),
        (runs.SCENARIOS_JOB, "NOT_STARTED", False),
        (runs.PRICES_JOB, "QUEUED", True),
        (runs.INGEST_JOB, "STARTED", False),
    ],
)
def test_neither_a_long_scenario_run_nor_a_queued_run_is_presumed_dead(
    monkeypatch, job, status, is_active
):
    with dg.instance_for_test() as instance:
        origin = RemoteJobOrigin(REPOSITORY, job)
        create_run_for_test(
            instance, job_name=job, status=dg.DagsterRunStatus[status], remote_job_origin=origin
        )
        assert runs.active_runs(instance, job)
        monkeypatch.setattr(runs, "utc_now", lambda: utc_now() + timedelta(hours=2))
        assert bool(runs.active_runs(instance, job)) == is_active


def test_a_scenario_run_may_take_a_day(automation):
    tags = automation.definitions.get_job(runs.SCENARIOS_JOB).run_tags
    assert tags["dagster/max_runtime"] == "86400"
