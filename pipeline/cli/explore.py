"""`hupx explore` serves the explorer."""

import mimetypes
import socket
from typing import Annotated

import typer
import uvicorn

from pipeline.cli.options import is_demo, settings_of
from pipeline.cli.output.terminal import note, say
from pipeline.errors import HupxError
from pipeline.explorer.server import create_app, is_loopback

app = typer.Typer()


@app.command(epilog="Example: hupx explore --port 8080")
def explore(
    context: typer.Context,
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port.")] = 3001,
) -> None:
    """Serve prices, curves and blocks to a browser until Ctrl-C."""
    # Windows may call it plain text, which browsers refuse for a module.
    mimetypes.add_type("text/javascript", ".js")
    explorer = create_app(settings_of(context).database, host, is_synthetic=is_demo(context))
    is_ipv6 = ":" in host
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if is_ipv6 else socket.AF_INET
        )
    except OSError as error:
        raise HupxError(
            f"{host}:{port} cannot be listened on ({error.strerror}). Try another --port or --host."
        ) from None
    if not is_loopback(host):
        note("Warning: the explorer has no login. Whoever reaches this port can read all the data.")
    say(f"Explorer:  http://{f'[{host}]' if is_ipv6 else host}:{port}")
    with listener:
        uvicorn.Server(uvicorn.Config(explorer, log_level="warning")).run([listener])
