"""What a heading states: its zone, its unit, and the phrase that is left without those."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.values import Cell, plain_words

PER_MW = {"W": 1e6, "kW": 1e3, "MW": 1, "GW": 1e-3, "Wh": 1e6, "kWh": 1e3, "MWh": 1, "GWh": 1e-3}
PRICE_UNITS = {"EUR/MWh": 1, "EUR/kWh": 1000, "ct/kWh": 10}

_WORD_BREAK = re.compile(r"_|(?<=[a-z])(?=[A-Z])")
_ZONE = re.compile(
    r"\b(?:(?P<iana>(?:Africa|America|Asia|Atlantic|Australia|Europe|Etc|US)/[\w+-]+)"
    r"|(?P<utc>utc|gmt)(?P<offset> ?[+-] ?\d\d?(?::?[0-5]\d)?)?"
    r"|(?P<ours>ces?t|cetcest|mes?z|budapest)|(?P<local>local|helyi|ortszeit)"
    rf"|(?P<short>(?-i:(?!West))(?:{'|'.join(vocabulary.ZONE_ABBREVIATIONS)})))\b",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?", re.IGNORECASE)
# Not behind a figure, as in `500 kW`, not in a rate such as `W/m2`, and not in `Building W`.
_UNIT = re.compile(
    r"(?<![^\W_])(?<![\d/] )(?<!/)(?:([kmg])[ _]?|(?<![^\W_] )|(?<=\bin )|(?=wh))"
    r"(w)(?:[ _·*-]?(h))?(?![^\W_]| ?/)",
    re.IGNORECASE,
)
_PRICE_UNIT = re.compile(
    r"(?<![^\W_])(?:(eur|euros?|€)|(ct|cents?|c€?))[\W_]*(?:per[\W_]*)?([km])wh(?:e\b)?", re.I
)
_SPELLINGS = {unit.lower(): unit for unit in PER_MW}


@lru_cache(maxsize=256)
def phrase(heading: Cell | None) -> str:
    """Its words without accents, and without a zone or a unit: `time` for `Time (UTC)`."""
    if not isinstance(heading, str):
        return ""
    text = _ZONE.sub(" ", _spaced(_UNIT.sub(" ", without_price_units(heading))))
    return " ".join(plain_words(text)).removesuffix(" in")


def zones_named(text: str) -> list[str]:
    """Each as `--zone` takes it. CET is Budapest's clock, and so is `local` beside no other."""
    found = list(_ZONE.finditer(_spaced(text)))
    names = []
    for zone in [zone for zone in found if not zone["local"]] or found:
        if zone["iana"]:
            names.append(_spelling(zone["iana"]))
        elif zone["utc"]:
            names.append(f"UTC{zone['offset'] or ''}".replace(" ", ""))
        else:
            names.append(vocabulary.ZONE_ABBREVIATIONS.get(zone[0].lower(), BUDAPEST.key))
    return list(dict.fromkeys(names))


def is_plain_zone(heading: str) -> bool:
    """Whether its zone stands alone in brackets, or beside a known phrase, and is no abbreviation.

    One such as EET does not say whether summer time applies.
    """
    is_bracketed = any(
        zones_named(text) and not phrase(text) for text in re.findall(r"[(\[](.*?)[)\]]", heading)
    )
    is_short = any(zone["short"] for zone in _ZONE.finditer(_spaced(heading)))
    return (is_bracketed or phrase(heading) in {"", *vocabulary.TIME_PHRASES}) and not is_short


def as_zone(name: str) -> tzinfo:
    """An IANA name or an offset. Raises InvalidDataError."""
    if found := _OFFSET.fullmatch(name.strip()):
        return timezone(timedelta(seconds=offset_seconds(*found.groups())))
    if name.strip().upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        return ZoneInfo(_spelling(name.strip()))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InvalidDataError(
            f"{quoted(name)} is not a time zone such as Europe/Budapest, UTC or +01:00"
        ) from None


def offset_seconds(sign: str, hours: str, minutes: str | None) -> int:
    return int(f"{sign}1") * (3600 * int(hours) + 60 * int(minutes or 0))


def units_in(cell: Cell | None) -> list[str]:
    """Those of power and energy, with or without spaces inside, as in `kW h`."""
    found = _UNIT.findall(without_price_units(cell)) if isinstance(cell, str) else []
    return list(dict.fromkeys(_SPELLINGS["".join(parts).lower()] for parts in found))


def price_units_in(cell: Cell | None) -> list[str]:
    found = _PRICE_UNIT.findall(cell) if isinstance(cell, str) else []
    spelt = (
        f"{'EUR' if euros else 'ct'}/{'k' if size in 'kK' else 'M'}Wh" for euros, _, size in found
    )
    return [unit for unit in dict.fromkeys(spelt) if unit in PRICE_UNITS]


def without_price_units(text: str) -> str:
    return _PRICE_UNIT.sub(lambda found: " " if price_units_in(found[0]) else found[0], text)


def side_of(heading: Cell | None) -> int | None:
    """-1 for a heading of generation, 1 for one of load, and 0 for one of power that says neither.

    None if it has any other word, as a forecast's or a price's has.
    """
    said = set(phrase(heading).split()) - vocabulary.BESIDE_PROFILE
    if not said:
        return 0 if units_in(heading) else None
    return -1 if said <= vocabulary.GENERATION else 1 if said <= vocabulary.LOAD else None


def may_be(heading: str, side: int) -> bool:
    """Whether no word of it speaks of the other side alone. Generation is -1, and load 1."""
    said = set(phrase(heading).split())
    own, other = (vocabulary.LOAD, vocabulary.GENERATION)[::side]
    return bool(said & own) or not said & other


def _spaced(text: str) -> str:
    """With words apart that `time_utc` and `TimeUTC` join. `America/New_York` stays whole."""
    parts = re.split(r"(\b[A-Za-z]+/[A-Za-z]+_[A-Za-z_]+)", text)
    return "".join(part if n % 2 else _WORD_BREAK.sub(" ", part) for n, part in enumerate(parts))


@lru_cache(maxsize=16)
def _spelling(name: str) -> str:
    if name == BUDAPEST.key:  # Listing all zones takes a tenth of a second.
        return name
    return next((key for key in available_timezones() if key.lower() == name.lower()), name)
