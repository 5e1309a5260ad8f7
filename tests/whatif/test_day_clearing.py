"""Orders through a day, in Python."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import Order, clear, clear_day
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, Curve, PeriodCurves, Side
from pipeline.market.orders import clock_quarters
from pipeline.market.periods import periods_of_day
from tests.support import exact, utc

pytestmark = pytest.mark.quick


def flat(start, count, minutes=15, price=50):
    return {utc(start) + timedelta(minutes=minutes * n): price for n in range(count)}


def taker_fills(result):
    return {one.period.label: sum(one.taker_fills.values()) for one in result.periods}


@pytest.mark.parametrize(
    ("prices", "volumes", "price", "expected"),
    [
        (60.1, 5, 60.1, 5),
        (60.1, 5, 60.11, 0),
        (60.1, -5, 60.1, -5),
        ([40, 80], [30, 10], 50, 25),
        ([40, 80], [30, 10], 4000, 10),
        ([50, 50], [8, 3], 50, 8),
        ([50, 50], [-3, -8], 50, -8),
        ([50, 50], [8, -3], 50, 0),
        ([0, 100], [10, -10], 75, -5),
        (None, -7, -500, -7),
    ],
)
def test_a_price_taker_gets_its_volume_at_the_price(prices, volumes, price, expected):
    assert Order("a", prices, volumes).volume_at(price) == expected


@pytest.mark.parametrize(
    ("period", "quarters"),
    [
        ("H18-H21", range(68, 84)),
        ("Hour 1 - Hour 1", range(4)),
        ("QH5\u2013QH6", range(4, 6)),
        ("19:00-19:15", range(76, 77)),
        ("22:00-24:00", range(88, 96)),
        ("22:00-00:00", range(88, 96)),
    ],
)
def test_ranges_of_the_clock(period, quarters):
    assert clock_quarters(period) == quarters


@pytest.mark.parametrize(
    "period", ["H21-H18", "22:00-02:00", "19:00-19:00", "19:10-20:00", "18-21", "H1-"]
)
def test_a_range_that_is_unclear_is_refused(period):
    with pytest.raises(ValueError, match="is not a period of an order"):
        clock_quarters(period)


def test_an_order_by_time_meets_one_of_the_repeated_hours_and_one_by_the_clock_both():
    prices = flat("2025-10-25 22:00", 100)
    second = {"delivery_start": utc("2025-10-26 01:00"), "delivery_end": utc("2025-10-26 01:30")}
    assert taker_fills(clear_day([Order("a", None, 3, **second)], prices=prices)) == {
        "02Q1B": 3,
        "02Q2B": 3,
    }
    by_clock = clear_day([Order("a", None, 3, period="02:00-02:15")], prices=prices)
    assert taker_fills(by_clock) == {"02Q1": 3, "02Q1B": 3}


def test_an_hourly_auction_averages_a_profile_and_refuses_other_quarter_hours():
    prices = flat("2025-06-01 22:00", 24, minutes=60)
    profile = [Order("sun", None, mw, period=f"QH{n}") for n, mw in ((1, -4), (2, -8), (3, -12))]
    assert taker_fills(clear_day(profile, prices=prices)) == {"00": -6}
    with pytest.raises(ValueError, match="was hourly"):
        clear_day([Order("a", 9, 1, period="00:00-01:15")], prices=prices)


@given(exact.MARKETS, st.sampled_from([1, -1]), exact.VOLUMES)
def test_a_lone_profile_gets_the_price_of_exact_fractions_and_the_fill_of_any_order(
    market, sign, size
):
    demand, supply = (
        Curve(side, *zip(*exact.floats(points), strict=True))
        for side, points in zip(Side, market, strict=True)
    )
    day, order = date(2026, 1, 15), Order("a", None, float(sign * size), period="QH1")
    curves = PeriodCurves(demand, supply, Auction.DAM, periods_of_day(day, 15)[0])
    (result,) = clear_day([order], AuctionCurves(Auction.DAM, day, (curves,))).periods
    summed = clear(curves, order)
    assert result.price_eur_mwh == exact.price(*market, sign * size)
    assert (result.clearing.status, result.fills) == (summed.status, pytest.approx(summed.fills))


def test_ida3_takes_only_the_afternoon_of_an_order():
    result = clear_day(
        [Order("a", 99, 1, period="H12-H13")], prices=flat("2026-01-15 11:00", 48), auction="IDA3"
    )
    assert list(taker_fills(result)) == ["12Q1", "12Q2", "12Q3", "12Q4"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: clear(Order("a", 1, 1, block=True)), "use clear_day"),
        (lambda: Order("a", [1, 2], [2, 1], block=True), "one limit price"),
        (
            lambda: Order("a", 1, 1, delivery_start=utc("2026-01-15 00:00")),
            "both a start and an end",
        ),
        (lambda: clear_day([], prices={date(2026, 1, 15): 5}), "with a time zone"),
        (lambda: clear_day([], prices=flat("2026-01-15 22:00", 8)), "exactly one day"),
        (lambda: clear_day([], prices=flat("2026-01-15 12:00", 1), absorption=-1), "absorption"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(call, message):
    with pytest.raises(ValueError, match=message):
        call()
