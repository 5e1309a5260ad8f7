"""The files from which `release_steps.py` fills a home, and what their prices are."""

from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.support import utc
from tests.support.files import (
    LONG_DAY,
    QUARTERS,
    Folder,
    block,
    crossing_at,
    curve_xml,
    dam_blocks,
    whole_day,
)
from tests.support.prices import energy_charts, labs_page, labs_rows, table

NEXT_DAY = date(2026, 1, 16)
FETCHED_DAY = date(2026, 1, 17)
LABS_DAY = date(2026, 1, 18)
VOLUMES_DAY = date(2026, 1, 13)
RESTORED_DAY = date(2026, 1, 12)
INTERRUPTED_DAY = date(2026, 2, 10)

ORDERS = """\
order,period,price_eur_mwh,volume_mw
mill,H19,40,30
mill,H19,80,10
wind,H19,0,-12
gas,H19,60,-20
"""
BLOCKS = """\
order,type,period,price_eur_mwh,volume_mw,parent
start,block,H18-H19,30,-10,
run on,block,H20,35,-5,start
peaker,block,H21,900,-5,
"""
RISING = [20 + n for n in range(96)]
MISTAKEN = [777] * 96
VOLUMES = [900.5 + n for n in range(96)]


class DoubtfulFile(NamedTuple):
    """A price file that a release accepted, and that stricter rules refuse or question."""

    name: str
    day: date
    text: str
    prices: list[float]
    """Those of its day once it is loaded, in the order of time."""
    is_over_quarter_hours: bool = False
    """Whether `RISING` is imported for that day first."""
    is_refused: bool = True
    """Whether today's rules would leave out its prices, ask about them or read them otherwise."""
    next_day: date | None = None
    """Where its last price has gone."""


def midnight(day):
    return datetime.combine(day, time(), ZoneInfo("Europe/Budapest"))


def _hours(day, values, first=0, separator=","):
    starts = (midnight(day) + timedelta(hours=n) for n in range(first, first + len(values)))
    return "".join(
        f"{start:%Y-%m-%d %H:%M}{separator}{value}\n"
        for start, value in zip(starts, values, strict=True)
    )


_MEANS = [21.5 + 4 * hour for hour in range(24)]
HOURLY = [200.25 + hour for hour in range(24)]
_JANUARY = {day: date(2026, 1, day) for day in range(1, 32)}

DOUBTFUL_IN_0_1 = [
    DoubtfulFile(
        "huge.csv",
        _JANUARY[19],
        table("DAM", midnight(_JANUARY[19]), 15, [41000]),
        [41000],
    ),
    DoubtfulFile(
        "means-with-ends.csv",
        _JANUARY[21],
        table("DAM", midnight(_JANUARY[21]), 60, _MEANS),
        _MEANS,
        is_over_quarter_hours=True,
        is_refused=False,
    ),
]
# 0.2 took these ends for starts.
ENDS = DoubtfulFile(
    "ends.csv",
    _JANUARY[29],
    "bis,price\n" + _hours(_JANUARY[29], HOURLY, 1),
    HOURLY[:-1],
    next_day=_JANUARY[30],
)
DOUBTFUL_IN_0_2 = [
    ENDS,
    DoubtfulFile(
        "power.csv",
        _JANUARY[19],
        "Time;Power\n" + _hours(_JANUARY[19], HOURLY, separator=";"),
        HOURLY,
    ),
    DoubtfulFile(
        "forints.csv",
        _JANUARY[20],
        "Prices in HUF/MWh\ntime,price\n2026-01-20 00:00,41000\n2026-01-20 00:15,39500\n",
        [41000, 39500],
    ),
    DoubtfulFile(
        "two-hours.csv",
        _JANUARY[21],
        "time,price\n" + _hours(_JANUARY[21], [900, 950], first=18),
        [*RISING[:72], 900, 950, *RISING[80:]],
        is_over_quarter_hours=True,
    ),
    DoubtfulFile(
        "means.csv",
        _JANUARY[23],
        "time,price\n" + _hours(_JANUARY[23], _MEANS),
        _MEANS,
        is_over_quarter_hours=True,
        is_refused=False,
    ),
    DoubtfulFile(
        "end-stamped.csv",
        _JANUARY[25],
        "time,price\n" + _hours(_JANUARY[25], HOURLY, 1),
        HOURLY[:-1],
        next_day=_JANUARY[26],
    ),
    DoubtfulFile(
        "zone-in-title.csv",
        _JANUARY[27],
        "Model,Time Zone\nspot,0\ntime,price\n" + _hours(_JANUARY[27], HOURLY),
        HOURLY,
    ),
]
DOUBTFUL_IN_0_3 = [
    DoubtfulFile(
        "two-hours.csv",
        _JANUARY[21],
        "time,price\n" + _hours(_JANUARY[21], [900, 950], first=18),
        [900, 950],
    ),
    DoubtfulFile(
        "offsets-to-midnight.csv",
        _JANUARY[25],
        "time,price\n"
        + "".join(
            f"{(midnight(_JANUARY[25]) + timedelta(minutes=15 * n)).isoformat()},{price}\n"
            for n, price in enumerate(RISING, 1)
        ),
        RISING[:-1],
        next_day=_JANUARY[26],
    ),
]


def lay_out_reports(folder, root):
    """The files of a desk that has met most of what can happen."""
    folder.all_reports()
    folder.curves(day=LONG_DAY)
    folder.curves(day=NEXT_DAY)
    one_sided = {"18Q1": (crossing_at(50)[0], [])}
    folder.curves(whole_day(50, NEXT_DAY, "IDA1", **one_sided), NEXT_DAY, "IDA1")
    folder.curves(b"<cut", NEXT_DAY, "IDA2")  # This auction is then cancelled.
    folder.curves(whole_day(50, NEXT_DAY, "IDA3", **{"18Q1": None}), NEXT_DAY, "IDA3")
    folder.blocks(b"no workbook", NEXT_DAY)

    revisions = Folder(root / "revisions")
    revisions.curves(price=61.25)
    revisions.curves(b"<cut", NEXT_DAY)
    blocks = [block({"H1": -10}, execution=-10), block({"H8": -5, "H9": -5}, price=20)]
    revisions.blocks(dam_blocks(blocks))
    for path in revisions.root.rglob("HUPX_*"):
        path.touch()

    (root / "prices.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [61.25, 99]))
    (root / "january.csv").write_text(table("DAM", midnight(RESTORED_DAY), 15, [555] * 96 * 20))
    (root / "desk").mkdir()
    (root / "desk/plant.csv").write_text(ORDERS)


def lay_out_doubtful_prices(root, files):
    """In `doubtful/`, to be imported in the order of their names.

    `mistakes/` gets another file for the day of each one that is refused today.
    """
    (root / "doubtful").mkdir()
    (root / "mistakes").mkdir()
    for file in files:
        if file.is_over_quarter_hours:
            quarter_hours = table("DAM", midnight(file.day), 15, RISING)
            (root / f"doubtful/1-before-{file.name}").write_text(quarter_hours)
        (root / f"doubtful/2-{file.name}").write_text(file.text)
        if file.is_refused:
            mistake = table("DAM", midnight(file.day), 15, MISTAKEN)
            (root / f"mistakes/{file.name}").write_text(mistake)


def lay_out_what_0_2_added(folder, root):
    """Gives the services' replies, in the order in which `revise_prices` asks for them."""
    start = midnight(FETCHED_DAY)
    folder.curves(curve_xml(dict(zip(QUARTERS, RISING, strict=True)), FETCHED_DAY), FETCHED_DAY)
    (root / "desk/blocks.csv").write_text(BLOCKS)
    (root / "correction.csv").write_text(table("DAM", start, 15, [19.5]))
    (root / "ida1.csv").write_text(table("IDA1", start, 15, [25, 26, 27, 28]))
    (root / "interrupted.csv").write_text(table("DAM", midnight(INTERRUPTED_DAY), 15, RISING))
    (root / "before-labs.csv").write_text(table("DAM", midnight(LABS_DAY), 15, RISING))
    (root / "no-volumes.csv").write_text(table("DAM", midnight(VOLUMES_DAY), 15, RISING))
    (root / "volumes.json").write_bytes(_labs(VOLUMES_DAY, RISING))
    no_intraday_prices = labs_page([])
    return [
        *(energy_charts((start, 15, prices)) for prices in (RISING, [*RISING[:-1], 115.5])),
        # Labs' first answer replaces no price. Its second does, but only since it is a change.
        *(_labs(LABS_DAY, [18, *RISING[1:]]), no_intraday_prices),
        *(_labs(LABS_DAY, [17, *RISING[1:]]), no_intraday_prices),
    ]


def lay_out_what_0_3_added(root):
    for name, prices in (("restored.csv", RISING), ("withdrawn.csv", MISTAKEN)):
        (root / name).write_text(table("DAM", midnight(RESTORED_DAY), 15, prices))


def _labs(day, prices):
    rows = []
    for number, (price, volume) in enumerate(zip(prices, VOLUMES, strict=True), 1):
        rows += labs_rows(day, [number], Price=price, Volume=volume, Status="final")
    return labs_page(rows)
