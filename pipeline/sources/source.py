"""The interface of a source of HUPX's files."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self


@dataclass(frozen=True, slots=True)
class Credentials:
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    key_file: str | None = None
    host_key: str | None = None


@dataclass(frozen=True, slots=True)
class Download:
    origin: str
    """The file's path or URL, without credentials."""
    data: bytes | None = field(default=None, repr=False)
    """None if the file still has the version that the caller knew."""
    version: str | None = None
    """Changes whenever the contents do; None where the source cannot promise that."""
    modified_at: datetime | None = None


class Source(ABC):
    """Connects on first use. Paths are relative to its root, with forward slashes.

    Any method raises SourceError if the source cannot be used at all, and FetchError if one
    file cannot be fetched.
    """

    location: str
    """The root, without credentials."""
    connections = 1
    """How many files may be downloaded at once; 0 for a local source."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def origin(self, path: str) -> str:
        """The full path or URL of a file, without credentials."""
        return f"{self.location.rstrip('/')}/{path}"

    @abstractmethod
    def fetch(self, path: str, known_version: str | None = None) -> Download | None:
        """None if there is no such file."""

    @abstractmethod
    def has_changed(self, path: str, known_version: str | None) -> bool | None:
        """Whether the file may differ from that version, without downloading it; None if absent."""

    @abstractmethod
    def check(self) -> bool:
        """Log in. False if a web server answers 404 for the root, which may still hold files."""

    def names_in(self, folder: str) -> list[str] | None:
        """The names in one folder, with a slash after a folder's; None if it cannot be listed."""
        return None

    def is_listed(self, path: str) -> bool | None:
        """Whether the listings show this file; None if they cannot tell.

        Some servers answer for an absent file just as for a forbidden or a broken one.
        """
        parts = path.split("/")
        for depth in reversed(range(len(parts))):
            names = self.names_in("/".join(parts[:depth]))
            if names is None:
                continue
            if parts[depth].casefold() not in {name.rstrip("/").casefold() for name in names}:
                return False
            return True if depth == len(parts) - 1 else None
        return None

    def holdings(self, is_wanted: Callable[[str], object] = bool) -> list[str] | None:
        """The path of each file whose name is wanted, newest first.

        None for a server, where listing all is too slow.
        """
        return None

    def unreadable(self) -> list[str]:
        """The files and folders that `holdings` could not read, each with the cause."""
        return []

    def close(self) -> None:  # noqa: B027
        """Drop the connection, if there is one."""
