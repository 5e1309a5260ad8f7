"""The facts of a table: what a user can say of them, and the questions about those left open."""

import math
import os
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from itertools import product
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from pipeline.errors import InvalidDataError
from pipeline.tables.contents import HeldFile

T = TypeVar("T")

START, END = "start", "end"
PERIOD, RUNNING = "period", "running"

_CONVERT = "convert"
_MOST_LINES = 4
_MOST_CHOICES = 30

Flags = Mapping[str, object]
"""Those of `hupx convert`, by their names in `Answers`, and a command's own, such as `as`."""


class As(StrEnum):
    PRICES = "prices"
    GENERATION = "generation"
    LOAD = "load"

    @property
    def heading(self) -> str:
        return "price_eur_mwh" if self is As.PRICES else f"{self}_mw"

    @property
    def side(self) -> int:
        """The sign of a profile's volumes: load buys, and generation sells."""
        return 1 if self is As.LOAD else -1

    @property
    def opposite(self) -> "As":
        return As.GENERATION if self is As.LOAD else As.LOAD


@dataclass(frozen=True, slots=True)
class Answers:
    """The flags of `hupx convert`. Each settles what a file leaves open, and outranks it."""

    sheet: str | None = None
    where: tuple[str, ...] = ()
    column: str | None = None
    time: str | None = None
    time_format: str | None = None
    zone: str | None = None
    stamps: str | None = None
    minutes: int | None = None
    unit: str | None = None
    values: str | None = None
    scale: float | None = None
    year: int | None = None

    @property
    def flags(self) -> Flags:
        return {name: value for name, value in asdict(self).items() if value not in (None, ())}


NO_ANSWERS = Answers()


class Origin(StrEnum):
    """Where a fact comes from. The first that gives it counts."""

    FLAG = "given"
    LAYOUT = "from the layout"
    FILE = "stated in the file"
    CONVENTION = "by convention"


class Question(NamedTuple):
    """An open fact. Without choices, only a change to the file can settle it."""

    cause: str
    choices: Sequence[Flags] = ()


class OpenQuestion(InvalidDataError):  # noqa: N818
    """A table leaves facts open. `given` is None if `hupx convert` cannot take such a table."""

    def __init__(self, questions: Sequence[Question], given: Flags | None) -> None:
        causes = list(dict.fromkeys(question.cause for question in questions))
        heading = [f"{len(causes)} things are open:"] * (len(causes) > 1)
        super().__init__("\n- ".join([*heading, *causes]))
        self.questions, self.given = questions, given


@contextmanager
def asking(path: str | PathLike[str] | HeldFile, command: str = _CONVERT) -> Iterator[None]:
    """Adds, to a question about this file, the commands that settle it."""
    try:
        yield
    except OpenQuestion as question:
        choices = [one.choices for one in question.questions]
        if isinstance(path, HeldFile) or question.given is None or not all(choices):
            raise
        advice, *lines = _commands(command, Path(path), question.given, choices)
        joint = "\n" if "\n" in str(question) else ". "
        then = ", and use the file that it writes" * (command == _CONVERT)
        text = f"{question}{joint}{advice}{then}:"
        raise InvalidDataError("\n  ".join([text, *lines])) from None


def _commands(
    command: str, path: Path, given: Flags, choices: Sequence[Sequence[Flags]]
) -> list[str]:
    """The advice, and its lines."""
    if math.prod(map(len, choices)) <= _MOST_LINES:
        lines = [_command(command, path, given, *reading) for reading in product(*choices)]
        return ["Run this" if len(lines) == 1 else "Run the line that is true of it", *lines]
    by_flag: dict[str, dict[object, None]] = {}
    for flags in (flags for of_fact in choices for flags in of_fact):
        for flag, value in flags.items():
            by_flag.setdefault(flag, {})[value] = None
    shown = {
        flag: flag.upper() if len(values) > 1 else next(iter(values))
        for flag, values in by_flag.items()
    }
    legend = [
        f"  {flag.upper()}: "
        + " | ".join(_joined([str(value)]) for value in list(values)[:_MOST_CHOICES])
        + " | ..." * (len(values) > _MOST_CHOICES)
        for flag, values in by_flag.items()
        if len(values) > 1
    ]
    return [
        "Run this with the values that are true of it",
        _command(command, path, given, shown),
        *legend,
    ]


def _command(command: str, path: Path, *parts: Flags) -> str:
    values: dict[str, tuple[object, ...]] = dict.fromkeys(("as", "name", *asdict(NO_ANSWERS)), ())
    for flag, value in (pair for part in parts for pair in part.items()):
        earlier = values[flag] if flag == "where" else ()
        values[flag] = earlier + (value if isinstance(value, tuple) else (value,))
    words = ["hupx", *command.split(), _as_argument(path)]
    for flag, of_flag in values.items():
        for value in of_flag:
            text = f"{value:.15g}" if isinstance(value, float) else str(value)
            words += [f"--{flag.replace('_', '-')}", text]
    if command == _CONVERT:
        words += ["-o", _as_argument(path.with_name(f"{path.stem}-clean.csv"))]
    return _joined(words)


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


@dataclass(slots=True)
class Inquiry:
    """After a question, reading goes on with its first choice, so that all are asked at once."""

    answers: Answers = NO_ANSWERS
    given: Flags | None = None
    """The flags that every printed command has. None if no command could carry the table."""
    facts: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def settle(self, name: str, text: str, origin: Origin) -> None:
        self.facts.setdefault(name, f"{text} ({origin})")

    def first_of(self, name: str, *said: T | None, text: str = "{}") -> T | None:
        """Settles a fact by the first that gives it, of a flag, the layout and the file."""
        for value, origin in zip(said, Origin, strict=False):
            if value:
                self.settle(name, text.format(value), origin)
                return value
        return None

    def ask(self, cause: object, flag: str, values: Iterable[object]) -> None:
        """Each flag is asked for once."""
        if not self.is_open(flag):
            choices = [{flag: value} for value in dict.fromkeys(values)]
            self.questions.append(Question(str(cause), choices))

    def veto(self, labels: Iterable[tuple[str, str]], check: Callable[[str], None]) -> None:
        """For places and texts that may speak against any reading, so that no line is offered."""
        for place, text in labels:
            try:
                check(text)
            except InvalidDataError as error:
                self.questions.append(Question(f"{place}: {error}"))

    def is_open(self, flag: str) -> bool:
        return any(flag in choice for question in self.questions for choice in question.choices)

    def __enter__(self) -> "Inquiry":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Raises the questions, even in place of a fault, which may follow from a first choice."""
        if self.questions and (error is None or isinstance(error, InvalidDataError)):
            raise OpenQuestion(self.questions, self.given) from None
