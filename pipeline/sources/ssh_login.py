"""Opens an SFTP session: the host key is verified first, and the login is tried once."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from threading import Timer
from typing import Any

import paramiko
from paramiko.pkey import UnknownKeyType

from pipeline.errors import LoginError, SourceError, UsageError
from pipeline.sources.retries import TransientError
from pipeline.sources.source import Credentials

# It logs a traceback for every dropped connection; we report those ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)

CONNECTION_FAULTS = (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError)
_ALGORITHMS = {"ssh-rsa": ["ssh-rsa", "rsa-sha2-256", "rsa-sha2-512"]}


@dataclass(frozen=True, slots=True)
class Account:
    user: str
    host: str
    port: int
    credentials: Credentials

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def log_in(client: paramiko.SSHClient, account: Account, timeout: float) -> paramiko.SFTPClient:
    key, password = _secrets(account.credentials)
    if not account.credentials.host_key:
        _load_known_hosts(client)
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
    )
    try:
        with deadline(client, 3 * timeout):
            _connect_to_known_key(client, account, connect)
            session = client.open_sftp()
    except paramiko.BadHostKeyException as error:
        raise _changed(account, error.key, "the one in known_hosts") from None
    except paramiko.AuthenticationException as error:
        if "timeout" in str(error).lower():
            raise SourceError(f"{account} did not answer the login. Try again later.") from None
        raise LoginError(
            f"{account} refused the login of {account.user}. Check the user name in HUPX_SOURCE, "
            "and the password in HUPX_SOURCE_PASSWORD or the key in HUPX_SOURCE_KEY_FILE."
        ) from None
    except CONNECTION_FAULTS as error:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        raise TransientError(f"{account} cannot be reached ({cause})", is_outage=True) from None
    if channel := session.get_channel():
        channel.settimeout(timeout)
    return session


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


def _load_known_hosts(client: paramiko.SSHClient) -> None:
    try:
        client.load_system_host_keys()
    except (paramiko.hostkeys.InvalidHostKey, ValueError):
        raise UsageError(
            "~/.ssh/known_hosts has a line that cannot be read. Set HUPX_SOURCE_HOST_KEY instead."
        ) from None


def _connect_to_known_key(
    client: paramiko.SSHClient, account: Account, connect: Callable[..., None]
) -> None:
    """A server has a key of each type, and the fingerprint may be that of any of them."""
    client.set_missing_host_key_policy(_Fingerprint(account))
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
                raise _changed(account, others[0], "HUPX_SOURCE_HOST_KEY") from None
            raise


class _OtherKeyError(Exception):
    """The server showed a key with another fingerprint than the one that is set."""


class _Fingerprint(paramiko.MissingHostKeyPolicy):
    def __init__(self, account: Account) -> None:
        self._account = account

    def missing_host_key(
        self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey
    ) -> None:
        expected = self._account.credentials.host_key
        if not expected:
            raise SourceError(
                f"The host key of {self._account} is not known. Confirm it with the server's "
                f"operator, then set HUPX_SOURCE_HOST_KEY={key.fingerprint}"
            )
        if _digest(key.fingerprint) != _digest(expected):
            raise _OtherKeyError(key)


def _digest(fingerprint: str) -> str:
    return fingerprint.rpartition(":")[2].rstrip("=")


def _changed(account: Account, key: paramiko.PKey, known: str) -> SourceError:
    return SourceError(
        f"The host key of {account} has changed: it is {key.fingerprint} ({key.get_name()}), "
        f"which is not {known}. No password was sent. Confirm it with the server's operator."
    )
