from datetime import date

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from tests.support import utc
from tests.support.files import block, dam_blocks, workbook
from tests.support.flat_prices import flat_prices
from tests.support.price_layouts import HOUR, TABLES, starts_of

AUTUMN, WINTER = starts_of(date(2023, 10, 29), HOUR), starts_of(date(2023, 1, 2), HOUR)


def text(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def read(data, auction=None):
    prices = flat_prices(data, auction).prices
    return {(p.period.delivery_start, p.period.minutes): p.cents for p in prices}


def test_the_weekly_workbook_has_volumes_and_may_span_the_new_year():
    rows = [["2023-01-02"], ["Hours", None, "Sat 31/12"], ["H1", "EUR/MWh", 7], [None, "MWh", 900]]
    baseload = [["Baseload"], [date(2022, 12, 31), 50]]
    (price,) = flat_prices(workbook(Baseload=baseload, Hours=rows)).prices
    assert (price.period.delivery_start, price.traded_volume_mw) == (utc("2022-12-30 23:00"), 900)


def test_a_sheet_of_volumes_is_not_taken_for_prices():
    header, day = ["Delivery Day", "H1", "H2"], date(2024, 1, 15)
    data = workbook(Volume=[header, [day, 900, 901]], Price=[header, [day, 7, 8]])
    prices = flat_prices(data).prices
    assert [(p.cents, p.traded_volume_mw) for p in prices] == [(700, 900), (800, 901)]


def test_a_workbook_with_sheets_of_two_sources_is_an_own_table_whose_days_must_agree():
    labs = [["DeliveryDay", "ProductH", "Price"], ["2024-01-15", 1, 7], ["2024-01-16", 1, 8]]
    hupx = [["Delivery Day", "H1", "H2"], [date(2024, 1, 15), 7, 9], [date(2024, 1, 16), 5, 6]]
    file = flat_prices(workbook(Labs=labs, Hours=hupx))
    assert (file.source, [price.cents for price in file.prices]) == ("table", [700, 900])
    assert "two prices, 8.00 and 5.00" in file.refused_days[Auction.DAM, date(2024, 1, 16)]


def test_starts_alone_may_go_from_hours_to_quarter_hours():
    times = ["09-30 22:00", "09-30 23:00", "10-01 00:00", "10-01 00:15"]
    data = text("time,price", *(f"2025-{time},1" for time in times))
    assert [minutes for _, minutes in read(data)] == [60, 60, 15, 15]


def test_a_lone_start_before_a_day_of_hours_is_an_hour():
    times = ["09-29 23:00", "09-30 22:00", "09-30 23:00", "10-01 00:00", "10-01 00:15"]
    data = text("time,price", *(f"2025-{time},1" for time in times))
    assert [minutes for _, minutes in read(data)] == [60, 60, 60, 15, 15]


def test_a_bad_day_is_dropped_whole_and_the_others_are_kept():
    rows = ["15 00:00,1", "15 00:15,oops", "16 00:00,3", "16 00:15,4"]
    file = flat_prices(text("time,price", *(f"2026-01-{row}" for row in rows)))
    assert [price.cents for price in file.prices] == [300, 400]
    assert file.refused_days == {
        (Auction.DAM, date(2026, 1, 15)): "line 3, column 2: 'oops' is not a number"
    }


def two_rows(header, rest="1"):
    return text(header, f"2026-01-15 00:00,{rest}", f"2026-01-15 00:15,{rest}")


def test_the_given_auction_is_only_for_a_file_that_names_none():
    assert flat_prices(two_rows("time,price"), Auction.IDA2).prices[0].auction == "IDA2"
    assert flat_prices(two_rows("time,IDA1 price")).prices[0].auction == "IDA1"
    with pytest.raises(InvalidDataError, match="has prices of IDA1, but IDA2 was given"):
        flat_prices(two_rows("time,IDA1 price"), Auction.IDA2)


IN_CENTS = text("time,price", *(f"{start},104.50" for start in WINTER))
INVALID = {
    "several of the columns": two_rows("time,price,spot price", "1,2"),
    "none of the columns 'time', 'Price DE'": two_rows("time,Price DE"),
    "'Price HUF' names another currency": two_rows("time,Price HUF"),
    "'MWh' names another quantity": two_rows("time,MWh"),
    "the area is 'AT'": two_rows("time,price,bidding_zone", "1,AT"),
    "does not name one zone plainly": two_rows("time (EET),price"),
    "name it in their heading": b"Times in UTC\n" + two_rows("time,price"),
    "say which auction's": two_rows("time,price,product", "1,intraday"),
    "last 30 minutes": two_rows("time,price").replace(b":15", b":30"),
    "reads two ways": two_rows("time,price").replace(b"2026-01-15", b"01/02/2026"),
    "how long its period is": text("time,price", "2026-01-15 00:00,1"),
    "the clock change skips": text("time,price", *(f"2024-03-31 0{hour}:00,1" for hour in "123")),
    "comes twice": text("time,price", *(f"2024-10-27 0{hour}:00,1" for hour in "1234")),
    "comes twice on": text("time,price", *(f"2024-10-27 0{hour}:00,1" for hour in "32021")),
    "headings, but no final prices": b'"MTU (CET/CEST)","Day-ahead Price (EUR/MWh)',
    "the file is cut off": IN_CENTS[:-5],
    "by the clock or in sequence": workbook(
        Hours=TABLES["hupx weekly"](dict.fromkeys(AUTUMN[:24], 1))
    ),
}


@pytest.mark.parametrize("message", INVALID)
def test_what_is_ambiguous_is_refused_with_the_cause(message):
    with pytest.raises(InvalidDataError, match=message):
        flat_prices(INVALID[message])


def test_a_date_with_the_month_first_is_read_where_it_can_be_nothing_else():
    data = two_rows("time,price")
    assert read(data.replace(b"2026-01-15", b"1/15/2026")) == read(data)


def test_a_row_of_units_is_not_taken_for_the_header():
    assert len(read(two_rows("time,price\n,€", "1.5e0"))) == 2


def test_a_whole_last_row_needs_no_line_break():
    assert read(IN_CENTS.rstrip()) == {(start, 60): 10450 for start in WINTER}


def test_a_block_workbook_is_not_taken_for_prices():
    with pytest.raises(InvalidDataError):
        flat_prices(dam_blocks([block({"H1": -5, "H2": -5})]))
