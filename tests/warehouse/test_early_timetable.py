"""Prices of the days when the DAM closed at 11:00 count as known from 11:40."""

from datetime import date

from tests.support import utc
from tests.warehouse.test_schema import copy_into_older

EARLY, LATE = date(2021, 6, 17), date(2021, 6, 18)
KNOWN = "SELECT DISTINCT delivery_day, known_at FROM hupx.price_history ORDER BY 1, 2"
BACKFILLED = [(EARLY, utc("2021-06-16 09:40")), (LATE, utc("2021-06-17 11:07"))]


def test_a_backfill_counts_as_known_when_its_results_were_due(hupx, db, folder):
    for day in (EARLY, LATE):
        folder.curves(day=day)
    hupx("ingest")
    assert db.run(KNOWN) == BACKFILLED


def test_an_upgrade_moves_only_the_times_that_came_from_the_timetable(hupx, db, new_db, folder):
    for day in (EARLY, LATE):
        folder.curves(day=day)
    hupx("ingest")
    folder.curves(day=EARLY, price=60)
    hupx("ingest")
    revised = db.value("SELECT max(fetched_at) FROM hupx.files")
    old = new_db()
    copy_into_older(db, old, "0015")
    old.run(
        "UPDATE hupx_store.price_values SET known_at = %s WHERE known_at = %s",
        *(utc("2021-06-16 11:07"), utc("2021-06-16 09:40")),
    )
    hupx.set(DATABASE_URL=old.url)
    hupx("db", "upgrade")
    assert old.run(KNOWN) == [BACKFILLED[0], (EARLY, revised), BACKFILLED[1]]
