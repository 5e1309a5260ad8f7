"""What the commands that load data share: summaries and scenario refreshes."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline.cli.output.terminal import note, progress, say
from pipeline.errors import InvalidDataError, counted
from pipeline.market.states import Fetch
from pipeline.reports.catalogue import ReportFile
from pipeline.reports.state import FileResult
from pipeline.settings import Settings
from pipeline.warehouse import views
from pipeline.warehouse.connection import Warehouse
from pipeline.whatif.scenarios.refresh import refresh


def report_results(
    warehouse: Warehouse, loads: Iterator[FileResult], files: Sequence[ReportFile], label: str
) -> list[FileResult]:
    """Run the loads under a progress bar, and print their errors and a summary."""
    results = []
    for result in progress(loads, len(files), label):
        results.append(result)
        if result.problem:
            note(f"Error: {result.problem}")
        elif result.state is Fetch.OUTDATED:
            note(f"Warning: {result.detail}, so it was left out. Use --force to load it.")
    counts = Counter(result.state for result in results)
    parts = ", ".join(f"{counts[state]:,} {state}" for state in Fetch if counts[state])
    say(f"{counted(len(files), 'file')}: {parts or 'nothing to do'}.")
    if days := {day for r in results if r.state is Fetch.LOADED and (day := r.key.delivery_day)}:
        with warehouse.transaction() as connection:
            findings = views.findings(connection, min(days), max(days))
        if found := sum(finding.delivery_day in days for finding in findings):
            command = f"hupx status --from {min(days)} --to {max(days)}"
            note(f"These days have {counted(found, 'finding')}; see `{command}`.")
    return results


def refresh_scenarios(warehouse: Warehouse, settings: Settings, *, force: bool = False) -> bool:
    """Clear the stale scenarios, if a folder is set, and print a summary. True if none failed."""
    if settings.scenarios is None:
        return True
    try:
        done = refresh(warehouse, settings.scenarios, settings.absorption, progress, force=force)
    except InvalidDataError as error:
        note(f"Error: {error}")
        return False
    say(f"{counted(len(done.problems), 'scenario')}: {counted(done.computed, 'auction')} cleared.")
    for warning in done.warnings:
        note(f"Warning: scenario {warning}.")
    if done.skipped:
        note(f"Skipped {counted(len(done.skipped), 'auction')}, such as for {done.skipped[0]}.")
    for problem in filter(None, done.problems.values()):
        note(f"Error: {problem}. Its earlier results stay.")
    return not any(done.problems.values())
