"""How long `hupx clear` takes with blocks, and with a year's profile."""

import math
from datetime import timedelta
from functools import partial
from pathlib import Path

from benchmarks.rig import FOLDER, hupx, in_turns, median_seconds, show
from benchmarks.sizes import Size
from pipeline import Order, clear_day, read_curves
from pipeline.market.auctions import DAY, instant


def exclusive_groups(files: Path, size: Size) -> None:
    name = f"HUPX_DAM_Aggregated_Curve_{size.day(100):%Y%m%d}.xml"
    curves = read_curves(next(files.rglob(name)))
    blocks = [
        Order(f"{group} {hour}", limit, mw, period=f"H{hour}", exclusive_group=group)
        for group, limit, mw in (("charge", 150, 50), ("discharge", 20, -50))
        for hour in range(1, 25)
    ]
    seconds = median_seconds(lambda: clear_day(blocks, curves), size)
    show("Two exclusive groups of 24 blocks, for a day", seconds, "s", most=1)


def yearly_profile(url: str, size: Size) -> None:
    start, quarter = instant(size.year[0]), timedelta(minutes=15)
    count = (instant(size.year[-1] + DAY) - start) // quarter
    rows = (
        f"{(start + n * quarter).isoformat()},{30 + 25 * math.sin(n / 15):.1f}\n"
        for n in range(count)
    )
    path = FOLDER / "profile.csv"
    path.write_text("delivery_start,generation_mw\n" + "".join(rows))
    command = "clear", path, "--from", size.year[0], "--to", size.year[-1], "--by", "month"
    clear = partial(hupx, *command, DATABASE_URL=url)
    taker, move = in_turns(size, clear, partial(clear, "--market", "--absorption", "0,10,30"))
    show(f"A year's profile of {count:,} rows, as a price taker", taker.seconds, "s", most=5)
    show("The market's move by that profile, for three absorptions", move.seconds, "s", most=30)
