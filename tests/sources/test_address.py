from urllib.parse import quote

import pytest

from pipeline.errors import UsageError
from pipeline.sources.address import SourceAddress
from pipeline.sources.source import Credentials, RetryPolicy
from tests.support import free_port
from tests.support.files import DAY, curve_path, whole_day
from tests.support.sftp_server import PASSWORD
from tests.support.web_server import answer

pytestmark = pytest.mark.quick


def location(address, **credentials):
    """Opening a source contacts nobody."""
    with SourceAddress(address, Credentials(**credentials)).open(RetryPolicy()) as source:
        return source.location


@pytest.mark.parametrize("separator", "/?#")
@pytest.mark.parametrize("user", ["desk", "ann.lee", "ann@desk.invalid"])
@pytest.mark.parametrize("scheme", ["https", "sftp"])
def test_a_password_that_reads_like_a_port_and_a_root_is_not_shown(scheme, user, separator):
    with pytest.raises(UsageError, match="may hold a password") as refusal:
        location(f"{scheme}://{user}:12{separator}34@127.0.0.1/root")
    assert "12" not in str(refusal.value)
    assert "34" not in str(refusal.value)


@pytest.mark.parametrize(
    ("login", "rest", "credentials"),
    [
        ("https://", "files.invalid/ann@desk", {}),
        ("https://", "files.invalid:8443/ann%40desk", {}),
        ("https://", "files.invalid:8443/ann@desk", {"token": "secret"}),
        ("sftp://ann@", "files:2222/home/ann@desk", {"password": "secret"}),
        ("http://", "127.0.0.1:8000/ann@desk", {}),
        ("http://", "[::1]:8000/ann@desk", {}),
        ("sftp://ann@", "files.invalid:2222/home/ann@desk", {"password": "secret"}),
        ("sftp://ann@", "files.invalid:2222/home/ann@desk", {"key_file": "id_ed25519"}),
    ],
)
def test_a_root_may_have_an_at_sign_where_it_is_no_password(login, rest, credentials):
    assert location(login + rest, **credentials).partition("://")[2] == rest


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("~no-such-user/reports", "no home folder for ~no-such-user."),
        ("http://127.0.0.999/root", "not a valid URL"),
    ],
)
@pytest.mark.parametrize("is_setting", [False, True])
def test_an_address_that_cannot_exist_gets_a_clear_error(bare_hupx, address, message, is_setting):
    bare_hupx.set(SOURCE=address if is_setting else "")
    flags = () if is_setting else ("--source", address)
    assert message in bare_hupx("source", "check", *flags, code=2).err


@pytest.mark.parametrize(
    ("rest", "shown"),
    [
        ("/TAIL@files.invalid/root", "http://***@files.invalid/root"),
        ("/TAIL@MORE@files.invalid/root?key=k", "http://***@files.invalid/root"),
        ("/TAIL?MORE@files.invalid/root", "http://***"),
        ("/TAIL#MORE@files.invalid/root", "http://***"),
    ],
)
def test_nothing_before_the_last_at_sign_is_in_the_location(rest, shown):
    assert location(f"http://ann:se@127.0.0.1{rest}") == shown


def test_a_root_with_an_at_sign_loads_after_a_password_and_is_masked(hupx, db, folder, web):
    folder.put(f"TAIL@desk/{curve_path()}", whole_day())
    hupx.set(SOURCE=web.url.replace("//", "//ann:se@") + "/TAIL@desk", REPORTS="dam_curves")
    assert "1 loaded" in hupx("ingest", "--day", DAY).out
    assert db.value("SELECT origin FROM hupx.files") == f"http://***@desk/{curve_path()}"


@pytest.mark.parametrize("fault", ["absent", "refused", "closed port", "no root"])
def test_no_error_shows_what_is_before_the_last_at_sign(bare_hupx, web, sftp, fault):
    web.always = answer(401 if fault == "refused" else 404)
    port = {"closed port": free_port(), "no root": sftp.port}.get(fault, web.server_port)
    login = f"sftp://desk:{quote(PASSWORD, safe='')}" if fault == "no root" else "http://ann:se"
    bare_hupx.set(**sftp.settings | {"SOURCE": f"{login}@127.0.0.1:{port}/TAIL@host/root"})
    finished = bare_hupx("source", "check", code=1)
    printed = finished.out + finished.err
    assert "***" in printed
    assert [part for part in ("TAIL", "127.0.0.1", str(port)) if part in printed] == []
