"""`hupx up` runs the database, Dagster's UI and the automation."""

import re
from typing import Annotated
from urllib.parse import urlsplit

import typer

from pipeline.cli.options import settings_of
from pipeline.cli.output.terminal import note, say
from pipeline.errors import HupxError
from pipeline.orchestration.supervisor import HOST, supervise
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse.embedded.file_owners import kept_for_owner
from pipeline.warehouse.embedded.server import is_free

app = typer.Typer()


@app.command(epilog="Example: hupx up --port 3001")
def up(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The UI's port.")] = 3000,
) -> None:
    """Run the database, Dagster's UI and the automation until Ctrl-C."""
    settings = settings_of(context)
    settings.deployment()  # A wrong setting should show here, not in Dagster's log.
    for address in (*settings.notify_urls, *settings.brief_urls):
        address.check()
    if settings.source:
        settings.source.open(RetryPolicy()).close()
    else:
        note("HUPX_SOURCE is not set, so nothing will be fetched.")
    if not is_free(port):
        raise HupxError(
            f"Port {port} is taken, perhaps by another `hupx up`. Choose one with --port."
        )
    with settings.database.for_writing() as warehouse:
        url = _without_password(warehouse.url)

    def announce() -> None:
        ui = f"http://{HOST}:{port}"
        say(f"Dagster UI:  {ui}")
        say(f"SQL:         {url}  (`hupx db url` adds the password)")
        note("The automation is on. Ctrl-C stops it.")
        note(
            "To see what is loaded and what is wrong, run `hupx status`, or open\n"
            f"  {ui}/assets/dam/clearing?view=partitions  for each day of an auction\n"
            f"  {ui}/assets/dam/curve_file?view=checks    for missing and refused files"
        )

    note("Starting Dagster...")
    dagster_home = settings.home / "dagster"
    with kept_for_owner(dagster_home):
        supervise(dagster_home, settings.as_environment(), port, announce, note)


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=re.sub(r":[^@]*@", "@", parts.netloc), query="").geturl()
