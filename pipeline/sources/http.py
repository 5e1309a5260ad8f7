"""Downloads from a web server that mirrors HUPX's tree."""

import html
import re
from base64 import b64encode
from contextlib import nullcontext
from threading import Lock
from urllib.parse import quote, unquote, urljoin, urlsplit

import httpx

from pipeline.errors import FetchError, LoginError, SourceError, UsageError
from pipeline.sources.source import Credentials, Download, RetryPolicy, Source
from pipeline.sources.web_client import Reply, WebClient

_ETAG, _DATED = "etag ", "dated "
# As Apache, nginx, Python and IIS write it. A login page also has links, but proves nothing.
_HEADING = re.compile(r"<title>\s*(Index of |Directory listing for |[^<]{1,255} - /)", re.I)
_LINK = re.compile(r"""href=(?:"([^"]*)"|'([^']*)')""", re.I)


class HttpSource(Source):
    connections = 4

    def __init__(self, url: str, credentials: Credentials, retry_policy: RetryPolicy) -> None:
        parsed = httpx.URL(url)
        self._query = parsed.query or None
        self.location = str(parsed.copy_with(userinfo=b"", query=None, fragment=None)).rstrip("/")
        self._client = WebClient(retry_policy, _authorization(parsed, credentials))
        self._first_request = Lock()
        self._is_logged_in = False
        self._refusal: LoginError | None = None

    def close(self) -> None:
        self._client.close()

    def origin(self, path: str) -> str:
        return super().origin(quote(path))

    def check(self) -> bool:
        try:
            return self._request("GET", "").status not in (404, 410)
        except FetchError as error:
            raise SourceError(f"The source is failing: {error}.") from None

    def fetch(self, path: str, known_version: str | None = None) -> Download | None:
        reply = self._request("GET", path, _conditions(known_version))
        if reply.status == 304 and known_version:
            if known_version.startswith(_ETAG) or self._has_same_version(path, known_version):
                return Download(self.origin(path))
            return self.fetch(path)
        if not self._is_present(path, reply):
            return None
        return Download(self.origin(path), reply.body, _version(reply), reply.time("Last-Modified"))

    def has_changed(self, path: str, known_version: str | None) -> bool | None:
        has_etag = known_version is not None and known_version.startswith(_ETAG)
        conditions = _conditions(known_version if has_etag else None)
        reply = self._request("HEAD", path, conditions)
        if reply.status not in (200, 304, 404, 410):  # Not every server allows HEAD.
            reply = self._request("GET", path, conditions, skip_body=True)
        if reply.status == 304 and has_etag:
            return False
        if not self._is_present(path, reply):
            return None
        return known_version is None or _version(reply) != known_version

    def names_in(self, folder: str) -> list[str] | None:
        path = f"{folder}/" if folder else ""
        try:
            reply = self._request("GET", path)
        except FetchError:
            return None
        return names_in_index(reply.body, self.origin(path)) if reply.status == 200 else None

    def _is_present(self, path: str, reply: Reply) -> bool:
        if reply.status == 403:
            refusal = f"{self.origin(path)} answered 403; check the credentials and their rights"
            self.require_absent(path, refusal)
        elif reply.status not in (200, 404, 410):
            raise FetchError(f"{self.origin(path)} answered {reply.status}")
        return reply.status == 200

    def _has_same_version(self, path: str, known_version: str) -> bool:
        """If-Modified-Since also gets a 304 for a file that was replaced by an older one."""
        reply = self._request("HEAD", path)
        return reply.status != 200 or _version(reply) == known_version

    def _request(
        self,
        method: str,
        path: str,
        headers: dict[str, str] | None = None,
        *,
        skip_body: bool = False,
    ) -> Reply:
        # One at a time until the first is accepted, so that a wrong password is sent only once.
        with nullcontext() if self._is_logged_in else self._first_request:
            if self._refusal:
                raise self._refusal
            url = httpx.URL(self.origin(path), query=self._query)
            reply = self._client.request(method, url, headers, skip_body=skip_body)
            if reply.status == 401:
                self._refusal = LoginError(
                    f"{self.location} refused the login (401). Check the user name in "
                    "HUPX_SOURCE and HUPX_SOURCE_PASSWORD, or HUPX_SOURCE_TOKEN."
                )
                raise self._refusal
            self._is_logged_in = True
            return reply


def _authorization(url: httpx.URL, credentials: Credentials) -> str | None:
    if token := credentials.token:
        if not (token.isascii() and token.isprintable()):
            raise UsageError("HUPX_SOURCE_TOKEN has a character that a token cannot have.")
        return f"Bearer {token}"
    if url.username:
        login = f"{url.username}:{credentials.password or ''}"
        return f"Basic {b64encode(login.encode()).decode()}"
    if credentials.password:
        raise UsageError("HUPX_SOURCE_PASSWORD needs a user name, as in https://user@host/root.")
    return None


def _version(reply: Reply) -> str | None:
    if (etag := reply.headers.get("ETag")) and etag.isascii():
        return f"{_ETAG}{etag}"
    modified, now = reply.time("Last-Modified"), reply.time("Date")
    # A file can change again within the second that its date names.
    if modified and modified != now:
        return _DATED + reply.headers["Last-Modified"]
    return None


def _conditions(version: str | None) -> dict[str, str]:
    if version is None:
        return {}
    if version.startswith(_ETAG):
        return {"If-None-Match": version.removeprefix(_ETAG)}
    return {"If-Modified-Since": version.removeprefix(_DATED)}


def names_in_index(page: bytes, url: str) -> list[str] | None:
    """The entries of the folder at `url`, with a slash after a folder; None for another page."""
    text = page.decode(errors="replace")
    if not _HEADING.search(text):
        return None
    folder, names = unquote(urlsplit(url).path), set()
    for double_quoted, single_quoted in _LINK.findall(text):
        try:
            link = urlsplit(urljoin(url, html.unescape(double_quoted or single_quoted)))
        except ValueError:
            continue
        name = unquote(link.path).removeprefix(folder)
        if link.netloc == urlsplit(url).netloc and re.fullmatch("[^/]+/?", name):
            names.add(name)
    return sorted(names - {"./", "../"})
