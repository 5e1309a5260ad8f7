"""`hupx db` connects to the database, upgrades it, backs it up, grants access, starts and stops."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import settings_of
from pipeline.cli.output.terminal import note, say
from pipeline.warehouse import backup as backups
from pipeline.warehouse.embedded.programs import run_psql
from pipeline.warehouse.schema import REVISIONS, grant_reading

app = typer.Typer(epilog="Example: hupx db psql")


@app.command(epilog="Example: hupx db url")
def url(context: typer.Context) -> None:
    """Print a postgresql:// URL for any client, with its password."""
    say(_owners_url(context))


@app.command(
    epilog='Example: hupx db psql -c "CREATE VIEW mine AS SELECT * FROM hupx.prices"',
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]},
)
def psql(
    context: typer.Context,
    args: Annotated[list[str] | None, typer.Argument(help="Passed on to psql.")] = None,
) -> None:
    """Run the bundled psql as the database's owner, who can write."""
    raise typer.Exit(run_psql(_owners_url(context), args or []))


def _owners_url(context: typer.Context) -> str:
    database = settings_of(context).database
    if not database.configured_url:
        database.for_writing().close()
    return database.url()


@app.command(epilog="Example: hupx db upgrade")
def upgrade(context: typer.Context) -> None:
    """Migrate the database to this release's schema."""
    settings_of(context).database.for_writing().close()
    say(f"The database is at schema {REVISIONS[-1]}, the newest.")


@app.command(epilog="Example: hupx db backup hupx.zip")
def backup(
    context: typer.Context, file: Annotated[Path, typer.Argument(help="The file to write.")]
) -> None:
    """Write the whole database to a file, while it runs. It is not migrated first."""
    with settings_of(context).database.as_it_is() as warehouse:
        for warning in backups.back_up(warehouse, file):
            note(warning)
    note(f"The database is backed up in {file}.")


@app.command(epilog="Example: hupx db restore hupx.zip")
def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A backup, or a dump in pg_dump's custom format.")],
) -> None:
    """Fill an empty database from a backup, and migrate it to this release's schema."""
    with settings_of(context).database.as_it_is() as warehouse:
        for warning in backups.restore(warehouse, file):
            note(warning)
    say(f"The database is restored from {file}.")


@app.command(epilog="Example: hupx db grant analysts")
def grant(
    context: typer.Context, role: Annotated[str, typer.Argument(help="An existing role.")]
) -> None:
    """Let a role read schema hupx, later additions included, and nothing else."""
    with settings_of(context).database.for_writing() as warehouse:
        grant_reading(warehouse, role)
    say(f"{role} can now read schema hupx.")


@app.command(epilog="Example: hupx db start")
def start(context: typer.Context) -> None:
    """Start the embedded server, for a SQL client or an explorer that is already open."""
    database = settings_of(context).database
    if database.configured_url:
        note("HUPX_DATABASE_URL is set, so the embedded server is not used, and was not started.")
        return
    database.for_writing().close()
    say(f"The embedded database is running on port {database.embedded.port()}.")


@app.command(epilog="Example: hupx db stop")
def stop(context: typer.Context) -> None:
    """Stop the embedded server. Its data stays, and the next command starts it again."""
    database = settings_of(context).database
    if database.configured_url:
        note("The server of HUPX_DATABASE_URL is left alone.")
    say(f"The embedded database {'has stopped' if database.embedded.stop() else 'is not running'}.")
