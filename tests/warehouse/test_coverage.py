from datetime import date

import pytest

from pipeline.market.auctions import Auction
from tests.support import utc
from tests.support.files import DAY, LONG_DAY, SHORT_DAY

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("auction", "day", "gate", "due"),
    [
        ("DAM", DAY, "2026-01-14 11:00", "2026-01-14 12:07"),
        ("IDA1", DAY, "2026-01-14 14:00", "2026-01-14 14:20"),
        ("IDA2", LONG_DAY, "2025-10-25 20:00", "2025-10-25 20:20"),
        ("IDA3", LONG_DAY, "2025-10-26 09:00", "2025-10-26 09:20"),
        ("IDA3", SHORT_DAY, "2026-03-29 08:00", "2026-03-29 08:20"),
        ("DAM", date(2026, 3, 30), "2026-03-29 10:00", "2026-03-29 11:07"),
        ("DAM", date(2021, 1, 15), "2021-01-14 10:00", "2021-01-14 10:40"),
        ("DAM", date(2021, 6, 17), "2021-06-16 09:00", "2021-06-16 09:40"),
        ("DAM", date(2021, 6, 18), "2021-06-17 10:00", "2021-06-17 11:07"),
    ],
)
def test_python_and_sql_keep_the_same_timetable(hupx, db, folder, auction, day, gate, due):
    folder.curves(day=day, auction=auction)
    hupx("ingest")
    query = (
        "SELECT gate_closure_at, results_due_at FROM hupx.auctions WHERE first_seen_at IS NOT NULL"
    )
    in_python = Auction(auction).gate_closure(day), Auction(auction).results_due(day)
    assert db.run(query) == [in_python] == [(utc(gate), utc(due))]


@pytest.mark.parametrize(
    ("now", "status"),
    [("12:06", "not_due"), ("12:07", "waiting"), ("14:06", "waiting"), ("14:07", "missing")],
)
def test_a_report_is_waited_for_during_two_hours(db, now, status):
    assert db.status(DAY, now=utc(f"2026-01-14 {now}")) == status


@pytest.mark.parametrize(
    ("now", "last"), [("22:59", date(2026, 1, 17)), ("23:00", date(2026, 1, 18))]
)
def test_coverage_runs_from_the_first_stored_day_to_tomorrow_in_budapest(
    hupx, db, folder, now, last
):
    assert db.count("coverage") == 0
    folder.curves()
    hupx("ingest")
    span = "SELECT min(delivery_day), max(delivery_day) FROM hupx.coverage_at(%s)"
    assert db.run(span, utc(f"2026-01-16 {now}")) == [(DAY, last)]
