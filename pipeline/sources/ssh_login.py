"""Opens an SFTP session: the host key is verified first, and the login is tried once."""

import hashlib
import logging
import re
from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Timer
from typing import Any

import paramiko
from paramiko.pkey import UnknownKeyType
from paramiko.ssh_exception import IncompatiblePeer

from pipeline.errors import LoginError, SourceError, UsageError
from pipeline.sources.source import Credentials, TransientError

# Paramiko logs a traceback for every dropped connection; we report those ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)

CONNECTION_FAULTS = (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError)
_ALGORITHMS = {"ssh-rsa": ["ssh-rsa", "rsa-sha2-256", "rsa-sha2-512"]}
_SHA256 = re.compile(r"(?<![\w+/-])[\w+/-]{43}(?![\w+/-])", re.ASCII)
_MD5 = re.compile(r"\b[0-9a-f]{2}(?:[:-]?[0-9a-f]{2}){15}\b", re.IGNORECASE)
_PUBLIC_KEY = re.compile(r"\bAAAA[A-Za-z0-9+/]{60,}=*")


@dataclass(frozen=True, slots=True)
class Account:
    user: str
    host: str
    port: int
    credentials: Credentials

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def log_in(client: paramiko.SSHClient, account: Account, timeout: float) -> paramiko.SFTPClient:
    """Connect and open SFTP. The timeout is in seconds.

    Raises UsageError for unusable credentials, SourceError for a refused host key or login, and
    TransientError if the server cannot be reached.
    """
    key, password = _secrets(account.credentials)
    host_keys, is_logged_in = _HostKeys(account), False
    client.set_missing_host_key_policy(host_keys)
    try:
        with deadline(client, 3 * timeout):
            # A server has a key of each type, and the trusted one may be any of them.
            while not is_logged_in:
                client.close()
                with suppress(_OtherKeyError):
                    client.connect(
                        *(account.host, account.port, account.user),
                        password=password,
                        pkey=key,
                        allow_agent=False,
                        look_for_keys=False,
                        timeout=timeout,
                        banner_timeout=timeout,
                        auth_timeout=timeout,
                        disabled_algorithms={"keys": host_keys.ruled_out()},
                    )
                    is_logged_in = True
            session = client.open_sftp()
    except CONNECTION_FAULTS as error:
        if host_keys.others and not host_keys.is_verified:
            raise host_keys.changed() from None
        # An old server may hang up on an RSA signature with SHA-2, and count it as a failed login.
        is_rsa = isinstance(key, paramiko.RSAKey) and host_keys.is_verified and not is_logged_in
        raise _failure(account, error, is_rsa_login=is_rsa) from None
    if channel := session.get_channel():
        channel.settimeout(timeout)
    return session


def _failure(account: Account, error: Exception, *, is_rsa_login: bool) -> Exception:
    if isinstance(error, IncompatiblePeer):
        return SourceError(
            f"{account} offers no method that we speak ({error}). Older ones, such as those with "
            "SHA-1, are not supported, so trying again will not help. No password was sent. Ask "
            "the server's operator for a newer one, or copy the files to a folder with WinSCP or "
            "OpenSSH's sftp, and set HUPX_SOURCE to that folder."
        )
    if not (is_rsa_login or isinstance(error, paramiko.AuthenticationException)):
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        return TransientError(f"{account} cannot be reached ({cause})", is_outage=True)
    if "timeout" in str(error).lower():
        return SourceError(f"{account} did not answer the login. Try again later.")
    hint = (
        " If they are right, the server may take RSA keys only with SHA-1, which is not "
        "supported. Use an Ed25519 or ECDSA key, or a password and no key."
    )
    return LoginError(
        f"{account} refused the login of {account.user}. Check the user name in HUPX_SOURCE, "
        "and the password in HUPX_SOURCE_PASSWORD or the key in HUPX_SOURCE_KEY_FILE."
        + (hint if is_rsa_login else "")
    )


@contextmanager
def deadline(client: paramiko.SSHClient, seconds: float) -> Iterator[None]:
    """Cut the connection when time is up. Some of paramiko's waits have no time-out."""
    timer = Timer(seconds, client.close)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _secrets(credentials: Credentials) -> tuple[paramiko.PKey | None, str | None]:
    """The key and the password to offer. A password that unlocks the key is not sent."""
    path, password = credentials.key_file, credentials.password
    if not path:
        if not password:
            raise UsageError("SFTP needs HUPX_SOURCE_PASSWORD or HUPX_SOURCE_KEY_FILE.")
        return None, password
    try:
        for passphrase in dict.fromkeys((None, password)):
            with suppress(ValueError, TypeError, paramiko.SSHException, UnknownKeyType):
                # Documented as text, but handed to cryptography, which takes only bytes.
                as_bytes: Any = passphrase and passphrase.encode()
                return paramiko.PKey.from_path(path, as_bytes), None if passphrase else password
    except OSError as error:
        raise UsageError(
            f"HUPX_SOURCE_KEY_FILE {path} cannot be read ({error.strerror})."
        ) from None
    raise UsageError(
        f"HUPX_SOURCE_KEY_FILE {path} is not a private key in OpenSSH or PEM format, "
        "or HUPX_SOURCE_PASSWORD is not its passphrase."
    )


class _OtherKeyError(Exception):
    """The server showed another key than the trusted ones."""


class _HostKeys(paramiko.MissingHostKeyPolicy):
    """Trusts the keys in HUPX_SOURCE_HOST_KEY, or else those in known_hosts."""

    def __init__(self, account: Account) -> None:
        self._account = account
        setting = account.credentials.host_key
        self._trusted, self._revoked = (
            (_digests_in(setting), set()) if setting else _known_hosts(account)
        )
        self.others: list[paramiko.PKey] = []
        """The untrusted keys that the server has shown."""
        self.is_verified = False

    def missing_host_key(
        self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey
    ) -> None:
        digests = {hashlib.sha256(key.asbytes()).digest(), key.get_fingerprint()}
        if digests & self._revoked:
            raise SourceError(
                f"The host key of {self._account} is marked as revoked in known_hosts. "
                "No password was sent. Tell the server's operator."
            )
        if not self._trusted:
            raise SourceError(
                f"The host key of {self._account} is not known. Confirm it with the server's "
                f"operator, then set HUPX_SOURCE_HOST_KEY={key.fingerprint}"
            )
        if not digests & self._trusted:
            self.others.append(key)
            raise _OtherKeyError
        self.is_verified = True

    def ruled_out(self) -> list[str]:
        types = [key.get_name() for key in self.others]
        return [name for key_type in types for name in _ALGORITHMS.get(key_type, [key_type])]

    def changed(self) -> SourceError:
        key = self.others[0]
        known = "HUPX_SOURCE_HOST_KEY" if self._account.credentials.host_key else "known_hosts"
        return SourceError(
            f"The host key of {self._account} has changed: it is {key.fingerprint} "
            f"({key.get_name()}), which is not in {known}. No password was sent. "
            "Confirm it with the server's operator."
        )


def _digests_in(setting: str) -> set[bytes]:
    """Reads fingerprints as OpenSSH, WinSCP and PuTTY show them, and whole public keys."""
    digests = {b64decode(found + "=", "-_") for found in _SHA256.findall(setting)}
    digests |= {bytes.fromhex(re.sub("[:-]", "", found)) for found in _MD5.findall(setting)}
    for found in _PUBLIC_KEY.findall(setting):
        with suppress(ValueError):
            digests.add(_digest_of(found))
    if not digests:
        raise UsageError(
            "HUPX_SOURCE_HOST_KEY holds no whole fingerprint: SHA256: and 43 characters, or the "
            "16 pairs of an MD5. Unset it, and `hupx source check` shows the server's."
        )
    return digests


def _known_hosts(account: Account) -> tuple[set[bytes], set[bytes]]:
    """The digests of this host's keys, and of all revoked ones. Other lines are skipped.

    Paramiko's own reader fails on a line that begins with @cert-authority or @revoked.
    """
    try:
        text = Path("~/.ssh/known_hosts").expanduser().read_text("utf-8-sig", errors="replace")
    except OSError:
        return set(), set()
    host = account.host if account.port == 22 else f"[{account.host}]:{account.port}"
    trusted, revoked = set(), set()
    for line in text.splitlines():
        with suppress(ValueError, AssertionError):  # Paramiko asserts the length of a salt.
            match line.split():
                case ["@revoked", _, _, key, *_]:
                    revoked.add(_digest_of(key))
                case [names, _, key, *_] if names[0] not in "#@" and _matches_host(names, host):
                    trusted.add(_digest_of(key))
    return trusted, revoked


def _matches_host(names: str, host: str) -> bool:
    if names.startswith("|1|"):
        return paramiko.HostKeys.hash_host(host, names) == names
    return host in names.lower().split(",")


def _digest_of(public_key: str) -> bytes:
    return hashlib.sha256(b64decode(public_key)).digest()
