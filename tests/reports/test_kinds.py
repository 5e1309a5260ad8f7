"""The contract that every kind of file keeps, however it comes in."""

import itertools
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass

import pytest
from sqlalchemy import Engine, event

from pipeline.cli import main
from pipeline.reports.catalogue import KINDS
from tests.support import toy_kind, utc
from tests.support.files import DAY, block, dam_blocks, whole_day
from tests.support.prices import price_document, table
from tests.support.web_server import answer

MIDNIGHT = utc("2026-01-14 23:00")
BIDDERS_FILE = "DAM/bidders/HUPX_DAM_Bidders_20260115.txt"


@dataclass
class Way:
    """One way in which files of a kind come in."""

    kind: str
    command: tuple
    publish: Callable[[bytes], object]
    build: Callable[[int], bytes]
    """A file all of whose values are that number."""
    values: str
    """The query for them."""
    tables: tuple
    """Those that it writes, in that order."""

    def put(self, value):
        self.publish(self.build(value))


@pytest.fixture(params=["curves", "blocks", "bidders", "imported prices", "fetched prices"])
def way(request, hupx, db, folder, web, tmp_path, monkeypatch):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    if request.param == "bidders":
        toy_kind.register(monkeypatch, db)
    prices = "price_eur_mwh FROM hupx.prices", ("official_prices", "priced_days", "price_values")
    ways = {
        "curves": Way(
            *("curves", ("ingest",), folder.curves, whole_day),
            *("price_eur_mwh FROM hupx.clearing", ("curves", "clearings", "revisions")),
        ),
        "blocks": Way(
            *("blocks", ("ingest",), folder.blocks),
            lambda n: dam_blocks([block({"H1": -10}, price=n)] * 2),
            *("limit_price_eur_mwh FROM hupx.blocks", ("blocks", "revisions")),
        ),
        "bidders": Way(
            *("bidders", ("ingest",), lambda data: folder.put(BIDDERS_FILE, data)),
            *(lambda n: b"%d" % n, "bidders FROM hupx.bidders", ("bidders", "revisions")),
        ),
        "imported prices": Way(
            *("prices", ("prices", "import", "p.csv", "--force"), (tmp_path / "p.csv").write_bytes),
            *(lambda n: table("DAM", MIDNIGHT, 15, [n] * 100).encode(), *prices),
        ),
        "fetched prices": Way(
            *("prices", ("prices", "fetch", "--from", DAY, "--to", "2026-01-16")),
            lambda data: setattr(web, "always", answer(200, data)),
            *(lambda n: price_document((MIDNIGHT, 15, [n] * 100)), *prices),
        ),
    }
    way = ways[request.param]
    way.put(50)
    hupx(*way.command)
    return way


def stored(db, way):
    return set(db.column(f"SELECT {way.values}"))


def outcomes(db):
    return db.column("SELECT outcome FROM hupx.files ORDER BY fetched_at")


def fail_in(db, table):
    db.run(
        "CREATE FUNCTION public.fail() RETURNS trigger LANGUAGE plpgsql"
        " AS $$ BEGIN RAISE 'a bug'; END $$;"
        f"CREATE TRIGGER fail BEFORE INSERT ON hupx_store.{table} EXECUTE FUNCTION public.fail()"
    )


def mend(db):
    db.run("DROP FUNCTION public.fail CASCADE")


def is_killed_at(statement, command):
    """Runs the command in a child, which is killed just before its statement of that number."""
    if child := os.fork():
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    count = itertools.count(1)

    def strike(*_):
        if next(count) == statement:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        event.listen(Engine, "before_cursor_execute", strike)
        event.listen(Engine, "commit", strike)
        sys.argv = ["hupx", *map(str, command)]
        main()
    finally:
        os._exit(0)


def test_every_kind_is_tried_here():
    assert set(KINDS) == {"curves", "blocks"}


def test_loading_it_again_writes_nothing(way, hupx, db):
    written = db.row_versions()
    hupx(*way.command)
    assert db.row_versions() == written


def test_a_fault_in_its_last_write_stores_none_of_it_and_does_not_blame_it(way, hupx, db):
    way.put(70)
    fail_in(db, way.tables[-1])
    assert "a bug" in hupx(*way.command, code=1).err
    assert (stored(db, way), outcomes(db)) == ({50}, ["loaded", "archived"])
    assert db.column("SELECT check_name FROM hupx.findings") == ["loaded_file"]
    mend(db)
    hupx(*way.command)
    assert (stored(db, way), outcomes(db), db.count("findings")) == ({70}, ["loaded"] * 2, 0)


def test_after_a_fault_only_an_import_waits_to_be_repeated(way, hupx, db, monkeypatch):
    way.put(70)
    with monkeypatch.context() as patch:
        if way.kind == "prices":
            patch.setattr("pipeline.prices.loading.read_file", lambda *_: bytearray(sys.maxsize))
        else:
            patch.setattr(KINDS[way.kind], "evaluate", lambda *_: bytearray(sys.maxsize))
        assert "MemoryError" in hupx(*way.command, code=1).err
    hupx("reprocess")
    assert stored(db, way) == ({50} if "import" in way.command else {70})


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_new_report_is_not_fetched_back_from_the_archive(hupx, db, folder, monkeypatch, jobs):
    folder.curves(whole_day(50))
    folder.blocks(dam_blocks([block({"H1": -10})]))
    monkeypatch.delattr("pipeline.warehouse.archive.read")
    assert "2 loaded" in hupx("ingest", "--jobs", jobs).out


def test_a_damaged_file_is_archived_as_invalid_and_replaces_nothing(way, hupx, db):
    way.publish(b"<Publication_MarketDocument><cut")
    hupx(*way.command, code=1)
    assert (stored(db, way), outcomes(db)) == ({50}, ["loaded", "invalid"])


def test_reprocess_rebuilds_its_rows_from_the_archive(way, hupx, db):
    way.put(70)
    hupx(*way.command)
    views = ["prices", "price_history", "clearing", "blocks", "files", "findings", "auctions"]
    before = db.contents(views)
    # An import's readings are kept for good, and a reply's are made anew.
    emptied = [*way.tables, *["price_readings"] * ("fetch" in way.command)]
    db.run(f"TRUNCATE {', '.join(f'hupx_store.{name}' for name in emptied)}")
    assert stored(db, way) == set()
    hupx("reprocess")
    assert (stored(db, way), db.contents(views)) == ({70}, before)


@pytest.mark.system
def test_a_kill_at_any_statement_leaves_one_whole_file_in_use(way, hupx, db):
    way.put(70)
    seen = []
    while is_killed_at(len(seen) + 1, way.command):
        seen.append((*stored(db, way), *outcomes(db)[1:2]))
    assert {(50,), (50, "archived")} <= set(seen) <= {(50,), (50, "archived"), (70, "loaded")}
    assert (stored(db, way), outcomes(db), db.count("findings")) == ({70}, ["loaded"] * 2, 0)


def test_a_new_kind_gets_statuses_findings_assets_and_every_command(
    hupx, db, folder, automation, monkeypatch, tmp_path
):
    toy_kind.register(monkeypatch, db)
    hupx.set(REPORTS="dam_bidders")
    path = folder.put(BIDDERS_FILE, b"7")
    assert automation.materialize(DAY).success
    assert automation.green("dam/bidder_file") == automation.green("dam/bidders") == [str(DAY)]
    shown = hupx("status", "--day", DAY).out
    assert ("DAM bidders" in shown, "enough_bidders: only 7" in shown) == (True, True)
    assert "missing" in hupx("status", "--day", "2026-01-16", code=1).out
    assert hupx("inspect", path, "--format", "json").json["bidders"] == [{"bidders": 7}]
    hupx("archive", "export", "copy")
    assert (tmp_path / "copy" / BIDDERS_FILE).read_bytes() == b"7"


@pytest.fixture
def series_import(tmp_path):
    """Files of series are archived only together with their rows, and all of an import at once."""
    for name, hour in (("a.csv", 0), ("b.csv", 1)):
        (tmp_path / name).write_text(f"time,MW\n{DAY} 0{hour}:00,7\n{DAY} 0{hour}:15,7\n")
    return "series", "import", "a.csv", "b.csv", "--name", "own"


def test_a_fault_in_the_last_write_of_a_series_stores_none_of_it(series_import, hupx, db):
    fail_in(db, "series_readings")
    assert "a bug" in hupx(*series_import, code=1).err
    assert (db.count("series"), outcomes(db)) == (0, [])
    mend(db)
    hupx(*series_import)
    assert (db.count("series"), outcomes(db)) == (4, ["loaded"] * 2)


@pytest.mark.system
def test_a_kill_at_any_statement_leaves_no_part_of_a_series(series_import, hupx, db):
    seen = []
    while is_killed_at(len(seen) + 1, series_import):
        seen.append((db.count("series"), *outcomes(db)))
    assert set(seen) == {(0,)}
    assert (db.count("series"), outcomes(db)) == (4, ["loaded"] * 2)
