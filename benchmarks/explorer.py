"""How long the explorer's pages take to draw in Chromium, on a loaded year."""

import shutil
import socket
import subprocess
from functools import partial

from playwright.sync_api import sync_playwright

from benchmarks.rig import HUPX, environment, median_seconds, show
from benchmarks.sizes import Size


def pages(url: str, size: Size) -> None:
    """From the request until all is drawn, with Plotly in the browser's cache."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command, settings = [*HUPX, "explore", f"--port={port}"], environment(DATABASE_URL=url)
    with (
        subprocess.Popen(command, env=settings, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            address = server.stdout.readline().split()[-1] if server.stdout else ""
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()

            def draw(path: str) -> None:
                page.goto(address + path)
                page.wait_for_selector("body[aria-busy=false] main")

            for name, path in _paths(size).items():
                show(name, median_seconds(partial(draw, path), size), "s", most=2)
        finally:
            server.terminate()


def _paths(size: Size) -> dict[str, str]:
    whole_year = f"/?from={size.year[0]}&to={size.year[-1]}"
    return {
        "The overview of the whole year": whole_year,
        "  with the spread to the DAM": f"{whole_year}&measure=spread",
        "  with the move for 100 MW": f"{whole_year}&measure=more_demand",
        "A day": f"/day?day={size.day(200)}",
        "  compared with the one before": f"/day?day={size.day(200)}&versus=DAM",
    }
