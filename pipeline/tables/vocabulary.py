"""The phrases and words by which headings and titles name times, values, units and bidding zones.

They are in lower case, without accents or punctuation.
"""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _phrases(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


def _of_times(words: str) -> frozenset[str]:
    """Each word alone, and before or behind one for a time, as in `period end`."""
    nouns = "|time|date|datetime|timestamp|delivery|delivery period|period|interval|hour|mtu|datum"
    nouns += "|zeit|uhrzeit|ido|idoszak|idopont"
    pairs = [(word, noun) for word in words.split() for noun in nouns.split("|")]
    forms = ("{0} {1}", "{1} {0}", "{0}{1}", "{0} of {1}")
    return frozenset(form.format(*pair).strip() for pair in pairs for form in forms)


# Headings of times, each as a whole

STARTS = _of_times("start from begin beginning starting kezdet kezdete von beginn anfang")
ENDS = _of_times("end to until ending vege bis ende")
STARTS_BY_CONVENTION = _phrases("time, timestamp")
DAYS = _phrases("day, date, delivery day, delivery date, datum, nap, tag")
UNIX_PHRASES = _phrases("unix, unix time, unix seconds, epoch, timestamp, ts, time")
TIME_PHRASES = (STARTS | ENDS | DAYS | UNIX_PHRASES) | _phrases(
    "times, time stamp, datetime, date time, date and time, delivery time, delivery period, mtu, "
    "interval, ido, idopont, idobelyeg, idoszak, datum ido, zeit, uhrzeit, zeitstempel, zeitpunkt, "
    "zeitraum, datum und uhrzeit"
)
NUMBERED_PERIODS: dict[str, int | None] = {
    **dict.fromkeys(_phrases("hour, hour ending, ora, stunde"), 60),
    **dict.fromkeys(_phrases("quarter hour, quarter, qh, negyedora, viertelstunde"), 15),
    "period": None,
}
"""With the minutes that each stands for."""
LENGTHS = _phrases("minutes, duration minutes, resolution, resolution code, resolutioncode")
ZONE_PHRASES = _phrases("timezone, time zone, tz, idozona, zeitzone")
ZONE_ABBREVIATIONS = {
    **dict.fromkeys(("eet", "eest"), "Europe/Athens"),
    **dict.fromkeys(("wet", "west", "bst"), "Europe/London"),
    **dict.fromkeys(("est", "edt"), "America/New_York"),
    **dict.fromkeys(("cst", "cdt"), "America/Chicago"),
    **dict.fromkeys(("pst", "pdt"), "America/Los_Angeles"),
    "msk": "Europe/Moscow",
    "trt": "Europe/Istanbul",
}

# Headings of profiles

GENERATION_ITSELF = _set("generation production termeles erzeugung produktion")
LOAD_ITSELF = _set("load consumption fogyasztas terheles verbrauch")
"""These choose a column among several, which the name of one plant or one direction does not."""
GENERATION = GENERATION_ITSELF | _set(
    "output solar pv wind sell sale supply betaplalas einspeisung photovoltaik eingespeist yield "
    "ertrag hozam"
)
LOAD = LOAD_ITSELF | _set("demand buy purchase vetelezes rendszerterheles last bezug")
BESIDE_PROFILE = _set(
    "power quantity energy active actual total value in teljesitmeny energia mennyiseg hatasos "
    "leistung energie"
)
UNIT_PHRASES = _phrases("unit, units, volume unit, mertekegyseg, egyseg, einheit")
TOTALS = _phrases(
    "total, totals, grand total, sum, összesen, összeg, summe, gesamt, average, mean, átlag, "
    "mittelwert, min, max, minimum, maximum, minimum érték, maximum érték"
)
"""What the rows that sum a table up begin with, with their accents."""
GAPS = _set("- -- n/e n/a na nan null none")
"""What stands for a missing value."""

# Rows of units

UNITS = _set("eur euro mw mwh cet cest utc")
OTHER_UNITS = _set("kw kwh gw gwh huf ft usd gbp chf czk pln ron ct")

# Headings of prices

PRICE = _set("price prices ar arak arai preis preise eur euro mcp spotprice dayaheadprice")
MARKET = _set("hupx market spot auction auktion ahead dayahead da dam ida ida1 ida2 ida3")
BESIDE_PRICE = MARKET | _set(
    "0 value per in hu hungary hungarian ungarn magyar magyarorszag bzn day masnapi clearing "
    "official final hourly electricity power"
)
"""A heading of these and of PRICE is a known one. pandas heads a series with 0."""
AREAS = _phrases(
    "area, area code, area name, areaname, market area, price area, region, zone, bidding zone, "
    "bzn, country, country code, map code, mapcode"
)
MARKETS = _phrases("market, exchange")
OUR_AREA = _set("hu hun hungary hupx magyarorszag 10yhu")
QUANTITIES = GENERATION_ITSELF | LOAD_ITSELF | _set("mw mwh volume volumes mennyiseg leistung")
"""Unless a price is named beside them."""
OTHER_PRICES = _set("imbalance balancing afrr mfrr fcr capacity gas ttf coal co2 eua spread")
QUANTITIES_IN_HEADINGS = (QUANTITIES | GENERATION | LOAD | OTHER_PRICES) | _set(
    "quantity power energy energia teljesitmeny energie temperature irradiance"
)
"""In a title, these may be a part of a company's name."""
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
