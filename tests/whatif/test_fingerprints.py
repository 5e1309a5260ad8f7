"""A scenario's fingerprint decides whether its stored results are computed again."""

import pytest

from pipeline import Order
from pipeline.market.auctions import Auction
from pipeline.whatif.scenarios.files import Scenario
from tests.support.files import DAY


def fingerprint(name="a", prices=59, volumes=-10, period="H1", **terms):
    order = Order(name, prices, volumes, period=period, **terms)
    return Scenario("s", [order]).fingerprint(Auction.DAM, DAY)


@pytest.mark.parametrize(
    "change",
    [
        {"name": "b"},
        {"prices": 60},
        {"volumes": -11},
        {"period": "H2"},
        {"block": True},
        {"product_minutes": 30},
        {"product_minutes": 60},
    ],
    ids=str,
)
def test_whatever_changes_the_results_changes_the_fingerprint(change):
    assert fingerprint(**change) != fingerprint()


@pytest.mark.parametrize("spelling", [{"product_minutes": 15}, {"period": "00:00-01:00"}], ids=str)
def test_another_spelling_of_the_same_order_keeps_the_fingerprint(spelling):
    assert fingerprint(**spelling) == fingerprint()
