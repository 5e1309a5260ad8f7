"""How `hupx convert` does on a year of five-minute values, against pandas and against a tenth."""

from collections.abc import Sequence
from datetime import UTC, date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.rig import FOLDER, Run, hupx, in_turns, script, show
from benchmarks.sizes import FULL, Size
from pipeline.market.auctions import BUDAPEST, DAY, instant

_RIVAL = Path(__file__).with_name("pandas_convert.py")
_STEP = timedelta(minutes=5)


def five_minute_year(size: Size) -> None:
    tenth = size.year[: max(len(size.year) // 10, 1)]
    (whole, rival), (part, _) = (_converted(days, size) for days in (size.year, tenth))
    show("A year of five-minute values converted", whole.seconds, "s", most=10)
    show("The same, by a pandas script", rival, "s")
    show("Its time against the pandas script", whole.seconds / rival, "times", most=1)
    show("Its CPU time", whole.cpu_seconds, "s")
    show("Its peak memory", whole.peak_mb, "MB")
    show("Its time against a tenth of it", whole.seconds / part.seconds, "times", most=10)
    show("Its CPU time, likewise", whole.cpu_seconds / part.cpu_seconds, "times", most=10)
    show("Its memory, likewise", whole.peak_mb / part.peak_mb, "times", most=10)


def _converted(days: Sequence[date], size: Size) -> tuple[Run, float]:
    """The medians for a meter's export: local ends, the day first, and kWh with decimal commas.

    Gives ours, and the rival's seconds.
    """
    FOLDER.mkdir(exist_ok=True)
    meter, clean, rivals = (FOLDER / f"{name}.csv" for name in ("meter", "clean", "by-pandas"))
    start, end = (instant(day).astimezone(UTC) for day in (days[0], days[-1] + DAY))
    kwh = np.random.default_rng(1).uniform(0, 90, (end - start) // _STEP).round(2)
    rows = (
        f"{(start + n * _STEP).astimezone(BUDAPEST):%d.%m.%Y %H:%M};"
        + f"{value:.2f}\n".replace(".", ",")
        for n, value in enumerate(kwh, 1)
    )
    meter.write_text("Period end;Load (kWh)\n" + "".join(rows))
    run, rival = in_turns(
        size,
        partial(hupx, "convert", meter, "--as", "load", "-o", clean),
        partial(script, _RIVAL, meter, rivals),
        rounds=5,
    )
    ours, theirs = (np.loadtxt(path, str, delimiter=",", skiprows=1) for path in (clean, rivals))
    mw = kwh.reshape(-1, 3).sum(axis=1) * 4 / 1000
    assert np.array_equal(ours[:, :2], theirs[:, :2]), "the times differ"
    for table in (ours, theirs):
        assert np.allclose(table[:, 2].astype(float), mw), "the values are wrong"
    return run, rival.seconds


if __name__ == "__main__":
    five_minute_year(FULL)
