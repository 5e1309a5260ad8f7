"""How long `hupx battery` takes at each end, and with each of its options."""

from functools import partial

from benchmarks.rig import FOLDER, hupx, in_turns, show
from benchmarks.sizes import Size
from pipeline.market.auctions import Auction

IMPACT = ("--absorption", 30)


def variations(url: str, size: Size) -> None:
    battery = ("battery", "--mw", 20, "--from", size.year[0])
    year, month = (*battery, "--to", size.year[-1]), (*battery, "--to", size.month[-1])
    four = "--auction", ",".join(Auction)
    site = FOLDER / "site.csv"
    rows = (f"H{hour},{max(0, 50 - 8 * abs(hour - 13))}\n" for hour in range(1, 25))
    site.write_text("period,generation_mw\n" + "".join(rows))
    cases = (
        ("A battery's year as a price taker", year, 20),
        ("A battery's month with impact too", (*month, *IMPACT), 30),
        ("A price taker's year in four auctions", (*year, *four), 45),
        ("A month of them with impact", (*month, *four, *IMPACT), 60),
        ("A year beside a plant", (*year, "--site", site, "--grid-mw", 35), 30),
        ("A year on the forecast of a week", (*year, "--forecast", "week"), 30),
    )
    commands = (partial(hupx, *arguments, DATABASE_URL=url) for _, arguments, _ in cases)
    for (what, _, most), run in zip(cases, in_turns(size, *commands), strict=True):
        show(what, run.seconds, "s", most=most)
