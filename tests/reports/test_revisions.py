import os
import random
import threading
from datetime import date, timedelta

import psutil
import psycopg
import pytest
import zstandard

from tests.support import eventually, is_alive
from tests.support.files import (
    DAY,
    QUARTERS,
    block,
    curve_path,
    curve_xml,
    dam_blocks,
    ida_blocks,
    whole_day,
)
from tests.support.web_server import answer

pytestmark = pytest.mark.sql

LONGER = ([(0, 100), (10, 100), (20, 100)], [(0, 0), (100, 200)])
FILES = "SELECT outcome, is_current FROM hupx.files ORDER BY fetched_at"
DAYS = [DAY + timedelta(days=n) for n in range(12)]


def test_the_latest_revision_is_current_even_if_it_was_seen_before(hupx, db, folder):
    first, second = whole_day(LONGER), whole_day(70)
    folder.curves(first)
    hupx("ingest")
    as_first = db.contents()
    assert (db.count("curve_points"), db.value("SELECT max(revised_at) FROM hupx.auctions")) == (
        480,
        None,
    )

    folder.curves(second)
    hupx("ingest")
    assert (db.count("curve_points"), set(db.prices())) == (384, {70})

    written = db.row_versions()
    assert "1 unchanged" in hupx("ingest").out
    folder.curves(second)
    assert "1 unchanged" in hupx("ingest").out
    assert db.row_versions() == written

    folder.curves(first)
    hupx("ingest")
    assert db.contents() == as_first
    assert db.run(FILES) == [("loaded", False), ("loaded", False), ("loaded", True)]
    archived = db.column("SELECT zstd FROM hupx_store.contents")
    assert {zstandard.decompress(data) for data in archived} == {first, second}
    times = db.column("SELECT fetched_at FROM hupx.files ORDER BY 1")
    seen = db.run(
        "SELECT first_seen_at, revised_at FROM hupx.auctions WHERE revised_at IS NOT NULL"
    )
    assert seen == [(times[0], times[2])]


def test_a_revision_with_the_old_size_and_time_is_noticed(hupx, db, folder):
    path = folder.curves(price=250)
    hupx("ingest")
    before = path.stat()
    path.write_bytes(whole_day(260))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    hupx("ingest")
    assert set(db.prices()) == {260}


@pytest.mark.parametrize("grows", [True, False], ids=["gains a sheet", "holds only the latest"])
def test_the_ida_workbook_ends_up_loaded_for_all_three_auctions(hupx, db, folder, grows):
    sheets = {}
    for count, auction in enumerate(("IDA1", "IDA2", "IDA3"), 1):
        sheets = (sheets if grows else {}) | {auction: [block({"QH60": 5})] * count}
        folder.blocks(ida_blocks(**sheets), market="IDA")
        hupx("ingest")
    counts = "SELECT auction, count(*) FROM hupx.blocks GROUP BY 1 ORDER BY 1"
    assert db.run(counts) == [("IDA1", 1), ("IDA2", 2), ("IDA3", 3)]
    assert db.count("files", "is_current AND auction IS NULL") == (1 if grows else 3)
    assert db.count("auctions", "revised_at IS NOT NULL") == 0
    hupx("reprocess")
    assert db.run(counts) == [("IDA1", 1), ("IDA2", 2), ("IDA3", 3)]


def test_reprocess_rebuilds_everything_from_the_archive_alone(hupx, db, folder):
    folder.all_reports()
    hupx("ingest")
    folder.curves(curve_xml({"00Q1": 5}))
    folder.curves(auction="IDA1", price=61)
    hupx("ingest", code=1)
    hupx("auction", "cancel", "IDA2", DAY + timedelta(days=1))
    views = ("files", "coverage", "auctions")
    before = db.contents(), db.contents(views)

    db.run("TRUNCATE hupx_store.curves, hupx_store.clearings, hupx_store.blocks")
    hupx.set(SOURCE="/nowhere")
    assert "would replace the valid curves" in hupx("reprocess", code=1).err
    assert (db.contents(), db.contents(views)) == before


def test_reprocess_loads_a_file_that_an_earlier_release_refused(hupx, db, folder):
    folder.curves()
    hupx("ingest")
    db.run("TRUNCATE hupx_store.curves, hupx_store.clearings, hupx_store.revisions")
    db.run("UPDATE hupx_store.sightings SET outcome = 'invalid', detail = 'not understood'")
    hupx("reprocess", "--day", DAY + timedelta(days=1))
    assert db.status(DAY) == "invalid"
    hupx("reprocess", "--day", DAY)
    assert (db.run(FILES), len(db.prices())) == ([("loaded", True)], 96)


def test_force_reloads_an_unchanged_file_without_a_new_sighting(hupx, db, folder):
    folder.curves()
    hupx("ingest")
    db.run("UPDATE hupx_store.clearings SET price_cents = 1")
    hupx("ingest", "--force")
    assert (set(db.prices()), db.count("files")) == ({50}, 1)


def test_one_bad_day_does_not_stop_the_others(hupx, db, folder):
    for day in DAYS[:3]:
        folder.curves(day=day)
    folder.curves(b"<Bid", DAYS[1])
    finished = hupx("ingest", "--from", DAYS[0], "--to", DAYS[3], "--auction", "dam", code=1)
    assert finished.out == "8 files: 2 loaded, 5 absent, 1 invalid.\n"
    assert [db.status(day) for day in DAYS[:4]] == ["loaded", "invalid", "loaded", "missing"]


def test_a_write_that_fails_halfway_leaves_the_earlier_revision_whole(hupx, db, folder):
    folder.curves(price=50)
    hupx("ingest")
    before = db.contents(["curve_points", "clearing", "sensitivity"])
    db.run("ALTER TABLE hupx_store.clearings ADD CONSTRAINT trap CHECK (price_cents <> 7000)")
    folder.curves(price=70)
    assert "it is archived, and will be tried again" in hupx("ingest", code=1).err
    assert (db.contents(before), db.count("files", "is_current")) == (before, 1)
    db.run("ALTER TABLE hupx_store.clearings DROP CONSTRAINT trap")
    hupx("ingest")
    assert set(db.prices()) == {70}


def test_a_slow_download_does_not_replace_the_revision_that_overtook_it(hupx, db, folder, web):
    has_asked, may_answer = threading.Event(), threading.Event()

    def slow_and_old(handler):
        has_asked.set()
        may_answer.wait()
        answer(200, whole_day(50))(handler)

    hupx.set(REPORTS="dam_curves")
    web.script.append(slow_and_old)
    slow = hupx.start("ingest", "--day", DAY, "--source", web.url)
    assert has_asked.wait(120)
    folder.curves(price=70)
    hupx("ingest")
    may_answer.set()
    assert slow.wait() == 0
    assert (set(db.prices()), db.count("files")) == ({70}, 1)


def test_loaders_on_the_same_days_of_an_empty_database_take_turns(hupx, db, new_db, folder):
    for day in DAYS[:4]:
        folder.all_reports(day)
    hupx("ingest")
    contested = new_db()
    hupx.set(DATABASE_URL=contested.url)
    loaders = [hupx.start("ingest", "--jobs", jobs) for jobs in (1, 2, 2)]
    assert [loader.wait() for loader in loaders] == [0, 0, 0], [x.stdout.read() for x in loaders]
    assert (contested.contents(), contested.count("files")) == (db.contents(), 24)


@pytest.mark.system
def test_a_killed_loader_leaves_whole_revisions_and_no_worker(hupx, db, folder):
    whole = (
        "SELECT count(*), count(DISTINCT price_cents) FROM hupx_store.clearings GROUP BY"
        " delivery_day"
    )
    for price in (51, 52, 53):
        for day in DAYS:
            folder.curves(day=day, price=price)
        seen = db.count("files") + random.Random(price).randint(1, 6)
        # The last day cannot be committed while this lock is held, so the kill comes mid-load.
        with psycopg.connect(db.url) as blocker:
            blocker.execute(
                "INSERT INTO hupx_store.attempts VALUES (%s, 'curves', 'DAM', now(), 'absent', 0)"
                " ON CONFLICT (delivery_day, report, market) DO UPDATE SET unfinished = 0",
                [DAYS[-1]],
            )
            loader = hupx.start("ingest", "--jobs", 2)
            eventually(lambda seen=seen: db.count("files") >= seen)
            workers = psutil.Process(loader.pid).children()
            loader.kill()
            loader.wait()
            blocker.rollback()
        assert len(workers) == 2
        eventually(lambda workers=workers: not any(map(is_alive, workers)))
        assert set(db.run(whole)) <= {(96, 1)}
        assert db.count("curve_points") == 4 * db.count("clearing")
    hupx("ingest")
    assert db.prices() == [53] * 96 * len(DAYS)


@pytest.mark.parametrize(
    "path",
    [
        "HUPX_DAM_MarketData/2026/aggregated_curves/HUPX_DAM_Aggregated_Curve_20260115.xml",
        "HUPX_DAM_MarketData/2026/block_bids/HUPX_DAM_BlockData_20260115.xlsx",
        "DAM/HUPX_DAM/block_bids/2026/HUPX_DAM_BlockData_20260115.xlsx",
        "IDA/HUPX_IDA/aggregated_curves/2026/HUPX_IDA2_Aggregated_Curve_20260115.xml",
        "IDA/HUPX_IDA/2026/block_bids/HUPX_IDA_BlockData_20260115.xlsx",
    ],
)
def test_the_other_layouts_are_found_on_a_server(hupx, folder, web, path):
    auction = "DAM" if "DAM" in path else "IDA2"
    blocks = dam_blocks([]) if auction == "DAM" else ida_blocks(IDA2=[])
    folder.put(path, whole_day(auction=auction) if path.endswith(".xml") else blocks)
    assert "1 loaded, 5 absent" in hupx("ingest", "--day", DAY, "--source", web.url).out


def test_a_folder_is_searched_by_name_at_any_depth_and_the_newest_copy_wins(hupx, db, folder):
    name = curve_path().rpartition("/")[2]
    folder.put(f"old/{name}", whole_day(50))
    folder.put(f"mail/from the desk/{name.lower()}", whole_day(70))
    folder.put("~$HUPX_DAM_BlockData_20260115.xlsx", b"lock")
    (folder.root / "mail/loop").symlink_to(folder.root)
    assert hupx("ingest").out == "1 file: 1 loaded.\n"
    assert set(db.prices()) == {70}


def test_a_path_pattern_replaces_the_documented_paths(hupx, db, folder, web):
    hupx.set(PATH_IDA_CURVES="{day:%Y/%m/%d}/{auction}.xml")
    folder.put("2026/01/15/IDA2.xml", whole_day(auction="IDA2"))
    folder.put("2026/01/16/IDA1.xml", whole_day(day=DAYS[1], auction="IDA1"))
    assert "1 loaded" in hupx("ingest", "--day", DAY, "--source", web.url).out
    assert hupx("ingest").out == "2 files: 1 loaded, 1 unchanged.\n"
    assert db.count("clearing") == 192


def test_reports_that_are_not_subscribed_are_neither_fetched_nor_expected(hupx, db, folder):
    folder.all_reports()
    hupx.set(REPORTS="DAM_CURVES, dam_blocks")
    assert hupx("ingest").out == "2 files: 2 loaded.\n"
    assert db.column("SELECT DISTINCT auction FROM hupx.coverage") == ["DAM"]


def test_no_ida_is_expected_before_they_began(hupx, db, folder):
    day = date(2024, 6, 13)
    folder.curves(curve_xml(dict.fromkeys(QUARTERS, 5), day), day)
    assert hupx("ingest", "--day", day).out == "2 files: 1 loaded, 1 absent.\n"
    first = "SELECT min(delivery_day) FROM hupx.coverage WHERE auction <> 'DAM'"
    assert db.value(first) == date(2024, 6, 14)
