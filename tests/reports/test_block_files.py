import re
import shutil
import subprocess
from datetime import datetime

import pytest

from tests.support import utc
from tests.support.files import (
    DAY,
    QH,
    H,
    block,
    dam_blocks,
    ida_blocks,
    rezip,
    sheet,
    workbook,
)
from tests.support.readers import read_report, refusal

pytestmark = pytest.mark.quick

BLOCKS = [
    block({"H1": -50.5, "H2": 0, "H4": -1375.82}, price=40, execution=-1426.32),
    block({"H24": 8}, price=-176.37493, kind="C04 (exclusive)", paradox="paradoxically rejected"),
]
ROWS = sheet(BLOCKS)
CLEAN = dam_blocks(BLOCKS)
TYPED = [
    block(
        {"H1": "\u221250,5", "H2": "0,00", "H3": " ", "H4": "-1\u00a0375,82"},
        price="40,00",
        execution="-1 426,32",
        status="EXECUTED ",
        day="2026.01.15.",
    ),
    block(
        {"H24": "8"},
        price="-176,37493",
        execution="0,00",
        kind="Exclusive",
        status="Rejected",
        paradox="Paradoxically  Rejected",
        day=datetime(2026, 1, 15),  # noqa: DTZ001
    ),
]


def dam(rows):
    return workbook(HUPX_DAM_Block=rows)


def with_cell(column, value, row=3):
    rows = [list(cells) for cells in ROWS]
    rows[row] += [None] * (column + 1 - len(rows[row]))
    rows[row][column] = value
    return dam(rows)


def with_formula(stored):
    return rezip(with_cell(5, "=20*2"), lambda xml: re.sub(rb"<v ?/>|<v></v>", stored, xml))


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "typed as text": dam_blocks(TYPED),
    "dimension A1": rezip(CLEAN, lambda xml: re.sub(rb'ref="A1:\w+"', b'ref="A1"', xml)),
    "no dimension": rezip(CLEAN, lambda xml: re.sub(rb"<dimension[^>]*>", b"", xml)),
    "no cell references": rezip(
        dam([[c if c is not None else " " for c in r] for r in ROWS]),
        lambda x: re.sub(rb' r="\w+"', b"", x),
    ),
    "title and empty rows": dam(
        [["Report", "15.01.2026"], [], *ROWS[:4], [], [], ROWS[4], ["End"]]
    ),
    "header in the first row": dam(ROWS[2:]),
    "an empty first column": dam([[None, *row] for row in ROWS]),
    "columns in another order": dam([row[5:6] + row[:5] + row[6:] for row in ROWS]),
    "units in a row of their own": dam(
        [*ROWS[:3], [None, None, "(MWh)", None, None, "(EUR)"], *ROWS[3:]]
    ),
    "names above the labels": dam([ROWS[2][:6], [None, None, "(MWh)", *[None] * 3, *H], *ROWS[3:]]),
    "unknown wording": dam([["Nap", "Típus", "MWh", "Állapot", "P", "Ár", *H], *ROWS[3:]]),
    "other letter case": workbook(hupx_dam_block=[[str(c).lower() for c in ROWS[2]], *ROWS[3:]]),
    "an extra sheet": workbook(Notes=[["H1", "=1/0"]], HUPX_DAM_Block=ROWS),
    "a total": dam([*ROWS, [None, None, -1426.32, None, None, None, -50.5]]),
    "a total by formula": dam([*ROWS, ["Total", None, "=SUM(C4:C5)", None, None, None, -50.5]]),
    "a remark": with_cell(33, "checked"),
    "a formula with its value": with_formula(b"<v>40</v>"),
}


def assert_clean_blocks(data):
    part = read_report("blocks", data)
    assert [
        (b.block_no, b.block_type, b.side, b.limit_price_eur_mwh, b.reported_paradox)
        for b in part.items
    ] == [(1, "normal", "supply", 40, "no"), (2, "exclusive", "demand", -176.37493, "rejected")]
    assert [(b.is_executed, b.executed_mwh, b.acceptance_ratio) for b in part.items] == [
        (True, 1426.32, 1),
        (False, 0, 0),
    ]
    assert [{period.label: mw for period, mw in b.volumes_mw.items()} for b in part.items] == [
        {"00": -50.5, "01": 0, "03": -1375.82},
        {"23": 8},
    ]
    assert not part.findings


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_other_ways_to_write_a_workbook_give_the_same_blocks(variant):
    assert_clean_blocks(SAME_AS_CLEAN[variant])


@pytest.mark.parametrize("variant", ["clean", "typed as text", "unknown wording"])
def test_the_blocks_reach_sql_however_they_were_written(hupx, db, folder, variant):
    folder.blocks(SAME_AS_CLEAN[variant])
    hupx("ingest")
    assert db.run(
        "SELECT block_no, block_type, side, limit_price_eur_mwh::text, is_executed, executed_mwh,"
        " acceptance_ratio, reported_paradox FROM hupx.blocks ORDER BY 1"
    ) == [
        (1, "normal", "supply", "40.00", True, 1426.32, 1, "no"),
        (2, "exclusive", "demand", "-176.37", False, 0, 0, "rejected"),
    ]
    assert db.run(
        "SELECT block_no, period_label, offered_mw, executed_mw FROM hupx.block_periods"
        " ORDER BY 1, 2"
    ) == [(1, "00", 50.5, 50.5), (1, "01", 0, 0), (1, "03", 1375.82, 1375.82), (2, "23", 8, 0)]
    assert db.count("findings") == 0


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_saved_again_by_libreoffice_gives_the_same_blocks(tmp_path):
    books = {"formula.xlsx": with_cell(5, "=20*2"), "text.xlsx": dam_blocks(TYPED)}
    for name, data in books.items():
        (tmp_path / name).write_bytes(data)
    convert = ["soffice", "--headless", "--convert-to", "xlsx", "--outdir", "saved", *books]
    subprocess.run(convert, check=True, capture_output=True)
    for name in books:
        assert_clean_blocks((tmp_path / "saved" / name).read_bytes())


def damaged(data):
    at = data.index(b"xl/worksheets/sheet1.xml") + 200
    return data[:at] + bytes(20) + data[at + 20 :]


INVALID = {
    "cell A4: the day is 2026-01-16, but the file is for 2026-01-15": with_cell(0, "16.01.2026"),
    "cell A4: the delivery day is blank": with_cell(0, None),
    "cell F4: 'NaN' is not a number": with_cell(5, "NaN"),
    "cell G4: 'inf' is not a number": with_cell(6, "inf"),
    "cell C4: 'n/a' is not a number": with_cell(2, "n/a"),
    "cell F4: '1,375' reads two ways": with_cell(5, "1,375"),
    "cell F4: '1.375' reads two ways": with_cell(5, "1.375"),
    "cell F4: the price is blank": with_cell(5, None),
    "cell G4: the formula has no stored value": with_cell(6, "=-50.5"),
    "cell F4: the formula has no stored value": with_formula(b"<v>0</v>"),
    "cell G4: the cell holds the error #DIV/0!": with_cell(6, "#DIV/0!"),
    "cell F4: '2026-05-01 00:00:00' is not a number": with_cell(5, datetime(2026, 5, 1)),  # noqa: DTZ001
    "cell H4: '0' stands under the unknown heading 'Óra 2'": with_cell(7, "Óra 2", row=2),
    "cell AH4: '5' stands under no heading": with_cell(33, 5),
    "the period 00 appears twice": with_cell(7, "H1", row=2),
    "two columns are headed as a price": dam(
        [row[6::-1] + row[7:] for row in sheet(BLOCKS, average=5)]
    ),
    "no header with H1 or QH1": dam(ROWS[3:]),
    "no sheet named HUPX_DAM_Block; the sheets are 'IDA1_HUPX_Block'": ida_blocks(IDA1=[]),
    "an HTML page, perhaps a login form": b"<html><body>Log in</body></html>",
    "the file is empty (0 bytes)": b"",
    "save it as plain .xlsx": b"\xd0\xcf\x11\xe0" + bytes(600),
    "the workbook is cut off or damaged ('BadZipFile": CLEAN[:-100],
    "the workbook is cut off or damaged": damaged(CLEAN),
    "entities and DTDs are not allowed": rezip(
        CLEAN, lambda xml: b'<!DOCTYPE w [<!ENTITY x "40">]>' + xml.replace(b">40<", b">&x;<")
    ),
}


@pytest.mark.parametrize("message", INVALID)
def test_the_reader_says_why_a_workbook_is_invalid(message):
    assert message in refusal(read_report, "blocks", INVALID[message])


@pytest.mark.parametrize(
    "message",
    [
        "cell A4: the day is 2026-01-16, but the file is for 2026-01-15",
        "an HTML page, perhaps a login form",
        "the workbook is cut off or damaged",
    ],
)
def test_an_invalid_workbook_says_why_and_leaves_the_earlier_rows(hupx, db, folder, message):
    path = folder.blocks(CLEAN)
    hupx("ingest")
    folder.blocks(INVALID[message])
    error = hupx("ingest", code=1).err
    assert message in error
    assert path.name in error
    assert db.count("blocks") == 2
    folder.blocks(dam_blocks(BLOCKS[:1]))
    hupx("ingest")
    assert db.count("blocks") == 1


@pytest.mark.parametrize(
    ("odd", "columns", "finding"),
    [
        (
            block({"H1": -10}, execution=-10, status="rejected"),
            (True, "supply", 1),
            "its status is rejected",
        ),
        (block({"H1": -10}, execution=-25), (True, "supply", 2.5), "2.500 times its volumes"),
        (block({"H1": -10}, execution=10), (True, "supply", -1), "-1.000 times its volumes"),
        (block({}, execution=-480), (True, "supply", None), "it offers no volume"),
        (block({}), (False, None, None), "it offers no volume"),
        (block({"H1": -10, "H2": 4}), (False, None, 0), "both buy and sell"),
    ],
)
def test_a_block_that_contradicts_itself_loads_with_a_finding(
    hupx, db, folder, odd, columns, finding
):
    folder.blocks(dam_blocks([odd]))
    hupx("ingest")
    assert db.run("SELECT is_executed, side, acceptance_ratio FROM hupx.blocks") == [columns]
    assert finding in db.value(
        "SELECT detail FROM hupx.findings WHERE check_name = 'consistent_blocks'"
    )


def test_unknown_words_are_kept_with_a_finding(hupx, db, folder):
    folder.blocks(dam_blocks([block({"H1": 1}, kind="C07 (flexible)", paradox="perhaps")]))
    hupx("ingest")
    assert db.run(
        "SELECT block_type, block_type_text, reported_paradox, paradox_text FROM hupx.blocks"
    ) == [("other", "C07 (flexible)", None, "perhaps")]
    assert db.count("findings", "check_name = 'known_block_text'") == 2


def test_ida_blocks_keep_their_types_twins_and_partial_executions(hupx, db, folder):
    kinds = ["normal", "normal", "linked (child)", "exclusive", "linked (loop)"]
    blocks = [block({"QH50": -8, "QH52": -4}, execution=-1.5, kind=k, paradox=None) for k in kinds]
    folder.blocks(workbook(IDA3_HUPX_Block=sheet(blocks, QH, average="81,98")), market="IDA")
    hupx("ingest")
    types = db.column("SELECT block_type FROM hupx.blocks ORDER BY block_no")
    assert types == ["normal", "normal", "linked", "exclusive", "loop"]
    assert db.run(
        "SELECT DISTINCT auction, delivery_start, delivery_end, offered_mwh, acceptance_ratio,"
        " reported_average_price_eur_mwh::text, reported_paradox FROM hupx.blocks"
    ) == [("IDA3", utc("2026-01-15 11:15"), utc("2026-01-15 12:00"), 3, 0.5, "81.98", None)]
    assert db.column("SELECT DISTINCT executed_mw FROM hupx.block_periods ORDER BY 1") == [2, 4]


@pytest.mark.parametrize("rows", [sheet([]), []], ids=["headers only", "blank"])
def test_a_sheet_without_blocks_is_empty_and_not_missing(hupx, db, folder, rows):
    folder.blocks(dam(rows))
    hupx("ingest")
    assert (db.status(DAY, report="blocks"), db.status(DAY)) == ("empty", "missing")
