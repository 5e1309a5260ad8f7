"""Daily and monthly figures against values worked out by hand."""

from datetime import date

import pytest

from tests.support.files import DAY, block, dam_blocks

pytestmark = pytest.mark.sql

DAILY = (
    "SELECT mean_eur_mwh::float8, negative_hours, spread_1h_eur_mwh::float8,"
    " spread_2h_eur_mwh::float8, spread_4h_eur_mwh::float8 FROM hupx.prices_daily"
    " ORDER BY delivery_day"
)
MONTHLY = (
    "SELECT month, base_eur_mwh::float8, weekday_peak_eur_mwh::float8, low_eur_mwh, high_eur_mwh,"
    " negative_hours, spread_1h_eur_mwh::float8, hours, is_complete FROM hupx.prices_monthly"
    " ORDER BY 1"
)


@pytest.mark.parametrize(
    ("start", "minutes", "count", "auction", "expected"),
    [
        # Prices count up from -2, so N hours' spread is the count less the periods in N hours.
        ("2025-03-29 23:00", 60, 23, "DAM", (9, 2, 22, 21, 19)),
        ("2024-10-26 22:00", 60, 25, "DAM", (10, 2, 24, 23, 21)),
        ("2026-03-28 23:00", 15, 92, "DAM", (43.5, 0.5, 88, 84, 76)),
        ("2025-10-25 22:00", 15, 100, "IDA1", (47.5, 0.5, 96, 92, 84)),
        ("2025-10-26 11:00", 15, 48, "IDA3", (21.5, 0.5, 44, 40, 32)),
        ("2026-01-14 23:00", 15, 95, "DAM", (None,) * 5),
    ],
    ids=["23 hours", "25 hours", "92 quarters", "100 quarters", "IDA3", "incomplete"],
)
def test_a_days_mean_negative_hours_and_spreads(
    import_prices, db, start, minutes, count, auction, expected
):
    import_prices(start, minutes, [n - 2 for n in range(count)][::-1], auction)
    assert db.run(DAILY) == [expected]


def test_an_hourly_price_weighs_as_four_quarter_hours(import_prices, hupx, db, folder):
    folder.curves(price=50)
    hupx("ingest")
    import_prices("2026-01-14 23:00", 60, [146, -46])
    assert db.run(DAILY) == [(50, 1, 192, 96, 48)]


def test_months_across_the_change_to_quarter_hours_and_the_long_day(import_prices, db):
    import_prices("2025-09-29 22:00", 60, [10] * 8 + [40] * 12 + [-20] * 4)  # Tuesday, the 30th.
    weekday, weekend = [60] * 32 + [120] * 48 + [60] * 16, [30] * 96
    days = [weekend if date(2025, 10, day).weekday() > 4 else weekday for day in range(1, 32)]
    days[25] = [30] * 100
    import_prices("2025-09-30 22:00", 15, [price for day in days for price in day])
    october = (23 * 24 * 90 + (8 * 24 + 1) * 30) / 745
    assert db.run(MONTHLY) == [
        (date(2025, 9, 1), 20, 40, -20, 40, 4, 60, 24, False),
        (date(2025, 10, 1), round(october, 2), 120, 30, 120, 0, round(23 * 60 / 31, 2), 745, True),
    ]


def test_a_month_with_the_short_day_has_743_hours_and_a_weekend_no_weekday_peak(import_prices, db):
    import_prices("2025-02-28 23:00", 60, [5] * 743)
    import_prices("2025-04-04 22:00", 60, [7] * 30)  # A Saturday, and a part of Sunday.
    assert db.run(MONTHLY) == [
        (date(2025, 3, 1), 5, 5, 5, 5, 0, 0, 743, True),
        (date(2025, 4, 1), 7, None, 7, 7, 0, 0, 30, False),
    ]


def test_the_traded_volume_needs_every_period(import_prices, db):
    import_prices("2026-01-14 23:00", 15, [50] * 96)
    traded = "SELECT traded_volume_mwh FROM hupx.prices_daily"
    db.run("UPDATE hupx_store.official_prices SET traded_volume_mw = 10")
    assert db.value(traded) == 240
    db.run(
        "UPDATE hupx_store.official_prices SET traded_volume_mw = NULL"
        " WHERE delivery_start = '2026-01-15 00:00Z'"
    )
    assert db.value(traded) is None


def test_blocks_are_summed_by_side_and_type(hupx, db, folder):
    blocks = [
        block({"H1": -10, "H2": -10}, execution=-5),
        block({"H3": -7}, paradox="paradoxically rejected"),
        block({"H4": 3}, kind="C04 (exclusive)"),
    ]
    folder.blocks(dam_blocks(blocks))
    hupx("ingest")
    assert db.run("SELECT * FROM hupx.blocks_daily ORDER BY side") == [
        ("DAM", DAY, "demand", "exclusive", 1, 0, 3, 0, 0),
        ("DAM", DAY, "supply", "normal", 2, 1, 27, 5, 7),
    ]


def test_status_gives_the_mean_and_largest_difference_from_official_prices(
    import_prices, hupx, db, folder
):
    hupx.set(REPORTS="dam_curves")
    folder.curves(price=50)
    hupx("ingest")
    import_prices("2026-01-14 23:00", 15, [50, 53, 41])
    assert db.column("SELECT difference_eur_mwh FROM hupx.reconciliation ORDER BY period_no") == [
        0,
        -3,
        9,
    ]
    assert "by 4.00 EUR/MWh on average, and by 9.00 at most" in hupx("status", "--day", DAY).out
