"""Turns what a user typed into a source."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

import httpx

from pipeline.errors import UsageError
from pipeline.sources.folder import FolderSource
from pipeline.sources.http import HttpSource
from pipeline.sources.masked import MaskedSource
from pipeline.sources.source import Credentials, RetryPolicy, Source

# localhost or an IP address, with any port.
_NOT_A_USER_NAME = re.compile(r"(localhost|\d+(\.\d+){3}|\[.*\])(:\d+)?")


@dataclass(frozen=True, slots=True)
class SourceAddress:
    text: str = field(repr=False)
    credentials: Credentials = field(default_factory=Credentials)

    def open(self, retry_policy: RetryPolicy) -> Source:
        """It connects on first use. Raises UsageError for a malformed address."""
        if _may_expose_secret(self.text, self.credentials):
            raise UsageError(
                "The source is neither a folder nor a valid URL, and is not shown since it may "
                "hold a password. Write sftp://user@host/root or https://user@host/root, with %40 "
                "for an @ in the root, and put the password in HUPX_SOURCE_PASSWORD."
            )
        if "://" not in self.text:
            return FolderSource(expand_home(self.text).resolve(), retry_policy)
        if self.text.lower().startswith("file://"):
            from urllib.request import url2pathname  # It knows the drive letters of Windows.

            return FolderSource(Path(url2pathname(urlsplit(self.text).path)), retry_policy)
        server = self._server(retry_policy)
        return MaskedSource(server, self.text) if _has_two_readings(self.text) else server

    def _server(self, retry_policy: RetryPolicy) -> Source:
        if scheme_of(self.text, "The source", ("http", "https", "sftp")) == "sftp":
            from pipeline.sources.sftp import SftpSource  # paramiko is slow to import.

            return SftpSource(self.text, self.credentials, retry_policy)
        return HttpSource(self.text, self.credentials, retry_policy)


def expand_home(path: str) -> Path:
    """Replace a leading ~ or ~user. Raises UsageError if there is no such home folder."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        # The rest is not shown, since a mistyped URL may hold a password.
        user = re.split(r"[^~\w.-]", path)[0]
        raise UsageError(f"There is no home folder for {user}. Give the full path.") from None


def _may_expose_secret(text: str, credentials: Credentials) -> bool:
    """A mistyped URL passes for a folder or for another host, whose name messages would show."""
    scheme, _, rest = text.partition("://")
    if rest and scheme.lower() != "file":
        return _may_have_split_password(rest, credentials)
    path = os.path.expanduser(unquote(rest) or text)  # noqa: PTH111
    without_drive = re.sub(r"^/?[A-Za-z]:[\\/]", "", rest or text)
    has_secret = re.search(r":.*@|\?.*=", without_drive, re.DOTALL)
    return bool(has_secret) and not os.path.exists(path)  # noqa: PTH110


def _may_have_split_password(after_scheme: str, credentials: Credentials) -> bool:
    """An unescaped /, ? or # in a password ends the host early: https://ann.lee:12/34@host.

    That reads just like a host, a port and a root with an @ in it. So such a URL is accepted only
    if no user could have the host's name, or if the login is complete without the rest.
    """
    authority, *tail = re.split("[/?#]", after_scheme, maxsplit=1)
    if ":" not in authority or "@" not in "".join(tail):
        return False
    if authority.endswith(":"):
        return True
    login, _, host = authority.rpartition("@")
    if _NOT_A_USER_NAME.fullmatch(host):
        return False
    return not (":" in login or credentials.password or credentials.key_file or credentials.token)


def _has_two_readings(url: str) -> bool:
    """In https://ann:se@host/a@b/root, the password may be `se` or `se@host/a`."""
    authority = urlsplit(url).netloc
    return ":" in authority.rpartition("@")[0] and url.count("@") > authority.count("@")


def scheme_of(url: str, what: str, allowed: tuple[str, ...] = ("http", "https")) -> str:
    """Raises UsageError for a malformed URL, without showing it: it may hold a secret."""
    try:
        parts = urlsplit(url)
        is_valid = bool(parts.hostname) and parts.port != 0 and url.isprintable()
        httpx.URL(url)  # It is stricter, such as about 127.0.0.999.
    except (ValueError, httpx.InvalidURL):
        is_valid = False
    if not is_valid or parts.scheme not in allowed:
        raise UsageError(
            f"{what} is not a valid URL that starts with {':// or '.join(allowed)}://. "
            "A password in a URL needs its special characters percent-encoded."
        )
    return parts.scheme
