"""Checks a report of any kind straight from disk, or outlines it for a bug report.

An outline has no price or volume. Every text in it passes through `_masked`, which keeps only
digits that are known to be part of a name.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from pipeline.errors import InvalidDataError, listed, located
from pipeline.market.auctions import Auction
from pipeline.reports.catalogue import KINDS, Catalogue
from pipeline.reports.curves import CURVES
from pipeline.reports.report_kind import AuctionPart, ReportKind
from pipeline.tables.contents import decode, gunzipped, read_bytes
from pipeline.tables.markup import Element, as_plain_bytes, is_markup, parse_xml
from pipeline.tables.sheets import Sheet, letters
from pipeline.tables.table_files import read_tables
from pipeline.tables.values import Cell, Unreadable, words
from pipeline.tables.workbook import Workbook

_TOKEN = re.compile(r"[^\W_]+")
_NAME = re.compile(
    r"(?:[012]?\dQ[1-4]|(?:QH|H|Hour)(?:\d\d?|100))[AB]?|IDA[123]|C0[124]|C88|Price2|Volume3",
    re.IGNORECASE,
)
_HOUR = re.compile(r"(?:[01]?\d|2[0-5])[AB]?")
_PLACE = re.compile(r"(?:^|^sheet '[^']*', )((?:line|row|cell) [A-Z]*\d+(?:, column \d+)?): ")
_WIDTH = 80
_PATH_WIDTH = 320
_FIRST_ROWS = 5
_MOST_TEXTS = 8
_MOST_LABELS = 104
_MOST_LINES = 600


def identify(name: str, data: bytes) -> tuple[ReportKind[Any], Sequence[Auction], date | None]:
    """A file's kind, and the auctions and day that it may hold: any, unless HUPX has named it."""
    file = Catalogue().identify(name)
    if file:
        return file.report.kind, file.report.auctions, file.day
    kind = next((one for one in KINDS.values() if one.recognises(name, data)), CURVES)
    return kind, tuple(Auction), None


def evaluate_alone(name: str, data: bytes) -> tuple[ReportKind[Any], list[AuctionPart[Any]]]:
    """Check a report under any name. Raises InvalidDataError."""
    kind, auctions, day = identify(name, data)
    return kind, kind.evaluate(data, auctions, day)


def read_report(path: Path) -> tuple[ReportKind[Any], list[AuctionPart[Any]]]:
    with located(path):
        return evaluate_alone(path.name, gunzipped(read_bytes(path)))


def read_outline(path: Path) -> list[str]:
    with located(path):
        return outline_report(path.name, gunzipped(read_bytes(path)))


def outline_report(name: str, data: bytes) -> list[str]:
    """Whether the file is read or refused, and then its parts, with `#` for each number."""
    try:
        evaluate_alone(name, data)
        lines = ["The file is read."]
    except InvalidDataError as refusal:
        lines = [f"The file is refused: {_masked_error(refusal)}"]
    try:
        for line in _parts(data):
            if len(lines) > _MOST_LINES:
                return [*lines, "The rest is left out."]
            lines.append(line)
    except InvalidDataError as error:
        lines.append(f"No more can be outlined: {_masked_error(error)}")
    return lines


def _parts(data: bytes) -> Iterator[str]:
    if data.startswith(b"PK"):
        workbook = Workbook(data)
        for name in workbook.names:
            yield f"Sheet {_shown(name)}"
            yield from _sheet(workbook.sheet(name))
    elif is_markup(data):
        yield from _elements(parse_xml(as_plain_bytes(data), recover=True))
    else:
        sheets = []
        with suppress(InvalidDataError):
            sheets = read_tables(data, lambda row: len(row.cells) > 2)
        for number, line in enumerate(decode(data)[:65536].splitlines()[:_FIRST_ROWS], 1):
            yield f"  line {number}: {_shown(line)}"
        for sheet in sheets:
            yield from _sheet(sheet)


def _elements(root: Element) -> Iterator[str]:
    counts: Counter[str] = Counter()
    texts: dict[str, Counter[Cell]] = defaultdict(Counter)

    def count(parent: str, name: str, values: Iterable[str]) -> str:
        path = f"{parent}/{name}"[-_PATH_WIDTH:]
        if path in counts or len(counts) <= _MOST_LINES:
            counts[path] += 1
            texts[path].update(values)
        return path

    def visit(element: Element, parent: str) -> None:
        loose = (element.text, *(child.tail for child in element))
        values = [text.strip() for text in loose if text and text.strip()]
        path = count(parent, _masked_name(str(element.tag)), values)
        for name, value in element.items():
            count(path, f"@{_masked_name(name)}", [value])
        for child in element.iterchildren("*"):
            visit(child, path)

    visit(root, "")
    for path, times in counts.items():
        held = _summary(texts[path], are_steps=path.lower().endswith("timestepid"))
        yield f"{path} ({times:,}){held and ': '}{held}"


@lru_cache(maxsize=256)
def _masked_name(tag: str) -> str:
    return _masked(tag.rpartition("}")[2])


def _sheet(sheet: Sheet) -> Iterator[str]:
    yield f"  {len(sheet.rows):,} rows are not blank"
    for row in sheet.rows[:_FIRST_ROWS]:
        cells = [f"{letters(column)} {_shown(cell)}" for column, cell in row.cells.items()]
        yield f"  row {row.number}: {listed(cells, 10)}"
    columns: dict[int, Counter[Cell]] = defaultdict(Counter)
    for row in sheet.rows:
        for column, cell in row.cells.items():
            columns[column][cell] += 1
    for column, held in sorted(columns.items()):
        are_steps = words(next(iter(held))) == "timestepid"
        yield f"  column {letters(column)}: {_summary(held, are_steps=are_steps)}"


def _summary(cells: Counter[Cell], *, are_steps: bool) -> str:
    """Each distinct text in the order of its first appearance, with its count."""
    # A bare hour is told from a price only by standing among nothing but hours.
    hours = {cell: f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells}
    are_hours = are_steps and all(
        _HOUR.fullmatch(text) or words(text) == "timestepid" for text in hours.values()
    )
    shown: Counter[str] = Counter()
    for cell, count in cells.items():
        shown[repr(hours[cell]) if are_hours else _shown(cell)] += count
    items = [text if count == 1 else f"{text} ({count:,})" for text, count in shown.items()]
    return listed(items, _MOST_LABELS if are_steps else _MOST_TEXTS)


def _shown(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        return "unreadable"
    if isinstance(cell, str):
        return repr(_masked(cell[: 10 * _WIDTH])[:_WIDTH])
    return "date" if isinstance(cell, datetime) else "number"


def _masked(text: str) -> str:
    def mask(token: re.Match[str]) -> str:
        return token[0] if _NAME.fullmatch(token[0]) else re.sub(r"\d+", "#", token[0])

    return _TOKEN.sub(mask, text)


def _masked_error(error: InvalidDataError) -> str:
    """Messages quote the file's values. Only the place that one begins with keeps its digits."""
    text = str(error)
    if place := _PLACE.match(text):
        return _masked(text[: place.start(1)]) + place[1] + _masked(text[place.end(1) :])
    return _masked(text)
