"""What must hold after every fault, and what must equal a clean load."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from benchmarks.soak.snapshot import PastPrice, Period, Price, ScenarioResult, Snapshot
from pipeline.sample.market import OfficialPrice


class CheckError(Exception):
    pass


def require(holds: object, problem: str) -> None:
    if not holds:
        raise CheckError(problem)


def require_equal(found: Mapping[Any, Any], expected: Mapping[Any, Any], what: str) -> None:
    if found != expected:
        wrong = [key for key in {**found, **expected} if found.get(key) != expected.get(key)]
        raise CheckError(
            f"{what}: {len(wrong)} differ. For {wrong[0]}, it has {found.get(wrong[0])}, "
            f"and not {expected.get(wrong[0])}."
        )


def cents_by_period(prices: Iterable[OfficialPrice]) -> dict[Period, int]:
    return {(p.auction, p.period.delivery_day, p.period.delivery_start): p.cents for p in prices}


@dataclass(slots=True)
class Reference:
    """Everything that is right, from loads into empty databases with no fault."""

    reports: set[tuple[object, ...]] = field(default_factory=set)
    price_files: dict[str, dict[Period, int]] = field(default_factory=dict)
    """By hash, the prices that were written into each."""
    scenarios: dict[object, dict[int, ScenarioResult]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """By scenario, auction, day and market data, and then by the version of the orders."""

    def add(self, clean: Snapshot) -> None:
        """Its scenarios are named like `battery-0`, with the version of the orders."""
        self.reports.update(clean.reports.items())
        for (name, auction, day), result in clean.scenarios.items():
            scenario, _, version = name.partition("-")
            curves, prices = _market_data(clean, auction, day)
            self.scenarios[scenario, auction, day, curves, prices][int(version)] = result
            if curves is None:
                # Withdrawing these prices leaves rows without values, until the next refresh.
                emptied = result._replace(as_taker=None)
                self.scenarios[scenario, auction, day, None, frozenset()][int(version)] = emptied


def check_after_fault(found: Snapshot, reference: Reference) -> None:
    broken = found.reports.items() - reference.reports
    require(not broken, f"These are not the rows of the file that the ledger names: {broken}")
    check_prices(found)
    for scenario in {scenario for scenario, _, _ in found.scenarios}:
        require(
            order_versions(found, reference, scenario),
            f"The results of {scenario} are not those of any one version of its orders.",
        )


def check_equals_clean_load(found: Snapshot, clean: Snapshot) -> None:
    require(clean.reports and clean.prices and clean.scenarios, "The clean load is empty.")
    replies = [file for file in found.price_files if file.is_waiting and not file.is_import]
    left = [*(set(found.underived.values()) - {"prices"}), *replies]
    require(not left, f"Files are left underived: {left}")
    require_equal(found.reports, clean.reports, "Curves and blocks")
    require_equal(found.prices, clean.prices, "Prices")
    require_equal(found.scenarios, clean.scenarios, "Scenario results")
    check_prices(found)


def check_prices(found: Snapshot) -> None:
    """`prices` and `price_history` agree with each other, and with the stored curves."""
    chains: dict[tuple[Period, bool], list[PastPrice]] = defaultdict(list)
    for period, past in found.history:
        chains[period, past.price.is_official].append(past)
    latest: dict[bool, dict[Period, int]] = {False: {}, True: {}}
    for (period, is_official), chain in chains.items():
        is_linked = all(old.replaced_at == new.fetched_at for old, new in pairwise(chain))
        if not is_linked or chain[-1].replaced_at:
            raise CheckError(f"The history of {period} has a gap or an overlap: {chain}")
        latest[is_official][period] = chain[-1].price.cents
    require_equal(latest[False], found.crossings, "The last recomputed values in the history")
    best = {
        period: Price(cents, is_official)
        for is_official in (False, True)
        for period, cents in latest[is_official].items()
    }
    require_equal(found.prices, best, "Prices")
    current = [(period, past.price) for period, past in found.history if past.is_current]
    require(sorted(current) == sorted(best.items()), "The history's current values are wrong.")


def order_versions(found: Snapshot, reference: Reference, scenario: str) -> set[int]:
    """The versions of a scenario's orders that give all its results on the stored market data."""
    fits = []
    for (name, auction, day), result in found.scenarios.items():
        if name == scenario:
            clean = reference.scenarios[name, auction, day, *_market_data(found, auction, day)]
            fits.append({n for n, one in clean.items() if result in (one, (one.with_impact, None))})
    return set.intersection(*fits) if fits else set()


def _market_data(snapshot: Snapshot, auction: str, day: date) -> tuple[object, object]:
    prices = frozenset(
        (period, price.cents)
        for period, price in snapshot.prices.items()
        if price.is_official and period[:2] == (auction, day)
    )
    return snapshot.reports.get((auction, day, "curves")), prices
