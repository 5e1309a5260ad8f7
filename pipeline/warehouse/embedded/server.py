"""Runs the embedded Postgres server: started on demand, on loopback, with a generated password."""

import random
import secrets
import shutil
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
from filelock import FileLock

from pipeline.errors import DatabaseError
from pipeline.warehouse.embedded import file_owners
from pipeline.warehouse.embedded.programs import VERSION_OF_NEW_DATA, Programs

_NAME = "hupx"
_HOST = "127.0.0.1"
_PORTS = range(20_000, 30_000)  # Below the ports that systems hand out to outgoing connections.
_STARTS = 3
_START_SECONDS = 300
_PORT_LINE = 3
_UNFINISHED = "hupx-database-pending"  # A file in the data folder, until our database is made.
_SETTINGS = f"""
listen_addresses = '{_HOST}'
unix_socket_directories = ''
timezone = 'UTC'
log_timezone = 'UTC'
log_checkpoints = off
"""
# In the data folder, not in /dev/shm, where systemd removes a user's files at logout.
_SHARED_MEMORY = "windows" if sys.platform == "win32" else "mmap"


class EmbeddedServer:
    """The folder holds `data/`, `password`, `port` and `server.log`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._data = folder / "data"

    def start(self) -> str:
        """Start it unless it is running, and return its URL. Raises DatabaseError.

        It keeps running when this process ends.
        """
        with self._locked():
            if not self._is_running():
                account = file_owners.server_account(self.folder) if file_owners.is_root() else None
                if not self._data.exists():
                    self._initialise(account)
                self._launch(account)
            if (self._data / _UNFINISHED).exists():
                self._create_database()
            return self._url(self._pid_file())

    def stop(self) -> bool:
        """Stop it. True if it was running."""
        if not self._data.exists():
            return False
        with self._locked():
            if not self._is_running():
                return False
            with self._programs() as programs:
                programs.run("pg_ctl", "stop", "--mode=fast", "-D", programs.folder / "data")
            return True

    def port(self) -> int | None:
        """The port that it listens on; None if it is stopped."""
        lines = self._pid_file()
        return int(lines[_PORT_LINE]) if len(lines) > _PORT_LINE else None

    def _url(self, pid_file: list[str]) -> str:
        password = (self.folder / "password").read_text()
        database = "postgres" if (self._data / _UNFINISHED).exists() else _NAME
        return f"postgresql://{_NAME}:{password}@{_HOST}:{pid_file[_PORT_LINE]}/{database}"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        lock = self.folder.with_suffix(".lock")
        try:
            if not self.folder.exists():
                with file_owners.kept_for_owner(self.folder):
                    self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with ExitStack() as stack:
                with file_owners.kept_for_owner(lock):
                    stack.enter_context(FileLock(lock))
                yield
        except OSError as error:
            raise DatabaseError(
                f"The embedded database in {self.folder} cannot be used ({error.strerror}). "
                "Set HUPX_HOME to a folder that you can write to, or set HUPX_DATABASE_URL."
            ) from None

    def _programs(self) -> Programs:
        marker = self._data / "PG_VERSION"
        return Programs(
            self.folder, marker.read_text().strip() if marker.exists() else VERSION_OF_NEW_DATA
        )

    def _initialise(self, account: file_owners.Account | None) -> None:
        # Under another name until it is whole, so that a kill leaves no half-made server.
        for leftover in self.folder.glob("new-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        draft = f"new-{secrets.token_hex(4)}"
        password = self.folder / "password"
        password.touch(mode=0o600)
        password.write_text(secrets.token_hex(16))
        if account:  # initdb refuses a user without a name, though the server does not.
            creator = account if file_owners.has_name(account) else file_owners.nobody()
            file_owners.hand_over(self.folder, creator)
        with self._programs() as programs:
            programs.run(
                "initdb",
                *("-D", programs.folder / draft, "--pwfile", programs.folder / password.name),
                *(f"--username={_NAME}", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"),
            )
        (self.folder / draft / _UNFINISHED).touch()
        with (self.folder / draft / "postgresql.conf").open("a") as configuration:
            configuration.write(_SETTINGS)
        (self.folder / draft).rename(self._data)

    def _create_database(self) -> None:
        # Not by `postgres --single`, which refuses to run for an administrator on Windows.
        try:
            with (
                psycopg.connect(self._url(self._pid_file()), autocommit=True) as connection,
                suppress(psycopg.errors.DuplicateDatabase),
            ):
                connection.execute(f"CREATE DATABASE {_NAME}")
        except psycopg.Error as error:
            cause = str(error).partition("\n")[0]
            raise DatabaseError(f"The embedded database could not be made: {cause}") from None
        (self._data / _UNFINISHED).unlink()

    def _pid_file(self) -> list[str]:
        """The lines of postmaster.pid: process id, folder, start time, port, and last the state."""
        try:
            # The folder's name may be in any encoding, and is not needed.
            return (self._data / "postmaster.pid").read_text("ascii", "replace").splitlines()
        except FileNotFoundError:
            return []

    def _is_running(self) -> bool:
        """Waits for a server that is starting or stopping, and removes a stale pid file."""
        deadline = time.monotonic() + _START_SECONDS
        while lines := self._pid_file():
            try:
                is_ours = self._is_our_server(lines)
            except psutil.NoSuchProcess:
                return False  # Postgres removes the file itself, once no backend is left.
            except DatabaseError:
                # A server answers nobody while it starts or stops.
                if lines[-1].strip() == "ready" or time.monotonic() > deadline:
                    raise
                is_ours = True
            if not is_ours:
                break
            if lines[-1].strip() == "ready":
                return True
            time.sleep(0.1)
        # After a reboot the id may be another program's, and Postgres would refuse to start.
        (self._data / "postmaster.pid").unlink(missing_ok=True)
        return False

    def _is_our_server(self, pid_file: list[str]) -> bool:
        if not pid_file[0].isdigit():
            return False
        process = psutil.Process(int(pid_file[0]))
        if process.status() == psutil.STATUS_ZOMBIE or not process.name().startswith("postgres"):
            return False
        try:
            return _is_same_folder(Path(process.cwd()), self._data)
        except psutil.AccessDenied:  # As for root in a container, which may not look into others.
            pass
        if len(pid_file) <= _PORT_LINE:
            return True  # It has only just begun to start.
        if is_free(int(pid_file[_PORT_LINE])):
            return False
        return serves_folder(self._url(pid_file), self._data)

    def _launch(self, account: file_owners.Account | None) -> None:
        log = self.folder / "server.log"
        if account:
            (self.folder / "port").touch()
            file_owners.hand_over(self.folder, account)  # Such as a backup that root has restored.
        with self._programs() as programs:
            for _ in range(_STARTS):
                with suppress(DatabaseError):
                    programs.run(
                        *("pg_ctl", "start", f"--timeout={_START_SECONDS}"),
                        *(
                            "-o",
                            f"-p {self._port()} -c dynamic_shared_memory_type={_SHARED_MEMORY}",
                        ),
                        *("-D", programs.folder / "data", "-l", programs.folder / log.name),
                    )
                    return
        last_lines = log.read_text(errors="replace").splitlines()[-3:] if log.exists() else []
        raise DatabaseError(
            f"The embedded database did not start. See {log}: {' '.join(last_lines)}"
        )

    def _port(self) -> int:
        """The same as last time, so that saved connections keep working, unless it is taken."""
        saved = self.folder / "port"
        text = saved.read_text().strip() if saved.exists() else ""
        candidates = [int(text)] if text.isdigit() else []
        port = next(filter(is_free, [*candidates, *random.SystemRandom().sample(_PORTS, 100)]))
        saved.write_text(str(port))
        return port


def _is_same_folder(one: Path, other: Path) -> bool:
    """Names may differ: Windows and macOS ignore case, and Windows has short names too."""
    try:
        return one.samefile(other)
    except OSError:
        return one == other.resolve()


def is_free(port: int) -> bool:
    """Whether nothing listens on this port of the loopback address."""
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        return False
    return True


def serves_folder(url: str, data: Path) -> bool:
    """Whether the server at this URL sees a file that has just been put into this folder.

    A copy shares its original's password, system identifier and recorded process id, so none of
    them would do. Raises `DatabaseError` if the server does not answer.
    """
    marker = data / f"identity-{secrets.token_hex(16)}"
    marker.touch()
    try:
        with psycopg.connect(url, connect_timeout=10) as connection:
            query = "SELECT FROM pg_stat_file(%s, true) WHERE size IS NOT NULL"
            return connection.execute(query, [marker.name]).rowcount == 1
    except psycopg.Error as error:
        cause = str(error).partition("\n")[0]
        raise DatabaseError(
            f"The server that {data / 'postmaster.pid'} names does not say whether it is this "
            f"folder's ({cause}). Try again. If this folder is a copy, delete that file."
        ) from None
    finally:
        marker.unlink()
