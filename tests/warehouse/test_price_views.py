from datetime import date
from decimal import Decimal

import pytest
from pytest import approx  # noqa: PT013

from tests.support import utc
from tests.support.files import DAY, LONG_DAY, QUARTERS, REPEATED, SHORT_DAY, curve_xml, whole_day
from tests.support.prices import table

pytestmark = pytest.mark.sql

MIDNIGHT = utc("2026-01-14 23:00")
RANGE = [(90, 40), (90, 0)], [(10, 0), (10, 40)]
NO_TRADE = [(10, 5), (10, 0)], [(30, 0), (30, 5)]
DAILY = (
    "SELECT base_eur_mwh::text, peak_eur_mwh::text, off_peak_eur_mwh::text, low_eur_mwh,"
    " high_eur_mwh, volume_mwh, is_complete FROM hupx.prices_daily"
)
VIEWS = ("prices", "prices_quarter_hourly", "prices_hourly", "prices_daily", "spreads", "auctions")


@pytest.fixture
def official(hupx, tmp_path):
    def load(*arguments):
        (tmp_path / "official.csv").write_text(table(*arguments))
        hupx("prices", "import", "official.csv", "--force")

    return load


def test_the_official_price_comes_first_and_each_price_shows_its_basis(hupx, db, folder, official):
    folder.curves(curve_xml({"00Q1": 50, "00Q2": 50, "00Q3": RANGE, "00Q4": NO_TRADE}))
    hupx("ingest")
    official("DAM", utc("2026-01-14 22:45"), 15, [1, 50.04])
    assert db.run(
        "SELECT period_label, price_eur_mwh::text, basis, uncertainty_eur_mwh, volume_mw"
        " FROM hupx.prices ORDER BY delivery_start"
    ) == [
        ("23Q4", "1.00", "official", 0, None),
        ("00Q1", "50.04", "official", 0, 100),
        ("00Q2", "50.00", "crossing", approx(0.2), 100),
        ("00Q3", "50.00", "midpoint", 80, 40),
    ]
    assert db.run(
        "SELECT price_eur_mwh, basis, volume_mwh, is_complete FROM hupx.prices_hourly"
        " WHERE delivery_day = %s",
        DAY,
    ) == [(None, "mixed", 60, False)]


@pytest.mark.parametrize(
    ("day", "labels", "expected"),
    [
        # The hour's number is its price: 276 in all, 162 of them from 08:00 to 20:00.
        (DAY, QUARTERS, ("11.50", "13.50", "9.50", 0, 23, 2400, True)),
        (LONG_DAY, QUARTERS + REPEATED, ("11.12", "13.50", "8.92", 0, 23, 2500, True)),
        (SHORT_DAY, QUARTERS[:8] + QUARTERS[12:], ("11.91", "13.50", "10.18", 0, 23, 2300, True)),
        (DAY, QUARTERS[1:], (None, "13.50", None, 0, 23, None, False)),
        (DAY, QUARTERS[:40] + QUARTERS[41:], (None, None, "9.50", 0, 23, None, False)),
    ],
    ids=["24 hours", "25 hours", "23 hours", "a gap at night", "a gap at the peak"],
)
def test_daily_means_are_weighted_by_time_and_need_every_period(
    hupx, db, folder, day, labels, expected
):
    folder.curves(curve_xml({label: int(label[:2]) for label in labels}, day), day)
    hupx("ingest")
    assert db.run(DAILY) == [expected]
    assert db.count("prices_hourly") == len({label[:2] + label[4:] for label in labels})


def test_ida3_is_complete_but_has_no_base_or_peak(hupx, db, folder):
    folder.curves(auction="IDA3")
    hupx("ingest")
    assert db.run(DAILY) == [(None, None, None, 50, 50, 1200, True)]


def test_a_mean_rounds_its_half_cent_away_from_zero(db, official):
    official("DAM", MIDNIGHT, 15, [1, 1, 1, 1.02, -1, -1, -1, -1.02])
    means = db.column("SELECT price_eur_mwh FROM hupx.prices_hourly ORDER BY delivery_start")
    assert means == [Decimal("1.01"), Decimal("-1.01")]


def test_spreads_span_an_hourly_dam_and_quarter_hourly_idas(hupx, db, folder):
    day = date(2025, 9, 30)
    folder.curves(curve_xml({str(hour): hour for hour in range(1, 25)}, day), day)
    for auction, price in (("IDA1", 20), ("IDA2", 25.5), ("IDA3", 31)):
        folder.curves(day=day, auction=auction, price=price)
    hupx("ingest")
    assert (db.count("spreads"), db.count("prices_quarter_hourly", "auction = 'DAM'")) == (96, 96)
    assert db.run(
        "SELECT dam_eur_mwh, ida1_minus_dam_eur_mwh, ida2_minus_dam_eur_mwh,"
        " ida3_minus_dam_eur_mwh,"
        " ida2_minus_ida1_eur_mwh, ida3_minus_ida2_eur_mwh FROM hupx.spreads"
        " WHERE local_start::time IN ('11:45', '12:15') ORDER BY delivery_start"
    ) == [(12, 8, 13.5, None, 5.5, None), (13, 7, 12.5, 18, 5.5, 5.5)]


def test_an_official_hour_hides_the_quarter_hours_under_it(hupx, db, folder, official):
    folder.curves(price=50)
    hupx("ingest")
    official("DAM", MIDNIGHT, 60, [74])
    assert db.run("SELECT count(*), sum(duration_hours) FROM hupx.prices") == [(93, 24)]
    assert db.value("SELECT base_eur_mwh FROM hupx.prices_daily") == 51


def test_each_mismatch_is_a_finding_and_status_gives_the_match_rate(hupx, db, folder, official):
    folder.curves(price=50.005)  # Plausibly 49.905 to 50.105.
    hupx("ingest")
    official("DAM", MIDNIGHT, 15, [50.01, 50.11, 49.90, 50.12])
    verdicts = db.column("SELECT verdict FROM hupx.reconciliation ORDER BY delivery_start")
    assert verdicts == ["match", "consistent", "consistent", "mismatch"]
    assert db.column("SELECT detail FROM hupx.findings") == [
        "00Q4: the curves cross at 50.01, but the official price is 50.12"
    ]
    shown = hupx("status", "--day", DAY, code=1).out
    assert "1 of 4 periods match to the cent (25.0%), 2 are consistent, 1 mismatch" in shown


@pytest.mark.parametrize("zone", ["Asia/Kathmandu", "America/St_Johns", "Europe/Budapest"])
def test_no_result_depends_on_the_time_zone_of_the_session(hupx, db, folder, zone):
    for day in (LONG_DAY, SHORT_DAY):
        folder.all_reports(day)
        folder.curves(whole_day(day=day, **{"07Q4": 9, "08Q1": 99, "19Q4": 77}), day)
    hupx("ingest")

    def rows():
        views = (*VIEWS, "block_periods", "block_volumes", "block_analysis", "coverage")
        return [sorted(db.run(f"SELECT * FROM hupx.{view}"), key=in_utc) for view in views]

    def in_utc(row):
        return str([v.timestamp() if getattr(v, "tzinfo", None) else v for v in row])

    expected = [list(map(in_utc, view)) for view in rows()]
    db.run(f"ALTER DATABASE {db.name} SET timezone = '{zone}'")
    assert [list(map(in_utc, view)) for view in rows()] == expected
