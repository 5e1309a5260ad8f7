"""`--minutes`, `--where`, `--values` and `--year`, and periods that are given by their number."""

from datetime import timedelta

import pytest

from tests.support import utc
from tests.tables.printed_lines import offered
from tests.tables.small_tables import (
    AT,
    BUDAPEST,
    DAY,
    HOUR,
    LONG_MIDNIGHT,
    MIDNIGHT,
    QUARTER,
    SHORT_MIDNIGHT,
    kwh,
    prices,
    saved,
    table,
)


def periods(start, step, values):
    return [(start + n * step, start + (n + 1) * step, value) for n, value in enumerate(values)]


def rows_at(header, *rows):
    """Each row begins with a time of 3 June."""
    return "\n".join([header, *(f"2026-06-03 {row}" for row in rows), ""])


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_minutes_gives_the_length_of_every_period(convert, minutes):
    content = rows_at("time,load_kwh", "00:00,600", "02:00,300")
    rows = convert(content, f"--as load --minutes {minutes}")
    assert (rows[0][0], rows[-1][1]) == (MIDNIGHT, MIDNIGHT + timedelta(hours=2, minutes=minutes))
    assert {mw for _, _, mw in rows} == {36 / minutes, 18 / minutes}
    assert kwh(rows) == pytest.approx(900)


@pytest.mark.parametrize("minutes", [1, 2, 3, 4, 5, 6, 10, 12, 20])
def test_minutes_takes_any_divisor_of_an_hour(convert, minutes):
    content = table("time,load_kwh", AT, minutes, lambda n: 10 + n % 2, hours=2)
    rows = convert(content, f"--as load --minutes {minutes}")
    assert (rows[0][0], rows[-1][1]) == (MIDNIGHT, MIDNIGHT + 2 * HOUR)
    assert kwh(rows) == pytest.approx(10.5 * 120 / minutes)


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_time_inside_a_period_belongs_to_it(convert, stamps):
    content = rows_at("time,load_mw", "00:00:07,1", "00:29,2", "00:31,3")
    rows = convert(content, f"--as load --minutes 15 --stamps {stamps}")
    assert rows == periods(MIDNIGHT, QUARTER, [1, 2, 3])


def test_two_rows_inside_one_period_are_refused(refused):
    message = refused(table("time,load_mw", AT, 30), "--as load --minutes 60")
    assert "line 3" in message
    assert "line 2" in message


@pytest.mark.parametrize(
    "flags", ["--minutes 0", "--minutes 7", "--minutes 120", "--where site", "--values sum"]
)
def test_a_value_that_a_flag_cannot_take_is_a_usage_error(bare_hupx, flags):
    name = saved(table("time,load_mw", AT))
    done = bare_hupx("convert", name, "--as", "load", *flags.split(), code=2)
    assert flags.split()[0] in done.err


SITES = table(
    "time,site,meter,load_mw",
    "{t:%F %R},north,a=1,1\n{t:%F %R},north,b,2\n{t:%F %R},south,a=1,3\n{t:%F %R},south,b,4",
)


def test_where_picks_rows_and_may_be_repeated(convert):
    rows = convert(SITES, "--as load --where site=south --where meter=a=1")
    assert rows == periods(MIDNIGHT, HOUR, [3] * 24)


def test_a_long_table_is_asked_about_with_each_of_its_series(refused, answer):
    content = table("time,site,load_mw", "{t:%F %R},north,1\n{t:%F %R},south yard,3")
    message = refused(content, "--as load")
    assert offered(message, "where") == {("site=north",), ("site=south yard",)}
    assert answer(message, "--where 'site=south yard'") == periods(MIDNIGHT, HOUR, [3] * 24)


def test_a_second_column_that_tells_series_apart_is_asked_about_too(refused, answer):
    message = refused(SITES, "--as load --where site=north")
    rows = answer(message, "--where site=north --where meter=b")
    assert rows == periods(MIDNIGHT, HOUR, [2] * 24)


@pytest.mark.parametrize(("where", "named"), [("site=west", "west"), ("plant=north", "plant")])
def test_where_names_what_the_table_does_not_have(refused, where, named):
    assert named in refused(SITES, f"--as load --where {where}")


@pytest.mark.parametrize(
    ("totals", "energies"),
    [
        pytest.param([500, 510, 530, 530], [10, 20, 0], id="the first is a baseline"),
        pytest.param([500, 510, 50, 70], [10, 50, 20], id="a fall to under a tenth is a reset"),
        pytest.param([500, 510, 509, 520], [10, -1, 11], id="a dip is negative"),
        pytest.param([500, 510, "", 540, 545], [10, None, None, 5], id="a blank is a gap"),
        pytest.param([500, 510, None, 540, 545], [10, None, None, 5], id="so is a missing row"),
    ],
)
def test_the_difference_of_two_totals_belongs_to_the_period_between(convert, totals, energies):
    rows = (f"{hour:02}:00,{total}" for hour, total in enumerate(totals) if total is not None)
    found = convert(rows_at("time,load_mwh", *rows), "--as load --values running --minutes 60")
    assert found == [row for row in periods(MIDNIGHT, HOUR, energies) if row[2] is not None]


def test_totals_may_come_newest_first(convert):
    content = rows_at("time,load_mwh", "00:30,530", "00:15,510", "00:00,500")
    assert convert(content, "--as load --values running") == periods(MIDNIGHT, QUARTER, [40, 80])


def test_energy_that_only_looks_like_a_total_can_be_kept(refused, answer):
    message = refused(table("time,load_mwh", AT, on=lambda n: n), "--as load")
    assert answer(message, "--values period") == periods(MIDNIGHT, HOUR, range(24))


@pytest.mark.parametrize(("header", "kind"), [("load_mw", "load"), ("price", "prices")])
def test_power_and_prices_may_rise_all_day_and_are_no_totals(convert, bare_hupx, header, kind):
    content = table(f"time,{header}", AT, on=lambda n: n)
    assert convert(content, f"--as {kind}") == periods(MIDNIGHT, HOUR, range(24))


def test_a_total_of_power_is_refused(refused):
    assert "must be of energy" in refused(table("time,load_mw", AT), "--as load --values running")


def by_utc_date(start, days):
    """Each hour's value is its day of the month and its hour, as in 2805."""
    hours = [start + n * HOUR for n in range(24 * days)]
    return "".join(["time_utc,load_mw\n", *(f"{u:%F %R},{u:%d%H}\n" for u in hours)])


@pytest.mark.parametrize(
    ("first", "days", "year", "dates"),
    [
        pytest.param("2019-03-28", 4, 2026, [28, 29, 30, 31], id="over both years' clock changes"),
        pytest.param("2020-02-28", 3, 2026, [28, 1], id="29 February is dropped"),
        pytest.param("2019-02-28", 2, 2024, [28, 28, 1], id="or repeats the 28th"),
        pytest.param("2020-02-28", 3, 2024, [28, 29, 1], id="or stays"),
    ],
)
def test_year_moves_a_profile_by_its_utc_date(convert, first, days, year, dates):
    start = utc(f"{first} 00:00")
    rows = convert(by_utc_date(start, days), f"--as load --year {year}")
    values = [100 * day + hour for day in dates for hour in range(24)]
    assert rows == periods(start.replace(year=year), HOUR, values)


def test_a_year_on_budapests_clock_moves_whole(convert):
    """Its first hour lies in the UTC year before."""
    content = table("time,load_mw", AT, on=lambda n: 1, start=utc("2022-12-31 23:00"), hours=8760)
    rows = convert(content, "--as load --year 2025")
    assert len({start for start, _, _ in rows}) == len(rows) == 8760
    assert {start.astimezone(BUDAPEST).year for start, _, _ in rows[:-1]} == {2025}


def test_two_years_cannot_be_moved_into_one(refused):
    content = by_utc_date(utc("2019-06-03 00:00"), 1) + by_utc_date(
        utc("2020-06-03 00:00"), 1
    ).removeprefix("time_utc,load_mw\n")
    assert "year" in refused(content, "--as load --year 2026")


def test_prices_cannot_be_moved_to_another_year(bare_hupx):
    name = saved(table("time,price", AT))
    assert "--year" in bare_hupx("convert", name, "--as", "prices", "--year", 2025, code=2).err


def numbered(heading, day, numbers):
    rows = (f"{day:%d.%m.%Y};{number};{at},5\n" for at, number in enumerate(numbers))
    return "".join([f"Date;{heading};Price EUR/MWh\n", *rows])


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("heading", "step"), [("Hour", HOUR), ("Quarter-hour", QUARTER)])
def test_a_days_numbers_show_whether_they_count_from_0_or_1(convert, heading, step, first):
    count = DAY // step
    content = numbered(heading, MIDNIGHT.astimezone(BUDAPEST), range(first, first + count))
    expected = periods(MIDNIGHT, step, [n + 0.5 for n in range(count)])
    assert convert(content, "--as prices") == expected
    assert prices(content) == {("DAM", start): price for start, _, price in expected}


@pytest.mark.parametrize(("midnight", "hours"), [(LONG_MIDNIGHT, 25), (SHORT_MIDNIGHT, 23)])
@pytest.mark.parametrize(("heading", "step"), [("Hour", HOUR), ("Quarter-hour", QUARTER)])
def test_numbers_run_on_in_sequence_when_the_clocks_change(convert, heading, step, midnight, hours):
    count = hours * HOUR // step
    content = numbered(heading, midnight.astimezone(BUDAPEST), range(1, count + 1))
    rows = convert(content, "--as prices --stamps end")
    assert rows == periods(midnight, step, [n + 0.5 for n in range(count)])


@pytest.mark.parametrize(("stamps", "hour"), [("start", 8), ("end", 7)])
def test_numbers_that_may_count_from_either_are_asked_about(refused, answer, stamps, hour):
    message = refused(numbered("Hour", MIDNIGHT.astimezone(BUDAPEST), [8, 9, 10]), "--as prices")
    rows = answer(message, f"--stamps {stamps}")
    assert rows == periods(MIDNIGHT + hour * HOUR, HOUR, [0.5, 1.5, 2.5])


@pytest.mark.parametrize("numbers", [range(25), range(1, 26), [*range(1, 24), 24.5]])
def test_a_number_that_the_day_does_not_have_is_refused(refused, numbers):
    assert "line " in refused(
        numbered("Hour", MIDNIGHT.astimezone(BUDAPEST), numbers), "--as prices"
    )


def test_a_profile_may_have_numbered_hours(convert):
    rows = convert(table("Dátum,Óra,Fogyasztás (kWh)", "{t:%F},{n},{v}", on=4000), "--as load")
    assert rows == periods(MIDNIGHT, HOUR, [4 * (hour == 12) for hour in range(24)])
