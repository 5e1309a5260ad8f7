"""Imitations of what portals, meters and inverters export, with invented numbers."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.support.files import workbook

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

    @property
    def minutes(self):
        return (self.end.astimezone(UTC) - self.utc).seconds // 60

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
        near = (time.astimezone(UTC) + timedelta(minutes=m) for m in (-60, 60))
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


def newer_entsoe_prices(rows):
    headings = ("Day-ahead Price (EUR/MWh)", "Intraday Period (CET/CEST)")
    return lines(
        in_quotes("MTU (CET/CEST)", "Area", "Sequence", *headings, "Intraday Price (EUR/MWh)"),
        *(
            in_quotes(newer_entsoe_time(p), "BZN|HU", "Without Sequence", p.text(), "", "")
            for p in rows
        ),
    )


def file_library(rows):
    areas = {"RO": "10YRO-TEL------P\tRomania (RO)", "HU": "10YHU-MAVIR----U\tHungary (HU)"}
    return lines(
        "InstanceCode\tDateTime(UTC)\tResolutionCode\tAreaCode\tAreaDisplayName\tAreaTypeCode\t"
        "MapCode\tContractType\tSequence\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)",
        *(
            f"7f{code}\t{p.utc:%F %T}\tPT{p.minutes}M\t{area}\tBZN\t{code}\tDay-ahead\t\t"
            f"{p.text() if code == 'HU' else 12.5}\tEUR\t{p.utc - timedelta(1):%F} 11:05:00"
            for code, area in areas.items()
            for p in rows
            if p.number is not None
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


def smard_workbook(rows):
    titles = [["Datenkategorie: Großhandelspreise"], ["Region: DE-LU"], []]
    header = ["Datum von", "Datum bis", "Deutschland/Luxemburg [€/MWh]", "Ungarn [€/MWh]"]
    body = ([f"{p.start:%d.%m.%Y %R}", f"{p.end:%d.%m.%Y %R}", 20.5, p.number or "-"] for p in rows)
    return workbook(Großhandelspreise=[*titles, header, *body])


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


def eon_wide(rows):
    numbers = [p.number for p in rows if p.number is not None]
    return lines(
        "\ufeffDátum/Idő;+A;-A",
        f"MAXIMUM ÉRTÉK;{max(numbers):.4f};0.5000",
        f"ÖSSZEG;{sum(numbers):.4f};{len(rows) / 2:.4f}",
        *(f"{p.start:%Y.%m.%d. %R};{p.text()};0.5" for p in rows),
    )


def eon_long(rows):
    return lines(
        "\ufeffPOD Name;Variable name;Time;Value [kWh]",
        *(f"HU000;'+A';{p.start:%Y.%m.%d %T};{p.text()}" for p in rows),
        *(f"HU000;'-A';{p.start:%Y.%m.%d %T};0.5" for p in rows),
        f"HU000;'DP_1-1:1.8.0*0';{rows[0].start:%Y.%m.%d %T};7000.5",
    )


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
