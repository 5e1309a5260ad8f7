"""Brings a database to this release's schema, and gives roles read access to it."""

import time
from pathlib import Path

from psycopg import errors
from psycopg.sql import SQL, Identifier
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from pipeline.errors import DatabaseError, listed, quoted
from pipeline.warehouse.connection import Warehouse, advisory_lock, driver_of
from pipeline.warehouse.tables import SCHEMA

_HERE = Path(__file__).parent
# The wheel carries the migrations in this package; a checkout has them at its top.
MIGRATIONS = (
    _HERE / "migrations" if (_HERE / "migrations").is_dir() else _HERE.parents[1] / "migrations"
)
# From the file names, because importing Alembic takes longer than loading a day.
REVISIONS = sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))
OLDEST_POSTGRES = 15

_VERSION_IS_READABLE = text(
    """
    SELECT has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = :schema AND c.relname = 'alembic_version'
    """
).bindparams(schema=SCHEMA)
# Longer than the second after which Postgres cancels an autovacuum that is in the way.
LOCK_TIMEOUT_SECONDS = 2
PAUSE_SECONDS = 3
ATTEMPTS = 5

# Any role may see these columns of another's session, but not its query or its start.
_LOCK_HOLDERS = text(
    """
    SELECT DISTINCT l.virtualtransaction, l.pid, a.usename, a.application_name
    FROM pg_locks l
    JOIN pg_database d ON d.oid = l.database AND d.datname = current_database()
    JOIN pg_class c ON c.oid = l.relation
    JOIN pg_namespace n ON n.oid = c.relnamespace AND n.nspname IN ('hupx', :schema)
    JOIN pg_stat_activity a ON a.pid = l.pid
    WHERE l.granted AND l.pid <> pg_backend_pid() AND a.usename IS NOT NULL
    ORDER BY l.pid
    """
).bindparams(schema=SCHEMA)


def upgrade(warehouse: Warehouse, to: str = REVISIONS[-1]) -> None:
    """Migrate in one transaction, which starts again if it waits too long for a lock.

    Raises `DatabaseError` if the database is not in UTF-8, or if somebody's open transaction
    stays in the way.
    """
    with warehouse.transaction() as connection:
        _require_unicode(connection)
        if revision_of(connection) == to:
            return
    for attempt in range(ATTEMPTS):
        if attempt:
            time.sleep(PAUSE_SECONDS)
        holders_before = _lock_holders(warehouse)
        with warehouse.transaction() as connection:
            # Before the time-out is set: waiting for another upgrade holds up no reader.
            advisory_lock(connection, "schema")
            connection.execute(text(f"SET LOCAL lock_timeout = '{LOCK_TIMEOUT_SECONDS}s'"))
            try:
                migrate(connection, to)
                return
            except DBAPIError as error:
                if not isinstance(error.orig, errors.LockNotAvailable | errors.DeadlockDetected):
                    raise
                connection.rollback()
    # A transaction that began during the last attempt only queued behind it.
    blockers = [name for key, name in _lock_holders(warehouse).items() if key in holders_before]
    raise DatabaseError(
        "The schema was not upgraded, because a transaction that uses it is still open"
        + (f": {listed(blockers)}" if blockers else "")
        + ". Nothing has changed. Have it committed, or end it with "
        "SELECT pg_terminate_backend(PROCESS), then run `hupx db upgrade`."
    )


def migrate(connection: Connection, to: str = REVISIONS[-1]) -> None:
    """Migrate in the caller's transaction. Raises `DatabaseError` if the server is unfit."""
    from alembic import command
    from alembic.config import Config

    _require_unicode(connection)
    if driver_of(connection).info.server_version < OLDEST_POSTGRES * 10_000:
        raise DatabaseError(f"The server is too old; use Postgres {OLDEST_POSTGRES} or later.")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, to)


def require_current(warehouse: Warehouse) -> None:
    """Refuse another release's schema. A read-only role cannot tell, and passes."""
    with warehouse.transaction() as connection:
        if connection.scalar(_VERSION_IS_READABLE) is False:
            return
        revision = revision_of(connection)
    if revision != REVISIONS[-1]:
        state = "has an older schema" if revision else "is empty"
        raise DatabaseError(f"The database {state}. Run `hupx db upgrade` or `hupx ingest` first.")


def is_empty(warehouse: Warehouse) -> bool:
    with warehouse.transaction() as connection:
        return connection.scalar(_VERSION_IS_READABLE) is None


def _require_unicode(connection: Connection) -> None:
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding not in ("UTF8", "SQL_ASCII"):  # SQL_ASCII stores UTF-8 as it comes.
        raise DatabaseError(
            f"The database's encoding is {encoding}, which cannot hold every name and message. "
            "Create another with CREATE DATABASE name TEMPLATE template0 ENCODING 'UTF8' "
            "LOCALE 'C', and name it in HUPX_DATABASE_URL. `hupx db backup` and `hupx db restore` "
            "move existing data there."
        )


def revision_of(connection: Connection) -> str | None:
    if connection.scalar(_VERSION_IS_READABLE) is None:
        return None
    revision: str | None = connection.scalar(
        text(f"SELECT version_num FROM {SCHEMA}.alembic_version")
    )
    if revision is not None and revision not in REVISIONS:
        raise DatabaseError(
            f"The database has schema {revision}, which is newer than this release's "
            f"{REVISIONS[-1]}. Upgrade hupx-pipeline."
        )
    return revision


def grant_reading(warehouse: Warehouse, role: str) -> None:
    """Let an existing role read schema `hupx`, with whatever later migrations add to it."""
    with warehouse.transaction() as connection:
        exists = text("SELECT FROM pg_roles WHERE rolname = :role").bindparams(role=role)
        if connection.execute(exists).first() is None:
            raise DatabaseError(
                f"There is no role {role!r}. Create it first: CREATE ROLE ... LOGIN PASSWORD '...'."
            )
        owner = connection.scalar(
            text("SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'hupx'")
        )
        # The views call helpers in the private schema, which stays closed to the role itself.
        statements = SQL(
            """
            GRANT USAGE ON SCHEMA hupx TO {role};
            GRANT SELECT ON ALL TABLES IN SCHEMA hupx TO {role};
            GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA hupx, hupx_store TO {role};
            ALTER DEFAULT PRIVILEGES FOR ROLE {owner}, CURRENT_USER IN SCHEMA hupx
                GRANT SELECT ON TABLES TO {role};
            ALTER DEFAULT PRIVILEGES FOR ROLE {owner}, CURRENT_USER IN SCHEMA hupx, hupx_store
                GRANT EXECUTE ON FUNCTIONS TO {role};
            """
        )
        driver_of(connection).execute(
            statements.format(role=Identifier(role), owner=Identifier(str(owner)))
        )


def _lock_holders(warehouse: Warehouse) -> dict[str, str]:
    """A description of each other transaction that holds a lock on a table or view of ours."""
    with warehouse.transaction() as connection:
        return {
            transaction: f"process {pid} of user {quoted(user)}"
            + (f" in {quoted(application)}" if application else "")
            for transaction, pid, user, application in connection.execute(_LOCK_HOLDERS)
        }
