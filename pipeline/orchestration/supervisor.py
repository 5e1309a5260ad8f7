"""Runs Dagster's webserver and daemon together, and leaves none of their processes behind."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Event

import httpx
import psutil
from filelock import FileLock, Timeout

from pipeline.errors import HupxError
from pipeline.market.auctions import utc_now

HOST = "127.0.0.1"
SUPERVISED = "_HUPX_SUPERVISED"
"""The variable that gives a child the process id of its `hupx up`."""

_GRACE_SECONDS = 6
_KILL_SECONDS = 2

if sys.platform == "win32":
    _OWN_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP
    _STOP_REQUEST = signal.CTRL_BREAK_EVENT
else:
    _OWN_GROUP = 0
    _STOP_REQUEST = signal.SIGTERM

Child = subprocess.Popen[bytes]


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


def supervise(
    home: Path,
    environment: dict[str, str],
    port: int,
    on_ready: Callable[[], None],
    warn: Callable[[str], None],
) -> None:
    """Until Ctrl-C, Ctrl-Break, SIGTERM or SIGHUP. Raises if one of the two ends by itself."""
    home.mkdir(parents=True, exist_ok=True)
    environment = environment | {"DAGSTER_HOME": str(home), SUPERVISED: str(os.getpid())}
    stop = _stop_on_signals()
    descendants = Descendants()

    with _lock_home(home), _stopped_on_exit(descendants) as children:
        if kept := write_config(home):
            warn(
                f"This release has a new dagster.yaml. The earlier one is kept as {kept}. If you "
                "had edited it, repeat your edits in the new one, and restart `hupx up`."
            )
        # In turn, since both would create Dagster's tables on a first start.
        children.append(_start(home, environment, "webserver", f"--host={HOST}", f"--port={port}"))
        while not stop.wait(0.5):
            descendants.refresh()
            if any(child.poll() is not None for child in children):
                raise HupxError("Dagster stopped by itself. Its log is above.")
            if len(children) == 1 and _is_serving(port):
                children.append(_start(home, environment, "daemon"))
                on_ready()


def write_config(home: Path) -> Path | None:
    """Write dagster.yaml on a first start, and when a release has changed it.

    A copy tells what was last written. A file that differs from it may hold the user's edits, so it
    is set aside, and its new path is returned.
    """
    config, written = home / "dagster.yaml", home / "dagster.yaml.default"
    ours, kept = Path(__file__).with_name(config.name).read_bytes(), None
    last = written.read_bytes() if written.exists() else None
    if config.exists() and last == ours:
        return None
    if config.exists() and config.read_bytes() not in (last, ours):
        kept = config.rename(home / f"dagster.yaml.{utc_now():%Y%m%d-%H%M%S}")
    config.write_bytes(ours)
    written.write_bytes(ours)
    return kept


def _stop_on_signals() -> Event:
    stop = Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)  # Only Windows has SIGBREAK, and it has no SIGHUP.
        is_under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not is_under_nohup:
            signal.signal(number, lambda *_: stop.set())
    return stop


@contextmanager
def _lock_home(home: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(home / "up.lock", timeout=0))
        except Timeout:
            raise HupxError(f"Another `hupx up` is running on {home}. Stop it first.") from None
        yield


def _start(home: Path, environment: dict[str, str], *arguments: str) -> Child:
    """Start a child that the terminal's Ctrl-C does not reach, and that writes to our stderr."""
    return subprocess.Popen(
        [sys.executable, "-m", "pipeline.orchestration.service", *arguments, "--log-level=warning"],
        cwd=home,  # Away from any .env, which Dagster would put above the settings given here.
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
        start_new_session=True,  # Windows ignores this, and takes the flags instead.
        creationflags=_OWN_GROUP,
    )


def _is_serving(port: int) -> bool:
    try:
        return httpx.get(f"http://{HOST}:{port}/server_info", trust_env=False).is_success
    except httpx.HTTPError:
        return False


@contextmanager
def _stopped_on_exit(descendants: Descendants) -> Iterator[list[Child]]:
    children: list[Child] = []
    try:
        yield children
    finally:
        descendants.refresh()
        for child in children:
            with suppress(OSError):  # Windows cannot ask a process that has no console.
                child.send_signal(_STOP_REQUEST)
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(child.poll() is None for child in children) and time.monotonic() < deadline:
            time.sleep(0.1)
            descendants.refresh()
        descendants.kill()
