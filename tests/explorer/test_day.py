"""The day page against SQL."""

import csv
from datetime import date, timedelta

import pytest

from pipeline.market.auctions import Auction, instant
from pipeline.market.curves import BAND_EDGES
from pipeline.sample.files import DEMO_MARKET, write_day, write_prices
from tests.support.explorer import Explorer
from tests.support.files import (
    DAY,
    LONG_DAY,
    QUARTERS,
    SHORT_DAY,
    block,
    crossing_at,
    curve_xml,
    dam_blocks,
    whole_day,
)
from tests.support.series_tables import store_series

HOURLY_DAY = date(2025, 6, 2)
NEXT_DAY = DAY + timedelta(days=1)


def assert_shows_what_sql_has(explorer, db, day):
    explorer.open(f"/day?day={day}")
    base, peak, *rows = explorer.table("periods")
    of_day = "WHERE delivery_day = %s AND auction = 'DAM' ORDER BY delivery_start"
    assert [(row["Period"], row["DAM"]) for row in rows if row["DAM"]] == db.run(
        f"SELECT period_label, price_eur_mwh::text FROM hupx.prices {of_day}", day
    )
    assert [(base["DAM"] or None, peak["DAM"] or None)] == db.run(
        "SELECT base_eur_mwh::text, peak_eur_mwh::text FROM hupx.prices_daily"
        " WHERE delivery_day = %s AND auction = 'DAM'",
        day,
    )
    lines = zip(*(trace["y"] for trace in explorer.traces("prices", name="DAM")), strict=True)
    drawn = [f"{price:.2f}" for both in lines for price in both if price is not None]
    assert drawn == db.column(
        f"SELECT price_eur_mwh::text FROM hupx.prices_quarter_hourly {of_day}", day
    )
    return rows


def test_both_clock_changes_an_hourly_day_and_a_day_with_gaps(explorer, hupx, db, folder):
    ramp = {label: number for number, label in enumerate(QUARTERS) if not label.startswith("02")}
    folder.curves(whole_day(7, LONG_DAY, **ramp, **{"02Q1B": 120}), LONG_DAY)
    folder.curves(day=LONG_DAY, auction="IDA3", price=90.55)
    folder.curves(whole_day(7, SHORT_DAY, **ramp), SHORT_DAY)
    folder.curves(curve_xml({str(hour): hour for hour in range(1, 25)}, HOURLY_DAY), HOURLY_DAY)
    folder.curves(whole_day(**{"05Q1": None, "06Q1": (crossing_at(5)[0], [])}))
    folder.blocks(b"no workbook")
    hupx("ingest", code=1)

    rows = assert_shows_what_sql_has(explorer, db, LONG_DAY)
    assert [(row["Time"], row["DAM"]) for row in rows[8:13:4]] == [
        ("02:00 CEST", "7.00"),
        ("02:00 CET", "120.00"),
    ]
    assert [row["IDA3 less DAM"] or None for row in rows] == db.column(
        "SELECT ida3_minus_dam_eur_mwh::text FROM hupx.spreads WHERE delivery_day = %s"
        " ORDER BY delivery_start",
        LONG_DAY,
    )
    assert "cross at 120.00 EUR/MWh and 100.0 MW, plausibly 119.90 to 120.10" in explorer.text(
        "crossing"
    )
    assert [(row["10 MW"], row["50 MW"]) for row in explorer.table("sensitivity")] == [
        ("+10.00", "+50.00"),
        ("-10.00", "-50.00"),
    ]
    assert len(assert_shows_what_sql_has(explorer, db, SHORT_DAY)) == 92
    assert len(assert_shows_what_sql_has(explorer, db, HOURLY_DAY)) == 24
    assert explorer.text("curves-title") == "DAM curves, 23:00\u201324:00"

    assert_shows_what_sql_has(explorer, db, DAY)
    absent = explorer.text("absent")
    assert "DAM curves: only partly loaded. 94 of 96 periods" in absent
    assert "DAM blocks: the file was refused. HUPX_DAM_BlockData_20260115.xlsx" in absent
    assert "IDA3 blocks: missing" in absent
    explorer.select("period", "06Q1")
    assert explorer.text("crossing").endswith("is absent or slopes the wrong way.")


@pytest.mark.system
def test_a_time_without_curves_gets_its_true_reason(explorer, hupx, folder):
    apart = ([(-500, 300), (4000, 300)], [(-500, 100), (4000, 100)])
    folder.curves(whole_day(**{"05Q1": None, "07Q1": apart}))
    folder.curves(auction="IDA3")
    folder.curves(day=SHORT_DAY)
    folder.curves(b"<cut", auction="IDA1")
    hupx("ingest", code=1)
    hupx("auction", "cancel", "IDA2", DAY)
    for choice, reason in (
        (f"versus_day={SHORT_DAY}", f"does not exist on {SHORT_DAY}, when the clocks go forward."),
        ("versus=IDA3", "The IDA3 trades only from 12:00 on."),
        ("versus=IDA2", f"No IDA2 curves are loaded for {DAY}: the auction was cancelled."),
        ("versus=IDA1", f"No IDA1 curves are loaded for {DAY}: the file was refused."),
        ("versus=IDA1&versus_day=2024-06-13", "The IDA1 did not exist yet on 2024-06-13."),
    ):
        explorer.open(f"/day?day={DAY}&period=02Q2&{choice}")
        assert explorer.text("comparison").endswith(reason)
    for period, reason in (
        ("05Q1", f"HUPX's DAM file for {DAY} has no curves for this time."),
        ("07Q1", "The curves do not meet, so demand is curtailed at 4000.00 EUR/MWh and 100.0 MW."),
    ):
        explorer.select("period", period)
        assert explorer.text("crossing") == reason
    explorer.select("auction", "IDA3")
    assert explorer.text("crossing") == "The IDA3 trades only from 12:00 on."
    explorer.select("period", "12Q1")
    assert explorer.text("crossing").startswith("The curves cross at 50.00")
    explorer.open("/stack?auction=IDA3&hours=06:00-08:00")
    assert explorer.text("stack-note") == "The IDA3 does not trade this time on these days."


@pytest.mark.system
def test_mismatches_take_one_line_and_a_refused_correction_says_what_is_shown(
    explorer, import_prices, hupx, folder
):
    folder.all_reports()
    hupx("ingest")
    import_prices("2026-01-14 23:00", 15, [50] * 3 + [70] * 93)
    explorer.open(f"/day?day={DAY}")
    assert explorer.text("absent") == "DAM curves: they do not fit the official price in 93 periods"
    explorer.page.click("#absent summary")
    assert explorer.text("absent").count("cross at 50.00, but the official price is 70.00") == 93

    folder.curves(b"<cut")
    folder.blocks(b"no workbook", market="IDA")
    hupx("ingest", code=1)
    explorer.open(f"/day?day={DAY}")
    curves, blocks, _ = explorer.text("absent").splitlines()
    refused = "a newer file was refused, so the earlier one is shown. HUPX_"
    assert curves.startswith(f"DAM curves: {refused}")
    assert blocks.startswith(f"IDA1 blocks, IDA2 blocks, IDA3 blocks: {refused}")


@pytest.mark.system
def test_fundamentals_are_drawn_under_the_prices_where_they_are_stored(explorer, hupx, db, folder):
    def drawn(day):
        explorer.open(f"/day?day={day}")
        return [trace["y"] for trace in explorer.traces("prices", yaxis="y3")]

    for day in (LONG_DAY, SHORT_DAY, DAY, NEXT_DAY):
        folder.curves(day=day)
    hupx("ingest")
    for day, hours in ((LONG_DAY, 25), (SHORT_DAY, 23)):
        start, quarters = instant(day), range(4 * hours)
        load = [None if at in (0, 20, 22) else 4000 + at for at in quarters]
        store_series(hupx, "load_forecast", start, 15, load)
        store_series(hupx, "solar_forecast", start, 15, [300] * len(quarters))
        store_series(hupx, "wind_forecast", start, 60, [50] * hours)
        position = [None if hour == 9 else 100 * (hour - 12) for hour in range(hours)]
        store_series(hupx, "net_position", start, 60, position)
        stored = db.run(
            "SELECT residual_load_forecast_mw::float8, net_position_mw::float8"
            " FROM hupx.fundamentals WHERE delivery_day = %s ORDER BY delivery_start",
            day,
        )
        residual, net = drawn(day)
        assert list(zip(residual, net, strict=True)) == stored
        assert residual == [mw and mw - 350 for mw in load]
        assert net == [mw for mw in position for _ in range(4)]
    explorer.click_chart("prices", 0.5, 0.5)

    store_series(hupx, "net_position", instant(DAY) + timedelta(hours=1), 15, [-5, 0])
    assert drawn(DAY) == [[None] * 4 + [-5, 0] + [None] * 90]
    explorer.page.click("#next")
    explorer.page.wait_for_selector("#prices:not(.large)")
    explorer.wait()
    assert (explorer.traces("prices", yaxis="y3"), "MW\n" in explorer.text("prices")) == ([], False)


@pytest.mark.system
def test_real_curves(explorer, hupx, db, shared):
    hupx("ingest", "--source", shared / "real-curves")
    hupx("prices", "import", shared / "real-curves/official-prices.csv")
    for day in ("2026-01-01", "2026-01-15", "2026-03-29"):
        assert_shows_what_sql_has(explorer, db, day)
    explorer.select("period", "19Q1")
    assert explorer.traces("curves", name="supply")[0]["x"] == db.column(
        "SELECT volume_mw FROM hupx.curve_points WHERE delivery_day = '2026-03-29'"
        " AND (period_label, side) = ('19Q1', 'supply') ORDER BY point_no"
    )


@pytest.mark.system
def test_official_prices_show_without_curves_and_by_the_hour_over_quarter_hours(
    explorer, import_prices, hupx, db, folder, tmp_path
):
    folder.curves(whole_day(**{"00Q2": (crossing_at(5)[0], [])}))
    hupx("ingest")
    import_prices("2026-01-14 23:00", 60, [77])
    explorer.open(f"/day?day={DAY}&period=00Q2")
    assert explorer.text("crossing").startswith(
        "Official price 77.00 EUR/MWh, from an imported file. In HUPX's DAM file"
    )
    assert [row["DAM"] for row in explorer.table("periods")[2:8]] == ["77.00"] * 4 + ["50.00"] * 2
    solid, dotted = explorer.traces("prices", name="DAM")
    assert (solid["y"][3:5], dotted["y"][3:5]) == ([77, None], [None, 50])

    with explorer.page.expect_download() as download:
        explorer.page.click("#download")
    saved = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [(row["Time"], row["DAM"], row["DAM basis"]) for row in saved[5:7]] == [
        ("00:45", "77.00", "official"),
        ("01:00", "50.00", "crossing"),
    ]
    explorer.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    explorer.page.click("#copy")
    explorer.page.get_by_text("Copied").wait_for()
    assert "2026-01-15\t00:45\t00Q4\t77.00\tofficial\n" in explorer.page.evaluate(
        "navigator.clipboard.readText()"
    )


@pytest.mark.system
def test_blocks_show_as_in_sql_whatever_their_shape_and_text(explorer, hupx, db, folder):
    markup = "<img src=x onerror=alert(1)>"
    blocks = [
        block({"H1": -10, "H2": -10}, execution=-5),
        block({"H1": -7, "H4": -7}, paradox="paradoxically rejected"),
        block({"H1": 3}, price=4000, execution=3, kind=markup),
        block({}),
    ]
    folder.blocks(dam_blocks(blocks))
    hupx("ingest")
    explorer.open(f"/day?day={DAY}")
    shown = [
        (b["Type"], b["Executed MWh"], b["Outcome"], b["Hours"]) for b in explorer.table("blocks")
    ]
    assert shown == [
        ("normal", "5.0", "partly executed", "00:00\u201302:00"),
        ("normal", "0.0", "paradoxically rejected", "00:00\u201301:00, 03:00\u201304:00"),
        (markup, "3.0", "executed", "00:00\u201301:00"),
        ("normal", "0.0", "rejected", "no volumes"),
    ]
    sales = [trace["customdata"][0] for trace in explorer.traces("block-volumes", meta="supply")]
    assert (
        [tuple(sales)]
        == [(17, 2.5, 7)]
        == db.run(
            "SELECT offered_mw, executed_mw, paradoxically_rejected_mw FROM hupx.block_volumes"
            " WHERE (period_no, side) = (1, 'supply')"
        )
    )
    for expected in (["3", "2", "1", "4"], ["1", "2", "3", "4"]):
        explorer.page.get_by_role("button", name="Offered MWh").click()
        explorer.wait()
        assert [row["Block"] for row in explorer.table("blocks")] == expected


@pytest.mark.system
def test_the_choice_survives_another_auction_a_reload_the_keyboard_and_back(explorer, hupx, folder):
    def shown():
        explorer.wait()
        return [page.input_value(f"#{name}") for name in ("day", "auction", "period")]

    page = explorer.page
    folder.all_reports()
    folder.curves(day=NEXT_DAY, price=80)
    hupx("ingest")
    explorer.open(f"/day?day={DAY}")
    explorer.click_chart("prices", across=26.5 / 96, down=0.1)  # Far from any line.
    page.wait_for_url("**period=06Q3")
    explorer.select("auction", "IDA3")
    page.reload()
    assert shown() == [str(DAY), "IDA3", "06Q3"]
    page.keyboard.press("ArrowRight")
    assert shown() == [str(NEXT_DAY), "IDA3", "06Q3"]
    page.go_back()
    page.wait_for_url(f"**day={DAY}**")
    assert shown() == [str(DAY), "IDA3", "06Q3"]

    page.evaluate("Plotly.relayout('prices', {'xaxis.range': [40.5, 43.5]}).then(() => {})")
    page.locator("#prices .xtick", has_text="10:30").wait_for()

    # The same 200 MW are offered from -20 to 180, and were from -50 to 150.
    explorer.open(f"/day?day={NEXT_DAY}&versus=DAM")
    assert "The price is +30.00 against the DAM of 2026-01-15 (50.00)" in explorer.text(
        "comparison"
    )
    changes = {row["Limit price"]: row["Supply, ± MW"] for row in explorer.table("bands")}
    assert {band: mw for band, mw in changes.items() if mw != "0.0"} == {
        "up to 0": "-30.0",
        "150 to 200": "+30.0",
    }
    assert explorer.traces("prices", name="DAM, usual")[0]["y"] == [50] * 96

    page.set_viewport_size({"width": 390, "height": 800})
    explorer.open(f"/day?day={DAY}")
    assert page.evaluate("[document.documentElement.scrollWidth, prices.layout.dragmode]") == [
        390,
        False,
    ]


@pytest.mark.system
def test_a_bid_on_the_edge_of_a_band_counts_where_sql_counts_it(explorer, hupx, db, folder):
    demand = [(-500, 170), (100, 170), (100, 100), (4000, 100)]
    folder.curves()
    folder.curves(whole_day((demand, crossing_at(50)[1]), NEXT_DAY), NEXT_DAY)
    hupx("ingest")
    explorer.open("/day?versus=DAM")
    shown = {row["Limit price"]: float(row["Demand, ± MW"]) for row in explorer.table("bands")}
    assert {band: mw for band, mw in shown.items() if mw} == {"100 to 150": 70}
    assert list(shown.values()) == db.column(
        "SELECT sum(CASE delivery_day WHEN %s THEN -demand_mw ELSE demand_mw END)"
        " FROM hupx.curve_bands('DAM', %s, %s, %s) WHERE period_no = 1"
        " GROUP BY high_eur_mwh ORDER BY high_eur_mwh DESC",
        *(DAY, DAY, NEXT_DAY, list(BAND_EDGES)),
    )


@pytest.mark.system
def test_unusual_stretches_link_to_their_periods_and_scenarios_show_served_and_in_a_file(
    explorer, hupx, folder, browser, tmp_path
):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/<b>sun.csv").write_text("order,period,price_eur_mwh,volume_mw\na,H1,0,-10")
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    folder.curves()
    dear = {"03Q1": -5, "18Q1": 110, "18Q2": 110}
    folder.curves(whole_day(50, NEXT_DAY, **dear), NEXT_DAY)
    hupx("ingest")
    hupx("plot", "--day", NEXT_DAY, "-o", "day.html")
    with browser.new_page() as page:
        in_file = Explorer(page, (tmp_path / "day.html").as_uri())
        for shown, path in ((explorer, "/day"), (in_file, "")):
            shown.open(path)
            text = shown.text("stretches")
            assert "18:00\u201318:30 high: 110.00, usually 50.00" in text
            assert "At the usual price: 60.0 MW less supply, the same demand" in text
            shown.page.get_by_role("link", name="03:00\u201303:15").click()
            shown.wait()
            assert shown.text("curves-title") == "DAM curves, 03:00\u201303:15"
            # 10 MW for an hour at 50, and at 40 once they have lowered the price.
            (row,) = shown.table("scenarios")
            assert [row[name] for name in ("Scenario", "Sold MWh", "Cash, EUR", "With impact")] == [
                *("<b>sun", "10.0", "500.00", "400.00")
            ]
            assert row["Absorption, MW/EUR"] == "0"
        assert in_file.faults == []


@pytest.mark.system
def test_on_a_phone_buttons_are_large_and_the_chosen_row_is_in_sight(explorer, hupx, folder):
    page = explorer.page
    folder.curves()
    hupx("ingest")
    page.set_viewport_size({"width": 390, "height": 800})
    explorer.open("/day?period=20Q1")
    for name in ("previous", "next", "download"):
        size = page.locator(f"#{name}").bounding_box()
        assert min(size["width"], size["height"]) >= 44
    row, box = (page.locator(one).bounding_box() for one in ("tr.chosen", ".scroll:has(#periods)"))
    assert box["y"] < row["y"] < box["y"] + box["height"] - row["height"]


@pytest.mark.system
def test_plot_writes_the_same_page_as_one_file(hupx, db, folder, page, tmp_path):
    folder.all_reports()
    folder.curves(auction="IDA1", price=65)
    folder.curves(day=DAY - timedelta(days=1), price=30)
    folder.blocks(dam_blocks([block({"H1": 1}, kind="</script><script>alert(1)")]))
    hupx("ingest")
    assert hupx("plot", "--day", DAY).out == "hupx-2026-01-15.html\n"
    in_file = Explorer(page, (tmp_path / "hupx-2026-01-15.html").as_uri())
    in_file.open()
    assert [row["DAM"] for row in in_file.table("periods")] == ["50.00"] * 98
    assert in_file.table("blocks")[0]["Type"] == "</script><script>alert(1)"
    in_file.select("versus", "IDA1")
    page.reload()
    in_file.wait()
    assert "The price is -15.00 against the IDA1" in in_file.text("comparison")
    assert len(in_file.traces("curves", mode="lines")) == 4
    in_file.select("versus", "DAM")
    assert "+20.00 against the DAM of 2026-01-14 (30.00)" in in_file.text("comparison")
    assert {row["Supply, ± MW"] for row in in_file.table("bands")} == {"-20.0", "0.0", "+20.0"}
    assert (in_file.faults, page.is_visible("#next")) == ([], False)


@pytest.mark.system
def test_the_demos_prices_are_not_credited_to_a_real_source(bare_hupx, page, tmp_path):
    files = tmp_path / "home/demo/files"
    write_day(files, DEMO_MARKET, DAY)
    files.with_name("scenarios").mkdir()
    prices = write_prices(tmp_path, files, DEMO_MARKET, Auction.DAM, DAY)
    bare_hupx("--demo", "prices", "import", prices)
    bare_hupx("--demo", "plot", "--day", DAY, "-o", "day.html")
    in_file = Explorer(page, (tmp_path / "day.html").as_uri())
    in_file.open()
    assert "from the demo's synthetic market" in in_file.text("crossing")


def test_plot_says_when_a_day_has_no_data(hupx):
    assert "Nothing is stored for 2026-01-15" in hupx("plot", "--day", DAY, code=1).err
