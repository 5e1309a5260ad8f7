"""In every layout, prices are read back, and damage gives our own error or valid prices."""

from contextlib import suppress
from datetime import date, timedelta
from itertools import cycle

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pipeline import limits
from pipeline.errors import InvalidDataError
from tests.support.files import rezip, zipped
from tests.support.flat_prices import flat_prices
from tests.support.price_layouts import DOCUMENTS, HOUR, QUARTER, TABLES, starts_of
from tests.support.strategies import (
    CENTS,
    FORMS,
    any_damage,
    cut_off,
    damaged,
    days,
    flipped,
    saved,
    with_wrong_cells,
    with_wrong_types,
)

pytestmark = pytest.mark.quick

LAYOUTS = [*TABLES, *DOCUMENTS]
FIRST_DAY_OF_QUARTERS = date(2025, 10, 1)
# The start of a 25-hour day: up to its repeated hour, and through it.
SHORT = dict(zip(starts_of(date(2023, 10, 29), HOUR)[:3], [1.5, -2, 30.25], strict=True))
LONGER = dict.fromkeys(starts_of(date(2023, 10, 29), HOUR)[:5], 1.5)


def write(layout, prices, form=","):
    return saved(TABLES[layout](prices), form) if layout in TABLES else DOCUMENTS[layout](prices)


def assert_read_back(layout, form, first, count, cents):
    step = HOUR if first < FIRST_DAY_OF_QUARTERS or layout == "hupx weekly" else QUARTER
    expected = dict(zip(starts_of(first, step, count), cycle(cents)))
    file = flat_prices(write(layout, {start: c / 100 for start, c in expected.items()}, form))
    assert (file.source, file.refused_days) == (layout.split()[0], {})
    assert len(file.prices) == len(expected)
    assert {(p.period.delivery_start, p.period.delivery_end): p.cents for p in file.prices} == {
        (start, start + step): value for start, value in expected.items()
    }


def assert_refused_or_valid(data):
    with suppress(InvalidDataError):
        file = flat_prices(data)
        slots = [(p.auction, start) for p in file.prices for start in p.period.quarter_hours()]
        assert len(set(slots)) == len(slots)
        for price in file.prices:
            assert abs(price.cents) <= 999_900
            assert price.period.is_delivered_by(price.auction)
            assert (price.auction, price.period.delivery_day) not in file.refused_days


@pytest.mark.parametrize("day", ["2023-03-26", "2023-10-29", "2026-03-29", "2025-10-26"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_both_clock_changes_are_read_in_hours_and_quarter_hours(layout, day):
    form = "xlsx" if layout.startswith("hupx") else ","
    assert_read_back(layout, form, date.fromisoformat(day), 1, range(50, 10_050, 100))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("layout", DOCUMENTS)
def test_a_reply_is_read_as_windows_saves_it(layout, encoding):
    data = write(layout, SHORT)
    assert flat_prices(data.decode().encode(encoding)) == flat_prices(data)


@given(
    st.sampled_from(LAYOUTS),
    FORMS,
    days(2001, 2024) | days(2026, 2098),
    st.sampled_from([(0, 1), (0, 2), (1, 2)]),
    st.lists(CENTS, min_size=1, max_size=11),
)
def test_what_is_written_is_read_back(layout, form, day, window, cents):
    days_before, count = window
    assert_read_back(layout, form, day - timedelta(days_before), count, cents)


@given(st.sampled_from(LAYOUTS), FORMS, st.sampled_from([SHORT, LONGER]), st.data())
def test_damaged_bytes_give_our_own_error_or_valid_prices(layout, form, prices, draws):
    data = write(layout, prices, form)
    if data.startswith(b"PK"):
        assert_refused_or_valid(rezip(data, lambda xml: draws.draw(damaged(xml))))
    else:
        assert_refused_or_valid(draws.draw(any_damage(data)))


@given(st.sampled_from(list(TABLES)), FORMS, st.sampled_from([SHORT, LONGER]), st.data())
def test_wrong_cells_give_our_own_error_or_valid_prices(layout, form, prices, draws):
    assert_refused_or_valid(saved(draws.draw(with_wrong_cells(TABLES[layout](prices))), form))


@given(
    with_wrong_types(write("energy-charts json", SHORT))
    | with_wrong_types(write("labs json", SHORT))
)
def test_wrong_types_in_json_give_our_own_error_or_valid_prices(data):
    assert_refused_or_valid(data)


@given(st.sampled_from(["entsoe xml", "energy-charts json", "labs json"]), st.data())
def test_a_reply_that_is_cut_off_anywhere_is_refused(layout, draws):
    with pytest.raises(InvalidDataError):
        flat_prices(draws.draw(cut_off(write(layout, SHORT))))


TWO_DAYS = [dict.fromkeys(starts_of(date(2024, 1, day), HOUR), day) for day in (15, 16)]
ZIP = zipped([(f"{n}.xml", write("entsoe xml", prices)) for n, prices in enumerate(TWO_DAYS)])
FIRST_ENTRY = ZIP.index(b"PK\x01\x02")


@given(cut_off(ZIP) | flipped(ZIP))
@example(ZIP[: FIRST_ENTRY + 33] + b"\1" + ZIP[FIRST_ENTRY + 34 :])  # Its comment hides the next.
@example(ZIP[:FIRST_ENTRY] + ZIP[FIRST_ENTRY:].replace(b"1.xml", b"1.xm/"))
def test_a_damaged_zip_of_replies_is_refused_or_gives_the_same_prices(data):
    whole = flat_prices(ZIP)
    assert [price.cents for price in whole.prices] == [1500] * 24 + [1600] * 24
    with suppress(InvalidDataError):
        assert flat_prices(data) == whole


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_limited(layout, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 30)
    monkeypatch.setattr(limits, "PRICE_QUARTER_HOURS", 30)
    with pytest.raises(InvalidDataError, match="more than the limit"):
        flat_prices(write(layout, TWO_DAYS[0]))


@pytest.mark.parametrize("layout", [*TABLES, "labs json"])
def test_the_area_of_every_table_is_limited(layout, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_AREA", 40)
    with pytest.raises(InvalidDataError, match="limit of 40 cells, blank ones included"):
        flat_prices(write(layout, TWO_DAYS[0]))


@pytest.mark.parametrize("layout", ["energy-charts json", "labs json"])
def test_json_may_be_nested_up_to_the_limit(layout):
    def with_remark(levels):
        return write(layout, SHORT)[:-1] + b', "remark": %b%b}' % (b"[" * levels, b"]" * levels)

    assert len(flat_prices(with_remark(limits.JSON_DEPTH - 1)).prices) == 3
    for levels in (limits.JSON_DEPTH, 100_000):
        with pytest.raises(InvalidDataError, match="nested past the limit of 32 levels"):
            flat_prices(with_remark(levels))
