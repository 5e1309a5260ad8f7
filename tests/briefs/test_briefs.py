"""A brief's figures equal SQL, its stretches are the planted ones, and it says what it lacks."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.support.files import DAY, LONG_DAY, SHORT_DAY, block, curve_xml, dam_blocks, whole_day
from tests.support.manual import code
from tests.support.prices import table
from tests.support.series_tables import store_series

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
    folder.curves(whole_day(USUAL, **spike, **{"03Q1": market((20, 600)), "07Q2": 129}))
    blocks = [block({"H19": -60}, price=300), block({"H19": -49}), block({"H22": -90})]
    folder.blocks(dam_blocks(blocks))
    hupx("ingest")

    result = brief(hupx)
    assert starts(result) == [midnight(DAY) + timedelta(hours=hour) for hour in (18, 3)]
    first = result["unusual"][0]
    assert datetime.fromisoformat(first["delivery_end"]) == midnight(DAY) + timedelta(hours=19)
    assert list(first.items())[2:-1] == [
        ("mean_eur_mwh", 250),
        ("usual_eur_mwh", 80),
        ("supply_change_mw", -250),
        ("demand_change_mw", 0),
        ("residual_load_change_mw", None),
        ("net_position_change_mw", None),
    ]
    assert result["unusual"][1]["rejected_blocks"] == []
    assert [one["limit_price_eur_mwh"] for one in first["rejected_blocks"]] == [300]
    assert (
        "18:00-19:00 high: 250.00, usually 80.00\n"
        "  at the usual price: 250 MW less supply, the same demand\n"
        "  rejected: 60 MW sale at 300.00\n\n"
        "03:00-03:15 low: 20.00, usually 80.00\n"
        "  at the usual price: 50 MW more supply, the same demand\n"
    ) in hupx("brief").out


def test_quarter_hours_are_explained_by_the_like_days_that_have_curves(hupx, folder, import_prices):
    # The DAM was hourly until Tuesday. Friday has only prices, and Sunday is no like day.
    day = date(2025, 10, 1)
    import_prices("2025-09-25 22:00", 60, [80] * 24)
    for back, cheap_mw in ((1, 300), (2, 340), (3, 490)):
        hours = {str(hour): market((20, cheap_mw), (80, 250)) for hour in range(1, 25)}
        earlier = day - timedelta(days=back)
        folder.curves(curve_xml(hours, earlier), earlier)
    _, supply = market((20, 300), (250, 400))
    demand = [(-500, 590), (79, 590), (79, 560), (80, 560), (80, 500), (4000, 500)]
    folder.curves(whole_day(USUAL, day, **{"18Q2": (demand, supply)}), day)
    hupx("ingest")
    assert hupx("brief").out.split("\n\n")[1:] == [
        "18:15-18:30 high: 250.00, usually 80.00\n"
        "  at the usual price: 270 MW less supply, 60 MW more demand",
        "Lacks prices on 3 of the 7 days before; curves on 1 of 3 like days; blocks.\n",
    ]


def test_fundamentals_are_compared_where_the_whole_stretch_has_them(hupx, import_prices):
    import_prices("2026-01-12 23:00", 60, [50] * 48 + [150, 150, 50, 50, -20, -20] + [50] * 18)
    for name, tuesday, wednesday, today in (
        ("load_forecast", 5000, 5200, [5600, 5800, 0, 0, 4000, 4000]),
        ("solar_forecast", 0, 0, [0] * 6),
        ("wind_forecast", 200, 200, [50] * 6),
        ("net_position", None, -900, [-1200, -1300, 0, 0, 100]),
    ):
        values = [tuesday] * 24 + [wednesday] * 24 + today
        store_series(hupx, name, midnight(DAY - timedelta(days=2)), 60, values)
    assert [
        (one["residual_load_change_mw"], one["net_position_change_mw"])
        for one in brief(hupx)["unusual"]
    ] == [(750, -350), (-950, None)]
    assert hupx("brief").out.split("\n\n")[1:3] == [
        "00:00-02:00 high: 150.00, usually 50.00\n"
        "  750 MW higher forecast residual load, 350 MW lower net position",
        "04:00-06:00 low: -20.00, usually 50.00\n  950 MW lower forecast residual load",
    ]


def test_a_day_is_called_ordinary_only_if_there_is_one_to_compare_it_with(hupx, import_prices):
    import_prices("2026-01-13 23:00", 60, [50] * 24 + [60, 20] + [50] * 22)
    assert (
        "An ordinary day: prices are within the threshold of 50.00 from usual\n"
        "  furthest at 01:00: 20.00, usually 50.00\n" in hupx("brief").out
    )
    first = hupx("brief", "--day", "2026-01-14").out
    assert "no earlier prices" in first
    assert "ordinary" not in first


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
    assert (first["supply_change_mw"], first["rejected_blocks"]) == (None, None)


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
