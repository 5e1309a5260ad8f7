"""What a table of times states, or a convention settles, is read with no flag."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.whatif.order_files.reader import read_order_file
from tests.support import utc
from tests.support.files import workbook
from tests.support.readers import refusal
from tests.tables.printed_lines import commands
from tests.tables.small_tables import (
    AT,
    BUDAPEST,
    LONG_MIDNIGHT,
    MIDNIGHT,
    NOON,
    SHORT_MIDNIGHT,
    prices,
    profile,
    saved,
    table,
)

pytestmark = pytest.mark.quick

READ = {
    "kW": table("Timestamp,Production [kW]", AT, 15, 4000),
    "kWh": table("Időpont;Termelés (kWh)", "{t:%Y. %m. %d. %H:%M};{v}", 15, "1000,0"),
    "a row of units": table("Zeit;Erzeugung\n;kW", "{t:%d.%m.%Y %H:%M};{v}", 60, 4000),
    "units under From and To": table("From,To,Solar\n,,W", "{t:%F %R},{e:%F %R},{v}", on=4e6),
    "units under an unknown heading": table(
        "Logged,Time (UTC),Solar\n,,Wh", "{t:%F %R},{u:%F %R},{v}", on=4e6
    ),
    "a column of units": table("time,generation,unit", AT + ",Wh", 30, 2_000_000),
    "five minutes": table(
        "time,generation_mw", AT, 5, lambda n: (3, 4, 5)[n % 3] * (n // 12 == 12)
    ),
    "UTC beside local": table("time,local_time,generation_mw", "{u:%Y-%m-%d %H:%M}," + AT),
    "a heading of a zone alone": table("time,UTC,generation_mw", "{u:%F %R},{u:%F %R},{v}"),
    "two that agree": table("Local time,time (UTC),solar MW", "{t:%F %R},{u:%F %R},{v}"),
    "the end of a month in a title": table("From start to end of June\ntime,generation_mw", AT),
    "a capacity in a title": table("Roof,500 kW\nPeak (kW):,500\ntime,generation_mw", AT),
    "ends by their heading": table("period end,generation_mw", "{e:%F %R},{v}", 15),
    "date beside time": table("Datum;von;bis;Einspeisung MW", "{t:%d.%m.%Y;%R};{e:%R};{v}", 15),
    "AM and PM": table("Start,Solar MW", '"{t:%b %d, %Y %I:%M %p}",{v}'),
    "seconds since 1970": table("unix,generation_mw", "{s},{v}"),
    "a footer": table("time,generation_mw", AT) + "\nModelled by us, 2020-2026\n",
    "a later day decides": table("time,generation_mw", "{t:%m/%d/%Y %R},{v}")
    + "06/13/2026 00:00,0",
    "a named zone": table("time (Asia/Tokyo),generation_mw", AT, off=0, on=0).replace(
        "19:00,0", "19:00,4"
    ),
}


@pytest.mark.parametrize("name", READ)
def test_what_a_file_says_is_used(bare_hupx, name):
    assert profile(saved(READ[name])) == pytest.approx(NOON)
    bare_hupx("convert", saved(READ[name]), "--as", "generation", "-o", "clean.xlsx")
    assert profile("clean.xlsx") == pytest.approx(NOON)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("start", [LONG_MIDNIGHT, SHORT_MIDNIGHT])
@pytest.mark.parametrize("is_added_on_the_clock", [False, True])
def test_ends_are_placed_rightly_across_a_clock_change(start, minutes, is_added_on_the_clock):
    step, rows, expected = timedelta(minutes=minutes), ["end,price"], {}
    for n in range((25 if start == LONG_MIDNIGHT else 23) * 60 // minutes):
        begin = start + n * step
        end = begin.astimezone(BUDAPEST) + step if is_added_on_the_clock else begin + step
        rows.append(f"{end.astimezone(BUDAPEST):%F %R},{n}")
        expected["DAM", begin] = n
    assert prices("\n".join([*rows, ""])) == expected


def test_each_day_has_its_own_length_of_period():
    hours = table("time,load_kwh", AT, 60, lambda n: 1000, start=utc("2025-09-29 22:00"))
    quarters = table("", AT, 15, lambda n: 250, start=utc("2025-09-30 22:00"))
    assert list(profile(saved(hours + quarters)).values()) == [1] * 192


def test_one_mistyped_minute_does_not_shorten_a_days_periods():
    with pytest.raises(InvalidDataError, match="line 15"):
        profile(saved(table("time,load_kwh", AT, 15).replace("03:15", "03:05")))


def test_a_quarter_hour_with_a_value_missing_is_left_out_and_named():
    notes = []
    assert (
        len(profile(saved(table("time,load_mw", AT, 5).replace("2026-06-03 12:20,4\n", "")), notes))
        == 3
    )
    assert notes[:1] == [
        "1 quarter-hour with a value missing left out, from 2026-06-03 12:15+02:00"
    ]


def test_a_plants_own_draw_is_a_purchase():
    notes, content = [], table("time,generation_mw", AT).replace("01:00,0", "01:00,-0.1")
    assert profile(saved(content), notes)[utc("2026-06-02 23:00")] == 0.1
    assert notes == ["1 negative value under 'generation_mw' counts as a purchase"]


@pytest.mark.parametrize("title", ["All volumes in kW", "Prices in HUF", "ct/kWh", "Hours in UTC"])
@pytest.mark.parametrize(
    "layout", ["order,period,price,volume\na,H1,4,5", "a:\nPrice Steps,4\nH1,5"]
)
def test_bids_under_a_title_with_another_unit_or_zone_are_refused(title, layout):
    with pytest.raises(InvalidDataError, match=title):
        read_order_file(saved(f"{title}\n{layout}\n"))


def test_a_workbooks_dates_and_times_of_day_are_joined():
    day = datetime(2026, 6, 3)  # noqa: DTZ001
    rows = [[day, (day + timedelta(hours=h)).time(), 4 * (h == 12)] for h in range(24)]
    sheet = [["Date", "Time", "Solar MW"], *rows]
    assert profile(saved(workbook(one=sheet), "a.xlsx")) == NOON


PRICE_TABLES = {
    "two zones": (
        "Country,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        "Hungary,{u:%F %T},{t:%F %T},{v}",
    ),
    "German": (
        "Datum von;Datum bis;Polen [€/MWh];Ungarn [€/MWh] Originalauflösungen",
        "{t:%d.%m.%Y %R};{e:%d.%m.%Y %R};-;{v},00",
    ),
    "units under headings": (
        'Date (GMT+1),Solar,Day Ahead Auction (HU)\n,Power (MW),"Price (EUR/MWh, EUR/tCO2)"',
        "{t:%FT%R%z},7,{v}",
    ),
    "Hungarian": ("unix,ido,nap,ora,ar", "{s},{t:%F %R},{t:%F},{t.hour},{v}"),
    "the day first": ("Date\tDA", "{t:%d/%m/%Y %R}\t{v}"),
}


@pytest.mark.parametrize("start", [LONG_MIDNIGHT, SHORT_MIDNIGHT])
@pytest.mark.parametrize("name", PRICE_TABLES)
def test_prices_of_portals_are_read_across_clock_changes(name, start):
    hours = 7 * 24 + (1 if start == LONG_MIDNIGHT else -1)
    content = table(*PRICE_TABLES[name], on=lambda n: n, start=start, hours=hours)
    assert prices(content) == {("DAM", start + timedelta(hours=n)): n for n in range(hours)}


def test_an_end_on_the_wrong_day_is_refused_but_in_smards_layout():
    rows = "\n29.03.2026 01:00;28.03.2026 02:00;5\n29.03.2026 03:00;29.03.2026 04:00;6\n"
    smard = "Datum von;Datum bis;Ungarn [€/MWh] Originalauflösungen"
    later = "".join(
        f"29.03.2026 {hour:02}:00;29.03.2026 {hour + 1:02}:00;7\n" for hour in range(4, 24)
    )
    first = "\n29.03.2026 00:00;29.03.2026 01:00;4"
    assert list(prices(smard + first + rows + later).values())[1:3] == [5, 6]
    assert "not after the start" in refusal(prices, "von;bis;Preis" + rows)


def test_a_column_for_each_auction_is_read_whole_or_by_its_name():
    content = table("time,dam,ida1,ida3", "{t:%F %R},1,2,{v}", 15, on=3, off="")
    assert sorted(set(prices(content).values())) == [1, 2, 3]
    assert set(prices(content, Auction.IDA1).values()) == {2}


def test_convert_says_what_it_read(bare_hupx):
    content = table("Ende;Bezug (kWh)", "{e:%d.%m.%Y %R};{v}", 5, on=10)
    done = bare_hupx("convert", saved(re.sub(r".* 03:[0-9]+;0\n", "", content)), "--as", "load")
    assert done.out.splitlines()[:2] == [
        "delivery_start,delivery_end,load_mw",
        "2026-06-03T00:00:00+02:00,2026-06-03T00:15:00+02:00,0.0",
    ]
    assert done.err.splitlines() == [
        "Times:  'Ende' (by convention)",
        "Values: 'Bezug (kWh)' (by convention)",
        "Dates:  %d.%m.%Y (by convention)",
        "Zone:   Europe/Budapest (by convention)",
        "Stamps: ends (stated in the file)",
        "Period: 5 minutes (by convention)",
        "Unit:   kWh (stated in the file)",
        "From:   2026-06-03 00:00+02:00",
        "To:     2026-06-04 00:00+02:00",
        "Gaps:   1, of 1.25 hours in all, the first from 2026-06-03 02:45+02:00",
        "Energy: 0.120 MWh (120.00 kWh)",
        "Warning: 2 quarter-hours with a value missing left out, from 2026-06-03 02:45+02:00.",
    ]


def test_flags_outrank_the_file(bare_hupx):
    name = saved(table("start (UTC),load_mw,x", "{e:%Hh%M on %j/%Y},0,{v}", on=2000))
    flags = [
        "--column",
        "3",
        "--zone",
        "+02:00",
        "--stamps",
        "end",
        "--unit",
        "KW",
        "--scale",
        "2",
        "-o",
        "clean.csv",
    ]
    bare_hupx("convert", name, "--as", "generation", "--time-format", "%Hh%M on %j/%Y", *flags)
    assert profile("clean.csv") == NOON


@pytest.mark.parametrize(
    ("change", "flags", "code", "cause"),
    [
        (("12:00,4", "12:00,=1+1"), (), 1, "line 14, column 2: '=1+1' is not a number"),
        (("12:00,4", "11:00,4"), (), 1, "line 14: its time overlaps that of line 13"),
        (("12:00,4", "12:60,4"), (), 1, "line 14, column 1"),
        (("", ""), ("--column", "x"), 1, "no column is called 'x'"),
        (("", ""), ("--sheet", "x"), 1, "no sheet called 'x'"),
        (("", ""), ("--zone", "Mars/Base"), 2, "not a time zone"),
        (("", ""), ("--unit", "ct/kWh"), 2, "--unit takes"),
        (("", ""), ("--scale", "nan"), 2, "--scale takes"),
        (("", ""), ("--scale", "1e9"), 1, "beyond"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(bare_hupx, change, flags, code, cause):
    name = saved(table("time,load_mw", AT).replace(*change))
    assert cause in bare_hupx("convert", name, "--as", "load", "-o", "c.csv", *flags, code=code).err
    assert not Path("c.csv").exists()
    assert "another name" in bare_hupx("convert", name, "--as", "load", "-o", name, code=2).err


@pytest.mark.parametrize("unit", ["K Wh", "k_wh", "kW h", "kW·h"])
def test_a_unit_with_a_space_inside_is_the_same_unit(unit):
    assert profile(saved(table("time,generation,unit", AT + f",{unit}", 15, 1000))) == NOON


def test_values_with_their_unit_are_refused_and_no_other_column_is_read(bare_hupx):
    name = saved(table("time,Load,Temperature", AT + " kWh,21"))
    done = bare_hupx("convert", name, "--as", "load", "--unit", "kWh", code=1)
    assert "'0 kWh' is not a number" in done.err


@pytest.mark.parametrize(
    ("header", "row", "start", "quarters"),
    [
        ("Date,From (Europe/London),To", "2025-10-26,01:45,01:00", "2025-10-26 00:45", 1),
        ("Interval (America/New_York)", "2025-11-02 01:45 - 01:00", "2025-11-02 05:45", 1),
        ("Date,From,To", "2025-10-26,03:45+03:00,03:00+02:00", "2025-10-26 00:45", 1),
        ("Date,From (CET/CEST),To (UTC)", "2026-06-03,12:00,11:00", "2026-06-03 10:00", 4),
        ("Date,From (CET/CEST),To (UTC)", "2026-06-03,00:00,23:00", "2026-06-02 22:00", 4),
        ("Date,From (Europe/London),To", "2025-10-27,01:45,01:00", "2025-10-27 01:45", 93),
        ("Date,From (UTC),To", "2025-10-26,02:45,02:00", "2025-10-26 02:45", 93),
    ],
)
def test_an_earlier_end_is_the_next_days_unless_its_own_clock_is_behind(
    header, row, start, quarters
):
    read = profile(saved(f"{header},Load [MW]\n{row},4\n"))
    assert read == {utc(start) + n * timedelta(minutes=15): 4 for n in range(quarters)}


@pytest.mark.parametrize("day", ["2026-06-03", "2026-03-29", "2025-10-26"])
def test_hours_that_become_quarter_hours_within_budapests_day_need_their_ends(day):
    def content(header, line):
        midnight = utc(f"{day} 00:00")
        hours = table(f"{header},load_kwh", line + ",1000", 60, start=midnight)
        return saved(hours + table("", line + ",250", 15, start=midnight + timedelta(days=1)))

    assert re.search("line 2[45].*delivery_end", refusal(profile, content("time_utc", "{u:%F %R}")))
    with_ends = content("time_utc,delivery_end", "{u:%F %R},{w:%FT%RZ}")
    assert list(profile(with_ends).values()) == [1] * 192


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("From,To,Time UTC", "{t:%F %R},{e:%F %R},{u:%F %R}"),
        ("Interval,unix", "{t:%F %R} - {e:%F %R},{s}"),
    ],
)
def test_ends_stay_with_their_starts_beside_a_column_in_utc(header, line):
    every_fourth = table(f"{header},load_mw", line + ",1", 15).splitlines()
    content = "\n".join([every_fourth[0], *every_fourth[1::4], ""])
    assert list(profile(saved(content))) == [MIDNIGHT + timedelta(hours=n) for n in range(24)]


def beside_utc(heading, zone, start, minutes, is_end=False):
    """From and To on the clock of that zone, a column in UTC, and a load that counts the rows."""
    step, rows = timedelta(minutes=minutes), [f"From,To,{heading},load_mw"]
    for n in range(24):
        begin, end = start + n * step, start + (n + 1) * step
        times = begin.astimezone(ZoneInfo(zone)), end.astimezone(ZoneInfo(zone))
        cells = [f"{time:%F %R}" for time in (*times, end if is_end else begin)]
        rows.append(",".join([*cells, str(n + 1)]))
    return saved("\n".join([*rows, ""]))


@pytest.mark.parametrize("start", [MIDNIGHT, LONG_MIDNIGHT, SHORT_MIDNIGHT])
@pytest.mark.parametrize("zone", ["UTC", "Etc/GMT-1", "Europe/Athens", "Asia/Tokyo", BUDAPEST.key])
@pytest.mark.parametrize("heading", ["Time UTC", "End UTC", "UTC"])
def test_a_column_in_utc_vetoes_a_wrong_zone_of_from_and_to(bare_hupx, heading, zone, start):
    name = beside_utc(heading, zone, start, 15, is_end=heading == "End UTC")
    if zone != BUDAPEST.key:
        message = refusal(profile, name)
        assert "give different times" in message
        (words,) = (words for words in commands(message) if heading in words and "end" not in words)
        bare_hupx(*words)
        name = words[-1]
    assert profile(name) == {start + timedelta(minutes=15 * n): n + 1 for n in range(24)}


@pytest.mark.parametrize(
    ("header", "line"),
    [("Date,Time", "{t:%d.%m.%y,%R}"), ("Time,Time UTC", "{t:%d.%m.%y %R},{u:%F %R}")],
)
def test_a_short_year_is_settled_in_any_layout(bare_hupx, header, line):
    name = saved(table(f"{header},generation_mw", line + ",{v}"))
    bare_hupx("convert", name, "--as", "generation", "--time-format", "%d.%m.%y", "-o", "c.csv")
    assert profile("c.csv") == NOON


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Plant West\ntime,generation_mw", AT),
        ("Date,Time,Time UTC,generation_mw", "{t:%m/%d/%Y,%R},{u:%F %R},{v}"),
    ],
)
def test_words_beside_a_profile_do_not_change_it(header, line):
    assert profile(saved(table(header, line))) == NOON


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time,updated,price", "{t:%F %R},07/01/26 09:30,{v}"),
        ("time,updated,price", "{t:%F %R},2026-07-01 9:30 AM,{v}"),
        ('Exported,"Jul 1, 2026",2\ntime,price', AT),
    ],
)
def test_words_and_other_times_beside_prices_do_not_change_them(header, line):
    read = prices(table(header, line, on=lambda n: n))
    assert read == {("DAM", MIDNIGHT + timedelta(hours=n)): n for n in range(24)}


def test_three_decimals_of_a_cent_are_no_thousands(bare_hupx):
    name = saved(table("Zeit;Preis (ct/kWh)", "{t:%F %R};14,097"))
    assert "Mean:   140.97 EUR/MWh" in bare_hupx("convert", name, "--as", "prices").err


def test_a_row_without_a_price_needs_no_unit_for_that(bare_hupx):
    content = table("Time,Price,Unit", '{t:%F %R},"14,097",ct/kWh')
    name = saved(content.replace("ct/kWh\n", "ct/kWh\nMeter replaced\n", 1))
    assert "Mean:   140.97 EUR/MWh" in bare_hupx("convert", name, "--as", "prices").err


def test_first_rows_with_unknown_times_are_not_passed_over_as_titles(refused):
    content = table("time,load_mw", AT).replace(" 00:00", " 00:00 summer")
    assert re.search(
        "line 2.*'2026-06-03 00:00 summer' is not a time", refused(content, "--as load")
    )


def test_a_dash_in_a_row_of_units_is_no_heading(convert):
    rows = convert(table("time,price\n-,-", AT, on=lambda n: n), "--as prices")
    assert [price for _, _, price in rows] == list(range(24))


def test_a_weather_file_is_no_profile(refused):
    header = (
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units\n"
        "NSRDB,100001,47.1,19.2,0,120,1,w/m2\n"
        "Year,Month,Day,Hour,Minute,GHI,Temperature"
    )
    content = table(header, "2019,6,1,{t.hour},30,410,21.5")
    assert "no table of times" in refused(content, "--as generation")
