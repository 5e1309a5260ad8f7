"""The interface of a source of HUPX's files, and how its passing failures are retried."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self, TypeVar

from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception,
    stop_after_attempt,
    stop_after_delay,
)

from pipeline.errors import ClosedPathError, FetchError, SourceError, StallError

T = TypeVar("T")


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

    def require_absent(self, path: str, refusal: str, kind: type[Exception] = FetchError) -> None:
        """Some servers refuse an absent file just as a forbidden one, so ask the listings.

        Raises `kind` if they show the file, and ClosedPathError if they cannot tell.
        """
        parts = path.split("/")
        for depth in reversed(range(len(parts))):
            names = self.names_in("/".join(parts[:depth]))
            if names is None:
                continue
            if parts[depth].casefold() not in {name.rstrip("/").casefold() for name in names}:
                return
            if depth == len(parts) - 1:
                raise kind(refusal)
            break
        raise ClosedPathError(refusal)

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


class TransientError(Exception):
    """A failure that a retry may get past. `retry_after` is the server's wish, in seconds."""

    def __init__(
        self,
        message: str,
        *,
        is_outage: bool = False,
        is_stall: bool = False,
        retry_after: float = 0,
    ) -> None:
        super().__init__(message)
        self.is_outage = is_outage
        """The server itself is out of reach, not just one file."""
        self.is_stall = is_stall
        self.retry_after = retry_after


@dataclass(frozen=True, slots=True)
class RetryPolicy:
    """All times are in seconds. Each wait is twice the one before."""

    attempts: int = 4
    first_wait: float = 0.5
    longest_wait: float = 60
    timeout: float = 120
    """How long a server may stay silent. Some prepare a file before they send its first byte."""
    retry_within: float = math.inf
    """A failure that comes later than this after the first try began is not retried."""

    @property
    def connect_timeout(self) -> float:
        return min(self.timeout, 30)

    def call(self, action: Callable[[], T]) -> T:
        """Run the action, and run it again after each TransientError.

        When it gives up, it raises SourceError for an outage, and else FetchError.
        """
        retrying = Retrying(
            retry=retry_if_exception(self._should_retry),
            stop=stop_after_attempt(self.attempts) | stop_after_delay(self.retry_within),
            wait=self._wait,
            reraise=True,
        )
        try:
            return retrying(action)
        except TransientError as error:
            if error.is_outage or error.retry_after > self.longest_wait:
                raise SourceError(f"{error}. Check the address, or try again later.") from None
            kind = StallError if error.is_stall else FetchError
            tries = retrying.statistics["attempt_number"]
            counted = f" ({tries} tries)" if tries > 1 else ""
            raise kind(f"{error}{counted}; try again later") from None

    def _should_retry(self, error: BaseException) -> bool:
        return isinstance(error, TransientError) and error.retry_after <= self.longest_wait

    def _wait(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        asked = error.retry_after if isinstance(error, TransientError) else 0
        return max(asked, self.first_wait * 2.0 ** (state.attempt_number - 1))
