"""Starts, watches and ends processes in the same way on Linux, macOS and Windows."""

import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

Child = subprocess.Popen[bytes]

_KILL_SECONDS = 2

if sys.platform == "win32":
    _OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
    _STOP_REQUEST = signal.CTRL_BREAK_EVENT
else:
    _OWN_GROUP = 0
    _STOP_REQUEST = signal.SIGTERM


def start(command: Sequence[str], folder: Path, environment: dict[str, str]) -> Child:
    """Start a child that the terminal's Ctrl-C does not reach, and that writes to our stderr."""
    return subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
        start_new_session=True,  # Windows ignores this, and takes the flags instead.
        creationflags=_OWN_GROUP,
    )


def ask_to_stop(child: Child) -> None:
    with suppress(OSError):  # Windows cannot ask a process that has no console.
        child.send_signal(_STOP_REQUEST)


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Descendants:
    """The processes below this one, including those whose parent has ended since a `refresh`."""

    def __init__(self) -> None:
        self._known: set[psutil.Process] = set()

    def refresh(self) -> None:
        found = self._known.union(psutil.Process().children(recursive=True))
        self._known = set(filter(is_alive, found))

    def kill(self) -> None:
        """Kill them all, and any that they start meanwhile. Waits up to two seconds."""
        deadline = time.monotonic() + _KILL_SECONDS
        self.refresh()
        while self._known and time.monotonic() < deadline:
            # All are stopped first, so that none lives to print that another has died.
            for end in (psutil.Process.suspend, psutil.Process.kill):
                for process in self._known:
                    with suppress(psutil.Error):
                        end(process)
            time.sleep(0.05)
            self.refresh()
