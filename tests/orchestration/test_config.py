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
def test_an_earlier_releases_config_is_set_aside_once(tmp_path, release, change):
    show = ["git", "show", f"{release}/dagster.yaml"]
    earlier = subprocess.check_output(show, cwd=ROOT) + change
    (tmp_path / "dagster.yaml").write_bytes(earlier)
    assert write_config(tmp_path).read_bytes() == earlier
    assert ((tmp_path / "dagster.yaml").read_bytes(), write_config(tmp_path)) == (CURRENT, None)


def test_edits_stay_while_the_release_has_no_new_config(tmp_path):
    assert write_config(tmp_path) is None
    (tmp_path / "dagster.yaml").write_bytes(CURRENT + b"# Mine.\n")
    assert write_config(tmp_path) is None
    assert (tmp_path / "dagster.yaml").read_bytes() == CURRENT + b"# Mine.\n"


def test_a_config_that_is_as_it_was_written_is_simply_replaced(tmp_path):
    for name in ("dagster.yaml", "dagster.yaml.default"):
        (tmp_path / name).write_text("# Of another release.")
    assert (write_config(tmp_path), (tmp_path / "dagster.yaml").read_bytes()) == (None, CURRENT)


def test_dagster_reads_the_limits_of_a_new_config(tmp_path, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path))
    write_config(tmp_path)
    with dg.DagsterInstance.get() as instance:
        queue = instance.get_concurrency_config().run_queue_config
    assert [limit["limit"] for limit in queue.tag_concurrency_limits] == [3, 2, 1]
