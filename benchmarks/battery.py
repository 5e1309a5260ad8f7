"""How long `hupx battery` takes at each end."""

from benchmarks.rig import hupx, show
from benchmarks.sizes import Size


def both_ends(url: str, size: Size) -> None:
    battery = ("battery", "--mw", 20, "--from", size.year[0])
    run = hupx(*battery, "--to", size.year[-1], "--taker-only", DATABASE_URL=url)
    show("A battery's year as a price taker", run.seconds, "s", most=20)
    run = hupx(*battery, "--to", size.month[-1], DATABASE_URL=url)
    show("A battery's month with impact too", run.seconds, "s", most=30)
