"""Opens an SFTP session: the host key is verified first, and the login is tried once."""

import hashlib
import logging
import re
from base64 import b64decode
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from threading import Timer
from typing import Any

import paramiko
from paramiko.pkey import UnknownKeyType
from paramiko.ssh_exception import IncompatiblePeer

from pipeline.errors import LoginError, SourceError, UsageError
from pipeline.sources.source import Credentials, TransientError

# It logs a traceback for every dropped connection; we report those ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)

CONNECTION_FAULTS = (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError)
_ALGORITHMS = {"ssh-rsa": ["ssh-rsa", "rsa-sha2-256", "rsa-sha2-512"]}
_NEEDS = {
    "kex": "a key exchange with SHA-2, such as ecdh-sha2-nistp256",
    "host key": "a host key of type ssh-ed25519, ecdsa-sha2-nistp256 or rsa-sha2-256",
    "ciphers": "a cipher such as aes256-ctr",
    "macs": "a MAC such as hmac-sha2-256",
}
"""What a server lacks, by the word in paramiko's error."""
_OTHER_LOGIN = "Use an Ed25519 or ECDSA key in HUPX_SOURCE_KEY_FILE, or a password and no key."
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


@dataclass(frozen=True, slots=True)
class TrustedKeys:
    origin: str
    """Where they were read, as a message names it."""
    digests: set[bytes] = field(default_factory=set)
    """The SHA-256 or MD5 of each key."""
    types: set[str] = field(default_factory=set)
    """Their types, such as ssh-ed25519, where these are known."""
    revoked: set[bytes] = field(default_factory=set)

    def accepts(self, key: paramiko.PKey) -> bool:
        digests = {hashlib.sha256(key.asbytes()).digest(), key.get_fingerprint()}
        return bool(digests & self.digests)


def from_setting(text: str) -> TrustedKeys:
    """Reads fingerprints as OpenSSH, WinSCP and PuTTY show them, and whole public keys.

    Raises UsageError if there is none.
    """
    digests = {b64decode(found + "=", "-_") for found in _SHA256.findall(text)}
    digests |= {bytes.fromhex(re.sub("[:-]", "", found)) for found in _MD5.findall(text)}
    for found in _PUBLIC_KEY.findall(text):
        with suppress(ValueError):
            digests.add(hashlib.sha256(b64decode(found)).digest())
    if not digests:
        raise UsageError(
            "HUPX_SOURCE_HOST_KEY holds no whole fingerprint: SHA256: and 43 characters, or the "
            "16 pairs of an MD5. Unset it, and `hupx source check` shows the server's."
        )
    return TrustedKeys("HUPX_SOURCE_HOST_KEY", digests)


def from_known_hosts(host: str, port: int) -> TrustedKeys:
    """Skips what it cannot use, such as a broken line or one for a certificate authority."""
    trusted = TrustedKeys("the one in known_hosts")
    try:
        text = Path("~/.ssh/known_hosts").expanduser().read_text("utf-8-sig", errors="replace")
    except OSError:
        return trusted
    wanted = host if port == 22 else f"[{host}]:{port}"
    for line in text.splitlines():
        with suppress(ValueError, AssertionError):  # Paramiko asserts the length of a salt.
            match line.split():
                case ["@revoked", _, _, key, *_]:
                    trusted.revoked.add(b64decode(key))
                case [names, key_type, key, *_] if names[0] not in "#@" and _matches_host(
                    names, wanted
                ):
                    trusted.digests.add(hashlib.sha256(b64decode(key)).digest())
                    trusted.types.add(key_type)
    return trusted


def _matches_host(names: str, host: str) -> bool:
    if names.startswith("|1|"):
        return paramiko.HostKeys.hash_host(host, names) == names
    return host in names.lower().split(",")


def log_in(client: paramiko.SSHClient, account: Account, timeout: float) -> paramiko.SFTPClient:
    """Connect and open SFTP. The timeout is in seconds.

    Raises UsageError for unusable credentials, SourceError for a refused host key or login, and
    TransientError if the server cannot be reached.
    """
    key, password = _secrets(account.credentials)
    setting = account.credentials.host_key
    trusted = from_setting(setting) if setting else from_known_hosts(account.host, account.port)
    connect = partial(
        client.connect,
        *(account.host, account.port, account.user),
        password=password,
        pkey=key,
        allow_agent=False,
        look_for_keys=False,
        timeout=timeout,
        banner_timeout=timeout,
        auth_timeout=timeout,
        transport_factory=partial(_transport, trusted),
    )
    try:
        with deadline(client, 3 * timeout):
            _connect_to_known_key(client, account, trusted, connect)
            session = client.open_sftp()
    except IncompatiblePeer as error:
        raise _incompatible_error(account, error) from None
    except CONNECTION_FAULTS as error:
        signatures = _announced_signatures(client) if isinstance(key, paramiko.RSAKey) else None
        if signatures and "rsa-sha2" not in signatures:
            raise LoginError(
                f"{account} takes no RSA signature with SHA-2, and SHA-1 is not supported. "
                f"Trying again will not help. {_OTHER_LOGIN}"
            ) from None
        if isinstance(error, paramiko.AuthenticationException) or signatures == "":
            raise _login_error(account, error, may_need_sha1=signatures == "") from None
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise TransientError(f"{account} cannot be reached ({cause})", is_outage=True) from None
    if channel := session.get_channel():
        channel.settimeout(timeout)
    return session


def _incompatible_error(account: Account, error: IncompatiblePeer) -> SourceError:
    need = next((need for word, need in _NEEDS.items() if word in str(error)), None)
    return SourceError(
        f"{account} lacks {need or f'a protocol that we speak ({error})'}. Older methods, such "
        "as those with SHA-1, are not supported, so trying again will not help. No password was "
        "sent. Ask the server's operator to enable it, or copy the files to a folder with "
        "WinSCP or OpenSSH's sftp, and set HUPX_SOURCE to that folder."
    )


def _login_error(account: Account, error: Exception, *, may_need_sha1: bool) -> SourceError:
    if "timeout" in str(error).lower():
        return SourceError(f"{account} did not answer the login. Try again later.")
    hint = (
        " If they are right, the server probably takes RSA keys only with SHA-1, which is not "
        f"supported, and trying again will not help. {_OTHER_LOGIN}"
    )
    return LoginError(
        f"{account} refused the login of {account.user}. Check the user name in HUPX_SOURCE, "
        "and the password in HUPX_SOURCE_PASSWORD or the key in HUPX_SOURCE_KEY_FILE."
        + (hint if may_need_sha1 else "")
    )


def _announced_signatures(client: paramiko.SSHClient) -> str | None:
    """The signatures that a server announced, if it was the login that failed; else None.

    Servers from before SHA-2 announce none, and some hang up on a signature that is new to them.
    """
    transport: Any = client.get_transport()
    if not (transport and transport.auth_handler) or transport.auth_handler.is_authenticated():
        return None
    return str(transport.server_extensions.get("server-sig-algs", b"").decode(errors="replace"))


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


def _transport(trusted: TrustedKeys, socket: Any, **options: Any) -> paramiko.Transport:
    """Asks first for the types of key that are known, which saves a connection for each other."""
    transport = paramiko.Transport(socket, **options)
    known = {name for key_type in trusted.types for name in _ALGORITHMS.get(key_type, [key_type])}
    security = transport.get_security_options()
    security.key_types = sorted(security.key_types, key=lambda name: name not in known)
    return transport


def _connect_to_known_key(
    client: paramiko.SSHClient, account: Account, trusted: TrustedKeys, connect: Callable[..., None]
) -> None:
    """A server has a key of each type, and the fingerprint may be that of any of them."""
    client.set_missing_host_key_policy(_HostKeyPolicy(account, trusted))
    others: list[paramiko.PKey] = []
    while True:
        ruled_out = [
            name for key in others for name in _ALGORITHMS.get(key.get_name(), [key.get_name()])
        ]
        try:
            return connect(disabled_algorithms={"keys": ruled_out})
        except _OtherKeyError as error:
            others.append(error.args[0])
            client.close()
        except CONNECTION_FAULTS as error:
            if others and not isinstance(error, paramiko.AuthenticationException):
                raise _changed_key_error(account, others[0], trusted.origin) from None
            raise


class _OtherKeyError(Exception):
    """The server showed a key with another fingerprint than the one that is set."""


class _HostKeyPolicy(paramiko.MissingHostKeyPolicy):
    def __init__(self, account: Account, trusted: TrustedKeys) -> None:
        self._account = account
        self._trusted = trusted

    def missing_host_key(
        self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey
    ) -> None:
        if key.asbytes() in self._trusted.revoked:
            raise SourceError(
                f"The host key of {self._account} is marked as revoked in known_hosts. "
                "No password was sent. Tell the server's operator."
            )
        if not self._trusted.digests:
            raise SourceError(
                f"The host key of {self._account} is not known. Confirm it with the server's "
                f"operator, then set HUPX_SOURCE_HOST_KEY={key.fingerprint}"
            )
        if not self._trusted.accepts(key):
            raise _OtherKeyError(key)


def _changed_key_error(account: Account, key: paramiko.PKey, known: str) -> SourceError:
    return SourceError(
        f"The host key of {account} has changed: it is {key.fingerprint} ({key.get_name()}), "
        f"which is not {known}. No password was sent. Confirm it with the server's operator."
    )
