"""Rows of cells, from a workbook or a text file alike, that know where each value stands."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pipeline import limits
from pipeline.errors import InvalidDataError, quoted
from pipeline.tables import vocabulary
from pipeline.tables.values import Cell, Numbers, as_text, words

T = TypeVar("T")

_ANY_UNITS = vocabulary.UNITS | vocabulary.OTHER_UNITS
_UNSPLIT = re.compile(r"(?:\A|\n)[^\t;,|\n]*+[\t;,|].*[\t;,|] ?-?\d+(?:[.,]\d+)?$")


@dataclass(slots=True)  # Frozen ones take three times as long to make.
class Row:
    number: int
    cells: dict[int, Cell]
    """By column, from 0. Blank cells are absent."""
    merged: tuple[range, ...] = ()
    """The columns that lie under a merged cell which starts above them, or to their left."""


class Sheet:
    """The rows that are not blank. A text file is one sheet without a name."""

    def __init__(self, name: str | None, rows: Iterable[Row], usual_mark: str | None = None):
        self.name = name
        self.rows = list(limited(rows))
        self.last_line = ""
        """That of a text file, with whatever line break follows it."""
        self._usual_mark = usual_mark
        self._numbers = Numbers(self._texts, usual_mark)

    def place(self, row: Row, column: int | None = None) -> str:
        if self.name is None:
            return f"line {row.number}" + ("" if column is None else f", column {column + 1}")
        spot = f"row {row.number}" if column is None else f"cell {letters(column)}{row.number}"
        return f"sheet {quoted(self.name)}, {spot}"

    def error(self, row: Row, column: int | None, problem: object) -> InvalidDataError:
        return InvalidDataError(f"{self.place(row, column)}: {problem}")

    def optional(self, row: Row, column: int | None, read: Callable[[Cell], T]) -> T | None:
        if column is None or column not in row.cells:
            return None
        try:
            return read(row.cells[column])
        except InvalidDataError as error:
            raise self.error(row, column, error) from None

    def required(self, row: Row, column: int, read: Callable[[Cell], T], what: str) -> T:
        value = self.optional(row, column, read)
        if value is None:
            raise self.error(row, column, f"the {what} is blank")
        return value

    def set_number_cells(self, cells: Iterable[Cell | None], *, has_thousands: bool = True) -> None:
        """Let only these cells show the decimal mark, so that a name such as 2.1 does not."""
        texts = (cell for cell in cells if isinstance(cell, str))
        self._numbers = Numbers(lambda: texts, self._usual_mark, has_thousands=has_thousands)

    def set_number_columns(self, rows: Iterable[Row], columns: Collection[int]) -> None:
        self.set_number_cells(row.cells.get(column) for row in rows for column in columns)

    def units(self, header: Row, columns: Collection[int]) -> dict[int, set[str]]:
        """What rows of units say of these columns, as in {"eur", "mwh"}.

        Raises InvalidDataError for a unit that would need converting.
        """
        units: dict[int, set[str]] = {column: set() for column in columns}
        for row in self.rows:
            if row is header or not _is_units(row, header, _ANY_UNITS):
                continue
            for column in sorted(units.keys() & row.cells.keys()):
                units[column] |= self.required(row, column, as_unit, "unit")
        return units

    def refuse_merged(self, row: Row, columns: Collection[int]) -> None:
        """A value merged across several of these columns could be each one's, or their sum."""
        for span in row.merged:
            for column in columns:
                if column in span and column not in row.cells:
                    problem = "the cell is merged with the one to its left; give each its own value"
                    raise self.error(row, column, problem)

    def number(self, cell: Cell) -> float:
        return self._numbers.read(cell)

    def numbers(self, row: Row, columns: Sequence[int]) -> list[float]:
        """Those of many cells at once. A workbook's own are only checked, which is far quicker."""
        numbers = [cell + 0.0 for cell in map(row.cells.get, columns) if isinstance(cell, float)]
        if len(numbers) == len(columns) and sum(map(abs, numbers)) <= limits.MAGNITUDE:
            return numbers
        return [self.required(row, column, self.number, "number") for column in columns]

    def records(self, header: Row, rows: Iterable[Row] | None = None) -> Iterator[Row]:
        """The rows below a header, without its repeats, a row of units, or a total."""
        width = max(header.cells)
        for row in self.rows if rows is None else rows:
            if row.number <= header.number or _is_units(row, header, vocabulary.UNITS):
                continue
            if len(row.cells) == 1:
                self.refuse_unsplit(row)
            # A value under no heading shows that the row has slipped, often at a decimal comma.
            if (last := max(row.cells)) > width:
                value = quoted(self.required(row, last, as_text, "value"))
                raise self.error(
                    row, last, f"{value} stands under no heading; is a comma unquoted?"
                )
            if not _is_total(row):
                yield row

    def refuse_unsplit(self, row: Row) -> None:
        """A line with another delimiter is one cell, and must not pass for a title or a remark."""
        for column, cell in row.cells.items():
            if self.name is None and isinstance(cell, str) and _UNSPLIT.search(cell):
                raise self.error(row, column, f"{quoted(cell)} has another delimiter than the rest")

    def _texts(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells.values() if isinstance(cell, str))


def named_columns(row: Row, names: Mapping[str, str]) -> dict[str, int]:
    """Where a header row has each known heading. `names` maps a heading's words to a field."""
    columns: dict[str, int] = {}
    for column, cell in row.cells.items():
        if (name := names.get(words(cell))) and columns.setdefault(name, column) != column:
            raise InvalidDataError(f"row {row.number} has two columns for {name}")
    return columns


def is_unit(cell: Cell | None) -> bool:
    return bool(words(cell)) and _ANY_UNITS.issuperset(words(cell).split())


def as_unit(cell: Cell) -> set[str]:
    """The words of a unit. Raises InvalidDataError for one that would need converting."""
    unit = set(words(cell).split())
    if unit & vocabulary.OTHER_UNITS:
        raise InvalidDataError(f"the unit is {quoted(cell)}; give prices in EUR/MWh, volumes in MW")
    return unit


def _is_units(row: Row, header: Row, units: frozenset[str]) -> bool:
    """Headings may stand among the units, as when they are merged over both rows."""
    for column, cell in reversed(row.cells.items()):  # A record ends in a number, which is quick.
        if cell != header.cells.get(column) and not (
            _is_wording(cell) and units.issuperset(words(cell).split())
        ):
            return False
    return True


def _is_wording(cell: Cell) -> bool:
    """A cheap test that spares most records the splitting into words."""
    return isinstance(cell, str) and not cell[:1].isdigit()


def _is_total(row: Row) -> bool:
    """Its name, and then only numbers. An order named Total would also have a period."""
    others = iter(row.cells.values())
    if not _is_wording(first := next(others)) or words(first) not in vocabulary.TOTALS:
        return False
    texts = (cell for cell in others if isinstance(cell, str))
    return all(re.fullmatch(r"[-\d.,\s]+", text) for text in texts)


def letters(column: int) -> str:
    """0 is A, and 26 is AA."""
    higher, letter = divmod(column, 26)
    return (letters(higher - 1) if higher else "") + chr(ord("A") + letter)


def limited(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank. Raises InvalidDataError past the limits."""
    cells = 0
    for count, row in enumerate(rows, 1):
        cells += len(row.cells)
        if count > limits.ROWS or cells > limits.CELLS:
            raise InvalidDataError(
                f"there are more than the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells"
            )
        if row.cells:
            yield row
