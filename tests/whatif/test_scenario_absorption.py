"""Scenarios have impact only under HUPX_ABSORPTION, and say which."""

import shutil

import pytest

from tests.support.files import DAY, whole_day
from tests.support.scenarios import NEXT_DAY

pytestmark = pytest.mark.sql

BLOCK = "order,type,period,price_eur_mwh,volume_mw\nunit,block,H1,45,-10\n"
# The battery buys 10 MW at midnight, from curves that give 1 MW a euro and cross at 50.
CHARGE = """
    SELECT DISTINCT absorption_mw_per_eur, price_before_eur_mwh, price_after_eur_mwh, net_fill_mw,
           cash_flow_eur, taker_cash_flow_eur
    FROM hupx.scenario_results WHERE scenario = 'battery' AND period_no = 1
"""


@pytest.fixture
def ingest(hupx):
    def run(absorption, code=0, **settings):
        hupx.set(ABSORPTION=absorption, **settings)
        return hupx("ingest", code=code)

    return run


def test_every_view_follows_the_setting_and_says_it(desk, ingest, db):
    (desk / "block.csv").write_text(BLOCK)
    fills = (
        "SELECT DISTINCT absorption_mw_per_eur, fill_mw, taker_fill_mw FROM hupx.scenario_fills"
        " WHERE scenario = 'block'"
    )
    blocks = (
        "SELECT DISTINCT absorption_mw_per_eur, is_accepted, average_price_eur_mwh,"
        " is_paradoxically_rejected, taker_is_accepted FROM hupx.scenario_blocks"
    )
    for setting, charge, fill, block in (
        ("", (None, 50, None, None, None, -125), (None, None, -10), (None, None, None, None, True)),
        ("9", (9, 50, 51, 10, -127.5, -125), (9, -10, -10), (9, True, 49, False, True)),
        ("0", (0, 50, 60, 10, -150, -125), (0, 0, -10), (0, False, 50, True, True)),
    ):
        assert "4 auctions cleared" in ingest(setting).out
        assert (db.run(CHARGE), db.run(fills), db.run(blocks)) == ([charge], [fill], [block])
        assert "0 auctions cleared" in ingest(setting).out


def test_a_day_without_curves_has_no_absorption_to_go_stale(desk, ingest, import_prices, db):
    import_prices("2026-01-19 23:00", 15, [50] * 96)
    assert "2 auctions cleared" in ingest("9").out
    assert db.count("scenario_results", "absorption_mw_per_eur IS NULL") == 8


def test_impact_that_rests_on_revised_prices_is_hidden(desk, ingest, import_prices, db):
    days = "SELECT DISTINCT delivery_day FROM hupx.scenario_results ORDER BY 1"
    ingest("9")
    ingest("9", SCENARIOS="")
    import_prices("2026-01-14 23:00", 15, [50.01])
    assert db.column(days) == [NEXT_DAY]
    ingest("9", SCENARIOS=desk)
    assert db.column(days) == [DAY, NEXT_DAY]


def test_a_price_taker_has_an_empty_row_where_curves_give_no_price(desk, ingest, folder, db):
    db.run("DELETE FROM hupx_store.clearings")  # Valid curves would not let these replace them.
    folder.curves(whole_day(**{"00Q1": ([(0, 10), (9, 90)], [(0, 0), (9, 99)])}))
    ingest("")
    assert db.count("scenario_results", f"delivery_day = '{DAY}' AND basis IS NULL") == 1


def test_a_copy_in_another_folder_takes_the_owners_absorption(desk, ingest, folder, db, tmp_path):
    ingest("9")
    copy = shutil.copytree(desk, tmp_path / "copy")
    folder.curves(price=70)
    assert "1 auction cleared" in ingest("", SCENARIOS=copy).out
    assert db.column("SELECT DISTINCT absorption_mw_per_eur FROM hupx.scenario_results") == [9]
    assert "0 auctions cleared" in ingest("9", SCENARIOS=desk).out


def test_a_bad_setting_leaves_the_results(desk, ingest, db):
    assert "HUPX_ABSORPTION takes one number" in ingest("10,30", code=2).err
    assert db.run(CHARGE) == [(0, 50, 60, 10, -150, -125)]
