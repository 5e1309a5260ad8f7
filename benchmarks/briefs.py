"""How long a brief takes on a loaded year, and the price bands behind it."""

from functools import partial

import psycopg

from benchmarks.rig import hupx, median_seconds, show
from benchmarks.sizes import Size
from pipeline.market.curves import BAND_EDGES


def brief_and_bands(url: str, size: Size) -> None:
    brief = partial(hupx, "brief", DATABASE_URL=url)
    show("hupx brief", median_seconds(brief, size), "s", most=2)
    query = "SELECT * FROM hupx.curve_bands('DAM', %s, %s, %s::float8[])"
    month = size.month[0], size.month[-1], list(BAND_EDGES)
    with psycopg.connect(url, autocommit=True) as connection:
        seconds = median_seconds(lambda: connection.execute(query, month).fetchall(), size)
    show("hupx.curve_bands, a month", seconds, "s", most=1)
