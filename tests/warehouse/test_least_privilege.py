"""Users' SQL reads all of the database, and cannot touch the server that the test has started."""

import subprocess
from pathlib import Path

import psutil
import psycopg
import pytest

import pipeline
from pipeline.briefs.watches import run_watches
from pipeline.errors import DatabaseError
from pipeline.market.auctions import Auction
from pipeline.settings import Settings
from pipeline.warehouse.database import ROLE
from pipeline.warehouse.embedded import programs, server
from tests.support import ROOT, eventually
from tests.support.command import Db
from tests.support.files import DAY
from tests.support.release import install_release

RELEASE_0_3 = "abef4c2"
READ_FILE = "pg_read_file('note.txt')"
FORBIDDEN = {
    "file": READ_FILE,
    "slot": "(pg_create_physical_replication_slot('from_watch', true)).slot_name",
    "role": "set_config('role', 'none', true) || pg_read_file('note.txt')",
    "hashes": "(SELECT count(*) FROM pg_authid)",
}


@pytest.fixture
def desk(bare_hupx, folder, tmp_path):
    folder.curves()
    (tmp_path / "watches").mkdir()
    bare_hupx.set(SOURCE=folder.root, WATCHES="watches")
    watch("fine", "(SELECT count(*) FROM clearing)")
    return bare_hupx


def watch(name, value):
    query = f"SELECT 'DAM' AS auction, date '{DAY}' AS delivery_day, {value} AS seen"
    Path("watches", f"{name}.sql").write_text(query)


def owner_of(hupx):
    return Db(hupx("db", "url").out.strip(), "hupx")


def value(hupx, query):
    return hupx("sql", query, "--format", "csv").out.split()[1]


def assert_guarded(hupx, *options):
    """`note.txt` is there, and whoever reads is no superuser and cannot become one."""
    Path("home/postgres/data/note.txt").write_text("private")
    for statement in (
        *(f"SELECT {call}" for call in FORBIDDEN.values()),
        "COPY (SELECT 1) TO PROGRAM 'true'",
    ):
        assert "permission denied" in hupx("sql", statement, code=1).err, statement
    for name, call in FORBIDDEN.items():
        watch(name, call)
    text = hupx("brief", *options, code=1).out
    for name in FORBIDDEN:
        assert f"{name} is broken: The database refused: permission denied" in text
    assert "fine: 1 row\n  seen 96" in text
    assert value(hupx, "SELECT count(*) FROM pg_replication_slots") == "0"


@pytest.mark.parametrize("version", ["18", programs.VERSION_ON_WINDOWS])
def test_queries_and_watches_cannot_touch_the_embedded_server(desk, webhook, monkeypatch, version):
    monkeypatch.setattr(server, "VERSION_OF_NEW_DATA", version)
    desk.set(WEBHOOK_URL=webhook.url)
    desk("ingest")
    assert_guarded(desk, "--send")
    with Settings.load().database.for_writing() as as_the_automation:
        watched = run_watches(as_the_automation, Path("watches"), Auction.DAM, DAY)
    assert {one.name for one in watched if "permission denied" in str(one.error)} == {*FORBIDDEN}
    assert "private" not in "".join(webhook.messages)
    assert owner_of(desk).value(f"SELECT {READ_FILE}") == "private"
    for statement in ("SET ROLE hupx", "SET SESSION AUTHORIZATION hupx"):
        assert "permission denied" in desk("sql", statement, code=1).err


def test_the_reader_sees_what_users_make_and_can_change_none_of_it(desk):
    desk("ingest")
    owner = owner_of(desk)
    with pipeline.connect() as client:
        assert client.sql("SELECT session_user::text AS who")["who"].to_pylist() == [ROLE]
        owner.run("CREATE SCHEMA desk; CREATE VIEW desk.mine AS TABLE hupx.clearing")
        assert client.sql("TABLE desk.mine").num_rows == 96
        with pytest.raises(DatabaseError, match="permission denied"):
            client.sql("COPY (SELECT 1) TO PROGRAM 'true'")
        url = client._warehouse.url
    owner.run(
        "CREATE ROLE anna; CREATE SCHEMA AUTHORIZATION anna; SET ROLE anna;"
        'CREATE TABLE anna."100% Hers" AS SELECT 7 AS n'
    )
    assert value(desk, 'TABLE anna."100% Hers"') == "7"
    for statement in ("DELETE FROM hupx_store.clearings", "CREATE TABLE public.t ()"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            Db(url, "hupx").run(statement)


@pytest.mark.system
def test_first_readers_at_once_all_get_in(desk):
    desk("db", "start")
    readers = [desk.start("sql", "SELECT session_user") for _ in range(3)]
    assert [ROLE in reader.stdout.read() for reader in readers] == [True] * 3


@pytest.mark.system
def test_a_data_folder_that_0_3_made_is_guarded_too(desk, tmp_path):
    install_release(RELEASE_0_3, tmp_path / "release").run(["load_with_own_view", "stop"])
    assert value(desk, "SELECT periods FROM desk") == "96"
    assert_guarded(desk)
    assert value(desk, "SHOW dynamic_shared_memory_type") == "mmap"


def test_on_an_own_server_a_watch_needs_a_role_that_is_no_superuser(desk):
    desk("ingest")
    owner = owner_of(desk)
    owner.run("CREATE ROLE plain LOGIN PASSWORD 'pw'")
    desk("db", "grant", "plain")
    desk.set(DATABASE_URL=owner.url)
    watch("slot", FORBIDDEN["slot"])
    assert desk("brief", code=1).out.count("is broken: It was not run") == 2

    desk.set(WATCHES_DATABASE_URL=owner.as_user("plain", "pw").url)
    text = desk("brief", code=1).out
    assert "slot is broken: The database refused: permission denied" in text
    assert "fine: 1 row" in text
    for give, take in (
        ("GRANT hupx TO plain", "REVOKE hupx FROM plain"),
        ("ALTER ROLE plain REPLICATION", "ALTER ROLE plain NOREPLICATION"),
        ("GRANT pg_read_server_files TO plain", "REVOKE pg_read_server_files FROM plain"),
    ):
        owner.run(give)
        assert desk("brief", code=1).out.count("is broken: It was not run") == 2
        owner.run(take)
    assert owner.value("SELECT count(*) FROM pg_replication_slots") == 0


@pytest.mark.system
def test_init_sql_gives_a_compose_volume_of_0_3_to_a_plain_role(desk, tmp_path):
    """As in the image, the first superuser of an embedded server is `hupx`."""
    (seen,) = install_release(RELEASE_0_3, tmp_path / "release").run(["load_with_own_view"])
    url = seen["load_with_own_view"]
    db, dagster = Db(url, "hupx"), Db(url, "dagster")
    db.run("CREATE DATABASE dagster")
    dagster.run("CREATE TABLE runs (id serial PRIMARY KEY)")
    db.run(
        "CREATE ROLE anna LOGIN PASSWORD 'pw'; GRANT USAGE ON SCHEMA hupx TO anna;"
        "ALTER DEFAULT PRIVILEGES IN SCHEMA hupx GRANT SELECT ON TABLES TO anna"
    )
    desk.set(DATABASE_URL=url)
    with psycopg.connect(url, autocommit=True) as earlier:
        for _ in range(2):
            desk("db", "psql", "--file", ROOT / "deploy/init.sql")
        with pytest.raises(psycopg.OperationalError):
            eventually(lambda: not earlier.execute("SELECT"))

    desk("db", "upgrade")
    desk("reprocess")
    assert_guarded(desk)
    assert value(desk, "SELECT periods FROM desk") == "96"
    dagster.run(
        "ALTER TABLE runs ADD name text; INSERT INTO runs DEFAULT VALUES; CREATE TABLE t ()"
    )
    db.run("CREATE VIEW hupx.later AS SELECT 1")
    assert db.as_user("anna", "pw").value("TABLE hupx.later") == 1
    assert db.column("SELECT rolname::text FROM pg_roles WHERE rolsuper") == ["postgres"]
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(url, user="postgres")


@pytest.mark.system
def test_psql_is_the_owner_and_no_process_shows_the_password(desk):
    owner = owner_of(desk)
    psql = desk.start("db", "psql", "-At", "-v", "ON_ERROR_STOP=1", stdin=subprocess.PIPE)
    print("CREATE TABLE mine (); SELECT current_user;", file=psql.stdin, flush=True)
    assert [psql.stdout.readline() for _ in range(2)] == ["CREATE TABLE\n", "hupx\n"]
    (child,) = psutil.Process(psql.pid).children()
    assert child.cmdline()[1:] == ["-At", "-v", "ON_ERROR_STOP=1"]
    assert "division by zero" in psql.communicate("SELECT 1 / 0;")[0]
    assert psql.returncode == 3
    assert owner.value("SELECT count(*) FROM mine") == 0
