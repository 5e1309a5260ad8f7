"""Each shortcut of the readers gives what the long way gives."""

import re
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.curve_files import parse_curves
from pipeline.tables.number_lists import SEPARATOR, common_mark, read_list, shapes_in
from pipeline.tables.values import Numbers
from pipeline.tables.workbook import Workbook
from tests.support.files import DAY, curve_xml, rezip, workbook

LONG = {
    "00Q1": ([(n / 4, 9000 - n / 8) for n in range(9000)], [(n / 2, n + 0.5) for n in range(9000)]),
    "00Q2": ([(1.5, 2000.25)], [(-3, 4)]),
}
SPELLINGS = {
    "usual": lambda xml: xml,
    "a space in the tag": lambda xml: xml.replace(b"<Price>", b"<Price >"),
    "lower case": lambda xml: re.sub(rb"</?[A-Z]\w+", lambda tag: tag[0].lower(), xml),
    "steps in two cases": lambda xml: xml.replace(b"TimeStep>", b"timestep>", 2).replace(
        b"<Sell>", b"<Sell >"
    ),
    "decimal commas": lambda xml: re.sub(rb"(\d)\.(\d+<)", rb"\1,\2", xml),
    "thousands": lambda xml: re.sub(rb">(\d)(\d{3})\.(\d+<)", rb">\1,\2.\3", xml),
    "uneven indentation": lambda xml: xml.replace(b".5</Price>", b".5</Price>\r\n\t"),
    "euros": lambda xml: xml.replace(b"</Price>", b" EUR</Price>"),
    "empty points between": lambda xml: xml.replace(b"</Sell>", b"</Sell><Sell/>"),
}


def curves(xml):
    return parse_curves(xml, [Auction.DAM], DAY)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_step_longer_than_any_buffer_keeps_every_point(spelling):
    read = {
        c.period.label: tuple(list(zip(side.prices, side.volumes, strict=True)) for side in c)
        for c in curves(SPELLINGS[spelling](curve_xml(LONG)))
    }
    assert read == LONG


@pytest.mark.parametrize(
    ("written", "problem"),
    [
        (b"<Volume>8,000,5</Volume>", "'8,000,5' is not a number"),
        (b"<Volume>80000000.5</Volume>", "is not a number within the limit"),
        (b"<Volume/>", "but no volume"),
        (b"<Volume>7&nbsp;000</Volume>", "Entity 'nbsp' not defined"),
    ],
)
def test_a_fault_deep_in_a_long_step_is_reported_with_a_line_of_its_point(written, problem):
    xml = curve_xml(LONG)
    line = xml[: xml.rindex(b"<Sell>", 0, xml.index(b"<Volume>7000.5<"))].count(b"\n") + 1
    with pytest.raises(InvalidDataError, match=problem) as refusal:
        curves(xml.replace(b"<Volume>7000.5</Volume>", written))
    assert int(re.search(r"line (\d+)", str(refusal.value))[1]) in range(line, line + 3)


def test_a_number_between_two_points_is_not_dropped_with_them():
    xml = curve_xml(LONG).replace(b"</Sell>", b"</Sell>17", 1)
    with pytest.raises(InvalidDataError, match="the text '17' is not known"):
        curves(xml)


FORMS = ["{:.2f}", "{:.3f}", "{:,.3f}", "{:,.0f}", "{:+.1f}", "{:.4e}", " {:.0f} ", "{:09.2f}"]
MARKS = [{}, {".": ",", ",": "."}, {".": ",", ",": "\u00a0"}, {",": "'", "-": "\u2212"}]


@st.composite
def number_texts(draw):
    forms = draw(st.lists(st.sampled_from(FORMS), min_size=1, max_size=2))
    styles = draw(st.lists(st.sampled_from(MARKS), min_size=1, max_size=2))
    return [
        draw(st.sampled_from(forms))
        .format(thousandths / 1000)
        .translate(str.maketrans(draw(st.sampled_from(styles))))
        for thousandths in draw(st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=6))
    ]


@given(number_texts() | st.lists(st.text("0015.,- e_", min_size=1, max_size=7), min_size=1))
def test_a_list_is_read_at_once_only_if_each_number_would_read_the_same(texts):
    text = SEPARATOR.join(texts)
    shapes = shapes_in(text)
    mark = common_mark(shapes, Numbers(lambda: shapes, "."))
    if mark and (values := read_list(text, mark)) is not None:
        one_by_one = Numbers(lambda: texts, ".")
        assert values.tolist() == [one_by_one.read(text) for text in texts]


@pytest.mark.parametrize(
    ("texts", "mark"),
    [(["1.5", "2,000.25"], "."), (["1,5", "2\u00a0000,375"], ","), (["1.5", "2,5"], None)],
)
def test_a_list_with_one_decimal_mark_is_read_at_once(texts, mark):
    shapes = shapes_in(SEPARATOR.join(texts))
    assert common_mark(shapes, Numbers(lambda: shapes, ".")) == mark


CELLS = st.sampled_from([None, "text", datetime(2026, 1, 15)]) | st.integers(  # noqa: DTZ001
    -(10**9), 10**9
).map(lambda n: n / 1000)


@given(st.lists(st.lists(CELLS, max_size=30), max_size=3), st.booleans())
def test_runs_of_numbers_keep_their_columns_beside_dates_and_text(rows, has_references):
    data = workbook(Sheet=rows)
    if not has_references and all(None not in row for row in rows):
        # A cell that does not name its column follows the one before it.
        data = rezip(data, lambda xml: re.sub(rb'<c r="\w+"(?= t="(?:s|inlineStr)")', b"<c", xml))
    written = [{at: cell for at, cell in enumerate(row) if cell is not None} for row in rows]
    assert [row.cells for row in Workbook(data).sheet("Sheet").rows] == [c for c in written if c]
