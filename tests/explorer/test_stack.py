"""The Stack page against SQL and worked examples, and the reading of its choices."""

import csv
import re
from datetime import date

import httpx
import pytest

from pipeline.errors import UsageError
from pipeline.explorer.stack_data import ClockSpan, parse_edges
from tests.support.files import LONG_DAY, SHORT_DAY
from tests.support.stack import HOURLY_DAY, load_days, mean_bands

SUPPLY_BANDS = [
    "up to 0",
    "0 to 50",
    "50 to 100",
    "100 to 150",
    "150 to 200",
    "200 to 300",
    "above 300",
]


def bars(explorer):
    """Each day's MW by band, from the bottom up, for the days that have a bar."""
    traces = explorer.traces("stack", type="bar")
    columns = zip(*(trace["y"] for trace in traces), strict=True)
    return {day: list(mw) for day, mw in zip(traces[0]["x"], columns, strict=True) if any(mw)}


def assert_equal_to_sql(explorer, db, first, last, start, end):
    expected = mean_bands(db, first, last, start, end)
    assert bars(explorer) == {day: pytest.approx(mw) for day, mw in expected.items()}
    rows = {row["Day"]: row for row in explorer.table("days")}
    listed = {
        day: [float(row[band]) for band in SUPPLY_BANDS]
        for day, row in rows.items()
        if row["up to 0"]
    }
    assert listed == {day: pytest.approx(mw, abs=0.051) for day, mw in expected.items()}
    prices = db.run(
        "SELECT delivery_day::text, round(avg(price_eur_mwh), 2)::float8"
        f" FROM hupx.prices_quarter_hourly WHERE delivery_day BETWEEN '{first}' AND '{last}'"
        f" AND local_start::time >= '{start}' AND local_start::time < '{end}' GROUP BY 1"
    )
    (line,) = explorer.traces("stack", name="price")
    assert {x: y for x, y in zip(line["x"], line["y"], strict=True) if y} == dict(prices)
    return rows


@pytest.mark.system
def test_the_stack_equals_sql_across_clock_changes_quarter_hours_and_gaps(
    explorer, hupx, folder, db
):
    load_days(hupx, folder)
    first, last = date(2025, 9, 29), date(2026, 3, 30)
    explorer.open(f"/stack?from={first}&to={last}&hours=01:45-03:15")
    rows = assert_equal_to_sql(explorer, db, first, last, "01:45", "03:15")
    assert len(rows) == 183
    assert {day: rows[day]["Hours with curves"] for day in bars(explorer)} == {
        "2025-09-30": "1.5",
        "2025-10-01": "1.5",
        "2025-10-03": "1.25",
        "2025-10-26": "2.5",
        "2026-03-29": "0.5",
    }
    # The hours from 01:00, 02:00 and 03:00 count with 1, 4 and 1 quarters.
    assert rows[str(HOURLY_DAY)]["up to 0"] == "108.0"
    note = explorer.text("stack-note")
    assert "shown as gaps: 178." in note
    assert "part of the time, shown paler: 1." in note
    assert "executed blocks and the net position" in note

    (steps,) = explorer.traces("steps", type="heatmap")
    unit = dict(zip(steps["x"], steps["z"][steps["y"].index(40)], strict=True))
    assert [unit[f"2025-10-0{day}"] for day in (1, 2, 3)] == [500, None, 0]

    explorer.select("start", "120")
    explorer.select("end", "135")
    rows = assert_equal_to_sql(explorer, db, first, last, "02:00", "02:15")
    assert (rows[str(LONG_DAY)]["up to 0"], rows[str(SHORT_DAY)]["up to 0"]) == ("110.0", "")


@pytest.mark.system
def test_two_ranges_are_compared_by_their_hours_and_the_tables_download(explorer, hupx, folder, db):
    load_days(hupx, folder)
    explorer.open("/stack?from=2025-09-30&to=2025-10-03&hours=18-20")
    changes = {row["Limit price"]: row["Change"] for row in explorer.table("changes")}
    # The unit has gone. The hourly day's lowest band is 174 MW, and the others' 175.5.
    assert {band: mw for band, mw in changes.items() if mw != "0.0"} == {
        "0 to 50": "-500.0",
        "up to 0": "+0.8",
        "whole curve": "-499.3",
    }

    explorer.open("/stack?from=2025-10-01&to=2025-10-01")
    assert f"Before is {HOURLY_DAY} to {HOURLY_DAY}" in explorer.text("changes-note")
    assert explorer.page.locator("#stack .point path").first.bounding_box()["width"] > 500

    explorer.open(f"/stack?from={HOURLY_DAY}&to=2025-10-03&hours=2-3")
    explorer.type_date("before_from", "2025-10-09")
    explorer.page.locator("#before_from-message", has_text="its first day first").wait_for()
    typed = {"before_from": "2025-10-01", "before_to": "2025-10-03"}
    for name, day in {**typed, "after_to": SHORT_DAY, "after_from": LONG_DAY}.items():
        explorer.type_date(name, day)
        explorer.page.keyboard.press("Enter")
        explorer.page.wait_for_url(re.compile(f"{name}={day}"))
        explorer.wait()
    lowest = explorer.table("changes")[-2]
    # Four quarters of 108 to 111 MW, and three that lack the 109; then eight of 108 to 115.
    assert (lowest["MW before"], lowest["MW after"]) == (f"{(438 + 329) / 7:.1f}", "111.5")
    (after,) = explorer.traces("means", name="after")
    assert [(after["x"][after["y"].index(50)],)] == db.run(
        "SELECT avg(mw) FROM (SELECT sum(supply_mw) AS mw"
        f" FROM hupx.curve_bands('DAM', '{LONG_DAY}', '{SHORT_DAY}', '{{50}}')"
        " WHERE period_label LIKE '02%%' AND high_eur_mwh = 50 GROUP BY delivery_start) p"
    )

    explorer.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    for name in ("days", "changes"):
        with explorer.page.expect_download() as download:
            explorer.page.click(f"#{name}-download")
        lines = download.value.path().read_text().splitlines()
        assert list(csv.DictReader(lines)) == explorer.table(name)
        explorer.page.click(f"#{name}-copy")
        explorer.page.locator(f"#{name}-copy", has_text="Copied").wait_for()
        copied = explorer.page.evaluate("navigator.clipboard.readText()")
        assert copied.replace("\t", ",").splitlines() == lines


@pytest.mark.system
def test_edges_are_typed_demand_on_an_edge_lies_above_it_and_a_click_opens_the_time(
    explorer, hupx, folder
):
    explorer.open("/stack")
    assert "No curves of the DAM are loaded" in explorer.text("message")
    load_days(hupx, folder)
    explorer.open("/stack?from=2025-09-30&to=2025-10-03&hours=18:15-18:30")

    def type_edges(text):
        explorer.page.click("#edges", click_count=3)
        explorer.page.keyboard.type(f"{text}\n")
        explorer.wait()

    type_edges("cheap")
    assert "such as 0, 50, 99.5" in explorer.text("message")
    type_edges("99,5")
    assert "Write 99.5 or 99, 5" in explorer.text("message")
    type_edges("100")
    (steps,) = explorer.traces("steps", type="heatmap")
    assert steps["y"][0] < 0 < 300 < steps["y"][-1]
    type_edges("100, 45")
    assert bars(explorer)["2025-10-01"] == pytest.approx([173 + 500, 0, 1000])
    explorer.select("side", "demand")
    explorer.page.reload()
    explorer.wait()
    row = explorer.table("days")[1]
    assert (row["below 45"], row["45 to 100"], row["from 100"]) == ("0.0", "0.0", "850.0")
    assert explorer.traces("stack", type="bar")[0]["name"] == "from 100"

    for chart in ("stack", "steps"):
        explorer.click_chart(chart, across=0.375, down=0.7)
        assert explorer.page.url.endswith("/day?day=2025-10-01&auction=DAM&period=18Q2")
        explorer.page.go_back()
        explorer.wait()


@pytest.mark.system
def test_a_granted_role_gets_the_last_90_days_and_a_report_and_wrong_choices_are_named(
    serve, hupx, folder, role, tmp_path
):
    load_days(hupx, folder)
    (tmp_path / "p.csv").write_text("time,price\n2026-09-15 00:00,5\n2026-09-15 00:15,6\n")
    hupx("prices", "import", "p.csv")
    hupx("db", "grant", role[0])
    hupx.set(DATABASE_URL=role[1].url)
    hupx("plot", "--month", "2025-10")
    with httpx.Client(base_url=f"{serve()}/api", timeout=120) as client:

        def days(query):
            return [row["day"] for row in client.get(f"/stack?{query}").json()["days"]]

        assert days("") == [str(SHORT_DAY)]  # Though there are prices of a later day.
        assert days("to=2025-10-01") == [str(HOURLY_DAY), "2025-10-01"]
        assert days("auction=IDA1") == []
        for wrong, message in {
            "side=x": "'x' is not one of demand, supply",
            "hours=9": "is not a span",
            "from=2020-01-01": "1 to 1,100 days",
        }.items():
            reply = client.get(f"/stack?{wrong}")
            assert (reply.status_code, message in reply.json()["error"]) == (400, True)


@pytest.mark.parametrize(
    ("text", "minutes"), [("18-20", (1080, 1200)), ("0:15-24:00", (15, 1440))], ids=str
)
def test_a_span_is_read_in_hours_or_quarter_hours(text, minutes):
    assert ClockSpan.parse(text) == ClockSpan(*minutes)


@pytest.mark.parametrize("text", ["18", "20-18", "18-18", "18:10-19", "23-25", "evening"])
def test_a_span_that_is_not_within_a_day_is_refused(text):
    with pytest.raises(UsageError, match="is not a span within a day"):
        ClockSpan.parse(text)


@pytest.mark.parametrize("text", ["-5, 0, 99.5", "99.5 0 -5", " 0;-5; 99.50;0 ", "-5,0,99.5"])
def test_edges_are_sorted_and_counted_once(text):
    assert parse_edges(text) == (-5, 0, 99.5)


@pytest.mark.parametrize(
    "text", [" ", "nan", "1e3", "10001", "0,,5", " ".join(map(str, range(12)))]
)
def test_edges_that_are_not_a_few_plain_prices_are_refused(text):
    with pytest.raises(UsageError, match="Give 1 to 11 prices"):
        parse_edges(text)


@pytest.mark.parametrize("text", ["0, 50,100", "0,50,100"])
def test_commas_that_can_be_no_decimal_marks_separate(text):
    assert parse_edges(text) == (0, 50, 100)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("99,5", "Write 99.5 or 99, 5"),
        ("0; -9,50; 100", "Write -9.50 or -9, 50"),
        ("0, 1,500", "Write 1500 or 1, 500"),
        ("0,99,5", "write decimals with a point"),
    ],
)
def test_a_comma_that_may_be_a_decimal_mark_is_asked_about(text, advice):
    with pytest.raises(UsageError, match=advice):
        parse_edges(text)
