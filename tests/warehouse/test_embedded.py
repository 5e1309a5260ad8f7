import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

from pipeline.warehouse.embedded import programs, server
from tests.support import eventually, free_port, is_alive

COUNT = ("sql", "SELECT count(*) FROM clearing", "--format", "csv")


@pytest.fixture
def home(bare_hupx, folder, tmp_path):
    folder.curves()
    bare_hupx.set(HOME=tmp_path / "my own" / "100% data", SOURCE=folder.root)
    return tmp_path / "my own" / "100% data"


def postmaster(home):
    return psutil.Process(int((home / "postgres/data/postmaster.pid").read_text().split()[0]))


def test_two_first_starts_at_once_make_one_private_server(bare_hupx, home):
    home.parent.mkdir(mode=0o700)
    first, second = (bare_hupx.start("ingest") for _ in range(2))
    assert (first.wait(), second.wait()) == (0, 0), first.stdout.read() + second.stdout.read()
    assert bare_hupx(*COUNT).out == "count\n96\n"
    assert postmaster(home).uids().effective != 0
    assert home.parent.stat().st_mode & 0o777 == 0o700

    url = bare_hupx("db", "url").out.strip()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE analyst")
        assert connection.execute("SHOW listen_addresses").fetchone() == ("127.0.0.1",)
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(url, password="guess")


@pytest.mark.system
def test_it_comes_back_after_a_stop_a_taken_port_a_crash_and_a_reboot(bare_hupx, home):
    bare_hupx("ingest")
    url = bare_hupx("db", "url").out
    lock_file = home / "postgres/data/postmaster.pid"
    stale = lock_file.read_text().partition("\n")[2]
    assert "has stopped" in bare_hupx("db", "stop").out
    assert "is not running" in bare_hupx("db", "stop").out
    assert bare_hupx("db", "url").out == url

    bare_hupx("db", "stop")
    with socket.create_server(("127.0.0.1", urlsplit(url.strip()).port)):
        assert bare_hupx("db", "url").out != url

    family = [postmaster(home), *postmaster(home).children()]
    for process in family:
        process.kill()
    eventually(lambda: not any(map(is_alive, family)))
    assert bare_hupx(*COUNT).out == "count\n96\n"

    bare_hupx("db", "stop")
    # After a reboot, the number in the lock file is some other program's, of the same user.
    owner = {"user": (home / "postgres").stat().st_uid} if os.geteuid() == 0 else {}
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **owner) as other:
        lock_file.write_text(f"{other.pid}\n{stale}")
        assert bare_hupx(*COUNT).out == "count\n96\n"
        assert other.poll() is None


@pytest.mark.system
@pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("setpriv"), reason="needs root and setpriv"
)
def test_root_in_a_container_finds_its_running_server(bare_hupx, home):
    url, pid = bare_hupx("db", "url").out, postmaster(home).pid
    like_docker = ["setpriv", "--bounding-set=-sys_ptrace", sys.executable, "-m", "pipeline"]
    assert subprocess.check_output([*like_docker, "db", "url"], text=True) == url
    assert postmaster(home).pid == pid


def test_a_home_that_cannot_be_made_says_so(bare_hupx):
    bare_hupx.set(HOME=f"{sys.executable}/home")
    assert "Set HUPX_HOME to a folder that you can write to" in bare_hupx("db", "url", code=1).err


@pytest.mark.parametrize(
    ("url", "code", "message"),
    [
        ("postgresql://desk:s3c@r%et@127.0.0.1:{port}/hupx", 1, "cannot be reached"),
        ("mysql://desk:s3cret@127.0.0.1/hupx", 2, "must look like postgresql://"),
        ("postgresql://desk:s3cret@127.0.0.1/hupx?nonsense", 2, "must look like postgresql://"),
    ],
)
def test_a_wrong_database_url_is_explained_without_its_password(bare_hupx, url, code, message):
    bare_hupx.set(DATABASE_URL=url.format(port=free_port()))
    error = bare_hupx("status", code=code).err
    assert message in error
    assert "s3c" not in error


@pytest.mark.system
def test_data_of_the_version_for_windows_opens_with_the_postgres_that_made_it(
    bare_hupx, home, monkeypatch
):
    with monkeypatch.context() as on_windows:
        on_windows.setattr(server, "VERSION_OF_NEW_DATA", programs.VERSION_ON_WINDOWS)
        bare_hupx("ingest")
        bare_hupx("db", "stop")
    assert bare_hupx(*COUNT).out == "count\n96\n"
    assert "PostgreSQL 16." in bare_hupx("sql", "SELECT version()").out


@pytest.mark.system
def test_it_outlives_the_removal_of_its_files_in_dev_shm(bare_hupx, home):
    """systemd removes them when their user logs out."""
    bare_hupx("ingest")
    for mapped in postmaster(home).memory_maps():
        if mapped.path.startswith("/dev/shm/PostgreSQL."):
            Path(mapped.path).unlink()
    assert bare_hupx(*COUNT).out == "count\n96\n"
