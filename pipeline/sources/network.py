"""HTTP on an office network: through its proxy, and trusting its certificate authority."""

import os
import ssl
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.request import getproxies, proxy_bypass

import certifi
import httpx
import truststore
from socksio import SOCKSError

from pipeline.errors import SourceError

LOOPBACK = ("localhost", "127.0.0.1", "::1")


class NetworkSettingError(SourceError, httpx.HTTPError):
    """A proxy or certificate setting cannot be used, so every request fails."""


class NetworkClient(httpx.Client):
    """Takes its proxies and further authorities from the environment. Loopback is direct."""

    def __init__(self, headers: Mapping[str, str], timeout: float | httpx.Timeout) -> None:
        context = ssl_context()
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


def ssl_context() -> ssl.SSLContext:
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


def certificate_advice(error: BaseException) -> str | None:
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


def proxy_advice(url: httpx.URL) -> str:
    """A clause for a failure's message, which is empty unless the URL goes through a proxy."""
    proxies = getproxies()
    scheme = next((name for name in (url.scheme, "all") if proxies.get(name)), None)
    if scheme is None or url.host in LOOPBACK or proxy_bypass(url.host):
        return ""
    return f" through the proxy in {scheme.upper()}_PROXY"
