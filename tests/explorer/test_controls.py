"""What the pages share, by real keys and clicks: date fields, the address, and charts."""

from datetime import timedelta
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from pipeline.market.auctions import day_of, utc_now
from tests.support import eventually
from tests.support.explorer import Explorer
from tests.support.files import DAY, block, dam_blocks, whole_day

pytestmark = pytest.mark.system

NEXT_DAY = DAY + timedelta(days=1)


def address(explorer):
    explorer.wait()
    return dict(parse_qsl(urlsplit(explorer.page.url).query))


def test_a_date_typed_key_by_key_counts_once_it_is_whole(explorer, import_prices):
    page = explorer.page
    import_prices("2026-01-04 23:00", 60, [10] * 24 * 11)
    for path, field in (("/day", "day"), ("/", "from"), ("/day", "versus_day")):
        explorer.open(path)
        entries = page.evaluate("history.length")
        explorer.type_date(field, "2026-01-07", delay=60)
        page.wait_for_url(f"**{field}=2026-01-07**")
        explorer.wait()
        assert page.input_value(f"#{field}") == "2026-01-07"
        assert page.evaluate("history.length") == entries + 1
    assert "against the DAM of 2026-01-07" in explorer.text("comparison")


def test_a_wrong_date_gets_a_message_beside_its_field_and_the_page_stays(explorer, import_prices):
    page = explorer.page
    import_prices("2026-01-14 23:00", 60, [10] * 48)
    explorer.open("/day")
    for typed, message in (
        ("2026-02-30", "not a whole day"),
        ("1926-01-15", "not in 2000 to 2099"),
    ):
        explorer.type_date("versus_day", typed)
        page.locator("#versus_day-message", has_text=message).wait_for()
        assert (address(explorer), page.is_visible("#versus_day")) == ({}, True)

    explorer.open()
    explorer.type_date("from", "2026-02-01")
    page.locator("#from-message", has_text="its first day first").wait_for()
    assert (address(explorer), page.is_visible("#heat")) == ({}, True)
    explorer.type_date("to", "2026-02-03")
    page.keyboard.press("Enter")
    assert address(explorer) == {"from": "2026-02-01", "to": "2026-02-03", "auction": "DAM"}
    assert not page.is_visible("#from-message")


def test_the_first_choice_pins_the_day_and_new_data_keeps_zoom_lines_and_focus(
    explorer, hupx, folder
):
    page = explorer.page
    folder.curves()
    folder.curves(auction="IDA1")
    folder.blocks(dam_blocks([block({"H1": 3}), block({"H1": 5})]))
    hupx("ingest")
    explorer.open("/day")
    box = page.locator("#prices .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 102, steps=5)
    page.mouse.up()
    page.locator("#prices .infolayer .traces", has_text="IDA1").click()
    eventually(lambda: explorer.traces("prices", visible="legendonly"))
    start, end = zoom = page.evaluate("prices.layout.xaxis.range")
    assert end - start < 30
    page.get_by_role("button", name="Offered MWh").press("Enter")
    assert address(explorer) == {
        "day": str(DAY),
        "auction": "DAM",
        "period": "00Q1",
        "sort": "offered",
    }

    folder.curves(day=NEXT_DAY)
    hupx("ingest")
    page.locator("#newer a", has_text="16 Jan 2026").wait_for()
    explorer.wait()
    assert page.input_value("#day") == str(DAY)
    assert page.evaluate("prices.layout.xaxis.range") == zoom
    assert [trace["name"] for trace in explorer.traces("prices", visible="legendonly")] == ["IDA1"]
    assert page.evaluate("document.activeElement.textContent") == "Offered MWh"

    hupx("auction", "cancel", "IDA2", DAY)
    page.locator("#absent li", has_text="IDA2 curves, IDA2 blocks: the auction was").wait_for()
    page.click("#newer a")
    page.locator("#title", has_text="16 January").wait_for()


def test_a_feed_that_has_stopped_is_named_as_overdue(explorer, hupx, folder):
    hupx.set(REPORTS="dam_curves")
    last = day_of(utc_now()) - timedelta(days=4)
    folder.curves(day=last)
    hupx("ingest")
    explorer.open()
    assert explorer.page.input_value("#to") == str(last)
    first = last + timedelta(days=1)
    assert explorer.text("overdue").startswith(f"Overdue: DAM curves for {first.day} {first:%b}")


def test_the_overview_link_keeps_the_range_and_an_auction_may_be_in_lower_case(
    explorer, import_prices
):
    page = explorer.page
    import_prices("2026-01-12 23:00", 60, [10] * 24 * 5, "IDA1")
    explorer.open("/?from=2026-01-14&to=2026-01-15&auction=ida1")
    assert (page.input_value("#auction"), explorer.text("heat-title")) == ("IDA1", "IDA1 price")
    page.click("#calendar a >> nth=0")
    page.locator("#title", has_text="14 January").wait_for()
    explorer.wait()
    page.click("#overview-link")
    page.wait_for_url("**from=**")
    assert address(explorer) == {"from": "2026-01-14", "to": "2026-01-15", "auction": "IDA1"}
    explorer.open("/?measure=spread&auction=DAM")
    assert "Choose IDA1, IDA2 or IDA3" in explorer.text("heat-note")


def test_choices_are_kept_from_page_to_page(explorer, hupx, folder):
    def go(name):
        page.click(f"#{name}-link")
        page.wait_for_selector(f"html[data-page={name}]")
        return address(explorer)

    page = explorer.page
    for day in (DAY, NEXT_DAY):
        folder.curves(day=day, auction="IDA1")
    hupx("ingest")
    on_day = {"day": str(DAY), "auction": "IDA1", "period": "06Q3", "versus": "DAM"}
    days = {"from": str(DAY), "to": str(NEXT_DAY), "auction": "IDA1"}
    on_stack = days | {"side": "demand", "hours": "06:00-08:00", "edges": "0, 60"}
    explorer.open(f"/stack?{urlencode(on_stack)}")
    explorer.open(f"/day?{urlencode(on_day)}")
    assert [go("overview"), go("stack"), go("day")] == [days, on_stack, on_day]

    explorer.open("/stack?edges=none")
    assert page.is_visible("#message")
    assert [go("stack"), go("overview")] == [on_stack, days]
    page.click("#calendar a >> nth=1")
    page.wait_for_url("**/day?**")
    assert address(explorer) == on_day | {"day": str(NEXT_DAY)}


def test_a_typed_day_keeps_the_time_and_no_day_is_compared_with_itself(explorer, hupx, folder):
    page = explorer.page
    folder.curves(whole_day(50, **{"08Q1": 90}))
    folder.curves(whole_day(60, NEXT_DAY, **{"19Q1": 120}), NEXT_DAY)
    hupx("ingest")
    explorer.open("/day")
    explorer.type_date("day", DAY)
    page.wait_for_url(f"**day={DAY}**")
    explorer.wait()
    assert page.input_value("#period") == "19Q1"

    explorer.open(f"/day?day={DAY}&period=12Q1&versus_day={NEXT_DAY}")
    for button, move, other in (("next", "+10.00", DAY), ("previous", "-10.00", NEXT_DAY)):
        page.click(f"#{button}")
        explorer.wait()
        assert f"{move} against the DAM of {other}" in explorer.text("comparison")
        assert page.input_value("#versus_day") == str(other)


def test_a_tooltip_has_the_time_under_the_pointer(explorer, phone, hupx, folder):
    folder.curves()
    folder.curves(auction="IDA3", price=70)
    folder.blocks(dam_blocks([block({"H7": 3})]))
    hupx("ingest")
    for shown, by in ((explorer, "mouse"), (phone, "finger")):
        shown.open("/day")
        for chart, quarter, time, values in (
            ("prices", 9, "02:15", ["DAM 50.00 recomputed"]),
            ("prices", 48, "12:00", ["DAM 50.00 recomputed", "IDA3 70.00 recomputed at 12:00"]),
            ("prices", 46, "11:30", ["DAM 50.00 recomputed"]),
            ("prices", 70, "17:30", ["DAM 50.00 recomputed", "IDA3 70.00 recomputed"]),
            ("block-volumes", 25, "06:15", ["To buy: 3.0 MW offered"]),
            ("block-volumes", 80, "20:00", []),
        ):
            title, *lines = shown.tooltip(chart, (quarter + 0.5) / 96, 0.3, by)
            period = f"Period {time[:2]}Q{quarter % 4 + 1}"
            assert (title, sorted(lines)) == (time, sorted([*values, period]))


def test_on_a_phone_a_tap_shows_the_tooltip_and_offers_the_day(phone, hupx, folder, tmp_path):
    page = phone.page
    folder.curves()
    folder.curves(day=NEXT_DAY)
    hupx("ingest")
    for path, chart in (("/", "heat"), ("/", "daily"), ("/stack", "stack"), ("/stack", "steps")):
        phone.open(start := f"{path}?from={DAY}&to={NEXT_DAY}")
        assert str(NEXT_DAY) in " ".join(phone.tooltip(chart, 0.75, 0.5, "finger"))
        assert (phone.text("tapped"), page.url) == ("Open 16 Jan 2026", phone.url + start)
        page.tap("#tapped")
        page.locator("#title", has_text="16 January").wait_for()

    hupx("plot", "--from", DAY, "--to", NEXT_DAY, "-o", "report.html")
    with page.context.browser.new_page(viewport=page.viewport_size, has_touch=True) as other:
        report = Explorer(other, (tmp_path / "report.html").as_uri())
        report.open()
        assert str(DAY) in " ".join(report.tooltip("heat", 0.35, 0.5, "finger"))
        assert (other.is_visible("#tapped"), report.faults) == (False, [])


def test_on_a_phone_a_rows_name_stays_while_its_numbers_scroll(phone, hupx, folder):
    folder.all_reports()
    hupx("ingest")
    for path, name in (("/", "months"), ("/stack", "days"), ("/day", "periods")):
        phone.open(path)
        cells = phone.page.locator(f"#{name} tbody tr").first.locator("td")
        before = [cells.nth(at).bounding_box()["x"] for at in (0, 1)]
        phone.page.eval_on_selector(f".scroll:has(#{name})", "box => box.scrollTo(1000, 0)")
        after = [cells.nth(at).bounding_box()["x"] for at in (0, 1)]
        assert after[0] == before[0]
        assert after[1] < before[1] - 20
