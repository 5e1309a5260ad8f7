"""What the pages share, by real keys and clicks: date fields, the address, and refreshing."""

from datetime import timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest

from pipeline.market.auctions import day_of, utc_now
from tests.support import eventually
from tests.support.files import DAY, block, dam_blocks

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
    page.locator("#prices .legend .traces", has_text="IDA1").click()
    eventually(lambda: explorer.traces("prices", visible="legendonly"))
    start, end = zoom = page.evaluate("prices.layout.xaxis.range")
    assert end - start < 30
    page.get_by_role("button", name="Offered MWh").press("Enter")
    assert address(explorer) == {"day": str(DAY), "auction": "DAM", "sort": "offered"}

    folder.curves(day=NEXT_DAY)
    hupx("ingest")
    page.locator("#newer a", has_text="16 Jan 2026").wait_for()
    explorer.wait()
    assert page.input_value("#day") == str(DAY)
    assert page.evaluate("prices.layout.xaxis.range") == zoom
    assert [trace["name"] for trace in explorer.traces("prices", visible="legendonly")] == ["IDA1"]
    assert page.evaluate("document.activeElement.textContent") == "Offered MWh"

    hupx("auction", "cancel", "IDA2", DAY)
    page.locator("#absent li", has_text="IDA2 curves, IDA2 blocks: cancelled").wait_for()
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
