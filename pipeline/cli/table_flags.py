"""The flags that settle what a table of times leaves open."""

import math
from enum import StrEnum
from typing import Annotated, Any

import typer

from pipeline import limits
from pipeline.errors import InvalidDataError, UsageError, quoted
from pipeline.tables.facts import Answers
from pipeline.tables.headings import as_zone


class Stamps(StrEnum):
    START = "start"
    END = "end"


class Values(StrEnum):
    PERIOD = "period"
    RUNNING = "running"


def _text(metavar: str, about: str) -> object:
    return typer.Option(metavar=metavar, help=about, show_default=False)


Column = Annotated[str | None, _text("NAME", "The values' heading, or their column's number.")]
Time = Annotated[str | None, _text("NAME", "The times' heading, or their column's number.")]
Sheet = Annotated[str | None, _text("NAME", "The sheet of a workbook.")]
Where = Annotated[
    list[str] | None, _text("COLUMN=VALUE", "Only these rows of a long table. May be repeated.")
]
Zone = Annotated[str | None, _text("ZONE", "An IANA name such as UTC, or an offset.")]
StampsFlag = Annotated[
    Stamps | None, typer.Option(case_sensitive=False, help="What a time marks in its period.")
]
TimeFormat = Annotated[
    str | None, _text("FORMAT", "As for strptime, such as %m/%d/%Y, with or without the clock.")
]
Minutes = Annotated[
    int | None, _text("N", "The length of every period. A time inside one belongs to it.")
]
ValuesFlag = Annotated[
    Values | None,
    typer.Option(case_sensitive=False, help="Each is its period's, or a running total."),
]
Unit = Annotated[
    str | None, _text("UNIT", "W, kW, MW, Wh, kWh or MWh; EUR/MWh, EUR/kWh or ct/kWh.")
]
Scale = Annotated[float | None, _text("N", "Multiply the values by this.")]
Year = Annotated[int | None, _text("Y", "Move a profile to this year, by its UTC dates.")]


def answers_of(context: typer.Context, units: list[str], what: str) -> Answers:
    """Of a command that has all these flags, and takes these units. Raises UsageError."""
    given: dict[str, Any] = {flag: context.params[flag] for flag in Answers.__slots__}
    unit = next((one for one in units if one.lower() == (given["unit"] or "").lower()), None)
    if given["unit"] and not unit:
        raise UsageError(
            f"--unit takes {', '.join(units)} for {what}, not {quoted(given['unit'])}."
        )
    given.update(unit=unit, where=tuple(given["where"] or ()))
    answers = Answers(**given)
    if answers.scale is not None and not math.isfinite(answers.scale):
        raise UsageError(f"--scale takes a number, not {answers.scale}.")
    if (minutes := answers.minutes) is not None and (minutes < 1 or 60 % minutes):
        raise UsageError(f"--minutes takes a part of an hour, such as 5, 15 or 60, not {minutes}.")
    if (year := answers.year) is not None and year not in limits.YEARS:
        raise UsageError(f"--year takes {limits.YEARS[0]} to {limits.YEARS[-1]}, not {year}.")
    for condition in answers.where:
        if "=" not in condition:
            raise UsageError(f"--where takes COLUMN=VALUE, not {quoted(condition)}.")
    if answers.zone:
        try:
            as_zone(answers.zone)
        except InvalidDataError as error:
            raise UsageError(f"--zone: {error}.") from None
    return answers
