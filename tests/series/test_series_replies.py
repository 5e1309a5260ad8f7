"""The reading of ENTSO-E's replies, for 15 January 2026."""

import pytest

from pipeline.errors import InvalidDataError
from pipeline.series.entsoe import read_reply
from pipeline.series.names import Fundamental
from tests.support import utc
from tests.support.files import DAY
from tests.support.series_replies import HU, LOAD, REGION, flow, plant, reply, time_series

MIDNIGHT = utc("2026-01-14 23:00").timestamp()
EXPORT, IMPORT = flow(HU, REGION), flow(REGION, HU)


def read(name, *all_series, now="2026-02-01 00:00"):
    """Each value's start in hours from midnight, its minutes and its MW."""
    series = read_reply(reply(name, *all_series), Fundamental(name), (DAY, DAY), utc(now))
    rows = zip(series.starts, series.ends, series.values, strict=True) if series else ()
    return [((start - MIDNIGHT) / 3600, (end - start) / 60, mw) for start, end, mw in rows]


def hours(*values):
    return [(hour, 60, mw) for hour, mw in enumerate(values) if mw is not None]


def test_a_point_holds_until_the_next_only_under_a03():
    assert read("load", time_series(LOAD, {2: 5, 4: 7.125})) == hours(None, 5, 5, *[7.125] * 21)
    assert read("load", time_series(LOAD, {2: 5, 4: 7}, curve="A01")) == hours(None, 5, None, 7)


def test_only_the_days_asked_for_are_read():
    wide = time_series(LOAD, {1: 1, 25: 2, 49: 3}, "2026-01-13T23:00Z", "2026-01-16T23:00Z")
    assert read("load", wide) == hours(*[2] * 24)
    assert read("load", time_series(LOAD, {1: 1}, "2026-01-13T23:00Z", "2026-01-14T23:00Z")) == []


def test_quarter_hours_count_where_an_hour_comes_in_both_lengths():
    hourly = time_series(LOAD, {1: 5, 2: 6}, curve="A01")
    quarters = time_series(LOAD, {5: 1, 6: 2, 8: 4}, minutes=15, curve="A01")
    assert read("load", quarters, hourly) == [(0, 60, 5), (1, 15, 1), (1.25, 15, 2), (1.75, 15, 4)]


def test_an_actual_value_is_not_held_into_what_is_not_measured_yet():
    now, points = "2026-01-15 04:30", {1: 5, 3: 7}
    assert read("load", time_series(LOAD, points), now=now) == hours(5, 5, 7)
    assert read("load", time_series(LOAD, {1: 5, 9: 0}), now=now) == hours(*[5] * 5)
    until_four = time_series(LOAD, points, end="2026-01-15T03:00Z")
    assert read("load", until_four, now=now) == hours(5, 5, 7, 7)
    assert read("load_forecast", time_series(LOAD, points), now=now) == hours(5, 5, *[7] * 22)


def test_what_plants_consume_is_not_generation():
    used, made = time_series(plant(side="out"), {1: 3}), time_series(plant(), {1: 0, 13: 900})
    assert read("solar", made, used) == hours(*[0] * 12, *[900] * 12)
    assert read("solar", used) == []


def test_exports_are_positive_and_imports_negative_whatever_the_quantitys_sign():
    exports = time_series(EXPORT, {1: 100, 2: 0, 5: -40}, end="2026-01-15T04:00Z")
    imports = time_series(IMPORT, {1: 0, 2: 200, 3: -300, 4: 0}, end="2026-01-15T03:00Z")
    for both in ((exports, imports), (imports, exports)):
        assert read("net_position", *both) == hours(100, -200, -300, 0, 40)


@pytest.mark.parametrize("curve", ["A03", "A01"])
def test_one_zero_point_is_no_net_position(curve):
    placeholder = time_series(EXPORT, {1: 0}, curve=curve)
    assert read("net_position", placeholder) == []
    first_hour = time_series(IMPORT, {1: 9}, curve="A01")
    assert read("net_position", placeholder, first_hour) == hours(-9)


def test_a_day_without_wind_is_zeros():
    assert read("wind", time_series(plant("B19"), {1: 0})) == hours(*[0] * 24)


def test_an_intraday_net_position_is_not_the_dams():
    intraday = time_series(flow(HU, REGION, "A07"), {1: 5})
    assert read("net_position", intraday, time_series(IMPORT, {1: 9})) == hours(*[-9] * 24)
    with pytest.raises(InvalidDataError, match="no series is the day-ahead auction's"):
        read("net_position", intraday)


@pytest.mark.parametrize(
    ("name", "head", "right", "wrong", "message"),
    [
        ("load", LOAD, HU, "10YCZ-CEPS-----N", "outBiddingZone_Domain.mRID is '10YCZ"),
        ("solar", plant(), HU, "10YBE----------2", "inBiddingZone_Domain.mRID is '10YBE"),
        ("net_position", EXPORT, HU, "10YBE----------2", "is not Hungary's position"),
        ("net_position", EXPORT, "B09", "B10", "businessType is 'B10'"),
        ("load", LOAD, "MAW", "MWH", "Unit.name is 'MWH', not 'MAW'"),
        ("load", LOAD, "A16", "A01", "processType is 'A01', not 'A16'"),
        ("solar", plant(), "A75", "A69", "type is 'A69', not 'A75'"),
        ("solar", plant(), "B16", "B19", "psrType is 'B19', not 'B16'"),
        ("load", LOAD, "PT60M", "P1D", "the resolution 'P1D' is not known"),
        ("load", LOAD, ">5<", ">n/e<", "'n/e' is not a number"),
        ("load", LOAD, ">1<", ">25<", "the position 25 is repeated or out of its interval"),
    ],
)
def test_another_thing_than_was_asked_for_is_refused(name, head, right, wrong, message):
    data = reply(name, time_series(head, {1: 5})).replace(right.encode(), wrong.encode())
    with pytest.raises(InvalidDataError, match=message):
        read_reply(data, Fundamental(name), (DAY, DAY), utc("2026-02-01 00:00"))


def test_two_values_for_one_period_are_refused():
    with pytest.raises(InvalidDataError, match="2026-01-15 00 is given as 5 and as 0 MW"):
        read("load", time_series(LOAD, {1: 5}), time_series(LOAD, {1: 0}))
    with pytest.raises(InvalidDataError, match="given as 5 and as -6 MW"):
        read("net_position", time_series(EXPORT, {1: 5}), time_series(IMPORT, {1: 6}))
