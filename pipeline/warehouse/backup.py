"""Backs a database up, and restores it, over our own connection.

The bundled pg_dump has no TLS, and an older server refuses its SQL. So the migrations make our
schema, as it was when the backup was taken, and COPY moves the rows.
"""

import os
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import psycopg
from sqlalchemy import Connection

from pipeline.errors import DatabaseError, listed
from pipeline.files import atomic_write
from pipeline.warehouse import backup_file, inventory, schema
from pipeline.warehouse.backup_file import Manifest
from pipeline.warehouse.connection import Warehouse, advisory_lock, driver_of
from pipeline.warehouse.database import ROLE

Driver = psycopg.Connection[Any]

# With row_security off, a policy that would hide rows is an error.
_SETTINGS = """
    SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;
    SET LOCAL lock_timeout = '30s'; SET LOCAL row_security = off; SET LOCAL jit = off;
    SET LOCAL check_function_bodies = off
"""
_VERSION_TABLE = "hupx_store.alembic_version"
_FILLED_BY_MIGRATIONS = (_VERSION_TABLE, "hupx_store.installation", "hupx_store.reports")
_NEEDED_BY_ROWS = ("schema", "type", "function", "sequence", "table")
_BATCH_BYTES = 4 << 20
_COLUMNS = """
    SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
"""
_SEQUENCES = """
    SELECT format('%I.%I', schemaname, sequencename), last_value FROM pg_sequences
    WHERE last_value IS NOT NULL AND schemaname !~ '^pg_'
"""
_READERS = """
    SELECT rolname FROM pg_namespace, aclexplode(nspacl) JOIN pg_roles r ON r.oid = grantee
    WHERE nspname = 'hupx' AND grantee <> nspowner
"""
_FOREIGN_KEYS = """
    SELECT conrelid::regclass::text, quote_ident(conname), pg_get_constraintdef(oid)
    FROM pg_constraint WHERE contype = 'f' AND connamespace = 'hupx_store'::regnamespace
"""


def back_up(warehouse: Warehouse, path: Path) -> list[str]:
    """Write one snapshot, of any release's schema, and return warnings of what it leaves out."""
    with warehouse.transaction() as connection:
        if schema.revision_of(connection) is None:
            raise DatabaseError("The database is empty, so there is nothing to back up.")
        tables = inventory.tables_in(inventory.items(driver_of(connection)))
        if _VERSION_TABLE not in tables:
            raise DatabaseError("A backup needs the role that owns the schema hupx_store.")
    with atomic_write(path, is_private=True) as stream:
        with backup_file.writing(stream) as writer, warehouse.snapshot() as connection:
            driver, manifest = driver_of(connection), writer.manifest
            driver.execute(f"{_SETTINGS}; SET LOCAL search_path = ''")
            # Before the first query, whose snapshot would show a table as empty once a
            # migration has rewritten it.
            driver.execute(f"LOCK {', '.join(tables)} IN ACCESS SHARE MODE")
            manifest.revision = str(schema.revision_of(connection))
            manifest.items = inventory.items(driver)
            manifest.sequences = dict(driver.execute(_SEQUENCES).fetchall())
            manifest.readers = sorted(_readers(driver))
            for table in inventory.tables_in(manifest.items):
                if columns := _value(driver, _COLUMNS, table):
                    with driver.cursor().copy(f"COPY {table} ({columns}) TO STDOUT") as rows:
                        writer.add_table(table, columns, rows)
        if stream.seekable():
            stream.flush()
            os.fsync(stream.fileno())
    return [
        f"Not in the backup: the rows of {item}, which a restore computes again."
        if item.sql
        else f"Not in the backup: {item}."
        for item in manifest.items
        if (item.sql is None or item.kind == "materialized view")
        and not item.name.startswith("hupx_store.")
    ]


def restore(warehouse: Warehouse, path: Path) -> list[str]:
    """Fill an empty database and migrate it, in one transaction. Returns what is left to do.

    Raises InvalidDataError for a damaged file, and DatabaseError for all else.
    """
    with backup_file.reading(path) as (manifest, archive), warehouse.transaction() as connection:
        if manifest.revision not in schema.REVISIONS:
            raise DatabaseError(
                f"{path} has schema {manifest.revision}, which is newer than this release's "
                f"{schema.REVISIONS[-1]}. Upgrade hupx-pipeline."
            )
        driver = driver_of(connection)
        driver.execute(_SETTINGS)
        advisory_lock(connection, "schema")
        readers = {*manifest.readers, *_readers(driver)}
        dropped = _prepare(connection, manifest.revision)

        present = _names(driver)
        missing = [item for item in manifest.items if str(item) not in present]
        early = [item for item in missing if item.kind in _NEEDED_BY_ROWS]
        refused = inventory.make(driver, early)
        _load(driver, manifest, archive)
        # Users' triggers come after the rows. A table that comes only now would lack its own.
        lost = {item: why for item, why in refused.items() if item.kind == "table"}
        late = [item for item in missing if item not in early or item in refused]
        late.sort(key=lambda item: item.kind == "materialized view")  # After any inheritance.
        lost |= inventory.make(driver, [item for item in late if item not in lost])

        schema.migrate(connection)
        _require_none(sorted(dropped - _names(driver)))
        readers -= {ROLE, *_readers(driver)}
    return [f"Not restored: {item} ({why})." for item, why in lost.items()] + [
        f"Run `hupx db grant` again for the role {role!r}." for role in sorted(readers)
    ]


def _prepare(connection: Connection, revision: str) -> set[str]:
    """Bring an empty database to that revision. Returns what had to be dropped to go back to it."""
    driver, dropped = driver_of(connection), set[str]()
    relations = [item for item in inventory.items(driver) if item.kind.endswith(("table", "view"))]
    ours = ("hupx.", "hupx_store.")
    _require_none([str(item) for item in relations if not item.name.startswith(ours)])
    if tables := [item.name for item in relations if item.kind == "table"]:
        driver.execute(f"LOCK {', '.join(tables)} IN EXCLUSIVE MODE")
    _require_none(
        [
            f"rows in {table}"
            for table in tables
            if table not in _FILLED_BY_MIGRATIONS
            and _value(driver, f"SELECT EXISTS (TABLE {table})")
        ]
    )
    if (schema.revision_of(connection) or "") > revision:
        schema.migrate(connection)  # So that all of ours that is dropped will be there again.
        dropped = _names(driver)
        driver.execute("DISCARD TEMP; DROP SCHEMA hupx, hupx_store CASCADE")
    schema.migrate(connection, revision)
    return dropped


def _require_none(found: list[str]) -> None:
    if found:
        raise DatabaseError(
            f"The database is not empty: it has {listed(found, 3)}. Nothing was restored. "
            "Name an empty one in HUPX_DATABASE_URL, or a new folder in HUPX_HOME."
        )


def _load(driver: Driver, manifest: Manifest, archive: ZipFile) -> None:
    keys = driver.execute(_FOREIGN_KEYS).fetchall()
    for table, key, _ in keys:
        driver.execute(f"ALTER TABLE {table} DROP CONSTRAINT {key}")
    for member, (table, columns, count) in enumerate(manifest.tables):
        if not _value(driver, "SELECT to_regclass(%s)", table):
            continue  # A user's, which is reported as not restored.
        # Our triggers would give the days new versions.
        driver.execute(f"ALTER TABLE {table} DISABLE TRIGGER USER; DELETE FROM ONLY {table}")
        with archive.open(str(member)) as rows:
            # In batches, since libpq would buffer all that the server has not yet taken.
            while batch := rows.read(_BATCH_BYTES) + rows.readline():
                with driver.cursor().copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
                    copy.write(batch)
        driver.execute(f"ALTER TABLE {table} ENABLE TRIGGER USER; ANALYZE {table}")
        if (found := _value(driver, f"SELECT count(*) FROM ONLY {table}")) != count:
            raise DatabaseError(
                f"{table} got {found:,} rows, but had {count:,} in the backup. "
                "Nothing was restored."
            )
    for table, key, definition in keys:
        driver.execute(f"ALTER TABLE {table} ADD CONSTRAINT {key} {definition}")
    for sequence in manifest.sequences.items():
        driver.execute("SELECT setval(to_regclass(%s), %s)", sequence)


def _names(driver: Driver) -> set[str]:
    return set(map(str, inventory.items(driver)))


def _readers(driver: Driver) -> set[str]:
    return {role for (role,) in driver.execute(_READERS)}


def _value(driver: Driver, query: str, *parameters: str) -> Any:
    ((value,),) = driver.execute(query, parameters or None)
    return value
