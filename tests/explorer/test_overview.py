"""The overview against SQL, and both pages when there is nothing to show."""

from datetime import date

import pytest

from tests.support.files import DAY, LONG_DAY, whole_day

pytestmark = pytest.mark.system


@pytest.fixture(params=[390, 1500], ids=["phone", "desk"])
def width(request, page):
    page.set_viewport_size({"width": request.param, "height": 800})
    return request.param


def calendar(explorer):
    return explorer.page.locator("#calendar a").all_inner_texts()


def test_official_prices_alone_fill_the_overview_and_a_click_opens_its_time(
    explorer, import_prices, db
):
    import_prices("2025-10-24 22:00", 15, range(96 + 100 + 96))
    import_prices("2025-10-25 22:00", 15, [1000] * 100, "IDA1")
    explorer.open()
    cells = explorer.heat()
    assert sorted(cells.values()) == list(range(292))
    assert (cells["2025-10-26", "02:00"], cells["2025-10-26", "02:00 again"]) == (104, 108)
    (month,) = explorer.table("months")
    assert [(month["Base"], month["Peak"], month["Spread"])] == db.run(
        "SELECT base_eur_mwh::text, weekday_peak_eur_mwh::text, spread_2h_eur_mwh::text"
        " FROM hupx.prices_monthly WHERE auction = 'DAM'"
    )
    assert explorer.traces("daily", name="base")[0]["y"] == [47.5, 145.5, 243.5]
    assert explorer.page.locator("#calendar .loaded").count() == 3
    assert explorer.table("problems") == []
    assert all(None not in row for row in explorer.traces("heat")[0]["z"])
    assert {day for day, time in cells if "again" in time} == {"2025-10-26"}
    assert explorer.text("recomputed") == ""

    explorer.select("measure", "spread")
    assert explorer.heat()["2025-10-26", "02:00 again"] == 1000 - 108
    explorer.click_chart("heat", across=0.5, down=2.56 / 24)
    assert explorer.page.url.endswith("/day?day=2025-10-26&auction=IDA1&period=02Q1B")


def test_the_calendar_gives_each_days_reason_and_the_map_the_moves(explorer, hupx, folder):
    hupx.set(REPORTS="dam_curves")
    folder.curves(day=date(2025, 1, 1))  # Too long ago for the usual range.
    folder.curves(day=LONG_DAY)
    folder.curves(whole_day(50, date(2025, 10, 28), **{"05Q1": None}), date(2025, 10, 28))
    folder.curves(b"<b>no</b>", date(2025, 10, 29))
    hupx("ingest", code=1)
    explorer.open("/?measure=more_demand")
    assert explorer.page.locator("#calendar a").all_inner_texts() == [
        "26",
        "27!",
        "28½",
        "29\u00d7",
    ]
    refused, partial, missing = explorer.table("problems")
    assert "the root element is 'b'" in refused["Reason"]
    assert (partial["Reason"], missing["Status"]) == ("95 of 96 periods", "missing")
    assert len(explorer.heat()) == 100 + 95
    # Supply ends at 150 and the curves at 4000, so the price is the middle of that range.
    assert set(explorer.heat().values()) == {(150 + 4000) / 2 - 50}


def test_with_prices_alone_both_pages_say_why_a_day_lacks_them(
    explorer, import_prices, hupx, db, folder, tmp_path
):
    import_prices("2026-01-14 23:00", 15, [1] * 96)
    import_prices("2026-01-16 23:00", 15, [1] * 50)
    rows = "".join(f"2026-01-{day} {hour:02}:00,1\n" for day in (18, 19) for hour in range(24))
    (tmp_path / "p.csv").write_text("time,price\n" + rows.replace("18 01:00,1", "18 01:00,many"))
    hupx("prices", "import", "p.csv", "--force", code=1)
    explorer.page.set_viewport_size({"width": 390, "height": 800})
    explorer.open()
    days = explorer.page.locator("#calendar a").all_inner_texts()
    assert days == ["15", "16!", "17½", "18\u00d7", "19"]
    assert [row["Reason"] for row in explorer.table("problems")] == db.column(
        "SELECT detail FROM hupx.price_coverage WHERE status <> %s ORDER BY delivery_day DESC",
        "loaded",
    )
    assert explorer.page.evaluate("problems.offsetWidth <= problems.parentElement.clientWidth")
    explorer.page.click("#problems a >> nth=0")
    explorer.page.locator("#absent li", has_text="DAM official prices: refused.").wait_for()
    assert "'many'" in explorer.text("absent")

    hupx.set(REPORTS="dam_curves")
    folder.curves(day=date(2026, 1, 16))
    hupx("ingest")
    explorer.open("/?from=2026-01-16&to=2026-01-16")
    assert explorer.page.locator("#calendar a").all_inner_texts() == ["16"]
    assert [row["Data"] for row in explorer.table("problems")] == ["DAM official prices"]


def test_the_map_marks_its_clipped_ends_zero_and_the_repeated_hour_even_for_one_day(
    explorer, import_prices
):
    import_prices("2025-10-25 22:00", 15, [-300, -20, *[0] * 48, *[100] * 49, 900])
    explorer.open()
    (trace,) = explorer.traces("heat")
    ticks = explorer.page.locator("#heat .cbaxis text").all_text_contents()
    assert (ticks[0], "0" in ticks, ticks[-1]) == ("-300", True, "≥ 100")
    shares = [share for share, _ in trace["colorscale"]]
    (step,) = {share for share in shares if shares.count(share) == 2}
    assert -0.01 < trace["zmin"] + step * (trace["zmax"] - trace["zmin"]) < 0
    assert "On 26 Oct 2025 the hour from 02:00 came twice" in explorer.text("heat-note")
    assert "".join(explorer.page.locator("#heat .xtick").all_text_contents()) == "2025-10-26"
    assert explorer.page.locator("#daily .xtick").all_text_contents() == ["26 Oct2025"]


def test_the_colour_scale_ends_at_prices_that_occurred(explorer, import_prices):
    for prices, ends in [
        ([-0.5, *[20.25] * 94, 180.75], ("-0.5", "180.75")),
        ([20.25] * 95 + [180.75], ("20.25", "180.75")),
        ([-7.5] * 95 + [-2.5], ("-7.5", "-2.5")),
        ([33.5] * 96, ("33.5", "33.5")),
    ]:
        import_prices("2026-01-14 23:00", 15, prices)
        explorer.open()
        ticks = explorer.page.locator("#heat .cbaxis text").all_text_contents()
        assert (ticks[0], ticks[-1]) == ends


def test_with_dam_curves_alone_a_refused_file_is_not_lost_among_unsubscribed_reports(
    explorer, hupx, folder, import_prices, width
):
    folder.curves(b"<b>no</b>", date(2026, 1, 1))
    folder.curves(whole_day(50, date(2026, 1, 2), **{"05Q1": None}), date(2026, 1, 2))
    for day in (3, 4, 5, 6, 30):
        folder.curves(day=date(2026, 1, day))
    hupx("ingest", code=1)
    import_prices("2026-01-02 23:00", 15, [50] * 96)
    import_prices("2026-01-04 23:00", 15, [50] * 48)  # The 4th has none, and the 5th has half.
    explorer.open()
    assert calendar(explorer)[:7] == ["1\u00d7", "2½", "3", "4", "5", "6", "7!"]
    others = "DAM blocks, " + ", ".join(f"IDA{n} curves, IDA{n} blocks" for n in (1, 2, 3))
    assert [(row["Status"], row["Data"], row["Days"]) for row in explorer.table("problems")] == [
        ("refused", "DAM curves", "2026-01-01"),
        ("partial", "DAM official prices", "2026-01-05"),
        ("partial", "DAM curves", "2026-01-02"),
        ("missing", others, "2026-01-01 to 2026-01-30"),
        ("missing", "DAM curves", "2026-01-07 to 2026-01-29"),
        ("missing", "DAM official prices", "2026-01-04"),
    ]
    assert others in explorer.text("unseen")
    assert "HUPX_REPORTS" in explorer.text("unseen")
    assert explorer.page.evaluate("document.documentElement.scrollWidth") <= width

    folder.curves(auction="IDA1")
    hupx("ingest", code=1)
    explorer.open()
    assert calendar(explorer)[2] == "3!"


def test_recomputed_prices_are_named_in_view_and_the_high_and_low_lead_to_their_time(
    explorer, hupx, folder, import_prices, width
):
    hupx.set(REPORTS="dam_curves")
    folder.curves()
    hupx("ingest")
    import_prices("2026-01-15 23:00", 15, [60] * 9 + [-4] + [60] * 64 + [912.5] + [60] * 21)
    explorer.open()
    assert "recomputed from the curves for the DAM on 1 of 2 days" in explorer.text("recomputed")
    box = explorer.page.locator("#recomputed").bounding_box()
    assert box["y"] + box["height"] < 800
    assert explorer.page.locator("#extremes a").all_inner_texts() == [
        "Highest: 912.50 on 16 Jan 2026 at 18:30.",
        "Lowest: -4.00 on 16 Jan 2026 at 02:15.",
    ]
    marks = explorer.page.eval_on_selector("#heat", "chart => chart.layout.annotations")
    assert [(mark["text"], mark["x"], mark["y"]) for mark in marks] == [
        ("highest", "2026-01-16", 18.625),
        ("lowest", "2026-01-16", 2.375),
    ]
    for target, period in {
        "#extremes a": "18Q3",
        "#heat .annotation-text-g >> nth=1": "02Q2",
    }.items():
        explorer.open()
        explorer.page.click(target)
        explorer.page.wait_for_url(f"**/day?day=2026-01-16&auction=DAM&period={period}")


def test_only_a_mix_of_official_and_recomputed_prices_is_called_mixed(
    explorer, hupx, db, folder, import_prices
):
    def bases():
        explorer.open()
        (month,) = explorer.table("months")
        explorer.open("/day")
        return month["Basis"], explorer.text("summary").split()[-1]

    # These curves share a range of prices, and so give its middle.
    shared = [(-500, 100), (4000, 100)], [(0, 0), (10, 100), (30, 100), (40, 200)]
    folder.curves(whole_day(**{"05Q1": shared}))
    hupx("ingest")
    assert db.run("SELECT basis FROM hupx.prices_daily WHERE delivery_day = %s", DAY) == [
        ("mixed",)
    ]
    assert bases() == ("recomputed", "recomputed")
    import_prices("2026-01-14 23:00", 15, [50] * 4)
    assert bases() == ("mixed", "mixed")


def test_an_empty_database_and_one_that_is_down_say_so_and_the_page_fills_by_itself(
    explorer, import_prices, db
):
    explorer.open()
    assert "Nothing is loaded yet" in explorer.text("message")
    db.refuse_connections()
    db.on_server(
        f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{db.name}'"
    )
    explorer.open("/day")
    assert "database" in explorer.text("message")
    db.refuse_connections(False)
    for price in (12, 34):
        import_prices("2026-01-14 23:00", 15, [price] * 96)
        explorer.page.locator("#summary b", has_text=f"{price}.00").wait_for()
