"""What a user can say of a table, and the questions that ask for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pipeline.errors import InvalidDataError


@dataclass(frozen=True, slots=True)
class Answers:
    """The flags of `hupx convert`. Each settles what a file leaves open, and outranks it."""

    sheet: str | None = None
    column: str | None = None
    time: str | None = None
    time_format: str | None = None
    zone: str | None = None
    stamps: str | None = None
    unit: str | None = None
    scale: float | None = None


NO_ANSWERS = Answers()


class OpenQuestion(InvalidDataError):  # noqa: N818
    """A table reads in several ways, or in none without a conversion.

    Each choice gives values for some of the `Answers`. With `opposite`, it also takes generation
    for load, or load for generation.
    """

    def __init__(self, message: object, choices: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(str(message))
        self.choices = list(choices)

    @classmethod
    def of(cls, message: object, flag: str, values: Iterable[object]) -> "OpenQuestion":
        return cls(message, ({flag: value} for value in dict.fromkeys(values)))
