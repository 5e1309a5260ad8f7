"""Imitations of what portals, meters and inverters export, with invented numbers.

Each is read exactly, or is refused with `hupx convert` lines of which one reads it exactly.
"""

import shlex
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest

from pipeline.errors import InvalidDataError
from pipeline.formats.conversion import As, convert_file
from pipeline.formats.series.answers import Answers
from tests.support.files import workbook
from tests.support.manual import DOCS

BUDAPEST = ZoneInfo("Europe/Budapest")
SEASONS = {
    "spring": ("2025-03-29", "2025-04-01"),
    "autumn": ("2025-10-25", "2025-10-28"),
    "both clock changes": ("2025-03-29", "2025-10-28"),
}


class Period(NamedTuple):
    start: datetime
    end: datetime
    number: float | None
    """As the file shows it; None in a gap."""

    @property
    def utc(self):
        return self.start.astimezone(UTC)

    def text(self, gap="", mark="."):
        return gap if self.number is None else f"{self.number:.2f}".replace(".", mark)


def periods(season, minutes, *, has_gaps):
    """The gaps are the second day's hour from noon."""
    first, last = (datetime.fromisoformat(d).replace(tzinfo=BUDAPEST) for d in SEASONS[season])
    stamps = range(int(first.timestamp()), int(last.timestamp()), 60 * minutes)
    for count, stamp in enumerate(stamps):
        start, end = (datetime.fromtimestamp(s, BUDAPEST) for s in (stamp, stamp + 60 * minutes))
        is_gap = has_gaps and (start.date(), start.hour) == (first.date() + timedelta(1), 12)
        yield Period(start, end, None if is_gap else count * 37 % 1801 + 0.25)


def lines(*rows):
    return "".join(f"{row}\r\n" for row in rows).encode()


def in_quotes(*cells):
    return ",".join(f'"{cell}"' for cell in cells)


def ninja(rows):
    return lines(
        "# Renewables.ninja Solar PV (Point API) - 47.100, 19.200 - Version: 1.3 (using GSEE v0.3)"
        " - License: https://example.org/by-nc/4.0/ - Reference: https://example.org/2016.08.060",
        "# Units: time in UTC, local_time in Europe/Budapest, electricity in kW, "
        "irradiance_direct in kW/m², temperature in deg C",
        '# {"units": {"time": "UTC", "local_time": "Europe/Budapest", "electricity": "kW"}, '
        '"params": {"lat": "47.1", "date_from": "2025-01-01", "date_to": "2025-12-31", '
        '"capacity": "2000", "local_time": true, "tilt": "35"}}',
        "time,local_time,electricity,irradiance_direct,temperature",
        *(f"{p.utc:%F %R},{p.start:%F %R},{p.text()},0.412,-1.5" for p in rows),
    )


def pvgis(rows):
    return lines(
        "Latitude (decimal degrees):\t47.100",
        "Elevation (m):\t120",
        "Radiation database:\tPVGIS-SARAH3",
        *("", "", "Slope: 35 deg. ", "Azimuth: 0 deg. "),
        "Nominal power of the PV system (c-Si) (kWp):\t2.0",
        "System losses (%):\t14.0",
        "time,P,G(i),H_sun,T2m,WS10m,Int",
        *(f"{p.utc:%Y%m%d:%H}10,{p.text()},310.5,21.4,8.1,2.9,0.0" for p in rows),
        *("", "P: PV system power (W)", "G(i): Irradiance on the plane of the array (W/m2)"),
        *("H_sun: Sun height (degree)", "T2m: 2-m air temperature (degree Celsius)"),
        *("WS10m: 10-m total wind speed (m/s)", "Int: 1 means reconstructed"),
        *("", "", "PVGIS (c) European Union, 2001-2025"),
    )


def older_entsoe_times(rows):
    """They go by the clock, and have blank rows for the hour that spring skips."""
    for p in rows:
        clocks = [(p.start.replace(tzinfo=None), p.text("N/A"))]
        if p.end.utcoffset() > p.start.utcoffset():
            clocks += [(clocks[0][0] + timedelta(minutes=15 * n), "") for n in range(1, 5)]
        for clock, text in clocks:
            yield f"{clock:%d.%m.%Y %R} - {clock + timedelta(minutes=15):%d.%m.%Y %R}", text


def older_entsoe_load(rows):
    headings = ("Day-ahead Total Load Forecast [MW] - BZN|HU", "Actual Total Load [MW] - BZN|HU")
    return lines(
        in_quotes("Time (CET/CEST)", *headings),
        *(in_quotes(time, text and 5000, text) for time, text in older_entsoe_times(rows)),
    )


def older_entsoe_generation(rows):
    kinds = ("Marine", "Nuclear", "Solar", "Wind Onshore")
    return lines(
        in_quotes("Area", "MTU", *(f"{kind}  - Actual Aggregated [MW]" for kind in kinds)),
        *(
            in_quotes("BZN|HU", f"{time} (CET/CEST)", "n/e", text and 1900, text, text and 7)
            for time, text in older_entsoe_times(rows)
        ),
    )


def older_entsoe_generation_in_utc(rows):
    def time(p):
        return f"{p.utc:%d.%m.%Y %R} - {p.end.astimezone(UTC):%d.%m.%Y %R} (UTC)"

    return lines(
        in_quotes("Area", "MTU", "Solar  - Actual Aggregated [MW]"),
        *(in_quotes("BZN|HU", time(p), p.text("N/A")) for p in rows),
    )


def newer_entsoe_time(p):
    """Only the times around a clock change name their offset."""

    def shown(time):
        near = (time.astimezone(UTC) + timedelta(minutes=m) for m in (-60, 59))
        is_near = len({one.astimezone(BUDAPEST).utcoffset() for one in near}) > 1
        return f"{time:%d/%m/%Y %T}" + f" ({time:%Z})" * is_near

    return f"{shown(p.start)} - {shown(p.end)}"


def newer_entsoe_load(rows):
    headings = ("Actual Total Load (MW)", "Day-ahead Total Load Forecast (MW)")
    return lines(
        in_quotes("MTU (CET/CEST)", "Area", *headings),
        *(in_quotes(newer_entsoe_time(p), "BZN|HU", p.text("-"), "5000.00") for p in rows),
    )


def newer_entsoe_generation(rows):
    return lines(
        in_quotes("MTU (CET/CEST)", "Area", "Production Type", "Generation (MW)"),
        *(
            in_quotes(newer_entsoe_time(p), "BZN|HU", kind, text)
            for p in rows
            for kind, text in (("Marine", "n/e"), ("Nuclear", "1900.00"), ("Solar", p.text("-")))
        ),
    )


def smard(rows, *headings):
    def cells(p):
        number = "-" if p.number is None else f"{p.number:_.2f}"
        number = number.replace(".", ",").replace("_", ".")
        return f"{p.start:%d.%m.%Y %R};{p.end:%d.%m.%Y %R};1.020,50;{number};-"

    named = (f"{heading} Originalauflösungen" for heading in headings)
    return lines(";".join(["\ufeffDatum von", "Datum bis", *named]), *map(cells, rows))


def smard_prices(rows):
    return smard(rows, "Deutschland/Luxemburg [€/MWh]", "Ungarn [€/MWh]", "DE/AT/LU [€/MWh]")


def smard_generation(rows):
    return smard(rows, "Wind Onshore [MWh]", "Photovoltaik [MWh]", "Kernenergie [MWh]")


def ember(rows):
    return lines(
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        *(f"Greece,GRC,{p.utc:%F %T},{p.start + timedelta(hours=1):%F %T},77.0" for p in rows[:9]),
        *(f"Hungary,HUN,{p.utc:%F %T},{p.start:%F %T},{p.text()}" for p in rows),
    )


def ember_of_hungary(rows):
    return b"".join(line for line in ember(rows).splitlines(True) if b"GRC" not in line)


def energy_charts(rows, header="Date (GMT+1),Load,Solar,Day Ahead Auction (HU)", power="Power"):
    price = "Price" if power == "Power" else "Preis"
    return lines(
        '\ufeff"The licence covers the zones AT, DE-LU, HU and SI",,,',
        header,
        f',{power} (MW),{power} (MW),"{price} (EUR/MWh, EUR/tCO2)"',
        *(f"{p.start.isoformat(timespec='minutes')},5000.5,{p.text()},{p.text()}" for p in rows),
    )


def german_energy_charts(rows):
    return energy_charts(rows, "Datum (MEZ),Last,Solar,Day Ahead Auktion (HU)", "Leistung")


def mavir(rows):
    header = ["Időpont", "Bruttó terv rendszerterhelés", "Nettó terhelés", "Hálózati frekvencia"]
    body = ([f"{p.end:%Y.%m.%d %T %z}", 5000.5, p.number, 50.01] for p in rows)
    return workbook(Adatok=[header, *body])


def mvm(rows):
    return lines(
        "Gyári szám;Időpont;Adatpont típus;Státusz;Érték;Mértékegység",
        *(
            f"9900000000012345;{p.start:%Y. %m. %d. %R};{kind};Mért;{text};kWh"
            for p in rows
            for kind, text in (("Vételezett", p.text()), ("Visszatáplált", "0.00"))
        ),
    )


def eon(rows):
    header = ["POD", "Időbélyeg", "Változó", "Érték", "Mértékegység"]
    body = (
        ["HU000-EXAMPLE", p.start.replace(tzinfo=None), kind, number, "kWh"]
        for kind in ("+A", "-A")
        for p in rows
        for number in [p.number if kind == "+A" else 0.5]
    )
    return workbook(Adatok=[header, *body])


def meter_with_ends(rows):
    return lines(
        "Datum von;Datum bis;Energiemenge in kWh;Ersatzwert",
        *(f"{p.start:%d.%m.%Y %R};{p.end:%d.%m.%Y %R};{p.text(mark=',')};" for p in rows),
    )


def meter_stamped_at_ends(rows):
    return lines(
        *("Lastgang;;;", "Zählpunkt;DE0000000000000000000000000012345;;", ";;;"),
        "Datum;Uhrzeit;Verbrauch [kWh];Status",
        *(f"{p.end:%d.%m.%Y;%R};{p.text(mark=',')};W" for p in rows),
        "Summe;;123456,00;",
    )


def huawei(rows):
    header = ["Statistical Period", "Global Irradiation (kWh/㎡)", "PV Yield (kWh)"]
    header += ["Inverter Yield (kWh)", "Total Yield (kWh)", "Revenue (Ft)"]
    body = (
        [f"{p.start:%F %T}" + " DST" * bool(p.start.dst()), 0.4, 9.5, p.number, 90_000 + n, 12]
        for n, p in enumerate(rows)
    )
    return workbook(Sheet1=[["Plant Report_Example"], header, *body])


def solaredge(rows):
    return lines(
        "Time,Consumption (W),System Production (W)",
        *(f'{p.start:%m/%d/%Y %R},"410.5","{p.text()}"' for p in rows),
    )


def fronius(rows):
    return lines(
        "Datum und Uhrzeit;Energie ins Netz eingespeist | PowerMeter;PV Produktion;State of Charge",
        "[dd.MM.yyyy HH:mm];[Wh];[Wh];[%]",
        *(f"{p.start:%d.%m.%Y %R};3,50;{p.text(mark=',')};80" for p in rows),
    )


class Download(NamedTuple):
    write: Callable
    kind: str
    minutes: int
    factor: float = 1
    """From the file's number to MW or EUR/MWh."""
    flags: str = ""
    """Those of the right line; none if it is read without a question."""
    has_gaps: bool = True
    stamps: str | None = None
    """For ends with offsets, which get a warning in place of a question."""


DOWNLOADS = [
    Download(ninja, "generation", 60, 1e-3, has_gaps=False),
    Download(pvgis, "generation", 60, 1e-6, "--zone UTC", has_gaps=False),
    Download(older_entsoe_load, "load", 15, 1, "--column 'Actual Total Load [MW] - BZN|HU'"),
    Download(
        older_entsoe_generation, "generation", 15, 1, "--column 'Solar  - Actual Aggregated [MW]'"
    ),
    Download(older_entsoe_generation_in_utc, "generation", 15),
    Download(newer_entsoe_load, "load", 15, 1, "--column 'Actual Total Load (MW)'"),
    Download(newer_entsoe_generation, "generation", 15, 1, "--column Solar"),
    Download(smard_prices, "prices", 60),
    Download(
        smard_generation, "generation", 15, 4, "--column 'Photovoltaik [MWh] Originalauflösungen'"
    ),
    Download(ember, "prices", 60),
    Download(ember_of_hungary, "prices", 60),
    Download(energy_charts, "prices", 60),
    Download(energy_charts, "generation", 15),
    Download(mavir, "load", 15, 1, "--column 'Nettó terhelés'", stamps="end"),
    Download(mvm, "load", 15, 4e-3, "--column Vételezett"),
    Download(eon, "load", 15, 4e-3, "--column +A"),
    Download(meter_with_ends, "load", 15, 4e-3),
    Download(meter_stamped_at_ends, "load", 15, 4e-3, "--stamps end"),
    Download(huawei, "generation", 60, 1e-3, "--column 'Inverter Yield (kWh)'"),
    Download(solaredge, "generation", 15, 1e-6),
    Download(fronius, "generation", 5, 12e-6, "--column 'PV Produktion'"),
]
CASES = [
    pytest.param(one, season, id=f"{one.write.__name__}, {one.kind}, {season}")
    for one in DOWNLOADS
    for season in SEASONS
    if season != "both clock changes" or one.write in (ninja, pvgis, smard_prices, ember)
]


def expected(download, rows):
    """Each period's start, end and value. Finer values are averaged over their quarter-hour."""
    size = max(15 // download.minutes, 1)
    for at in range(0, len(rows), size):
        part = rows[at : at + size]
        if part[0].number is not None:
            mean = sum(p.number for p in part) / size * download.factor
            yield part[0].start.isoformat(), part[-1].end.isoformat(), pytest.approx(mean)


def flags_of(words):
    return dict(zip(words[::2], words[1::2], strict=True))


def printed_flags(path, kind):
    """Those of each line that the refusal prints, besides the kind and the target."""
    with pytest.raises(InvalidDataError) as refusal:
        convert_file(path, kind, Answers())
    commands = (shlex.split(line) for line in str(refusal.value).splitlines()[1:])
    return [flags_of(words[5:-2]) for words in commands], str(refusal.value)


@pytest.mark.parametrize(("download", "season"), CASES)
def test_a_download_is_read_exactly_at_once_or_by_a_printed_line(download, season, tmp_path):
    rows = list(periods(season, download.minutes, has_gaps=download.has_gaps))
    path, kind = tmp_path / "download", As(download.kind)
    path.write_bytes(download.write(rows))
    if flags := flags_of(shlex.split(download.flags)):
        printed, message = printed_flags(path, kind)
        assert flags in printed, message
    answers = Answers(**{flag[2:]: value for flag, value in flags.items()})
    if download.stamps:
        assert "--stamps end" in " ".join(convert_file(path, kind, answers).notes)
        answers = replace(answers, stamps=download.stamps)
    found = [tuple(row.values())[:3] for row in convert_file(path, kind, answers).rows()]
    assert found == list(expected(download, rows))


IN_THE_MANUAL = {
    "Renewables.ninja": [ninja],
    "PVGIS": [pvgis],
    "ENTSO-E, load": [older_entsoe_load, newer_entsoe_load],
    "ENTSO-E, generation": [older_entsoe_generation, newer_entsoe_generation],
    "SMARD, prices": [smard_prices],
    "SMARD, generation": [smard_generation],
    "Ember": [ember],
    "Energy-Charts": [energy_charts],
    "MAVIR": [mavir],
    "MVM": [mvm],
    "E.ON": [eon],
    "A German": [meter_with_ends],
    "Huawei": [huawei],
    "SolarEdge": [solaredge],
    "Fronius": [fronius],
}


@pytest.mark.parametrize("source", IN_THE_MANUAL)
def test_the_manuals_flags_read_their_source(source, tmp_path):
    page = (DOCS / "own-data.md").read_text().splitlines()
    (line,) = (line for line in page if line.startswith(f"| {source}"))
    flags = {flag[2:]: value for flag, value in flags_of(shlex.split(line.split("`")[1])).items()}
    kind = As(flags.pop("as"))
    for write in IN_THE_MANUAL[source]:
        (download,) = (one for one in DOWNLOADS if (one.write, one.kind) == (write, kind))
        rows = list(periods("autumn", download.minutes, has_gaps=download.has_gaps))
        (tmp_path / "download").write_bytes(write(rows))
        found = convert_file(tmp_path / "download", kind, Answers(**flags)).rows()
        assert [tuple(row.values())[:3] for row in found] == list(expected(download, rows))


def test_first_rows_with_unknown_times_are_not_passed_over_as_titles(tmp_path):
    times = ("10:00 summer", "11:00 summer", "12:00", "13:00")
    (tmp_path / "load.csv").write_bytes(lines("time,load", *(f"2026-06-01 {t},4" for t in times)))
    with pytest.raises(InvalidDataError, match=r"line 2.*'2026-06-01 10:00 summer' is not a time"):
        convert_file(tmp_path / "load.csv", As.LOAD, Answers())


def test_energy_charts_in_german_is_read(tmp_path):
    rows = list(periods("autumn", 15, has_gaps=True))
    (tmp_path / "download").write_bytes(german_energy_charts(rows))
    found = convert_file(tmp_path / "download", As.PRICES, Answers()).rows()
    download = Download(german_energy_charts, "prices", 15)
    assert [tuple(row.values())[:3] for row in found] == list(expected(download, rows))


def test_a_source_that_we_know_is_not_preferred_to_one_that_we_do_not(tmp_path):
    rows = (f"2026-06-01 {hour}:00,4,9" for hour in (10, 11))
    (tmp_path / "mix.csv").write_bytes(lines("time,Wind [MW],Biomass [MW]", *rows))
    with pytest.raises(InvalidDataError, match="several of the columns"):
        convert_file(tmp_path / "mix.csv", As.GENERATION, Answers())


def test_a_column_that_is_headed_by_its_zone_alone_outranks_one_with_none(tmp_path):
    rows = (f"2026-06-01 {hour}:00,2026-06-01 {hour}:00,4" for hour in (10, 11))
    (tmp_path / "load.csv").write_bytes(lines("time,UTC,load_mw", *rows))
    first, _ = convert_file(tmp_path / "load.csv", As.LOAD, Answers()).rows()
    assert first["delivery_start"] == "2026-06-01T12:00:00+02:00"


def test_a_dash_in_a_row_of_units_is_no_heading(tmp_path):
    rows = (f"2026-06-01 {hour}:00,{hour}" for hour in (10, 11))
    (tmp_path / "prices.csv").write_bytes(lines("time,price", "-,-", *rows))
    found = convert_file(tmp_path / "prices.csv", As.PRICES, Answers()).rows()
    assert [row["price_eur_mwh"] for row in found] == [10, 11]


def test_a_weather_file_is_no_profile(tmp_path):
    (tmp_path / "nsrdb.csv").write_bytes(
        lines(
            "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units",
            "NSRDB,100001,47.1,19.2,0,120,1,w/m2",
            "Year,Month,Day,Hour,Minute,GHI,Temperature",
            *(f"2019,6,1,{hour},30,410,21.5" for hour in range(24)),
        )
    )
    with pytest.raises(InvalidDataError, match="no table of times"):
        convert_file(tmp_path / "nsrdb.csv", As.GENERATION, Answers())
