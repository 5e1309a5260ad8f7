"""How long the pages take to draw in Chromium, and a report to write, on a loaded year."""

import shutil
import socket
import subprocess
from functools import partial

from playwright.sync_api import sync_playwright

from benchmarks.rig import FOLDER, HUPX, environment, hupx, median_seconds, show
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
            whole_days = partial(draw, f"/stack?from={size.year[0]}&to={size.year[-1]}&hours=0-24")
            seconds = median_seconds(whole_days, size)
            show("The stack of the whole year, for the whole day", seconds, "s", most=5)
        finally:
            server.terminate()


def report(url: str, size: Size) -> None:
    """The whole command, for a month that has one before it to compare with."""
    arguments = ("plot", f"--month={size.day(200):%Y-%m}", "-o", FOLDER / "report.html")
    write = partial(hupx, *arguments, DATABASE_URL=url)
    show("hupx plot, the report of a month", median_seconds(write, size), "s", most=10)


def _paths(size: Size) -> dict[str, str]:
    days = f"from={size.year[0]}&to={size.year[-1]}"
    whole_year = f"/?{days}"
    return {
        "The overview of the whole year": whole_year,
        "  with the spread to the DAM": f"{whole_year}&measure=spread",
        "  with the move for 100 MW": f"{whole_year}&measure=more_demand",
        "The stack of the whole year, for one hour of the day": f"/stack?{days}&hours=19-20",
        "A day": f"/day?day={size.day(200)}",
        "  compared with the one before": f"/day?day={size.day(200)}&versus=DAM",
    }
