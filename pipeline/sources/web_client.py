"""Makes HTTP requests through an office's proxy, with limits on time, size and retries."""

import logging
import os
import ssl
import time
from collections import deque
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from typing import Any, cast
from urllib.request import getproxies, proxy_bypass

import certifi
import httpx
import truststore
from socksio import SOCKSError

from pipeline import limits
from pipeline.errors import FetchError, SourceError
from pipeline.sources.source import RetryPolicy, TransientError

_MOST_REDIRECTS = 10
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
LOOPBACK = ("localhost", "127.0.0.1", "::1")


class RateLimit:
    """Keeps one thread's requests within a server's limit. It counts every answered one."""

    def __init__(self, requests: int, seconds: float) -> None:
        self._seconds = seconds
        self._answered_at: deque[float] = deque(maxlen=requests)

    def wait(self, _: httpx.Request) -> None:
        """Until one more request is allowed."""
        if len(self._answered_at) == self._answered_at.maxlen:
            time.sleep(max(self._answered_at[0] + self._seconds - time.monotonic(), 0))

    def count(self, _: httpx.Response) -> None:
        """Timed from the answer, since the server has counted the request by then."""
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


class WebClient:
    def __init__(
        self,
        retry_policy: RetryPolicy,
        authorization: str | None = None,
        rate_limit: RateLimit | None = None,
    ) -> None:
        self._retry_policy = retry_policy
        self._client = new_client(
            httpx.Timeout(retry_policy.timeout, connect=retry_policy.connect_timeout)
        )
        self._client.follow_redirects = True  # To another host, it leaves the credentials out.
        self._client.max_redirects = _MOST_REDIRECTS
        self._client.event_hooks["response"].append(_drop_body_of_redirect)
        if rate_limit:
            self._client.event_hooks["request"].append(rate_limit.wait)
            self._client.event_hooks["response"].append(rate_limit.count)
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
            with closing(self._client.send(request, stream=True)) as response:
                body = b"" if skip_body else _body(response)
            reply = Reply(response.status_code, response.headers, body)
        except httpx.TooManyRedirects:
            raise FetchError(f"the server redirected more than {_MOST_REDIRECTS} times") from None
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            message = f"{shown.scheme}://{shown.netloc.decode()} cannot be reached ({error})"
            if advice := _certificate_advice(error):
                raise SourceError(f"{message}. {advice}") from None
            raise TransientError(message + _proxy_advice(shown), is_outage=True) from None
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


def _drop_body_of_redirect(response: httpx.Response) -> None:
    """httpx would read it without any limit."""
    if response.has_redirect_location:
        cast("httpx.SyncByteStream", response.stream).close()
        response.stream = httpx.ByteStream(b"")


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


class NetworkSettingError(SourceError, httpx.HTTPError):
    """A proxy or certificate setting cannot be used, so every request fails."""


def new_client(timeout: float | httpx.Timeout) -> httpx.Client:
    """Raises `NetworkSettingError` if a proxy or certificate setting cannot be used."""
    # httpx logs every URL, and ENTSO-E's token and a webhook's secret are part of theirs.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    return _NetworkClient(timeout)


class _NetworkClient(httpx.Client):
    """Takes its proxies and further authorities from the environment. Loopback is direct."""

    def __init__(self, timeout: float | httpx.Timeout) -> None:
        headers = {"User-Agent": "hupx-pipeline", "Accept-Encoding": "gzip"}
        context = _ssl_context()
        direct = dict.fromkeys(str(httpx.URL(scheme="all", host=host)) for host in LOOPBACK)
        try:
            super().__init__(headers=headers, timeout=timeout, verify=context, mounts=direct)
        except (ValueError, httpx.InvalidURL):
            # The error's own message may repeat the proxy's password.
            raise NetworkSettingError(
                "The proxy settings cannot be used. Write HTTPS_PROXY, HTTP_PROXY and ALL_PROXY as "
                "http://user:password@host:port or socks5://host:port, with the password "
                "percent-encoded, and NO_PROXY as host names between commas."
            ) from None

    def send(self, request: httpx.Request, **options: Any) -> httpx.Response:
        request.extensions["trace"] = self._limit_socks_handshake
        try:
            return super().send(request, **options)
        except SOCKSError:  # httpx lets this one through.
            raise httpx.ProxyError("the proxy did not answer in SOCKS5") from None

    def _limit_socks_handshake(self, event: str, details: dict[str, Any]) -> None:
        """httpcore reads the handshake with no time-out, so a silent proxy would hang a run."""
        if event == "socks.setup_socks5_connection.started":
            stream = details["stream"]
            stream.read = partial(stream.read, timeout=self.timeout.connect)


def keep_grpc_off_the_proxy() -> None:
    """For this process and its children. On Windows, Dagster's gRPC goes over TCP."""
    # Not in no_proxy: with that set, Python would ignore the proxy in the system's settings.
    listed = os.environ.get("no_grpc_proxy") or os.environ.get("no_proxy")  # noqa: SIM112
    os.environ["no_grpc_proxy"] = ",".join(filter(None, (listed, *LOOPBACK)))  # noqa: SIM112


def _ssl_context() -> ssl.SSLContext:
    """Trusts the system's store, the public authorities, and SSL_CERT_FILE and SSL_CERT_DIR."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    # OpenSSL takes the two variables in place of the system's locations, so both are loaded here.
    system = ssl.get_default_verify_paths()
    for folder in filter(None, (system.openssl_capath, os.environ.get("SSL_CERT_DIR"))):
        context.load_verify_locations(capath=folder)
    if file := os.environ.get("SSL_CERT_FILE"):
        with suppress(OSError):  # Not every system has this file.
            context.load_verify_locations(system.openssl_cafile)
        _load_authorities(context, Path(file))
    return context


def _load_authorities(context: ssl.SSLContext, path: Path) -> None:
    try:
        try:
            context.load_verify_locations(path)
        except ssl.SSLError:
            context.load_verify_locations(cadata=path.read_bytes())  # DER, as Windows exports it.
    except (ssl.SSLError, ValueError):
        raise NetworkSettingError(
            f"SSL_CERT_FILE names {path}, which is not a certificate in PEM or DER format."
        ) from None
    except OSError as error:
        raise NetworkSettingError(
            f"SSL_CERT_FILE names {path}, which cannot be read ({error.strerror})."
        ) from None


def _certificate_advice(error: BaseException) -> str | None:
    """What to do, if the error comes from a certificate that was refused."""
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause is None:
        return None
    advice = "For a private authority, name its certificate in SSL_CERT_FILE."
    if file := os.environ.get("SSL_CERT_FILE"):
        advice += f" That is now {file}; the environment outranks .env."
    return advice


def _proxy_advice(url: httpx.URL) -> str:
    """A clause for a failure's message, which is empty unless the URL goes through a proxy."""
    proxies = getproxies()
    scheme = next((name for name in (url.scheme, "all") if proxies.get(name)), None)
    if scheme is None or url.host in LOOPBACK or proxy_bypass(url.host):
        return ""
    return f" through the proxy in {scheme.upper()}_PROXY"
