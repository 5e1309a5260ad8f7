"""A battery's schedules are possible, worth what is reported, and as good as any other."""

import itertools
import math
import random
from datetime import date, timedelta
from fractions import Fraction

import pytest

from pipeline import Battery, read_curves
from pipeline.market.days import MarketDay
from pipeline.whatif.battery.battery import balances_of, trade_as_taker, trade_with_impact
from tests.support import exact, utc
from tests.support.battery import assert_possible, profit_of
from tests.support.files import (
    DAY,
    LONG_DAY,
    QUARTERS,
    SHORT_DAY,
    crossing_at,
    curve_xml,
    whole_day,
)

MIDNIGHT = utc("2025-01-14 23:00")
HOURLY_DAY = date(2025, 1, 15)


def hourly(prices, start=MIDNIGHT, minutes=60):
    return {start + n * timedelta(minutes=minutes): price for n, price in enumerate(prices)}


def hourly_curves(folder, steps):
    xml = curve_xml({f"{hour:02}": step for hour, step in enumerate(steps)}, HOURLY_DAY)
    return read_curves(folder.curves(xml, HOURLY_DAY))


def check(battery, schedule, prices, period_hours):
    assert_possible(battery, schedule.fill_mw, schedule.stored_mwh, period_hours)
    assert schedule.price_eur_mwh == prices
    worth = profit_of(battery, schedule.fill_mw, prices, period_hours)
    assert schedule.profit_eur == pytest.approx(worth, abs=0.0051)


@pytest.mark.parametrize(
    ("terms", "profit", "cycles"),
    [
        ({}, 8.1 * 100 - 10 * 10 + 8.1 * 90 - 10 * 20, 2),
        ({"cycles": 1}, 8.1 * 100 - 10 * 10, 1),
        ({"cycles": 0}, 0, 0),
        ({"wear": 70}, 8.1 * 30 - 10 * 10, 1),
    ],
)
def test_two_spreads_as_worked_by_hand(terms, profit, cycles):
    battery, prices = Battery(10, 0.9, 0.81, **terms), [10, 100, 20, 90, *[50] * 20]
    day = battery.trade_day(prices=hourly(prices))
    assert (day.taker.profit_eur, day.taker.cycles) == pytest.approx((profit, cycles))
    assert day.with_impact is None
    check(battery, day.taker, prices, 1)


def test_a_negative_price_is_not_earned_by_charging_and_discharging_at_once():
    # Doing both in the last hour would earn 19, but what is bought then cannot be sold again.
    day = Battery(1, 2, 0.81).trade_day(prices=hourly([*[900] * 23, -100]))
    assert day.taker.profit_eur == 0


def test_a_whole_day_at_one_negative_price_is_spent_on_losing_energy():
    # 51 periods of charging is the most that the other 45 can discharge, and 12% of it is lost.
    battery = Battery(1)
    taker = battery.trade_day(prices=hourly([-10] * 96, utc("2026-01-14 23:00"), 15)).taker
    assert taker.profit_eur == pytest.approx(51 / 4 * 0.12 * 10)
    check(battery, taker, [-10] * 96, 0.25)


def test_a_battery_without_losses_rests_when_there_is_no_spread(folder):
    day = Battery(5, efficiency=1).trade_day(hourly_curves(folder, [50] * 24))
    assert day.taker.fill_mw == day.with_impact.fill_mw == [0] * 24


@pytest.mark.parametrize("seed", range(12))
def test_the_price_taker_earns_what_an_exhaustive_search_does(seed):
    # An hour stores up to 1 half-MWh or draws up to 4, so some best schedule has whole levels.
    draw = random.Random(seed)
    prices = [draw.choice([draw.randint(-90, 0), draw.randint(-20, 300), -30]) for _ in range(24)]
    battery = Battery(1, draw.choice([0.5, 1, 3]), 0.25, draw.choice([None, 1, 2]), seed % 3 * 7)
    size = round(2 * battery.hours)
    best = {(0, 0): 0}
    for price in prices:
        reached = {}
        for ((level, drawn), value), move in itertools.product(best.items(), range(-4, 2)):
            state = level + move, drawn + max(-move, 0)
            if 0 <= state[0] <= size and state[1] <= (battery.cycles or 99) * size:
                gain = -move * price if move > 0 else -move / 4 * (price - battery.wear)
                reached[state] = max(reached.get(state, -math.inf), value + gain)
        best = reached
    taker = battery.trade_day(prices=hourly(prices)).taker
    most = max(value for (level, _), value in best.items() if level == 0)
    assert taker.profit_eur == pytest.approx(most, abs=0.01)
    check(battery, taker, prices, 1)


@pytest.mark.parametrize(("absorption", "mw", "profit"), [(0, 20, 800), (1, 40, 1600)])
def test_with_impact_it_stops_where_the_spread_no_longer_pays(folder, absorption, mw, profit):
    # It buys x at 10 + x and sells it at 90 - x. Absorption of 1 halves both slopes.
    no_trade = [(0, 0), (9, 0)], [(0, 0), (9, 0)]
    curves = hourly_curves(folder, [10, 90, *[no_trade] * 22])
    end = Battery(50, 1, 1).trade_day(curves, absorption=absorption).with_impact
    assert end.fill_mw == pytest.approx([mw, -mw, *[0] * 22], abs=0.5)
    assert end.profit_eur == pytest.approx(profit, rel=0.001)


def test_it_never_buys_more_than_is_offered(folder):
    scarce = [(0, 5), (10, 5)], [(0, 0), (10, 8)]  # Only 3 MW are to be had, at 10 at the most.
    day = Battery(50, 1, 1).trade_day(hourly_curves(folder, [scarce, *[500] * 23]))
    assert (day.taker.fill_mw[0], day.with_impact.fill_mw[0]) == (50, 3)


@pytest.mark.parametrize("seed", range(6))
def test_with_impact_the_profit_is_that_at_the_crossings_it_causes(folder, seed):
    draw = random.Random(seed)

    def market():
        prices = sorted(draw.choices(range(-150, 300, 10), k=6))
        volumes = sorted(draw.choices(range(101, 200), k=3) + draw.choices(range(1, 100), k=3))
        return crossing_at(0)[0], list(zip(prices, volumes, strict=True))

    steps = [market() for _ in range(24)]
    battery = Battery(draw.choice([3, 150]), draw.choice([0.3, 2, 50]), 0.88, wear=seed)
    end = battery.trade_day(hourly_curves(folder, steps)).with_impact
    shifted = [
        (*([tuple(map(Fraction, p)) for p in curve] for curve in step), Fraction(str(mw)))
        for step, mw in zip(steps, end.fill_mw, strict=True)
    ]
    assert not any("curtailed" in exact.solve(*one)[0] for one in shifted)
    check(battery, end, [exact.price(*one) for one in shifted], 1)
    assert end.profit_eur > 0


@pytest.mark.parametrize(
    ("day", "auction", "count"), [(LONG_DAY, "DAM", 100), (SHORT_DAY, "DAM", 92), (DAY, "IDA3", 48)]
)
def test_it_trades_up_to_the_last_period_of_any_day(folder, day, auction, count):
    xml = whole_day(50, day, auction, **{"12Q1": -10, "23Q4": 90})
    battery = Battery(4, 0.25, 1)
    result = battery.trade_day(read_curves(folder.curves(xml, day, auction)))
    assert (len(result.periods), result.taker.profit_eur) == (count, 100)
    assert result.with_impact.profit_eur >= 86 + 6
    for end in result.taker, result.with_impact:
        assert_possible(battery, end.fill_mw, end.stored_mwh, 0.25)
        assert end.fill_mw[-1] == -4


def test_an_end_is_absent_if_one_period_lacks_what_it_needs(folder):
    curves = hourly_curves(folder, [*[50] * 23, None])
    day = Battery(1).trade_day(curves)
    assert (day.taker, day.with_impact) == (None, None)
    day = Battery(1).trade_day(curves, hourly([50] * 24))
    assert (day.taker.profit_eur, day.with_impact) == (0, None)


def market_of(auction, prices):
    """Quarter-hours, with a price of 0 after those that are given."""
    count = 48 if auction == "IDA3" else 96
    start = utc("2026-01-15 23:00") - count * timedelta(minutes=15)
    return MarketDay.of(None, hourly([*prices, *[0] * (count - len(prices))], start, 15), auction)


@pytest.mark.parametrize("seed", range(25))
def test_in_two_auctions_each_trade_is_the_best_of_all_schedules(seed):
    # A quarter-hour stores one eighth of a MWh, or draws up to four, so levels are whole eighths.
    draw = random.Random(seed)
    battery = Battery(1, draw.choice([1, 2, 3]) / 8, 0.25, draw.choice([None, 1, 2]), seed % 3 * 7)
    size, all_prices = (
        round(8 * battery.hours),
        [[draw.randint(-60, 300) for _ in range(7)] for _ in "ab"],
    )
    markets = [market_of(a, prices) for a, prices in zip(("DAM", "IDA1"), all_prices, strict=True)]
    position = [0] * 96
    for prices, schedule in zip(all_prices, trade_as_taker(battery, markets), strict=True):
        padded, best = [*prices, *[0] * 89], -math.inf
        for levels in itertools.product(range(size + 1), repeat=7):
            moves = [b - a for a, b in itertools.pairwise((0, *levels, 0))]
            if (
                max(moves) <= 1
                and sum(max(-move, 0) for move in moves) <= (battery.cycles or 9) * size
            ):
                fills = [move if move > 0 else move / 4 for move in moves]
                best = max(best, profit_of(battery, fills, padded[:8], 0.25))
        before = profit_of(battery, position, padded, 0.25)
        assert schedule.profit_eur == pytest.approx(best - before, abs=0.006)
        assert_possible(battery, schedule.schedule_mw, schedule.stored_mwh, 0.25)
        trades = [after - mw for after, mw in zip(schedule.schedule_mw, position, strict=True)]
        assert schedule.fill_mw == pytest.approx(trades, abs=1e-8)
        position = schedule.schedule_mw


def random_curves(folder, draw, auction, depth):
    def step():
        prices = sorted(draw.choices(range(-50, 250, 5), k=6))
        volumes = sorted(round(100 + draw.uniform(-depth, depth), 1) for _ in range(6))
        return crossing_at(0)[0], [(-500, 0), *zip(prices, volumes, strict=True), (4000, 200)]

    labels = QUARTERS[48:] if auction == "IDA3" else QUARTERS
    xml = curve_xml({label: step() for label in labels}, DAY, auction)
    return MarketDay.of(read_curves(folder.curves(xml, DAY, auction)))


@pytest.mark.parametrize("seed", range(3))
def test_with_impact_a_later_auction_never_loses_and_the_day_stays_possible(folder, seed):
    draw = random.Random(seed)
    battery = Battery(
        draw.choice([2, 30]), draw.choice([0.7, 2]), 0.88, (None, 1.5, None)[seed], seed
    )
    markets = [random_curves(folder, draw, auction, 20) for auction in ("DAM", "IDA1", "IDA3")]
    ends = trade_with_impact(battery, markets, [balances_of(market, 0) for market in markets])
    position, stored = [0] * 96, [0] * 96
    for market, end in zip(markets, ends, strict=True):
        count, worn = len(market.periods), profit_of(battery, position, [0] * 96, 0.25)
        position[-count:], stored[-count:] = end.schedule_mw, end.stored_mwh
        assert_possible(battery, position, stored, 0.25)
        shifted = [
            (
                *(
                    [*zip(map(Fraction, c.prices), map(Fraction, c.volumes), strict=True)]
                    for c in one.curves
                ),
                Fraction(str(mw)),
            )
            for one, mw in zip(market.periods, end.fill_mw, strict=True)
        ]
        cash = -sum(float(one[2]) * exact.price(*one) for one in shifted) / 4
        wear = worn - profit_of(battery, position, [0] * 96, 0.25)
        assert end.profit_eur == pytest.approx(cash - wear, abs=0.0051)
        assert end.profit_eur > 0


def test_with_impact_two_auctions_earn_what_a_search_of_all_trades_does(folder):
    # It buys x at 10 + x and sells it at 90 - x, so 20. Where the two prices have then swapped, it
    # trades y the other way likewise, but can undo no more than those 20.
    idle = dict.fromkeys(QUARTERS, ([(0, 0), (9, 0)], [(0, 0), (9, 0)]))
    markets = [
        MarketDay.of(read_curves(folder.curves(curve_xml(idle | prices, DAY, a), DAY, a)))
        for a, prices in (("DAM", {"00Q1": 10, "00Q2": 90}), ("IDA1", {"00Q1": 150, "00Q2": 10}))
    ]
    ends = trade_with_impact(Battery(50, 1, 1), markets, [balances_of(m, 0) for m in markets])
    first = max(x * (80 - 2 * x) / 4 for x in range(51))
    second = max(y * (140 - 2 * y) / 4 for y in range(-30, 21))
    assert [end.profit_eur for end in ends] == pytest.approx([first, second], rel=0.002)


@pytest.mark.parametrize("depth", [2, 60])
def test_a_larger_battery_never_earns_less(folder, depth):
    market = random_curves(folder, random.Random(depth), "IDA3", depth)
    balances = [balances_of(market, 0)]
    for sizes in ([(mw, 2) for mw in (1, 20, 100, 500, 5000)], [(20, h) for h in (0.5, 2, 8, 100)]):
        takers = [trade_as_taker(Battery(*size), [market])[0].profit_eur for size in sizes]
        assert takers == sorted(takers)
        ends = [trade_with_impact(Battery(*size), [market], balances)[0] for size in sizes]
        for smaller, larger in itertools.pairwise(ends):
            assert larger.profit_eur >= 0.995 * smaller.profit_eur > 0


@pytest.mark.parametrize("cycles", [0, 0.4, 1.5])
def test_a_limit_on_cycles_with_no_impact_to_speak_of_is_near_the_price_takers_best(folder, cycles):
    draw, battery = random.Random(1), Battery(5, cycles=cycles)
    day = battery.trade_day(
        hourly_curves(folder, draw.choices(range(20, 200), k=24)), absorption=1e6
    )
    assert_possible(battery, day.with_impact.fill_mw, day.with_impact.stored_mwh, 1)
    assert day.with_impact.profit_eur == pytest.approx(day.taker.profit_eur, rel=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_profit_rises_with_the_absorption_to_the_price_takers(folder, seed):
    draw = random.Random(seed)
    battery = Battery(draw.choice([5, 40]), draw.choice([1, 2]), wear=draw.choice([0, 4]))
    markets, fee = [random_curves(folder, draw, "IDA3", 20)], seed % 2 * 3
    profits = [
        trade_with_impact(battery, markets, [balances_of(markets[0], k)], fee=fee)[0].profit_eur
        for k in (0, 1, 10, 30, 1e6)
    ]
    for less, more in itertools.pairwise(profits):
        assert more >= 0.995 * less > 0
    (taker,) = trade_as_taker(battery, markets, fee=fee)
    assert profits[0] < 0.99 * taker.profit_eur
    assert profits[-1] == pytest.approx(taker.profit_eur, rel=0.005)


def test_a_later_auction_pays_the_fee_on_its_trades_and_not_on_the_position():
    # Moving the sale gains 30 a MWh for two trades, which a fee of 16 does not leave worth it.
    markets = [
        market_of("DAM", [-50, 100, 90]),
        market_of("IDA1", [-50, 100, 130]),
    ]
    for fee, profit, fees in (10, 30 - 20, 20), (16, 0, 0):
        _, later = trade_as_taker(Battery(4, 0.25, 1, 1), markets, fee=fee)
        assert (later.profit_eur, later.fees_eur) == pytest.approx((profit, fees))
