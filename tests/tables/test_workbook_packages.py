"""A workbook cannot get round the limit on what it inflates to, or lose a part unnoticed."""

import zipfile
from datetime import datetime
from io import BytesIO

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from pipeline import read_orders
from pipeline.errors import InvalidDataError
from pipeline.tables.workbook import Workbook
from tests.support.files import rezip, workbook, zipped

pytestmark = pytest.mark.quick

BOOK = workbook(One=[[1]], Two=[[2]])
NOON = datetime(2026, 6, 1, 12)  # noqa: DTZ001


def test_two_sheets_may_not_share_a_part():
    shared = rezip(
        BOOK, lambda xml: xml.replace(b"sheet2", b"sheet1"), "xl/_rels/workbook.xml.rels"
    )
    with pytest.raises(InvalidDataError, match="two sheets share"):
        Workbook(shared)


def test_a_compression_without_a_bound_is_refused():
    output = BytesIO()
    with (
        zipfile.ZipFile(BytesIO(BOOK)) as old,
        zipfile.ZipFile(output, "w", zipfile.ZIP_BZIP2) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name))
    with pytest.raises(InvalidDataError, match="unusual compression"):
        Workbook(output.getvalue())


def counted_from_1904():
    book, output = openpyxl.Workbook(), BytesIO()
    book.epoch = MAC_EPOCH
    book.active.append([NOON, "text", 4])
    book.save(output)
    return output.getvalue()


def parts(data):
    with zipfile.ZipFile(BytesIO(data)) as package:
        return {name: package.read(name) for name in package.namelist()}


def first_row(members):
    book = Workbook(zipped(members.items()))
    return list(book.sheet(book.names[0]).rows[0].cells.values())


@pytest.mark.parametrize("is_emptied", [False, True])
def test_a_lost_part_is_refused_unless_no_value_depends_on_it(is_emptied):
    whole, harmless = parts(counted_from_1904()), set()
    for lost in whole:
        members = {name: data for name, data in whole.items() if name != lost}
        try:
            row = first_row(members | {lost: b""} if is_emptied else members)
        except InvalidDataError:
            continue
        assert row == [NOON, "text", 4], lost
        harmless.add(lost)
    assert "xl/theme/theme1.xml" in harmless
    assert "xl/styles.xml" not in harmless


def test_styles_are_found_where_the_workbook_says_that_they_are():
    members = parts(counted_from_1904())
    members["xl/looks.xml"] = members.pop("xl/styles.xml")
    moved = {name: data.replace(b"styles.xml", b"looks.xml") for name, data in members.items()}
    assert first_row(moved) == [NOON, "text", 4]


def test_a_workbook_that_uses_no_style_needs_none():
    members = parts(BOOK)
    del members["xl/styles.xml"]
    assert first_row(members) == [1]


def test_a_bare_number_is_no_date_in_a_workbook_that_counts_from_1904(tmp_path):
    def day_read(epoch):
        book = openpyxl.Workbook()
        book.epoch = epoch
        book.active.append(["date", "period", "load_mw"])
        book.active.append([46_037, "H1", 4])
        book.save(tmp_path / "load.xlsx")
        return str(read_orders(tmp_path / "load.xlsx")[0].delivery_day)

    assert day_read(WINDOWS_EPOCH) == "2026-01-15"
    with pytest.raises(InvalidDataError, match="cell A2: 46037 could be counted from 1900"):
        day_read(MAC_EPOCH)
