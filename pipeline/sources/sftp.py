"""Downloads from an SFTP server, over one connection that is opened again if it drops."""

import posixpath
import stat
import time
from collections.abc import Callable
from datetime import UTC, datetime
from io import BytesIO
from typing import TypeVar
from urllib.parse import unquote, urlsplit

import paramiko

from pipeline import limits
from pipeline.errors import FetchError, SourceError, UsageError, quoted
from pipeline.sources.source import Credentials, Download, RetryPolicy, Source, TransientError
from pipeline.sources.ssh_login import CONNECTION_FAULTS, Account, deadline, log_in

T = TypeVar("T")


class _RefusalError(Exception):
    """The server answered with an error, and the connection still works."""


class SftpSource(Source):
    def __init__(self, url: str, credentials: Credentials, retry_policy: RetryPolicy) -> None:
        parts = urlsplit(url)
        if not parts.username or not parts.hostname:
            raise UsageError("An SFTP source needs a user name, as in sftp://user@host:22/root.")
        user = unquote(parts.username)
        self._account = Account(user, parts.hostname, parts.port or 22, credentials)
        root = unquote(parts.path)
        # A leading /~ stands for the login folder.
        self._root = f".{root[2:]}" if parts.path.startswith("/~") else root or "."
        self.location = f"sftp://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self._retry_policy = retry_policy
        self._client = paramiko.SSHClient()
        self._session: paramiko.SFTPClient | None = None
        self._refusal: SourceError | None = None

    def close(self) -> None:
        self._client.close()
        self._session = None

    def check(self) -> bool:
        return bool(self._retry_policy.call(self._connected))

    def fetch(self, path: str, known_version: str | None = None) -> Download | None:
        return self._if_present(path, lambda session: self._get(session, path, known_version))

    def has_changed(self, path: str, known_version: str | None) -> bool | None:
        remote = posixpath.join(self._root, path)
        attributes = self._if_present(path, lambda session: session.stat(remote))
        if attributes is None:
            return None
        return known_version is None or _version(attributes) != known_version

    def names_in(self, folder: str) -> list[str] | None:
        def listing(session: paramiko.SFTPClient) -> list[str]:
            entries = session.listdir_attr(posixpath.join(self._root, folder))
            return [entry.filename + "/" * _is_folder(entry) for entry in entries]

        try:
            return self._retry_policy.call(lambda: self._in_session(folder, listing))
        except _RefusalError:
            return None

    def _if_present(self, path: str, action: Callable[[paramiko.SFTPClient], T]) -> T | None:
        """None if the file is absent, whichever error the server has for that."""

        def once() -> T | None:
            try:
                return self._in_session(path, action)
            except _RefusalError as refusal:
                cause = refusal.args[0]
            if isinstance(cause, PermissionError):
                self.require_absent(path, f"{self.origin(path)} may not be read by this user")
            else:
                message = f"the server refused {self.origin(path)} with {quoted(cause)}"
                self.require_absent(path, message, TransientError)
            return None

        return self._retry_policy.call(once)

    def _in_session(self, path: str, action: Callable[[paramiko.SFTPClient], T]) -> T | None:
        """None if the server says that the path does not exist."""
        session = self._connected()
        try:
            with deadline(self._client, limits.DOWNLOAD_SECONDS):
                return action(session)
        except FileNotFoundError:
            return None
        except CONNECTION_FAULTS as error:
            if _is_refusal(error, session):
                raise _RefusalError(error) from None
            self.close()
            cause = str(error) or type(error).__name__
            raise TransientError(f"reading {self.origin(path)} broke off ({cause})") from None

    def _connected(self) -> paramiko.SFTPClient:
        if self._refusal:
            raise self._refusal
        if self._session is None:
            try:
                session = log_in(self._client, self._account, self._retry_policy.connect_timeout)
                self._require_root(session)
            except (SourceError, TransientError) as error:
                self.close()
                self._refusal = error if isinstance(error, SourceError) else None
                raise
            self._session = session
        return self._session

    def _require_root(self, session: paramiko.SFTPClient) -> None:
        try:
            is_folder = stat.S_ISDIR(session.stat(self._root).st_mode or stat.S_IFDIR)
        except CONNECTION_FAULTS as error:
            if not _is_refusal(error, session):
                raise TransientError(
                    f"{self._account} dropped the connection", is_outage=True
                ) from None
            is_folder = False
        if not is_folder:
            raise SourceError(
                f"The root folder {self._root} does not exist on {self._account}, or is closed to "
                "this user. Check the path in HUPX_SOURCE; /~/ stands for the login folder."
            )

    def _get(self, session: paramiko.SFTPClient, path: str, known_version: str | None) -> Download:
        remote, origin = posixpath.join(self._root, path), self.origin(path)
        before = session.stat(remote)
        version = _version(before)
        if version and version == known_version:
            return Download(origin)
        _check_size(before.st_size or 0)
        # Times are whole seconds. Once that second is over, any change gives a new version.
        remaining = (before.st_mtime or 0) + 1 - time.time()
        if 0 < remaining <= 1:
            time.sleep(remaining)
        buffer = BytesIO()
        try:
            size = session.getfo(remote, buffer, lambda so_far, _: _check_size(so_far))
        except FetchError:
            self.close()  # The rest of the file is still on its way.
            raise
        if _version(session.stat(remote)) != version or before.st_size not in (None, size):
            raise TransientError(f"{origin} is still being uploaded")
        modified_at = datetime.fromtimestamp(before.st_mtime, UTC) if before.st_mtime else None
        return Download(origin, buffer.getvalue(), version, modified_at)


def _is_refusal(error: Exception, session: paramiko.SFTPClient) -> bool:
    """Paramiko raises a bare OSError for most of SFTP's codes, and also for a closed channel."""
    if isinstance(error, FileNotFoundError | PermissionError):
        return True
    channel = session.get_channel()
    is_open = channel is not None and not channel.closed
    return is_open and type(error) is OSError and error.errno is None


def _is_folder(entry: paramiko.SFTPAttributes) -> bool:
    """A listing does not say where a link leads, so one without an extension counts as a folder."""
    mode = entry.st_mode or 0
    return stat.S_ISDIR(mode) or (stat.S_ISLNK(mode) and "." not in entry.filename)


def _version(attributes: paramiko.SFTPAttributes) -> str | None:
    return f"{attributes.st_size} {attributes.st_mtime}" if attributes.st_mtime else None


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise FetchError(limits.TOO_LARGE)
