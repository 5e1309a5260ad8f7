"""Runs a `hupx` command in a process of its own, and tells when it has got to a given statement.

The process is forked from one that has done the imports, which take longer than a small load.
"""

import faulthandler
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from multiprocessing.connection import wait
from typing import Any

from sqlalchemy import Engine, event

from benchmarks.rig import environment
from benchmarks.soak.checks import require
from pipeline.cli import main

_TIMEOUT_SECONDS = 300
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        *(__name__, "pipeline.cli.prices", "pipeline.cli.reprocess", "pipeline.sources.http"),
        *("pipeline.cli.ingest", "pipeline.cli.series", "pipeline.cli.export"),
        *("httpcore", "sqlalchemy.dialects.postgresql.psycopg"),
    ]
)


class Loader:
    """A command first loads, and then refreshes the scenarios. Each part counts its statements.

    Each opening or renaming of a draft file counts as a statement too.
    """

    def __init__(
        self,
        arguments: Sequence[object],
        settings: dict[str, object],
        moment: tuple[bool, int] | None = None,
    ) -> None:
        """`moment` is whether to wait for the refresh, and the number of the statement."""
        self._log = tempfile.NamedTemporaryFile("r")  # noqa: SIM115
        self._counts = _PROCESSES.RawArray("i", 2)
        self._receiver, self._sender = _PROCESSES.Pipe(duplex=False)
        self.process = _PROCESSES.Process(
            target=_run,
            args=(
                *([str(argument) for argument in arguments], environment(**settings)),
                *(self._log.name, self._counts, moment, self._sender),
            ),
        )
        self.output = ""

    @property
    def statements(self) -> Counter[bool]:
        """How many it has sent, by whether they were part of the refresh."""
        return Counter({False: self._counts[0], True: self._counts[1]})

    def run_to_moment(self) -> bool:
        """Start it, and say whether it got there. It does not pause."""
        self.process.start()
        wait([self._receiver, self.process.sentinel], _TIMEOUT_SECONDS)
        return self.process.is_alive()

    def finish(self) -> int | None:
        """Wait for its end, and give its exit code."""
        self.process.join(_TIMEOUT_SECONDS)
        hangs = self.process.is_alive()
        if hangs:
            self.process.terminate()
            self.process.join(_TIMEOUT_SECONDS)
        if not self._log.closed:
            with self._log:
                self.output = self._log.read()
        require(not hangs, f"The command hangs:\n{self.output}")
        require("Traceback" not in self.output, f"The command crashed:\n{self.output}")
        return self.process.exitcode


def run_command(arguments: Sequence[object], settings: dict[str, object]) -> Loader:
    """With no fault, so it must succeed."""
    loader = Loader(arguments, settings)
    loader.process.start()
    require(loader.finish() == 0, f"{arguments} failed without a fault:\n{loader.output}")
    return loader


def _run(
    arguments: list[str],
    variables: dict[str, str],
    log: str,
    counts: Any,
    moment: tuple[bool, int] | None,
    sender: Any,
) -> None:
    def count(_connection: Any, _cursor: Any = None, statement: str = "COMMIT", *_: Any) -> None:
        is_refresh = bool(counts[1]) or "FROM hupx_store.scenarios" in statement
        counts[is_refresh] += 1
        if (is_refresh, counts[is_refresh]) == moment:
            sender.send(None)

    def count_drafts(name: str, details: tuple[Any, ...]) -> None:
        if name in ("open", "os.rename") and str(details[0]).endswith(".part"):
            count(None)
            time.sleep(0.01)  # As on a slow disk, so that faults find the draft.

    sys.addaudithook(count_drafts)
    event.listen(Engine, "before_cursor_execute", count)
    event.listen(Engine, "commit", count)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, sys.stdout.fileno())
    os.dup2(output, sys.stderr.fileno())
    faulthandler.register(signal.SIGTERM, chain=True)  # A command that hangs says where.
    os.environ.update(variables)
    sys.argv = ["hupx", *arguments]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it.
    try:
        main()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # What follows is not the command's code.
