from datetime import timedelta

import paramiko
import pytest

from pipeline.cli.options import today
from tests.support import free_port
from tests.support.files import DAY, curve_path
from tests.support.sftp_server import PASSWORD


@pytest.fixture
def ingest(hupx, sftp):
    hupx.set(**sftp.settings)
    return lambda *more, code=0: hupx("ingest", "--day", DAY, *more, code=code)


def test_a_run_logs_in_once_and_a_rerun_downloads_nothing(ingest, db, folder, sftp):
    folder.all_reports()
    assert "6 loaded" in ingest("--jobs", 2).out
    assert (len(sftp.logins), len(sftp.opened)) == (1, 6)
    assert "6 unchanged" in ingest().out
    assert len(sftp.opened) == 6
    assert db.count("files", f"origin = 'sftp://127.0.0.1:{sftp.port}/data/{curve_path()}'") == 1
    assert PASSWORD not in db.as_text()


@pytest.mark.parametrize("passphrase", [None, "open sesame"])
def test_a_private_key_logs_in(ingest, hupx, folder, sftp, tmp_path, passphrase):
    sftp.user_key = paramiko.ECDSAKey.generate()
    sftp.user_key.write_private_key_file(tmp_path / "key", passphrase)
    hupx.set(SOURCE_KEY_FILE="key", SOURCE_PASSWORD=passphrase or "")
    folder.curves()
    assert "1 loaded" in ingest().out
    assert sftp.logins == []


def test_a_file_that_is_no_key_is_a_wrong_setting(ingest, hupx, tmp_path):
    (tmp_path / "key.pub").write_text("ssh-ed25519 AAAA")
    hupx.set(SOURCE_KEY_FILE="key.pub")
    assert "is not a private key" in ingest(code=2).err


def test_a_wrong_password_is_tried_once(ingest, hupx, sftp):
    hupx.set(SOURCE_PASSWORD="wr0ng")
    error = ingest(code=1).err
    assert "refused the login of desk" in error
    assert ("wr0ng" in error, sftp.logins) == (False, ["wr0ng"])


def test_an_unknown_host_key_is_refused_and_shown(ingest, hupx, sftp):
    hupx.set(SOURCE_HOST_KEY="")
    assert ingest(code=1).err.endswith(f"HUPX_SOURCE_HOST_KEY={sftp.host_key.fingerprint}\n")
    assert sftp.logins == []


@pytest.mark.parametrize("is_in_known_hosts", [False, True])
def test_a_changed_host_key_gets_no_password(
    ingest, hupx, folder, sftp, tmp_path, is_in_known_hosts
):
    folder.curves()
    if is_in_known_hosts:
        key = sftp.host_key
        (tmp_path / ".ssh").mkdir()
        line = f"[127.0.0.1]:{sftp.port} {key.get_name()} {key.get_base64()}\n"
        (tmp_path / ".ssh/known_hosts").write_text(line)
        hupx.set(SOURCE_HOST_KEY="")
    ingest()
    sftp.host_key = paramiko.ECDSAKey.generate()
    assert f"has changed: it is {sftp.host_key.fingerprint}" in ingest(code=1).err
    assert len(sftp.logins) == 1


def test_the_fingerprint_may_be_of_any_key_that_the_server_has(ingest, hupx, folder, sftp):
    folder.curves()
    sftp.other_host_keys = [paramiko.RSAKey.generate(2048)]
    hupx.set(SOURCE_HOST_KEY=sftp.other_host_keys[0].fingerprint)
    assert "1 loaded" in ingest().out
    hupx.set(SOURCE_HOST_KEY=paramiko.ECDSAKey.generate().fingerprint)
    assert "has changed" in ingest(code=1).err
    assert len(sftp.logins) == 1


def test_a_wrong_root_says_so(ingest, hupx, sftp):
    hupx.set(SOURCE=f"{sftp.url}/typo")
    assert "The root folder /data/typo does not exist" in ingest(code=1).err


def test_a_server_that_is_down_says_so(hupx):
    hupx.set(SOURCE=f"sftp://desk@127.0.0.1:{free_port()}/data", SOURCE_PASSWORD="s3cret")
    error = hupx("source", "check", code=1).err
    assert "cannot be reached" in error
    assert "s3cret" not in error


def test_a_dropped_connection_is_opened_again(ingest, db, folder, sftp):
    folder.all_reports()
    sftp.on_read = lambda transport: transport.close()
    assert "6 loaded" in ingest().out
    assert (len(sftp.logins), db.count("files")) == (2, 6)


def test_a_file_that_changes_during_its_download_is_fetched_again(ingest, db, folder, sftp):
    folder.curves(price=50)
    sftp.on_read = lambda _: folder.curves(price=70)
    ingest()
    assert (set(db.prices()), db.count("files")) == ({70}, 1)


def test_a_stalled_download_times_out_and_is_retried(ingest, folder, sftp, impatient):
    folder.curves()
    sftp.on_read = lambda transport: transport.join()
    assert "1 loaded" in ingest().out


@pytest.mark.parametrize("kind", ["folder", "web", "sftp"])
def test_source_check_shows_the_newest_file_of_each_report(hupx, folder, web, sftp, kind):
    hupx.set(**{"folder": {}, "web": {"SOURCE": web.url}, "sftp": sftp.settings}[kind])
    newest = today() - timedelta(days=2)
    for day in (newest - timedelta(days=1), newest):
        folder.curves(b"x", day)
    lines = [line.split() for line in hupx("source", "check").out.splitlines()]
    assert lines[2] == ["DAM", "curves", str(newest), curve_path(newest)]
    assert lines[3][:3] == ["DAM", "blocks", "none"]
