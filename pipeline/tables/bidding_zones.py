"""Finds the bidding zones that a title or a heading names."""

import re
import unicodedata

from pipeline.tables import vocabulary
from pipeline.tables.values import words

_BY_NAME = {
    name + ending: code
    for code, names in vocabulary.ZONES.items()
    for name in names.split()
    for ending in vocabulary.NAME_ENDINGS
    if not ending or len(name) > 3
}
_BY_CODE = {code: code for code in vocabulary.ZONES} | vocabulary.ZONE_ALIASES
_CODE = re.compile(r"(?<![^\W_])([A-Za-z]{2,3})[1-5]?(?![^\W_])")
_JOINT_ZONE = re.compile(r"(?<![^\W_])DE(?:[-_/]AT)?[-_/]?LU(?![^\W_])", re.IGNORECASE)
_EIC = re.compile(r"\b10Y(?!HU)[A-Z0-9-]{13}")
_HEADING_WORDS = vocabulary.PRICE | vocabulary.BESIDE_PRICE | {"mwh"}


def plain_words(text: str) -> list[str]:
    """Its words in lower case and without accents, which people often leave out."""
    letters = unicodedata.normalize("NFD", words(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).split()


def zones_in(text: str) -> set[str]:
    """Their countries' codes, or their EIC codes. DE-LU counts as DE."""
    text = _JOINT_ZONE.sub("DE", text)
    said = plain_words(text)
    is_terse = sum(word not in _HEADING_WORDS and not word.isdigit() for word in said) <= 1
    zones = {_BY_NAME[word] for word in said if word in _BY_NAME} | set(_EIC.findall(text))
    has_capitals_only = text.isupper()
    for found in _CODE.finditer(text):
        code = found[1].upper()
        if code in _BY_CODE and _is_code(found, is_terse, has_capitals_only):
            zones.add(_BY_CODE[code])
    return zones


def _is_code(found: re.Match[str], is_terse: bool, has_capitals_only: bool) -> bool:
    """Capitals show a code. Where they cannot, only a heading's words may stand beside it."""
    letters, text = found[1], found.string
    is_word = letters.upper() in vocabulary.EVERYDAY_CODES and letters == found[0]
    if not letters.isupper():
        return is_terse and (not is_word or "_" in text)
    if not (is_word and has_capitals_only):
        return True
    before, after = text[found.start() - 1 : found.start()], text[found.end() : found.end() + 1]
    return (is_terse and before + after != "  ") or " " not in before + after
