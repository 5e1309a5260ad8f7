"""Past each stated limit the refusal is clear, under a cap on memory and CPU time."""

import os
import resource

import pytest

from pipeline import limits
from tests.support.files import block, curve_xml, dam_blocks, point, rezip

HEADER = b"order,period,price_eur_mwh,volume_mw\n"
BOOK = dam_blocks([block({"H1": 1})], ["H1"])


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (1536 * limits.MB,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (120, 120))


def in_step(filler):
    return curve_xml({"00Q1": 5}).replace(b"</TimeStep>", filler + b"</TimeStep>")


def in_sheet(filler):
    return rezip(BOOK, lambda xml: xml.replace(b"</sheetData>", filler + b"</sheetData>"))


def many_orders():
    return HEADER + b"".join(b"o%d,H1,5,5\n" % n for n in range(limits.ORDERS + 1))


ROW_OF_THREE = b"<row>" + b"<c><v>1</v></c>" * 3 + b"</row>"
PAST = {
    "larger than the limit of 128 MB": ("inspect", lambda: b"<" * (limits.FILE_BYTES + 1)),
    "limit of 1,500,000 points": (
        "inspect",
        lambda: in_step(point("Sell", 1, 1).encode() * limits.POINTS),
    ),
    "limit of 4,510,000 elements": ("inspect", lambda: in_step(b"<a/>" * 5_000_000)),
    "inflates past the limit of 64 MB": ("inspect", lambda: in_sheet(b" " * 257 * limits.MB)),
    "strings and styles inflate past": (
        "inspect",
        lambda: rezip(BOOK, lambda xml: xml + b" " * 17 * limits.MB, "xl/styles.xml"),
    ),
    "limit of 20,000 blocks": ("inspect", lambda: in_sheet(ROW_OF_THREE * limits.BLOCKS)),
    "limit of 500,000 rows": ("clear", lambda: HEADER + b"a,H1,5,5\n" * limits.ROWS),
    "or 2,500,000 cells": ("clear", lambda: HEADER + (b"1," * 999 + b"1\n") * 2501),
    "line 2 is longer than the limit": ("clear", lambda: HEADER + b"1," * 60_000_000),
    "limit of 100,000 orders": ("clear", many_orders),
}


@pytest.mark.system
@pytest.mark.parametrize("message", PAST)
def test_input_past_a_limit_is_refused(bare_hupx, tmp_path, message):
    command, make = PAST[message]
    (tmp_path / "input").write_bytes(make())
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    process = bare_hupx.start(command, "input", preexec_fn=cap, env=environment)
    said = process.stdout.read()
    (tmp_path / "input").unlink()
    assert (process.wait(), said.startswith("Error: input: ")) == (1, True), said
    assert message in said


def test_a_cell_in_the_far_corner_of_a_sheet_costs_nothing(bare_hupx, tmp_path):
    corner = b'<row r="1048576"><c r="XFD1048576" t="inlineStr"><is><t>end</t></is></c></row>'
    (tmp_path / "input").write_bytes(in_sheet(corner))
    assert len(bare_hupx("inspect", "input", "--format", "json").json["blocks"]) == 1
