from dataclasses import replace
from datetime import date
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.clearing import Balance
from pipeline.market.curves import AuctionCurves, Curve, Curves, PeriodCurves
from pipeline.market.orders import BlockTerms, Order
from pipeline.market.periods import HOUR, periods_of_day
from pipeline.whatif.crossing_curve import CrossingCurve
from pipeline.whatif.orders.block_choice import (
    choose_as_taker,
    choose_with_impact,
)
from pipeline.whatif.orders.block_links import BlockBid
from pipeline.whatif.orders.day_clearing import clear_day
from tests.support import exact, exact_blocks

DAY = date(2025, 3, 4)
# The price is 50, and rises by 1 EUR for each 2 MW bought.
SIDES = Curve("demand", [0, 100], [100, 100]), Curve("supply", [0, 100], [0, 200])
CURVES = AuctionCurves(
    Auction.DAM, DAY, tuple(PeriodCurves(*SIDES, Auction.DAM, p) for p in periods_of_day(DAY, HOUR))
)


def block(name, mw, limit, period="H10", **terms):
    return Order(name, limit, mw, period=period, block=True, **terms)


def accepted(result):
    return (
        {one.name for one in result.blocks if one.taker_is_accepted},
        {one.name for one in result.blocks if one.is_accepted},
    )


@pytest.mark.parametrize(
    ("blocks", "as_taker", "with_impact", "price", "paradoxes"),
    [
        ([block("a", -20, 45)], "a", "", 50, "a"),
        ([block("a", -20, 30)], "a", "a", 40, ""),
        (
            [block("a", -10, 30, exclusive_group="g"), block("b", -60, 40, exclusive_group="g")],
            *("b", "a", 45, "b"),
        ),
        ([block("a", -4, 55), block("b", -4, 10, parent="a")], "ab", "ab", 46, ""),
        ([block("a", -4, 10), block("b", -4, 55, parent="a")], "a", "a", 48, ""),
    ],
)
def test_the_worked_examples_at_both_ends(blocks, as_taker, with_impact, price, paradoxes):
    result = clear_day(blocks, CURVES)
    (period,) = result.periods
    assert accepted(result) == (set(as_taker), set(with_impact))
    assert (period.taker_price_eur_mwh, period.price_eur_mwh) == (50, price)
    assert {one.name for one in result.blocks if one.is_paradoxically_rejected} == set(paradoxes)
    assert period.fills == {b.name: b.volumes[0] * (b.name in with_impact) for b in blocks}
    assert period.taker_fills == {b.name: b.volumes[0] * (b.name in as_taker) for b in blocks}


def test_a_loop_is_one_block_in_its_gain_and_in_an_exclusive_group():
    terms = {"loop_group": "battery", "exclusive_group": "g"}
    blocks = [block("buy", 4, 45, "H03", **terms), block("sell", -4, 30, "H19", **terms)]
    blocks.append(block("rival", -4, 45, exclusive_group="g"))
    assert accepted(clear_day(blocks, CURVES)) == ({"buy", "sell"}, {"buy", "sell"})


@pytest.mark.parametrize(
    "blocks",
    [
        [block("a", -4, 10, parent="a")],
        [block("a", -4, 10, parent="b"), block("b", -4, 10, parent="a")],
        [block(a, -4, 10, parent=b, loop_group="l") for a, b in ("ab", "ba")],
        [
            block("a", -4, 10, loop_group="l"),
            block("b", -4, 10, parent="a"),
            block("c", -4, 10, parent="b", loop_group="l"),
        ],
    ],
)
def test_a_cycle_of_parents_is_refused(blocks):
    with pytest.raises(InvalidDataError, match="form a cycle: a"):
        clear_day(blocks, CURVES)


@pytest.mark.parametrize(
    ("blocks", "names", "price"),
    [
        ([block("a", -20, 30)], "a", 80),
        ([block("a", -20, 85)], "", None),
        ([block("a", -101, -10)], "", None),
        ([block("a", -120, 30), block("b", 60, 90)], "ab", 40),
    ],
)
def test_blocks_clear_alone_against_a_buyer_and_are_never_curtailed(blocks, names, price):
    result = clear_day([Order("buyer", [0, 100], [100, 0], period="H10"), *blocks])
    assert accepted(result)[1] == set(names)
    assert result.periods[0].price_eur_mwh == price


def test_blocks_with_nothing_to_set_a_price_are_rejected():
    result = clear_day([block("a", -10, 30), block("b", 10, 60)])
    assert [one.is_accepted for one in result.blocks] == [False, False]


def test_the_half_cent_of_equal_welfare_is_for_the_whole_day():
    # In each hour the larger block gains 0.003 EUR less, so only one of the two can be had.
    blocks = [
        BlockBid(f"{name}{at}", limit, {at: mw}, BlockTerms(exclusive_group=str(at)))
        for at in range(2)
        for name, limit, mw in (("small", 49.97, -0.1), ("large", 50, -0.2))
    ]
    flat = balance([(50, 100)], [(50, 0), (50, 200)])
    assert choose_as_taker(blocks, 1, [50, 50]) == {"small0", "large1"}
    assert choose_with_impact(blocks, 1, [flat, flat]) == {"small0", "large1"}


def test_a_tie_goes_to_the_child_that_carries_its_parent():
    # The rival gains more than the child and is larger, but the family has the most MWh.
    blocks = [
        BlockBid("parent", 50.01, {0: -0.3}, BlockTerms()),
        BlockBid("child", 49.97, {0: -0.1}, BlockTerms("parent", exclusive_group="g")),
        BlockBid("rival", 49.98, {0: -0.2}, BlockTerms(exclusive_group="g")),
        *(BlockBid(name, 50, {0: -1}, BlockTerms("parent")) for name in "abc"),
    ]
    assert choose_as_taker(blocks, 1, [50]) == {"parent", "child", "a", "b", "c"}


def test_65536_choices_in_each_of_two_hours_are_exact():
    # The tenth sale brings the price to 45, and an eleventh would take it below the limit.
    blocks = [block(f"{h}-{n}", -1, 44.9, h) for h in ("H01", "H02") for n in range(16)]
    first_ten = {f"{h}-{n}" for h in ("H01", "H02") for n in range(10)}
    assert accepted(clear_day(blocks, CURVES))[1] == first_ten


def test_past_the_limit_the_price_taker_is_still_answered():
    children = [block(f"c{n}", -1, 20.5 + n, parent="p") for n in range(60)]
    result = clear_day([block("p", -1, 60), *children], CURVES)
    assert "61 blocks" in result.note
    assert "100,000" in result.note
    assert {one.is_accepted for one in result.blocks} == {None}
    assert accepted(result)[0] == {"p", *(f"c{n}" for n in range(30))}


def balance(demand, supply):
    return Balance(
        Curves(
            Curve("demand", *zip(*exact.floats(demand), strict=True)),
            Curve("supply", *zip(*exact.floats(supply), strict=True)),
        )
    )


@given(exact.MARKETS, st.one_of(exact.VOLUMES, exact.VOLUMES.map(lambda mw: -mw)))
def test_the_crossing_curve_gives_the_exact_price(market, shift):
    (price,) = CrossingCurve(balance(*market)).prices(np.array([float(shift)]))
    assert exact.price(*market, shift) in (price, None)


def random_blocks(random, count, tick, lot):
    """Few distinct values, so that ties are common. Links point backwards, so there is no cycle."""
    blocks, loop = [], None
    for n in range(count):
        loop = random.choice([None, None, f"loop{n}", loop, loop])
        parent = random.choice([None, f"b{random.randrange(n)}"]) if n else None
        terms = BlockTerms(parent, loop, random.choice([None, None, None, "g", "h"]))
        side, periods = random.choice([1, -1]), random.choices([0, 1, 2], [1, 30, 10])[0]
        volumes = {at: side * lot * random.randint(1, 3) for at in random.sample(range(4), periods)}
        blocks.append(BlockBid(f"b{n}", tick * (random.randint(-3, 3) + side), volumes, terms))
    random.shuffle(blocks)
    return blocks


def random_market(random, tick, lot):
    def side(falling):
        count = random.randint(1, 4)
        prices = sorted(tick * random.randint(-4, 4) for _ in range(count))
        volumes = sorted((lot * random.randint(0, 12) for _ in range(count)), reverse=falling)
        return list(zip(prices, volumes, strict=True))

    return (side(True), side(False)) if random.random() < 0.95 else None


def in_floats(blocks):
    return [
        replace(
            one,
            limit_eur_mwh=float(one.limit_eur_mwh),
            volumes_mw={at: float(mw) for at, mw in one.volumes_mw.items()},
        )
        for one in blocks
    ]


# At a cent and a tenth of a MW, many choices lie within half a cent of each other.
SCALES = pytest.mark.parametrize(
    ("hours", "tick", "lot"),
    [("1", "10.05", "7.3"), ("0.25", "0.01", "0.1"), ("1", "0.01", "0.1")],
)


@SCALES
def test_the_price_takers_choice_is_that_of_brute_force(hours, tick, lot):
    hours, tick, lot = map(Fraction, (hours, tick, lot))
    for seed in range(200):
        random = Random(seed)
        blocks = random_blocks(random, random.randint(1, 9), tick, lot)
        prices = [tick * random.randint(-2, 2) if random.random() < 0.95 else None for _ in "1234"]
        floats = [None if price is None else float(price) for price in prices]
        chosen = choose_as_taker(in_floats(blocks), float(hours), floats)
        assert chosen == exact_blocks.as_taker(blocks, hours, prices), seed


@SCALES
def test_the_choice_with_impact_is_that_of_brute_force(hours, tick, lot):
    hours, tick, lot = map(Fraction, (hours, tick, lot))
    for seed in range(200):
        random = Random(seed)
        blocks = random_blocks(random, random.randint(1, 7), tick, lot)
        markets = [random_market(random, tick, lot) for _ in range(4)]
        balances = [market and balance(*market) for market in markets]
        chosen = choose_with_impact(in_floats(blocks), float(hours), balances)
        assert chosen == exact_blocks.with_impact(blocks, hours, markets), seed
