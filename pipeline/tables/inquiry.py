"""The record of one reading of a table: what is settled, what is open, and what is wrong."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from pipeline.errors import InvalidDataError
from pipeline.tables.facts import NO_ANSWERS, Answers, Fact, Flags, OpenQuestion, Origin, Question
from pipeline.tables.table import Table
from pipeline.tables.timestamps import Ints, Mask


@dataclass(slots=True)
class Inquiry:
    """After a question, reading goes on with its first choice, so that all are asked at once."""

    answers: Answers = NO_ANSWERS
    given: Flags | None = None
    """The flags that every printed command has. None if no command could carry the table."""
    facts: dict[str, Fact] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def settle(self, name: str, text: str, origin: Origin) -> None:
        self.facts.setdefault(name, Fact(text, origin))

    def ask(self, cause: object, flag: str, values: Iterable[object]) -> None:
        """Each flag is asked for once."""
        if not self.is_open(flag):
            self.questions.append(Question.of(cause, flag, values))

    def is_open(self, flag: str) -> bool:
        return any(flag in choice for question in self.questions for choice in question.choices)

    def __enter__(self) -> "Inquiry":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Raises the questions, even in place of a fault, which may follow from a first choice."""
        if self.questions and (error is None or isinstance(error, InvalidDataError)):
            raise OpenQuestion(self.questions, self.given) from None


Problem = str | InvalidDataError | Callable[[int], object]
"""Or what tells it from a row's place."""


class Faults:
    """Why some of a table's records cannot be read. Each keeps its first cause."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._causes: list[tuple[int | None, Problem]] = []
        self._cause_of = np.full(len(table.records), -1)

    @property
    def has_fault(self) -> Mask:
        return self._cause_of >= 0

    def add(self, rows: Ints | Mask, column: int | None, problem: Problem) -> None:
        earlier = self._cause_of[rows]
        self._cause_of[rows] = np.where(earlier < 0, len(self._causes), earlier)
        self._causes.append((column, problem))

    def error(self, row: int) -> InvalidDataError:
        column, problem = self._causes[self._cause_of[row]]
        said = problem(row) if callable(problem) else problem
        return self._table.sheet.error(self._table.records[row], column, said)

    def raise_first(self, among: Mask) -> None:
        for row in np.flatnonzero(self.has_fault & among)[:1]:
            raise self.error(int(row))
