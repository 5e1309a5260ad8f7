"""`price_coverage`, and how `hupx status` shows it."""

from datetime import date, timedelta

import pytest

from pipeline.market.auctions import day_of, utc_now
from tests.support import utc
from tests.support.files import DAY, LONG_DAY
from tests.support.web_server import answer

pytestmark = pytest.mark.sql

ROWS = "SELECT auction, delivery_day, status, detail FROM hupx.price_coverage ORDER BY 1, 2"


@pytest.fixture
def patchy(hupx, import_prices, tmp_path):
    """A whole day, a gap, a partial day, a cancelled one, a whole one and a refused one."""
    import_prices("2026-01-14 23:00", 15, [1] * 96)
    import_prices("2026-01-16 23:00", 15, [1] * 50)
    hupx("auction", "cancel", "DAM", "2026-01-18")
    rows = [f"2026-01-19 {hour:02}:00,1" for hour in range(24)]
    rows += ["2026-01-20 00:00,1", "2026-01-20 00:15,many"]
    (tmp_path / "p.csv").write_text("\n".join(["time,price", *rows, ""]))
    hupx("prices", "import", "p.csv", "--force", code=1)


def test_without_a_service_it_has_the_stored_and_refused_days_and_the_gaps(patchy, db):
    *rows, (_, _, status, detail) = db.run(ROWS)
    assert rows == [
        ("DAM", DAY, "loaded", "24 of 24 hours have an official price"),
        ("DAM", date(2026, 1, 16), "missing", "0 of 24 hours have an official price"),
        ("DAM", date(2026, 1, 17), "partial", "12.5 of 24 hours have an official price"),
        ("DAM", date(2026, 1, 18), "cancelled", None),
        ("DAM", date(2026, 1, 19), "loaded", "24 of 24 hours have an official price"),
    ]
    assert (status, "'many'" in detail) == ("invalid", True)


def test_status_shows_prices_in_its_table_alone_and_does_not_fail_for_them(patchy, hupx):
    days = ("--from", DAY, "--to", "2026-01-20", "--wait", 0)
    table = hupx("status", *days).out.splitlines()
    assert table[0].split() == ["delivery_day", "DAM", "prices"]
    assert [line.split()[1] for line in table[2:8]] == [
        *("loaded", "missing", "partial", "cancelled", "loaded", "invalid")
    ]
    assert hupx("status", *days, "--format", "json").json == []


def test_gaps_raise_no_alert_and_fail_no_backfill(patchy, hupx, automation, webhook):
    hupx.set(SOURCE="")
    automation.now = utc("2026-01-20 12:00")
    assert automation.materialize(date(2026, 1, 16), job="fetch_official_prices").success
    automation.tick()
    assert [message for message in webhook.messages if "prices" in message] == []


def test_a_day_is_whole_by_its_own_length(import_prices, db):
    import_prices("2025-10-25 22:00", 15, [1] * 96)
    import_prices("2025-10-26 11:00", 15, [1] * 48, "IDA3")
    assert db.run(ROWS) == [
        ("DAM", LONG_DAY, "partial", "24 of 25 hours have an official price"),
        ("IDA3", LONG_DAY, "loaded", "12 of 12 hours have an official price"),
    ]


def test_with_a_service_prices_are_expected_up_to_tomorrow(hupx, import_prices, db, web):
    import_prices("2026-01-14 23:00", 15, [1] * 96)
    hupx.set(ENERGY_CHARTS_URL=web.url, PRICE_SERVICES="energy-charts")
    web.always = answer(404)
    hupx("prices", "fetch")
    rows = db.run(ROWS)
    tomorrow = day_of(utc_now()) + timedelta(days=1)
    assert (len(rows), rows[-1][:2]) == ((tomorrow - DAY).days + 1, ("DAM", tomorrow))
    assert {status for _, _, status, _ in rows[1:-1]} == {"missing"}
