"""One of Dagster's two long-running programs, as `hupx up` and Compose both start it.

python -m pipeline.orchestration.service webserver|daemon [ARGUMENTS]
"""

import os
import signal
import sys
import time
from contextlib import suppress
from importlib.metadata import entry_points
from threading import Thread

import dagster as dg
import psutil

from pipeline.orchestration.dagster_internals import fail_interrupted_runs
from pipeline.orchestration.supervisor import SUPERVISED, Descendants, is_alive
from pipeline.sources.web_client import keep_grpc_off_the_proxy

_MODULE = "pipeline.definitions"
# The daemon replaces its code server every minute, and the old one warns that it is unused.
_CODE_LOCATION = (f"--module-name={_MODULE}", "--code-server-log-level=error")


def main(name: str, *arguments: str) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background shell ignores it.
    keep_grpc_off_the_proxy()
    if supervisor_id := os.environ.pop(SUPERVISED, None):
        Thread(target=_end_with_supervisor, args=[int(supervisor_id)], daemon=True).start()
    if name == "daemon":
        with dg.DagsterInstance.get() as instance:
            fail_interrupted_runs(instance, _MODULE)
    (program,) = entry_points(group="console_scripts", name=f"dagster-{name}")
    sys.argv = [program.name, *["run"] * (name == "daemon"), *_CODE_LOCATION, *arguments]
    program.load()()


def _end_with_supervisor(supervisor_id: int) -> None:
    """End this process and all below it once `hupx up` is gone, even if that was killed."""
    # It polls, since on Windows a thread that waits on a pipe can block imports and new processes.
    descendants = Descendants()
    with suppress(psutil.NoSuchProcess):
        supervisor = psutil.Process(supervisor_id)
        while is_alive(supervisor):
            descendants.refresh()
            time.sleep(1)
    descendants.kill()
    os._exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
