"""How long ten years of official prices take to import, and a file of one day to withdraw."""

import statistics
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.rig import FOLDER, Run, hupx, in_turns, new_database, postgres, scalar, show
from benchmarks.sizes import FULL, Size
from pipeline.market.auctions import DAY, instant

_QUARTER_HOUR = timedelta(minutes=15)
_WRONG_DAY = date(2021, 6, 15)
_COUNT = "SELECT count(*) FROM hupx.prices"
_SUM = "SELECT sum(price_eur_mwh) FROM hupx.prices"


def ten_years(server: str, size: Size) -> None:
    """All by the quarter-hour, which is over twice as many prices as the real decade has."""
    first, until = date(size.price_years.start, 1, 1), date(size.price_years.stop, 1, 1)
    url = new_database(server, "decade")
    part, whole = in_turns(
        size,
        partial(_imported, server, first, first + (until - first) // 10),
        partial(_imported, server, first, until),
    )
    count = scalar(url, _COUNT)
    show(f"Ten years of prices ({count:,} quarter-hours) imported", whole.seconds, "s", most=10)
    show("Its peak memory", whole.peak_mb, "MB")
    show("Its time against a tenth of it", whole.seconds / part.seconds, "times", most=10)
    show("Its memory, likewise", whole.peak_mb / part.peak_mb, "times", most=10)
    seconds = statistics.median(_withdraw_a_day(url) for _ in range(size.most_rounds))
    show("A file that replaced one of those days, withdrawn", seconds, "s", most=2)


def _imported(server: str, first: date, until: date) -> Run:
    url, path = new_database(server, "decade"), FOLDER / "decade.csv"
    count = write_prices(path, first, until)
    run = hupx("prices", "import", path, DATABASE_URL=url)
    assert scalar(url, _COUNT) == count, "prices are missing"
    return run


def _withdraw_a_day(url: str) -> float:
    wrong, right_sum = FOLDER / "wrong-day.csv", scalar(url, _SUM)
    write_prices(wrong, _WRONG_DAY, _WRONG_DAY + DAY)
    hupx("prices", "import", wrong, "--force", DATABASE_URL=url)
    assert scalar(url, _SUM) != right_sum, "the wrong file replaced nothing"
    run = hupx("prices", "withdraw", wrong, DATABASE_URL=url)
    assert scalar(url, _SUM) == right_sum, "the earlier prices did not come back"
    return run.seconds


def write_prices(path: Path, first: date, until: date) -> int:
    start, end = instant(first), instant(until)
    prices = np.random.default_rng(1).normal(90, 60, (end - start) // _QUARTER_HOUR)
    times = [(start + n * _QUARTER_HOUR).isoformat() for n in range(len(prices) + 1)]
    rows = (f"DAM,{times[n]},{times[n + 1]},{price:.2f}\n" for n, price in enumerate(prices))
    path.write_text("auction,delivery_start,delivery_end,price_eur_mwh\n" + "".join(rows))
    return len(prices)


if __name__ == "__main__":
    with postgres() as server_url:
        ten_years(server_url, FULL)
