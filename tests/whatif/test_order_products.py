"""The column `product_minutes`, and the warnings that depend on where an order is bid."""

from datetime import date

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.orders import Order
from pipeline.whatif.order_files.checks import auction_warnings
from pipeline.whatif.order_files.reader import parse_orders

HEADER = "order,period,price_eur_mwh,volume_mw,product_minutes\n"
MAY_28, MAY_29 = date(2026, 5, 28), date(2026, 5, 29)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        (HEADER + "a,H1,5,-1,60\nb,H1,5,-1,30.0\nc,H1,5,-1,15\nd,H1,5,-1,", [60, 30, None, None]),
        (
            "order,delivery_start,delivery_end,price,volume,Product minutes\n"
            "a,2026-01-15 22:00,2026-01-16 02:00,5,-1,60",
            [60, 60],
        ),
        ("a:\nproduct_minutes,60\nPrice Steps,5,9\nH1,0,-1\nb:\nPrice Steps,5\nH1,-1", [60, None]),
        ("product_minutes,30\norder,period,price,volume\na,H1,5,-1", [30]),
        ("type," + HEADER + "block,a,QH2,5,-1,60\nblock,b,QH2,5,-1,240", [None, None]),
        ("order,period,volume_mw,product_minutes\na,QH2,-1,60", [None]),
        (
            "delivery_start,generation_mw,product_minutes\n"
            "2026-01-15 10:00,1,60\n2026-01-15 10:15,2,60",
            [None, None],
        ),
    ],
)
def test_priced_orders_take_the_column_and_blocks_and_profiles_ignore_it(text, minutes):
    notes = []
    assert [order.product_minutes for order in parse_orders(text.encode(), notes)] == minutes
    assert notes == []


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("a,H1,5,-1,45", "2.*product_minutes is '45'; write 15, 30 or 60"),
        ("a,H1,5,-1,60\na,QH5,5,-1,60", "3.*not made of whole hours"),
        ("a,H1,5,0,60\na,H1,9,-1,", "3.*the same product_minutes"),
    ],
)
def test_a_product_that_cannot_be_bid_is_refused_with_its_row(rows, said):
    with pytest.raises(InvalidDataError, match=said):
        parse_orders((HEADER + rows).encode())


@pytest.mark.parametrize(
    ("order", "auction", "day", "said"),
    [
        (Order("a", [-500, 0], [-1, -2]), "DAM", MAY_28, None),
        (Order("a", [-500, 0], [-1, -2]), "DAM", MAY_29, "still sells at its lowest price"),
        (Order("a", [-600, 0], [-1, -2]), "DAM", MAY_29, None),
        (Order("a", [0, 4000], [2, 1]), "IDA1", MAY_29, "still buys at its highest price"),
        (Order("a", -550, -1), "DAM", MAY_28, "beyond the limits of -500 and 4,000"),
        (Order("a", 6000, 1), "DAM", MAY_29, "beyond the limits of -600 and 4,000"),
        (Order("a", 6000, 1), "IDA1", MAY_29, None),
        (Order("a", 50, -400, block=True), "DAM", None, None),
        (Order("a", 50, -900, block=True), "DAM", None, "more than 400 MW"),
        (Order("a", 50, -900), "DAM", None, None),
    ],
)
def test_warnings_go_by_the_limits_of_the_auction_and_the_day(order, auction, day, said):
    warnings = list(auction_warnings([order], Auction(auction), day and (day, day)))
    assert [said in warning for warning in warnings] == ([True] if said else [])


@pytest.mark.parametrize(("day", "count"), [(MAY_28, 0), (MAY_29, 1)])
def test_an_order_that_names_its_day_is_warned_of_once_by_that_days_limit(day, count):
    notes = []
    text = f"day,order,period,price,volume\n{day},a,H1,-500,-1\n{day},a,H1,0,-2"
    notes += auction_warnings(parse_orders(text.encode(), notes))
    assert ["still sells" in note for note in notes] == [True] * count
