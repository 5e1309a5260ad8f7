"""The time zone that a table states in its headings, its titles or a column of zones."""

import re
from collections.abc import Iterator

from pipeline.errors import quoted
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.table import Remark, TimeTable
from pipeline.formats.series.timestamps import (
    PVGIS_TIME,
    as_zone,
    is_local,
    zones_named,
)
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row
from pipeline.tables.values import as_text, words

_HOURS_AHEAD = re.compile(r"[+-]?(?:1[0-4]|0?\d)(?:\.0+|:00)?")
_HAS_CLOCK = re.compile(r"(?<![+\d-])\d\d?:\d\d")
_NEWER_REGIONS = ("Africa", "Atlantic", "Australia")
"""Release 0.2 did not take these for the names of zones."""
_ZONE_OF_CLOCK = "if the times are in this zone, name it in their heading"


def zone_of(table: TimeTable, column: int) -> str | None:
    """The zone that is stated for a column's times. Raises an OpenQuestion if it is in doubt."""
    if table.answers.zone:
        return table.answers.zone
    named = stated_zones(table, column)
    is_plain = len(named) == 1 and _is_usual_or_spelt_out(table, column, named[0])
    if named and not is_plain:
        label = quoted(" ".join(table.labels(column)))
        problem = f"{label} names a zone other than UTC or Budapest's, or several"
        raise OpenQuestion.of(table.error(problem, column), "zone", named)
    return named[0] if named else None


def refuse_other_zones(table: TimeTable, column: int, zone: str | None) -> None:
    """For times without an offset: no title or column of zones is passed over."""
    if table.answers.zone or (zone and not table.strict):
        return
    ours = zone or BUDAPEST.key
    is_stated = zone and not (ours == BUDAPEST.key and is_local(table.heading(column)))
    for row, at, text, names in _zones_elsewhere(table):
        # A heading outranks a time of export, and a title that agrees with it in part.
        if is_stated and (ours in names or _HAS_CLOCK.search(text)):
            continue
        if others := [name for name in names if name != ours]:
            error = table.sheet.error(row, at, f"{quoted(text)}: {_ZONE_OF_CLOCK}")
            raise OpenQuestion.of(error, "zone", [*others, ours])
    first = table.first_record.cells.get(column)
    if not zone and isinstance(first, str) and PVGIS_TIME.fullmatch(first):
        problem = f"{quoted(first)} is written as PVGIS writes UTC, but no zone is stated"
        error = table.sheet.error(table.first_record, column, problem)
        raise OpenQuestion.of(error, "zone", ["UTC", ours])


def stated_zones(table: TimeTable, column: int) -> list[str]:
    named = [name for label in table.labels(column) for name in zones_named(label)]
    heading = re.compile(re.escape(table.heading(column)), re.IGNORECASE)
    remarks = (one.text for one in table.remarks if one.about == column and table.strict)
    told = [name for text in remarks for name in zones_named(heading.sub("", text))]
    if told and is_local(table.heading(column)):
        return list(dict.fromkeys(told))
    return list(dict.fromkeys([*named, *told]))


def _is_usual_or_spelt_out(table: TimeTable, column: int, name: str) -> bool:
    """An abbreviation such as EET does not say whether summer time applies."""
    texts = [*table.labels(column), *(one.text for one in table.remarks if one.about == column)]
    is_spelt_out = any(name.lower() in text.lower() for text in texts)
    if is_spelt_out:
        as_zone(name)
    return is_spelt_out or name == BUDAPEST.key or name.startswith("UTC")


def _zones_elsewhere(table: TimeTable) -> Iterator[tuple[Row, int, str, list[str]]]:
    for remark in table.remarks:
        if remark.about is None or not table.strict:
            names = (table.strict and _labelled_zones(table, remark)) or zones_named(remark.text)
            known = [n for n in names if table.strict or not n.title().startswith(_NEWER_REGIONS)]
            yield remark.row, remark.column, remark.text, known
    for column, heading in table.header.cells.items():
        if words(heading) in vocabulary.TIME_ZONE_HEADINGS:
            for row in {row.cells.get(column): row for row in reversed(table.records)}.values():
                cell = row.cells.get(column)
                yield row, column, str(cell), zones_named(cell)


def _labelled_zones(table: TimeTable, remark: Remark) -> list[str]:
    """For a label such as `Time Zone`, whose value stands behind it, beside it or below it."""
    if not any(label in words(remark.text) for label in vocabulary.TIME_ZONE_LABELS):
        return []
    below = next((row for row in table.titles if row.number > remark.row.number), None)
    behind = re.split("[:=]", remark.text, maxsplit=1)[1:]
    beside = remark.row.cells.get(remark.column + 1)
    for value in (*behind, beside, below and below.cells.get(remark.column)):
        text = as_text(value).strip() if isinstance(value, str | float) else ""
        if _HOURS_AHEAD.fullmatch(text):
            return zones_named(f"UTC{int(re.split('[.:]', text)[0]):+}")
        is_label = any(label in words(text) for label in vocabulary.TIME_ZONE_LABELS)
        if not is_label and (names := zones_named(text)):
            return names
    return []
