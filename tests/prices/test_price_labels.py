"""What a table's titles, headings and units say against its prices."""

from datetime import date

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from tests.support import utc
from tests.support.files import workbook, zipped
from tests.support.flat_prices import flat_prices
from tests.support.price_layouts import DOCUMENTS, HOUR, TABLES, starts_of
from tests.support.prices import energy_charts, labs_page, price_document
from tests.support.strategies import saved

DAY, NEXT = date(2024, 7, 15), date(2024, 7, 16)
WHOLE = dict.fromkeys(starts_of(DAY, HOUR), 7.5)
MIDNIGHT = utc("2024-07-14 22:00")


def text(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def table(*top, rest="1"):
    return text(*top, f"2024-07-15 00:00,{rest}", f"2024-07-15 00:15,{rest}")


def write(layout, prices):
    return saved(TABLES[layout](prices), ",") if layout in TABLES else DOCUMENTS[layout](prices)


def cents(data, auction=None):
    return [price.cents for price in flat_prices(data, auction).prices]


def assert_refused(data, message):
    with pytest.raises(InvalidDataError) as refusal:
        cents(data)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "heading",
    ["Power", "HU power", "%", "Energy", "MW", "Power (MW)", "Price DE", "Imbalance price", "°C"],
)
def test_a_heading_of_another_quantity_or_zone_is_refused(heading):
    assert_refused(table(f"time,{heading}"), f"'{heading}'")


@pytest.mark.parametrize(
    "heading", ["price", "Power price", "€/MWh", "HUPX", "HU", "Day-ahead", "IDA1", "value", "Cena"]
)
def test_the_only_column_of_numbers_is_the_price_unless_it_says_otherwise(heading):
    assert cents(table(f"time,{heading}")) == [100, 100]


@pytest.mark.parametrize(
    "data",
    [
        table(),
        table(",0"),
        table("time,Power", ",EUR/MWh"),
        table("time,value", ",€/MWh"),
        table("time,price,Price DE,forecast,HUF", rest="1,2,3,4"),
        table("time,price,Price DE,forecast"),
        table("time,price,volume", ",EUR/MWh,MW", rest="1,2"),
    ],
)
def test_only_the_price_column_needs_to_be_a_price(data):
    assert cents(data) == [100, 100]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (table("time,value", ",MW"), "the unit is 'MW'"),
        (table("time,price", "CET,MWh"), "the unit is 'MWh'"),
        (table("time,value,unit", rest="1,MW"), "the unit is 'MW'"),
        (text("Delivery day,Hour,Price,Status", ",,MW", "2024-07-15,1,5,final"), "unit is 'MW'"),
        (table("Grid load in MW", "time,value"), "'Grid load in MW' names another quantity"),
        (table("France,price"), "'France' names another bidding zone"),
        (table("time,price,HUF"), "'HUF' names another currency"),
        (text("Delivery Day,Unit,H1,H2", "2024-07-15,Price RSD,1,2"), "another currency"),
    ],
)
def test_a_unit_or_a_heading_of_the_whole_table_is_not_passed_over(data, message):
    assert_refused(data, message)


FOREIGN = {
    "another bidding zone": [
        *("France day-ahead prices", "Német árak", "Olaszországi árak", "Österreich"),
        *("Französische Preise", "FR", "Prices for AT in July", "AT PRICES", "prices_ro", "NO2"),
        *("HUPX Labs: RS", "Spain and Portugal", "10YFR-RTE------C", "Prices of NL, BE and FR"),
    ],
    "another currency or unit": [
        *("Prices in HUF/MWh", "Árak (Ft)", "in USD"),
        *("Prices in $", "Prices in TRY/MWh", "Prices in EUR/MW"),
    ],
    "a forecast": ["HUPX price forecast", "Árelőrejelzés", "Preisprognose"],
}


@pytest.mark.parametrize(("what", "title"), [(w, t) for w in FOREIGN for t in FOREIGN[w]])
def test_a_foreign_title_is_refused_by_name(what, title):
    assert_refused(table(f'"{title}"', "time,price"), f"'{title}' names {what}")


@pytest.mark.parametrize("title", ["Germany", "DE-LU", "DE/AT/LU", "BZN|XY"])
def test_a_title_that_is_only_another_zone_is_refused(title):
    with pytest.raises(InvalidDataError, match=r"bidding zone|the area is"):
        cents(table(title, "time,price"))


@pytest.mark.parametrize(
    "title",
    [
        *("Day-ahead prices at HUPX", "PRICES AT HUPX", "EXPORTED AT 12:00 BY ANNA", "Final,no"),
        *("Prices in EUR/MWh", "Magyar árak", "Németh és Horváth Kft.", "EUR/HUF rate: 390"),
        *("Hourly prices and volumes", "Hungarian Power Exchange", "It is to be used as is"),
        '"Available for Austria, Hungary and Slovenia"',
        '"Disclaimer: the prices of AT and DE-LU have another licence"',
        "Zones: AT, DE-LU, HU, SI",
        '"Zones: BE, FR, NL"',
    ],
)
def test_an_ordinary_title_or_a_list_of_zones_is_accepted(title):
    assert cents(table(title, "time,value")) == [100, 100]


@pytest.mark.parametrize("layout", [name for name in TABLES if not name.startswith("entsoe")])
def test_titles_and_sheet_names_count_unless_a_layout_names_the_column(layout):
    rows = TABLES[layout](WHOLE)
    for name in ("Sheet1", "Munka1", "HU"):
        assert cents(workbook(**{name: [["Prices in EUR/MWh"], *rows]})) == [750] * 24
    for name in ("DE", "at", "Forecast", "HUF"):
        assert_refused(workbook(**{name: rows}), "the sheet's name")
    assert_refused(workbook(Sheet1=[["France"], *rows]), "cell A1: 'France' names")


@pytest.mark.parametrize("price", [9999.01, -9999.01])
@pytest.mark.parametrize("layout", [*TABLES, *DOCUMENTS])
def test_a_price_beyond_the_limit_spoils_its_day(layout, price):
    prices = WHOLE | {MIDNIGHT: price} | dict.fromkeys(starts_of(NEXT, HOUR), int(price))
    data = write(layout, prices)
    file = flat_prices(data)
    assert [p.cents for p in file.prices] == [int(price) * 100] * 24
    assert "beyond ±9,999" in file.refused_days[Auction.DAM, DAY]


def intraday(sequence, *series):
    contract = "contract_MarketAgreement.type"
    position = "classificationSequence_AttributeInstanceComponent.position"
    marked = f"<TimeSeries><{contract}>A07</{contract}><{position}>{sequence}</{position}>"
    return price_document(*series).replace(b"<TimeSeries>", marked.encode())


@pytest.mark.parametrize("sequence", [1, 2, 3])
def test_an_intraday_series_is_that_auctions_in_quarter_hours(sequence):
    data = intraday(sequence, (utc("2024-07-15 10:00"), 15, [5] * 4))
    read = [(p.auction, p.period.label) for p in flat_prices(data).prices]
    assert read == [(f"IDA{sequence}", f"12Q{n}") for n in (1, 2, 3, 4)]
    with pytest.raises(InvalidDataError, match=f"of IDA{sequence}, but DAM was given"):
        cents(data, Auction.DAM)


def test_a_document_of_both_kinds_gives_the_dam_alone_if_that_is_asked_for():
    dam, ida = price_document((MIDNIGHT, 15, [1] * 4)), intraday(1, (MIDNIGHT, 15, [2] * 4))
    data = zipped([("dam.xml", dam), ("ida.xml", ida)])
    assert cents(data) == [100, 200, 200, 200, 200]
    assert cents(data, Auction.DAM) == [100]


def test_a_fault_in_one_auction_leaves_the_others_of_that_day():
    documents = [intraday(1, (MIDNIGHT, 15, ["x"])), intraday(2, (MIDNIGHT, 15, [2]))]
    file = flat_prices(zipped((f"{n}.xml", d) for n, d in enumerate(documents)))
    assert [price.auction for price in file.prices] == [Auction.IDA2]
    assert list(file.refused_days) == [(Auction.IDA1, DAY)]


@pytest.mark.parametrize(
    "data",
    [intraday(4, (MIDNIGHT, 15, [1])), energy_charts((MIDNIGHT, 60, [None])), labs_page([])],
)
def test_a_reply_without_prices_is_an_empty_file(data):
    file = flat_prices(data)
    assert (file.prices, file.refused_days) == ([], {})
