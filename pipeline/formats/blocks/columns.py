"""Finds what each column of a block sheet holds: by its heading, else by its documented letter."""

import re
from dataclasses import dataclass

from pipeline.errors import InvalidDataError, quoted
from pipeline.formats.tables.sheets import Row, Sheet, letters
from pipeline.formats.tables.values import words
from pipeline.market.labels import Label, parse_label

_DOCUMENTED = ("day", "type", "execution", "status", "paradox", "price", "average")
_SECOND_PRICE = "second price"
# Tried in this order, so that "execution status" is a status and "average price" an average.
_HEADINGS = {
    "paradox": re.compile(r"paradox"),
    "status": re.compile(r"\bstatus\b"),
    "type": re.compile(r"\btype\b"),
    "average": re.compile(r"\b(average|avg|mean|mcp|clearing|market price)\b"),
    "price": re.compile(r"\b(price|limit)\b"),
    "execution": re.compile(r"\b(execution|executed|accepted volume)\b"),
    "day": re.compile(r"\b(day|date)\b"),
}


@dataclass(frozen=True, slots=True)
class Columns:
    header: Row
    fields: dict[str, int]
    """All but `average` are always there."""
    periods: dict[int, Label]


def find_columns(sheet: Sheet) -> Columns | None:
    """None for a sheet with no header row."""
    for index, row in enumerate(sheet.rows):
        labels = {
            column: label
            for column, cell in row.cells.items()
            if isinstance(cell, str) and (label := parse_label(cell)) and not label.is_bare
        }
        if labels:
            # The names may stand a row above the period labels, with the units beside those.
            fields = _fields(sheet, row, sheet.rows[max(index - 1, 0)], labels)
            return Columns(row, fields, labels)
    return None


def _fields(sheet: Sheet, header: Row, above: Row, labels: dict[int, Label]) -> dict[str, int]:
    fields = max((_named(row, labels) for row in (header, above)), key=len)
    if _SECOND_PRICE in fields:
        raise InvalidDataError(
            f"{sheet.place(header)}: two columns are headed as a price, out of the documented "
            "order; head one of them as the average price"
        )
    offsets = _offsets(fields) or {0}
    for index, name in enumerate(_DOCUMENTED):
        column = index + min(offsets)
        if name not in fields and len(offsets) == 1 and 0 <= column < min(labels):
            fields[name] = column
        elif name not in fields and name != "average":
            raise InvalidDataError(
                f"{sheet.place(header)}: no column is headed as the {name}, which belongs in "
                f"column {letters(index)}; the headings are "
                + ", ".join(quoted(c) for at, c in header.cells.items() if at not in labels)
            )
    return fields


def _named(row: Row, labels: dict[int, Label]) -> dict[str, int]:
    fields: dict[str, int] = {}
    for column, cell in sorted(row.cells.items()):
        if column in labels:
            continue
        name = next((name for name, form in _HEADINGS.items() if form.search(words(cell))), None)
        if name:
            fields.setdefault(_SECOND_PRICE if name == "price" and name in fields else name, column)
    # Two plain prices are told apart only by standing where the specification has them.
    if len(_offsets(fields)) == 1 and fields.get(_SECOND_PRICE) == fields.get("price", -2) + 1:
        fields["average"] = fields.pop(_SECOND_PRICE)
    return fields if len(fields) > 1 else {}


def _offsets(fields: dict[str, int]) -> set[int]:
    """How far each column lies from its documented place; one value if they are in that order."""
    return {at - _DOCUMENTED.index(name) for name, at in fields.items() if name in _DOCUMENTED}
