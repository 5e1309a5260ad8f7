"""The HTML of the pages: with links to their scripts for the server, or all in one file."""

from base64 import b64encode
from datetime import date
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from pipeline.errors import InvalidDataError
from pipeline.explorer.day_data import brief_data, curves_data, day_data
from pipeline.explorer.report_data import report_data
from pipeline.explorer.stack_data import StackChoice
from pipeline.market.auctions import DAY, Auction, Days, utc_now
from pipeline.tables.json_text import to_json
from pipeline.warehouse.connection import Warehouse

STATIC = Path(__file__).with_name("static")
_TEMPLATES = Path(__file__).with_name("templates")


def served_page(name: str, *, is_synthetic: bool) -> str:
    head = (
        "".join(f'<link rel="stylesheet" href="static/{path.name}">\n' for path in _styles(name))
        + '<script defer src="plotly.js"></script>\n'
        f'<script type="module" src="static/{name}.js"></script>'
    )
    return _page(name, head, "served", is_synthetic)


def day_file(warehouse: Warehouse, day: date, *, is_synthetic: bool = False) -> str:
    """The day page with its data, scripts and styles inside. Raises InvalidDataError if empty."""
    with warehouse.snapshot() as connection:
        data = day_data(connection, day, utc_now())
        curves = {auction: curves_data(connection, auction, day) for auction in Auction}
        briefs = {auction: brief_data(connection, auction, day) for auction in Auction}
        before = {
            "day": day_data(connection, day - DAY, utc_now()),
            "curves": {auction: curves_data(connection, auction, day - DAY) for auction in Auction},
        }
    if not any(data[part] for part in ("prices", "clearings", "blocks", "findings")):
        raise InvalidDataError(
            f"Nothing is stored for {day}. Load it with `hupx ingest --day {day}`."
        )
    return _file(
        "day", {"day": data, "curves": curves, "briefs": briefs, "before": before}, is_synthetic
    )


def report_file(
    warehouse: Warehouse, days: Days, choice: StackChoice, *, is_synthetic: bool = False
) -> str:
    """The report of a range, as one file.

    Raises InvalidDataError if the auction has no data in it, and UsageError if it is too long.
    """
    with warehouse.snapshot() as connection:
        data = report_data(connection, days, choice, utc_now())
    has_blocks = any(row["auction"] == choice.auction for row in data["blocks"])
    if not (data["after"]["figures"]["hours"] or has_blocks):
        first, last = days
        raise InvalidDataError(
            f"Nothing of the {choice.auction} is stored for {first} to {last}. "
            f"Load it with `hupx ingest --from {first} --to {last}`."
        )
    if is_synthetic:
        data["credits"] = ["All prices, curves and blocks in this report are made up by the demo."]
    return _file("report", data, is_synthetic)


def _file(name: str, data: object, is_synthetic: bool) -> str:
    # A module in a data URL cannot use relative imports, so an import map names them.
    modules = {
        f"hupx/{path.name}": "data:text/javascript;base64,"
        + b64encode(path.read_bytes().replace(b'from "./', b'from "hupx/')).decode()
        for path in sorted(STATIC.glob("*.js"))
    }
    head = (
        f"<style>{''.join(path.read_text('utf-8') for path in _styles(name))}</style>\n"
        f'<script id="data" type="application/json">{_in_script(data)}</script>\n'
        f'<script type="importmap">{_in_script({"imports": modules})}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        f'<script type="module">import "hupx/{name}.js";</script>'
    )
    return _page(name, head, "in-file", is_synthetic)


def _styles(name: str) -> list[Path]:
    """The common style sheet, and then the page's own if it has one."""
    return [STATIC / "style.css", *STATIC.glob(f"{name}.css")]


def _in_script(data: object) -> str:
    """JSON that is safe inside a script element."""
    return to_json(data, is_compact=True).replace("<", "\\u003c")


def _page(name: str, head: str, mode: str, is_synthetic: bool) -> str:
    frame, main = ((_TEMPLATES / f"{part}.html").read_text("utf-8") for part in ("frame", name))
    badge = '<span class="badge">Synthetic data</span>' if is_synthetic else ""
    return Template(frame).substitute(name=name, head=head, mode=mode, badge=badge, main=main)
