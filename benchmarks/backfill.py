"""A year's backfill through `hupx up`, launched by the request that the UI sends."""

import shutil
import socket
import subprocess
import time
from contextlib import suppress
from datetime import date
from math import ceil
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.rig import FOLDER, HUPX, Run, environment, new_database, scalar
from benchmarks.sizes import Size
from pipeline.orchestration.graph import keys_of
from pipeline.reports.catalogue import all_reports

_LAUNCH = """mutation ($parameters: LaunchBackfillParams!) {
    launchPartitionBackfill(backfillParams: $parameters) {
        ... on LaunchBackfillSuccess { backfillId }
    }
}"""
_PROGRESS = """query ($id: String!) {
    runsOrError(
        filter: {tags: [{key: "dagster/backfill", value: $id}], statuses: [SUCCESS, FAILURE]}
    ) { ... on Runs { count } }
}"""
_DAYS_PER_RUN = 31
_GIVE_UP_SECONDS = 1800


def through_dagster(server: str, files: Path, size: Size) -> Run:
    url = new_database(server, "scratch")
    shutil.rmtree(FOLDER / "dagster", ignore_errors=True)
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        port = placeholder.getsockname()[1]
    with subprocess.Popen(
        [*HUPX, "up", f"--port={port}"],
        env=environment(SOURCE=files, DATABASE_URL=url, FIRST_DAY=size.year[0]),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as up:
        try:
            assert up.stdout
            up.stdout.readline()
            time.sleep(15)  # The daemon's start is no part of the backfill.
            endpoint = f"http://127.0.0.1:{port}/graphql"
            run = _backfill(endpoint, psutil.Process(up.pid), size.year)
        finally:
            up.terminate()
    loaded = scalar(url, "SELECT count(*) FROM hupx.files WHERE is_current")
    if loaded != len(all_reports()) * len(size.year):
        raise SystemExit(f"The backfill loaded only {loaded} files.")
    return run


def _backfill(endpoint: str, up: psutil.Process, days: list[date]) -> Run:
    """From the launch to the end of the last run, and the largest process on the way."""
    parameters = {
        "assetSelection": [
            {"path": key.path} for report in all_reports() for key in keys_of(report)
        ],
        "partitionNames": [str(day) for day in days],
    }
    start, peak = time.perf_counter(), 0
    with httpx.Client(timeout=60, trust_env=False) as client:

        def ask(query: str, **variables: object) -> Any:
            return client.post(endpoint, json={"query": query, "variables": variables}).json()[
                "data"
            ]

        backfill = ask(_LAUNCH, parameters=parameters)["launchPartitionBackfill"]["backfillId"]
        while ask(_PROGRESS, id=backfill)["runsOrError"]["count"] < ceil(len(days) / _DAYS_PER_RUN):
            if time.perf_counter() - start > _GIVE_UP_SECONDS:
                raise SystemExit("The backfill did not finish.")
            for process in up.children(recursive=True):
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
            time.sleep(2)
    return Run(time.perf_counter() - start, peak / 1e6)
