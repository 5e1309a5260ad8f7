"""The warehouse and the source, opened once for a run.

They hold their addresses as plain objects and not as configuration, which Dagster would store and
show with the passwords in it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from pydantic import PrivateAttr

from pipeline.errors import HupxError, UsageError
from pipeline.orchestration.deployment import Deployment
from pipeline.reports.fetching import Fetcher
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse.connection import Warehouse


class WarehouseResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Postgres: the one in HUPX_DATABASE_URL, or else the embedded one."""

    deployment: dg.ResourceDependency[Deployment]
    _warehouse: Warehouse | None = PrivateAttr(None)

    def get(self) -> Warehouse:
        self._warehouse = self._warehouse or self.deployment.database.for_writing()
        return self._warehouse

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        if self._warehouse:
            self._warehouse.close()


class SourceResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The folder or server in HUPX_SOURCE. All steps of a run share one login."""

    deployment: dg.ResourceDependency[Deployment]
    _fetcher: Fetcher | None = PrivateAttr(None)

    def get(self) -> Fetcher:
        if self.deployment.source is None:
            raise UsageError("There is no source. Set HUPX_SOURCE, and start Dagster again.")
        self._fetcher = self._fetcher or Fetcher(
            self.deployment.source.open(RetryPolicy()), self.deployment.catalogue
        )
        return self._fetcher

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        if self._fetcher:
            self._fetcher.source.close()


@contextmanager
def as_failure() -> Iterator[None]:
    """Shows the message of one of our own errors at the top of the run's page."""
    try:
        yield
    except HupxError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
