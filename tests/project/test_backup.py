"""`hupx db backup` and `restore`, between servers and releases."""

import json
import os
import resource
import subprocess
import sys
import zipfile
from pathlib import Path

import psycopg
import pytest

from pipeline.warehouse import backup_file, schema
from pipeline.warehouse.connection import Warehouse
from pipeline.warehouse.embedded.programs import client_program
from tests.support import ROOT, release_desk
from tests.support.command import Db
from tests.support.release import install_release

pytestmark = pytest.mark.sql

OWN = """
    CREATE SCHEMA "My desk";
    CREATE TYPE side AS ENUM ('buy', 'sell');
    CREATE TABLE "My desk"."100% deals" (
        id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n serial, side side NOT NULL,
        mw numeric(6, 1) CHECK (mw > 0), twice numeric GENERATED ALWAYS AS (mw * 2) STORED,
        note text
    );
    INSERT INTO "My desk"."100% deals" (side, mw, note) VALUES ('buy', 1.5, E'ő\\t\\n\\\\.\\n');
    CREATE VIEW first AS SELECT 1::bigint AS n;
    CREATE VIEW hupx.mine AS SELECT count(*) AS n FROM hupx.clearing;
    CREATE OR REPLACE VIEW first AS TABLE hupx.mine;
    COMMENT ON COLUMN first.n IS 'It''s mine';
"""


@pytest.fixture
def backup(hupx, folder):
    folder.curves()
    hupx("ingest")
    hupx("db", "backup", "b.zip")
    return Path("b.zip")


def use(hupx, db):
    hupx.set(DATABASE_URL=db.url)
    return db


def is_untouched(db):
    return db.value("SELECT to_regnamespace('hupx_store')") is None


def every_view(db):
    views = db.column("SELECT viewname::text FROM pg_views WHERE schemaname = 'hupx'")
    with psycopg.connect(db.url, options="-c TimeZone=UTC") as connection:
        return {v: sorted(connection.execute(f"SELECT v::text FROM hupx.{v} v")) for v in views}


def rewrite_manifest(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["hupx-backup.json"])
    members["hupx-backup.json"] = json.dumps(manifest | change(manifest))
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def test_a_restored_database_is_equal_and_goes_on_working(hupx, db, new_db, folder, backup, role):
    hupx("db", "grant", role[0])
    db.run(OWN)
    db.run("CREATE DOMAIN mw AS numeric; CREATE TABLE limits (most mw)")
    assert hupx("db", "backup", backup).err.splitlines() == [
        "Not in the backup: type public.mw.",
        "The database is backed up in b.zip.",
    ]

    restored = use(hupx, new_db())
    assert hupx("db", "restore", backup).err.splitlines() == [
        'Not restored: table public.limits (type "public.mw" does not exist).',
        "Not restored: type public.mw (it is not in the backup).",
        f"Run `hupx db grant` again for the role '{role[0]}'.",
    ]
    assert every_view(restored) == every_view(db)
    assert restored.run("SELECT n, col_description('first'::regclass, 1) FROM first") == [
        (96, "It's mine")
    ]
    deals = '"My desk"."100% deals"'
    restored.run(f"INSERT INTO {deals} (side, mw) VALUES ('sell', 2)")
    assert restored.run(f"TABLE {deals}") == [
        (1, 1, "buy", 1.5, 3, "ő\t\n\\.\n"),
        (2, 2, "sell", 2, 4, None),
    ]
    with pytest.raises(psycopg.errors.CheckViolation):
        restored.run(f"INSERT INTO {deals} (side, mw) VALUES ('sell', 0)")

    folder.curves(price=70)
    hupx("ingest")
    assert set(restored.prices()) == {70}
    assert restored.contents(["day_versions"]) != db.contents(["day_versions"])


def test_a_tables_settings_are_carried_over_or_named(hupx, db, new_db):
    db.run(
        """
        CREATE TABLE deals (id serial, mw int CHECK (mw > 0), note text)
            WITH (fillfactor = 70, toast.autovacuum_enabled = off);
        CREATE UNLOGGED TABLE "Old deals" (why text) INHERITS (deals);
        ALTER TABLE deals ADD CHECK (mw < 9);
        INSERT INTO deals (mw) VALUES (1); INSERT INTO "Old deals" (mw) VALUES (2);
        CREATE MATERIALIZED VIEW total AS SELECT sum(mw) FROM deals;
        CREATE POLICY small ON deals USING (mw < 2);
        CREATE TRIGGER idle BEFORE UPDATE ON deals
            FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
        ALTER TABLE deals DISABLE TRIGGER idle, REPLICA IDENTITY FULL;
        ALTER TABLE ONLY deals ALTER note SET STORAGE EXTERNAL, FORCE ROW LEVEL SECURITY;
        ALTER TABLE "Old deals" ENABLE ROW LEVEL SECURITY
        """
    )
    left_out = [
        "columns' storage or statistics in public.deals",
        "policy small on public.deals",
        "replica identity of public.deals",
    ]
    warnings = hupx("db", "backup", "b.zip").err.splitlines()
    assert {f"Not in the backup: {item}." for item in left_out} <= set(warnings)

    restored = use(hupx, new_db())
    assert sorted(hupx("db", "restore", "b.zip").err.splitlines()) == [
        f"Not restored: {item} (it is not in the backup)." for item in left_out
    ]
    assert restored.run("SELECT tableoid::regclass::text, mw FROM deals ORDER BY mw") == [
        ("deals", 1),
        ('"Old deals"', 2),
    ]
    assert restored.run(
        "SELECT c.relpersistence, c.relrowsecurity, c.relforcerowsecurity, c.reloptions,"
        " toast.reloptions FROM pg_class c JOIN pg_class toast ON toast.oid = c.reltoastrelid"
        " WHERE c.relname LIKE '%%deals' ORDER BY 1"
    ) == [
        ("p", False, True, ["fillfactor=70"], ["autovacuum_enabled=off"]),
        ("u", True, False, None, None),
    ]
    assert restored.value("TABLE total") == 3
    assert restored.value("SELECT tgenabled FROM pg_trigger WHERE tgname = 'idle'") == "D"
    assert restored.value("SELECT pg_get_serial_sequence('deals', 'id')") == "public.deals_id_seq"


def test_a_table_whose_policy_hides_rows_from_its_owner_is_not_backed_up(hupx, db):
    db.run("CREATE TABLE deals AS SELECT 1 AS mw")
    db.run("ALTER TABLE deals ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY")
    assert "row-level security" in hupx("db", "backup", "b.zip", code=1).err
    assert not Path("b.zip").exists()


def test_a_backup_is_private_and_a_failed_one_leaves_the_old(hupx, backup):
    backup.chmod(0o644)
    hupx("db", "backup", backup)
    assert backup.stat().st_mode & 0o777 == 0o600

    before = backup.read_bytes()
    full = hupx.start(
        *("db", "backup", backup),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert full.communicate()[0] == "Error: b.zip: File too large.\n"
    assert backup.read_bytes() == before
    assert not list(Path().glob(".b.zip*"))


def test_a_backup_is_one_snapshot_whatever_is_written_meanwhile(
    hupx, db, new_db, backup, monkeypatch
):
    before, add_table = every_view(db), backup_file.Writer.add_table

    def add_and_write(*arguments):
        add_table(*arguments)
        db.run("DELETE FROM hupx_store.clearings")

    monkeypatch.setattr(backup_file.Writer, "add_table", add_and_write)
    hupx("db", "backup", backup)
    restored = use(hupx, new_db())
    hupx("db", "restore", backup)
    assert every_view(restored) == before != every_view(db)


def test_a_role_that_could_miss_something_may_not_back_up(hupx, db, role):
    db.run(f'GRANT USAGE ON SCHEMA hupx_store TO "{role[0]}"')
    db.run(f'GRANT SELECT ON ALL TABLES IN SCHEMA hupx_store TO "{role[0]}"')
    use(hupx, role[1])
    assert "needs the role that owns" in hupx("db", "backup", "b.zip", code=1).err


def test_a_bad_file_restores_nothing(hupx, new_db, backup):
    target, whole = use(hupx, new_db()), backup.read_bytes()
    middle = len(whole) // 2
    for data in (b"", whole[:-30], whole[:middle] + bytes(9) + whole[middle + 9 :]):
        backup.write_bytes(data)
        assert "cut off, damaged or no backup" in hupx("db", "restore", backup, code=1).err
    backup.write_bytes(whole)
    rewrite_manifest(backup, lambda m: {"tables": [[t, c, n * 2] for t, c, n in m["tables"]]})
    assert "got 1 rows, but had 2" in hupx("db", "restore", backup, code=1).err
    rewrite_manifest(backup, lambda _: {"revision": "9999"})
    assert "newer than this release's" in hupx("db", "restore", backup, code=1).err
    assert is_untouched(target)


def test_only_a_database_without_data_is_restored_into(hupx, db, new_db, template, backup):
    before = db.row_versions()
    assert "not empty: it has rows in" in hupx("db", "restore", backup, code=1).err
    assert db.row_versions() == before

    migrated = use(hupx, new_db(template))
    assert hupx("db", "restore", backup).err == ""
    assert every_view(migrated) == every_view(db)


@pytest.mark.parametrize("revision", ["0003", "0009", "0015"])
def test_an_older_schema_is_backed_up_as_it_is(hupx, db, new_db, revision):
    old = use(hupx, new_db())
    assert "nothing to back up" in hupx("db", "backup", "b.zip", code=1).err
    with Warehouse(old.url) as warehouse:
        schema.upgrade(warehouse, revision)
    hupx("db", "backup", "b.zip")
    assert old.value("TABLE hupx_store.alembic_version") == revision

    use(hupx, db)
    for view in ("hupx.mine", "public.mine"):
        db.run(f"CREATE VIEW {view} AS TABLE hupx.prices")
        assert f"it has view {view}" in hupx("db", "restore", "b.zip", code=1).err
        db.run(f"DROP VIEW {view}")
    assert hupx("db", "restore", "b.zip").err == ""
    assert db.value("TABLE hupx_store.alembic_version") == schema.REVISIONS[-1]


@pytest.fixture
def postgres_15():
    programs = "/usr/lib/postgresql/15/bin"
    if os.geteuid() or not Path(programs).is_dir():
        pytest.skip("it needs root, and Debian's postgresql-15")
    waiting = "import os; print(os.environ['TEST_POSTGRES_URL'], flush=True); open(0).read()"
    with subprocess.Popen(
        [ROOT / ".ci/with-postgres", programs, sys.executable, "-c", waiting],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        assert " 15." in server.stdout.readline()
        yield server.stdout.readline().strip()


@pytest.mark.system
def test_data_of_0_3_moves_to_postgres_15_and_back(bare_hupx, folder, tmp_path, postgres_15):
    hupx = bare_hupx
    release_desk.lay_out_reports(folder, tmp_path)
    release_desk.lay_out_what_0_2_added(folder, tmp_path)
    hupx.set(SOURCE=folder.root, SCENARIOS=tmp_path / "desk", ABSORPTION="0")
    install_release("abef4c2", tmp_path / "release").run(["fill"])
    server = tmp_path / "home/postgres"
    login = {f"PG{name.upper()}": (server / name).read_text() for name in ("port", "password")}
    owner = ["-h", "127.0.0.1", "-U", "hupx"]  # Whose unqualified names are in schema hupx.
    own = """
        CREATE TABLE notes (id serial PRIMARY KEY, note text); INSERT INTO notes VALUES (DEFAULT);
        CREATE FUNCTION noted() RETURNS bigint RETURN (SELECT count(*) FROM notes)
    """
    subprocess.run([client_program("psql"), *owner, "-c", own], env=login, check=True)
    hupx("db", "backup", "0.3.zip")
    dump = [client_program("pg_dump"), *owner, "--format=custom", "--file=0.3.dump"]
    subprocess.run(dump, env=login, check=True)
    embedded = Db(hupx("db", "url").out.strip(), "hupx")
    upgraded = every_view(embedded) | {"day_versions": None}  # Each migration gives its own.
    for file in ("0.3.zip", "0.3.dump"):
        restored = use(hupx, Db.create(postgres_15))
        assert hupx("db", "restore", file).err == ""
        assert every_view(restored) | {"day_versions": None} == upgraded
        assert restored.count("day_versions") == embedded.count("day_versions")
        assert sorted(restored.run("TABLE desk")) == sorted(embedded.run("TABLE desk"))
        added = "INSERT INTO hupx.notes VALUES (DEFAULT) ON CONFLICT (id) DO NOTHING RETURNING id"
        assert (restored.value(added), restored.value("SELECT hupx.noted()")) == (2, 2)
        hupx("prices", "import", "ida1.csv")
    Path("cut.dump").write_bytes(Path("0.3.dump").read_bytes()[:-2000])
    assert "cannot be read" in hupx("db", "restore", "cut.dump", code=1).err

    hupx.set(DATABASE_URL="")
    Path("s.csv").write_text("time,MW\n2026-01-15T00:00+01:00,5\n2026-01-15T00:15+01:00,6\n")
    hupx("series", "import", "s.csv", "--name", "load")
    hupx("prices", "import", "ida1.csv")
    hupx("sql", "SELECT 1")  # The embedded server's reader now has grants.
    expected = every_view(embedded)
    assert [view for view, rows in expected.items() if not rows] == []
    hupx("db", "backup", "there.zip")
    company = use(hupx, Db.create(postgres_15))
    assert hupx("db", "restore", "there.zip").err == ""
    assert every_view(company) == expected

    hupx("db", "backup", "back.zip")
    hupx.set(DATABASE_URL="", HOME=tmp_path / "new home")
    hupx("sql", "SELECT 1")
    assert hupx("db", "restore", "back.zip").err == ""
    assert every_view(Db(hupx("db", "url").out.strip(), "hupx")) == expected
    hupx("sql", "TABLE desk")
