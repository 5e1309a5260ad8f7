"""What is private to Dagster is used in one module, and Dagster still has all of it."""

import ast
from pathlib import Path
from pkgutil import resolve_name

import dagster as dg
import pytest
from sqlalchemy.exc import IntegrityError

import pipeline

PACKAGE = Path(pipeline.__file__).parent
INTERNALS = PACKAGE / "orchestration/dagster_internals.py"
MODULE = "pipeline.orchestration.dagster_internals"

STORAGE = "dagster._core.storage"
MEMBERS = {
    "dagster:DagsterInstance": "all_logs event_log_storage get_daemon_heartbeats "
    "report_run_failed run_launcher",
    "dagster:DagsterEvent": "asset_key step_failure_data",
    "dagster:EventLogEntry": "get_dagster_event",
    "dagster._core.execution.plan.objects:StepFailureData": "user_failure_data",
    "dagster._daemon.types:DaemonHeartbeat": "daemon_id",
    f"{STORAGE}.event_log:SqliteEventLogStorage": "_connect _initdb path_for_shard "
    "has_table index_connection",
    f"{STORAGE}.event_log.schema:AssetCheckExecutionsTable.c": "asset_key check_name partition "
    "run_id",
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


def test_the_public_call_alone_cannot_correct_a_checks_result(tmp_path):
    key = dg.AssetKey("prices")
    passed, failed = (
        dg.AssetCheckEvaluation(key, "valid", passed=has_passed, partition="2026-01-15")
        for has_passed in (True, False)
    )
    with dg.DagsterInstance.local_temp(str(tmp_path)) as instance:
        instance.report_runless_asset_event(passed)
        with pytest.raises(IntegrityError):
            instance.report_runless_asset_event(failed)
        resolve_name(f"{MODULE}:report_without_run")(instance, failed)
        shown = instance.event_log_storage.get_asset_check_partition_info([failed.asset_check_key])
    assert [info.latest_execution_status.value for info in shown] == ["FAILED"]


def test_a_check_counts_for_the_days_data_only_if_it_points_at_it(tmp_path):
    key, day, counts = dg.AssetKey("prices"), "2026-01-15", {}
    with dg.DagsterInstance.local_temp(str(tmp_path)) as instance:
        instance.report_runless_asset_event(dg.AssetMaterialization(key, partition=day))
        target = resolve_name(f"{MODULE}:check_target")(instance, key, day)
        for name, at in (("plain", None), ("pointing", target)):
            result = dg.AssetCheckEvaluation(
                key, name, passed=True, partition=day, target_materialization_data=at
            )
            instance.report_runless_asset_event(result)
            log = instance.event_log_storage
            (info,) = log.get_asset_check_partition_info([result.asset_check_key])
            counts[name] = info.is_current
    assert counts == {"plain": False, "pointing": True}
