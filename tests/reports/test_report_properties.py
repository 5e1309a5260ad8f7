"""Curves in a spreadsheet, gzip and zip are read back, and an outline never shows a value."""

import gzip
import math
import re
from contextlib import closing, suppress
from datetime import date
from itertools import cycle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.curve_files import parse_curves
from pipeline.reports.curves import CURVES
from pipeline.reports.inspection import identify, outline_report
from pipeline.tables.contents import Zip, gunzipped
from tests.support.files import block, curve_xml, sheet, workbook, zipped
from tests.support.price_layouts import HOUR, QUARTER, clock, starts_of
from tests.support.strategies import (
    CENTS,
    FORMS,
    any_damage,
    cut_off,
    days,
    flipped,
    saved,
    with_wrong_cells,
)

HEADER = ["MarketName", "Day", "TimeStepID", "Price", "Volume", "Price2", "Volume3"]
AMOUNTS = CENTS.map(lambda cents: cents / 100)
POINTS = st.lists(st.tuples(AMOUNTS, AMOUNTS), min_size=1, max_size=2, unique_by=lambda p: p[0])


def label(start, step):
    is_repeat = clock(start) == clock(start - HOUR)
    quarter = f"Q{clock(start).minute // 15 + 1}" * (step == QUARTER)
    return f"{clock(start):%H}{quarter}" + "B" * is_repeat


def points_of(curve):
    return list(zip(curve.prices, curve.volumes, strict=True))


@given(
    days(2001, 2098),
    st.sampled_from([HOUR, QUARTER]),
    st.lists(st.tuples(POINTS, POINTS), min_size=1, max_size=3),
    st.permutations(range(len(HEADER))),
    FORMS,
)
def test_curves_are_read_back_from_a_table(day, step, curves, columns, form):
    expected = dict(zip(starts_of(day, step)[: 5 * HOUR // step], cycle(curves)))
    rows = [HEADER]
    for start, (demand, supply) in expected.items():
        first = ["HU", f"{day:%d/%m/%Y}", label(start, step)]
        rows += [[*first, *point, None, None] for point in demand]
        rows += [[*first, None, None, *point] for point in supply]
    data = saved([[row[column] for column in columns] for row in rows], form)
    market = curves_in(data)
    assert {
        c.period.delivery_start: (points_of(c.demand), points_of(c.supply)) for c in market
    } == {start: (sorted(demand), sorted(supply)) for start, (demand, supply) in expected.items()}


TABLE = [
    HEADER,
    *(
        ["HU", "26/10/2025", step, *point]
        for step in ("02Q4", "02Q1B")
        for point in ([7737.75, 7377.5], [8788.75, 7377.5, 7787.5, 8878.75])
    ),
]


@given(any_damage(saved(TABLE, ";")) | st.builds(saved, with_wrong_cells(TABLE), FORMS))
def test_a_damaged_table_gives_our_own_error_or_valid_curves(data):
    with suppress(InvalidDataError):
        market = parse_curves(data, tuple(Auction), None)
        curves = [curve for period in market for curve in (period.demand, period.supply)]
        assert all(math.isfinite(x) for curve in curves for x in (*curve.prices, *curve.volumes))


@pytest.mark.parametrize("limit", ["ROWS", "CELLS", "TABLE_AREA"])
@pytest.mark.parametrize("form", [";", "xlsx"])
def test_a_table_of_curves_is_limited(limit, form, monkeypatch):
    assert len(curves_in(saved(TABLE, form))) == 2
    monkeypatch.setattr(limits, limit, 4)
    with pytest.raises(InvalidDataError, match="more than the limit"):
        curves_in(saved(TABLE, form))


XML = curve_xml({"00Q1": ([(7737.75, 7377.5)], [(7787.5, 8878.75)])}, date(2026, 1, 15))


@given(st.binary(min_size=1), st.integers(0, 9), st.data())
def test_gzip_is_read_back_and_damage_never_changes_the_contents(contents, level, draws):
    packed = gzip.compress(contents, level, mtime=0)
    assert gunzipped(packed) == contents
    # Without its first two bytes it is no gzip file, and is passed on as it is.
    rest = draws.draw(cut_off(packed[2:]) | flipped(packed[2:]))
    with suppress(InvalidDataError):
        assert gunzipped(packed[:2] + rest) == contents


@given(st.binary(), st.sampled_from([0, 8]), st.data())
def test_a_zip_is_read_back_and_damage_never_changes_a_member(tmp_path, contents, method, draws):
    def read(data):
        (tmp_path / "a.zip").write_bytes(data)
        with closing(Zip(tmp_path / "a.zip")) as archive:
            return {name: archive.read(name) for name in archive.members if archive.version(name)}

    members = {"curves/a.xml": XML, "b.xlsx": contents}
    packed = zipped(members.items(), method)
    assert read(packed) == members
    with suppress(InvalidDataError):
        assert read(draws.draw(cut_off(packed) | flipped(packed))).items() <= members.items()


BLOCKS = sheet([block({"H1": 7737.75}, price=8788.75, execution=7377.5)], ["H1", "H2"])


@given(
    any_damage(XML)
    | any_damage(saved(TABLE, ";"))
    | st.builds(saved, with_wrong_cells(TABLE), FORMS)
    | with_wrong_cells(BLOCKS).map(lambda rows: workbook(HUPX_DAM_Block=rows))
)
def test_any_file_has_an_outline_and_it_shows_no_value(data):
    verdict, *parts = outline_report("file", data)
    assert verdict.startswith(("The file is read.", "The file is refused: "))
    # Each value has three such digits in a row. No label, count or place here does.
    assert not re.search(r"[378]{3}|\.[57]", "\n".join([verdict, *parts]))


def test_the_outline_of_a_sprawling_file_stays_short():
    name = "long" * 100
    children = "".join(f"<{'abcdefghij'[n % 10] * (n // 10 + 1)}/>" for n in range(2000))
    lines = outline_report("file", (f"<{name}>" * 50 + children + f"</{name}>" * 50).encode())
    assert max(map(len, lines)) < 400
    assert len(outline_report("file", f"<a>{children}</a>".encode())) == 602


def curves_in(data):
    """As in a file whose name does not say what it holds."""
    kind, auctions, day = identify("curves", data)
    assert kind is CURVES
    return parse_curves(data, auctions, day)
