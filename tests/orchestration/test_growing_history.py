"""What the automation costs stays small as Dagster's history grows."""

import uuid

import dagster as dg
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage

from pipeline.orchestration.dagster_internals import OpenEventLog
from tests.support.files import DAY

SENSOR = "loads_outside_dagster"


@pytest.fixture
def agreed(automation, hupx, folder):
    """Dagster shows one day that the command has loaded, and the sensor has seen that it does."""
    folder.curves()
    hupx("ingest")
    for _ in range(2):
        automation.tick(SENSOR)
    assert automation.green("dam/clearing") == [str(DAY)]
    return automation


def test_the_history_is_read_once_a_day_while_nothing_changes(agreed, monkeypatch):
    read, reads = agreed.instance.get_status_by_partition, []

    def counted(key, *arguments):
        if key == dg.AssetKey(["dam", "clearing"]):
            reads.append(key)
        return read(key, *arguments)

    monkeypatch.setattr(agreed.instance, "get_status_by_partition", counted)
    agreed.tick(SENSOR, after=1)
    assert len(reads) == 0
    for minutes in (24 * 60, 1):
        agreed.tick(SENSOR, after=minutes)
    assert len(reads) == 1


def test_a_wiped_asset_is_shown_again_at_the_next_tick(agreed):
    agreed.instance.wipe_assets([dg.AssetKey(["dam", "clearing"])])
    assert agreed.green("dam/clearing") == []
    agreed.tick(SENSOR)
    assert agreed.green("dam/clearing") == [str(DAY)]


def test_a_short_run_takes_a_quarter_of_the_disk_that_dagster_gives_it(tmp_path):
    run, sizes = str(uuid.uuid4()), []
    for kind in (OpenEventLog, SqliteEventLogStorage):
        log = kind(str(tmp_path / kind.__name__))
        log.store_event(dg.EventLogEntry(None, 20, "hello", run, timestamp=0.0))
        log.dispose()
        sizes.append((tmp_path / kind.__name__ / f"{run}.db").stat().st_size)
    assert 0 < sizes[0] < sizes[1] / 4
