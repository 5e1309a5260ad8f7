"""What a table leaves open is asked about, all at once, with lines that settle it."""

import re

import pytest

from pipeline.whatif.order_files.reader import read_order_file
from tests.support import utc
from tests.support.files import workbook
from tests.support.readers import refusal
from tests.tables.printed_lines import command_with, commands, flags_of, offered
from tests.tables.small_tables import (
    AT,
    AT_END,
    DAY,
    HOUR,
    MIDNIGHT,
    NOON,
    QUARTER,
    kwh,
    profile,
    saved,
    table,
)

ASKED = {
    "ends": (table("timestamp,generation_mw", AT_END, 15), "--stamps end"),
    "a last 00:00 on the same date": (
        table("date,time,generation_mw", "{t:%F},{e:%R},{v}", 15),
        "--stamps end",
    ),
    "ends in a title": (
        table("Times are ends of periods\ntime,generation_mw", "{e:%FT%R%z},{v}"),
        "--stamps end",
    ),
    "ends in a title beside a month's": (
        table("End of each slot up to the end of June\ntime,generation_mw", "{e:%FT%R%z},{v}"),
        "--stamps end",
    ),
    "ends where hours become quarter-hours": (
        table("time,generation_mw", AT_END) + table("", "{e:%F %R},0", 15, start=MIDNIGHT + DAY),
        "--stamps end",
    ),
    "an unknown heading over part of a day": (
        table("Logged,generation_mw", AT, 15, start=MIDNIGHT + 9 * HOUR, hours=8),
        "--stamps start",
    ),
    "a zone in a title": (
        table("Site,Time Zone\nroof,0\ntime,generation_mw", "{u:%F %R},{v}"),
        "--zone UTC",
    ),
    "an unknown zone in a title": (
        table("Australia/NZ desk\ntime,generation_mw", AT),
        "--zone Europe/Budapest",
    ),
    "local, says the title otherwise": (
        table("All times in UTC\nlocal_time,generation_mw", "{u:%F %R},{v}"),
        "--zone UTC",
    ),
    "two that disagree": (
        table("time_utc,local_time,generation_mw", "{t:%F %R}," + AT),
        "--time local_time",
    ),
    "the order of a date": (
        table("time,generation_mw", "{t:%m/%d/%Y %R},{v}"),
        "--time-format %m/%d/%Y",
    ),
    "a short year": (table("time;generation_mw", "{t:%d.%m.%y %R};{v}"), "--time-format %d.%m.%y"),
    "hours that do not start on the hour": (
        table("time_utc,generation_mw", "{u:%Y%m%d:%H}10,{v}"),
        "--minutes 60",
    ),
    "six minutes": (table("time,generation_mwh", AT, 6, 0.4), "--minutes 6"),
    "ten minutes": (table("time,generation_mw", AT, 10), "--minutes 10"),
    "a title on each column": (
        table(
            '"# time in UTC, local_time in Europe/London, output in kW"\ntime,local_time,output',
            "{u:%F %R},,{v}",
            on=4000,
        ),
        "--zone UTC --unit kW",
    ),
    "a unit in a title": (table("All values in kW\ntime,generation", AT, on=4000), "--unit kW"),
    "the column": (
        table("MTU (CET/CEST),Plan (MW),Actual (MW)", "{t:%FT%R} - {e:%FT%R},1,{v}"),
        "--column 'Actual (MW)'",
    ),
    "four things at once": (
        table("In UTC\ntime,a,b", "{u:%m/%d/%Y %R},{v},n/a").replace("22:00,0,n/a", "22:00,0,1"),
        "--column a --time-format %m/%d/%Y --zone UTC --unit MW",
    ),
    "mostly negative": (table("time,generation_mw", AT, on=-4), "--scale -1"),
    "a blank value": (table("time,generation_mw", AT).replace("03:00,0", "03:00,n/e"), ""),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_profile_is_asked_about_and_a_printed_line_reads_it(bare_hupx, name):
    content, flags = ASKED[name]
    message = refusal(read_order_file, saved(content))
    words = command_with(message, f"--as generation {flags}")
    bare_hupx(*words)
    assert profile(words[-1]) == NOON


@pytest.mark.parametrize("name", ASKED)
def test_no_printed_line_leads_to_another_refusal(bare_hupx, name):
    every = commands(refusal(read_order_file, saved(ASKED[name][0])))
    assert every
    for words in every:
        bare_hupx(*words)
        assert read_order_file(words[-1])


def test_a_draw_through_the_whole_night_can_be_kept_as_it_is(answer):
    message = refusal(read_order_file, saved(table("time,generation_mw", AT, off=-0.1)))
    assert {mw for _, _, mw in answer(message, "--scale 1")} == {4, -0.1}


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (table("time,price", AT_END, on=40, off=9), "--stamps end"),
        (table("time,price", "{t:%d/%m/%Y %R},{v}", on=40, off=9), "--time-format %d/%m/%Y"),
        (table("Prices in ct/kWh\ntime,price", AT, off=1), "--unit ct/kWh"),
        (table("time,price,HUPX price", AT + ",9", on=40, off=9), "--column price"),
    ],
)
def test_a_refused_import_prints_a_line_whose_file_imports(hupx, db, content, flags):
    words = command_with(hupx("prices", "import", saved(content), code=1).err, flags)
    assert db.count("prices") == 0
    hupx(*words)
    hupx("prices", "import", words[-1])
    noon = "SELECT price_eur_mwh FROM hupx.prices WHERE delivery_start = '2026-06-03 10:00Z'"
    assert db.value(noon) == 40


def test_of_two_sheets_neither_is_chosen(refused):
    sheet = [["time", "Solar MW"], *([f"2026-06-03 {hour:02}:00", 4] for hour in range(24))]
    message = refused(workbook(one=sheet, two=sheet), "--as generation")
    assert offered(message, "sheet") == {"one", "two"}


def test_a_source_that_we_know_is_not_preferred_to_one_that_we_do_not(refused):
    message = refused(table("time,Wind [MW],Biomass [MW]", AT + ",9"), "--as generation")
    assert offered(message, "column") == {"Wind [MW]", "Biomass [MW]"}


def test_up_to_four_readings_have_a_line_each(refused):
    message = refused(table("time,load_mw", "{e:%m/%d/%Y %R},{v}", 15), "--as load")
    assert len(re.findall("(?m)^  hupx convert ", message)) == len(commands(message)) <= 4
    assert offered(message, "time_format") == {"%m/%d/%Y", "%d/%m/%Y"}
    assert offered(message, "stamps") == {"start", "end"}


def test_more_readings_have_one_line_with_the_choices_beside_it(refused, answer):
    message = refused(table("time,first site,second site", AT_END + ",9", 15, 1000), "--as load")
    (line,) = re.findall("(?m)^  hupx convert .*", message)
    assert "--column COLUMN --stamps STAMPS --unit UNIT" in line
    assert "    COLUMN: 'first site' | 'second site'" in message.splitlines()
    rows = answer(message, "--column 'first site' --stamps end --unit kWh")
    assert {start: -mw for start, _, mw in rows if mw} == NOON


def test_each_open_fact_has_its_own_cause(refused):
    content = table("Times in UTC\ntime,first site,second site", "{u:%m/%d/%Y %R},{v},9")
    causes = refused(content, "--as load").partition("  hupx convert")[0]
    for cause in ("'first site'", "UTC", "reads two ways", "no unit"):
        assert cause in causes


def test_the_flags_that_were_given_stay_on_each_line(refused):
    message = refused(table("time,a,b", AT + ",9"), "--as load --column b --zone UTC --scale 2")
    kept = {(f["column"], f["zone"], f["scale"]) for f in map(flags_of, commands(message))}
    assert kept == {("b", "UTC", 2)}


def test_no_line_gives_a_column_the_unit_of_another(refused, bare_hupx):
    content = table("time,East (kW),West (MW)", "{t:%F %R},1000,2")
    energies = set()
    for words in commands(refused(content, "--as load")):
        energies.add(re.search(r"Energy: +(\S+)", bare_hupx(*words).err)[1])
    assert energies == {"24.000", "48.000"}


def test_no_line_has_one_unit_for_rows_that_state_two(refused, answer):
    content = table("time,load,unit", "{e:%F %R},{v}", 15, lambda n: "800,W" if n % 2 else "2,kW")
    message = refused(content, "--as load")
    assert offered(message, "unit") == set()
    assert kwh(answer(message, "--stamps end")) == pytest.approx(12 * 0.8 + 12 * 2)


def test_no_line_has_an_order_of_day_and_month_that_a_row_rules_out(refused):
    content = table("time,load", "{t:%m/%d/%Y %R},{v}", start=utc("2026-06-11 22:00"), hours=48)
    message = refused(content, "--as load")
    assert "kW" in offered(message, "unit")
    assert offered(message, "time_format") == set()


def test_no_line_has_periods_longer_than_its_rows_are_apart(refused):
    content = table("time,load_mw", AT, 30).replace("03:30", "03:40")
    assert max(offered(refused(content, "--as load"), "minutes")) == 30


def test_no_line_cuts_a_day_of_hours_down_to_the_next_days_quarter_hours(refused):
    hours = table("time,price", AT, start=MIDNIGHT + 4 * HOUR, hours=20)
    message = refused(hours + table("", AT, 15, start=MIDNIGHT + DAY), "--as prices")
    assert "delivery_end" in message
    assert commands(message) == []


def test_a_length_that_fits_only_ends_is_asked_about_together_with_them(refused, answer):
    content = table("Logged,load_mw", AT_END, 15, hours=6).replace("03:00", "02:57")
    rows = answer(refused(content, "--as load"), "--stamps end --minutes 15")
    assert [start for start, _, _ in rows] == [MIDNIGHT + n * QUARTER for n in range(24)]


def test_a_running_total_is_asked_about_together_with_its_unit(refused):
    content = table("time,load", AT, 15, lambda n: 100 + n)
    readings = {
        (f["unit"], f.get("values")) for f in map(flags_of, commands(refused(content, "--as load")))
    }
    assert ("kWh", "running") in readings


def test_a_veto_falls_away_for_a_fact_that_a_flag_settles(convert):
    rows = convert(table("time,load_mw", AT_END, 15), "--as load --stamps start")
    assert rows[0][0] == MIDNIGHT + QUARTER


@pytest.mark.parametrize("flags", ["", "--column 'Austria [EUR/MWh]'", "--column 2"])
def test_the_zone_that_the_chosen_column_names_is_always_checked(refused, flags):
    message = refused(table("time,Austria [EUR/MWh]", AT), f"--as prices {flags}")
    assert "Austria" in message
    assert commands(message) == []


def test_a_column_is_offered_only_as_the_side_that_its_heading_allows():
    name = saved(table("time,load_kw,generation_kw", AT + ",3"))
    lines = [" ".join(line[2:-2]) for line in commands(refusal(read_order_file, name))]
    assert lines == ["--as load --column load_kw", "--as generation --column generation_kw"]


@pytest.mark.parametrize(
    "content",
    [
        table("time,load (kvarh)", AT),
        "time,load_kwh\n" + "".join(f"2026-06-{day:02},{day % 3}\n" for day in range(1, 9)),
    ],
    ids=["reactive energy", "a row a day"],
)
def test_no_line_is_printed_where_every_reading_would_contradict_the_file(bare_hupx, content):
    assert "hupx convert" not in bare_hupx("convert", saved(content), "--as", "load", code=1).err
