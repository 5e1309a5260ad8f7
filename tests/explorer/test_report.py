"""The report of `hupx plot`, opened as a file, against SQL and worked examples."""

from datetime import date

import pytest

from pipeline.explorer.report_data import range_before
from tests.support import utc
from tests.support.explorer import Explorer
from tests.support.files import DAY, LONG_DAY, SHORT_DAY, block, dam_blocks
from tests.support.prices import energy_charts
from tests.support.stack import load_days, mean_bands

FIGURES = {
    "Base": "base_eur_mwh",
    "Peak, Monday to Friday": "weekday_peak_eur_mwh",
    "Mean daily spread": "spread_2h_eur_mwh",
    "Lowest price": "low_eur_mwh",
    "Highest price": "high_eur_mwh",
    "Hours below 0": "negative_hours",
    "Hours with a price": "hours",
}


@pytest.fixture
def report(hupx, page, tmp_path):
    """Writes a report and opens it. It may ask for nothing but itself."""
    opened = Explorer(page, tmp_path.as_uri())

    def report(*arguments):
        opened.open("/" + hupx("plot", *arguments).out.strip())
        assert not page.is_visible("#message"), opened.text("message")
        return opened

    yield report
    assert opened.faults == []


def figures(report, column):
    return {row["Figure"]: row[column] for row in report.table("figures")}


def drawn(trace):
    return {x: y for x, y in zip(trace["x"], trace["y"], strict=True) if y is not None}


@pytest.mark.system
def test_a_month_equals_sql_across_the_long_day_quarter_hours_and_gaps(
    report, hupx, folder, import_prices, db
):
    load_days(hupx, folder)
    import_prices("2025-10-25 22:00", 15, range(-13, 87))
    import_prices("2025-10-25 22:00", 15, [7] * 100, "IDA1")
    october = report("--month", "2025-10", "--hours", "1:45-3:15")
    assert october.page.url.endswith("/hupx-2025-10-hours-0145-0315.html")
    in_part = "October 2025 (prices on 3 of 31 days, 1 only in part)"
    months = {in_part: "2025-10-01", "September 2025 (only 30 September)": "2025-09-01"}
    for name, month in months.items():
        (expected,) = db.run(
            f"SELECT {', '.join(f'{column}::float8' for column in FIGURES.values())}"
            f" FROM hupx.prices_monthly WHERE auction = 'DAM' AND month = '{month}'"
        )
        assert tuple(float(figures(october, name)[figure]) for figure in FIGURES) == expected
    assert figures(october, in_part)["Of those, recomputed"] == "47.75"

    assert sorted(october.heat().values()) == [
        price
        for (price,) in db.run(
            "SELECT price_eur_mwh::float8 FROM hupx.prices WHERE auction = 'DAM'"
            " AND delivery_day BETWEEN '2025-10-01' AND '2025-10-31' ORDER BY 1"
        )
    ]
    assert drawn(october.traces("daily", name="base")[0])[str(LONG_DAY)] == 36.5
    assert drawn(*october.traces("negative")) == {
        "2025-10-01": 0,
        "2025-10-03": 0,
        str(LONG_DAY): 3.25,
    }
    assert drawn(*october.traces("daily-spreads")) == {str(LONG_DAY): 7 - 36.5}
    assert [list(row.values()) for row in october.table("spreads")] == [
        ["IDA1", "-29.50", "33.70", "-79.00", "20.00", "25"]
    ]
    expected = mean_bands(db, "2025-10-01", "2025-10-31", "01:45", "03:15")
    for at, bar in enumerate(october.traces("stack", type="bar")):
        assert drawn(bar) == pytest.approx({day: mw[at] for day, mw in expected.items()})
    unit = october.table("changes")[-3]
    assert (unit["MW before"], unit["MW after"]) == ("500.0", f"{500 * 4 / 5.25:.1f}")

    missing = [(row["Days"], row["Data"], row["Status"]) for row in october.table("missing")]
    assert [(days, status) for days, data, status in missing if "DAM curves" in data] == [
        ("2025-10-03", "partial"),
        ("2025-10-02, 2025-10-04 to 2025-10-25, 2025-10-27 to 2025-10-31", "missing"),
    ]
    assert ("2025-10-03", "DAM curves, DAM prices", "partial") in missing
    credits = october.text("credits")
    assert ("imported tables" in credits, "recomputed" in credits) == (True, True)
    assert "Energy-Charts" not in credits
    assert "HUPX's data is for internal use" in october.page.inner_text("main")


@pytest.mark.system
def test_a_range_with_the_short_day_has_nothing_before_it_and_its_charts_lead_nowhere(
    report, hupx, folder, db
):
    load_days(hupx, folder)
    spring = report("--from", "2026-03-28", "--to", "2026-03-30", "--hours", "1-4")
    address = spring.page.url
    assert address.endswith("/hupx-2026-03-28-to-2026-03-30-hours-0100-0400.html")
    shown = figures(spring, "2026-03-28 to 2026-03-30 (only 29 March)")
    assert [(shown["Base"], shown["Hours with a price"])] == db.run(
        f"SELECT base_eur_mwh::text, '23' FROM hupx.prices_daily WHERE delivery_day = '{SHORT_DAY}'"
    )
    before = figures(spring, "2026-03-25 to 2026-03-27 (no prices)")
    assert (before["Base"], before["Hours below 0"]) == ("none", "none")
    assert drawn(spring.traces("stack", type="bar")[0]) == {str(SHORT_DAY): 107.5}
    assert "the change in the stack" in spring.text("left-out")
    for chart in ("heat", "daily", "stack", "steps"):
        listeners = "chart => chart._ev.listenerCount('plotly_click')"
        assert spring.page.eval_on_selector(f"#{chart}", listeners) == 0


@pytest.mark.system
def test_blocks_and_scenarios_are_summed_and_their_names_stay_text(report, hupx, folder, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk" / f"{name}.csv").write_text("period,generation_mw\nH1,10\n")
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    for day in (DAY, date(2026, 1, 16), date(2026, 2, 1)):
        folder.curves(day=day)
        blocks = [block({"H1": -10}, execution=-10), block({"H1": -3, "H2": -4}, price=90)]
        folder.blocks(dam_blocks(blocks, day=day), day)
    hupx("ingest")
    january = report("--month", "2026-01")
    assert [list(row.values()) for row in january.table("blocks")] == [
        ["DAM", "supply", "2", "4", "2", "34.0", "20.0", "0.0"]
    ]
    # 10 MW more supply lowers the price from 50 to 40.
    assert [list(row.values()) for row in january.table("scenarios")] == [
        [name, "DAM", "2", "-20.0", "1,000.00", "-20.0", "800.00", "0"]
    ]


@pytest.mark.system
def test_a_scenario_has_no_sum_over_a_day_that_is_priced_in_part(
    report, hupx, import_prices, tmp_path
):
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/plant.csv").write_text("period,generation_mw\n*,10\n")
    hupx.set(SCENARIOS="desk")
    import_prices("2026-01-14 23:00", 15, [50] * (96 + 48))
    for last, cash in (("2026-01-15", "12,000.00"), ("2026-01-16", "")):
        (row,) = report("--from", DAY, "--to", last).table("scenarios")
        assert row["Taker EUR"] == cash
        assert "EUR with impact" not in row


@pytest.mark.system
def test_a_source_is_credited_only_if_its_prices_show(report, hupx, import_prices, tmp_path):
    def is_credited():
        credits = report("--from", DAY, "--to", DAY, "--auction", "IDA2").text("credits")
        assert "imported tables" in credits
        return "Energy-Charts" in credits

    def import_dam(midnight):
        (tmp_path / "dam.json").write_bytes(energy_charts((utc(midnight), 15, [50] * 96)))
        hupx("prices", "import", "dam.json")

    import_prices("2026-01-14 23:00", 15, [12] * 96, "IDA2")
    import_dam("2026-01-13 23:00")  # Of the day before, the report shows only IDA2.
    assert not is_credited()
    import_dam("2026-01-14 23:00")  # These are in the spreads.
    assert is_credited()


@pytest.mark.system
def test_prices_alone_make_a_report_of_their_auction_and_it_is_light_for_paper(
    report, import_prices, page
):
    page.emulate_media(color_scheme="dark")
    import_prices("2026-01-14 23:00", 15, [12] * 96, "IDA2")
    day = report("--from", DAY, "--to", DAY, "--auction", "ida2")
    assert day.page.url.endswith("/hupx-IDA2-2026-01-15-to-2026-01-15.html")
    assert figures(day, str(DAY))["Base"] == "12.00"
    assert "the stack" in day.text("left-out")
    assert page.eval_on_selector("#heat", "chart => chart.layout.paper_bgcolor") == "#ffffff"


@pytest.mark.system
def test_prices_alone_leave_no_empty_section_and_like_gaps_are_one_row(report, import_prices):
    for day in (19, 21, 23, 25):
        import_prices(f"2025-10-{day} 22:00", 15, [day] * (100 if day == 25 else 96))
    week = report("--from", "2025-10-20", "--to", LONG_DAY)
    assert week.page.locator("h2:visible").all_inner_texts() == [
        "Key figures",
        "DAM price",
        "Daily prices",
        "What data is missing",
        "Sources",
    ]
    assert week.text("left-out") == (
        "Left out for lack of data: the IDAs' spreads, the stack of supply, blocks and scenarios."
    )
    assert [list(row.values()) for row in week.table("missing")] == [
        ["2025-10-21, 2025-10-23, 2025-10-25", "DAM prices", "missing", "No period has a price"]
    ]


@pytest.mark.system
def test_a_part_month_says_so_in_the_heading_and_in_each_comparison(report, import_prices):
    import_prices("2025-12-31 23:00", 15, [-10] * 96 * 31 + [-30] * 96 * 13)
    part = "February 2026 (only 1 to 13 February)"
    february = report("--month", "2026-02")
    assert february.text("title") == f"HUPX DAM, {part}"
    assert list(february.table("figures")[0]) == ["Figure", part, "January 2026", "Change"]
    change = figures(february, "Change")
    assert (change["Base"], change["Hours below 0"]) == ("-20.00", "")
    assert "on 13 of 13 days" in february.text("negative-note")
    assert february.traces("heat")[0]["x"][-1] == "2026-02-13"

    import_prices("2026-02-28 23:00", 15, [5] * (96 * 31 - 4))
    march = report("--month", "2026-03")
    assert march.text("title") == "HUPX DAM, March 2026"
    assert march.text("subtitle").startswith(f"Compared with {part}.")
    assert figures(march, "Change")["Hours with a price"] == ""


@pytest.mark.system
def test_a_real_year_is_compared_with_the_year_before(report, hupx, shared):
    hupx("prices", "import", *sorted(shared.glob("examples/entsoe-portal/GUI_ENERGY_PRICES*")))
    year = report("--from", "2024-01-01", "--to", "2024-12-31")
    assert year.text("title") == "HUPX DAM, 2024"
    hours = [figures(year, name)["Hours with a price"] for name in ("2024", "2023", "Change")]
    assert hours == ["8,784", "8,760", "+24"]


@pytest.mark.system
def test_the_mean_spread_is_rounded_once(report, import_prices, db):
    # The days' spreads are 0.005 and 0. Rounded first, their mean would round up.
    import_prices("2026-01-14 23:00", 15, [0.04] + [0] * 191)
    shown = figures(report("--month", "2026-01"), "January 2026 (only 15 to 16 January)")
    assert db.run("SELECT spread_2h_eur_mwh::text FROM hupx.prices_monthly") == [("0.00",)]
    assert shown["Mean daily spread"] == "0.00"


@pytest.mark.system
def test_the_print_is_the_same_from_any_window(report, hupx, folder, page):
    load_days(hupx, folder)
    boxes = """parts => parts.map(part => part.getBoundingClientRect())
        .map(({x, y, width, height}) => [x, y, width, height].map(Math.round))"""
    prints = []
    for width in (390, 700, 1500):
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": width, "height": 800})
        report("--month", "2025-10")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        drawings = page.eval_on_selector_all(
            ".nsewdrag",
            "areas => areas.map(area => [area.x, area.width].map(n => n.baseVal.value))",
        )
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 703, "height": 1030})  # A4 within its margins.
        chart, table = page.eval_on_selector_all("#means .main-svg:first-child, #changes", boxes)
        assert chart[0] + chart[2] <= table[0] < table[0] + table[2] <= 703
        prints.append((drawings, chart[2:], table[2:]))
    assert prints[0] == prints[1] == prints[2]


@pytest.mark.parametrize(
    ("days", "before"),
    [
        (("2026-03-01", "2026-03-31"), ("2026-02-01", "2026-02-28")),
        (("2026-01-01", "2026-01-31"), ("2025-12-01", "2025-12-31")),
        (("2025-01-01", "2025-12-31"), ("2024-01-01", "2024-12-31")),
        (("2026-04-01", "2026-06-30"), ("2026-01-01", "2026-03-31")),
        (("2026-03-01", "2026-03-30"), ("2026-01-30", "2026-02-28")),
    ],
)
def test_whole_months_are_compared_with_as_many_months_and_a_range_with_as_many_days(days, before):
    assert tuple(map(str, range_before(tuple(map(date.fromisoformat, days))))) == before


def test_a_wrong_or_empty_choice_is_explained_and_writes_nothing(hupx, tmp_path):
    for arguments, code, message in [
        ("", 2, "Give either --day, or --month"),
        ("--month 2026-01 --day today", 2, "Give either --day, or --month"),
        ("--month 2026-13", 2, "'2026-13' is not a month"),
        ("--day today --hours 1-2", 2, "are for a report"),
        ("--month 2026-01 --hours 9", 2, "is not a span"),
        ("--from 2020-01-01 --to 2026-01-01", 2, "1 to 1,100 days"),
        ("--month 2026-02", 1, "Nothing of the DAM is stored for 2026-02-01 to 2026-02-28"),
    ]:
        assert message in hupx("plot", *arguments.split(), code=code).err
    assert not list(tmp_path.glob("*.html"))
