"""The rule of what is unusual, on hand-worked days and on two real years."""

from datetime import date, timedelta

import pytest

from pipeline.market.auctions import instant
from pipeline.market.periods import QUARTER, periods_of_day
from tests.support.files import DAY, LONG_DAY, SHORT_DAY
from tests.support.prices import table

pytestmark = pytest.mark.sql

SUNDAY = date(2026, 1, 18)


@pytest.fixture
def store(hupx, tmp_path):
    """Imports days that end on `last`. Each is one price, or the prices by period label or hour."""

    def store(last, *days, auction="DAM"):
        lines = []
        for back, prices in enumerate(reversed(days)):
            by_label = prices if isinstance(prices, dict) else {"*": prices}
            for period in periods_of_day(last - timedelta(back), QUARTER):
                names = [name for name in (period.label, period.label[:2], "*") if name in by_label]
                if names and (price := by_label[names[0]]) is not None:
                    header, line = table(auction, period.delivery_start, QUARTER, [price]).split()
                    lines.append(line)
        (tmp_path / "p.csv").write_text("\n".join([header, *lines]))
        hupx("prices", "import", "p.csv")

    return store


def stretches(db, day, auction="DAM"):
    """Each one's hours since midnight, its mean and its usual price."""
    query = "SELECT delivery_start, delivery_end, mean_eur_mwh, usual_eur_mwh"
    rows = db.run(f"{query} FROM hupx.unusual_stretches(%s, %s) ORDER BY rank", auction, day)
    return [
        (*((time - instant(day)) / timedelta(hours=1) for time in row[:2]), *row[2:])
        for row in rows
    ]


def usual(db, day, column="usual_eur_mwh"):
    return db.column(f"SELECT DISTINCT {column} FROM hupx.usual_prices('DAM', %s)", day)


def test_the_usual_price_is_the_median_of_the_like_days(db, store):
    store(SUNDAY, 10, 20, 100, 900, 110, 130, 120, 60, 70)  # From a Saturday.
    assert usual(db, SUNDAY) == [20]
    assert usual(db, SUNDAY + timedelta(1)) == [120]
    assert usual(db, DAY) == [110]
    assert usual(db, date(2026, 1, 13)) == [20]  # It has one working day before it, so all count.
    assert usual(db, date(2026, 1, 10)) == []
    assert usual(db, date(2026, 2, 12)) == [125]  # The 15th is 28 days back, and the 14th too old.


def test_the_threshold_is_the_upper_quartile_of_the_days_largest_deviations(db, store):
    # Each day deviates in an hour of its own, so that the medians stay at 100.
    sizes = [10, 20, 30, -40, 60, -80, 400]
    days = [{"*": 100, f"{hour:02}": 100 + size} for hour, size in enumerate(sizes)]
    store(DAY, 100, *days, {"*": 100, "12": 170, "18": 169.99})
    assert usual(db, DAY, "threshold_eur_mwh") == [70]
    assert stretches(db, DAY) == [(12, 13, 170, 100)]
    assert usual(db, DAY - timedelta(1), "threshold_eur_mwh") == [50]  # It has only six.


def test_after_calm_weeks_a_deviation_must_still_be_25_euros(db, store):
    # The wild days are over 28 days old, and too few to move a median.
    store(DAY, *[100] * 21, *[900, -400] * 4, *[100] * 28, {"*": 100, "03": 75, "18": 124.99})
    assert stretches(db, DAY) == [(3, 4, 75, 100)]


def test_a_stretch_runs_while_the_deviation_keeps_its_sign_and_a_third_of_its_size(db, store):
    evening = {"16": 199.99, "17": 200, "18": 400, "19": 300, "20": -100}
    store(DAY, 100, {"*": 100, **evening})
    assert stretches(db, DAY) == [(17, 20, 300, 100)]


def test_three_stretches_are_found_at_most_and_keep_an_hour_apart(db, store):
    store(DAY, 100, {"*": 100, "02": 160, "06": 30, "16": 190, "17": 190, "18": 400})
    assert stretches(db, DAY) == [(18, 19, 400, 100), (16, 17, 190, 100), (6, 7, 30, 100)]


def test_a_period_without_a_price_ends_a_stretch(db, store):
    store(DAY, 100, {"*": 100, "18": 300, "18Q3": None})
    assert stretches(db, DAY) == [(18, 18.5, 300, 100)]


@pytest.mark.parametrize(("day", "start"), [(LONG_DAY, 19), (SHORT_DAY, 17)])
def test_a_clock_change_compares_by_the_clock_today_and_as_a_like_day(db, store, day, start):
    shape = {"*": 100, "02": 20, "18": 300}
    store(day + timedelta(6), *[shape] * 7, shape | {"18": 400}, *[shape] * 6)
    assert stretches(db, day) == [(start, start + 1, 400, 300)]
    assert sorted(usual(db, day + timedelta(6))) == [20, 100, 300]
    assert stretches(db, day + timedelta(6)) == []


def test_an_intraday_auction_is_compared_with_itself(db, store):
    afternoon = {str(hour): 200 for hour in range(12, 24)}
    store(DAY, 50, 50)
    store(DAY, afternoon, afternoon | {"23": 120}, auction="IDA3")
    assert (stretches(db, DAY, "IDA3"), stretches(db, DAY)) == ([(23, 24, 120, 200)], [])


@pytest.mark.system
def test_most_real_days_are_ordinary_and_the_dearest_lead_with_their_high(hupx, db, shared):
    hupx("prices", "import", *(shared / "examples/entsoe-portal").glob("GUI_ENERGY_PRICES_*"))
    highs = db.run("""
        SELECT DISTINCT ON (delivery_day) price_eur_mwh, delivery_day, delivery_start
        FROM hupx.prices ORDER BY delivery_day, price_eur_mwh DESC
    """)
    found = {day: stretches(db, day) for _, day, _ in highs}
    assert len(found) == 731
    assert sum(map(bool, found.values())) <= len(found) / 3
    leading = [
        day
        for _, day, time in sorted(highs)[-20:]
        for start, end, mean, usually in found[day][:1]
        if start <= (time - instant(day)) / timedelta(hours=1) < end and mean > usually
    ]
    assert len(leading) >= 18
