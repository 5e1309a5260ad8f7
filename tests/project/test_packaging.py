import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from pipeline.market.auctions import Auction
from pipeline.sample.files import DEMO_MARKET, write_day, write_prices, write_scenarios
from tests.support import ROOT
from tests.support.files import LONG_DAY
from tests.support.manual import DOCS, code

NOTEBOOK = """
import doctest, json, sys
import pipeline

failed, tried = doctest.testfile(sys.argv[1], module_relative=False)
assert (failed, tried > 0) == (0, True)
with pipeline.connect(demo=True) as hupx:
    day = "2025-10-26"
    answers = {
        "prices": hupx.prices("2025-10-01", "2025-10-31")["price_eur_mwh"].to_pylist(),
        "points": sum(len(curve) for period in hupx.curves(day) for curve in period),
        "bid": hupx.clear("bids.csv", day, by="total").to_pylist(),
        "battery": hupx.battery(pipeline.Battery(20), day).to_pylist(),
    }
assert "dagster" not in sys.modules and "/site/" in pipeline.__file__
print(json.dumps(answers))
"""


@pytest.fixture
def environment(tmp_path):
    """In which the package is that of a wheel, unpacked away from the checkout."""
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert "pipeline/orchestration/dagster.yaml" in wheel.namelist()
    return lambda: os.environ | {"PYTHONPATH": str(tmp_path / "site")}


@pytest.mark.system
def test_the_python_page_runs_on_the_demo_and_a_script_gets_the_commands_answers(
    bare_hupx, environment, folder, tmp_path
):
    files = tmp_path / "home/demo/files"
    write_day(files, DEMO_MARKET, LONG_DAY)
    write_scenarios(files.with_name("scenarios"))
    prices = write_prices(tmp_path, files, DEMO_MARKET, Auction.DAM, LONG_DAY)
    bare_hupx("--demo", "ingest", "--auction", "DAM")
    bare_hupx("--demo", "prices", "import", prices)
    folder.all_reports()
    for path in list(folder.root.rglob("HUPX_DAM_*.x*")):
        path.rename(path.name)
    (tmp_path / "bids.csv").write_text(*code("orders.md", "csv").values())

    def command(*arguments):
        return bare_hupx("--demo", *arguments, "--format", "json").json

    script = [sys.executable, "-c", NOTEBOOK, DOCS / "python.md"]
    answers = json.loads(subprocess.check_output(script, env=environment()))
    rows = command("sql", "SELECT price_eur_mwh FROM prices ORDER BY delivery_start")
    assert answers == {
        "prices": [row["price_eur_mwh"] for row in rows],
        "points": command("sql", "SELECT count(*) FROM curve_points")[0]["count"],
        "bid": command("clear", "bids.csv", "--day", LONG_DAY, "--by", "total"),
        "battery": command("battery", "--mw", 20, "--day", LONG_DAY),
    }


def test_the_wheel_migrates_a_database_and_draws_a_page_away_from_the_checkout(
    hupx, environment, new_db, folder, tmp_path
):
    folder.curves()
    hupx.set(DATABASE_URL=new_db().url)
    where = "from pipeline.warehouse.schema import MIGRATIONS; print(MIGRATIONS)"
    assert str(tmp_path) in subprocess.check_output(
        [sys.executable, "-c", where], env=environment(), text=True
    )
    for command in (["ingest"], ["plot", "--day", "2026-01-15"]):
        assert hupx.start(*command, env=environment()).wait() == 0


def test_the_lock_file_names_only_pypi():
    hosts = set(re.findall(r"\w+://([^/\"]*)", (ROOT / "uv.lock").read_text()))
    assert hosts == {"pypi.org", "files.pythonhosted.org"}
