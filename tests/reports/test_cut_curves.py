"""A table of curves that was cut off is refused, and a whole one never is."""

from itertools import zip_longest

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.curve_files import parse_curves
from pipeline.sample.files import DEMO_MARKET, NOTABLE_DAYS
from pipeline.sample.formats import curve_xml
from tests.support.files import DAY, QUARTERS, workbook

HEADER = ["MarketName", "Day", "TimeStepID", "Price", "Volume", "Price2", "Volume3"]
DEMAND = [("-500.00", "310.0"), ("80.00", "310.0"), ("120.00", "20.0"), ("4000.00", "20.0")]
SUPPLY = [("-500.00", "10.0"), ("70.00", "10.0"), ("130.00", "290.0"), ("4000.00", "2900.0")]
BLANK = ("", "")
LAYOUTS = {
    "side by side": lambda demand, supply: zip_longest(demand, supply, fillvalue=BLANK),
    "falling demand": lambda demand, supply: zip_longest(demand[::-1], supply, fillvalue=BLANK),
    "one under the other": lambda demand, supply: [
        *((point, BLANK) for point in demand),
        *((BLANK, point) for point in supply),
    ],
}


def table(steps, layout="side by side", market="HU", day=DAY):
    return [HEADER] + [
        [market, f"{day:%d/%m/%Y}", label, *bought, *sold]
        for label, curves in steps.items()
        for bought, sold in LAYOUTS[layout](*curves)
    ]


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def points(curve):
    return list(zip(curve.prices.tolist(), curve.volumes.tolist(), strict=True))


def read(data):
    curves = parse_curves(data, tuple(Auction), None)
    return {one.period.label: (points(one.demand), points(one.supply)) for one in curves}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_cut_changes_a_period_that_keeps_both_curves(layout, encoding):
    whole = text(table(dict.fromkeys(QUARTERS[:4], (DEMAND, SUPPLY)), layout))
    expected, refusals = read(whole.encode()), []
    for length in range(whole.index(f",{QUARTERS[3]},"), len(whole)):
        try:
            found = read(whole[:length].encode(encoding))
        except InvalidDataError as error:
            refusals.append(str(error))
            continue
        for label, curves in found.items():
            assert curves == expected[label] or not all(curves), whole[:length][-40:]
    assert found == expected  # Only the last line break is missing.
    assert any("ends in '290', with fewer decimals" in message for message in refusals)
    assert any("supply of '00Q4' stops at the price 130," in message for message in refusals)


def test_a_workbook_that_was_made_from_a_cut_file_is_refused():
    rows = table(dict.fromkeys(QUARTERS, (DEMAND, SUPPLY)))
    with pytest.raises(InvalidDataError, match=r"cut off.* every other period reaches 4000"):
        read(workbook(Curves=rows[:-1]))


def test_curves_that_end_at_different_prices_are_whole():
    steps = {
        label: (DEMAND, [*SUPPLY[:-1], (4000 - number, 300)])
        for number, label in enumerate(QUARTERS)
    }
    assert read(text(table(steps)).encode())["23Q4"][1][-1] == (3905, 300)


def assert_whole_as_a_table(xml):
    curves = parse_curves(xml, tuple(Auction), None)
    steps = read(xml)
    market = "HU" if curves.auction is Auction.DAM else f"HU-{curves.auction}"
    rows = table(steps, "side by side", market, curves.delivery_day)
    assert read(text(rows).rstrip().encode()) == steps


@pytest.mark.parametrize("auction", [Auction.DAM, Auction.IDA3])
@pytest.mark.parametrize("day", NOTABLE_DAYS)
def test_the_demos_curves_are_whole_as_a_table(auction, day):
    assert_whole_as_a_table(curve_xml(DEMO_MARKET.curves(auction, day)))


def test_real_curves_are_whole_as_a_table(shared):
    paths = list((shared / "real-curves").rglob("*.xml"))
    assert paths
    for path in paths:
        assert_whole_as_a_table(path.read_bytes())
