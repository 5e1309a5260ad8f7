"""A brief's figures equal SQL, its stretches are the planted ones, and it says what it lacks."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.files import DAY, LONG_DAY, SHORT_DAY, block, dam_blocks, whole_day
from tests.support.manual import code
from tests.support.prices import table

pytestmark = pytest.mark.quick

EVENING = ["18Q1", "18Q2", "18Q3", "18Q4"]


def market(*steps):
    """500 MW are wanted at any price, and each step offers its MW from its price on."""
    supply, total = [(-500, 0)], 0
    for price, mw in steps:
        supply += [(price, total), (price, total := total + mw)]
    return [(-500, 500), (4000, 500)], [*supply, (4000, total)]


USUAL = market((20, 300), (80, 250), (250, 400))


def week_before(day):
    return [day - timedelta(days=back) for back in range(1, 8)]


def midnight(day):
    return datetime.combine(day, time(), ZoneInfo("Europe/Budapest")).astimezone(UTC)


def brief(hupx, *arguments):
    return hupx("brief", *arguments, "--format", "json").json


def starts(result):
    return [datetime.fromisoformat(one["delivery_start"]) for one in result["unusual"]]


def test_a_spike_and_the_step_that_was_removed_come_first(hupx, folder):
    for day in week_before(DAY):
        folder.curves(whole_day(USUAL, day), day)
    spike = dict.fromkeys(EVENING, market((20, 300), (250, 400)))
    folder.curves(whole_day(USUAL, **spike, **{"03Q1": market((20, 600)), "07Q2": 81, "09Q1": 82}))
    blocks = [block({"H19": -60}, price=300), block({"H19": -49}), block({"H22": -90})]
    folder.blocks(dam_blocks(blocks))
    hupx("ingest")

    result = brief(hupx)
    assert starts(result) == [midnight(DAY) + timedelta(hours=hour) for hour in (18, 3, 9)]
    first = result["unusual"][0]
    assert datetime.fromisoformat(first["delivery_end"]) == midnight(DAY) + timedelta(hours=19)
    assert (first["mean_eur_mwh"], first["week_mean_eur_mwh"]) == (250, 80)
    assert first["bands"] == [
        {"side": "supply", "low_eur_mwh": 50, "high_eur_mwh": 100, "change_mw": -250}
    ]
    assert [one["limit_price_eur_mwh"] for one in first["rejected_blocks"]] == [300]
    assert (
        "18:00-19:00 high: 250.00, usually 80.00\n"
        "  -250 MW of supply at 50 to 100\n"
        "  rejected: 60 MW sale at 300.00\n"
    ) in hupx("brief").out


def test_megawatts_that_only_moved_below_the_price_are_left_out_of_the_text(hupx, folder):
    folder.curves(whole_day(market((20, 300), (210, 400))))
    later = DAY + timedelta(days=1)
    folder.curves(whole_day(market((70, 300), (290, 400)), later), later)
    hupx("ingest")
    assert [band["change_mw"] for band in brief(hupx)["unusual"][0]["bands"]] == [-300, 300]
    assert "00:00-24:00 high: 290.00, usually 210.00\n\n" in hupx("brief").out


@pytest.mark.parametrize("day", [DAY, LONG_DAY, SHORT_DAY, LONG_DAY + timedelta(days=1)])
def test_official_prices_alone_give_the_figures_of_sql(hupx, db, tmp_path, day):
    start, end = midnight(day - timedelta(days=7)), midnight(day + timedelta(days=1))
    prices = [(n * 37) % 151 - 20 for n in range((end - start) // timedelta(minutes=15))]
    prices[-3] = 900
    (tmp_path / "p.csv").write_text(table("DAM", start, 15, prices))
    hupx("prices", "import", "p.csv")

    result = brief(hupx)
    names = ["mean_eur_mwh", "peak_eur_mwh", "low_eur_mwh", "high_eur_mwh", "negative_hours"]
    query = f"SELECT {', '.join(names)} FROM hupx.prices_daily WHERE delivery_day = %s"
    assert [result[name] for name in names] == [float(value) for value in db.run(query, day)[0]]
    before = db.run(query, day - timedelta(days=1))[0][0]
    week = db.value("SELECT avg(price_eur_mwh) FROM hupx.prices WHERE delivery_day < %s", day)
    assert result["mean_day_before_eur_mwh"] == float(before)
    assert result["mean_week_before_eur_mwh"] == pytest.approx(float(week), abs=0.005)
    assert (result["basis"], result["delivery_day"]) == ("official", str(day))
    assert "curves" in result["lacks"]
    first = result["unusual"][0]
    spike = end - timedelta(minutes=45)
    assert starts(result)[0] <= spike < datetime.fromisoformat(first["delivery_end"])
    assert first["bands"] == []


def test_the_repeated_hour_is_named_with_its_zone(hupx, folder):
    before = LONG_DAY - timedelta(days=1)
    folder.curves(day=before)
    folder.curves(whole_day(50, LONG_DAY, **{"02Q2B": 120}), LONG_DAY)
    hupx("ingest")
    text = hupx("brief").out
    assert "02:15 CET-02:30 CET high: 120.00, usually 50.00" in text
    assert "Lacks prices on 6 of the 7 days before" in text
    assert "recomputed" in text


def test_an_intraday_auction_has_its_spread_to_the_day_ahead(hupx, folder):
    folder.curves(whole_day(50, **{"01Q1": 900}))
    folder.curves(auction="IDA3", price=62)
    hupx("ingest")
    assert brief(hupx, "--auction", "ida3")["spread_to_dam_eur_mwh"] == 12
    assert "+12.00 against the DAM" in hupx("brief", "--auction", "IDA3").out


def test_a_scenario_has_the_sums_of_its_stored_results(desk, hupx, db):
    (sums,) = brief(hupx, "--day", DAY)["scenarios"]
    ((taker, with_impact),) = db.run(
        "SELECT sum(taker_cash_flow_eur), sum(cash_flow_eur) FROM hupx.scenario_results "
        "WHERE (auction, delivery_day) = ('DAM', %s)",
        DAY,
    )
    assert (sums["scenario"], sums["taker_sold_mwh"], sums["taker_bought_mwh"]) == (
        "battery",
        30,
        20,
    )
    assert sums["taker_cash_flow_eur"] == float(taker) == 500
    assert sums["cash_flow_eur"] == pytest.approx(float(with_impact), abs=0.01)
    assert "battery: sold 30.0, bought 20.0 MWh, +500 EUR (" in hupx("brief", "--day", DAY).out


def test_a_scenarios_line_has_impact_only_with_its_absorption(desk, hupx):
    # At 10 MW a euro, it buys 10 MWh at 51, and sells 20 at 48.
    for setting, absorption, end in (("9", 9, " (+450 with impact at 9 MW/EUR)"), ("", None, "")):
        hupx.set(ABSORPTION=setting)
        hupx("ingest")
        assert brief(hupx, "--day", DAY)["scenarios"][0]["absorption_mw_per_eur"] == absorption
        assert f"MWh, +500 EUR{end}\n" in hupx("brief", "--day", DAY).out


def test_a_scenario_has_no_sums_while_the_period_of_an_order_lacks_data(desk, hupx, import_prices):
    day = "2026-01-20"
    import_prices("2026-01-19 23:00", 15, [50] * 48)  # It buys at 00:00, and sells at 19:00.
    (sums,) = brief(hupx, "--day", day)["scenarios"]
    assert (sums["taker_cash_flow_eur"], sums["taker_sold_mwh"]) == (None, None)
    assert "battery: not cleared in every period" in hupx("brief", "--day", day).out
    import_prices("2026-01-20 11:00", 15, [50] * 48)
    assert brief(hupx, "--day", day)["scenarios"][0]["taker_cash_flow_eur"] == 500


def test_a_day_without_prices_is_an_error(hupx, folder):
    assert "No DAM prices or curves are stored for any day" in hupx("brief", code=1).err
    folder.curves()
    hupx("ingest")
    assert "stored for 2026-01-16" in hupx("brief", "--day", "2026-01-16", code=1).err


def test_the_manuals_brief_is_what_the_command_prints(hupx, folder):
    for day in week_before(DAY):
        folder.curves(whole_day(USUAL, day), day)
    folder.curves(whole_day(USUAL, **dict.fromkeys(EVENING, market((20, 300), (250, 400)))))
    folder.blocks(dam_blocks([block({"H19": -60}, price=300)]))
    hupx("ingest")
    assert [hupx("brief").out] == list(code("briefs.md", "text").values())
