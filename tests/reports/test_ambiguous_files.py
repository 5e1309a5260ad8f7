"""A report that could be read in two ways is refused, since one of them gives wrong numbers."""

import io

import pytest
from openpyxl import load_workbook

from tests.support.files import QH, block, curve_xml, dam_blocks, sheet, workbook
from tests.support.readers import read_report, refusal

pytestmark = pytest.mark.quick

HEADER = ["MarketName", "Day", "TimeStepID", "Price", "Volume", "Price2", "Volume3"]
POINTS = [["HU", "15/01/2026", "00Q1", *cells] for cells in ([0, 9, 0, 0], [90, 0, 90, 9])]


def test_curves_on_two_sheets_are_refused():
    assert len(read_report("curves", workbook(first=[HEADER, *POINTS])).items) == 1
    data = workbook(first=[HEADER, *POINTS], second=[HEADER, *POINTS])
    assert "the curves must be on one sheet" in refusal(read_report, "curves", data)


def test_a_table_of_curves_with_a_heading_twice_is_refused():
    data = workbook(curves=[[*HEADER, "Price2"], *([*row, 70] for row in POINTS)])
    assert "two columns are headed" in refusal(read_report, "curves", data)


def test_a_price_with_an_element_inside_is_not_read_up_to_it():
    data = curve_xml({"00Q1": 50}).replace(b"<Price>150", b"<Price>1<b>5</b>0")
    assert "should hold text, not elements" in refusal(read_report, "curves", data)


def test_two_sheets_of_blocks_for_one_auction_are_refused():
    rows = sheet([block({"H1": 5})])
    data = workbook(**{"HUPX_DAM_Block": rows, "HUPX DAM Block": rows})
    assert "DAM has two sheets" in refusal(read_report, "blocks", data)


def test_quarter_hours_in_mwh_are_not_read_as_mw():
    *titles, header, row = sheet([block({"QH1": 5})], QH)
    units = ["MWh" if heading in QH else None for heading in header]
    data = workbook(HUPX_DAM_Block=[*titles, header, units, row])
    assert "marked as MWh; expected MW" in refusal(read_report, "blocks", data)


def test_curves_of_quarter_hours_in_mwh_are_not_read_as_mw():
    def table(unit):
        return workbook(Curves=[HEADER, [None, None, None, *["EUR/MWh", unit] * 2], *POINTS])

    assert read_report("curves", table("MW"))
    assert "marked as MWh; expected MW" in refusal(read_report, "curves", table("MWh"))


@pytest.mark.parametrize("is_above_labels", [False, True])
@pytest.mark.parametrize(("column", "heading"), [(2, "Execution (kWh)"), (5, "Price (HUF)")])
def test_another_unit_in_a_blocks_heading_is_refused(column, heading, is_above_labels):
    *_, header, row = sheet([block({"H1": 5})])
    header[column] = heading
    headers = [header[:6], [*[None] * 6, *header[6:]]] if is_above_labels else [header]
    data = workbook(HUPX_DAM_Block=[*headers, row])
    assert f"the unit is '{heading}'" in refusal(read_report, "blocks", data)


def test_an_execution_that_is_merged_over_two_blocks_is_not_counted_twice():
    book = load_workbook(io.BytesIO(dam_blocks([block({"H1": 5}, execution=5)] * 2)))
    book.active.merge_cells("C4:C5")
    book.save(data := io.BytesIO())
    assert "the execution is merged" in refusal(read_report, "blocks", data.getvalue())
