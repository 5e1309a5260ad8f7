"""Reads a file as one series, or as the two that an export of ENTSO-E's portal holds."""

import re
from dataclasses import dataclass, replace

from pipeline.errors import InvalidDataError, quoted
from pipeline.series.names import FUNDAMENTALS, Fundamental
from pipeline.tables.conversion import in_clean_periods
from pipeline.tables.facts import Inquiry
from pipeline.tables.price_columns import hungarian_rows
from pipeline.tables.price_labels import is_zone_label, require_our_zone, titles_of
from pipeline.tables.reader import open_table, read_values
from pipeline.tables.series import Series
from pipeline.tables.table import Table
from pipeline.tables.units import MW

# The headings of an outcome and of its forecast.
_LOAD = ("actual total load .*", "day-ahead total load forecast .*")
_GENERATION = (r"actual \(mw\)", r"day-ahead \(mw\)")
_PLANT_IN_FILE_NAME = re.compile("GENERATION_FORECAST_(SOLAR|ONSHORE|OFFSHORE)_")
_PLANTS = {"SOLAR": Fundamental.SOLAR, "ONSHORE": Fundamental.WIND}


@dataclass(frozen=True, slots=True)
class NamedSeries:
    name: str
    unit: str
    series: Series
    """Hours and quarter-hours."""


def read_series_file(
    inquiry: Inquiry, data: bytes, file_name: str, name: str | None
) -> list[NamedSeries]:
    """Raises InvalidDataError, also for another zone's values under a fundamental's name."""
    table = open_table(inquiry, data)
    if name and name not in FUNDAMENTALS:
        return [_read(inquiry, table, name)]
    columns = None if inquiry.answers.column else _export_columns(inquiry, table, file_name, name)
    if columns is not None:
        return _read_export(inquiry, _hungarian(inquiry, table), columns)
    if not name:
        raise InvalidDataError(
            "give the series a --name; only ENTSO-E's exports of load, solar and wind need none"
        )
    found = _read(inquiry, _hungarian(inquiry, table), name)
    if found.unit != MW:
        raise InvalidDataError(f"its values are in {found.unit}, but {name} is in {MW}")
    return [found]


def _read(inquiry: Inquiry, table: Table, name: str) -> NamedSeries:
    unit, series, labels = read_values(inquiry, table)
    for label in labels if name in FUNDAMENTALS else ():
        require_our_zone(label)
    if not inquiry.questions and not (series := in_clean_periods(series, inquiry)):
        raise InvalidDataError("the table has no value for a whole quarter-hour")
    return NamedSeries(name, unit, series)


def _hungarian(inquiry: Inquiry, table: Table) -> Table:
    for _, title in titles_of(table.sheet, table.header):
        if is_zone_label(title):
            require_our_zone(title)
    return hungarian_rows(inquiry, table)


def _export_columns(
    inquiry: Inquiry, table: Table, file_name: str, name: str | None
) -> dict[str, int] | None:
    """By the names that they fill; None if it is no such export.

    An outcome's name stands for its forecast too, and a forecast's for that alone.
    """
    in_name = _PLANT_IN_FILE_NAME.search(file_name.upper())
    if table.layout.name != "ENTSO-E's portal":
        return None
    if any(table.fitting(heading) is not None for heading in _LOAD):
        headings, subjects = _LOAD, [Fundamental.LOAD]
    elif all(table.fitting(heading) is not None for heading in _GENERATION):
        headings = _GENERATION
        subjects = [plant for word, plant in _PLANTS.items() if not in_name or word == in_name[1]]
    else:
        return None
    chosen = [one for one in subjects if name in (None, one, f"{one}_forecast")]
    if not chosen:
        raise InvalidDataError(
            f"it is ENTSO-E's export of {' or '.join(subjects) or 'offshore wind'}, so it cannot "
            f"fill {name or 'a fundamental'}"
        )
    if len(chosen) > 1:
        cause = "ENTSO-E's exports of solar and wind differ only in a file name that this one lacks"
        inquiry.ask(cause, "name", chosen)
    names, columns = (chosen[0].value, f"{chosen[0]}_forecast"), {}
    for own, heading in zip(names, headings, strict=True):
        if name not in (None, names[0], own):
            continue
        if (column := table.fitting(heading)) is None:
            inquiry.notes.append(f"it has no column of {own}")
        else:
            columns[own] = column
    if not columns:
        raise InvalidDataError(inquiry.notes[-1])
    return columns


def _read_export(inquiry: Inquiry, table: Table, columns: dict[str, int]) -> list[NamedSeries]:
    """A column may be empty, as the outcome is in an export of tomorrow."""
    found, answers = [], inquiry.answers
    filled = {name: at for name, at in columns.items() if table.has_value(at).any()}
    for name, column in columns.items():
        if filled and name not in filled:
            inquiry.notes.append(f"{quoted(table.heading(column))} has no value")
        else:
            inquiry.answers = replace(answers, column=table.name_of(column))
            found.append(_read(inquiry, table, name))
    return found
