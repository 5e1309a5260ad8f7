"""The unit of a column of power or energy, and its values as MW in delivery periods."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InvalidDataError, counted, quoted
from pipeline.formats.series.answers import OpenQuestion
from pipeline.formats.series.spans import Span
from pipeline.formats.series.table import TimeTable, is_number
from pipeline.formats.series.timestamps import HOUR_SECONDS, QUARTER_SECONDS
from pipeline.market.auctions import BUDAPEST
from pipeline.tables import vocabulary
from pipeline.tables.sheets import Row, Sheet
from pipeline.tables.values import Cell, words

MW = "MW"
PER_MW = {"W": 1e6, "kW": 1e3, MW: 1, "GW": 1e-3, "Wh": 1e6, "kWh": 1e3, "MWh": 1, "GWh": 1e-3}
_USUAL = (MW, "kW", "MWh", "kWh")
_SPELLINGS = {unit.lower(): unit for unit in PER_MW}
# Not behind a figure, as in `500 kW`, and not in a rate, as in `EUR/MWh` or `W/m2`.
_UNIT = re.compile(r"(?<![^\W_])(?<![\d/] )(?<!/)([kmg]?wh?)(?![^\W_]| ?/)", re.IGNORECASE)
_SPACED = re.compile(r"(?<![^\W_])(?:([kmg])[ _]?)?(w)(?:[ _·*-]?(h))?(?![^\W_])", re.IGNORECASE)
_OF_PRICE = re.compile(r"(?:eur|euros?|€|per)[\W_]*[km]wh", re.IGNORECASE)
_STATED = re.compile(r"(?:\bin |[(\[:\"] ?|^)([kmg]wh?|wh?)(?:[)\]\"]|$|\b)", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[%°]|(?<![^\W_])(?:[kmg]?(?:wh?p?|va|varh?)|p\.?u)(?![^\W_])", re.I)
_FIGURE = re.compile(r"[:=]\s*[-+]?\d")


def units_in(cell: Cell | None) -> list[str]:
    """With or without spaces inside, as in `kW h` or `k_wh`."""
    text = _OF_PRICE.sub(" ", _SPACED.sub(r"\1\2\3", cell)) if isinstance(cell, str) else ""
    return list(dict.fromkeys(_SPELLINGS[unit.lower()] for unit in _UNIT.findall(text)))


def units_in_title(text: str, row: Row, column: int) -> list[str]:
    """Those that it states for a table's values, unlike `Capacity (kW): 500` or `Building W`."""
    beside = row.cells.get(column + 1)
    if _FIGURE.search(text) or (beside is not None and is_number(beside)):
        return []
    stated = {unit.lower() for unit in _STATED.findall(text)}
    return [unit for unit in units_in(text) if unit != "W" or "w" in stated]


def unit_of(table: TimeTable, column: int, stated: str | None = None) -> str | None:
    """None if nothing says. Raises an OpenQuestion rather than pass over what a title says."""
    if table.answers.unit:
        return table.answers.unit
    labels = table.labels(column)
    own = [unit for label in labels for unit in units_in(label)]
    own += [unit for one in table.remarks if one.about == column for unit in units_in(one.text)]
    for at, heading in table.header.cells.items():
        if words(heading) in vocabulary.UNIT_HEADINGS:
            own += (u for cell in {r.cells.get(at) for r in table.records} for u in units_in(cell))
    own = list(dict.fromkeys([*own, *filter(None, [stated])]))
    if len(own) > 1:
        problem = f"the unit of {table.listed([column])} is given as {' and as '.join(sorted(own))}"
        raise OpenQuestion.of(table.error(problem, column), "unit", own)
    if not own and any(map(_OTHER_UNIT.search, labels)):
        problem = f"{quoted(' '.join(labels))} is in no unit of power or energy that is known"
        raise OpenQuestion.of(table.error(problem, column), "unit", _USUAL)
    for remark in table.remarks:
        named = units_in_title(remark.text, remark.row, remark.column)
        if remark.about is None and named and (own or [MW])[0] not in named:
            problem = f"{quoted(remark.text)}: if the values are in this unit, head them with it"
            error = table.sheet.error(remark.row, remark.column, problem)
            raise OpenQuestion.of(error, "unit", [*named, *(own or [MW])])
    return own[0] if own else None


def as_mw(value: float, unit: str, seconds: int) -> float:
    """Energy counts as spread evenly over its time."""
    if unit.endswith("h"):
        value = value * HOUR_SECONDS / seconds
    return value if PER_MW[unit] == 1 else round(value / PER_MW[unit], 12)


class Averaged(NamedTuple):
    values: list[tuple[Span, float, int]]
    """In time order, each with the place of the first value that it comes from."""
    incomplete: list[int]
    """The starts of the quarter-hours that are left out, since a part of each has no value."""


def is_whole_quarters(span: Span) -> bool:
    return span.start % QUARTER_SECONDS == span.end % QUARTER_SECONDS == 0


def by_quarter_hour(spans: Sequence[Span], values: Sequence[float]) -> Averaged:
    """Spans that are not whole quarter-hours are averaged over each one. None may overlap."""
    whole = []
    parts: dict[int, list[tuple[int, float, int]]] = defaultdict(list)
    for place, (span, value) in enumerate(zip(spans, values, strict=True)):
        if is_whole_quarters(span):
            whole.append((span, value, place))
            continue
        for start in range(span.start - span.start % QUARTER_SECONDS, span.end, QUARTER_SECONDS):
            seconds = min(span.end, start + QUARTER_SECONDS) - max(span.start, start)
            parts[start].append((seconds, value, place))
        if len(parts) > limits.ROWS:
            raise InvalidDataError(f"there are more than the limit of {limits.ROWS:,} periods")
    incomplete = []
    for start, of_quarter in parts.items():
        if sum(seconds for seconds, _, _ in of_quarter) < QUARTER_SECONDS:
            incomplete.append(start)
            continue
        mean = math.fsum(seconds * value for seconds, value, _ in of_quarter) / QUARTER_SECONDS
        whole.append((Span(start, start + QUARTER_SECONDS), round(mean, 12), of_quarter[0][2]))
    return Averaged(sorted(whole), sorted(incomplete))


def incomplete_quarters(starts: Sequence[int]) -> str:
    first = budapest_minute(starts[0])
    return f"{counted(len(starts), 'quarter-hour')} with a value missing left out, from {first}"


def budapest_minute(instant: int) -> str:
    return datetime.fromtimestamp(instant, BUDAPEST).isoformat(" ", "minutes")


def refuse_overlapping_rows(sheet: Sheet, rows: Sequence[Row], spans: Sequence[Span]) -> None:
    in_order = sorted(range(len(spans)), key=spans.__getitem__)
    for one, other in pairwise(in_order):
        if spans[one].end > spans[other].start:
            raise sheet.error(
                rows[other], None, f"its time overlaps that of {sheet.place(rows[one])}"
            )


def refuse_mostly_negative(table: TimeTable, column: int, values: Sequence[float]) -> None:
    """Some meters count generation as negative, and a few negative values are a plant's own draw.

    A table with ends whose sum is positive, as `hupx convert` may write it, is taken as it is.
    """
    if sum(value < 0 for value in values) <= sum(value > 0 for value in values):
        return
    is_positive = math.fsum(values) > 0
    if is_positive and table.heading(1) == "delivery_end":
        return
    problem = (
        f"most values under {table.listed([column])} are negative, so it is not clear whether they "
        "buy or sell"
    )
    other = {"scale": 1.0} if is_positive else {"scale": -1.0, "opposite": True}
    raise OpenQuestion(table.error(problem, column), [{"scale": -1.0}, other])


def sign_of(heading: Cell | None) -> int | None:
    """-1 for a heading of generation, 1 for one of load, and 0 for one of power that says neither.

    None if it has any other word, as a forecast's or a price's has.
    """
    said = [word for word in words(heading).split() if word not in _SPELLINGS]
    sides = [side_of(word) for word in said]
    if any(
        not side and word not in vocabulary.BESIDE_PROFILE
        for word, side in zip(said, sides, strict=True)
    ):
        return None
    return side_of(heading) or (0 if units_in(heading) else None)


def side_of(heading: Cell | None) -> int:
    """-1 if it speaks of generation, 1 if of load, and 0 if of both or neither."""
    said = words(heading).split()
    return (not vocabulary.LOAD.isdisjoint(said)) - (not vocabulary.GENERATION.isdisjoint(said))
