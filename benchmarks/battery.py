"""How long `hupx battery` takes at each end, and with each of its options."""

from benchmarks.rig import FOLDER, hupx, show
from benchmarks.sizes import Size
from pipeline.market.auctions import Auction

IMPACT = ("--absorption", 30)


def both_ends(url: str, size: Size) -> None:
    battery = ("battery", "--mw", 20, "--from", size.year[0])
    run = hupx(*battery, "--to", size.year[-1], DATABASE_URL=url)
    show("A battery's year as a price taker", run.seconds, "s", most=20)
    run = hupx(*battery, "--to", size.month[-1], *IMPACT, DATABASE_URL=url)
    show("A battery's month with impact too", run.seconds, "s", most=30)


def variations(url: str, size: Size) -> None:
    battery = ("battery", "--mw", 20, "--from", size.year[0])
    year, four = (*battery, "--to", size.year[-1]), ("--auction", ",".join(Auction))
    site = FOLDER / "site.csv"
    rows = (f"H{hour},{max(0, 50 - 8 * abs(hour - 13))}\n" for hour in range(1, 25))
    site.write_text("period,generation_mw\n" + "".join(rows))
    for what, arguments, most in (
        ("A price taker's year in four auctions", (*year, *four), 45),
        ("A month of them with impact", (*battery, "--to", size.month[-1], *four, *IMPACT), 60),
        ("A year beside a plant", (*year, "--site", site, "--grid-mw", 35), 30),
        ("A year on the forecast of a week", (*year, "--forecast", "week"), 30),
    ):
        show(what, hupx(*arguments, DATABASE_URL=url).seconds, "s", most=most)
