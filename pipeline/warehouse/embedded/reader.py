"""The role that reads the embedded database: all of its tables and views, and nothing else.

It is no member of `pg_read_all_data`, which could read the catalogue's password hashes too.
"""

import hmac
from urllib.parse import urlsplit

from psycopg.sql import SQL, Identifier

from pipeline.errors import DatabaseError
from pipeline.warehouse import schema
from pipeline.warehouse.connection import Warehouse, advisory_lock, driver_of

ROLE = "hupx_builtin_reader"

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


def url_from(owners_url: str) -> str:
    """Its password follows from the owner's, but not the reverse, so no second one is kept."""
    parts = urlsplit(owners_url)
    password = hmac.digest(str(parts.password).encode(), ROLE.encode(), "sha256").hex()
    return parts._replace(netloc=f"{ROLE}:{password}@{parts.hostname}:{parts.port}").geturl()


def is_ready(reader: Warehouse) -> bool:
    """Whether it can log in, finds this release's schema, and can read all that there is."""
    try:
        schema.require_current(reader)
        with reader.transaction() as connection:
            return not driver_of(connection).execute(_MISSING_GRANTS).rowcount
    except DatabaseError:
        return False


def set_up(owner: Warehouse) -> None:
    """Make the role, or give it what it lacks."""
    password = str(urlsplit(url_from(owner.url)).password)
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
