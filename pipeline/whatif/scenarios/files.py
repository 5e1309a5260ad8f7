"""Reads the folder of order files, each of which is a scenario."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pipeline.errors import InvalidDataError, listed
from pipeline.files import files_in, storable
from pipeline.market.auctions import Auction
from pipeline.market.orders import Order, clock_quarters
from pipeline.warehouse.connection import cause_of
from pipeline.whatif.order_files.checks import auction_warnings
from pipeline.whatif.order_files.reader import read_order_file

# The last two cannot be read, but should be reported rather than passed over.
_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
# Raise it when a fix changes what orders get, so that stored results are computed again.
_METHOD_VERSION = 1


class Scenario:
    """The orders of one file and its reader's warnings, or what is wrong with it."""

    def __init__(
        self,
        name: str,
        orders: Sequence[Order] = (),
        problem: str | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.problem = problem
        self.warnings = [storable(text) for text in dict.fromkeys(warnings)]
        self._orders: dict[tuple[Auction, date | None], list[Order]] = defaultdict(list)
        for order in orders:
            self._orders[order.auction or Auction.DAM, order.delivery_day].append(order)
        self._places = {order: place for place, order in enumerate(orders)}
        self._fingerprints = {scope: _fingerprint(group) for scope, group in self._orders.items()}
        parts = sorted(f"{a} {day} {part}" for (a, day), part in self._fingerprints.items())
        self.full_fingerprint = None if problem else _digest(parts)

    def orders_for(self, auction: Auction, day: date) -> list[Order]:
        """The orders for that auction and day, in the order of the file."""
        both = self._orders.get((auction, None), []) + self._orders.get((auction, day), [])
        return sorted(both, key=self._places.__getitem__)

    def fingerprint(self, auction: Auction, day: date) -> str:
        """A hash of just the orders for that auction and day; empty if there are none."""
        return "".join(self._fingerprints.get((auction, scope), "") for scope in (None, day))


def read_scenarios(folder: Path) -> list[Scenario]:
    """A bad file becomes a scenario with a `problem`. Raises InvalidDataError for a bad folder."""
    try:
        files = scenario_files(folder)
    except OSError as error:
        raise InvalidDataError(
            f"The scenario folder {storable(folder)} cannot be read ({error.strerror}), so the "
            "stored results were left as they are. Check HUPX_SCENARIOS."
        ) from None
    return [_scenario(name, paths) for name, paths in files.items()]


def scenario_files(folder: Path) -> dict[str, list[Path]]:
    """The order files by their scenario's name. Raises OSError."""
    files = defaultdict(list)
    for path in files_in(folder, _EXTENSIONS):
        files[storable(path.stem)].append(path)
    return files


def _scenario(name: str, paths: list[Path]) -> Scenario:
    path = paths[0]
    if len(paths) > 1:
        names = listed([path.name for path in paths])
        problem = f"{names} are all the scenario {name}; keep one of them"
    elif name != path.stem:
        problem = f"{path}: the file's name is not in UTF-8; rename it"
    else:
        notes: list[str] = []
        try:
            orders = read_order_file(path, notes=notes, default_auction=Auction.DAM)
            # A scenario is cleared on all days to come.
            notes += auction_warnings(orders, days=(date.max, date.max))
            return Scenario(name, orders, warnings=notes)
        except InvalidDataError as error:
            problem = str(error)
        except Exception as error:
            problem = f"{path}: the file could not be read ({cause_of(error)})"
    return Scenario(name, problem=storable(problem))


def _fingerprint(orders: list[Order]) -> str:
    values = [
        repr((o.name, clock_quarters(o.period), o.times, o.is_profile, o.block, o.product_minutes))
        + repr((o.prices.tolist(), o.volumes.tolist()))
        for o in orders
    ]
    # Among equally good blocks the earliest wins. Otherwise the order of rows does not count.
    has_blocks = any(order.block for order in orders)
    return _digest((_METHOD_VERSION, values if has_blocks else sorted(values)))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
