"""Kinds of table that are easy to misread, through the commands that take them."""

import math
from statistics import fmean

import pytest

from tests.support import utc
from tests.support.files import workbook
from tests.tables.printed_lines import command_with, offered
from tests.tables.small_tables import (
    AT,
    AT_END,
    DAY,
    HOUR,
    MIDNIGHT,
    QUARTER,
    kwh,
    profile,
    saved,
    table,
)

STORED = "SELECT delivery_start, price_eur_mwh::float8 FROM hupx.prices ORDER BY 1"
QUARTERS = [(MIDNIGHT + n * QUARTER, 50.25 + n) for n in range(96)]


def price(n):
    return 50.25 + n


@pytest.mark.parametrize(
    "header", ["Marca temporal,Energía activa", "Időpont,Fogyasztás", "time,load", "time,value"]
)
def test_power_and_energy_have_no_unit_by_default(refused, answer, header):
    message = refused(table(header, "{t:%FT%R},0.05", 15), "--as load")
    assert {"W", "kW", "MW", "Wh", "kWh", "MWh"} <= offered(message, "unit")
    assert kwh(answer(message, "--unit kWh")) == pytest.approx(4.8)


def test_clear_asks_for_a_profiles_unit_too(bare_hupx, answer):
    done = bare_hupx("clear", saved(table("Időpont;Fogyasztás", "{t:%F %R};12,5", 15)), code=1)
    assert kwh(answer(done.err, "--as load --unit kWh")) == pytest.approx(1200)


def daily_yield(n):
    """It rises to 300 from 06:00 to 18:00, and starts again at midnight."""
    return round(150 - 150 * math.cos(math.pi * min(max(n % 96 - 24, 0), 48) / 48), 2)


@pytest.mark.parametrize(
    ("total", "energy"),
    [
        pytest.param(daily_yield, 600, id="of each day"),
        pytest.param(lambda n: 80_000 + 3 * n, 3 * 191, id="of a lifetime"),
        pytest.param(lambda n: 80_000 + 3 * n - 4 * (n == 50), 3 * 191, id="with a dip"),
    ],
)
def test_a_running_total_is_not_summed(bare_hupx, refused, answer, total, energy):
    content = table("time,Generation (kWh)", AT, 15, total, hours=48)
    for message in (
        refused(content, "--as generation"),
        bare_hupx("clear", saved(content), code=1).err,
    ):
        assert kwh(answer(message, "--values running")) == pytest.approx(energy)


@pytest.mark.parametrize("first_row", ["", "{u:%FT%TZ},\n", "{u:%FT%TZ},n/a\n"])
@pytest.mark.parametrize("stamp", ["{e:%FT%T%z}", "{w:%FT%TZ}"])
def test_prices_that_run_as_ends_are_asked_about_whatever_their_offsets(hupx, db, stamp, first_row):
    header = f"time,price\n{first_row.format(u=MIDNIGHT)}".strip()
    name = saved(table(header, stamp + ",{v}", 15, price))
    words = command_with(hupx("prices", "import", name, code=1).err, "--stamps end")
    assert db.run(STORED) == []
    hupx(*words)
    hupx("prices", "import", words[-1])
    assert db.run(STORED) == QUARTERS


def test_a_stray_row_does_not_hide_that_the_other_days_run_as_ends(hupx, db):
    content = table("time,price", AT_END, 15, price, hours=48)
    name = saved(content.replace("06-03 03:00", "06-03 02:57"))
    assert "end" in offered(hupx("prices", "import", name, code=1).err, "stamps")
    assert db.run(STORED) == []


def test_a_stray_price_costs_only_its_own_day(hupx, db):
    hours = table("time,price", AT, on=price, start=MIDNIGHT - DAY) + "2026-06-02 09:15,70\n"
    done = hupx("prices", "import", saved(hours + table("", AT, 15, price)), code=1)
    assert "line 26" in done.out + done.err
    assert db.run(STORED) == QUARTERS


def test_hours_from_the_files_own_midnight_are_starts(convert):
    """In winter they run from 01:00 to midnight in Budapest, as ends would."""
    start = utc("2026-01-15 00:00")
    rows = convert(table("time,load_mw", "{u:%FT%TZ},{v}", start=start), "--as load")
    assert rows[0][0] == start


def test_mavirs_times_are_ends_even_in_part_of_a_day(convert):
    header = ["Időpont", "Bruttó tény rendszerterhelés", "Nettó terhelés"]
    body = [[f"2026.06.03 14:{minute}:00 +0200", 5200.5, 4900.5] for minute in (15, 30, 45)]
    rows = convert(workbook(Adatok=[header, *body]), "--as load --column 'Nettó terhelés'")
    assert rows[0] == (MIDNIGHT + 14 * HOUR, MIDNIGHT + 14 * HOUR + QUARTER, 4900.5)


@pytest.mark.parametrize(
    "heading", ["Time (rounded to 15 min)", "Time at the end user", "Zeit (bis auf Sekunden)"]
)
def test_a_word_inside_a_heading_does_not_make_ends(hupx, db, heading):
    hupx("prices", "import", saved(table(f"{heading},price", AT, 15, price)))
    assert db.run(STORED) == QUARTERS


def test_nor_does_it_make_starts(refused):
    content = table("Time (taken from the meter),load_mw", AT_END, 15)
    assert offered(refused(content, "--as load"), "stamps") == {"start", "end"}


def test_two_quarter_hours_an_hour_apart_are_not_taken_for_hours(bare_hupx, answer):
    name = saved("delivery_start,generation_mw\n2026-06-03 07:45,8\n2026-06-03 08:45,8\n")
    rows = answer(bare_hupx("clear", name, code=1).err, "--minutes 15")
    assert [start for start, _, _ in rows] == [utc("2026-06-03 05:45"), utc("2026-06-03 06:45")]
    assert kwh(rows) == 4000


@pytest.mark.parametrize("stored", [None, 15, 60])
@pytest.mark.parametrize("minute", ["00", "45"])
def test_a_few_prices_an_hour_apart_are_asked_about_whatever_is_stored(
    hupx, db, import_prices, answer, stored, minute
):
    if stored:
        import_prices("2026-06-02 22:00", stored, [60] * (1440 // stored))
    before = db.run(STORED)
    name = saved(f"time,price\n2026-06-03 07:{minute},200\n2026-06-03 08:{minute},210\n")
    message = hupx("prices", "import", name, code=1).err
    assert db.run(STORED) == before
    assert [end - start for start, end, _ in answer(message, "--minutes 15")] == [QUARTER] * 2


def test_hourly_prices_that_do_not_fill_their_day_are_asked_about(refused, answer):
    message = refused(table("time,price", AT, on=price, hours=20), "--as prices")
    assert [end - start for start, end, _ in answer(message, "--minutes 60")] == [HOUR] * 20


def test_before_the_change_to_quarter_hours_rows_on_the_hour_are_hours(convert):
    rows = convert("time,price\n2025-06-03 07:00,200\n2025-06-03 08:00,210\n", "--as prices")
    assert [end - start for start, end, _ in rows] == [HOUR] * 2


def test_a_day_with_one_row_takes_its_neighbours_length(convert):
    rows = convert(table("time,load_mw", AT, hours=25), "--as load")
    assert rows[-1][:2] == (MIDNIGHT + DAY, MIDNIGHT + DAY + HOUR)


@pytest.mark.parametrize("command", [("convert", "--as", "load"), ("clear",)])
@pytest.mark.parametrize(("minutes", "stray", "line"), [(60, "09:15", 36), (15, "09:05", 135)])
def test_a_stray_row_is_refused_by_its_line(bare_hupx, command, minutes, stray, line):
    row = "2026-06-04 09:00,0\n"
    content = table("time,load_mw", AT, minutes, hours=48)
    name = saved(content.replace(row, f"{row}2026-06-04 {stray},0\n"))
    assert f"line {line}" in bare_hupx(command[0], name, *command[1:], code=1).err


def test_rows_of_sums_under_the_header_are_neither_header_nor_values(convert):
    header = "\ufeffDátum/Idő;+A;-A\nMAXIMUM ÉRTÉK;0.2500;0.5000\nÖSSZEG;24.0000;48.0000"
    content = table(header, "{t:%Y.%m.%d. %R};0.25;0.5", 15)
    assert kwh(convert(content, "--as load --column +A")) == pytest.approx(24)
    assert kwh(convert(content, "--as generation --column -A")) == pytest.approx(48)


def test_a_series_of_a_long_table_is_found_by_its_name(convert):
    header = "\ufeffPOD Name;Variable name;Time;Value [kWh]"
    content = (
        table(header, "HU01;'+A';{t:%Y.%m.%d %T};0.25", 15)
        + table("", "HU01;'-A';{t:%Y.%m.%d %T};0.5", 15).lstrip()
        + "HU01;'DP_1-1:1.8.0*0';2026.06.03 00:00:00;7000.5\n"
    )
    assert kwh(convert(content, "--as load --column +A")) == pytest.approx(24)


def test_each_row_is_read_in_its_own_unit(convert):
    content = table("time,generation,unit", AT, 15, lambda n: "500,W" if n < 48 else "1.5,kW")
    assert kwh(convert(content, "--as generation")) == pytest.approx(12 * 0.5 + 12 * 1.5)


def smard_workbook():
    titles = [["Datenkategorie: Großhandelspreise"], ["Region: DE-LU"], []]
    header = ["Datum von", "Datum bis", "Deutschland/Luxemburg [€/MWh]", "Ungarn [€/MWh]"]
    times = table("", "{t:%d.%m.%Y %R},{e:%d.%m.%Y %R}", 15).strip().splitlines()
    body = [[*both.split(","), 20.5, price(n)] for n, both in enumerate(times)]
    return workbook(Großhandelspreise=[*titles, header, *body])


def file_library():
    header = "DateTime(UTC)\tResolutionCode\tAreaDisplayName\tAreaTypeCode\tMapCode\tContractType"
    header += "\tSequence\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)"
    line = "{{u:%F %T}}\tPT15M\t{}\tBZN\t{}\tDay-ahead\t\t{}\tEUR\t2026-06-02 11:05:00"
    both = [line.format("Austria (AT)", "AT", 20.5), line.format("Hungary (HU)", "HU", "{v}")]
    return table(header, "\n".join(both), 15, price)


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(smard_workbook(), id="SMARD's workbook"),
        pytest.param(file_library(), id="ENTSO-E's File Library"),
        pytest.param(
            table("Date;Hour;Price EUR/MWh", "{t:%d.%m.%Y};{n};{v}", on=lambda n: 86.25 + n),
            id="numbered hours",
        ),
        pytest.param(
            table("time,area,price", "{t:%F %R},AT,7\n{t:%F %R},HU,{v}", 15, price),
            id="a column of areas",
        ),
        pytest.param(
            table("time,Price (ct/kWh)", AT, 15, lambda n: f"{price(n) / 10:.3f}"), id="cents"
        ),
        pytest.param(
            table("time,Price (EUR/kWh)", AT, 15, lambda n: f"{price(n) / 1000:.5f}"), id="euros"
        ),
    ],
)
def test_hungarys_prices_are_imported_and_converted_with_no_flag(hupx, db, convert, content):
    hupx("prices", "import", saved(content))
    stored = db.run(STORED)
    assert (stored[0][0], fmean(price for _, price in stored)) == (MIDNIGHT, 97.75)
    assert fmean(price for _, _, price in convert(content, "--as prices")) == pytest.approx(97.75)


@pytest.mark.parametrize("last", ["5", "50.25"])
def test_a_last_day_that_stops_short_without_a_line_break_is_left_out(hupx, db, last):
    content = table("time,price", AT, 15, price, hours=27) + f"2026-06-04 03:00,{last}"
    done = hupx("prices", "import", saved(content), code=1)
    assert "line break" in done.out + done.err
    assert db.run(STORED) == QUARTERS
    hupx("prices", "import", saved(content + "\n"))
    assert db.run(STORED)[-1] == (utc("2026-06-04 01:00"), float(last))


@pytest.mark.parametrize(("start", "hours"), [(MIDNIGHT, 24), (MIDNIGHT, 2), (MIDNIGHT + HOUR, 5)])
def test_a_whole_day_or_a_correction_needs_no_line_break(hupx, db, start, hours):
    content = table("time,price", AT, 15, price, start=start, hours=hours)
    hupx("prices", "import", saved(content.strip()))
    assert len(db.run(STORED)) == 4 * hours


BIDS = "order,period,price_eur_mwh,volume_mw,{}\nmill,H8,90,6,{}\nwind,H8,10,-6,{}\n"
UNREAD = [
    ("direction of trade", "buy", "Sell"),
    ("B/S", "B", "S"),
    ("traded for", "2026-06-03", "04.06.2026"),
    ("venue", "IDA1", "DAM"),
    ("venue", "IDA2", ""),
]


@pytest.mark.parametrize("column", UNREAD, ids=" ".join)
def test_an_unread_column_of_sides_dates_or_auctions_is_refused(bare_hupx, column):
    message = bare_hupx("clear", saved(BIDS.format(*column)), code=1).err
    assert f"'{column[0]}'" in message
    assert "note" in message


def test_beside_times_a_column_of_dates_is_refused_and_one_of_the_same_times_is_not(bare_hupx):
    header = "Time (UTC),{},load_mw"
    dates = saved(table(header.format("traded for"), "{u:%F %R},{t:%F},{v}"))
    assert "'traded for'" in bare_hupx("clear", dates, code=1).err
    assert len(profile(saved(table(header.format("Logged"), "{u:%F %R}," + AT)))) == 4


@pytest.mark.parametrize(
    "column",
    [*((f"Note: {name}", *cells) for name, *cells in UNREAD), ("remark", "sell", "ask Anna")],
    ids=" ".join,
)
def test_notes_and_other_text_are_passed_over(bare_hupx, column):
    (row,) = bare_hupx("clear", saved(BIDS.format(*column)), "--format", "csv").out.split()[1:2]
    (plain,) = bare_hupx("clear", saved(BIDS.format("", "", "")), "--format", "csv").out.split()[
        1:2
    ]
    assert row == plain


def test_clear_names_a_profiles_gap_as_convert_does(hupx, import_prices):
    import_prices("2026-06-02 22:00", 15, [60] * 96)
    morning = table("time,load_mw", "{t:%F %R},3", 15, hours=5)
    name = saved(morning + table("", "{t:%F %R},3", 15, start=MIDNIGHT + 14 * HOUR, hours=10))
    gap = "1, of 9 hours in all, the first from 2026-06-03 05:00+02:00"
    assert gap in hupx("convert", name, "--as", "load").err
    assert gap.removeprefix("1, ") in hupx("clear", name, "--day", "2026-06-03").err
