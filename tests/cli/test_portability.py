"""What Windows and macOS do differently, as far as it can be had on Linux."""

import json
import os

import pytest

from pipeline.reports import workers
from tests.support.files import DAY

pytestmark = pytest.mark.portability


def run_in_code_page(hupx, code_page, *arguments):
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    process = hupx.start(*arguments, env=environment)
    output = process.stdout.buffer.read()
    assert process.wait() == 0, output
    return output


@pytest.mark.parametrize(
    ("code_page", "shown"), [("cp1250", "erőmű\\u6771"), ("cp437", "er\\u0151m\\u0171\\u6771")]
)
def test_a_code_page_gets_the_letters_it_has_and_escapes_for_the_rest(
    bare_hupx, tmp_path, code_page, shown
):
    orders = "order,period,price_eur_mwh,volume_mw\nerőmű東,H1,10,-5\nb,H1,20,5\n"
    (tmp_path / "bids.csv").write_text(orders, "utf-8")
    assert shown in run_in_code_page(bare_hupx, code_page, "clear", "bids.csv").decode(code_page)


def test_help_prints_in_a_code_page(bare_hupx):
    text = run_in_code_page(bare_hupx, "cp1250", "--help").decode("cp1250")
    assert "ingest" in text
    assert "\\u" not in text


def test_query_results_are_utf8_whatever_the_code_page(hupx):
    query = ("sql", "SELECT 'erőmű東' AS name", "--format")
    assert run_in_code_page(hupx, "cp1250", *query, "csv").decode("utf-8-sig") == "name\nerőmű東\n"
    assert json.loads(run_in_code_page(hupx, "cp1250", *query, "json")) == [{"name": "erőmű東"}]


def test_workers_that_are_spawned_and_not_forked_load_every_report(hupx, db, folder, monkeypatch):
    monkeypatch.setattr(workers, "_START_METHOD", "spawn")
    folder.all_reports()
    hupx("ingest", "--jobs", 2)
    assert (db.status(DAY), db.count("clearing", "auction = 'DAM'")) == ("loaded", 96)
    assert db.count("blocks") == 4
