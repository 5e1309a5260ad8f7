"""Runs the automation for four weeks, a quarter-hour at a time, and measures it after each."""

import argparse
import logging
import os
import shutil
import sys
import tempfile
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import dagster as dg

from benchmarks.month.daemon import Daemon
from benchmarks.month.storage import Usage, measure
from benchmarks.month.timetable import Publication, publications
from benchmarks.month.verdict import check_outcome, excess_growth
from benchmarks.sizes import FULL, SIZES, Size, add_size_option
from benchmarks.soak.checks import CheckError, require
from benchmarks.soak.publisher import Publisher
from pipeline.market.auctions import DAY, instant
from pipeline.reports.catalogue import ReportFile, all_reports
from pipeline.sample.files import write_scenarios
from pipeline.settings import Settings

_FIRST_DAY = date(2025, 10, 13)  # So that four weeks hold the 25-hour day.
_WEEKS = 4


def run_month(folder: Path, size: Size) -> None:
    """Raises CheckError."""
    days = [_FIRST_DAY + n * DAY for n in range(_WEEKS * size.week_days)]
    never_published = ReportFile(all_reports()[0], days[size.week_days // 2])
    home, publisher = folder / "dagster", Publisher(folder / "files")
    home.mkdir()
    shutil.copy(str(files("pipeline.orchestration") / "dagster.yaml"), home)
    os.environ["DAGSTER_HOME"] = str(home)
    write_scenarios(folder / "scenarios")
    with publisher.serving() as values, dg.DagsterInstance.get() as instance:
        values |= {"SOURCE": publisher.folder, "SCENARIOS": folder / "scenarios"}
        values |= {"HOME": folder, "FIRST_DAY": days[0]}
        settings = Settings({name: str(value) for name, value in values.items()})
        try:
            daemon = Daemon(instance, settings.deployment(), instant(days[0] - DAY))
            url, weeks = settings.database.url(), []
            pending: list[Publication] = []
            for number, day in enumerate(days, 1):
                pending += publications(publisher, day, never_published)
                pending = _run_until(day, daemon, pending, size.tick)
                print(f"{day} has begun.", file=sys.stderr)
                if number % size.week_days == 0:
                    weeks.append(measure(url, home))
                    _show(len(weeks), weeks[-1])
            check_outcome(url, daemon.now, never_published)
            excesses = list(excess_growth(weeks))
            if size is FULL:  # In a few days, fixed costs outweigh the data, and no tick is old.
                require(not excesses, " ".join(excesses))
        finally:
            settings.database.embedded.stop()


def _run_until(
    day: date, daemon: Daemon, pending: list[Publication], tick: timedelta
) -> list[Publication]:
    """Up to the day's first moment. Gives what is still to be published."""
    pending = sorted(pending, key=lambda publication: publication[0])
    while (now := daemon.now + tick) <= instant(day):
        while pending and pending[0][0] <= now:
            _, publish = pending.pop(0)
            publish()
        daemon.advance_to(now)
    return pending


def _show(week: int, usages: dict[str, Usage]) -> None:
    print(f"After week {week}")
    for name, usage in usages.items():
        print(f"  {name:<20}{usage.rows:>10,} rows{usage.bytes / 1e6:>10.2f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.month")
    add_size_option(parser)
    size = SIZES[parser.parse_args().size]
    logging.getLogger("pipeline.alerts").setLevel(logging.ERROR)  # They are counted at the end.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # Under root, the server runs as another user.
        try:
            run_month(Path(folder), size)
        except CheckError as error:
            sys.exit(f"FAILED: {error}")


if __name__ == "__main__":
    main()
