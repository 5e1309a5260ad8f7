import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from pipeline import Curve, Order, aggregate, clear
from tests.support import exact

pytestmark = pytest.mark.quick

WORKED_EXAMPLE = [
    Order("1", [0, 40, 40.1, 70, 70.1], [30, 30, 20, 20, 0]),
    Order("2", [0, 50, 50.1, 90, 90.1], [50, 50, 15, 15, 0]),
    Order("3", [0, 30, 30.1, 90, 90.1], [15, 15, 5, 5, 0]),
    Order("4", [50, 87], [0, -100]),
]

SIGNED = st.tuples(st.sampled_from([1, -1]), exact.VOLUMES).map(lambda pair: pair[0] * pair[1])
BOOKS = st.lists(exact.curves(falling=True, volumes=SIGNED), min_size=2, max_size=6)


def orders_of(book, scale=1, prefix=""):
    return [
        Order(f"{prefix}{n}", [float(p) for p, _ in points], [float(v * scale) for _, v in points])
        for n, points in enumerate(book)
    ]


def assert_same(one, other):
    assert (one.status, one.price_eur_mwh) == (other.status, other.price_eur_mwh)
    assert one.volume_mw == approx(other.volume_mw, abs=1e-6)


def test_the_worked_example_clears_at_64_80_and_40_mw():
    result = clear(WORKED_EXAMPLE)
    assert (result.price_eur_mwh, result.volume_mw) == (64.80, 40)
    assert result.fills == {"1": 20, "2": 15, "3": 5, "4": -40}


def test_the_worked_example_summed_as_curves_clears_the_same():
    one, two, three = (Curve("demand", o.prices, o.volumes) for o in WORKED_EXAMPLE[:3])
    result = clear(one + two + three, Curve("supply", [50, 87], [0, 100]))
    assert (result.price_eur_mwh, result.volume_mw) == (64.80, 40)


def test_the_aggregated_demand_is_the_table_of_the_specification():
    demand, _ = aggregate(WORKED_EXAMPLE)
    assert demand.prices.tolist() == [0, 30, 30.1, 40, 40.1, 50, 50.1, 70, 70.1, 90, 90.1]
    assert demand.volumes.tolist() == [95, 95, 85, 85, 75, 75, 40, 40, 20, 20, 0]


def test_a_marginal_step_is_shared_pro_rata():
    result = clear(Order("a", 50, -30), Order("b", 50, -10), Order("c", 20, -4), Order("d", 99, 24))
    assert result.fills == {"a": -15, "b": -5, "c": -4, "d": 24}


def test_curtailment_is_shared_pro_rata():
    buyers = [Order("a", [0, 100], [30, 30]), Order("b", [0, 100], [10, 10])]
    result = clear(buyers, Order("c", 5, -20))
    assert (result.status, result.fills) == ("demand_curtailed", {"a": 15, "b": 5, "c": -20})


@pytest.mark.parametrize(("price", "fill"), [(0, 10), (30, 5), (40, 0), (50, -5), (90, -10)])
def test_an_order_may_buy_low_and_sell_high(price, fill):
    market = Curve("demand", [price, price], [500, 100]), Curve("supply", [-9, 99], [300, 300])
    assert clear(market, Order("battery", [20, 60], [10, -10])).fills == {"battery": fill}


def test_orders_that_turn_at_the_same_price_make_no_price_range():
    parts = [Order("a", [-0.01, 0], [1, -0.03]), Order("b", [-0.01, 0], [9, -0.27])]
    result = clear(parts, Order("c", -10.05, -10), Order("d", 0, 10))
    assert (result.status, result.volume_mw) == ("unique", approx(10))


def test_an_order_cannot_push_the_price_past_the_limits_of_the_market():
    market = Curve("demand", [-500, 4000], [10, 10]), Curve("supply", [0, 100], [0, 50])
    result = clear(market, Order("greedy", 9999, 90))
    assert (result.status, result.price_eur_mwh) == ("demand_curtailed", 4000)
    assert result.fills == {"greedy": 45}


def test_orders_of_different_periods_are_not_mixed():
    with pytest.raises(ValueError, match=r"different periods \(H1, H2\)"):
        clear(Order("a", 50, 10, period="H1"), Order("b", 20, -10, period="H2"))


def test_a_thousand_limit_orders_clear_at_the_middle():
    sales = [Order(f"s{n}", n, -0.1) for n in range(500)]
    result = clear(sales, [Order(f"b{n}", n + 0.5, 0.1) for n in range(500)])
    assert (result.status, result.price_eur_mwh) == ("price_range", 249.75)
    assert result.volume_mw == approx(25)


@given(BOOKS, st.randoms())
def test_the_sequence_of_orders_does_not_matter(book, random):
    orders = orders_of(book)
    one, other = clear(orders), clear(random.sample(orders, len(orders)))
    assert_same(one, other)
    assert one.fills == approx(other.fills, abs=1e-6)


@given(BOOKS, st.integers(1, 9))
def test_splitting_an_order_changes_nothing(book, tenths):
    share = Fraction(tenths, 10)
    parts = orders_of(book[:1], share, "a") + orders_of(book[:1], 1 - share, "b")
    whole, split = clear(orders_of(book)), clear(parts, orders_of(book)[1:])
    assert_same(whole, split)
    if whole.fills:
        assert split.fills["a0"] + split.fills["b0"] == approx(whole.fills["0"], abs=1e-6)


@given(exact.MARKETS, exact.curves(falling=True))
def test_more_demand_never_lowers_the_price(market, purchase):
    curves = [
        Curve(side, *zip(*exact.floats(points), strict=True))
        for side, points in zip(("demand", "supply"), market, strict=True)
    ]
    before, after = clear(curves), clear(curves, orders_of([purchase]))
    assert after.price_low_eur_mwh >= before.price_low_eur_mwh - 1e-7
    assert after.price_high_eur_mwh >= before.price_high_eur_mwh - 1e-7


@given(BOOKS)
def test_each_fill_lies_on_the_curve_of_its_order(book):
    result = clear(orders_of(book))
    assume(result.status in ("unique", "price_range", "volume_range"))
    price = Fraction((result.price_low_eur_mwh + result.price_high_eur_mwh) / 2)
    for name, points in enumerate(book):
        if len(points) == 1:
            ((limit, mw),) = points
            points = [(limit, max(mw, 0)), (limit, min(mw, 0))]
        hair = Fraction(1, 10**10)
        least, most = (
            exact.accepted(points, price + hair)[0],
            exact.accepted(points, price - hair)[1],
        )
        assert least - 1e-6 <= result.fills[str(name)] <= most + 1e-6
    assert sum(result.fills.values()) == approx(0, abs=1e-6)


@given(*[st.lists(exact.curves(falling), min_size=1, max_size=4) for falling in (True, False)])
def test_fills_add_up_to_the_volume_on_each_side(purchases, sales):
    result = clear(orders_of(purchases, 1, "buy"), orders_of(sales, -1, "sell"))
    assume(result.status != "invalid_curve")
    for side, sign in (("buy", 1), ("sell", -1)):
        filled = sum(mw for name, mw in result.fills.items() if name.startswith(side))
        assert sign * filled == approx(result.volume_mw, abs=1e-6)


def test_the_python_api_needs_neither_dagster_nor_a_database():
    code = "import sys; from pipeline import *; print({'dagster', 'psycopg'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
