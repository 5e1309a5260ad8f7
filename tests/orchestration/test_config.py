import subprocess

import dagster as dg
import pytest

from pipeline.orchestration.supervisor import write_config
from tests.support import ROOT

CURRENT = (ROOT / "pipeline/orchestration/dagster.yaml").read_bytes()


@pytest.mark.parametrize("change", [b"", b"# Mine.\n"])
@pytest.mark.parametrize(
    "release",
    ["fde6e6d:pipeline/orchestration", "342b22f:pipeline/service", "abef4c2:pipeline/service"],
)
def test_an_earlier_releases_config_is_replaced_unless_it_was_changed(tmp_path, release, change):
    show = ["git", "show", f"{release}/dagster.yaml"]
    earlier = subprocess.check_output(show, cwd=ROOT) + change
    (tmp_path / "dagster.yaml").write_bytes(earlier)
    write_config(tmp_path)
    assert (tmp_path / "dagster.yaml").read_bytes() == (earlier if change else CURRENT)


def test_dagster_reads_the_limits_of_a_new_config(tmp_path, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path / "home"))
    write_config(tmp_path / "home")
    with dg.DagsterInstance.get() as instance:
        queue = instance.get_concurrency_config().run_queue_config
    assert [limit["limit"] for limit in queue.tag_concurrency_limits] == [3, 2, 1]
