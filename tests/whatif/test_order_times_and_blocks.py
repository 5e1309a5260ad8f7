"""Order files by time, profiles, blocks, and the warnings about them."""

from datetime import date

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.orders import BlockTerms
from pipeline.whatif.order_files.reader import parse_orders

BIDS = "order,period,price,volume"
TIMED = "order,delivery_start,delivery_end,price,volume\n"
STARTS = "order,delivery_start,price,volume\n"
BLOCKS = f"{BIDS},type,parent,delivery_day,auction\n"
NOON, LATER = "2026-01-15 12:00", "2026-01-15 12:15"


def read(text, notes=None, **options):
    return parse_orders(text.encode(), notes, **options)


def in_utc(order):
    return "{:%d %H:%M}-{:%H:%M}".format(*order.times)


def test_a_row_past_midnight_is_an_order_on_each_day():
    orders = read(f"{TIMED}pump,2026-01-15 22:00,2026-01-17 06:00,70,25")
    assert [(o.delivery_day.day, o.period) for o in orders] == [
        (15, "22:00-24:00"),
        (16, "00:00-24:00"),
        (17, "00:00-06:00"),
    ]


@pytest.mark.parametrize(
    ("interval", "expected"),
    [
        ("2026-01-15 00:00 - 24:00", ["14 23:00-23:00"]),
        ("2026-01-15 23:00 - 01:00", ["15 22:00-23:00", "15 23:00-00:00"]),
        ("2025-10-26 02:45 - 02:00", ["26 00:45-01:00"]),
        ("2025-10-26 02:45 (CEST) - 02:00 (CET)", ["26 00:45-01:00"]),
    ],
)
def test_an_interval_ends_when_the_clock_next_shows_its_end(interval, expected):
    assert [in_utc(order) for order in read(f"time,load_mw\n{interval},1")] == expected


def test_each_order_goes_through_a_repeated_hour_in_the_order_of_its_rows():
    rows = [
        f"{name},2024-10-27 0{hour}:00,{price},1"
        for price, hour in enumerate((1, 2, 2, 3))
        for name in "ab"
    ]
    orders = read(STARTS + "\n".join(rows))
    expected = ["26 23:00-00:00", "27 00:00-01:00", "27 01:00-02:00", "27 02:00-03:00"]
    assert [in_utc(o) for o in orders[::2]] == [in_utc(o) for o in orders[1::2]] == expected


def test_the_points_of_a_curve_stay_together_in_a_repeated_hour():
    rows = [f"a,2024-10-27 0{hour}:00,{point}" for hour in (1, 2, 2) for point in ("4,9", "8,0")]
    assert [(in_utc(o), list(o.prices)) for o in read(STARTS + "\n".join(rows))] == [
        ("26 23:00-00:00", [4, 8]),
        ("27 00:00-01:00", [4, 8]),
        ("27 01:00-02:00", [4, 8]),
    ]


@pytest.mark.parametrize(
    ("heading", "clocks", "expected"),
    [
        ("time", ["03:00", "02:00", "02:00", "01:00"], ["02:00", "01:00", "00:00", "23:00"]),
        ("time", ["02:45", "02:00", "02:15"], ["00:45", "01:00", "01:15"]),
        ("Time (UTC)", ["02:00", "03:00"], ["02:00", "03:00"]),
    ],
)
def test_a_profile_may_run_backwards_start_in_a_repeated_hour_or_be_in_utc(
    heading, clocks, expected
):
    orders = read(f"{heading},load_mw\n" + "".join(f"2024-10-27 {clock},1\n" for clock in clocks))
    assert [f"{o.times[0]:%H:%M}" for o in orders] == expected


def test_a_time_confines_a_row_that_also_has_a_period():
    orders = read(f"{BIDS},delivery_start\na,H13,5,1,{NOON}\na,H14,5,1,2026-01-15 13:00")
    assert [o.delivery_day for o in orders] == [date(2026, 1, 15)] * 2


@pytest.mark.parametrize(
    ("headings", "values", "expected"),
    [
        ("generation_mw", "5", [("generation", -5)]),
        ("Load (MW)", "5", [("load", 5)]),
        ("volume_mw", "-5", [("profile", -5)]),
        ("mw,side", "5,Sell", [("profile", -5)]),
        ("volume,side,order", "-5,sell,roof", [("roof", -5)]),
        ("solar_mw,load_mw", "5,2", [("solar", -5), ("load", 2)]),
    ],
)
def test_a_profile_tells_its_side(headings, values, expected):
    orders = read(f"delivery_start,{headings}\n{NOON},{values}\n{LATER},{values}")
    assert [(o.name, o.volume_at(-9000)) for o in orders] == expected * 2
    assert {o.period for o in orders} == {"12:00-12:15", "12:15-12:30"}


def test_blocks_keep_their_order_and_find_their_ties_in_any_spelling():
    orders = read(
        f"{BIDS},block_code,parent,loop_group,mar\nz,H1-H3,9,-5,C02,BASE,,1.0\n"
        "Base,H1,9,-5,C88,-,Store,100%\nb,H5,9,5,C88,,store,\nplain,H1,9,5,,,,"
    )
    looped = BlockTerms(loop_group="Store")
    assert [(o.name, o.block) for o in orders] == [
        ("z", BlockTerms(parent="Base")),
        ("Base", looped),
        ("b", looped),
        ("plain", None),
    ]


def test_a_name_is_a_block_of_its_own_on_each_day():
    orders = read(f"{BLOCKS}a,H1,5,1,block,,2026-01-15\na,H1,6,-1,block,,2026-01-16")
    assert [o.prices[0] for o in orders] == [5, 6]


def test_a_child_without_an_auction_needs_its_parent_wherever_it_may_go():
    text = f"{BLOCKS}a,H1,5,1,block,,,DAM\nb,H1,5,1,block,a"
    assert len(read(text, default_auction=Auction.DAM)) == 2
    with pytest.raises(InvalidDataError, match=r"line 3: the parent 'a' .* every auction"):
        read(text)


REFUSED = {
    "line 1, column 2: 'mw' does not tell .* generation_mw": f"time,mw\n{NOON},1\n{LATER},1",
    "'limit' is not known": f"time,limit,volume\n{NOON},1,1\n{LATER},1,1",
    "'prce' is not known": "order,period,prce,volume\na,H1,1,1",
    "line 2, column 2: -1 MW is negative": "period,load_mw\nH1,-1\nH2,1",
    "line 3, column 2: the volume is blank": f"time,load_mw\n{NOON},1\n{LATER},",
    "line 2, column 3: the side is blank": f"time,mw,side\n{NOON},1,\n{LATER},1,buy",
    "in MWh, but this row": f"order,time,price,mwh,side\na,{NOON},1,1,buy\na,{LATER},1,1,buy",
    "line 2.* delivery_end": f"time,load_mw\n{NOON},1",
    "hours or quarter-hours": f"{STARTS}a,{NOON},1,1\na,2026-01-15 13:00,1,1",
    "30 minutes": f"{STARTS}a,{NOON},1,1\na,2026-01-15 12:30,1,1",
    "'PV kW' holds volumes": f"time,load_mw,PV kW\n{NOON},1,900\n{LATER},1,900",
    "'ccy' holds other units or currencies": f"{BIDS},ccy\na,H1,40000,1,HUF",
    "'uom' holds other units": f"{BIDS},uom\na,H1,40,900,kW",
    "45 minutes": f"time,load_mw\n{NOON},1\n2026-01-15 12:45,1",
    "line 4: .* overlaps": f"time,load_mw\n{NOON},1\n{LATER},1\n{LATER},2",
    "line 3: .* overlaps": f"{TIMED}a,{NOON},2026-01-15 14:00,1,1\na,{LATER},2026-01-15 13:00,1,1",
    "overlaps its period H13": f"period,{TIMED}H13,a,,,1,1\n,a,{NOON},{LATER},1,1",
    "line 2.* not after": f"{TIMED}a,{LATER},{NOON},1,1",
    "line 2: .* whole quarter-hours": f"{TIMED}a,{NOON},2026-01-15 12:20,1,1",
    "the delivery day is 2026-01-16": f"day,{TIMED}2026-01-16,a,{NOON},{LATER},1,1",
    "line 4.* offset": STARTS
    + "a,2024-10-27 01:00,4,9\na,2024-10-27 01:00,8,0\n"
    + "a,2024-10-27 02:00,4,9\na,2024-10-27 02:00,8,0\na,2024-10-27 02:00,5,9",
    "past midnight": f"type,{TIMED}block,a,{NOON},2026-01-16 01:00,1,1",
    "needs a limit price": "period,load_mw,type\nH1,1,block",
    "line 3: .* from line 2, .* one limit": f"{BLOCKS}a,H1,5,1,block\na,H2,6,1,block",
    "line 4: .* line 3, .* one side": f"{BLOCKS}a,H1,5,0,block\na,H2,5,1,block\na,H3,5,-1,block",
    "the same parent": f"{BLOCKS}p,H1,5,1,block\na,H1,5,1,block,p\na,H2,5,1,block",
    "the type block in all": f"{BLOCKS}a,H1,5,1,block\na,H2,5,1",
    "H1 overlaps": f"{BLOCKS}a,H1,5,1,block\na,H1,5,1,block",
    "cycle: 'a', 'b'": f"{BLOCKS}a,H1,5,1,block,b\nb,H1,5,1,block,a",
    "line 3: the parent 'p' .* in this file": f"{BLOCKS}p,H1,5,1\na,H1,5,1,block,p",
    "every day": f"{BLOCKS}p,H1,5,1,block,,2026-01-15\na,H1,5,1,block,p,2026-01-16",
    "line 3: only a block": f"{BLOCKS}p,H1,5,1,block\na,H1,5,1,,p",
    "line 2, column 6: .* ratio is '0.5'": f"{BIDS},type,mar\na,H1,5,1,block,0.5",
    "needs its loop_group": f"{BIDS},block_code\na,H1,5,1,C88",
    "'no block' is not a kind": f"{BLOCKS}a,H1,5,1,no block",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_honoured_is_refused_with_its_place(message):
    with pytest.raises(InvalidDataError, match=message):
        read(REFUSED[message])


def test_each_warning_comes_once_with_a_count():
    notes = []
    read(
        f"{BIDS}\na,H1,10,-1\na,H1,20,-2\na,H2,10,-1\na,H2,20,-2\nb,H1,1,2\nb,H1,2,1\n"
        "at limit,H1,-500,-1\nat limit,H1,0,-2\nc,H1,1.005,0.25\nc,H2,1.1,0.35",
        notes,
    )
    expected = ["('a'; 2 periods)", "('b'; 1 period)", "1 price is off", "2 volumes are off"]
    assert [part in note for part, note in zip(expected, notes, strict=True)] == [True] * 4
