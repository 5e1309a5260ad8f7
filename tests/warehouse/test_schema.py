import ast
import hashlib
from pathlib import Path

import psycopg
import pytest
import zstandard
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from pipeline.reports.catalogue import all_reports
from pipeline.warehouse import schema, tables
from pipeline.warehouse.connection import Warehouse
from tests.support import utc
from tests.support.files import DAY, block, dam_blocks
from tests.support.prices import price_document, table
from tests.support.web_server import answer

pytestmark = pytest.mark.sql

SQL_FILES = sorted((Path(schema.__file__).parent / "sql").rglob("*.sql"))
OURS = "('hupx'::regnamespace, 'hupx_store'::regnamespace)"
DEFINITIONS = f"""
    SELECT relname::text, pg_get_viewdef(oid), obj_description(oid, 'pg_class'),
           (SELECT string_agg(col_description(attrelid, attnum), '|' ORDER BY attnum)
            FROM pg_attribute WHERE attrelid = c.oid)
    FROM pg_class c WHERE relkind = 'v' AND relnamespace IN {OURS}
    UNION ALL
    SELECT proname::text, CASE prokind WHEN 'f' THEN pg_get_functiondef(oid) END,
           obj_description(oid, 'pg_proc'),
           (SELECT aggtransfn::text FROM pg_aggregate WHERE aggfnoid = pg_proc.oid)
    FROM pg_proc WHERE pronamespace IN {OURS}
    ORDER BY 1
"""


@pytest.fixture
def filled(hupx, db, folder, tmp_path):
    """A database with rows in every view."""
    folder.all_reports()
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/one.csv").write_text("order,period,price_eur_mwh,volume_mw\na,H1,99,5")
    (tmp_path / "desk/two.csv").write_text(
        "order,period,price_eur_mwh,volume_mw,type\nb,H2,99,5,block"
    )
    (tmp_path / "prices.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [50, 99]))
    folder.curves(b"<cut", auction="IDA2")
    folder.blocks(dam_blocks([block({"H1": -10}, execution=-10, status="rejected")]))
    hupx.set(SCENARIOS="desk", ABSORPTION="0")  # Older schemas hold only results with impact.
    hupx("ingest", code=1)
    hupx("prices", "import", "prices.csv")
    db.run(
        "INSERT INTO hupx_store.price_answers SELECT delivery_day, auction, delivery_start,"
        " minutes, 'entsoe', price_cents FROM hupx_store.official_prices"
    )
    (tmp_path / "load.csv").write_text("time,MW\n2026-01-15 00:00,1\n2026-01-15 00:15,2\n")
    hupx("series", "import", "load.csv", "--name", "load")
    db.run("INSERT INTO hupx_store.series_looks VALUES ('load', '2026-01-15', now())")
    hupx("auction", "cancel", "IDA2", DAY)
    db.run(
        "INSERT INTO hupx_store.incidents (subject, kind, text, opened_at) VALUES ('a',"
        " 'b', 'c', now())"
    )
    db.run("INSERT INTO hupx_store.outbox (destination, heading, text) VALUES ('a', 'b', 'c')")
    db.run("INSERT INTO hupx_store.briefings VALUES ('2026-01-15', 'DAM', now())")
    return db


def public_views(db):
    return db.column("SELECT viewname::text FROM pg_views WHERE schemaname = 'hupx'")


def copy_into_older(filled, old, revision):
    """Gives a query for each table of that revision, with its rows."""
    with Warehouse(old.url) as warehouse:
        schema.upgrade(warehouse, revision)
        with warehouse.transaction() as connection:
            in_order = inspect(connection).get_sorted_table_and_fkc_names(tables.SCHEMA)
    for seeded in {"installation", "reports"}.intersection(old.tables()):
        old.run(f"DELETE FROM hupx_store.{seeded}")
    before = {}
    with psycopg.connect(filled.url) as source, psycopg.connect(old.url) as target:
        lasting = set(old.tables()) - {"touched_days", "alembic_version"}
        for name in (name for name, _ in in_order if name in lasting):
            columns = target.execute(f"TABLE hupx_store.{name} LIMIT 0").description
            listed = ", ".join(column.name for column in columns)
            with (
                source.cursor().copy(f"COPY hupx_store.{name} ({listed}) TO STDOUT") as rows,
                target.cursor().copy(f"COPY hupx_store.{name} ({listed}) FROM STDIN") as copy,
            ):
                for chunk in rows:
                    copy.write(chunk)
            query = f"SELECT ({listed})::text FROM hupx_store.{name} ORDER BY 1"
            before[query] = target.execute(query).fetchall()
    return before


def columns_of(db, view):
    query = "SELECT attname::text FROM pg_attribute WHERE attrelid = %s::regclass ORDER BY attnum"
    return ", ".join(db.column(query, f"hupx.{view}"))


def test_migrations_import_only_what_it_takes_to_run_sql():
    """One that called our code would do something else in each release."""
    imported = set()
    for path in schema.MIGRATIONS.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert imported == {"alembic", "pathlib", "sqlalchemy"}


def test_the_migrations_give_the_tables_that_the_code_declares(db):
    def is_declared(item, name, kind, is_reflected, declared):
        return kind == "column" or not is_reflected or declared is not None

    options = {"include_schemas": True, "include_object": is_declared}
    with Warehouse(db.url) as warehouse, warehouse.transaction() as connection:
        context, found = MigrationContext.configure(connection, opts=options), inspect(connection)
        assert compare_metadata(context, tables.metadata) == []
        # Alembic compares neither. COPY and upserts rely on them.
        for one in tables.metadata.tables.values():
            assert one.c.keys() == [c["name"] for c in found.get_columns(one.name, one.schema)]
            key = found.get_pk_constraint(one.name, one.schema)["constrained_columns"]
            assert one.primary_key.columns.keys() == key


def test_the_migrations_give_the_views_and_functions_of_the_sql_files(db):
    migrated = db.run(DEFINITIONS)
    assert {name for name, *_ in migrated} == {path.stem for path in SQL_FILES} - {"shared_columns"}
    for path in SQL_FILES:
        db.run(path.read_text())
    assert db.run(DEFINITIONS) == migrated


@pytest.mark.system
@pytest.mark.parametrize("revision", schema.REVISIONS)
def test_a_database_filled_at_any_migration_upgrades_with_every_row(hupx, filled, new_db, revision):
    old = new_db()
    before = copy_into_older(filled, old, revision)
    assert [query for query, rows in before.items() if not rows] == []
    old.run(
        "CREATE VIEW hupx_store.theirs AS SELECT * FROM hupx.findings JOIN hupx.clearing"
        " USING (auction, delivery_day)"
    )
    views = [view for view in public_views(old) if view not in ("findings", "files")]
    queries = [f"SELECT ({columns_of(old, v)})::text FROM hupx.{v} ORDER BY 1" for v in views]
    shown = list(map(old.run, queries))

    hupx.set(DATABASE_URL=old.url)
    hupx("db", "upgrade")
    assert old.value("TABLE hupx_store.alembic_version") == schema.REVISIONS[-1]
    assert {query: old.run(query) for query in before} == before
    assert list(map(old.run, queries)) == shown
    for dataset, view in {"prices": "prices", "curves": "clearing", "blocks": "blocks"}.items():
        days = "SELECT DISTINCT auction, delivery_day FROM hupx.{} ORDER BY 1, 2"
        of_dataset = days.format(f"day_versions WHERE dataset = '{dataset}'")
        assert old.run(of_dataset) == old.run(days.format(view)) != []
    assert old.value("SELECT count(*) > 0 FROM pg_views WHERE viewname = 'theirs'")


def test_the_table_of_reports_is_the_catalogue(db):
    assert set(db.run("TABLE hupx_store.reports")) == {
        (report.kind.name, auction, report.market, report.family)
        for report in all_reports()
        for auction in report.auctions
    }


def test_a_file_that_the_release_blamed_for_its_own_fault_gets_another_try(hupx, new_db, folder):
    old = new_db()
    with Warehouse(old.url) as warehouse:
        schema.upgrade(warehouse, "0003")
    data = folder.curves().read_bytes()
    sha256 = hashlib.sha256(data).hexdigest()
    old.run(
        "INSERT INTO hupx_store.contents VALUES (%s, %s, %s)",
        sha256,
        len(data),
        zstandard.compress(data),
    )
    old.run(
        "INSERT INTO hupx_store.sightings VALUES (DEFAULT, %s, 'curves', 'DAM', 'a.xml', %s, 'a',"
        " NULL, now(), now(), 'invalid', 'the reader failed on it (MemoryError())')",
        *(DAY, sha256),
    )
    hupx.set(DATABASE_URL=old.url)
    assert hupx("ingest").out == "1 file: 1 loaded.\n"
    assert (len(old.prices()), old.count("files")) == (96, 1)


def test_an_older_database_gets_its_price_history_from_reprocess(
    hupx, db, new_db, folder, web, tmp_path
):
    midnight = utc("2026-01-14 23:00")
    folder.curves()
    hupx("ingest")
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    web.always = answer(200, price_document((midnight, 15, [1, 2, 3, 4, 5, 6])))
    hupx("prices", "fetch", "--day", DAY)
    for minutes, prices in ((15, [1, 7]), (60, [8]), (15, [9, 9, 9, 9, 5, 10])):
        (tmp_path / "p.csv").write_text(table("DAM", midnight, minutes, prices))
        hupx("prices", "import", "p.csv")
    old = new_db()
    copy_into_older(db, old, "0003")
    hupx.set(DATABASE_URL=old.url)
    hupx("db", "upgrade")
    assert old.prices() == db.prices()
    hupx("reprocess")
    views = ["prices", "price_history", "auctions", "findings"]
    assert old.contents(views) == db.contents(views)
    assert old.count("price_history") == 96 + 6 + 1 + 1 + 5


@pytest.mark.parametrize("was_superseded", [False, True])
def test_restore_undoes_only_the_latest_withdrawal_of_an_older_release(
    hupx, db, new_db, tmp_path, was_superseded
):
    (tmp_path / "p.csv").write_text("time,price\n2026-01-15 00:00,5\n2026-01-15 00:15,6\n")
    hupx("prices", "import", "p.csv")
    if was_superseded:
        db.run("UPDATE hupx_store.price_readings SET objection = 'read otherwise'")
    else:
        hupx("prices", "withdraw", "p.csv")
    hupx("prices", "import", "p.csv")
    hupx("prices", "withdraw", "p.csv")
    old = new_db()
    copy_into_older(db, old, "0015")
    hupx.set(DATABASE_URL=old.url)
    hupx("db", "upgrade")
    hupx("prices", "restore", "p.csv")
    outcomes = old.column("SELECT outcome FROM hupx.files ORDER BY fetched_at")
    assert outcomes == ["withdrawn", "loaded"]


def test_an_empty_database_is_migrated_on_the_first_write_only(hupx, new_db, folder):
    empty = new_db()
    hupx.set(DATABASE_URL=empty.url)
    assert "Run `hupx db upgrade`" in hupx("status", code=1).err
    assert empty.tables() == []
    folder.curves()
    hupx("ingest")
    assert len(empty.prices()) == 96


@pytest.mark.parametrize("command", [("ingest",), ("db", "upgrade"), ("sql", "SELECT 1")])
def test_a_newer_database_is_refused(hupx, db, folder, command):
    folder.curves()
    db.run("UPDATE hupx_store.alembic_version SET version_num = '9999'")
    assert "newer than this release" in hupx(*command, code=1).err


def test_a_granted_role_reads_all_of_the_public_schema_and_nothing_else(hupx, filled, role):
    name, as_role = role
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        as_role.count("prices")
    hupx("db", "grant", name)
    filled.run("CREATE VIEW hupx.later AS SELECT 1 AS one")
    views = public_views(filled)
    assert all(count for count, _ in as_role.contents(views).values())
    assert as_role.run(
        "SELECT hupx.price_after_shift('DAM', '2026-01-15 12:00Z', 10),"
        " hupx.volume_at('DAM', '2026-01-15 12:00Z', 'supply', 0)"
    ) == [(60, 50)]
    for statement in (
        "TABLE hupx_store.contents",
        "DELETE FROM hupx.blocks",
        "CREATE TABLE hupx.t ()",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            as_role.run(statement)

    hupx.set(DATABASE_URL=as_role.url.replace("%40", "@").replace("%25", "%").replace("%2F", "/"))
    assert hupx("sql", "SELECT count(*) FROM clearing", "--format", "json").json == [{"count": 240}]
    hupx("status", "--day", DAY)
    hupx("plot", "--day", DAY)
    assert (
        hupx("clear", "desk/one.csv", "--day", DAY, "--absorption", 0, "--format", "json").json[0][
            "price_eur_mwh"
        ]
        == 55
    )


def test_granting_to_an_unknown_role_says_so(hupx, db):
    assert "There is no role" in hupx("db", "grant", 'x"; DROP SCHEMA hupx CASCADE; --', code=1).err
    assert db.count("clearing") == 0
