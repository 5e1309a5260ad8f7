"""The top level of `hupx`: its options, its list of commands, and what holds for all of them."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeGuard

import typer
from typer.core import TyperCommand, TyperGroup
from typer.main import get_group

from pipeline.cli.output.terminal import note, say
from pipeline.errors import HupxError, UsageError

# Each command or group is the `app` of the module of that name in this package.
COMMANDS = {
    "demo": "Load a synthetic market, and print its prices.",
    "ingest": "Fetch and load HUPX's files, and clear each period.",
    "reprocess": "Rebuild the tables from the archived files, with no source.",
    "up": "Run the database, Dagster's UI and the automation until Ctrl-C.",
    "status": "Show what is loaded, and which checks fail.",
    "brief": "Sum up an auction's results, and what is unusual in them.",
    "sql": "Run a read-only query.",
    "export": "Keep Parquet copies of the data in a folder.",
    "inspect": "Parse, check and clear one file, with no database.",
    "convert": "Turn a table of prices, generation or load into the clean one.",
    "clear": "See what your orders and blocks would have got.",
    "battery": "See what a battery could have earned.",
    "explore": "Serve prices, curves and blocks to a browser until Ctrl-C.",
    "plot": "Write a day, or a report of a range, as one HTML page that works offline.",
    "source": "Check the source's login and paths.",
    "alerts": "Test the destinations for alerts.",
    "auction": "Mark an auction as not held.",
    "prices": "Load official prices, or withdraw a wrong file.",
    "series": "Store load, solar, wind, the net position and your own series.",
    "archive": "Get archived files back, byte for byte.",
    "db": "Connect to, upgrade, back up, start or stop the database.",
}


class LazyGroup(TyperGroup):
    """Lists commands by their summaries, and imports a command's module only when it is called.

    That keeps `hupx --help` fast, and lets each module import what it needs at its top.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name, summary in COMMANDS.items():
            self.add_command(TyperCommand(name, help=summary))

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if (name := args[0]) in COMMANDS:
            parent = typer.Typer(rich_markup_mode=None)
            own = import_module(f"pipeline.cli.{name}").app
            if own.info.epilog:  # Only a group has an example beside those of its commands.
                parent.add_typer(own, name=name, help=COMMANDS[name], no_args_is_help=True)
            else:
                parent.add_typer(own)
            command = get_group(parent).commands[name]
            _protect_inputs(command)
            self.add_command(command)
        return super().resolve_command(ctx, args)


app = typer.Typer(
    cls=LazyGroup,
    help="HUPX's auction curves and block orders, cleared and loaded into Postgres. "
    "Settings come from the environment or .env.",
    epilog="Example: hupx demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # They would print local variables, secrets among them.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        say(f"hupx-pipeline {version('hupx-pipeline')}")
        raise typer.Exit


@app.callback()
def _root(
    demo: Annotated[
        bool, typer.Option("--demo", help="Use the demo's own database and synthetic files.")
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _protect_inputs(command: Any) -> None:
    """Make a command, or each one of a group, check its `-o` before it does any work.

    Every other argument counts as an input if it names a file, so a command has nothing to declare.
    """
    for member in getattr(command, "commands", {}).values():
        _protect_inputs(member)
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


def main() -> None:
    # A long table is millions of live objects, which the garbage collector would scan too often.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # And its last scans would delay the end of every command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may be in any script.
    try:
        # On Windows, arguments would be expanded as paths, which turns $$ in SQL into $.
        app(prog_name="hupx", windows_expand_args=False)
    except (HupxError, OSError) as error:
        note(f"Error: {_as_sentence(error)}")
        _drop_unwritable_output()
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        note("Error: There is not enough memory for this. Nothing was left half done.")
        sys.exit(1)


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, and print the error a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            sys.stdout.close()


def _as_sentence(error: Exception) -> str:
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    # No full stop after a path or a fingerprint, which the user may copy.
    return text if text.endswith((".", "?")) or "\n" in text or "SHA256:" in text else f"{text}."
