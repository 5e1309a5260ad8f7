"""What can go wrong around a command. Each fault starts it, and says whether it really struck."""

import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import psycopg

from benchmarks.rig import scalar
from benchmarks.soak.disk import made_full
from benchmarks.soak.loader import Loader
from benchmarks.soak.publisher import Publisher
from pipeline.orchestration.supervisor import is_alive
from pipeline.warehouse.embedded.server import EmbeddedServer

_INTERRUPTED = 128 + signal.SIGINT
_LOADERS = "FROM pg_stat_activity WHERE application_name = 'hupx'"
_BLOCKED_LOADERS = f"SELECT count(*) {_LOADERS} AND wait_event = 'relation'"
# A sequence counts the errors, since it is not rolled back.
_ADD_FAILING_TRIGGER = """
    CREATE SEQUENCE public.errors;
    CREATE FUNCTION public.fail() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'fault % of the soak', nextval('public.errors'); END $$;
    CREATE TRIGGER fail AFTER INSERT ON {table}
        FOR EACH STATEMENT WHEN (random() < 0.5) EXECUTE FUNCTION public.fail()
"""


@dataclass(frozen=True, slots=True)
class Target:
    loader: Loader
    writes: str | Path
    """The table that it writes last, so that there is something to roll back, or else a folder."""
    server: EmbeddedServer
    url: str
    publisher: Publisher


Fault = Callable[[Target], bool]


def kill_the_command(target: Target) -> bool:
    if target.loader.run_to_moment():
        target.loader.process.kill()
    return target.loader.finish() == -signal.SIGKILL


def kill_it_halfway_through_a_write(target: Target) -> bool:
    _halfway_through_a_write(target, _kill_with_children)
    return target.loader.finish() == -signal.SIGKILL


def interrupt_the_command(target: Target) -> bool:
    if target.loader.run_to_moment():
        with suppress(psutil.NoSuchProcess):
            _press_ctrl_c(psutil.Process(target.loader.process.pid))
    return target.loader.finish() == _INTERRUPTED


def interrupt_it_in_a_write(target: Target) -> bool:
    _halfway_through_a_write(target, _press_ctrl_c)
    return target.loader.finish() == _INTERRUPTED


def raise_an_error_in_a_write(target: Target) -> bool:
    with psycopg.connect(target.url, autocommit=True) as connection:
        connection.execute(_ADD_FAILING_TRIGGER.format(table=target.writes).encode())
        target.loader.process.start()
        target.loader.finish()
        was_raised = connection.execute("SELECT is_called FROM public.errors").fetchone()
        connection.execute("DROP FUNCTION public.fail CASCADE; DROP SEQUENCE public.errors")
    return was_raised == (True,)


def restart_postgres(target: Target) -> bool:
    if target.loader.run_to_moment():
        target.server.stop()
    return _ends_with(target, "cannot be reached")


def kill_postgres(target: Target) -> bool:
    lock_file = target.server.folder / "data/postmaster.pid"
    postmaster = psutil.Process(int(lock_file.read_text().split()[0]))
    if target.loader.run_to_moment():
        _kill_with_children(postmaster)
    return _ends_with(target, "cannot be reached")


def drop_the_database_connection(target: Target) -> bool:
    if target.loader.run_to_moment():
        scalar(target.url, f"SELECT count(pg_terminate_backend(pid)) {_LOADERS}")
    return _ends_with(target, "cannot be reached")


def cut_off_a_download(target: Target) -> bool:
    target.publisher.cuts_next_reply = True
    target.loader.process.start()
    target.loader.finish()
    was_cut = not target.publisher.cuts_next_reply
    target.publisher.cuts_next_reply = False
    return was_cut


def fill_the_disk(target: Target) -> bool:
    if target.loader.run_to_moment():
        with made_full(target.server.folder.parent):
            target.loader.finish()
    return _ends_with(target, "No space left", "cannot be reached")


FAULTS: tuple[Fault, ...] = (
    *(kill_the_command, kill_it_halfway_through_a_write, raise_an_error_in_a_write),
    *(interrupt_the_command, interrupt_it_in_a_write),
    *(restart_postgres, kill_postgres, drop_the_database_connection),
    *(cut_off_a_download, fill_the_disk),
)


def _ends_with(target: Target, *errors: str) -> bool:
    return target.loader.finish() != 0 and any(error in target.loader.output for error in errors)


def _halfway_through_a_write(target: Target, strike: Callable[[psutil.Process], None]) -> None:
    if isinstance(target.writes, Path):
        _halfway_through_a_file(target.loader, target.writes, strike)
        return
    with psycopg.connect(target.url) as blocker, psycopg.connect(target.url) as watcher:
        watcher.autocommit = True
        blocker.execute(f"LOCK TABLE {target.writes} IN SHARE MODE".encode())
        process = target.loader.process
        process.start()
        while process.is_alive():
            if watcher.execute(_BLOCKED_LOADERS).fetchone() != (0,):
                strike(psutil.Process(process.pid))
                break
            time.sleep(0.03)


def _halfway_through_a_file(
    loader: Loader, folder: Path, strike: Callable[[psutil.Process], None]
) -> None:
    """From its moment on, stops it again and again until it is caught with a draft."""
    if not loader.run_to_moment():
        return
    with suppress(psutil.NoSuchProcess):
        process, is_caught = psutil.Process(loader.process.pid), False
        while not is_caught and loader.process.is_alive():
            time.sleep(0.001)
            process.suspend()
            if is_caught := any(folder.glob("*/.*.part")):
                strike(process)
            process.resume()


def _press_ctrl_c(parent: psutil.Process) -> None:
    """A terminal signals the command's workers too."""
    for process in [parent, *parent.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGINT)


def _kill_with_children(parent: psutil.Process) -> None:
    parent.suspend()  # So that it starts no more.
    family = [parent, *parent.children()]
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    while any(map(is_alive, family)):
        time.sleep(0.01)
