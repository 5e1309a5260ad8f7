"""Decides which stored scenarios a folder may change, as several folders may share a database."""

import os
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pipeline.files import storable
from pipeline.market.auctions import Auction
from pipeline.whatif.scenarios.files import Scenario, scenario_files
from pipeline.whatif.scenarios.storage import DayKey, Inputs, StoredScenario


@dataclass(frozen=True, slots=True)
class Claim:
    scenarios: list[Scenario]
    """The folder's scenarios. One whose name belongs to another folder gets a problem."""
    rows: dict[str, StoredScenario]
    """All that should now be stored, with the other folders' scenarios."""


def claim(
    folder: Path,
    scenarios: Sequence[Scenario],
    stored: Mapping[str, StoredScenario],
    results: Mapping[DayKey, Inputs],
    *,
    force: bool = False,
) -> Claim:
    """A name belongs to the folder that stored it first, for as long as its file is there.

    With `force`, a file on another machine is taken to be gone, and so are the files of scenarios
    that were stored without a folder.
    """
    folder, host = Path(os.path.abspath(folder)), socket.gethostname()  # noqa: PTH100
    owns_folderless = force or _matches_folderless_results(scenarios, stored, results)
    names_in = cache(_names_in)

    def is_ours(row: StoredScenario) -> bool:
        if row.folder is None:
            return owns_folderless
        return os.path.realpath(row.folder) == os.path.realpath(folder)

    def is_gone(name: str, row: StoredScenario) -> bool:
        if row.folder is None:
            return True
        names = names_in(row.folder) if force or row.host == host else None
        return names is not None and name not in names

    # Any run drops the findings of a file that has gone, but only its folder's run drops results.
    with_results = {key.scenario for key in results}
    rows = {
        name: row
        for name, row in stored.items()
        if not is_ours(row)
        and (
            name in with_results
            or not (row.problem or row.warnings)
            or not is_gone(Path(name).name, row)
        )
    }
    claimed = []
    for scenario in scenarios:
        name, other = scenario.name, rows.get(scenario.name)
        warnings = scenario.warnings or None
        # Findings on another folder's name go under a path, which cannot clash with a name.
        path = storable(folder / name)
        if other is None or is_gone(name, other):
            rows[name] = StoredScenario(
                scenario.problem, folder, host, scenario.full_fingerprint, warnings=warnings
            )
            claimed.append(scenario)
        elif not scenario.problem and other.fingerprint == scenario.full_fingerprint:
            rows[name] = other._replace(problem=None, failed_inputs=None)
            if warnings:
                rows[path] = StoredScenario(None, folder, host, warnings=warnings)
            claimed.append(scenario)  # A copy gives the same results, whoever computes them.
        else:
            problem = _name_is_taken(folder, name, other, host)
            rows[path] = StoredScenario(problem, folder, host)
            claimed.append(Scenario(name, problem=problem))
    return Claim(claimed, rows)


def _matches_folderless_results(
    scenarios: Sequence[Scenario],
    stored: Mapping[str, StoredScenario],
    results: Mapping[DayKey, Inputs],
) -> bool:
    """Whether these scenarios produced results that were stored before folders were recorded."""
    folderless = {s.name: s for s in scenarios if s.name in stored and not stored[s.name].folder}
    return any(
        folderless[key.scenario].fingerprint(Auction(key.auction), key.delivery_day)
        == inputs.orders_fingerprint
        for key, inputs in results.items()
        if key.scenario in folderless
    )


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
