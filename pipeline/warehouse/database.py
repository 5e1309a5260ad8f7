"""Which database to use, the configured or the embedded one, and under which login."""

import hmac
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from psycopg.sql import SQL, Identifier

from pipeline.errors import DatabaseError
from pipeline.warehouse import schema
from pipeline.warehouse.connection import Warehouse, advisory_lock, driver_of, normal_url
from pipeline.warehouse.embedded.server import EmbeddedServer

ROLE = "hupx_builtin_reader"
"""Reads all tables and views of the embedded database, and nothing else.

It is no member of `pg_read_all_data`, which could read the catalogue's password hashes too.
"""

_MISSING_GRANTS = f"""
    WITH own AS (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
    SELECT format('GRANT USAGE ON SCHEMA %s TO {ROLE}', oid::regnamespace) FROM own
    WHERE NOT has_schema_privilege('{ROLE}', oid, 'USAGE')
    UNION ALL
    SELECT format('GRANT SELECT ON %s TO {ROLE}', oid::regclass) FROM pg_class
    WHERE relnamespace IN (TABLE own) AND relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
      AND NOT has_table_privilege('{ROLE}', oid, 'SELECT')
"""
# The default privileges let a reader that is already connected see what the owner makes later.
_SET_UP = SQL(
    """
    ALTER ROLE {role} LOGIN PASSWORD {verifier};
    GRANT CONNECT ON DATABASE {database} TO {role};
    ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO {role};
    ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {role};
    """
)


@dataclass(frozen=True)
class Database:
    configured_url: str | None = field(repr=False)
    home: Path
    reports: tuple[str, ...] = ()
    """Those in HUPX_REPORTS, if that is set."""
    watches_url: str | None = field(default=None, repr=False)
    """Another login to the configured database."""

    @property
    def embedded(self) -> EmbeddedServer:
        return EmbeddedServer(self.home / "postgres")

    def url(self) -> str:
        """The URL with its password. Starts the embedded server if no other is configured."""
        return normal_url(self.configured_url) if self.configured_url else self.embedded.start()

    def for_writing(self) -> Warehouse:
        """Connect, and migrate to this release's schema. Raises DatabaseError."""
        warehouse = self.as_it_is()
        schema.upgrade(warehouse)
        return warehouse

    def for_trying(self) -> Warehouse:
        """For a dry run. A configured database is migrated only if it is still empty."""
        with self.as_it_is() as warehouse:
            may_migrate = not self.configured_url or schema.is_empty(warehouse)
        return self.for_writing() if may_migrate else self.for_reading()

    def for_reading(self) -> Warehouse:
        """Connect. Only the embedded database is migrated, since others may be shared.

        The login there is a role that can only read. Raises DatabaseError if a configured
        database has another release's schema.
        """
        if self.configured_url:
            warehouse = self.as_it_is()
            schema.require_current(warehouse)
            return warehouse
        warehouse = Warehouse(_readers_url(self.url()), self.reports, self.embedded.port)
        if not _is_ready(warehouse):
            with self.for_writing() as owner:
                _set_up_reader(owner)
        return warehouse

    def as_it_is(self) -> Warehouse:
        """Connect as the owner, whichever schema it has."""
        if not self.configured_url:
            return Warehouse(self.url(), self.reports, self.embedded.port, self.for_reading)
        for_watches = self._for_watches if self.watches_url else None
        return Warehouse(self.url(), self.reports, reader=for_watches)

    def _for_watches(self) -> Warehouse:
        url = normal_url(str(self.watches_url), "HUPX_WATCHES_DATABASE_URL")
        return Warehouse(url, self.reports)


def _readers_url(owners_url: str) -> str:
    """Its password follows from the owner's, but not the reverse, so no second one is kept."""
    parts = urlsplit(owners_url)
    password = hmac.digest(str(parts.password).encode(), ROLE.encode(), "sha256").hex()
    return parts._replace(netloc=f"{ROLE}:{password}@{parts.hostname}:{parts.port}").geturl()


def _is_ready(reader: Warehouse) -> bool:
    """Whether it can log in, finds this release's schema, and can read all that there is."""
    try:
        schema.require_current(reader)
        with reader.transaction() as connection:
            return not driver_of(connection).execute(_MISSING_GRANTS).rowcount
    except DatabaseError:
        return False


def _set_up_reader(owner: Warehouse) -> None:
    """Make the role, or give it what it lacks."""
    password = str(urlsplit(_readers_url(owner.url)).password)
    with owner.transaction() as connection:
        advisory_lock(connection, ROLE)
        driver, role = driver_of(connection), Identifier(ROLE)
        if not driver.execute("SELECT FROM pg_roles WHERE rolname = %s", [ROLE]).rowcount:
            driver.execute(SQL("CREATE ROLE {}").format(role))
        # Hashed here, since the server logs a statement that fails.
        verifier = driver.pgconn.encrypt_password(password.encode(), ROLE.encode()).decode()
        database = Identifier(driver.info.dbname)
        driver.execute(_SET_UP.format(role=role, verifier=verifier, database=database))
        for (grant,) in driver.execute(_MISSING_GRANTS).fetchall():
            driver.execute(grant)
