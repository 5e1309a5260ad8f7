"""A workbook cannot get round the limit on what it inflates to."""

import zipfile
from io import BytesIO

import pytest

from pipeline.errors import InvalidDataError
from pipeline.formats.xlsx import Workbook
from tests.support.files import rezip, workbook

BOOK = workbook(One=[[1]], Two=[[2]])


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
