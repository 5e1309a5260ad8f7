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
from pipeline.sources.source import Credentials, RetryPolicy, Source


@dataclass(frozen=True, slots=True)
class SourceAddress:
    text: str = field(repr=False)
    credentials: Credentials = field(default_factory=Credentials)

    def open(self, retry_policy: RetryPolicy) -> Source:
        """It connects on first use. Raises UsageError for a malformed address, or a password."""
        if _may_hold_secret(self.text):
            raise UsageError(
                "The source is not shown, since it may hold a password. Write a folder that "
                "exists, sftp://user@host/root or https://user@host/root, with %40 for an @ in "
                "the root, and put the password in HUPX_SOURCE_PASSWORD."
            )
        if "://" not in self.text:
            return FolderSource(expand_home(self.text).resolve(), retry_policy)
        if self.text.lower().startswith("file://"):
            from urllib.request import url2pathname  # It knows the drive letters of Windows.

            return FolderSource(Path(url2pathname(urlsplit(self.text).path)), retry_policy)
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


def _may_hold_secret(text: str) -> bool:
    """A password may hold any character, so it is whatever lies between a colon and an @."""
    scheme, _, rest = text.partition("://")
    if rest and scheme.lower() != "file":
        return "@" in rest.partition(":")[2]
    # A mistyped URL passes for a folder, whose name messages would show with its query.
    path = os.path.expanduser(unquote(rest) or text)  # noqa: PTH111
    without_drive = re.sub(r"^/?[A-Za-z]:[\\/]", "", rest or text)
    has_secret = re.search(r":.*@|\?.*=", without_drive, re.DOTALL)
    return bool(has_secret) and not os.path.exists(path)  # noqa: PTH110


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
