"""A scenario's fingerprint decides whether its stored results are computed again."""

import pytest

from pipeline import Order
from pipeline.market.auctions import Auction
from pipeline.whatif.scenarios.files import Scenario
from tests.support.files import DAY

STORED_BY_0_2 = "84823d03b0c12c4243290a336c10072f4c1cbadfb28347e4c52fab878e4c2bf2"


@pytest.mark.parametrize(
    ("minutes", "is_kept"), [(None, True), (15, True), (30, False), (60, False)]
)
def test_only_a_product_changes_the_fingerprint_that_a_release_stored(minutes, is_kept):
    scenario = Scenario("s", [Order("a", 59, -10, period="H1", product_minutes=minutes)])
    assert (scenario.fingerprint(Auction.DAM, DAY) == STORED_BY_0_2) == is_kept
