import pytest

from pipeline.errors import UsageError
from pipeline.sources.address import SourceAddress
from pipeline.sources.source import Credentials, RetryPolicy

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
        ("sftp://ann@", "files.invalid/home/ann@desk", {"password": "secret"}),
        ("sftp://ann@desk.invalid@", "files.invalid:2222/home", {"password": "secret"}),
        ("http://", "[::1]:8000/ann%40desk", {}),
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


@pytest.mark.parametrize("password", ["s3cret", "s3c@ret", "s3c@host/ret", "s3c%40ret"])
@pytest.mark.parametrize("is_setting", [False, True])
def test_a_password_in_the_url_is_refused_unseen_and_unsent(
    bare_hupx, web, sftp, password, is_setting
):
    for url in (web.url.replace("//", "//desk@"), sftp.url):
        address = url.replace("desk@", f"desk:{password}@")
        bare_hupx.set(**sftp.settings | {"SOURCE": address if is_setting else ""})
        flags = () if is_setting else ("--source", address)
        finished = bare_hupx("source", "check", *flags, code=2)
        assert "put the password in HUPX_SOURCE_PASSWORD" in finished.err
        assert "s3c" not in finished.out + finished.err
    assert (web.requests, sftp.transports) == ([], [])
