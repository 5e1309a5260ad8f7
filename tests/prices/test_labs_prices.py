import json
from datetime import date, timedelta

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from tests.support import utc
from tests.support.files import workbook
from tests.support.flat_prices import flat_prices

SPRING, AUTUMN = "2026-03-29", "2025-10-26"
MIDNIGHTS = {SPRING: utc("2026-03-28 23:00"), AUTUMN: utc("2025-10-25 22:00")}


def reply(*records):
    return json.dumps({"data": records, "nextPage": None}).encode()


def record(product, day="2026-07-27", **fields):
    return {"DeliveryDay": f"{day}T00:00:00Z", "ProductQH": product, **fields}


def saved(form, day, minutes, labels):
    """Newest first, with the prices 0, 1, 2 in the order of the labels."""
    rows = [[f"{day}T00:00:00Z", label, n, 100 + n, "final"] for n, label in enumerate(labels)]
    rows.reverse()
    if form == "json":
        product = "ProductH" if minutes == 60 else "ProductQH"
        keys = ["DeliveryDay", product, "Price", "Volume", "Status"]
        return reply(*(dict(zip(keys, row, strict=True)) for row in rows))
    product = "Hour" if minutes == 60 else "Quarter hour"
    rows.insert(0, ["Delivery day", product, "Price", "Traded volume", "Status"])
    if form == "xlsx":
        return workbook(Data=rows)
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


@pytest.mark.parametrize("form", ["json", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("day", "minutes", "labels"),
    [
        (SPRING, 15, range(1, 93)),
        (SPRING, 15, [*range(1, 9), *range(13, 97)]),
        (SPRING, 60, range(1, 24)),
        (SPRING, 60, [1, 2, *range(4, 25)]),
        (AUTUMN, 15, range(1, 101)),
        (AUTUMN, 15, [*range(1, 13), "9B", "10B", "11B", "12B", *range(13, 97)]),
        (AUTUMN, 60, range(1, 26)),
        (AUTUMN, 60, [1, 2, 3, "3B", *range(4, 25)]),
    ],
)
def test_a_clock_change_is_read_in_either_numbering(form, day, minutes, labels):
    file = flat_prices(saved(form, day, minutes, labels))
    assert file.source == "labs"
    assert {
        (p.period.delivery_start, p.period.minutes, p.cents, p.traded_volume_mw)
        for p in file.prices
    } == {
        (MIDNIGHTS[day] + n * timedelta(minutes=minutes), minutes, 100 * n, 100 + n)
        for n in range(len(labels))
    }


@pytest.mark.parametrize(("day", "labels"), [(AUTUMN, range(1, 97)), (SPRING, range(49, 93))])
def test_a_clock_change_whose_numbering_is_open_is_refused(day, labels):
    with pytest.raises(InvalidDataError, match="by the clock or in sequence"):
        flat_prices(saved("json", day, 15, labels))


def test_only_hungarys_final_results_are_taken():
    data = reply(
        record(49, Region="HU", PriceIDA1=1, PriceIDA2=2, StatusIDA2="deleted", PriceIDA3=3),
        record(49, Region="RS", PriceIDA1=9),
        record(50, Region="HU", PriceIDA1=4, StatusIDA1="preliminary", PriceIDA3=None),
    )
    assert [(p.auction, p.period.delivery_start, p.cents) for p in flat_prices(data).prices] == [
        ("IDA1", utc("2026-07-27 10:00"), 100),
        ("IDA3", utc("2026-07-27 10:00"), 300),
    ]


def test_a_table_that_pandas_has_saved_again_has_the_same_days():
    data = saved("csv", AUTUMN, 60, range(1, 26))
    assert flat_prices(data.replace(b"T00:00:00Z", b" 00:00:00+00:00")) == flat_prices(data)


def test_a_bad_record_costs_only_its_own_day():
    file = flat_prices(
        reply(record(1, Price=1), record(2, Price="x"), record(1, "2026-07-28", Price=2))
    )
    assert [price.cents for price in file.prices] == [200]
    assert file.refused_days == {
        (Auction.DAM, date(2026, 7, 27)): "record 2, 'Price': 'x' is not a number"
    }


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (reply(record(1, Price=1))[:-20], "cut off or damaged"),
        (reply(record(1, Price=1, Pryce=2)).replace(b"Pry", b"Pri"), "the key 'Price' twice"),
        (reply(record(1, Price=1, Region="SI")), "the region is 'SI'"),
        (reply(record(1, Price=1, Status="ok")), "the status 'ok' is not known"),
        (reply(record(0, Price=1)), "there is no period '0'"),
        (reply(record(1, Price=True)), "neither a number nor text"),
        (reply(record(1, Price=float("nan"))), "not a number within the limit"),
        (reply({"Other": 1}), "expected DeliveryDay"),
    ],
    ids=range(8),
)
def test_an_invalid_reply_is_refused_with_the_cause(data, message):
    with pytest.raises(InvalidDataError, match=message):
        flat_prices(data)
