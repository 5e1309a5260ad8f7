"""Query stored auctions, read HUPX's files, and clear orders. All other modules are private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.client import Client
    from pipeline.file_readers import read_blocks, read_curves, read_orders
    from pipeline.market.aggregation import aggregate, clear
    from pipeline.market.curves import Curve
    from pipeline.market.orders import Order
    from pipeline.whatif.battery.battery import Battery
    from pipeline.whatif.orders.day_clearing import clear_day

__all__ = [
    "Battery",
    "Curve",
    "Order",
    "aggregate",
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


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line starts without numpy, lxml and openpyxl.
    if name not in _MODULES:
        raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
    return getattr(import_module(f"pipeline.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
