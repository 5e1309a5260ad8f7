"""Runs our queries of the public views, and a user's query, which is read-only and batched."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import psycopg
from psycopg import errors, pq
from psycopg.abc import Params
from psycopg.rows import dict_row
from sqlalchemy import Connection

from pipeline.errors import DatabaseError
from pipeline.tables.results import Table
from pipeline.warehouse.connection import Warehouse, driver_of

_BATCH_ROWS = 10_000
# These give the same values in binary as in text, and both sides convert them faster.
_SAME_IN_BINARY = {
    psycopg.postgres.types[name].oid
    for name in (
        "bool",
        "int2",
        "int4",
        "int8",
        "float8",
        "text",
        "date",
        "timestamp",
        "timestamptz",
    )
}
# Of every role that the login could become. Replication slots outlast a read-only transaction.
_POWER_OVER_SERVER = """
    SELECT session_user AS login FROM pg_roles
    WHERE pg_has_role(session_user, oid, 'MEMBER') AND (rolsuper OR rolreplication OR rolname IN
        ('pg_read_server_files', 'pg_write_server_files', 'pg_execute_server_program'))
"""


def select(connection: Connection, query: str, **parameters: object) -> list[dict[str, Any]]:
    cursor = driver_of(connection).cursor(row_factory=dict_row, binary=True)
    return cursor.execute(query.encode(), parameters).fetchall()


@contextmanager
def for_watches(warehouse: Warehouse) -> Iterator[Warehouse]:
    """The login for a watch. Raises DatabaseError if it could touch the server itself."""
    with warehouse.least_privileged() as reader:
        with reader.transaction() as connection:
            powers = select(connection, _POWER_OVER_SERVER)
        if powers:
            raise DatabaseError(
                f"It was not run, since the role {powers[0]['login']!r} has a superuser's rights "
                "over the server. Create a plain role, run `hupx db grant` for it, and put its "
                "URL in HUPX_WATCHES_DATABASE_URL."
            )
        yield reader


@contextmanager
def run_query(
    warehouse: Warehouse, query: str, params: Params | None = None, *, seconds: float | None = None
) -> Iterator[Table]:
    """Run one statement. Names without a schema are looked up in `hupx` first.

    Raises DatabaseError if it fails, tries to write, or takes more than `seconds` for a batch.
    """
    with warehouse.transaction() as connection:
        driver = driver_of(connection)
        driver.execute("SET TRANSACTION READ ONLY; SET LOCAL cursor_tuple_fraction = 1")
        driver.execute(
            "SELECT set_config('search_path', 'hupx, ' || current_setting('search_path'), true)"
        )
        if seconds:
            driver.execute("SELECT set_config('statement_timeout', %s, true)", [f"{seconds}s"])
        with _execute(driver, query.encode(), params) as cursor:
            batches = iter(lambda: cursor.fetchmany(_BATCH_ROWS) if cursor.description else [], [])
            yield replace(columns_of(cursor), batches=batches)
        connection.rollback()  # A SET in the query must not reach a pooler's next client.


def columns_of(cursor: psycopg.Cursor[Any]) -> Table:
    """The names and types of its result, with no rows."""
    columns = cursor.description or []
    types = [cursor.adapters.types.get(column.type_code) for column in columns]
    return Table(
        [column.name for column in columns],
        [
            info.name + "[]" * (info.oid != column.type_code) if info else "other"
            for info, column in zip(types, columns, strict=True)
        ],
        [],
    )


def _execute(
    driver: psycopg.Connection[Any], query: bytes, params: Params | None
) -> psycopg.Cursor[Any]:
    cursor = driver.cursor(name="hupx_sql")
    try:
        with driver.transaction():
            columns = cursor.execute(query, params).description or []
            if not _SAME_IN_BINARY.issuperset(column.type_code for column in columns):
                return cursor
            cursor.close()  # Declaring it has computed nothing yet.
            cursor = driver.cursor(name="hupx_sql", binary=True)
            return cursor.execute(query, params)
    except (errors.SyntaxError, errors.FeatureNotSupported):
        cursor.close()
    except psycopg.Error:
        cursor.close()
        raise
    # EXPLAIN and SHOW cannot be cursors. Parsing it first, as the unnamed statement, refuses
    # several statements, so that no COMMIT can end the read-only transaction.
    if params is not None:
        query = psycopg.ClientCursor(driver).mogrify(query, params).encode()
    parsed = driver.pgconn.prepare(b"", query)
    if parsed.status != pq.ExecStatus.COMMAND_OK:
        raise errors.error_from_result(parsed)
    return driver.execute(query)
