"""What is private to Dagster is used in one module, and Dagster still has all of it."""

import ast
from pathlib import Path
from pkgutil import resolve_name

import pytest

import pipeline

PACKAGE = Path(pipeline.__file__).parent
INTERNALS = PACKAGE / "orchestration/dagster_internals.py"

STORAGE = "dagster._core.storage"
MEMBERS = {
    "dagster:DagsterInstance": "all_logs event_log_storage get_daemon_heartbeats get_runs_count "
    "report_run_failed run_launcher",
    "dagster:DagsterEvent": "step_failure_data",
    "dagster:EventLogEntry": "get_dagster_event",
    "dagster._core.execution.plan.objects:StepFailureData": "user_failure_data",
    "dagster._daemon.types:DaemonHeartbeat": "daemon_id",
    f"{STORAGE}.event_log:SqliteEventLogStorage": "_connect _initdb path_for_shard "
    "supports_asset_checks index_connection get_maximum_record_id get_latest_tags_by_partition "
    "get_asset_check_partition_info get_asset_check_execution_history",
    f"{STORAGE}.event_log.schema:AssetCheckExecutionsTable.c": "asset_key check_name partition "
    "run_id",
    f"{STORAGE}.asset_check_execution_record:AssetCheckPartitionInfo": "check_key partition_key "
    "is_current latest_execution_status",
    f"{STORAGE}.asset_check_execution_record:AssetCheckExecutionRecord": "evaluation",
    f"{STORAGE}.partition_status_cache:AssetStatusCacheValue": ""
    "deserialize_failed_partition_subsets deserialize_in_progress_partition_subsets "
    "deserialize_materialized_partition_subsets",
}


def private_imports(path):
    """Read from the source, since the module cannot be imported once one of them has gone."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return [name for name in names if name.startswith("dagster") and "._" in name]


def test_no_other_module_imports_what_is_private_to_dagster():
    assert [path for path in PACKAGE.rglob("*.py") if private_imports(path)] == [INTERNALS]


@pytest.mark.parametrize(
    "name",
    private_imports(INTERNALS)
    + [f"{owner}.{member}" for owner, members in MEMBERS.items() for member in members.split()],
)
def test_dagster_still_has(name):
    try:
        resolve_name(name)
    except (ImportError, AttributeError):
        pytest.fail(f"Dagster no longer has {name}. Mend {INTERNALS.name}.", pytrace=False)
