"""The replies of Energy-Charts and ENTSO-E."""

from collections import Counter
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import limits
from pipeline.errors import InvalidDataError
from tests.support import utc
from tests.support.files import zipped
from tests.support.flat_prices import flat_prices
from tests.support.prices import energy_charts, price_document

pytestmark = pytest.mark.quick

FIRST, SECOND = utc("2026-01-14 23:00"), utc("2026-01-15 23:00")


def read(data):
    return [(p.period.label, p.cents) for p in flat_prices(data).prices]


def refusals(data):
    return {day.day: why for (_, day), why in flat_prices(data).refused_days.items()}


def in_sequence(number, *series):
    name = "classificationSequence_AttributeInstanceComponent.position"
    marked = f"<TimeSeries><{name}>{number}</{name}>".encode()
    return price_document(*series).replace(b"<TimeSeries>", marked)


def zip_of(*documents):
    return zipped((f"prices_{n}.xml", document) for n, document in enumerate(documents))


def test_a_reply_can_span_the_change_to_quarter_hours_and_have_nulls():
    hours, quarters = utc("2025-09-30 20:00"), utc("2025-09-30 22:00")
    data = energy_charts((hours, 60, [1, -2.5]), (quarters, 15, [3, None, 0]))
    assert read(data) == [("22", 100), ("23", -250), ("00Q1", 300), ("00Q3", 0)]
    assert flat_prices(data).source == "energy-charts"


def test_the_calendar_gives_the_length_of_a_lone_or_repeated_price():
    assert read(energy_charts((FIRST, 15, [7]))) == [("00Q1", 700)]
    assert read(energy_charts((utc("2024-01-14 23:00"), 15, [7] * 4))) == [("00", 700)]


@pytest.mark.parametrize("layout", [energy_charts, price_document])
@pytest.mark.parametrize(
    ("start", "minutes", "count", "index", "label"),
    [
        ("2024-03-30 23:00", 60, 23, 2, "03"),
        ("2024-10-26 22:00", 60, 25, 3, "02B"),
        ("2026-03-28 23:00", 15, 92, 8, "03Q1"),
        ("2025-10-25 22:00", 15, 100, 12, "02Q1B"),
    ],
)
def test_clock_changes(layout, start, minutes, count, index, label):
    data = layout((utc(start), minutes, list(range(count + 1))))
    days = Counter(price.period.delivery_day for price in flat_prices(data).prices)
    assert list(days.values()) == [count, 1]
    assert read(data)[index] == (label, index * 100)


@given(
    st.dates(date(2025, 10, 1), date(2030, 1, 1)),
    st.lists(st.none() | st.integers(-50_000, 400_000), max_size=200),
)
def test_every_price_is_read_back_at_its_time(day, later):
    start, cents = utc(f"{day} 00:15"), [1, *later]
    data = energy_charts((start, 15, [None if c is None else c / 100 for c in cents]))
    file = flat_prices(data)
    expected = {start + timedelta(minutes=15 * n): c for n, c in enumerate(cents) if c is not None}
    assert {p.period.delivery_start: p.cents for p in file.prices} == expected


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"unit": "HUF / MWh"}, "the unit is 'HUF / MWh'"),
        ({"unit": None}, "the unit is ''"),
        ({"price": [1]}, "2 times, but 1 prices"),
        ({"price": None}, "lacks the list"),
        ({"unix_seconds": [1768431600000, 1768432500000]}, "start in seconds"),
        ({"unix_seconds": [1768431600, 1768431660]}, "start in seconds"),
        ({"price": [1] * (limits.ROWS + 1)}, "limit of 500,000 periods"),
    ],
)
def test_a_reply_that_cannot_be_trusted_is_refused(fields, message):
    with pytest.raises(InvalidDataError, match=message):
        flat_prices(energy_charts((FIRST, 15, [1, 2]), **fields))


@pytest.mark.parametrize("data", [energy_charts((FIRST, 15, [1])), zip_of(price_document())])
def test_a_cut_off_reply_is_refused(data):
    with pytest.raises(InvalidDataError, match="cut off"):
        flat_prices(data[:-10])


@pytest.mark.parametrize("layout", [energy_charts, price_document])
@pytest.mark.parametrize(
    ("bad", "why"),
    [
        ([(FIRST, 15, [1, "n/a"])], "00Q2: 'n/a' is not a number"),
        ([(FIRST, 15, [1, 1e12])], "within the limit"),
        ([(FIRST, 15, [1]), (FIRST, 15, [2])], "two prices"),
    ],
)
def test_a_bad_day_does_not_stop_the_next(layout, bad, why):
    data = layout(*bad, (SECOND, 15, [9]))
    assert read(data) == [("00Q1", 900)]
    assert why in refusals(data)[15]


def test_hourly_means_are_not_taken_for_quarter_hours():
    data = energy_charts((FIRST, 60, [1, 2]))
    assert (read(data), list(refusals(data))) == ([], [15])


def test_a_bad_price_spoils_every_day_that_repeats_it():
    data = price_document((FIRST, 15, [1] * 95 + ["x"] * 2 + [2] * 95 + [3]))
    assert (read(data), list(refusals(data))) == ([("00Q1", 300)], [15, 16])


def test_an_unknown_resolution_spoils_only_its_day():
    data = price_document((FIRST, 30, [1] * 48), (SECOND, 15, [9]))
    assert (read(data), list(refusals(data))) == ([("00Q1", 900)], [15])


def test_only_the_first_sequence_is_the_price():
    other = in_sequence(2, (FIRST, 15, [8]), (SECOND, 15, [9]))
    data = zip_of(other, in_sequence(1, (FIRST, 15, [1])))
    assert read(data) == [("00Q1", 100)]
    assert refusals(data) == {16: "it has only sequence '2', which is not the coupled auction"}


def test_a_zip_may_not_inflate_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InvalidDataError, match="inflates past"):
        flat_prices(zip_of(b" " * 600, b" " * 600))
