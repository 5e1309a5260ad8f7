"""Reports in the other forms that HUPX's documents show, and the outline of any file."""

import gzip
import re
from datetime import datetime

import pytest

from pipeline.market.auctions import Auction
from pipeline.reports.curve_files import parse_curves
from tests.support.files import (
    DAY,
    LONG_DAY,
    QH,
    QUARTERS,
    REPEATED,
    block,
    curve_xml,
    dam_blocks,
    sheet,
    workbook,
)
from tests.support.readers import read_report

pytestmark = pytest.mark.quick

NAME = "HUPX_DAM_Aggregated_Curve_20260115"
HEADER = ["MarkeName", "Day", "TimeStepID", "Price", "Volume", "Price2", "Volume3"]
DEMAND = [(-500, 7731.375), (4000, 7731.375)]


def supply(number):
    return [(6464.25 + number, 0), (6868.5 + number, 8642.75)]


def xml(labels=QUARTERS, day=DAY):
    return curve_xml({label: (DEMAND, supply(n)) for n, label in enumerate(labels)}, day)


def table(labels=QUARTERS, day="15/01/2026"):
    rows = [HEADER]
    for number, label in enumerate(labels):
        rows += [["HU", day, label, *point, None, None] for point in DEMAND]
        rows += [["HU", day, label, None, None, *point] for point in supply(number)]
    return rows


def csv(rows, delimiter=";", mark=",", encoding="utf-8"):
    lines = (delimiter.join("" if c is None else str(c) for c in row) for row in rows)
    return "\r\n".join(lines).replace(".", mark).encode(encoding)


@pytest.fixture
def inspect(bare_hupx, tmp_path):
    def run(data, *options, name="file", code=0):
        (tmp_path / name).write_bytes(data)
        return bare_hupx("inspect", tmp_path / name, *options, code=code)

    return run


FORMS = {
    "MarkeName": (".xml", lambda: xml().replace(b"MarketName", b"MarkeName")),
    "semicolons": (".csv", lambda: csv(table())),
    "commas": (".csv", lambda: csv(table(), ",", ".")),
    "unicode text": (".csv", lambda: csv([row[::-1] for row in table()], "\t", ",", "utf-16")),
    "workbook": (".xlsx", lambda: workbook(Sheet1=table(day=datetime(2026, 1, 15)))),  # noqa: DTZ001
    "gzip": (".xml.gz", lambda: gzip.compress(xml())),
}


@pytest.mark.parametrize("form", FORMS)
def test_curves_in_another_form_are_the_same_curves(inspect, form):
    data = FORMS[form][1]()
    assert inspect(data).out == inspect(xml()).out
    if form != "gzip":  # A source unpacks it before the reader sees it.
        assert read_report("curves", data) == read_report("curves", xml())


@pytest.mark.parametrize("form", ["semicolons", "workbook", "gzip"])
def test_curves_in_another_form_give_the_same_rows(hupx, db, folder, form):
    ending, make = FORMS[form]
    folder.curves(xml())
    hupx("ingest")
    usual = db.contents()
    folder.put(NAME + ending, make())
    assert "1 loaded" in hupx("ingest").out or form == "gzip"
    assert db.contents() == usual


@pytest.mark.parametrize(("labels", "day"), [(QUARTERS + REPEATED, LONG_DAY), (range(24), DAY)])
def test_a_table_has_the_labels_of_the_xml(inspect, labels, day):
    book = workbook(Sheet1=table(labels, f"{day:%d/%m/%Y}"))
    assert inspect(book).out == inspect(xml(labels, day)).out


BAD_TABLES = {
    "no column is headed Price2, Volume3": [row[:5] for row in table()],
    "the Volume is blank": [*table(), ["HU", "15/01/2026", "23Q4", 9731.5]],
    "the TimeStepID is blank": [*table(), ["HU", "15/01/2026", None, 9731.5, 8642]],
    "the Day is 2026-01-16": table() + table(day="16/01/2026")[1:],
    "must name one market": [*table(), ["HU-IDA1", "15/01/2026", "23Q4"]],
    "'00Q1' appears twice": table() + table(["00Q1"])[1:],
    "above the header": [table()[1], *table()],
}


@pytest.mark.parametrize("message", BAD_TABLES)
def test_a_table_that_is_not_one_report_is_refused(inspect, message):
    assert message in inspect(csv(BAD_TABLES[message]), code=1).err


def ida3(columns, volumes):
    return workbook(IDA3_HUPX_Block=sheet([block(volumes)], columns, average=50))


def test_an_ida3_sheet_of_48_quarter_hours_counts_from_noon(inspect):
    by_the_clock = inspect(ida3(QH, {"QH49": 1, "QH96": 2}), "--format", "json").json
    assert inspect(ida3(QH[:48], {"QH1": 1, "QH48": 2}), "--format", "json").json == by_the_clock


@pytest.mark.parametrize("columns", [QH[:47], QH[:49], QH, QUARTERS[:48]])
def test_no_other_ida3_sheet_counts_from_noon(inspect, columns):
    assert "IDA3 has no period" in inspect(ida3(columns, {columns[0]: 1}), code=1).err


SECRET = block({"H1": 7731.375}, price=6464.25, execution=8642.75)
OUTLINED = {
    "curves": (xml, "TimeStep/Sell/Price (192): '#.#' (192)"),
    "hours": (lambda: xml(range(1, 25)), "'23', '24'"),
    "cut off": (lambda: xml()[:900], "'00Q1'"),
    "quoted value": (lambda: xml().replace(b"6464.25", b"6464.25x"), "refused: line 17: '#.#x'"),
    "attributes": (lambda: b'<a><P7731 v="6464.25">EUR8642</P7731></a>', "/a/P#/@v (1)"),
    "price as a label": (lambda: xml(["1", "7731"]), "TimeStepID (2): '#' (2)"),
    "blocks": (lambda: dam_blocks([SECRET]), "column G: 'H1', number"),
    "other sheet": (lambda: workbook(Other=sheet([SECRET])), "Sheet 'Other'"),
    "table": (lambda: csv(table()), "column F: 'Price2', '#,#' (192)"),
    "no header": (lambda: csv(table()[1:]), "'HU;#/#/#;00Q1;-#;#,#;;'"),
    "one cell": (lambda: workbook(Sheet1=[["HU;7731,375;6464,25"]]), "'HU;#,#;#,#'"),
}


@pytest.mark.parametrize("case", OUTLINED)
def test_an_outline_shows_the_layout_and_no_value(inspect, case):
    make, expected = OUTLINED[case]
    finished = inspect(make(), "--outline")
    assert expected in finished.out
    assert not re.search(r"\d{4}|375|500|\.\d", finished.out + finished.err)


def test_a_row_of_units_that_would_need_converting_is_refused():
    rows = [
        "MarketName,Day,TimeStepID,Price,Volume,Price2,Volume3",
        ",,,EUR/MWh,kW,EUR/MWh,kW",
        "HU,15/01/2026,00Q1,1,2,3,4",
    ]
    with pytest.raises(ValueError, match="the unit is 'kW'"):
        parse_curves("\n".join(rows).encode(), tuple(Auction), None)
