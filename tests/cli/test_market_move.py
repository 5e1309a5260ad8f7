"""The market's own move. Both stored curves have 1 MW a euro."""

import random
from datetime import timedelta
from pathlib import Path

import pytest

from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import table

HEADER = "order,period,price_eur_mwh,volume_mw\n"
OUTAGE = HEADER + "outage,*,4000,20"
CURVES = [(-120, 400), (280, 0)], [(-120, 0), (280, 400)]
"""They cross at 80."""
BEFORE = ("base_before_eur_mwh", "peak_before_eur_mwh", "negative_hours_before")
AFTER = ("base_after_eur_mwh", "peak_after_eur_mwh", "negative_hours_after")


@pytest.fixture
def market(hupx):
    def market(orders, *options, code=0):
        Path("orders.csv").write_text(orders)
        return hupx("clear", "orders.csv", "--market", "--format", "json", *options, code=code)

    return market


def columns(done, *names):
    return [tuple(row[name] for name in names) for row in done.json]


def test_a_purchase_moves_the_base_less_as_neighbours_absorb_more(market, hupx, folder):
    folder.curves(price=CURVES)
    hupx("ingest")
    done = market(OUTAGE, "--day", DAY, "--absorption", "0,8")
    assert columns(done, "absorption_mw_per_eur", *BEFORE, *AFTER) == [
        (0, 80, 80, 0, 90, 90, 0),
        (8, 80, 80, 0, 82, 82, 0),
    ]


def test_before_is_the_daily_view_even_when_the_clock_changes(market, hupx):
    draw = random.Random(1)
    prices = [draw.randrange(-3000, 9000) / 100 for _ in range(96 + 100 + 90)]
    Path("p.csv").write_text(table("DAM", utc("2025-10-24 22:00"), 15, prices))
    hupx("prices", "import", "p.csv", "--force")
    days = ("--from", "2025-10-25", "--to", "2025-10-27", "--absorption", "0")
    view = "SELECT * FROM hupx.prices_daily WHERE auction = 'DAM' ORDER BY delivery_day"
    daily = hupx("sql", view, "--format", "json")
    done = market(OUTAGE, *days)
    assert columns(done, *BEFORE) == columns(
        daily, "base_eur_mwh", "peak_eur_mwh", "negative_hours"
    )
    assert columns(done, *AFTER) == [(None, None, None)] * 3


def test_an_incomplete_day_empties_the_total_unless_it_is_skipped(market, hupx, folder):
    folder.curves(price=CURVES)
    hupx("ingest")
    days = ("--from", DAY - timedelta(days=1), "--to", DAY, "--by", "total", "--absorption", "0")
    assert columns(market(OUTAGE, *days), *BEFORE, *AFTER) == [(None,) * 6]
    assert columns(market(OUTAGE, *days, "--skip-incomplete"), *AFTER) == [(90, 90, 0)]


def test_a_period_without_a_fill_keeps_its_official_price(market, hupx, folder):
    folder.curves(price=CURVES)
    hupx("ingest")
    Path("p.csv").write_text(table("DAM", utc("2026-01-14 23:00"), 15, [78] * 96))
    hupx("prices", "import", "p.csv", "--force")
    done = market(HEADER + "mill,H9,4000,20\nshy,*,1,5", "--day", DAY, "--absorption", "0")
    assert columns(done, *BEFORE, *AFTER) == [(78, 78, 0, 78.5, 79, 0)]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--day", DAY), "needs --absorption"),
        ((), "needs --day or --from"),
        (("--day", DAY, "--absorption", "0", "--sum"), "--sum is about the orders"),
        (("--day", DAY, "--absorption", "0", "--fee", "1"), "--fee is about the orders"),
        (("--day", DAY, "--absorption", "0", "--by", "period"), "needs --by day"),
    ],
)
def test_flags_that_do_not_go_with_it_are_refused(market, options, reason):
    assert reason in market(OUTAGE, *options, code=2).err
