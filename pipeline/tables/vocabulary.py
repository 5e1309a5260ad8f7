"""The words by which headings and titles name times, prices, units and bidding zones.

They are spelt as `values.words` gives them. The lenient reader of prices must go on accepting
archived files, so a stricter rule belongs in the last two parts, which only the strict one uses.
"""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Times

RELEASED_START = _set("start starttime startutc from begin beginning kezdete")
RELEASED_END = _set("end endtime endutc ending to until vége")
"""All that the lenient reader knows of them."""
START = RELEASED_START | _set("kezdet von beginn anfang")
END = RELEASED_END | _set("vege bis ende")
DAY_HEADINGS = {"day", "date", "delivery day", "delivery date", "deliveryday", "deliverydate"}
MORE_DAYS = _set("dátum datum nap tag")
TIME_ZONE_HEADINGS = {"timezone", "time zone", "tz"}
TIME = _set(
    "time times timestamp datetime date mtu interval ts unix epoch idő ido időpont idopont "
    "időbélyeg idobelyeg időszak idoszak dátum datum nap zeit uhrzeit zeitstempel zeitpunkt "
    "zeitraum"
)
BESIDE_TIME = _set(
    "delivery period day hour of and és und stamp local helyi ortszeit utc gmt cet cest budapest "
    "europe zone seconds s ms"
)
"""A heading of just these, with one that names a time, a start or an end, is that of delivery."""
COUNTS_SECONDS = _set("unix epoch timestamp ts time")
DAY_FIRST = _set("mtu")
"""ENTSO-E's heading, whose dates have the day first."""
ENDS_IN_TITLES = _set("end ends ending vége végét végén végi ende")
LONG_SPANS = _set(
    "week month year january february march april may june july august september october november "
    "december jan feb mar apr jun jul aug sep oct nov dec"
)
"""The end of one of these is that of the table, and not of its periods."""
TIME_ZONE_LABELS = ("time zone", "timezone", "utc offset", "időzóna", "zeitzone")
ZONE_ABBREVIATIONS = {
    **dict.fromkeys(("eet", "eest"), "Europe/Athens"),
    **dict.fromkeys(("wet", "west", "bst"), "Europe/London"),
    **dict.fromkeys(("est", "edt"), "America/New_York"),
    **dict.fromkeys(("cst", "cdt"), "America/Chicago"),
    **dict.fromkeys(("pst", "pdt"), "America/Los_Angeles"),
    "msk": "Europe/Moscow",
    "trt": "Europe/Istanbul",
}
KNOWN_ZONES = ("UTC", "UTC+01:00", *dict.fromkeys(ZONE_ABBREVIATIONS.values()))
"""Other than Budapest's. Meters often keep its winter time all year."""

# Headings of profiles

GENERATION = _set(
    "generation production output solar pv wind sell sale supply termelés termeles betáplálás "
    "betaplalas erzeugung produktion einspeisung photovoltaik eingespeist yield ertrag hozam"
)
LOAD = _set(
    "load consumption demand buy purchase fogyasztás fogyasztas terhelés terheles vételezés "
    "vetelezes rendszerterhelés verbrauch last bezug"
)
RELEASED_SIDES = _set(
    "generation production output solar pv wind sell sale supply load consumption demand buy "
    "purchase"
)
"""Beside a column with one of these, one with a newer word is ignored, as release 0.2 did."""
BESIDE_PROFILE = _set(
    "power quantity energy active actual total value in teljesítmény teljesitmeny energia "
    "mennyiség hatásos leistung energie"
)
UNIT_HEADINGS = ("unit", "units", "volume unit", "mértékegység", "egység", "einheit")
SERIES_HEADINGS = ("production type", "variable", "adatpont típus", "változó")
"""Of the column that names the series, in a table with a row for each time and series."""
VALUE_HEADINGS = _set("value érték wert")
TOTALS = {"total", "totals", "grand total", "sum", "összesen", "summe", "gesamt"}
NO_VALUE = ("-", "n/e")
"""What ENTSO-E and SMARD write where nothing is published."""
GAPS = _set("- -- n/e n/a na nan null none")
"""What else stands for a missing value, in lower case."""

# Rows of units

UNITS = _set("eur euro mw mwh cet cest utc")
OTHER_UNITS = _set("kw kwh gw gwh huf ft usd gbp chf czk pln ron ct")

# Headings of prices

PRICE = _set("price prices ár eur euro mcp spotprice dayaheadprice")
BESIDE_PRICE = _set(
    "0 value mwh per in hu hungary hungarian hupx bzn market day ahead dayahead da dam ida ida1 "
    "ida2 ida3 auction spot clearing official final hourly electricity power"
)
"""A heading with any other word may be of another area, another market, or a forecast."""
MORE_BESIDE_PRICE = _set(
    "ar arak preis preise mwhe ungarn magyar magyarorszag masnapi originalauflosungen berechnete "
    "auflosungen auktion original calculated resolutions"
)
"""Without accents. Only the strict reader knows these, and only if no other heading fits."""
AREA_HEADINGS = {
    *("area", "area code", "area name", "areaname", "market area", "price area", "region"),
    *("zone", "bidding zone", "bzn", "country", "country code", "map code", "mapcode"),
}
MARKET_HEADINGS = ("market", "exchange")
OUR_AREA = _set("hu hun hungary hupx magyarország 10yhu")
NEARBY_AREA_STEMS = _set("german austria slovak sloven romania serbia croatia czech poland")
"""The only countries that the lenient reader knows."""

# Headings of the sources' own tables, and the field that each stands for

ENTSOE_HEADINGS = {
    "mtu cet cest": "local_time",
    "mtu utc": "utc_time",
    "day ahead price eur mwh": "price",
    "area": "area",
    "currency": "currency",
    "sequence": "sequence",
}
LABS_HEADINGS = {
    "deliveryday": "day",
    "hour": "hour",
    "producth": "hour",
    "quarterhour": "quarter",
    "productqh": "quarter",
    "region": "region",
    "price": "price",
    "volume": "volume",
    "tradedvolume": "volume",
    "baseloadprice": "baseload",
    "status": "status",
}
"""Without their spaces and units."""
HOUR_HEADINGS = ("hours", "órák", "óra")

# What a column holds. From here on, words have no accents.

MARKET = _set("hupx market spot auction ahead dayahead da dam ida ida1 ida2 ida3")
UNNAMED = _set("0 value hu hungary bzn")
"""A heading of these alone does not say what its numbers are. pandas heads a series with 0."""
PRICE_IN_TITLES = _set("ar arak arai preis preise")
VOLUME_UNITS = _set("mw mwh")
QUANTITIES = _set(
    "volume volumes load generation production consumption mennyiseg termeles fogyasztas "
    "terheles erzeugung verbrauch leistung"
)
OTHER_PRICE_UNITS = OTHER_UNITS | _set(
    "twh mmbtu gj cent cents eurocent eurocents forint forints forintban dollar dollars pound "
    "pounds sterling franc francs zloty koruna lei bgn dkk hrk mkd nok rsd sek uah"
)
CURRENCY_SIGNS = "$£¢"
FORECAST_STEMS = ("forecast", "predict", "projected", "elorejel", "prognoz", "prognos", "vorhersag")
NOTES = _set("note disclaimer licence license licensed copyright hinweis lizenz megjegyzes")

# Bidding zones

HUNGARY = "HU"
ZONES = {
    "HU": "hun hungary hungarian magyarorszag magyar ungarn ungarisch 10yhu",
    "AL": "albania albanian alban albanien albanisch",
    "AT": "austria austrian ausztria osztrak osterreich oesterreich osterreichisch exaa",
    "BA": "bosnia bosnian bosznia bosnyak bosnien bosnisch",
    "BE": "belgium belgian belga belgien belgisch",
    "BG": "bulgaria bulgarian bolgar bulgarien bulgarisch ibex",
    "BY": "belarus belarusian feheroroszorszag belarusz weissrussland",
    "CH": "switzerland swiss svajc schweiz swissix",
    "CY": "cyprus cypriot ciprus zypern",
    "CZ": "czechia czech csehorszag cseh tschechien tschechisch",
    "DE": "germany german nemetorszag nemet deutschland deutsch phelix",
    "DK": "denmark danish dania danemark daenemark danisch",
    "EE": "estonia estonian esztorszag eszt estland estnisch",
    "ES": "spain spanish spanyolorszag spanyol spanien spanisch omie",
    "FI": "finland finnish finnorszag finn finnland finnisch",
    "FR": "france french franciaorszag francia frankreich franzosisch",
    "GB": "britain british england kingdom britannia brit anglia kiralysag grossbritannien "
    "britisch konigreich",
    "GE": "georgia georgian gruzia georgien",
    "GR": "greece greek gorogorszag gorog griechenland griechisch henex",
    "HR": "croatia croatian horvatorszag horvat kroatien kroatisch cropex",
    "IE": "ireland irish irorszag irland irisch",
    "IS": "iceland icelandic izland islandisch",
    "IT": "italy italian olaszorszag olasz italien italienisch",
    "LT": "lithuania lithuanian litvania litvan litauen litauisch",
    "LU": "luxembourg luxemburg",
    "LV": "latvia latvian lettorszag lettland lettisch",
    "MD": "moldova moldovan moldav moldau moldawien",
    "ME": "montenegro montenegrin",
    "MK": "macedonia macedonian macedon mazedonien nordmazedonien",
    "MT": "malta maltese",
    "NL": "netherlands dutch holland hollandia niederlande niederlandisch",
    "NO": "norway norwegian norvegia norveg norwegen norwegisch",
    "PL": "poland polish lengyelorszag lengyel polen polnisch",
    "PT": "portugal portuguese portugalia portugiesisch",
    "RO": "romania romanian roman rumanien rumaenien rumanisch opcom",
    "RS": "serbia serbian szerbia szerb serbien serbisch seepex",
    "RU": "russia russian oroszorszag orosz russland russisch",
    "SE": "sweden swedish svedorszag sved schweden schwedisch",
    "SI": "slovenia slovenian slovene szlovenia szloven slowenien slowenisch southpool",
    "SK": "slovakia slovak slovakian szlovakia szlovak slowakei slowakisch okte",
    "TR": "turkey turkiye turkish torokorszag torok turkei turkisch",
    "UA": "ukraine ukrainian ukrajna ukran ukrainisch",
    "XK": "kosovo koszovo",
}
"""By a country's code: its English, Hungarian and German names, and its exchange's."""
ZONE_ALIASES = {"UK": "GB", "SEM": "IE", "GER": "DE", "DEU": "DE", "AUT": "AT", "FRA": "FR"}
NAME_ENDINGS = ("", "i", "ban", "ben", "on", "e", "em", "en", "er", "es", "s")
EVERYDAY_CODES = _set("AL AT BE BY ES HR IS IT ME NO SE SEM")
"""Codes that are also words, as in PRICES AT NOON."""
