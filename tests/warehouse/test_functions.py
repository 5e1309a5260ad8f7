import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from pipeline import read_curves
from pipeline.market.clearing import Balance
from tests.support import exact, utc
from tests.support.files import QUARTERS, curve_xml

pytestmark = pytest.mark.sql

SHIFTS = st.tuples(st.sampled_from([1, -1]), exact.VOLUMES).map(lambda pair: pair[0] * pair[1])
ASK = """
    SELECT hupx.price_after_shift(auction, delivery_start, shift)::float8,
           hupx.volume_at(auction, delivery_start, 'demand', price),
           hupx.volume_at(auction, delivery_start, 'supply', price)
    FROM hupx.clearing
    JOIN unnest(%s::float8[], %s::float8[]) WITH ORDINALITY asked (shift, price, period_no)
        USING (period_no)
    ORDER BY period_no
"""
GRID = """
    SELECT delivery_start, price_eur_mwh, demand_mw, supply_mw, residual_mw
    FROM hupx.curve_grid('DAM', '2026-01-15', '2026-01-15', %s::float8[]) ORDER BY 1, 2
"""
ONE_BY_ONE = """
    SELECT delivery_start, price, demand, supply, supply - demand
    FROM hupx.clearing, unnest(%s::float8[]) price,
         hupx.volume_at(auction, delivery_start, 'demand', price) demand,
         hupx.volume_at(auction, delivery_start, 'supply', price) supply
    ORDER BY 1, 2
"""


@settings(max_examples=settings().max_examples // 4)
@given(cases=st.lists(st.tuples(exact.MARKETS, SHIFTS, exact.PRICES), min_size=16, max_size=16))
def test_the_functions_agree_with_python_and_with_exact_fractions(hupx, db, folder, cases):
    markets, shifts, prices = zip(*cases, strict=True)
    steps = [tuple(map(exact.floats, market)) for market in markets]
    path = folder.curves(curve_xml(zip(QUARTERS, steps, strict=False)))
    hupx("ingest")
    rows = db.run(ASK, list(map(float, shifts)), list(map(float, prices)))
    grid, one_by_one = (db.run(query, list(map(float, prices))) for query in (GRID, ONE_BY_ONE))
    assert (grid, len(grid)) == (one_by_one, 16 * 16)
    for row, (market, shift, price), curves in zip(rows, cases, read_curves(path), strict=True):
        cents = Balance(curves).cross(float(shift)).cents
        assert row[0] == exact.price(*market, shift) == (cents and cents / 100)
        assert row[1:] == approx([curve.volume_at(float(price)) for curve in curves], abs=1e-7)
        assert row[1:] == approx(
            [float(exact.accepted(side, price)[1]) for side in market], abs=1e-7
        )


def test_rounding_bumps_are_levelled_and_what_is_invalid_or_absent_is_null(hupx, db, folder):
    supply = [(0, 0), (100, 200)]
    steps = {"00Q1": ([(0, 100), (100, 100.01)], supply), "00Q2": ([(0, 100), (100, 101)], supply)}
    folder.curves(curve_xml(steps))
    hupx("ingest")
    ask = "SELECT hupx.price_after_shift('DAM', %s, %s), hupx.volume_at('DAM', %s, 'demand', 99)"
    starts = [utc(f"2026-01-14 23:{minute}") for minute in ("00", "15", "30")]
    assert [db.run(ask, at, 0.0, at)[0] for at in starts] == [(50, 100), (None, None), (None, None)]
    assert db.run(ask, starts[0], float("nan"), starts[0]) == [(None, 100)]
    assert [row[2:] for row in db.run(GRID, [99.0, float("nan"), None])] == [
        *[(100, 198, 98), (None, None, None), (None, None, None)],
        *[(None, 198, None), (None, None, None), (None, None, None)],
    ]
    assert db.value("SELECT hupx.volume_at('DAM', %s, 'neither', 5)", starts[0]) is None
