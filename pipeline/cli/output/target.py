"""Keeps every command's `-o` off the files that the command reads."""

import os
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any, TypeGuard

from pipeline.errors import UsageError


def protect_inputs(command: Any) -> None:
    """Make a command, or each one of a group, check its `-o` before it does any work.

    Every other argument counts as an input if it names a file, so a command has nothing to declare.
    """
    for member in getattr(command, "commands", {}).values():
        protect_inputs(member)
    for parameter in command.params:
        if "--output" in parameter.opts or "-o" in parameter.opts:
            command.callback = _checked(command.callback, parameter.name)


def _checked(run: Callable[..., object], option: str) -> Callable[..., object]:
    def check_and_run(**arguments: Any) -> object:
        if target := arguments[option]:
            others = [value for name, value in arguments.items() if name != option]
            _refuse_overwriting(Path(target), [*others, ".env"])
        return run(**arguments)

    return check_and_run


def _refuse_overwriting(target: Path, value: object) -> None:
    if isinstance(value, list | tuple):
        for one in value:
            _refuse_overwriting(target, one)
    elif _is_file(value) and _is_file(target) and target.samefile(value):
        raise UsageError(f"-o names the file that is read, {value}. Give it another name.")


def _is_file(value: object) -> TypeGuard[str | Path]:
    is_name = isinstance(value, str | Path) and not isinstance(value, Enum)
    # Path.is_file raises for text that cannot be a name, such as a long query.
    return is_name and os.path.isfile(str(value))  # noqa: PTH113
