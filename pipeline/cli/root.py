"""The top level of `hupx`: its own options, and the list of its commands."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup
from typer.main import get_group

from pipeline.cli.output.target import protect_inputs
from pipeline.cli.output.terminal import say

# Each command or group is the `app` of the module of that name in this package.
COMMANDS = {
    "demo": "Load a synthetic market, and print its prices.",
    "ingest": "Fetch and load HUPX's files, and clear each period.",
    "reprocess": "Rebuild the tables from the archived files, with no source.",
    "up": "Run the database, Dagster's UI and the automation until Ctrl-C.",
    "status": "Show what is loaded, and which checks fail.",
    "brief": "Sum up an auction's results, and what is unusual in them.",
    "sql": "Run a read-only query.",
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
    "archive": "Get archived files back, byte for byte.",
    "db": "Connect to, upgrade, start or stop the database.",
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
            parent.add_typer(import_module(f"pipeline.cli.{name}").app)
            command = get_group(parent).commands[name]
            protect_inputs(command)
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
