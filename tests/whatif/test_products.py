"""Hourly and half-hourly products, against a search in exact fractions."""

import random
from fractions import Fraction
from statistics import fmean

import pytest

from pipeline import Curve, Order, clear, clear_day
from pipeline.market.auctions import Auction
from pipeline.market.curves import AuctionCurves, PeriodCurves
from pipeline.market.periods import periods_of_day
from pipeline.whatif.orders.day_clearing import clear_alone
from tests.support import exact, utc
from tests.support.files import DAY, LONG_DAY, crossing_at

pytestmark = pytest.mark.quick

LIMITS = (-500, 4000)


def auction(markets, day=DAY, minutes=15):
    """The day's first periods have these pairs of demand and supply points."""
    periods = [
        PeriodCurves(
            *(
                Curve(side, [float(p) for p, _ in points], [float(v) for _, v in points])
                for side, points in zip(("demand", "supply"), market, strict=True)
            ),
            Auction.DAM,
            period,
        )
        for market, period in zip(markets, periods_of_day(day, minutes), strict=False)
    ]
    return AuctionCurves(Auction.DAM, day, tuple(periods))


def random_market(rng):
    """On a coarse grid, so that steps, ranges of prices and ties with the orders are common."""

    def side():
        count = rng.randint(2, 6)
        prices = sorted(rng.randrange(0, 101, 10) for _ in range(count))
        volumes = sorted(rng.randrange(100, 161, 10) for _ in range(count))
        return [LIMITS[0], *prices, LIMITS[1]], [0, *volumes, 300]

    (demand_prices, demand), (supply_prices, supply) = side(), side()
    return (
        [(Fraction(p), Fraction(v)) for p, v in zip(demand_prices, demand[::-1], strict=True)],
        [(Fraction(p), Fraction(v)) for p, v in zip(supply_prices, supply, strict=True)],
    )


def random_bid(rng):
    """Signed points of a purchase or a sale, as a step or along a line."""
    low, size = Fraction(rng.randrange(30, 71, 10)), Fraction(rng.choice([5, 10, 20, 25]))
    high = low + rng.choice([0, 0, 0, 20])
    return [(low, size), (high, 0)] if rng.random() < 0.4 else [(low, 0), (high, -size)]


def as_order(name, points, **terms):
    return Order(name, [float(p) for p, _ in points], [float(v) for _, v in points], **terms)


def with_bids(market, bids):
    def added(curves, falling):
        points = []
        for price in sorted({p for curve in curves for p, _ in curve}):
            ends = [sum(exact.accepted(curve, price)[end] for curve in curves) for end in (0, 1)]
            points += [(price, volume) for volume in sorted(ends, reverse=falling)]
        return points

    buying = [bid for bid in bids if bid[0][1] > 0]
    selling = [[(p, -v) for p, v in bid] for bid in bids if bid[0][1] <= 0]
    return added([market[0], *buying], True), added([market[1], *selling], False)


def agreeing_volumes(markets, products):
    """The least and most net MW that the products would take at the mean price that it causes."""

    def wanted(net):
        crossings = [exact.solve(*market, net) for market in markets]
        low, high = (sum(one[end] for one in crossings) / len(markets) for end in (1, 2))
        return (
            sum(exact.accepted(bid, high)[0] for bid in products),
            sum(exact.accepted(bid, low)[1] for bid in products),
        )

    def boundary(is_below):
        low, high = Fraction(-128), Fraction(128)
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (middle, high) if is_below(middle) else (low, middle)
        return float(low)

    return boundary(lambda net: net < wanted(net)[0]), boundary(lambda net: net <= wanted(net)[1])


def assert_accepts(bid, price, fill):
    least = exact.accepted(bid, Fraction(price) + Fraction(1, 10**6))[0]
    most = exact.accepted(bid, Fraction(price) - Fraction(1, 10**6))[1]
    assert least - 1e-6 <= fill <= most + 1e-6


@pytest.mark.parametrize(("minutes", "period"), [(60, "H1"), (30, "00:00-00:30")])
@pytest.mark.parametrize("seed", range(40))
def test_products_get_the_volume_that_agrees_with_the_mean_of_its_crossings(seed, minutes, period):
    rng = random.Random(seed)
    published = [random_market(rng) for _ in range(minutes // 15)]
    products = {f"product {n}": random_bid(rng) for n in range(rng.randint(1, 3))}
    products["twin"] = [(price, 2 * mw) for price, mw in products["product 0"]]
    others = [{f"own {n}": random_bid(rng) for n in range(rng.randint(0, 2))} for _ in published]
    orders = [as_order(*bid, period=period, product_minutes=minutes) for bid in products.items()]
    orders += [
        as_order(*bid, period=f"QH{at + 1}") for at, own in enumerate(others) for bid in own.items()
    ]
    results = clear_day(orders, auction(published)).periods

    markets = [with_bids(m, list(own.values())) for m, own in zip(published, others, strict=True)]
    least, most = agreeing_volumes(markets, list(products.values()))
    fills = {name: results[0].fills[name] for name in products}
    assert least - 1e-4 <= sum(fills.values()) <= most + 1e-4
    assert fills["twin"] == pytest.approx(2 * fills["product 0"])

    prices = [(r.clearing.price_low_eur_mwh + r.clearing.price_high_eur_mwh) / 2 for r in results]
    for name, bid in products.items():
        assert_accepts(bid, fmean(prices), fills[name])
    for result, price, (demand, supply), own in zip(
        results, prices, published, others, strict=True
    ):
        assert {name: result.fills[name] for name in products} == fills
        assert result.price_eur_mwh == pytest.approx(price, abs=0.00501)
        for name, bid in own.items():
            assert_accepts(bid, price, result.fills[name])
        # The rest of the market takes the other side of all the fills, at that price.
        both = [
            (p, exact.accepted(demand, p)[1 - end] - exact.accepted(supply, p)[end])
            for p in sorted({p for p, _ in demand + supply})
            for end in (0, 1)
        ]
        assert_accepts(both, price, -sum(result.fills.values()))

    mean = sum(Fraction(str(exact.price(*market))) for market in published) / len(published)
    for name, bid in products.items():
        as_taker = max(exact.accepted(bid, mean), key=abs)
        assert [r.taker_fills[name] for r in results] == pytest.approx([as_taker] * len(results))


@pytest.mark.parametrize("seed", range(60))
def test_in_four_equal_quarter_hours_a_product_gets_what_four_orders_get(seed):
    rng = random.Random(seed)
    curves = auction([random_market(rng)] * 4)
    bids = [random_bid(rng) for _ in range(4)]

    def cleared(minutes):
        orders = [
            as_order(str(n), bid, period="H1", product_minutes=minutes if n else None)
            for n, bid in enumerate(bids)
        ]
        first = clear_day(orders, curves).periods[0]
        return first.price_eur_mwh, first.clearing.volume_mw, *first.fills.values()

    assert cleared(60) == pytest.approx(cleared(15))


def hourly(name, price, mw, period="H1", minutes=60):
    return Order(name, price, mw, period=period, product_minutes=minutes)


def test_products_on_the_marginal_step_share_pro_rata():
    orders = [hourly("a", 55, -30), hourly("b", 55, -10), hourly("cheap", 0, -1)]
    results = clear_day(orders, auction(map(crossing_at, (57, 59, 61, 63)))).periods
    assert [r.price_eur_mwh for r in results] == [52, 54, 56, 58]
    assert results[3].fills == {"a": -3, "b": -1, "cheap": -1}


def test_the_thinnest_quarter_hour_limits_the_whole_hour():
    thin = [(-500, 4), (4000, 4)], [(-500, 0), (50, 0), (4000, 100)]
    results = clear_day([hourly("a", -500, -10)], auction([crossing_at(50)] * 3 + [thin])).periods
    assert [r.fills["a"] for r in results] == [-4] * 4


def test_a_price_taker_is_judged_by_the_unrounded_mean():
    starts = [period.delivery_start for period in periods_of_day(DAY, 15)]
    prices = dict(zip(starts, [59.99, 60, 60, 60, 0.1, 0.2, 0.3, 0.2], strict=False))
    results = clear_day([hourly("a", 60, -10), hourly("a", 0.2, -10, "H2")], prices=prices).periods
    assert [r.taker_fills["a"] for r in results] == [0] * 4 + [-10] * 4
    assert results[4].taker_marginal_mw == {"a": 10}


def test_a_quarter_hour_without_data_leaves_its_whole_product_unknown():
    markets = [crossing_at(50)] * 7 + [(crossing_at(50)[0], [])]
    results = clear_day([hourly("a", 0, -10, "H1-H3")], auction(markets)).periods
    assert [r.fills for r in results] == [{"a": -10}] * 4 + [None] * 8
    assert [r.taker_fills for r in results] == [{"a": -10}] * 4 + [None] * 8


def test_the_two_halves_of_a_repeated_hour_are_two_products():
    prices = [50] * 8 + [10, 10, 10, 90] + [90, 90, 90, 10]
    day = clear_day([hourly("a", 50, -1, "H3")], auction(map(crossing_at, prices), LONG_DAY))
    assert [r.fills["a"] for r in day.periods] == [0] * 4 + [-1] * 4


@pytest.mark.parametrize("minutes", [30, 60])
def test_an_hourly_auction_takes_a_product_as_any_order(minutes):
    curves = auction(map(crossing_at, (58, 70)), minutes=60)
    day = clear_day([hourly("a", 59, -10, "H1-H2", minutes)], curves)
    assert [r.fills["a"] for r in day.periods] == [0, -10]


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (hourly("b", 0, -1, minutes=30), "hourly and half-hourly products overlap"),
        (Order("b", 0, -1, period="QH2", block=True), "products overlap blocks"),
    ],
)
def test_overlapping_kinds_get_the_price_takers_end_and_a_note(other, note):
    day = clear_day([hourly("a", 55, -2), other], auction(map(crossing_at, (40, 50, 60, 70))))
    assert note in day.note
    assert (day.periods[1].fills, day.periods[1].taker_fills) == (None, {"a": -2, "b": -1})


def test_a_block_in_another_hour_does_not_disturb_a_product():
    orders = [hourly("a", 0, -2), Order("b", 0, -3, period="H2", block=True)]
    day = clear_day(orders, auction([crossing_at(50)] * 8))
    assert [r.price_eur_mwh for r in day.periods] == [48] * 4 + [47] * 4


def test_among_themselves_a_product_trades_what_every_quarter_hour_takes():
    buyers = [Order("mill", 80, mw, period=f"QH{n + 1}") for n, mw in enumerate((9, 9, 6, 9))]
    day = clear_alone([hourly("a", 20, -10), *buyers])
    assert [r.fills for r in day.periods] == [{"a": -6, "mill": 6}] * 4


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"period": "00:30-01:30", "product_minutes": 60}, "not made of whole hours"),
        ({"period": "QH1-QH3", "product_minutes": 30}, "not made of whole half-hours"),
        ({"product_minutes": 45}, "must be 15, 30 or 60"),
        (
            {
                "delivery_start": utc("2026-10-25 00:30"),
                "delivery_end": utc("2026-10-25 01:30"),
                "product_minutes": 60,
            },
            "not made of whole hours",
        ),
    ],
)
def test_a_period_must_be_made_of_whole_products(terms, said):
    with pytest.raises(ValueError, match=said):
        Order("a", 50, -1, **terms)


def test_a_single_quarter_hour_cannot_decide_a_product():
    with pytest.raises(ValueError, match="use clear_day"):
        clear(auction([crossing_at(50)])["00Q1"], hourly("a", 0, -1))
