"""What is written is read back, and damage gives our own error or valid data."""

import math
import re
from codecs import BOM_UTF8
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from lxml import etree

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.block_files import parse_blocks
from pipeline.reports.curve_files import parse_curves
from pipeline.reports.inspection import evaluate_alone
from pipeline.tables.values import Numbers
from pipeline.whatif.order_files.reader import parse_orders
from pipeline.whatif.orders.day_clearing import clear_alone
from tests.support import exact
from tests.support.files import DAY, QH, QUARTERS, block, curve_xml, dam_blocks, rezip, workbook
from tests.support.strategies import CENTS, damaged

pytestmark = pytest.mark.quick

NUMBERS = st.floats(-9999, 9999).map(lambda value: round(value, 13) + 0.0)
STYLES = st.sampled_from(
    [("", "."), ("", ","), (" ", ","), ("\u00a0", ","), (",", "."), (".", ",")]
)
WORKBOOK_PARTS = [
    "xl/worksheets/sheet1.xml",
    "xl/workbook.xml",
    "xl/styles.xml",
    "[Content_Types].xml",
]


def written(cents, style):
    thousands, mark = style
    return f"{cents / 100:,.2f}".translate({ord(","): thousands, ord("."): mark})


@given(CENTS, STYLES)
def test_a_number_is_read_back_in_any_regional_style(cents, style):
    assert Numbers(tuple).read(written(cents, style)) == cents / 100


@pytest.mark.parametrize(
    "text", ["1,23,456", "1 2", "1..2", "1_000", "0x10", "٣", "--1", "1,234,5"]
)
def test_what_only_resembles_a_number_is_refused(text):
    with pytest.raises(InvalidDataError, match="is not a number"):
        Numbers(tuple).read(text)


@given(
    st.dictionaries(
        st.sampled_from(QUARTERS), st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1), max_size=3
    )
)
def test_curve_points_are_read_back_exactly(steps):
    market = parse_curves(
        curve_xml({label: ([], points) for label, points in steps.items()}), tuple(Auction), None
    )
    read = {
        c.period.label: list(zip(c.supply.prices, c.supply.volumes, strict=True)) for c in market
    }
    assert read == {label: sorted(points) for label, points in steps.items()}


@given(
    st.lists(st.tuples(CENTS, st.dictionaries(st.sampled_from(QH), CENTS)), min_size=1, max_size=3),
    STYLES,
)
def test_blocks_are_read_back_exactly(rows, style):
    blocks = [
        block({label: written(mw, style) for label, mw in volumes.items()}, price=cents / 100)
        for cents, volumes in rows
    ]
    (sheet,) = parse_blocks(dam_blocks(blocks, QH), tuple(Auction), None)
    assert [
        (b.limit_price_eur_mwh, {f"QH{period.number}": mw for period, mw in b.volumes_mw.items()})
        for b in sheet.blocks
    ] == [(cents / 100, {x: mw / 100 for x, mw in volumes.items()}) for cents, volumes in rows]


@given(exact.curves(falling=True), STYLES, st.sampled_from(["\t", ";", "xlsx"]), st.booleans())
def test_an_order_is_read_back_from_either_layout(points, style, form, as_grid):
    prices, volumes = (
        [written(int(x * 100), style) for x in xs] for xs in zip(*points, strict=True)
    )
    rows = [["order", "period", "price_eur_mwh", "volume_mw"]]
    rows += [["Order A", "H7", *point] for point in zip(prices, volumes, strict=True)]
    rows = [["Order A:"], ["Price Steps", *prices], ["Hour 7", *volumes]] if as_grid else rows
    data = workbook(Bids=rows) if form == "xlsx" else "\n".join(map(form.join, rows)).encode()
    (order,) = parse_orders(data)
    assert (order.name, list(zip(order.prices, order.volumes, strict=True))) == (
        "Order A",
        exact.floats(points),
    )


CURVES = curve_xml({"00Q1": 50, "00Q2": -7.25})
BLOCKS = dam_blocks([block({"H1": -5, "H2": "1,5"}, execution=-3)], ["H1", "H2"])


def check_report(name, data):
    with suppress(InvalidDataError):
        kind, parts = evaluate_alone(name, data)
        for item in (item for part in parts for item in part.items):
            if kind.name == "curves":
                values = [x for curve in item.curves for x in (*curve.prices, *curve.volumes)]
            else:
                values = [item.execution_mwh, *item.volumes_mw.values()]
            assert all(map(math.isfinite, values))


@st.composite
def with_a_wrong_digit(draw, data):
    """Damage to a price or a volume, which mostly leaves the XML whole."""
    numbers = re.finditer(rb"(?<=e>)[-.\d]+", data)
    at = draw(st.sampled_from([at for found in numbers for at in range(*found.span())]))
    insert = draw(st.text("0123456789-+.e ", max_size=2)).encode()
    return data[:at] + insert + data[at + draw(st.integers(0, 1)) :]


def plain_points(data):
    """The sorted points of each side that has any, as lxml and `Decimal` alone read them."""

    def children(parent, name):
        return [
            child for child in parent.iter("{*}*") if etree.QName(child).localname.lower() == name
        ]

    def number(point, name):
        text = "".join(text for child in children(point, name) for text in child.itertext())
        text = "".join(text.split()).replace("\u2212", "-")
        # A comma is a decimal mark unless it groups thousands.
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
            text = text.replace(",", "")
        return float(Decimal(text.replace(",", "."))) if text else None

    root = etree.fromstring(
        data.removeprefix(BOM_UTF8).lstrip(), etree.XMLParser(remove_comments=True)
    )
    sides = {}
    for step in children(root, "timestep"):
        (label,) = ("".join(child.text.split()).upper() for child in children(step, "timestepid"))
        label = label.zfill(len("00Q1"))  # The hour may lack its leading zero.
        for tag in ("purchase", "sell"):
            points = [(number(p, "price"), number(p, "volume")) for p in children(step, tag)]
            if points := sorted(point for point in points if point != (None, None)):
                sides[label, tag] = points
    return sides


@given(damaged(CURVES) | with_a_wrong_digit(CURVES))
@example(CURVES)
@example(CURVES.replace(b"00Q2", b"0Q2"))
def test_damaged_curves(data):
    check_report("x.xml", data)
    try:
        curves = parse_curves(data, [Auction.DAM], DAY)
    except InvalidDataError:
        return
    assert plain_points(data) == {
        (one.period.label, tag): sorted(zip(curve.prices, curve.volumes, strict=True))
        for one in curves.periods
        for tag, curve in (("purchase", one.demand), ("sell", one.supply))
        if len(curve)
    }


@given(damaged(CURVES))
def test_folding_runs_of_points_never_changes_the_outcome(data):
    def outcome(data):
        try:
            return parse_curves(data, [Auction.DAM], DAY)
        except InvalidDataError:
            return None

    # A space inside the tag means nothing in XML, but keeps the point from being folded.
    assert outcome(data) == outcome(re.sub(rb"<(Purchase|Sell)>", rb"<\1 >", data))


@given(damaged(BLOCKS))
def test_a_damaged_zip(data):
    check_report("x.xlsx", data)


@given(st.data(), st.sampled_from(WORKBOOK_PARTS))
def test_a_damaged_part_of_a_workbook(data, part):
    check_report("x.xlsx", rezip(BLOCKS, lambda xml: data.draw(damaged(xml)), part))


@given(
    damaged(
        b"order,period,price_eur_mwh,volume_mw,delivery_day\na,H1,9.5,5,2026-01-15\nb,*,3,-2,\n"
    )
    | damaged(b"ORDER 1:\nCurrency\tEUR\nPrice Steps\t0,0\t40,1\nHour 1\t30\t-2,5\nQH7\t1\t0\n")
)
def test_damaged_orders(data):
    with suppress(InvalidDataError):
        for result in clear_alone(parse_orders(data)).periods:
            assert all(map(math.isfinite, (result.fills or {}).values()))
