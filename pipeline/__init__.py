"""Query stored auctions, read HUPX's files, and clear orders. All other modules are private."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.client import Client
    from pipeline.file_readers import read_blocks, read_curves, read_orders
    from pipeline.market.aggregation import aggregate, clear
    from pipeline.market.curves import Curve
    from pipeline.market.orders import Order
    from pipeline.orchestration.assembly import Definitions
    from pipeline.whatif.battery.battery import Battery
    from pipeline.whatif.orders.day_clearing import clear_day

__all__ = [
    "Battery",
    "Curve",
    "Order",
    "aggregate",
    "build_definitions",
    "clear",
    "clear_day",
    "connect",
    "read_blocks",
    "read_curves",
    "read_orders",
]

_MODULES = {
    "Battery": "whatif.battery.battery",
    "clear_day": "whatif.orders.day_clearing",
    "Curve": "market.curves",
    "Order": "market.orders",
    **dict.fromkeys(("aggregate", "clear"), "market.aggregation"),
    **dict.fromkeys(("read_blocks", "read_curves", "read_orders"), "file_readers"),
}


def connect(url: str | None = None, *, demo: bool = False) -> "Client":
    """Open the database for reading: the one at `url`, the demo's, or else the commands' own.

    The embedded database is started and migrated. Any other must have this release's schema, or
    the error asks for `hupx db upgrade`. Prices are in EUR/MWh, and times in UTC.

    >>> with connect() as hupx:
    ...     hupx.prices("2026-01-15").num_rows
    96
    """
    from pipeline.client import Client

    return Client._open(url, demo=demo)


def build_definitions(
    key_prefix: str | Sequence[str] | None = None, automation: bool = True
) -> "Definitions":
    """Dagster's assets, checks, jobs, sensors and schedules, to merge into your own definitions.

    `key_prefix` goes on every asset key and name. Without `automation`, the sensors and schedules
    start stopped. The settings are read now, and no database or source is touched. Raises
    UsageError for a wrong setting, or a prefix that Dagster cannot take.

    >>> build_definitions("power").resolve_job_def("power__ingest_reports").description
    'Fetches, loads and clears.'
    """
    from pipeline.orchestration.assembly import assemble
    from pipeline.settings import Settings

    return assemble(Settings.load().deployment(), key_prefix, automation)


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without numpy, lxml and openpyxl.
    if name not in _MODULES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(f"pipeline.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
