from datetime import timedelta

import pytest

from tests.support.files import DAY

pytestmark = pytest.mark.sql

MOVES = (
    "SELECT DISTINCT shift_mw, price_change_eur_mwh FROM hupx.sensitivity"
    " WHERE delivery_day = %s AND abs(shift_mw) < 30 ORDER BY 1"
)


def test_stored_rows_keep_their_shifts_when_the_list_changes(hupx, db, folder, monkeypatch):
    folder.curves()
    hupx("ingest")
    for module in ("market.clearing", "warehouse.market_data"):
        monkeypatch.setattr(f"pipeline.{module}.SHIFTS_MW", (-7, 2.5))
    next_day = DAY + timedelta(days=1)
    folder.curves(day=next_day)
    hupx("ingest")
    # These curves move by 1 EUR/MWh for each MW.
    assert db.run(MOVES, DAY) == [(-25, -25), (-10, -10), (10, 10), (25, 25)]
    assert db.run(MOVES, next_day) == [(-7, -7), (2.5, 2.5)]
