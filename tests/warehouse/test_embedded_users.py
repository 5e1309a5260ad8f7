"""The embedded server when a home is copied, or used by both root and its owner."""

import os
import pwd
import shutil
import subprocess
import sys

import pytest

from tests.support import eventually, free_port

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(
        os.geteuid() != 0 or not shutil.which("setpriv"), reason="needs root and setpriv"
    ),
]

OWNER, OTHER = "daemon", "bin"  # Accounts that every Linux has.
COUNT = ("sql", "SELECT count(*) FROM clearing", "--format", "csv")
ROOT = []
ROOT_IN_A_CONTAINER = ["--bounding-set=-sys_ptrace"]


def user(name):
    """May read anything, since Python may lie in root's home, but write only its own files."""
    return [
        *(f"--reuid={name}", f"--regid={name}", "--clear-groups", "--securebits=+no_setuid_fixup"),
        *("--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"),
    ]


def run(who, home, *arguments):
    finished = subprocess.run(
        ["setpriv", *who, sys.executable, "-m", "pipeline", *map(str, arguments)],
        env=os.environ | {"HUPX_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def give(path, owner):
    subprocess.run(["chown", "-R", str(owner), path], check=True)


def owners(home):
    return {path.lstat().st_uid for path in (home, *home.rglob("*"))}


def only(name):
    return {pwd.getpwnam(name).pw_uid}


@pytest.fixture
def home(bare_hupx, folder, tmp_path):
    folder.curves()
    home = tmp_path / "home"
    home.mkdir()
    give(home, OWNER)
    bare_hupx.set(SOURCE=folder.root)
    return home


@pytest.mark.parametrize(
    ("copier", "copy_owner"),
    [(user(OTHER), OTHER), (user(OWNER), OWNER), (ROOT_IN_A_CONTAINER, OWNER)],
    ids=["another user", "the same user", "root in a container"],
)
def test_a_copy_of_a_running_home_gets_its_own_server(home, tmp_path, copier, copy_owner):
    url = run(user(OWNER), home, "db", "url")
    lock_file = (home / "postgres/data/postmaster.pid").read_text()
    copy = shutil.copytree(home, tmp_path / "copy")
    give(copy, copy_owner)

    assert "is not running" in run(copier, copy, "db", "stop")
    (copy / "postgres/data/postmaster.pid").write_text(lock_file)
    run(copier, copy, "ingest")
    assert run(copier, copy, *COUNT) == "count\n96\n"
    assert run(user(OWNER), home, *COUNT) == "count\n0\n"
    assert run(user(OWNER), home, "db", "url") == url


def test_a_server_that_cannot_be_identified_keeps_its_lock_file(home):
    run(user(OWNER), home, "db", "url")
    (home / "postgres/password").write_text("wrong")
    with pytest.raises(AssertionError, match="does not say whether it is this folder's"):
        run(ROOT_IN_A_CONTAINER, home, "db", "url")
    assert "has stopped" in run(user(OWNER), home, "db", "stop")


@pytest.mark.parametrize("first", [user(OWNER), ROOT], ids=["made by its owner", "made by root"])
def test_the_owner_still_gets_in_after_root(home, first):
    run(first, home, "db", "url")
    run(ROOT, home, "db", "stop")
    assert owners(home) == only(OWNER)
    run(ROOT, home, "ingest")
    assert owners(home) == only(OWNER)
    assert "has stopped" in run(user(OWNER), home, "db", "stop")
    assert run(user(OWNER), home, *COUNT) == "count\n96\n"


def test_root_gives_back_a_database_that_had_gone_to_nobody(home):
    run(user(OWNER), home, "ingest")
    run(user(OWNER), home, "db", "stop")
    give(home / "postgres", "nobody")
    run(ROOT, home, "db", "url")
    assert owners(home) == only(OWNER)
    assert run(user(OWNER), home, *COUNT) == "count\n96\n"


def test_a_home_that_root_makes_in_a_nameless_users_folder_is_that_users(home):
    uid = max({entry.pw_uid for entry in pwd.getpwall() if entry.pw_uid < 60_000}) + 1
    give(home, uid)
    run(ROOT, home / "share/hupx", "db", "url")
    assert owners(home) == {uid}


def test_roots_other_files_in_the_home_stay_roots(home):
    (home / "key").touch()
    run(ROOT, home, "db", "url")
    assert (home / "key").owner() == "root"


def test_roots_demo_and_dagster_files_go_to_the_owner(bare_hupx, home):
    bare_hupx("demo")
    up = bare_hupx.start("--demo", "up", "--port", free_port())
    eventually(lambda: (home / "demo/dagster/history").exists() or up.poll() is not None)
    up.terminate()
    assert up.wait() == 0, up.stdout.read()
    bare_hupx("--demo", "db", "stop")
    assert owners(home) == only(OWNER)
