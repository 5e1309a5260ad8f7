"""The sheets of an .xlsx file.

openpyxl reads the package: its parts and its list of sheets. The rest is read here, with lxml,
because its read-only mode trusts a sheet's declared size, shows a formula without a stored value
as a blank, refuses a workbook over a fill that it does not know, and takes several times as long.
"""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from io import BytesIO
from typing import Any, cast
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, from_excel
from openpyxl.xml.constants import REL_NS, SHARED_STRINGS, SHEET_MAIN_NS

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.tables.contents import refuse_other_formats, reporting_damage
from pipeline.tables.markup import Element, parse_xml, stream_xml
from pipeline.tables.sheets import Row, Sheet, limited
from pipeline.tables.values import Cell, NumberBeside1904Dates, TimeOfDay, Unreadable, tidy

_STYLES = "xl/styles.xml"
_VALUE = f"{{{SHEET_MAIN_NS}}}v"
_TEXT = f"{{{SHEET_MAIN_NS}}}t"
_STRICT_NAMESPACES = {
    "http://purl.oclc.org/ooxml/spreadsheetml/main": SHEET_MAIN_NS,
    "http://purl.oclc.org/ooxml/officeDocument/relationships": REL_NS,
}
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_UNCALCULATED = Unreadable(
    "the formula has no stored value; open the file in a spreadsheet, recalculate and save it"
)
_RUN = "folded-cells"
"""The type of a placeholder cell. Its value is the number of its run."""
_PLAIN_CELL = r'<c r="[A-Z]{1,3}[0-9]++"(?: s="(?!%s")[0-9]++")?(?: t="n")?><v>[-.0-9]++</v></c>'
_SLASH_TO_SPACE = bytes.maketrans(b"/", b" ")
_ALL_BUT_COLUMNS = bytes(set(range(256)) - set(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ/"))
_STYLED_CELL = re.compile(rb"""<(?:\w+:)?c\b[^<>]*\ss=["'][1-9]""")
# The ranges follow the rows in the XML. Searching for them saves parsing it twice.
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']""")


class _Package(ZipFile):
    """Gives the parts of a Strict Open XML workbook under the usual namespaces."""

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        with self.open(name) as stream:
            part = stream.read(limits.INFLATED_BYTES)  # With no size, it inflates a GB at a time.
        for strict, usual in _STRICT_NAMESPACES.items():
            part = part.replace(strict.encode(), usual.encode())
        return part


class Workbook:
    def __init__(self, data: bytes) -> None:
        refuse_other_formats(data)
        if not data.startswith(b"PK"):
            raise InvalidDataError("the file is not an .xlsx workbook")
        with reporting_damage("workbook"), warnings.catch_warnings():
            # They are about features that openpyxl would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            reader = ExcelReader(BytesIO(data), read_only=True, keep_links=False)
            self._archive = reader.archive = _Package(BytesIO(data))
            self._refuse_inflation()
            reader.read_manifest()
            reader.read_workbook()
            sheets = list(reader.parser.find_sheets())
            self._parts = {sheet.name: rel.target for sheet, rel in sheets}
            self.names = list(self._parts)
            if len(set(self._parts.values())) < len(sheets):
                raise InvalidDataError("the workbook is damaged: two sheets share a name or a part")
            self._hidden = {s.name for s, _ in sheets if s.state in ("hidden", "veryHidden")}
            strings = cast("Any", reader.package).find(SHARED_STRINGS)
            xml = self._archive.read(strings.PartName[1:]) if strings else None
            self._strings = [_text(item) for item in stream_xml(xml, "si")] if xml else []
            self._epoch = reader.wb.epoch
            links = cast("Any", reader.parser).rels.values()
            part = next((link.target for link in links if link.Type.endswith("/styles")), _STYLES)
            styles = self._archive.read(part) if part in reader.valid_files else None
            self._has_styles = bool(styles)
            self._date_styles = _date_styles(styles) if styles else frozenset()
            # Some writers store 0 for every formula, and ask the spreadsheet to work them out.
            index = self._archive.read(reader.parser.workbook_part_name)
            self._zeros_are_placeholders = b'fullCalcOnLoad="1"' in index

    def is_hidden(self, name: str) -> bool:
        return name in self._hidden

    def sheet(self, name: str) -> Sheet:
        with reporting_damage("workbook"):
            xml = self._archive.read(self._parts[name])
            if not self._has_styles and _STYLED_CELL.search(xml):
                raise InvalidDataError(
                    "the workbook is damaged: its styles are lost, and only they tell a date "
                    "from a number; get the file again"
                )
            xml, runs = _fold_cells(xml, self._date_styles)
            return Sheet(name, _with_merges(list(limited(self._rows(xml, runs))), xml))

    def _refuse_inflation(self) -> None:
        # zipfile never gives more bytes than a member declares, so the declared sizes bound it.
        members = self._archive.infolist()
        if any(member.compress_type not in limits.ZIP_METHODS for member in members):
            raise InvalidDataError("the workbook has an unusual compression; save it again")
        is_index = (".xml", ".rels")
        index = [
            m for m in members if m.filename.endswith(is_index) and "sheets/" not in m.filename
        ]
        for some, limit, what in (
            (members, limits.INFLATED_BYTES, "the workbook inflates"),
            (index, limits.WORKBOOK_INDEX_BYTES, "the workbook's strings and styles inflate"),
        ):
            if sum(member.file_size for member in some) > limit:
                raise InvalidDataError(f"{what} past the limit of {limit // limits.MB} MB")

    def _rows(self, xml: bytes, runs: list[bytes]) -> Iterator[Row]:
        number = 0
        for row in stream_xml(xml, "row"):
            number = int(row.get("r") or number + 1)
            cells: dict[int, Cell] = {}
            column = -1
            for cell in row:
                reference = cell.get("r")
                if not reference and runs and cell.get("t") == _RUN:
                    cells |= (numbers := _numbers_in(runs[int(cell[0].text or "")]))
                    column = next(reversed(numbers))
                    continue
                column = _column_number(reference.rstrip("0123456789")) if reference else column + 1
                if len(cell) and (value := self._value(cell)) != "":
                    cells[column] = value
            if self._epoch == MAC_EPOCH:
                plain = {at: cell for at, cell in cells.items() if isinstance(cell, float)}
                cells |= {at: NumberBeside1904Dates(cell) for at, cell in plain.items()}
            yield Row(number, cells)

    def _value(self, cell: Element) -> Cell:
        kind = cell.get("t", "n")
        first = cell[0]
        if kind == "inlineStr":
            is_one_run = len(cell) == len(first) == 1 and first[0].tag == _TEXT
            return _unescaped(first[0].text or "") if is_one_run else _text(cell)
        text = first.text
        if first.tag != _VALUE:
            text = cell.findtext("{*}v")
            is_placeholder = text == "0" and self._zeros_are_placeholders
            is_unstored = text is None or is_placeholder or (not text and kind != "str")
            if is_unstored and cell.find("{*}f") is not None:
                return _UNCALCULATED
        if not text:
            return ""
        if kind == "n":
            if self._date_styles and cell.get("s", "0") in self._date_styles:
                return self._moment(float(text))
            return float(text)
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return "TRUE" if text == "1" else "FALSE"
        return Unreadable(f"the cell holds the error {text}") if kind == "e" else _unescaped(text)

    def _moment(self, serial: float) -> Cell:
        moment = from_excel(serial, self._epoch) if 1 <= serial < 1e6 else None
        if isinstance(moment, datetime):
            return moment
        reason = f"{serial:g} is formatted as a date or a time; format it as a number"
        return TimeOfDay(reason, round(serial * 86_400)) if 0 <= serial < 1 else Unreadable(reason)


def _fold_cells(xml: bytes, date_styles: frozenset[str]) -> tuple[bytes, list[bytes]]:
    """Takes the plainly written numbers out of a worksheet, so that lxml need not parse them.

    Each unbroken run of them becomes one placeholder cell. Gives the shortened worksheet, and the
    XML of each run. No cell in a date's style is taken.
    """
    runs: list[bytes] = []

    def fold(run: re.Match[bytes]) -> bytes:
        runs.append(run[0])
        return f'<c t="{_RUN}"><v>{len(runs) - 1}</v></c>'.encode()

    if "0" in date_styles or _RUN.encode() in xml or b"<![CDATA[" in xml:
        return xml, runs
    cell = _PLAIN_CELL % f"(?:{'|'.join(sorted(date_styles))})"
    return re.sub(f"{cell}(?:{cell}){{1,1000}}".encode(), fold, xml), runs


def _numbers_in(run: bytes) -> dict[int, float]:
    """By column, from 0."""
    columns = run.translate(_SLASH_TO_SPACE, _ALL_BUT_COLUMNS).decode().split()
    values = run.replace(b"</v>", b"<v>").split(b"<v>")[1::2]
    return dict(zip(map(_column_number, columns), map(float, values), strict=True))


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    """A is 0."""
    return column_index_from_string(letters) - 1


def _text(element: Element) -> str:
    """The runs of a string, without the phonetic ones, which are a guide to its pronunciation."""
    phonetic = {text for run in element.iter("{*}rPh") for text in run}
    return _unescaped("".join(t.text or "" for t in element.iter("{*}t") if t not in phonetic))


def _unescaped(text: str) -> str:
    """A workbook writes a control character as `_x000D_`. Postgres cannot store a NUL."""
    if "_x" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text).replace("\0", "")
    return tidy(text)


@lru_cache(maxsize=2)
def _date_styles(styles: bytes) -> frozenset[str]:
    """The numbers of the cell styles that show a date or a time."""
    root = parse_xml(styles)
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    for custom in root.iterfind("{*}numFmts/{*}numFmt"):
        formats[custom.get("numFmtId", "")] = custom.get("formatCode", "")
    return frozenset(
        str(number)
        for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if is_date_format(formats.get(style.get("numFmtId", "0"), ""))
    )


def _with_merges(rows: list[Row], xml: bytes) -> list[Row]:
    """A merged cell's value goes into its first column, in each of the rows that it spans.

    It is not repeated sideways, where it is mostly a title. `rows` has no blank rows, so a record
    that is two rows high stays one record.
    """
    if b"mergeCell" not in xml:
        return rows
    numbers = [row.number for row in rows]
    covered: dict[int, list[range]] = defaultdict(list)
    work = 0
    for found in _MERGE.finditer(xml):
        top, bottom = int(found[2]), int(found[4])
        columns = range(_column_number(found[1].decode()), _column_number(found[3].decode()) + 1)
        start, stop = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if start >= stop:
            continue
        value = rows[start].cells.get(columns.start) if numbers[start] == top else None
        for row in rows[start:stop]:
            candidates = columns if len(columns) < len(row.cells) else list(row.cells)
            work += len(candidates) + 1
            if work > limits.CELLS:
                raise InvalidDataError(f"more than the limit of {limits.CELLS:,} cells are merged")
            # Some spreadsheets keep what the cells held before, though they no longer show it.
            for column in candidates:
                if column in columns and row.cells.get(column, value) != value:
                    del row.cells[column]
            if value is not None:
                row.cells[columns.start] = value
                covered[row.number].append(columns[1:] if row.number == top else columns)
    return [
        replace(row, cells=dict(sorted(row.cells.items())), merged=tuple(covered[row.number]))
        if row.number in covered
        else row
        for row in rows
    ]
