"""Whether the month's work was done, and whether anything grew faster than the data."""

from collections.abc import Iterator
from datetime import datetime

import psycopg

from benchmarks.month.storage import DATA, TICKS, Usage
from benchmarks.soak.checks import require
from pipeline.reports.catalogue import ReportFile

# The number of late files, and so of runs, differs from week to week.
_TOLERANCE = 1.25
_NOT_LOADED = """
    SELECT auction, delivery_day, report FROM hupx.coverage_at(%(now)s)
    WHERE status <> 'loaded' AND delivery_day < (%(now)s)::date
"""
_UNPRICED = """
    SELECT count(*) FROM hupx.prices WHERE basis <> 'official' AND delivery_day < (%(now)s)::date
"""
_INCIDENTS = "SELECT count(*), count(*) - count(closed_at) FROM hupx_store.incidents"


def check_outcome(url: str, now: datetime, never_published: ReportFile) -> None:
    """Of the days that have ended, all is in but the one file."""
    with psycopg.connect(url) as connection:
        lacking = connection.execute(_NOT_LOADED, {"now": now}).fetchall()
        ((unpriced,),) = connection.execute(_UNPRICED, {"now": now})
        ((incidents, still_open),) = connection.execute(_INCIDENTS)
    report, day = never_published.report, never_published.day
    require(
        lacking == [(report.auctions[0], day, report.kind.name)], f"These are lacking: {lacking}"
    )
    require(not unpriced, f"{unpriced} periods have no official price.")
    print(f"Only {never_published} is missing. Of {incidents} incidents, {still_open} are open.")


def excess_growth(weeks: list[dict[str, Usage]]) -> Iterator[str]:
    """What grew too fast in the last week, by bytes, and by rows against the week before."""
    first, middle, last = weeks[-3:]
    added = {name: last[name].bytes - middle[name].bytes for name in last}
    data = added.pop(DATA)
    print(f"The last week added {data / 1e6:.1f} MB of data, ", end="")
    print(f"and {sum(added.values()) / 1e6:.1f} MB of all else.")
    if sum(added.values()) > data:
        yield "The ledger and Dagster grew by more than the data."

    def speedup(name: str) -> float:
        return (last[name].rows - middle[name].rows) / (middle[name].rows - first[name].rows)

    for name in last.keys() - {DATA, TICKS}:
        ratio = speedup(name) / speedup(DATA)
        print(f"{name}: {ratio:.2f} times the new rows of the week before, for the same new data.")
        if ratio > _TOLERANCE:
            yield f"{name} grew faster than the data."
    ticks = [week[TICKS].rows for week in (first, last)]
    if ticks[1] > ticks[0] * _TOLERANCE:
        yield "Old ticks are not purged."
