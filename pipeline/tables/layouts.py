"""The downloads that are known by their header, and the facts that each settles.

To add a source, add an entry here, and a sample in tests/tables. Every pattern must match a whole
heading or cell, in lower case.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pipeline.market.prices import PriceSource
from pipeline.tables.facts import END, START, As
from pipeline.tables.values import Cell, as_name


@dataclass(frozen=True, slots=True)
class Layout:
    name: str
    header: tuple[str, ...]
    """A pattern for each heading that it must have."""
    title: str = ""
    """What its first line says, where the headings alone could be anybody's."""
    time: str | None = None
    """The column of times, which is then read without any other."""
    columns: Mapping[As, str] = field(default_factory=dict)
    series: str | None = None
    """In a table with a row for each time and series, the column whose cells `--column` names."""
    rows: Mapping[str, str] = field(default_factory=dict)
    """By heading, the cells of the rows to read."""
    day_first: bool = False
    zone: str | None = None
    stamps: str | None = START
    minutes: int | None = None
    unit: str | None = None
    """Of the columns that state none."""
    totals: str = "(?!)"
    """The columns or series that may be running totals. The others are known not to be."""
    source: PriceSource = PriceSource.TABLE


UNKNOWN = Layout("", (), stamps=None, totals=".*")

_ZONE = r" \((cet/cest|cet|utc)\)"
_OF_AREA = r".* - (bzn|cta)\|.*"
_FIRST_SEQUENCE = "(?!.*[2-9]$).*"  # Only that is the coupled auction.
_EON_TOTALS = r".*\d\.8\.\d.*"

LAYOUTS = (
    Layout(
        "Renewables.ninja",
        ("time", "electricity"),
        title=r"renewables\.ninja",
        time="time",
        columns={As.GENERATION: "electricity"},
        zone="UTC",
        minutes=60,
        unit="kW",
    ),
    Layout(
        "PVGIS",
        ("time", "p", r"g[bdr]?\(i\)|h_sun|t2m"),
        columns={As.GENERATION: "p"},
        zone="UTC",
        minutes=60,
        unit="W",
    ),
    Layout(
        "ENTSO-E's prices",
        (r"mtu \W?(cet/cest|utc)\W?", r"day-ahead price \W?eur/mwh\W?"),
        time="mtu.*",
        columns={As.PRICES: "day-ahead price.*"},
        rows={"sequence": _FIRST_SEQUENCE},
        day_first=True,
        source=PriceSource.ENTSOE,
    ),
    Layout(
        "ENTSO-E's portal",
        (f"mtu({_ZONE})?", f"area|{_OF_AREA}"),
        series="production type",
        day_first=True,
        stamps=None,
    ),
    # Its older export of load. `Time` beside a plain `Area` could be anybody's.
    Layout("ENTSO-E's portal", (f"time{_ZONE}", _OF_AREA), day_first=True, stamps=None),
    Layout(
        "ENTSO-E's File Library",
        (r"datetime ?\(utc\)", "resolutioncode", "(area)?mapcode"),
        time="datetime.*",
        columns={As.PRICES: "price.*", As.LOAD: "totalload.*", As.GENERATION: "actualgeneration.*"},
        series="productiontype",
        rows={
            "(area)?mapcode": "hu",
            "areatypecode": ".*bzn.*",
            "contracttype": "day-ahead",
            "sequence": _FIRST_SEQUENCE,
        },
        source=PriceSource.ENTSOE,
    ),
    Layout(
        "SMARD",
        (
            "datum von|start date",
            "datum bis|end date",
            r"(ungarn|hungary) \[€/mwh\].*|.*\] (\w+ ?auflösungen|\w+ resolutions)",
        ),
        # Its ends are not read, since one falls on the wrong day when the clock goes forward.
        time="datum von|start date",
        columns={As.PRICES: "(ungarn|hungary) .*"},
    ),
    Layout(
        "Ember",
        ("iso3 code", r"datetime \(utc\)", r"price \(eur/mwhe\)"),
        time=r"datetime \(utc\)",
        columns={As.PRICES: "price.*"},
        minutes=60,
    ),
    Layout(
        "MAVIR",
        ("időpont", "nettó terhelés|.* (rendszerterhelés|üzemirányítási).*"),
        stamps=END,
        unit="MW",
    ),
    Layout(
        "MVM",
        ("időpont", "adatpont típus", "érték", "mértékegység"),
        columns=dict.fromkeys((As.LOAD, As.GENERATION), "érték"),
        series="adatpont típus",
    ),
    Layout("E.ON's wide CSV", ("dátum/idő", r"[+-]a"), unit="kWh", totals=_EON_TOTALS),
    Layout(
        "E.ON's long table",
        ("pod( name)?", "időbélyeg|time", "változó|variable name", "érték|value.*"),
        columns=dict.fromkeys((As.LOAD, As.GENERATION), "érték|value.*"),
        series="változó|variable name",
        totals=_EON_TOTALS,
    ),
    Layout(
        "Huawei FusionSolar",
        ("statistical period", r"(inverter|pv) yield \(kwh\)"),
        totals="total yield.*",
    ),
    Layout(
        "SolarEdge",
        ("time", r"system production \(k?wh?\)"),
        columns={As.GENERATION: "system production.*"},
    ),
    Layout("Fronius Solar.web", ("datum und uhrzeit|date and time", "pv produ[ck]tion")),
)


def layout_of(headings: Iterable[Cell], titles: str = "") -> Layout:
    """The first that fits, or else UNKNOWN."""
    names = [as_name(heading) for heading in headings if isinstance(heading, str)]
    for layout in LAYOUTS:
        has_header = all(any(map(re.compile(one).fullmatch, names)) for one in layout.header)
        if has_header and re.search(layout.title, titles, re.IGNORECASE):
            return layout
    return UNKNOWN


def fits(pattern: str | None, text: str) -> bool:
    return pattern is not None and bool(re.fullmatch(pattern, as_name(text)))
