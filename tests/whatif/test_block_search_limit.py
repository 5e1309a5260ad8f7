import pytest

from pipeline import Order, clear_day
from pipeline.whatif.orders import block_choice
from tests.support import utc

PRICES = {utc("2025-03-04 08:00"): 50}  # For H10.


def block(name, limit, **terms):
    return Order(name, limit, -1, period="H10", block=True, **terms)


def crossed_families(count):
    """Each parent loses 10 EUR, and has a child in each group that gains 20 EUR or more."""
    parents = [block(f"p{n}", 60) for n in range(count)]
    return parents + [
        block(f"c{n}-{group}", 30 - n, parent=f"p{n}", exclusive_group=f"g{group}")
        for n in range(count)
        for group in range(count)
    ]


def accepted(blocks):
    return {one.name for one in clear_day(blocks, prices=PRICES).blocks if one.taker_is_accepted}


def test_a_search_past_the_limit_is_refused_and_a_smaller_one_is_answered(monkeypatch):
    monkeypatch.setattr(block_choice, "MAX_WORK", 100_000)
    assert accepted(crossed_families(3)) == {"p2", "c2-0", "c2-1", "c2-2"}
    with pytest.raises(ValueError, match=r"too many ways .* even for a price taker"):
        accepted(crossed_families(20))


def test_a_long_exclusive_group_stays_within_the_limit(monkeypatch):
    monkeypatch.setattr(block_choice, "MAX_WORK", 100_000)
    blocks = [block(f"b{n}", 10 + abs(n - 700) / 100, exclusive_group="g") for n in range(2000)]
    assert accepted(blocks) == {"b700"}
