"""A table's records while they are read: what is known of them, and why some cannot be read."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.auctions import Auction
from pipeline.tables.facts import Inquiry
from pipeline.tables.table import Table
from pipeline.tables.time_columns import TimeColumns
from pipeline.tables.timestamps import NO_OFFSET, Clocks, Ints, Mask, read_clocks

Problem = str | InvalidDataError | Callable[[int], object]
"""Or what tells it from a row's place."""


class Bids(NamedTuple):
    """What an order file's other columns say of each record."""

    series: Ints
    """The same for the rows of one order."""
    points: Ints
    """The same for the rows at one price."""
    seconds: Ints
    """The length of the period that a row names, or 0."""


class Records:
    """Prices have an `auction`, and priced orders have `bids`. A profile has neither."""

    def __init__(
        self,
        inquiry: Inquiry,
        table: Table,
        times: TimeColumns,
        filled: Mask,
        *,
        auction: Auction | None = None,
        bids: Bids | None = None,
    ) -> None:
        self.inquiry, self.table, self.times = inquiry, table, times
        self.texts, self.end_texts = times.texts(table)
        self.filled = filled
        """Those with a value. The others still show the grid, and the order of a repeated hour."""
        self.auction, self.bids = auction, bids
        self.series = bids.series if bids else np.zeros(len(filled), np.int64)
        self._causes: list[tuple[int | None, Problem]] = []
        self._cause_of = np.full(len(filled), -1)

    def clocks(self, texts: list[str]) -> Clocks:
        """`--zone` outranks their offsets."""
        clocks = read_clocks(texts, self.times.pattern)
        if self.inquiry.answers.zone:
            clocks.offsets[:] = NO_OFFSET
        return clocks

    def in_order(self, starts: Ints) -> Ints:
        """The places of the rows that have a value and no fault, the earliest first."""
        rows = np.flatnonzero(self.filled & ~self.has_fault)
        return rows[np.argsort(starts[rows], kind="stable")]

    def ask(self, problem: str, column: int | None, flag: str, choices: Iterable[object]) -> None:
        self.inquiry.ask(self.table.error(problem, column), flag, choices)

    @property
    def has_fault(self) -> Mask:
        return self._cause_of >= 0

    def add_fault(self, rows: Ints | Mask, column: int | None, problem: Problem) -> None:
        """A row keeps its first."""
        earlier = self._cause_of[rows]
        self._cause_of[rows] = np.where(earlier < 0, len(self._causes), earlier)
        self._causes.append((column, problem))

    def add_unread(self, rows: Mask, column: int, texts: list[str]) -> None:
        def problem(row: int) -> str:
            said = f"{quoted(texts[row])} is not a time such as 2026-01-15 13:00"
            return said if texts[row] else "the time is blank"

        self.add_fault(rows, column, problem)

    def fault(self, row: int) -> InvalidDataError:
        column, problem = self._causes[self._cause_of[row]]
        said = problem(row) if callable(problem) else problem
        return self.table.sheet.error(self.table.records[row], column, said)

    def raise_fault(self) -> None:
        """That of the first row with a value, if any has one."""
        for row in np.flatnonzero(self.has_fault & self.filled):
            raise self.fault(int(row))
