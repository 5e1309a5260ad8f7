import pytest

from tests.support.files import QH, QUARTERS, block, curve_xml, dam_blocks

pytestmark = pytest.mark.quick

REJECTED, ACCEPTED = "paradoxically rejected", "paradoxically accepted"
ANALYSIS = """
    SELECT average_price_eur_mwh::float8, moneyness, recomputed_paradox, realised_surplus_eur,
           forgone_surplus_eur, verdict
    FROM hupx.block_analysis ORDER BY block_no
"""
# The first hour averages 40 and the second 80; both are exact. The third is 10 to 90.
PRICES = [30, 30, 50, 50, 80, 80, 80, 80]
STEPS = [([(0, 5), (200, 5)], [(price, 0), (price, 10)]) for price in PRICES]
STEPS += [([(90, 40), (90, 0)], [(10, 0), (10, 40)])] * 4
SALE, PURCHASE = {"H1": -30, "H2": -10}, {"H1": 30, "H2": 10}  # Each averages 50, over 40 MWh.


@pytest.fixture
def load(hupx, folder):
    def load(*blocks, **layout):
        folder.curves(curve_xml(zip(QUARTERS, STEPS, strict=False)))
        folder.blocks(dam_blocks(blocks, **layout))
        hupx("ingest")

    return load


@pytest.mark.parametrize(
    ("one", "expected"),
    [
        (block(SALE, 45, -40), (50, "in", "no", 200, 0, "agrees")),
        (block(SALE, 45, -10), (50, "in", "no", 50, 150, "agrees")),
        (block(SALE, 45, paradox=REJECTED), (50, "in", "rejected", 0, 200, "agrees")),
        (block(SALE, 50.004, paradox=REJECTED), (50, "at", "rejected", 0, 0, "agrees")),
        (block(SALE, 50.01), (50, "out", "no", 0, 0, "agrees")),
        (block(SALE, 55, -40, paradox=ACCEPTED), (50, "out", "accepted", -200, 0, "agrees")),
        (block(PURCHASE, 55, 40), (50, "in", "no", 200, 0, "agrees")),
        (block(PURCHASE, 45), (50, "out", "no", 0, 0, "agrees")),
        (block(SALE, 45), (50, "in", "rejected", 0, 200, "differs")),
        (block(SALE, 55, -40), (50, "out", "accepted", -200, 0, "differs")),
        (block(SALE, 45, kind="exclusive"), (50, "in", "rejected", 0, 200, "explained")),
        (block(SALE, 45, paradox=None), (50, "in", "rejected", 0, 200, "uncertain")),
        (block({"H3": -1}, 45), (50, "in", "rejected", 0, 5, "uncertain")),
        (block({"H3": -1}, 5), (50, "in", "rejected", 0, 45, "differs")),
        (block({"H1": -1, "H9": -1}, 45), (None, None, None, None, None, "uncertain")),
        (block({"H1": -1, "H9": 0}, 45), (40, "out", "no", 0, 0, "agrees")),
    ],
)
def test_a_block_is_judged_by_its_volume_weighted_price(load, db, one, expected):
    load(one)
    assert db.run(ANALYSIS) == [expected]


def test_a_parent_that_loses_is_explained_by_a_linked_block(load, db):
    load(block(SALE, 55, -40), block(SALE, 10, -40, kind="C02 (linked)"), block(SALE, 45))
    assert [row[-1] for row in db.run(ANALYSIS)] == ["explained", "agrees", "differs"]


def test_quarter_hourly_blocks_take_the_price_of_their_own_quarters(load, db):
    load(block({"QH2": -8, "QH5": -8}, 45, -4), columns=QH)
    assert db.run(ANALYSIS) == [(55, "in", "no", 40, 0, "agrees")]


def test_block_volumes_add_up_by_period_and_side(load, db):
    load(
        block(SALE, 45, -20),
        block({"H1": -7}, 5, paradox=REJECTED),
        block({"H1": -2}, 5, paradox=None),
        block({"H1": -100}, 5, kind="exclusive"),
        block({"H1": 4}, 5),
        block({"H9": 1}, 5, paradox=None),
    )
    assert db.run(
        "SELECT period_label, side, offered_mw, executed_mw, paradoxically_rejected_mw"
        " FROM hupx.block_volumes ORDER BY 1, 2"
    ) == [
        ("00", "demand", 4, 0, 0),
        ("00", "supply", 139, 15, 9),
        ("01", "supply", 10, 5, 0),
        ("08", "demand", 1, 0, None),
    ]
