"""Converts a file, or else finds the commands that would settle what it leaves open."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline.errors import InvalidDataError, located
from pipeline.formats.conversion.columns import As
from pipeline.formats.conversion.converter import Conversion, Converter
from pipeline.formats.series.answers import NO_ANSWERS, Answers, OpenQuestion
from pipeline.tables.contents import read_bytes

_MOST_COMMANDS = 12
_MOST_ATTEMPTS = 60


def convert_file(path: Path, kind: As, answers: Answers) -> Conversion:
    """Raises InvalidDataError, with the commands that would settle what the file leaves open."""
    with located(path):
        data = read_bytes(path)
        try:
            return Converter(data).convert(kind, answers)
        except OpenQuestion as question:
            raise with_commands(question, data, path, [kind], answers) from None


def with_commands(
    error: InvalidDataError,
    data: bytes,
    path: str | PathLike[str],
    kinds: Sequence[As],
    answers: Answers = NO_ANSWERS,
) -> InvalidDataError:
    """The error, with a command for each reading of the table. Each has been tried."""
    converter, source = Converter(data), Path(path)
    readings = _readings(converter, [(kind, answers) for kind in kinds])
    name = f"./{source}" if str(source).startswith("-") else str(source)
    target = str(Path(name).with_name(f"{source.stem}-clean.csv"))
    target = f"./{target}" if target.startswith("-") else target
    lines = []
    for kind, reading in islice(readings, _MOST_COMMANDS):
        words = ["hupx", "convert", name, "--as", kind.value]
        for flag, value in asdict(reading).items():
            if value is not None:
                words += [
                    f"--{flag.replace('_', '-')}",
                    f"{value:.15g}" if flag == "scale" else value,
                ]
        words += ["-o", target]
        lines.append(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
    if not lines:
        return InvalidDataError(str(error))
    advice = "Run this" if len(lines) == 1 else "Run the line that is true of it"
    return InvalidDataError(
        "\n  ".join([f"{error}. {advice}, and use the file that it writes:", *lines])
    )


def _readings(
    converter: Converter, waiting: list[tuple[As, Answers]]
) -> Iterator[tuple[As, Answers]]:
    """Every set of answers, beginning with these, under which the whole table can be read."""
    tried = set[tuple[As, Answers]]()
    while waiting and len(tried) < _MOST_ATTEMPTS:
        kind, answers = reading = waiting.pop(0)
        if reading in tried:
            continue
        tried.add(reading)
        try:
            converter.convert(kind, answers)
        except OpenQuestion as question:
            waiting[:0] = (_answered(kind, answers, **choice) for choice in question.choices)
        except InvalidDataError:
            continue
        else:
            yield reading


def _answered(
    kind: As, answers: Answers, opposite: bool = False, **flags: Any
) -> tuple[As, Answers]:
    other = As.GENERATION if kind is As.LOAD else As.LOAD
    return other if opposite else kind, replace(answers, **flags)
