from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline import Battery, Order, clear_day
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves

HOURS = pd.date_range("2025-03-04", periods=24, freq="h", tz="Europe/Budapest")
PRICES = pd.Series(range(24), HOURS, dtype=float)


def taker_prices(prices):
    day = clear_day([Order("plant", None, -1)], prices=prices)
    return [period.taker_price_eur_mwh for period in day.periods]


@pytest.mark.parametrize("use", [taker_prices, lambda prices: Battery(1).trade_day(prices=prices)])
def test_two_prices_for_one_time_are_refused(use):
    with pytest.raises(ValueError, match=r"T00:00:00\+01:00 has two prices, 0.0 and 100.0"):
        use(pd.concat([PRICES, PRICES + 100]))


def test_a_price_may_be_repeated_or_left_blank_a_second_time():
    blank = PRICES * float("nan")
    assert taker_prices(pd.concat([blank, PRICES, PRICES, blank])) == list(range(24))


def test_prices_between_the_quarter_hours_are_refused():
    with pytest.raises(ValueError, match=r"T00:05:00\+01:00 is not the start of a quarter-hour"):
        taker_prices(PRICES.resample("5min").interpolate())


def test_hourly_prices_stay_hourly_in_a_zone_that_is_half_an_hour_off():
    assert taker_prices(PRICES.tz_convert("Asia/Kolkata")) == list(range(24))


@pytest.mark.parametrize(
    "day",
    ["2025-03-04", pd.Timestamp("2025-03-04"), HOURS[0], np.datetime64("2025-03-04")],
    ids=repr,
)
def test_an_orders_day_may_be_text_or_a_timestamp(day):
    order = Order("plant", None, -2, period="H6", delivery_day=day)
    assert [p.taker_cash_flow_eur for p in clear_day([order], prices=PRICES).periods] == [10]


@pytest.mark.parametrize("day", ["04/03/2025", HOURS[0].tz_convert("UTC"), pd.NaT], ids=repr)
def test_a_day_that_could_be_another_is_refused(day):
    with pytest.raises(ValueError, match="is not a date"):
        Order("plant", None, -2, delivery_day=day)


def test_curves_are_not_taken_for_those_of_another_auction():
    curves = AuctionCurves(Auction.DAM, date(2025, 3, 4), ())
    with pytest.raises(ValueError, match="those of the DAM, not of IDA1"):
        clear_day([], curves, auction="IDA1")
