"""The manual's examples are run, and give what it says."""

import doctest
import re
import warnings

import pytest
import typer
from typer.core import TyperGroup

import pipeline
from pipeline import read_orders
from pipeline.cli.root import app
from pipeline.client import Client
from scripts.dictionary import dictionary
from tests.support import ROOT, utc
from tests.support.manual import DOCS, code
from tests.support.series_tables import store_series

pytestmark = pytest.mark.quick

PAGES = [*ROOT.glob("*.md"), *DOCS.glob("*.md")]
(BIDS,) = code("orders.md", "csv").values()


def test_the_worked_example_prints_what_the_page_shows(bare_hupx, tmp_path):
    (tmp_path / "bids.csv").write_text(BIDS)
    (session,) = code("orders.md", "console").values()
    assert session == "$ hupx clear bids.csv\n" + bare_hupx("clear", "bids.csv").out


def test_the_example_order_files_hold_the_orders_that_the_page_describes(tmp_path):
    def read(text):
        (tmp_path / "orders.csv").write_text(text)
        return read_orders(tmp_path / "orders.csv")

    with pytest.warns(UserWarning, match="still buys at its highest price"):
        points, times, profile, blocks = map(read, code("order-files.md", "text").values())
    assert {order.name for order in points} == {"mill", "wind"}
    assert {str(order.delivery_day) for order in times} == {"2026-01-15", "2026-01-16"}
    assert [(order.is_profile, order.volumes[0]) for order in profile] == [
        (True, -38.5),
        (True, -39.2),
    ]
    assert {(order.name, order.block.parent) for order in blocks} == {
        ("start", None),
        ("run on", "start"),
    }


def test_the_example_price_table_is_imported(hupx, db, tmp_path):
    (example,) = code("prices.md", "csv").values()
    (tmp_path / "prices.csv").write_text(example)
    hupx("prices", "import", "prices.csv")
    rows = db.run("SELECT period_label, price_eur_mwh::text FROM hupx.prices ORDER BY 1")
    assert rows == [("00Q1", "104.50"), ("00Q2", "98.20")]


def test_every_public_name_has_an_example_that_runs(hupx, folder, tmp_path):
    folder.all_reports()
    hupx("ingest")
    for path in list(folder.root.rglob("HUPX_DAM_*.x*")):
        path.rename(path.name)
    (tmp_path / "bids.csv").write_text(BIDS)
    store_series(hupx, "solar_forecast", utc("2026-01-15 10:00"), 60, [410, 425])
    public = {name: getattr(pipeline, name) for name in pipeline.__all__}
    methods = {name: value for name, value in vars(Client).items() if not name.startswith("_")}
    for name, value in (public | methods).items():
        example = doctest.DocTestParser().get_doctest(value.__doc__, dict(public), name, None, 0)
        with warnings.catch_warnings(action="ignore"):
            failed, tried = doctest.DocTestRunner().run(example)
        assert (name, failed, tried > 0) == (name, 0, True)


def test_the_dictionary_is_current_and_leaves_nothing_without_a_comment(db):
    assert dictionary(db.url) == (DOCS / "dictionary.md").read_text(), "run `make dictionary`"


def test_the_readme_lists_every_page():
    contents = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert set(re.findall(r"\(docs/(.*?)\)", contents)) == {page.name for page in DOCS.glob("*.md")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_and_their_flags_exist(page):
    root = typer.main.get_command(app)
    context = typer.Context(root)
    for line in re.findall(r"(?m)(?:^|`|\$ )hupx (?:--demo )?([^`#\n]+)", page.read_text()):
        command, words = root, line.split()
        while words and words[0][0].islower() and isinstance(command, TyperGroup):
            _, command, words = command.resolve_command(context, words)
        flags = {flag for parameter in command.get_params(context) for flag in parameter.opts}
        if command.name != "psql":  # Its flags are passed on.
            assert {word for word in words if word.startswith("-")} <= flags, line
