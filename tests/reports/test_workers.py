import subprocess
import sys

import pytest

from tests.support.files import LONG_DAY

CTRL_C_AT_EACH_FORK = """
import os, signal
from pipeline.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_{side}=lambda: signal.raise_signal(signal.SIGINT))
main()
"""


@pytest.mark.system
@pytest.mark.parametrize(("side", "code", "files"), [("parent", 130, 0), ("child", 0, 2)])
def test_ctrl_c_while_workers_start_is_the_parents_and_is_not_lost(
    hupx, db, folder, side, code, files
):
    folder.curves()
    folder.curves(day=LONG_DAY)
    command = [sys.executable, "-c", CTRL_C_AT_EACH_FORK.format(side=side), "ingest", "--jobs=2"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "Traceback" not in finished.stderr
    assert (finished.returncode, db.count("files")) == (code, files)
