"""Other people's servers: behind PgBouncer, in another encoding, or with unusual settings."""

import os
import shutil
import socket
import subprocess
import time
from datetime import timedelta
from pathlib import Path

import psycopg
import pytest
import trustme
from psycopg.conninfo import conninfo_to_dict

from pipeline.warehouse.connection import normal_url
from tests.support.files import DAY

pytestmark = pytest.mark.sql

UNUSUAL = (
    "TimeZone = 'Asia/Tokyo'",
    "DateStyle = German",
    "IntervalStyle = iso_8601",
    "extra_float_digits = -10",
)
VALUES = (
    "SELECT timestamptz '2026-01-15 12:00Z' AS t, interval '90 minutes' AS i, "
    "0.1::float8 + 0.2 AS f, current_setting('TimeZone') AS zone"
)
AS_CSV = "t,i,f,zone\n2026-01-15 12:00:00+00:00,1:30:00,0.30000000000000004,UTC\n"


def make_unusual(db):
    for setting in UNUSUAL:
        db.on_server(f"ALTER DATABASE {db.name} SET {setting}")


@pytest.fixture
def pgbouncer(tmp_path):
    """Starts PgBouncer in transaction mode before a database, and gives its URL."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if not program:
        pytest.skip("no pgbouncer; install Debian's package to run this test")
    processes = []

    def start(db, settings):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        target = conninfo_to_dict(db.url)
        names = target.keys() & {"host", "port", "user", "password", "dbname"}
        config = tmp_path / "pgbouncer.ini"
        config.write_text(
            f"[databases]\npooled = {' '.join(f'{name}={target[name]}' for name in names)}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = any\npool_mode = transaction\n{settings}\n"
        )
        user = ["--user", "nobody"] if os.geteuid() == 0 else []
        processes.append(subprocess.Popen([program, "--quiet", *user, config]))
        while True:
            assert processes[-1].poll() is None
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    return f"postgresql://anybody@127.0.0.1:{port}/pooled"
            time.sleep(0.05)

    yield start
    for process in processes:
        process.terminate()
        process.wait()


@pytest.mark.parametrize("pool", ["default_pool_size = 1", "server_reset_query_always = 1"])
def test_pgbouncer_works_whether_it_shares_or_resets_sessions(
    hupx, new_db, folder, pgbouncer, pool
):
    db = new_db()
    make_unusual(db)
    hupx.set(DATABASE_URL=pgbouncer(db, pool))
    for days in range(2):
        folder.all_reports(DAY + timedelta(days))
        hupx("ingest")
        assert "Result" in hupx("sql", "EXPLAIN SELECT 1").out
    assert db.value("SELECT count(*) FROM hupx.clearing WHERE auction = 'DAM'") == 2 * 96
    assert hupx("sql", VALUES, "--format", "csv").out == AS_CSV


def test_pgbouncers_next_client_finds_the_session_unchanged(hupx, db, folder, pgbouncer):
    url = pgbouncer(db, "default_pool_size = 1")
    state = (
        "SELECT array_agg(setting ORDER BY name), (SELECT count(*) FROM pg_prepared_statements), "
        "(SELECT count(*) FROM pg_cursors) FROM pg_settings "
        "WHERE name IN ('IntervalStyle', 'extra_float_digits', 'search_path', 'work_mem')"
    )
    make_unusual(db)
    hupx.set(DATABASE_URL=url)
    folder.all_reports()
    with psycopg.connect(url, autocommit=True) as other:
        before = other.execute(state).fetchone()
        hupx("ingest")
        hupx("sql", "SELECT set_config('work_mem', '77MB', false)")
        assert other.execute(state).fetchone() == before


def test_the_servers_formats_do_not_change_values(hupx, db):
    make_unusual(db)
    assert hupx("sql", VALUES, "--format", "csv").out == AS_CSV


def recreate(db, encoding):
    db.drop()
    db.on_server(f"CREATE DATABASE {db.name} TEMPLATE template0 ENCODING {encoding} LOCALE 'C'")


@pytest.mark.parametrize("encoding", ["LATIN1", "LATIN2"])
def test_a_narrow_encoding_is_refused_before_anything_is_written(hupx, db, folder, encoding):
    recreate(db, encoding)
    folder.curves()
    error = hupx("ingest", code=1).err
    assert encoding in error
    assert "ENCODING 'UTF8'" in error
    assert db.tables() == []


@pytest.mark.parametrize("encoding", ["UTF8", "SQL_ASCII"])
def test_any_text_is_stored_whatever_client_encoding_the_url_asks_for(hupx, db, folder, encoding):
    recreate(db, encoding)
    hupx.set(DATABASE_URL=f"{db.url}?client_encoding=LATIN1")
    folder.curves(folder.curves().read_bytes().replace(b">100<", b">&#337;&#8364;<"))
    hupx("ingest", code=1)
    assert "ő€" in hupx("sql", "SELECT c::text FROM hupx.files c", "--format", "csv").out


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("u:p@db:1/n?application_name=me@desk", {"password": "p", "application_name": "me@desk"}),
        ("u@db/n?sslmode=require&application_name=a@b", {"user": "u", "application_name": "a@b"}),
        ("db:1?application_name=me@desk", {"port": "1", "application_name": "me@desk"}),
        ("u:p@s?s@db/n?application_name=a@b", {"password": "p@s?s", "application_name": "a@b"}),
        ("db/n?user=me@corp&password=p@ss", {"user": "me@corp", "password": "p@ss"}),
        ("u:a/b?c=d@db/n", {"password": "a/b?c=d"}),
        ("u:a?port=1@db/n", {"password": "a?port=1"}),
    ],
)
def test_an_at_sign_in_a_parameter_or_password_does_not_move_the_host(rest, expected):
    parts = conninfo_to_dict(normal_url(f"postgresql://{rest}"))
    assert parts.items() >= (expected | {"host": "db"}).items()


def test_psql_does_not_fall_back_to_clear_text_where_there_is_tls(hupx, db, pgbouncer, monkeypatch):
    with trustme.CA().issue_cert("127.0.0.1").private_key_and_cert_chain_pem.tempfile() as pem:
        Path(pem).chmod(0o644)
        tls = f"client_tls_sslmode=allow\nclient_tls_key_file={pem}\nclient_tls_cert_file={pem}"
        hupx.set(DATABASE_URL=pgbouncer(db, tls))
        assert "TLS" in hupx("db", "psql", "-c", "CREATE TABLE mine ()", code=1).err
        monkeypatch.setenv("PGSSLMODE", "disable")
        hupx("db", "psql", "-c", "CREATE TABLE mine ()")
    assert db.value("SELECT count(*) FROM mine") == 0
