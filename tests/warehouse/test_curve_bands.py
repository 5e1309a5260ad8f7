"""`curve_bands` cuts each curve into bands of prices."""

import pytest

from tests.support.files import DAY, LONG_DAY, whole_day

pytestmark = pytest.mark.quick

BANDS = """
    SELECT low_eur_mwh, high_eur_mwh, supply_mw, demand_mw
    FROM hupx.curve_bands('DAM', %s, %s, %s::float8[]) WHERE period_no = 1 ORDER BY 1 NULLS FIRST
"""
# Both sides have a step on the edge at 50, and a slope across the edge at 100.
DEMAND = [(-500, 400), (50, 400), (50, 330), (80, 330), (120, 290), (4000, 290)]
SUPPLY = [(-500, 100), (50, 100), (50, 160), (90, 160), (130, 560), (4000, 560)]


@pytest.mark.parametrize("edges", [[50, 100], [100, 50, 50, None]])
def test_supply_at_an_edge_is_below_it_and_demand_above(hupx, folder, db, edges):
    folder.curves(whole_day((DEMAND, SUPPLY)))
    hupx("ingest")
    assert db.run(BANDS, DAY, DAY, edges) == [
        (None, 50, 160, 0),
        (50, 100, 100, 90),
        (100, None, 300, 310),
    ]
    assert db.run(BANDS, DAY, DAY, []) == [(None, None, 560, 400)]
    # What is there at a curve's end is there at any price.
    assert db.run(BANDS, DAY, DAY, [-900, 5000]) == [
        (None, -900, 100, 0),
        (-900, 5000, 460, 110),
        (5000, None, 0, 290),
    ]


def test_each_period_of_the_days_has_bands_that_add_up_to_its_curves(hupx, folder, db):
    for day in (LONG_DAY, DAY):
        folder.curves(day=day)
    folder.curves(day=LONG_DAY, auction="IDA1")
    hupx("ingest")
    sums = db.run(
        "SELECT count(*), sum(supply_mw), sum(demand_mw) "
        "FROM hupx.curve_bands('DAM', %s, %s, '{0, 50, 75.5}') GROUP BY delivery_start",
        LONG_DAY,
        LONG_DAY,
    )
    assert sums == [(4, 200, 100)] * 100
