"""Which database to use: the configured one, or else the embedded one."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline.warehouse import schema
from pipeline.warehouse.connection import Warehouse, normal_url
from pipeline.warehouse.embedded.server import EmbeddedServer


@dataclass(frozen=True)
class Database:
    configured_url: str | None = field(repr=False)
    home: Path
    reports: tuple[str, ...] = ()
    """Those in HUPX_REPORTS, if that is set."""

    @property
    def embedded(self) -> EmbeddedServer:
        return EmbeddedServer(self.home / "postgres")

    def url(self) -> str:
        """The URL with its password. Starts the embedded server if no other is configured."""
        return normal_url(self.configured_url) if self.configured_url else self.embedded.start()

    def for_writing(self) -> Warehouse:
        """Connect, and migrate to this release's schema. Raises DatabaseError."""
        warehouse = self._open()
        schema.upgrade(warehouse)
        return warehouse

    def for_trying(self) -> Warehouse:
        """For a dry run: as `for_reading`, but a database that is still empty gets the schema."""
        with self._open() as warehouse:
            is_empty = schema.is_empty(warehouse)
        return self.for_writing() if is_empty else self.for_reading()

    def for_reading(self) -> Warehouse:
        """Connect. Only the embedded database is migrated, since others may be shared.

        Raises DatabaseError if a configured one has another release's schema.
        """
        if not self.configured_url:
            return self.for_writing()
        warehouse = self._open()
        schema.require_current(warehouse)
        return warehouse

    def _open(self) -> Warehouse:
        port = None if self.configured_url else self.embedded.port
        return Warehouse(self.url(), self.reports, port)
