"""Brings a folder's stored scenarios up to date, computing only what is stale."""

import hashlib
import os
import socket
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from sqlalchemy import Connection

from pipeline.files import storable
from pipeline.market.days import MarketDay
from pipeline.market.orders import PeriodMismatchError
from pipeline.tables.results import Progress, no_progress
from pipeline.warehouse.connection import (
    Warehouse,
    advisory_lock,
    cause_of,
    is_database_failure,
    savepoint,
)
from pipeline.warehouse.market_days import market_day
from pipeline.whatif.orders.day_clearing import DayResult, clear_against
from pipeline.whatif.scenarios import storage
from pipeline.whatif.scenarios.files import Scenario, read_scenarios, scenario_files
from pipeline.whatif.scenarios.storage import DayKey, Inputs, StoredAuction, StoredScenario

StaleAuction = tuple[StoredAuction, list[Scenario]]


@dataclass(slots=True)
class Refresh:
    """Which auctions need clearing again, and each scenario's problem."""

    problems: dict[str, str | None]
    """Every scenario in the folder, and what is wrong with it."""
    has_new_problems: bool
    """Whether the scenarios, their folders or their problems differ from what is stored."""
    stale: list[StaleAuction] = field(default_factory=list)
    obsolete: list[DayKey] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    rows: dict[str, StoredScenario] = field(default_factory=dict)
    """The scenarios to store, with those of other folders."""
    warnings: list[str] = field(default_factory=list)
    """What the reader said of the folder's files, each after its scenario's name."""

    @property
    def is_needed(self) -> bool:
        return bool(self.has_new_problems or self.stale or self.obsolete)

    @property
    def computed(self) -> int:
        """How many pairs of a scenario and an auction were cleared."""
        return sum(len(scenarios) for _, scenarios in self.stale) - len(self.skipped)


class _ClearingError(Exception):
    """Its arguments are a scenario's name and its problem."""


def plan_refresh(warehouse: Warehouse, folder: Path, absorption: float | None) -> Refresh:
    """What `refresh` would do, without changing anything.

    A scenario that has failed on the present orders and curves is left out. Raises InvalidDataError
    if the folder cannot be read.
    """
    scenarios = read_scenarios(folder)
    with warehouse.transaction() as connection:
        return _plan(connection, folder, scenarios, absorption, failures=None)


def refresh(
    warehouse: Warehouse,
    folder: Path,
    absorption: float | None,
    progress: Progress = no_progress,
    *,
    force: bool = False,
) -> Refresh:
    """Clear every scenario again wherever its orders, the absorption or the market have changed.

    `absorption` is in MW for each EUR/MWh. Without one there is only the price taker's answer.

    It is one transaction, so that nobody sums results of a file's old and new orders. A scenario
    that fails keeps its earlier results, and the others are done. `force` is as in `_claim`.
    Raises InvalidDataError if the folder cannot be read.
    """
    with warehouse.transaction() as connection:
        advisory_lock(connection, "scenarios")
        scenarios = read_scenarios(folder)
        failures: dict[str, str] = {}
        while True:
            plan = _plan(connection, folder, scenarios, absorption, failures, force=force)
            try:
                with savepoint(connection):
                    _apply(connection, plan, progress)
            except _ClearingError as error:
                failures.update([error.args])
            else:
                return plan


def _plan(
    connection: Connection,
    folder: Path,
    scenarios: list[Scenario],
    absorption: float | None,
    failures: dict[str, str] | None,
    *,
    force: bool = False,
) -> Refresh:
    """`failures` maps the scenarios to leave out to their errors. None takes the stored ones."""
    stored = storage.stored_scenarios(connection)
    results = storage.stored_inputs(connection)
    auctions = storage.stored_auctions(connection)
    with_results = {key.scenario for key in results}
    scenarios, rows = _claim(folder, scenarios, absorption, stored, with_results, force=force)
    problems = {scenario.name: scenario.problem for scenario in scenarios}
    valid = {scenario.name: scenario for scenario in scenarios if not scenario.problem}

    markets = [versions for _, _, *versions in auctions]
    for name, scenario in list(valid.items()):
        facts = scenario.full_fingerprint, markets, rows[name].absorption_mw_per_eur
        inputs = hashlib.sha256(repr(facts).encode()).hexdigest()
        if failures is not None:
            problems[name] = failures.get(name)
        elif name in stored and stored[name].failed_inputs == inputs:
            problems[name] = stored[name].problem
        if problems[name]:
            rows[name] = rows[name]._replace(problem=problems[name], failed_inputs=inputs)
            del valid[name]

    plan = Refresh(problems, _without_hosts(rows) != _without_hosts(stored), rows=rows)
    plan.warnings = [f"{one.name}: {text}" for one in scenarios for text in one.warnings]
    for stored_auction in auctions:
        auction, day, *_ = stored_auction
        stale = [
            scenario
            for scenario in valid.values()
            if scenario.fingerprint(auction, day)
            and results.pop(DayKey(scenario.name, day, auction), None)
            != _inputs(plan, scenario, stored_auction)
        ]
        if stale:
            plan.stale.append((stored_auction, stale))
    plan.obsolete = [key for key in results if key.scenario in valid]
    return plan


def _inputs(plan: Refresh, scenario: Scenario, stored: StoredAuction) -> Inputs:
    """A day without curves has no impact, so no change of the absorption makes it stale."""
    auction, day, curves, prices = stored
    absorption = plan.rows[scenario.name].absorption_mw_per_eur if curves else None
    return Inputs(scenario.fingerprint(auction, day), curves, prices, absorption)


def _without_hosts(rows: dict[str, StoredScenario]) -> dict[str, StoredScenario]:
    """Each new container has a new host name, which is no reason for a run."""
    return {name: row._replace(host=None) for name, row in rows.items()}


def _apply(connection: Connection, plan: Refresh, progress: Progress) -> None:
    storage.set_scenarios(connection, plan.rows)
    for key in plan.obsolete:
        storage.remove_day(connection, key)
    for stored, scenarios in progress(plan.stale, len(plan.stale), "Scenarios"):
        read_market = cache(partial(market_day, connection, stored.auction, stored.delivery_day))
        for scenario in scenarios:
            inputs = _inputs(plan, scenario, stored)
            market = read_market(with_curves=inputs.absorption_mw_per_eur is not None)
            try:
                if reason := _clear_day(connection, scenario, market, inputs):
                    plan.skipped.append(f"{scenario.name}: {reason}")
            except Exception as error:
                if is_database_failure(error):  # No single scenario is to blame.
                    raise
                problem = (
                    f"the scenario {scenario.name} could not be cleared for {stored.auction} "
                    f"on {stored.delivery_day} ({cause_of(error)})"
                )
                raise _ClearingError(scenario.name, problem) from error


def _clear_day(
    connection: Connection, scenario: Scenario, market: MarketDay, inputs: Inputs
) -> str | None:
    """Store a scenario's results for one auction and day, or return why it does not fit them."""
    auction, day = market.auction, market.delivery_day
    key = DayKey(scenario.name, day, auction.value)
    orders, absorption = scenario.orders_for(auction, day), inputs.absorption_mw_per_eur
    try:
        result, reason = clear_against(orders, market, absorption or 0), None
    except PeriodMismatchError as error:
        result, reason = DayResult([]), str(error)
    storage.write_day(connection, key, inputs, result, skipped_because=reason)
    return reason


def _claim(
    folder: Path,
    scenarios: list[Scenario],
    absorption: float | None,
    stored: dict[str, StoredScenario],
    with_results: set[str],
    *,
    force: bool,
) -> tuple[list[Scenario], dict[str, StoredScenario]]:
    """The folder's scenarios, and all the rows to store, as several folders may share a database.

    A name belongs to the folder that stored it first, for as long as its file is there. In any
    other folder, that scenario gets a problem. With `force`, a file on another machine is taken to
    be gone.
    """
    folder, host = Path(os.path.abspath(folder)), socket.gethostname()  # noqa: PTH100
    names_in = cache(_names_in)

    def is_gone(name: str, row: StoredScenario) -> bool:
        if row.folder is None:
            return True
        names = names_in(row.folder) if force or row.host == host else None
        return names is not None and name not in names

    rows = {}
    for name, row in stored.items():
        is_ours = row.folder and os.path.realpath(row.folder) == os.path.realpath(folder)
        # Any run drops the findings of a file that has gone, but only its folder's drops results.
        is_only_a_finding = (row.problem or row.warnings) and name not in with_results
        if not (is_ours or (is_only_a_finding and is_gone(Path(name).name, row))):
            rows[name] = row
    claimed = []
    for scenario in scenarios:
        name, other = scenario.name, rows.get(scenario.name)
        warnings = scenario.warnings or None
        # Findings on another folder's name go under a path, which cannot clash with a name.
        path = storable(folder / name)
        if other is None or is_gone(name, other):
            rows[name] = StoredScenario(
                scenario.problem,
                folder,
                host,
                scenario.full_fingerprint,
                warnings=warnings,
                absorption_mw_per_eur=absorption,
            )
            claimed.append(scenario)
        elif not scenario.problem and other.fingerprint == scenario.full_fingerprint:
            rows[name] = other._replace(problem=None, failed_inputs=None)
            if warnings:
                rows[path] = StoredScenario(None, folder, host, warnings=warnings)
            # A copy takes its owner's absorption, or each would undo the other's results.
            claimed.append(scenario)
        else:
            problem = _name_is_taken(folder, name, other, host)
            rows[path] = StoredScenario(problem, folder, host)
            claimed.append(Scenario(name, problem=problem))
    return claimed, rows


def _names_in(folder: Path) -> set[str] | None:
    """None for a folder that is there but cannot be read, as another user's may be."""
    try:
        return set(scenario_files(folder))
    except (FileNotFoundError, NotADirectoryError):
        return set()
    except OSError:
        return None


def _name_is_taken(folder: Path, name: str, owner: StoredScenario, host: str) -> str:
    place, remedy = str(owner.folder), "rename one of the two files"
    if owner.host != host:
        place += f" on {owner.host}"
        remedy += ", or run `hupx ingest --force` if that folder has moved here"
    return storable(f"{folder}: the scenario {name} has other orders in {place}; {remedy}")
