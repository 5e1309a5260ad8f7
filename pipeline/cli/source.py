"""`hupx source check` logs in to the source, and looks for each report."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer

from pipeline.cli.options import settings_of, today
from pipeline.cli.output.terminal import note, say, table_text
from pipeline.errors import SourceError, UsageError, counted
from pipeline.reports.discovery import MOST_FOLDERS, Survey, newest_file, proposed_patterns, survey
from pipeline.reports.fetching import Fetcher
from pipeline.reports.report_kind import Report
from pipeline.settings import Settings
from pipeline.sources.source import RetryPolicy

_FOLDERS_SHOWN = 30

app = typer.Typer(epilog="Example: hupx source check")


@app.command(epilog="Example: hupx source check")
def check(
    context: typer.Context,
    address: Annotated[
        str | None,
        typer.Option("--source", metavar="URL", help="A folder or URL, in place of HUPX_SOURCE."),
    ] = None,
) -> None:
    """Log in, and show each report's path and newest file, or else the folders that are there."""
    with open_fetcher(settings_of(context), address) as fetcher:
        location, has_root = fetcher.source.location, fetcher.source.check()
        note(f"Reached {location}.")
        found = [newest_file(fetcher, report, today()) for report in fetcher.catalogue.reports]
        missing = [one.report for one in found if not one.day]
        seen = survey(fetcher.source) if missing else None
    rows = [
        {"report": one.report, "newest": one.problem or one.day or "none", "path": one.path}
        for one in found
    ]
    say(table_text(rows))
    if seen:
        _show_folders(seen)
        # A family shares one pattern, so a new one would lose its reports that were found.
        settled = {one.report.family for one in found if one.day}
        _propose_paths(seen, [report for report in missing if report.family not in settled])
    if not any(one.day for one in found):
        hint = "" if has_root else " Its root answers 404."
        raise SourceError(
            f"{location} has no recent report at these paths.{hint} "
            "Check the root in HUPX_SOURCE, or set the HUPX_PATH_ patterns."
        )
    if not all(one.day for one in found):
        note("Leave reports that you do not subscribe to out of HUPX_REPORTS.")


def _show_folders(seen: Survey) -> None:
    if seen.folders[""] is None:
        note("The source does not list its folders, so the reports cannot be looked for.")
        return
    parents = {folder.rpartition("/")[0] for folder in seen.folders if folder}
    folders = sorted(name for name, files in seen.folders.items() if files or name not in parents)
    note("Some reports were not found. The source has these folders:")
    for folder in folders[:_FOLDERS_SHOWN]:
        files = seen.folders[folder]
        contents = "cannot be listed" if files is None else counted(len(files), "file")
        note(f"  {folder or '.'}/: {contents}" + (f", such as {max(files)}" if files else ""))
    if len(folders) > _FOLDERS_SHOWN:
        note(f"  and {len(folders) - _FOLDERS_SHOWN} more")
    if not seen.is_complete:
        note(f"The search stopped after {MOST_FOLDERS} folders. A deeper root would narrow it.")


def _propose_paths(seen: Survey, reports: Sequence[Report]) -> None:
    patterns = proposed_patterns(seen, reports)
    if patterns:
        note("Some files look like those reports. If they are, put this in .env and check again:")
    for family, pattern in sorted(patterns.items()):
        value = pattern
        if re.search(r"[^\w/{}:%.-]", pattern):
            value = "'" + pattern.replace("'", "\\'") + "'"
        note(f"HUPX_PATH_{family.upper()}={value}".replace("\n", "\\n"))


@contextmanager
def open_fetcher(settings: Settings, address: str | None) -> Iterator[Fetcher]:
    """Open the source at this address, or else the configured one. Raises UsageError."""
    chosen = settings.source_at(address) if address else settings.source
    if chosen is None:
        raise UsageError(
            "There is no source. Set HUPX_SOURCE, or give --source: a folder, https://host/root "
            "or sftp://user@host/root. To try it without files, run `hupx demo`."
        )
    with chosen.open(RetryPolicy()) as source:
        yield Fetcher(source, settings.catalogue)
