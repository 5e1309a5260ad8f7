"""Connections to Postgres, with its failures turned into sentences that hold no password."""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Self, cast
from urllib.parse import quote, unquote

import psycopg
from psycopg import errors, pq, sql
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, create_engine
from sqlalchemy.exc import DBAPIError

from pipeline.errors import DatabaseError, UsageError

_DEFAULTS = {
    "application_name": "hupx",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
# For each transaction, not for the session: behind a pooler, the next one runs in another session.
_VALUE_FORMATS = (
    "SET LOCAL TimeZone = UTC; SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; "
    "SET LOCAL extra_float_digits = 1"
)
_HOST = r"(\[[^]]*\]|[^:/?@,\[]*)(:\d*)?"
_ADDRESS = re.compile(rf"{_HOST}(,{_HOST})*(?P<database>/[^?]*)?")


def normal_url(url: str, setting: str = "HUPX_DATABASE_URL") -> str:
    """A `postgresql://` URL that any client takes, however its password was typed."""
    scheme, found, rest = url.strip().partition("://")
    if found and scheme.partition("+")[0].lower() in ("postgresql", "postgres"):
        rest, parameters = _split_parameters(rest)
        login, at, address = rest.rpartition("@")
        login = ":".join(quote(unquote(part), safe="") for part in login.split(":", 1))
        url = f"postgresql://{login}{at}{address}{parameters.replace('@', '%40')}"
        try:
            conninfo_to_dict(url)
        except psycopg.Error:
            pass  # Its message would repeat the password.
        else:
            return url
    raise UsageError(f"{setting} must look like postgresql://user:password@host:5432/name.")


def _split_parameters(text: str) -> tuple[str, str]:
    """Split at the `?` that starts the parameters. They and the password may both hold ? and @."""
    keywords = {option.keyword.decode() for option in pq.Conninfo.get_defaults()}
    for match in re.finditer(r"\?(\w+)=", text):
        before = text[: match.start()]
        address = _ADDRESS.fullmatch(before.rpartition("@")[2])
        if address and (address["database"] or match[1] in keywords):
            return before, text[match.start() :]
    return text, ""


class Warehouse:
    """A pool of connections to one database, for one process.

    Nothing is kept in a session between transactions, so PgBouncer may stand in between.
    `reports` are those that `coverage` expects until the automation has run. `embedded_port`
    gives the embedded server's port, which can change whenever it starts. `reader` connects as a
    role with fewer rights, where there is one.
    """

    def __init__(
        self,
        url: str,
        reports: Sequence[str] = (),
        embedded_port: Callable[[], int | None] | None = None,
        reader: Callable[[], "Warehouse"] | None = None,
    ) -> None:
        self.url, self._embedded_port, self._reader = url, embedded_port, reader
        self._preamble = sql.SQL(_VALUE_FORMATS + "; SET LOCAL hupx.reports = {}").format(
            ",".join(reports)
        )
        self._parameters: dict[str, Any] = _DEFAULTS | conninfo_to_dict(url)
        self._parameters["client_encoding"] = "utf8"
        self._engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            hide_parameters=True,
            use_native_hstore=False,
        )
        logging.getLogger("sqlalchemy.pool.impl.QueuePool").addFilter(_is_no_interrupt)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the idle connections. The next transaction opens a new one."""
        self._engine.dispose()

    def least_privileged(self) -> AbstractContextManager["Warehouse"]:
        """The same database under another login, since a query could undo a SET ROLE."""
        return self._reader() if self._reader else nullcontext(self)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        try:
            with (
                _interrupt_unmasked(),
                self._engine.begin() as connection,
                _dropped_on_interrupt(connection),
            ):
                driver_of(connection).execute(self._preamble)
                yield connection
        except (DBAPIError, psycopg.Error) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise DatabaseError(self._explain(cause)) from None

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """A read-only transaction, all of whose queries see the same data."""
        with self.transaction() as connection:
            driver_of(connection).execute(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL jit = off"
            )
            yield connection

    def _connect(self) -> psycopg.Connection[Any]:
        if self._embedded_port and (port := self._embedded_port()):
            self._parameters["port"] = port
        return psycopg.connect(**self._parameters, prepare_threshold=None)

    def _explain(self, error: BaseException | None) -> str:
        if isinstance(error, psycopg.Error) and error.diag.message_primary:
            text = ". ".join(filter(None, (error.diag.message_primary, error.diag.message_hint)))
        else:
            text = str(error).strip().partition("\n")[0]
        text = text.rstrip(".")
        if isinstance(error, errors.DiskFull):
            return f"The database's disk is full ({text}). Free some space, then run this again."
        if isinstance(error, psycopg.OperationalError) and (error.sqlstate or "08")[:3] in (
            "08",
            "57P",
        ):
            if self._embedded_port:
                return (
                    f"The embedded database cannot be reached ({text}). "
                    "Start it with `hupx db start`, or the demo's with `hupx --demo db start`."
                )
            where = "{host}:{port}".format_map(
                {"host": "localhost", "port": 5432} | self._parameters
            )
            return (
                f"The database at {where} cannot be reached ({text}). "
                "Check that it is running, and HUPX_DATABASE_URL."
            )
        return f"The database refused: {text}."


@contextmanager
def savepoint(connection: Connection) -> Iterator[None]:
    """An error undoes what was written inside. Ctrl-C ends the whole transaction."""
    with _interrupt_unmasked(), connection.begin_nested(), _dropped_on_interrupt(connection):
        yield


@contextmanager
def _dropped_on_interrupt(connection: Connection) -> Iterator[None]:
    """Ctrl-C can leave the driver locked or amid a command, unable to roll back. So hang up."""
    try:
        with _interrupt_unmasked():
            yield
    except KeyboardInterrupt:
        connection.invalidate()
        raise


@contextmanager
def _interrupt_unmasked() -> Iterator[None]:
    """A library that fails to clean up after Ctrl-C raises its own error instead."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__context__
        if cause is None:
            raise
        raise KeyboardInterrupt from None


def _is_no_interrupt(record: logging.LogRecord) -> bool:
    """The pool logs a traceback for a Ctrl-C that it goes on to raise."""
    return not (record.exc_info and isinstance(record.exc_info[1], KeyboardInterrupt))


def is_database_failure(error: Exception) -> bool:
    """Whether the server is away or out of resources, so that no other statement would work."""
    return isinstance(getattr(error, "orig", error), psycopg.OperationalError)


def cause_of(error: Exception) -> str:
    """One short line about an unexpected error, without the statement that it came from."""
    cause = getattr(error, "orig", error)
    first_line = str(cause).partition("\n")[0]
    return f"{type(cause).__name__}: {first_line!a:.200}" if first_line else type(cause).__name__


def driver_of(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, in the same transaction."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


def advisory_lock(connection: Connection, *name: object) -> None:
    """Wait until no other transaction holds the lock of this name, and hold it to the end."""
    digest = hashlib.sha256(" ".join(map(str, ("hupx", *name))).encode()).digest()
    number = int.from_bytes(digest[:8], signed=True)
    driver_of(connection).execute("SELECT pg_advisory_xact_lock(%s::bigint)", [number])
