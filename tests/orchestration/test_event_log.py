import queue
import uuid
from concurrent.futures import ThreadPoolExecutor

import dagster as dg
import pytest
from dagster._core.events import StepMaterializationData
from dagster._core.storage import event_log as dagster_logs
from sqlalchemy import Engine, event

from pipeline.orchestration.dagster_internals import DATA_VERSION, OpenEventLog

RUN = str(uuid.uuid4())


def entry(message, run_id=RUN):
    return dg.EventLogEntry(None, 20, message, run_id, timestamp=0.0)


def messages(log, run_id=RUN):
    return [one.user_message for one in log.get_logs_for_run(run_id)]


@pytest.fixture
def log(tmp_path):
    log = OpenEventLog(str(tmp_path / "runs"))
    yield log
    log.dispose()


@pytest.fixture
def opened():
    """The SQLite connection behind each use of an engine."""
    connections = []

    def record(connection):
        connections.append(connection.connection.dbapi_connection)

    event.listen(Engine, "engine_connect", record)
    yield connections
    event.remove(Engine, "engine_connect", record)


def test_an_instance_finds_it_by_its_path_with_a_folder_below_its_home(tmp_path, monkeypatch):
    home = tmp_path / "instance"
    home.mkdir()
    (home / "dagster.yaml").write_text(
        "event_log_storage:\n"
        "  module: pipeline.orchestration.dagster_internals\n"
        "  class: OpenEventLog\n"
        "  config: {base_dir: history/runs}\n"
    )
    monkeypatch.setenv("DAGSTER_HOME", str(home))
    with dg.DagsterInstance.from_config(str(home)) as instance:
        assert isinstance(instance.event_log_storage, OpenEventLog)
        instance.report_runless_asset_event(dg.AssetMaterialization("prices"))
    plain = dagster_logs.SqliteEventLogStorage(str(home / "history/runs"))
    assert plain.all_asset_keys() == [dg.AssetKey("prices")]


def test_one_connection_serves_all_of_a_runs_events(log, opened):
    for message in "abc":
        log.store_event(entry(message))
    assert messages(log) == ["a", "b", "c"]
    assert len(set(opened)) == 1


def test_further_events_of_an_asset_open_no_connection(log, opened):
    def materialize():
        data = StepMaterializationData(dg.AssetMaterialization("a", tags={DATA_VERSION: "1"}))
        stored = dg.DagsterEvent("ASSET_MATERIALIZATION", "job", event_specific_data=data)
        log.store_event(entry("")._replace(dagster_event=stored))
        return set(opened)

    assert materialize() == materialize()
    assert len(log.fetch_materializations(dg.AssetKey("a"), limit=9).records) == 2


def test_threads_can_write_more_runs_than_are_kept_open(log):
    runs = [str(uuid.uuid4()) for _ in range(6)]
    with ThreadPoolExecutor(3) as pool:
        for message in "ab":
            list(pool.map(log.store_event, [entry(message, run) for run in runs]))
    assert [messages(log, run) for run in runs] == [["a", "b"]] * 6


def test_a_watcher_in_the_ui_hears_of_each_event(log, tmp_path):
    log.store_event(entry("first"))
    ui, heard = OpenEventLog(str(tmp_path / "runs")), queue.Queue()
    cursor = ui.get_records_for_run(RUN).cursor
    ui.watch(RUN, cursor, lambda one, _: heard.put(one.user_message))
    try:
        log.store_event(entry("second"))
        assert heard.get(timeout=30) == "second"
    finally:
        ui.dispose()


def test_events_after_a_wipe_are_not_written_to_a_deleted_file(log, tmp_path):
    log.store_event(entry("before"))
    log.wipe()
    log.store_event(entry("after"))
    assert messages(dagster_logs.SqliteEventLogStorage(str(tmp_path / "runs"))) == ["after"]
