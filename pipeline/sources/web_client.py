"""Makes HTTP requests with limits on time, size, redirects and retries."""

import logging
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from pipeline import limits
from pipeline.errors import FetchError, SourceError
from pipeline.sources.network import NetworkClient, certificate_advice, proxy_advice
from pipeline.sources.retries import RetryPolicy, TransientError

_MOST_REDIRECTS = 10
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}


class RateLimit:
    """Keeps one thread's requests within a server's limit. It counts every answered one."""

    def __init__(self, requests: int, seconds: float) -> None:
        self._seconds = seconds
        self._answered_at: deque[float] = deque(maxlen=requests)

    @contextmanager
    def request(self) -> Iterator[None]:
        """Wait until one more request is allowed."""
        if len(self._answered_at) == self._answered_at.maxlen:
            time.sleep(max(self._answered_at[0] + self._seconds - time.monotonic(), 0))
        yield
        # Timed from the answer, since the server has counted the request by then.
        self._answered_at.append(time.monotonic())


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    headers: httpx.Headers = field(repr=False)
    body: bytes = field(repr=False)

    def time(self, header: str) -> datetime | None:
        try:
            moment = parsedate_to_datetime(self.headers.get(header, ""))
        except (ValueError, OverflowError):
            return None
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def new_client(timeout: float | httpx.Timeout) -> httpx.Client:
    """Raises `NetworkSettingError` if a proxy or certificate setting cannot be used."""
    # httpx logs every URL, and ENTSO-E's token and a webhook's secret are part of theirs.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    headers = {"User-Agent": "hupx-pipeline", "Accept-Encoding": "gzip"}
    return NetworkClient(headers, timeout)


class WebClient:
    def __init__(
        self,
        retry_policy: RetryPolicy,
        authorization: str | None = None,
        rate_limit: RateLimit | None = None,
    ) -> None:
        self._rate_limit = rate_limit
        self._retry_policy = retry_policy
        self._client = new_client(
            httpx.Timeout(retry_policy.timeout, connect=retry_policy.connect_timeout)
        )
        if authorization:
            self._client.headers["Authorization"] = authorization

    def close(self) -> None:
        self._client.close()

    def request(
        self,
        method: str,
        url: httpx.URL,
        headers: Mapping[str, str] | None = None,
        *,
        skip_body: bool = False,
    ) -> Reply:
        """Follow redirects, and retry transient failures. Any other status is returned.

        Raises SourceError if the server cannot be reached, and FetchError if this request fails.
        """
        shown = url.copy_with(query=None, userinfo=b"")
        request = self._client.build_request(method, url, headers=headers)
        return self._retry_policy.call(lambda: self._once(request, shown, skip_body))

    def _once(self, request: httpx.Request, shown: httpx.URL, skip_body: bool) -> Reply:
        try:
            reply = self._follow(request, skip_body)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            message = f"{shown.scheme}://{shown.netloc.decode()} cannot be reached ({error})"
            if advice := certificate_advice(error):
                raise SourceError(f"{message}. {advice}") from None
            raise TransientError(message + proxy_advice(shown), is_outage=True) from None
        except httpx.TimeoutException:
            message = f"{shown} stalled for {self._retry_policy.timeout:g} s"
            raise TransientError(message, is_stall=True) from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise TransientError(
                f"the reply for {shown} broke off ({type(error).__name__})"
            ) from None
        if reply.status in _TRANSIENT_STATUSES:
            wait = _retry_after(reply)
            asked = f", and asked for {wait:.0f} s of rest" if wait else ""
            raise TransientError(f"{shown} answered {reply.status}{asked}", retry_after=wait)
        return reply

    def _follow(self, request: httpx.Request, skip_body: bool) -> Reply:
        # By hand, because httpx would read a redirect's body without any limit. It still builds
        # the next request, and leaves the credentials out of one to another host.
        for _ in range(_MOST_REDIRECTS):
            with self._rate_limit.request() if self._rate_limit else nullcontext():
                response = self._client.send(request, stream=True)
            try:
                if response.next_request is None:
                    body = b"" if skip_body else _body(response)
                    return Reply(response.status_code, response.headers, body)
                request = response.next_request
            finally:
                response.close()
        raise FetchError(f"the server redirected more than {_MOST_REDIRECTS} times")


def _body(response: httpx.Response) -> bytes:
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    chunks, size = [], 0
    for chunk in response.iter_bytes():
        size += len(chunk)
        if size > limits.FILE_BYTES:
            raise FetchError(limits.TOO_LARGE)
        if time.monotonic() > deadline:
            raise FetchError(limits.TOO_SLOW)
        chunks.append(chunk)
    return b"".join(chunks)


def _retry_after(reply: Reply) -> float:
    seconds = reply.headers.get("Retry-After", "").strip()
    if seconds.isdecimal():
        return float(seconds)
    until = reply.time("Retry-After")
    now = reply.time("Date") or datetime.now(UTC)
    return max((until - now).total_seconds(), 0) if until else 0
