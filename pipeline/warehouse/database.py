"""Which database to use: the configured one, or else the embedded one."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline.warehouse import schema
from pipeline.warehouse.connection import Warehouse, normal_url
from pipeline.warehouse.embedded import reader
from pipeline.warehouse.embedded.server import EmbeddedServer


@dataclass(frozen=True)
class Database:
    configured_url: str | None = field(repr=False)
    home: Path
    reports: tuple[str, ...] = ()
    """Those in HUPX_REPORTS, if that is set."""
    watches_url: str | None = field(default=None, repr=False)
    """Another login to the configured database."""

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
        """For a dry run. A configured database is migrated only if it is still empty."""
        with self._open() as warehouse:
            may_migrate = not self.configured_url or schema.is_empty(warehouse)
        return self.for_writing() if may_migrate else self.for_reading()

    def for_reading(self) -> Warehouse:
        """Connect. Only the embedded database is migrated, since others may be shared.

        The login there is a role that can only read. Raises DatabaseError if a configured
        database has another release's schema.
        """
        if self.configured_url:
            warehouse = self._open()
            schema.require_current(warehouse)
            return warehouse
        warehouse = Warehouse(reader.url_from(self.url()), self.reports, self.embedded.port)
        if not reader.is_ready(warehouse):
            with self.for_writing() as owner:
                reader.set_up(owner)
        return warehouse

    def _open(self) -> Warehouse:
        if not self.configured_url:
            return Warehouse(self.url(), self.reports, self.embedded.port, self.for_reading)
        for_watches = self._for_watches if self.watches_url else None
        return Warehouse(self.url(), self.reports, reader=for_watches)

    def _for_watches(self) -> Warehouse:
        url = normal_url(str(self.watches_url), "HUPX_WATCHES_DATABASE_URL")
        return Warehouse(url, self.reports)
