"""The HTML of the pages: with links to their scripts for the server, or all in one file."""

from base64 import b64encode
from datetime import date
from pathlib import Path
from string import Template

from plotly.offline import get_plotlyjs

from pipeline.errors import InvalidDataError
from pipeline.explorer.day_data import curves_data, day_data
from pipeline.formats.containers.json_text import to_json
from pipeline.market.auctions import Auction, utc_now
from pipeline.warehouse.connection import Warehouse

STATIC = Path(__file__).with_name("static")
_TEMPLATES = Path(__file__).with_name("templates")


def served_page(name: str, *, is_synthetic: bool) -> str:
    head = (
        '<link rel="stylesheet" href="static/style.css">\n'
        '<script defer src="plotly.js"></script>\n'
        f'<script type="module" src="static/{name}.js"></script>'
    )
    return _page(name, head, "served", is_synthetic)


def day_file(warehouse: Warehouse, day: date, *, is_synthetic: bool = False) -> str:
    """The day page with its data, scripts and styles inside. Raises InvalidDataError if empty."""
    with warehouse.snapshot() as connection:
        data = day_data(connection, day, utc_now())
        curves = {auction: curves_data(connection, auction, day) for auction in Auction}
    if not any(data[part] for part in ("prices", "clearings", "blocks", "findings")):
        raise InvalidDataError(
            f"Nothing is stored for {day}. Load it with `hupx ingest --day {day}`."
        )
    # A module in a data URL cannot use relative imports, so an import map names them.
    modules = {
        f"hupx/{path.name}": "data:text/javascript;base64,"
        + b64encode(path.read_bytes().replace(b'from "./', b'from "hupx/')).decode()
        for path in sorted(STATIC.glob("*.js"))
    }
    in_file = _in_script({"day": data, "curves": curves})
    head = (
        f"<style>{(STATIC / 'style.css').read_text('utf-8')}</style>\n"
        f'<script id="data" type="application/json">{in_file}</script>\n'
        f'<script type="importmap">{_in_script({"imports": modules})}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n"
        '<script type="module">import "hupx/day.js";</script>'
    )
    return _page("day", head, "in-file", is_synthetic)


def _in_script(data: object) -> str:
    """JSON that is safe inside a script element."""
    return to_json(data, is_compact=True).replace("<", "\\u003c")


def _page(name: str, head: str, mode: str, is_synthetic: bool) -> str:
    frame, main = ((_TEMPLATES / f"{part}.html").read_text("utf-8") for part in ("frame", name))
    badge = '<span class="badge">Synthetic data</span>' if is_synthetic else ""
    return Template(frame).substitute(head=head, mode=mode, badge=badge, main=main)
