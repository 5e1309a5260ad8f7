"""HUPX's names of files: the day in a path, and the original's name in that of a copy."""

import re
from datetime import date
from functools import cache
from string import Formatter

from pipeline import limits

CURVES_NAME = "HUPX_{auction}_Aggregated_Curve_{day:%Y%m%d}.xml"
BLOCKS_NAME = "HUPX_{auction}_BlockData_{day:%Y%m%d}.xlsx"

_SPREADSHEET = re.compile(r"\.(?:csv|xlsx)$", re.IGNORECASE)
_DIGITS = {"%Y": r"(?P<Y>\d{4})", "%y": r"(?P<y>\d\d)", "%m": r"(?P<m>\d\d)", "%d": r"(?P<d>\d\d)"}
# What browsers, Explorer and the Finder add to a copy's name, in English and Hungarian.
_COPY_MARKS = re.compile(
    r"^Copy (?:\(\d+\) )?of "
    r"|(?: ?\(\d+\)|(?: [-\u2013])? (?:copy|m(?:á|a\u0301)solata?)(?: \d+)?|-\d)+(?=\.\w+$|$)",
    re.IGNORECASE,
)


def as_xml(path: str) -> str:
    """A curve report may have been saved from a spreadsheet."""
    return _SPREADSHEET.sub(".xml", path)


def original_path(path: str) -> str:
    """The path without `.gz`, and without a copy's mark such as ` (1)`."""
    folder, slash, name = path.rpartition("/")
    name = re.sub(r"\.gz$", "", name, flags=re.IGNORECASE)
    return folder + slash + _COPY_MARKS.sub("", name)


def day_in_path(pattern: str, auction: str, path: str) -> date | None:
    """The day for which the pattern gives the end of this path."""
    found = _regex(pattern, auction).search(path)
    if not found:
        return None
    fields = {name: int(digits) for name, digits in found.groupdict().items()}
    try:
        day = date(fields.get("Y") or 2000 + fields["y"], fields["m"], fields["d"])
    except (KeyError, ValueError):
        return None
    return day if day.year in limits.YEARS else None


def day_in_digits(text: str) -> date | None:
    """The day that a year, a month and a day give, whatever stands between them."""
    return day_in_path("{day:%Y%m%d}", "", re.sub(r"\D", "", text))


@cache
def _regex(pattern: str, auction: str) -> re.Pattern[str]:
    regex, unused = "(?:^|/)", dict(_DIGITS)
    for literal, name, spec, _ in Formatter().parse(pattern):
        regex += re.escape(literal)
        if name == "auction":
            regex += auction
        elif name is not None:
            for piece in re.split("(%.)", spec or "%Y-%m-%d"):
                regex += unused.pop(piece, "[^/]+") if piece.startswith("%") else re.escape(piece)
    return re.compile(regex + "$", re.IGNORECASE)
