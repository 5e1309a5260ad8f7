"""Numbers, dates and text as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.market.labels import Label, parse_label


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that shows something in a spreadsheet but holds no value. Reading it is an error."""

    reason: str


@dataclass(frozen=True, slots=True)
class TimeOfDay(Unreadable):
    """A workbook's time without a date. It means something only beside a column of dates."""

    seconds: int


Cell = str | float | datetime | Unreadable

_DECIMALS = re.compile(r"[.,](\d+)$")
_CENTS = re.compile(r"-?\d{1,7}(?:[.,]\d\d?)?", re.ASCII)
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<by>[ .,'])\d{3}(?:(?P=by)\d{3})*)"
    r"(?:(?!(?P=by))(?P<mark>[.,])(?P<fraction>\d+))?",
    re.ASCII,
)
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'"} | dict.fromkeys("\u00a0\u202f\u2009", " ")
)
_EUROS = re.compile(r"^([+-]?)(?:€|EUR) ?| ?(?:€|EUR)$")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-./] ?(\d\d?)[-./] ?(\d\d?)\.?|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4})\.?", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAMED = re.compile(r"(\d\d?)[ -]([a-z]{3})[a-z]*[ -](\d{4})", re.ASCII)
_MIDNIGHT = re.compile(r"(?:[ T]0?0:00(?::00(?:\.0+)?)?)?Z?$")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


class NumberBeside1904Dates(float):
    """A plain number in a workbook that counts its dates from 1904, so it names no certain day."""


def visible(text: str) -> str:
    """Without the invisible characters that come along when text is pasted."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def tidy(text: str) -> str:
    return visible(text).strip()


def as_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise InvalidDataError(cell.reason)
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def as_name(text: str) -> str:
    """The same for all spellings that look alike, whatever their case, spaces or accents' form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=1024)
def words(cell: Cell | None) -> str:
    """Only the letters and digits, in lower case with single spaces, to compare labels by."""
    return " ".join(re.findall(r"[^\W_]+", as_name(cell))) if isinstance(cell, str) else ""


def plain_words(text: str) -> list[str]:
    """Its words in lower case and without accents, which people often leave out."""
    letters = unicodedata.normalize("NFD", words(text))
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).split()


def decimals_in(cell: Cell) -> int:
    """How many digits follow its last point or comma, as it is written."""
    found = _DECIMALS.search(str(cell))
    return len(found[1]) if found else 0


class Numbers:
    """Reads the numbers of one file.

    `1,375` and `1.375` each read two ways. Their mark is taken as the decimal one only where the
    file's other numbers, or failing those its format, say so.
    """

    def __init__(
        self,
        texts: Callable[[], Iterable[str]],
        usual_mark: str | None = None,
        *,
        has_thousands: bool = True,
    ) -> None:
        self._texts = texts
        self._has_thousands = has_thousands
        self._usual_mark = usual_mark

    def read(self, cell: Cell) -> float:
        value = cell if isinstance(cell, float) else self._from_text(as_text(cell))
        if not abs(value) <= limits.MAGNITUDE:
            raise InvalidDataError(
                f"{quoted(cell)} is not a number within the limit of ±{limits.MAGNITUDE:,}"
            )
        return value + 0.0  # Never a negative zero.

    def _from_text(self, text: str) -> float:
        if _CENTS.fullmatch(text):  # The usual case, which reads only one way.
            return float(text.replace(",", "."))
        reading = _reading(text)
        if reading is None:
            raise InvalidDataError(f"{quoted(text)} is not a number")
        value, mark, is_ambiguous = reading
        if is_ambiguous and self._has_thousands and not self._is_decimal(mark):
            whole = text.strip().replace(mark, "")
            raise InvalidDataError(
                f"{quoted(text)} reads two ways, as {value:g} or as {whole}; "
                "add a zero to the decimals, or leave the thousands separator out"
            )
        return value

    def _is_decimal(self, mark: str) -> bool:
        if mark == self._usual_mark:
            return mark in self._proven_marks or not self._proven_marks
        return self._proven_marks == {mark}

    @cached_property
    def _proven_marks(self) -> set[str]:
        readings = (_reading(text) for text in self._texts() if "," in text or "." in text)
        return {r[1] for r in readings if r and r[1] and not r[2]}


def _reading(text: str) -> tuple[float, str, bool] | None:
    """The value, the decimal mark if there is one, and whether that could group thousands."""
    text = _EUROS.sub(r"\1", tidy(text).translate(_TYPOGRAPHY))
    grouped = _GROUPED.fullmatch(text)
    if _PLAIN.fullmatch(text):
        mark = "," if "," in text else "." if "." in text else ""
        return float(text.replace(",", ".")), mark, bool(grouped)
    if grouped:
        whole = grouped["whole"].replace(grouped["by"], "")
        return float(f"{whole}.{grouped['fraction'] or 0}"), grouped["mark"] or "", False
    return None


@lru_cache(maxsize=1024, typed=True)
def as_day(cell: Cell, *, day_first: bool = False) -> date:
    """A date. `01/02/2026` is read only where the format says that the day comes first."""
    try:
        day = _day(cell, day_first)
    except (ValueError, OverflowError) as error:
        if isinstance(error, InvalidDataError):
            raise
        day = None
    if day is None or day.year not in limits.YEARS:
        raise InvalidDataError(f"{quoted(as_text(cell))} is not a date such as 2026-01-31")
    return day


def _day(cell: Cell, day_first: bool) -> date | None:
    if isinstance(cell, datetime):
        return cell.date() if cell.time() == time.min else None
    text = _MIDNIGHT.sub("", tidy(as_text(cell)))
    if found := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in found.groups() if part))
    if found := _YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), int(found[4])
        if found[2] == "/" and not day_first and day != month and day <= 12:
            if month <= 12:
                raise InvalidDataError(f"{quoted(text)} reads two ways; write it as YYYY-MM-DD")
            day, month = month, day
        return date(year, month, day)
    if found := _MONTH_NAMED.fullmatch(text.lower()):
        return date(int(found[3]), _MONTHS.index(found[2]) + 1, int(found[1]))
    if len(text) == 5 and text.isdigit():
        if isinstance(cell, NumberBeside1904Dates):
            raise InvalidDataError(
                f"{text} could be counted from 1900 or, as this workbook's dates are, from 1904; "
                "format it as a date"
            )
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    return None


def as_instant(cell: Cell) -> datetime:
    """A time in ISO form that carries its offset."""
    text = as_text(cell)
    try:
        moment = datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or moment.year not in limits.YEARS:
        raise InvalidDataError(
            f"{quoted(text)} is not a time with an offset, such as 2026-01-15T00:00+01:00"
        )
    return moment


def require_euros(cell: Cell) -> None:
    """Raises InvalidDataError for a cell that names another currency."""
    if cell != "€" and words(cell) not in ("eur", "euro", "eur mwh"):
        raise InvalidDataError(f"the currency is {quoted(as_text(cell))}; only EUR is supported")


@lru_cache(maxsize=1024)
def as_label(cell: Cell) -> Label:
    if not (label := parse_label(as_text(cell).removesuffix(".0"))):
        raise InvalidDataError(f"{quoted(as_text(cell))} is not a period's number")
    return label
