"""Retries transient failures a few times, with exponential backoff."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception,
    stop_after_attempt,
    stop_after_delay,
)

from pipeline.errors import FetchError, SourceError, StallError

T = TypeVar("T")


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
