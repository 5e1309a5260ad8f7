import hashlib

import paramiko
import pytest
from paramiko.kex_group14 import KexGroup14SHA256


@pytest.fixture
def check(bare_hupx, folder, sftp):
    bare_hupx.set(**sftp.settings, PATH_DAM_CURVES="{day:%Y%m%d}.xml", REPORTS="dam_curves")
    folder.put("20260115.xml", b"x")

    def run(code=0, **settings):
        bare_hupx.set(**settings)
        return bare_hupx("source", "check", code=code).err

    return run


def known_hosts(home, *lines):
    (home / ".ssh").mkdir()
    (home / ".ssh/known_hosts").write_bytes("\r\n".join(lines).encode("latin-1"))


def public(key):
    return f"{key.get_name()} {key.get_base64()}"


@pytest.mark.parametrize(
    "form",
    [
        "256 SHA256:{sha256} root@host (ECDSA)",
        "ecdsa-sha2-nistp256 256 {sha256}=",
        "ecdsa-sha2-nistp256 256 {sha256}",
        "256 MD5:{md5} no comment (ECDSA)",
        "ecdsa-sha2-nistp256 256 {md5}",
        "host {public}",
    ],
)
def test_a_fingerprint_is_read_as_other_programs_show_it(check, sftp, form):
    def shown(key):
        md5 = hashlib.md5(key.asbytes(), usedforsecurity=False).digest().hex(":")
        return form.format(sha256=key.fingerprint[7:], md5=md5, public=public(key))

    assert "has changed" in check(1, SOURCE_HOST_KEY=shown(paramiko.ECDSAKey.generate()))
    assert sftp.logins == []
    check(SOURCE_HOST_KEY=shown(sftp.host_key))


def test_a_fingerprint_that_is_cut_short_is_a_wrong_setting(check, sftp):
    assert "no whole fingerprint" in check(2, SOURCE_HOST_KEY=sftp.host_key.fingerprint[:-1])


def test_other_lines_of_known_hosts_are_skipped(check, sftp, tmp_path):
    other, host = public(paramiko.ECDSAKey.generate()), f"[127.0.0.1]:{sftp.port}"
    sftp.other_host_keys = [paramiko.RSAKey.generate(2048)]
    known_hosts(
        tmp_path,
        *(f"@cert-authority *.example.com {other}", f"@revoked * {other}", "# caf\xe9"),
        *("broken ssh-rsa A", f"|1|AAAA|AAAA {other}"),
        f"{paramiko.HostKeys.hash_host(host)}  {public(sftp.other_host_keys[0])}",
    )
    check(SOURCE_HOST_KEY="")
    assert len(sftp.logins) == 1


@pytest.mark.parametrize(
    ("marker", "message"), [("@revoked", "revoked"), ("@cert-authority", "is not known")]
)
def test_a_marked_key_is_not_trusted(check, sftp, tmp_path, marker, message):
    line = f"[127.0.0.1]:{sftp.port} {public(sftp.host_key)}"
    known_hosts(tmp_path, f"{marker} {line}", line if marker == "@revoked" else "")
    assert message in check(1, SOURCE_HOST_KEY="")
    assert sftp.logins == []


def offer_sha1_exchange(transport):
    transport._kex_info = {"diffie-hellman-group14-sha1": KexGroup14SHA256}
    transport._preferred_kex = tuple(transport._kex_info)


def offer_sha1_host_key(transport):
    transport.server_key_dict = {"ssh-rsa": paramiko.RSAKey.generate(1024)}
    transport._preferred_keys = ("ssh-rsa",)


@pytest.mark.parametrize(
    ("offer", "need"), [(offer_sha1_exchange, "kex"), (offer_sha1_host_key, "host key")]
)
def test_a_server_with_only_sha1_is_a_lasting_fault(check, sftp, offer, need):
    sftp.prepare = offer
    error = check(1)
    assert f"no acceptable {need}" in error
    assert "trying again will not help" in error
    assert "set HUPX_SOURCE to that folder" in error
    assert (len(sftp.transports), sftp.logins) == (1, [])


@pytest.mark.parametrize("is_announced", [True, False])
@pytest.mark.parametrize("password", ["", "unused"])
def test_a_server_that_takes_rsa_keys_only_with_sha1_says_so(
    check, sftp, tmp_path, is_announced, password
):
    def prepare(transport):
        transport._preferred_pubkeys = ("ssh-rsa",)
        transport.server_sig_algs = is_announced

    sftp.prepare, sftp.user_key = prepare, paramiko.RSAKey.generate(2048)
    sftp.user_key.write_private_key_file(tmp_path / "key")
    error = check(1, SOURCE_KEY_FILE="key", SOURCE_PASSWORD=password)
    assert "SHA-1" in error
    assert "Use an Ed25519 or ECDSA key" in error
    assert len(sftp.transports) == 1
