from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from pipeline import Curve, clear
from pipeline.market.clearing import SHIFTS_MW, Balance
from pipeline.market.curves import Curves
from tests.support import exact

pytestmark = pytest.mark.quick


def sides(demand, supply):
    return Curves(
        *(
            Curve(side, [float(p) for p, _ in points], [float(v) for _, v in points])
            for side, points in (("demand", demand), ("supply", supply))
        )
    )


@pytest.mark.parametrize(
    ("demand", "supply", "expected"),
    [
        ([(0, 100), (100, 0)], [(0, 0), (100, 100)], ("unique", 50, 50)),
        ([(20, 80), (20, 30)], [(20, 10), (20, 60)], ("volume_range", 20, 60)),
        ([(90, 40), (90, 0)], [(10, 0), (10, 40)], ("price_range", 50, 40)),
        ([(0, 90), (300, 70)], [(0, 10), (100, 50)], ("demand_curtailed", 300, 50)),
        ([(-500, 20), (300, 0)], [(0, 30), (100, 50)], ("supply_curtailed", -500, 20)),
        ([(0, 10), (300, 10)], [(0, 0), (100, 0)], ("no_trade", None, 0)),
        ([(0, -10), (100, -30)], [(0, -30), (100, -10)], ("unique", 50, -20)),
        ([(0, 100), (100, 100.02)], [(0, 0), (100, 200)], ("invalid_curve", None, None)),
        ([(0, 100), (100, 100.01)], [(0, 0), (100, 200)], ("unique", 50, 100)),
        ([(0, 100)], [], ("invalid_curve", None, None)),
    ],
)
def test_each_way_of_meeting_has_its_status_price_and_volume(demand, supply, expected):
    result = clear(sides(demand, supply))
    assert (result.status, result.price_eur_mwh, result.volume_mw) == expected


def test_the_sample_curves_of_the_specification_cross_where_worked_out():
    demand = [(-9999, 1375.82), (-176.37493, 124.8), (9999, 33.4348823529411)]
    result = clear(sides(demand, [(-9999, 499.3), (9999, 3021.4452)]))
    assert result.price_eur_mwh == -6541.07
    assert result.volume_mw == approx(935.414, abs=5e-4)


def test_a_shallow_crossing_is_one_price_and_not_a_range():
    result = clear(sides([(0, 100), (1000, 100)], [(0, 100 - 1e-7), (1000, 100 + 1e-7)]))
    assert (result.status, result.price_eur_mwh) == ("unique", 500)


def test_points_of_a_step_may_come_in_any_order():
    assert Curve("demand", [50, 10, 50], [0, 30, 30]) == Curve("demand", [10, 50, 50], [30, 30, 0])


@pytest.mark.parametrize(("prices", "volumes"), [([1, 2], [1]), ([float("nan")], [1])])
def test_a_curve_refuses_unpaired_or_unreal_points(prices, volumes):
    with pytest.raises(ValueError, match="prices"):
        Curve("supply", prices, volumes)


@given(exact.MARKETS)
def test_clearing_agrees_with_exact_fractions(market):
    result = clear(sides(*market))
    status, low, high, volume = exact.solve(*market)
    assert (result.status, result.price_eur_mwh) == (status, exact.price(*market))
    assert (result.price_low_eur_mwh, result.price_high_eur_mwh, result.volume_mw) == approx(
        (float(low), float(high), float(volume)), abs=1e-6
    )
    lot = Fraction(1, 10)
    plausible = float(exact.solve(*market, -lot)[1]), float(exact.solve(*market, lot)[2])
    assert (result.plausible_low_eur_mwh, result.plausible_high_eur_mwh) == approx(
        plausible, abs=1e-6
    )


@given(exact.MARKETS, st.sampled_from(SHIFTS_MW))
def test_sensitivity_agrees_with_exact_fractions(market, shift):
    crossing = Balance(sides(*market)).cross(shift)
    price = None if crossing.cents is None else crossing.cents / 100
    assert (crossing.status, price) == (exact.solve(*market, shift)[0], exact.price(*market, shift))


@given(exact.curves(falling=False), exact.curves(falling=False), exact.PRICES)
def test_a_sum_of_curves_has_the_sum_of_their_volumes(one, other, price):
    total = sides([], one).supply + sides([], other).supply
    expected = exact.accepted(one, price)[1] + exact.accepted(other, price)[1]
    assert total.volume_at(float(price)) == approx(float(expected), abs=1e-7)
