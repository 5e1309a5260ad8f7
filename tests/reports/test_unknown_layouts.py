import base64
import re

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.block_files import parse_blocks
from pipeline.reports.curve_files import parse_curves
from tests.support.files import DAY, QUARTERS, H, block, curve_xml, sheet, workbook

pytestmark = pytest.mark.quick

FULL = curve_xml({"00Q1": 50, "00Q2": 60}).decode()
NO_STEPS = curve_xml({}).decode()
NO_POINTS = curve_xml(dict.fromkeys(QUARTERS)).decode()
POINT = r"<(Purchase|Sell)>\s*<Price>(.*?)</Price>\s*<Volume>(.*?)</Volume>\s*</\1>"
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


def points_as(form, text=FULL, count=0):
    return re.sub(POINT, form, text, count=count)


def after_day(extra, text=NO_STEPS):
    return text.replace("</Day>", f"</Day>{extra}")


RENAMED = FULL.replace("TimeStep", "Slot")
UNKNOWN_CURVES = {
    "'-500' in the attribute 'v' of 'Price'": points_as(
        r'<\1><Price v="\2"/><Volume v="\3"/></\1>'
    ),
    "'-500' in the attribute 'x' of 'Price'": points_as(r'<\1><Price x="\2"/></\1>', count=1),
    "'-500' in the attribute 'p' of 'Purchase'": points_as(r'<\1 p="\2" v="\3"><Price/></\1>'),
    "a Price and a Volume, not '-500 100'": points_as(r"<\1><Price/>\2<Volume/>\3</\1>"),
    "the text '-500;100": points_as(r"\2;\3", count=1),
    "'-500' in 'Price' is not": re.sub("Purchase|Sell", "Bid", RENAMED),
    "'4000' in the attribute 'a' of 'P'": points_as(r'<P a="\2" b="\3"/>', RENAMED),
    "'4000' in 'a' is not": points_as(r"<a>\2</a><b>\3</b>", RENAMED),
    "in the attribute 'buy' of 'TimeStep'": NO_POINTS.replace("<TimeStep>", '<TimeStep buy="5 9">'),
    "in 'Csv' is not": after_day("<Csv><![CDATA[00Q1;Sell;40;10\n00Q1;Sell;50;20]]></Csv>"),
    "in 'Blob' is not": after_day(f"<Blob>{base64.b64encode(FULL.encode()).decode()}</Blob>"),
    "in 'BidAskCurves' is not": "<BidAskCurves>-500 100 4000 100 -50 0 150 200</BidAskCurves>",
}
EMPTY_CURVES = {
    "no steps": NO_STEPS,
    "steps without points": NO_POINTS,
    "a header": after_day(
        '<Created by="ETS 3.7">2026-01-14T13:07:00+01:00</Created><Version>2</Version>'
        "<PriceUnit>EUR/MWh</PriceUnit><Note>IDA2 of 15 January 2026 was cancelled.</Note>"
    ),
    "nil points": NO_POINTS.replace("<BidAskCurves>", f"<BidAskCurves {XSI}>").replace(
        "</TimeStep>",
        '<Purchase xsi:nil="1"/><Sell><Price in="EUR"/><Volume xsi:nil="true"/></Sell></TimeStep>',
    ),
}


@pytest.mark.parametrize("message", UNKNOWN_CURVES)
def test_curves_in_an_unknown_layout_show_what_was_not_understood(message):
    with pytest.raises(InvalidDataError, match=rf"line \d+: .*{re.escape(message)}"):
        parse_curves(UNKNOWN_CURVES[message].encode(), [Auction.DAM], DAY)


@pytest.mark.parametrize("name", EMPTY_CURVES)
def test_curves_without_data_stay_empty(name):
    assert list(parse_curves(EMPTY_CURVES[name].encode(), [Auction.DAM], DAY)) == []


*_, HEADER, ROW = sheet([block({"H1": 10, "H2": 12.5}, execution=22.5)])


def packed(row, delimiter):
    return [delimiter.join("" if cell is None else str(cell) for cell in row)]


UNKNOWN_BLOCKS = {
    **{
        f"one column with {delimiter!r}": (
            [packed(HEADER, delimiter), packed(ROW, delimiter)],
            "cell A2: '15.01.2026",
        )
        for delimiter in ";,|\t "
    },
    "packed rows under a good header": ([HEADER, packed(ROW, ";")], "cell A2: '15.01.2026;"),
    "one packed row among good ones": ([HEADER, ROW, packed(ROW, ";")], "several values in one"),
    "names beside values": ([["Price", 40], ["Execution", 22.5]], "cell B1: no block was found"),
    "values one below another": ([["C01"], ["40,5"], ["22,5"]], "'40,5' is not understood"),
    "numbers behind their unit": ([["C01", "EUR 40", "EUR 45"]], "'EUR 40' is not understood"),
    "rows beside the header": ([HEADER, [None] * 40 + ROW], "no block was found"),
    "JSON": ([['{"type": "C01", "price": 40, "H1": 10}']], "several values in one cell"),
}
EMPTY_BLOCKS = {
    "blank": [],
    "titles": [["Block bids", "15.01.2026"], ["Year", 2026], ["Created 14.01.2026, 13:07:00"]],
    "a remark": [HEADER, ["No blocks were executed in IDA2 on 15 January 2026, sorry."]],
    "a total of zeros": [HEADER, ["Total", None, 0, None, None, None, *["0,00"] * len(H)]],
    "times under the labels": [HEADER, [*[None] * 6, "00:00-01:00", "01:00-02:00"]],
}


@pytest.mark.parametrize("name", UNKNOWN_BLOCKS)
def test_blocks_in_an_unknown_layout_show_what_was_not_understood(name):
    rows, message = UNKNOWN_BLOCKS[name]
    with pytest.raises(InvalidDataError, match=re.escape(message)):
        parse_blocks(workbook(HUPX_DAM_Block=rows), [Auction.DAM], DAY)


@pytest.mark.parametrize("name", EMPTY_BLOCKS)
def test_a_sheet_without_data_stays_empty(name):
    (auction,) = parse_blocks(workbook(HUPX_DAM_Block=EMPTY_BLOCKS[name]), [Auction.DAM], DAY)
    assert auction.blocks == ()


def test_an_unknown_layout_is_invalid_and_not_empty(hupx, db, folder):
    folder.curves(UNKNOWN_CURVES["'4000' in 'a' is not"].encode())
    folder.blocks(workbook(HUPX_DAM_Block=[packed(HEADER, ";"), packed(ROW, ";")]))
    hupx("ingest", code=1)
    assert (db.status(DAY), db.status(DAY, report="blocks")) == ("invalid", "invalid")


def in_units(price, volume):
    """The places in which a document can state them."""
    return [
        after_day(f"<Currency> {price} </Currency><Unit>{volume}</Unit>", FULL),
        FULL.replace("<BidAskCurves", f'<BidAskCurves price="{price}" volume="{volume}"'),
        points_as(rf'<\1><Price in="{price}">\2</Price><Volume in="{volume}">\3</Volume></\1>'),
    ]


def points_of(text):
    curves = parse_curves(text.encode(), [Auction.DAM], DAY)
    return [(list(curve.prices), list(curve.volumes)) for period in curves for curve in period]


@pytest.mark.parametrize("text", in_units("EUR/MWh", "MW"))
def test_curves_that_state_our_units_are_read_as_any_other(text):
    assert points_of(text) == points_of(FULL)


@pytest.mark.parametrize(
    ("price", "volume", "cause"),
    [
        ("HUF/MWh", "MW", "the unit is 'HUF/MWh'"),
        ("EUR", "kW", "the unit is 'kW'"),
        ("EUR", "MWh", "marked as MWh; expected MW"),
    ],
)
def test_curves_that_state_another_unit_are_refused(price, volume, cause):
    for text in in_units(price, volume):
        with pytest.raises(InvalidDataError, match=cause):
            points_of(text)
