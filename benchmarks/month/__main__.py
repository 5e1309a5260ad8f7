"""Runs the automation for four weeks, a quarter-hour at a time, and measures it after each."""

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
from benchmarks.month.storage import Size, measure
from benchmarks.month.timetable import Publication, publications
from benchmarks.month.verdict import check_growth, check_outcome
from benchmarks.soak.checks import CheckError
from benchmarks.soak.publisher import Publisher
from pipeline.ingest.catalogue import ReportFile
from pipeline.ingest.kinds import all_reports
from pipeline.market.auctions import DAY, days_between, instant
from pipeline.sample.files import write_scenarios
from pipeline.settings import Settings

_DAYS = days_between(date(2025, 10, 13), date(2025, 11, 9))  # With the 25-hour day.
_NEVER_PUBLISHED = ReportFile(all_reports()[0], _DAYS[3])
_TICK = timedelta(minutes=15)


def run_month(folder: Path) -> None:
    """Raises CheckError."""
    home, publisher = folder / "dagster", Publisher(folder / "files")
    home.mkdir()
    shutil.copy(str(files("pipeline.service") / "dagster.yaml"), home)
    os.environ["DAGSTER_HOME"] = str(home)
    write_scenarios(folder / "scenarios")
    with publisher.serving() as values, dg.DagsterInstance.get() as instance:
        values |= {"SOURCE": publisher.folder, "SCENARIOS": folder / "scenarios"}
        values |= {"HOME": folder, "FIRST_DAY": _DAYS[0]}
        settings = Settings({name: str(value) for name, value in values.items()})
        try:
            daemon = Daemon(instance, settings.deployment(), instant(_DAYS[0] - DAY))
            url, weeks = settings.database.url(), []
            pending: list[Publication] = []
            for number, day in enumerate(_DAYS, 1):
                pending += publications(publisher, day, _NEVER_PUBLISHED)
                pending = _run_until(day, daemon, pending)
                print(f"{day} has begun.", file=sys.stderr)
                if number % 7 == 0:
                    weeks.append(measure(url, home))
                    _show(len(weeks), weeks[-1])
            check_outcome(url, daemon.now, _NEVER_PUBLISHED)
            check_growth(weeks)
        finally:
            settings.database.embedded.stop()


def _run_until(day: date, daemon: Daemon, pending: list[Publication]) -> list[Publication]:
    """Up to the day's first moment. Gives what is still to be published."""
    pending = sorted(pending, key=lambda publication: publication[0])
    while (now := daemon.now + _TICK) <= instant(day):
        while pending and pending[0][0] <= now:
            _, publish = pending.pop(0)
            publish()
        daemon.advance_to(now)
    return pending


def _show(week: int, sizes: dict[str, Size]) -> None:
    print(f"After week {week}")
    for name, size in sizes.items():
        print(f"  {name:<20}{size.rows:>10,} rows{size.bytes / 1e6:>10.2f} MB", flush=True)


def main() -> None:
    logging.getLogger("pipeline.alerts").setLevel(logging.ERROR)  # They are counted at the end.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)  # Under root, the server runs as another user.
        try:
            run_month(Path(folder))
        except CheckError as error:
            sys.exit(f"FAILED: {error}")


if __name__ == "__main__":
    main()
