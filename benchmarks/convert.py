"""How long `hupx convert` takes for a year of five-minute values, and how its cost grows."""

import statistics
from collections.abc import Sequence
from datetime import UTC, date, timedelta

import numpy as np

from benchmarks.rig import FOLDER, Run, hupx, show
from benchmarks.sizes import FULL, Size
from pipeline.market.auctions import BUDAPEST, DAY, instant

_STEP = timedelta(minutes=5)


def five_minute_year(size: Size) -> None:
    tenth = size.year[: max(len(size.year) // 10, 1)]
    whole, part = (_converted(days, size) for days in (size.year, tenth))
    show("A year of five-minute values converted", whole.seconds, "s", most=10)
    show("Its CPU time", whole.cpu_seconds, "s")
    show("Its peak memory", whole.peak_mb, "MB")
    show("Its time against a tenth of it", whole.seconds / part.seconds, "times", most=10)
    show("Its CPU time, likewise", whole.cpu_seconds / part.cpu_seconds, "times", most=10)
    show("Its memory, likewise", whole.peak_mb / part.peak_mb, "times", most=10)


def _converted(days: Sequence[date], size: Size) -> Run:
    """The medians for a meter's export: local ends, the day first, and kWh with decimal commas."""
    FOLDER.mkdir(exist_ok=True)
    meter, clean = FOLDER / "meter.csv", FOLDER / "meter-clean.csv"
    start, end = (instant(day).astimezone(UTC) for day in (days[0], days[-1] + DAY))
    kwh = np.random.default_rng(1).uniform(0, 90, (end - start) // _STEP).round(2)
    rows = (
        f"{(start + n * _STEP).astimezone(BUDAPEST):%d.%m.%Y %H:%M};"
        + f"{value:.2f}\n".replace(".", ",")
        for n, value in enumerate(kwh, 1)
    )
    meter.write_text("Period end;Load (kWh)\n" + "".join(rows))
    runs = [hupx("convert", meter, "--as", "load", "-o", clean) for _ in range(size.most_rounds)]
    mw = np.loadtxt(clean, delimiter=",", skiprows=1, usecols=2)
    assert np.allclose(mw, kwh.reshape(-1, 3).sum(axis=1) * 4 / 1000), "the values are wrong"
    return Run(
        statistics.median(run.seconds for run in runs),
        statistics.median(run.peak_mb for run in runs),
        statistics.median(run.cpu_seconds for run in runs),
    )


if __name__ == "__main__":
    five_minute_year(FULL)
