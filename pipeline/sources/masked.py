"""Hides the part of a server's address that may belong to a password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from urllib.parse import unquote

from pipeline.errors import HupxError
from pipeline.sources.source import Download, Source

_MASK = "***"


class MaskedSource(Source):
    """A server whose location, origins and errors show nothing before its URL's last @."""

    def __init__(self, source: Source, url: str) -> None:
        self._source = source
        self.connections = source.connections
        scheme, _, rest = url.partition("://")
        hidden = rest.rpartition("@")[0]
        ends_in_query = bool(re.search("[?#]", hidden))  # A location has no query.
        shown = "" if ends_in_query else "@" + source.location.rpartition("@")[2]
        self.location = f"{scheme.lower()}://{_MASK}{shown}"
        # Messages also name the host, the port and the root on their own.
        pieces = set(re.findall("[^/:@?#~]+", f"{hidden}/{unquote(hidden)}"))
        longest_first = "|".join(map(re.escape, sorted(pieces, key=len, reverse=True)))
        self._pieces = re.compile(rf"(?<!\w)(?:{longest_first})(?!\w)", re.IGNORECASE)

    def origin(self, path: str) -> str:
        return self.location + self._source.origin(path).removeprefix(self._source.location)

    def fetch(self, path: str, known_version: str | None = None) -> Download | None:
        with self._masking_errors():
            download = self._source.fetch(path, known_version)
        return replace(download, origin=self.origin(path)) if download else None

    def has_changed(self, path: str, known_version: str | None) -> bool | None:
        with self._masking_errors():
            return self._source.has_changed(path, known_version)

    def check(self) -> bool:
        with self._masking_errors():
            return self._source.check()

    def names_in(self, folder: str) -> list[str] | None:
        with self._masking_errors():
            return self._source.names_in(folder)

    def close(self) -> None:
        self._source.close()

    @contextmanager
    def _masking_errors(self) -> Iterator[None]:
        try:
            yield
        except HupxError as error:
            parts = str(error).split(self._source.location)
            message = self.location.join(self._pieces.sub(_MASK, part) for part in parts)
            raise type(error)(message) from None
