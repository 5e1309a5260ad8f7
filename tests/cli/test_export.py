"""`hupx export` keeps files from which DuckDB reads what SQL gives, and touches no others."""

import resource
import shutil
import time
from datetime import timedelta

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from filelock import FileLock

from tests.support.files import DAY
from tests.support.lake import VIEWS, assert_equal_to_sql, stamps
from tests.support.random_steps import RandomSteps

WEEK_3, WEEK_4 = "prices/2026-W03.parquet", "prices/2026-W04.parquet"
SUNDAY, MONDAY = "2026-01-18 22:00", "2026-01-18 23:00"


@pytest.fixture
def lake(tmp_path):
    return tmp_path / "lake"


@pytest.fixture
def exported(hupx, lake, import_prices):
    """Prices on both sides of the midnight that ends a week."""
    import_prices(SUNDAY, 60, [5, 6])
    assert hupx("export", lake).out == "Files: 8 written, 0 removed, 0 unchanged.\n"
    return stamps(lake)


def rewritten(lake, before):
    after = stamps(lake)
    return {name for name in before | after if before.get(name) != after.get(name)}


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.system) for n in (2, 3))])
def test_the_files_follow_every_change_and_nothing_else(hupx, db, folder, lake, seed):
    steps, changed = RandomSteps(hupx, db, folder, seed, apart=timedelta(days=2)), []
    hupx("export", lake)
    for _ in range(30):
        before, versions = stamps(lake), set(db.run("TABLE hupx.day_versions"))
        command = steps.take_one()
        hupx("export", lake)
        assert_equal_to_sql(lake, db)
        may_change = {
            f"{view}/2026-W{day.isocalendar().week:02}.parquet"
            for dataset, _, day, *_ in set(db.run("TABLE hupx.day_versions")) - versions
            for view in VIEWS
            if VIEWS[view] == dataset
        }
        changed.append(rewritten(lake, before))
        assert changed[-1] <= may_change, command
    assert set() in changed
    names = [name.split("/") for name in set().union(*changed)]
    assert {view for view, _ in names} == set(VIEWS)
    assert len({week for _, week in names}) == 2


def test_a_withdrawal_removes_its_week_alone(hupx, db, lake, import_prices):
    import_prices(SUNDAY, 60, [5])
    import_prices(MONDAY, 60, [6])
    hupx("export", lake)
    before = stamps(lake)
    hupx("prices", "withdraw", "p.csv")
    assert hupx("export", lake).out == "Files: 0 written, 1 removed, 7 unchanged.\n"
    assert rewritten(lake, before) == {WEEK_4}
    assert hupx("export", lake).out == "Files: 0 written, 0 removed, 7 unchanged.\n"
    assert_equal_to_sql(lake, db)


def test_a_read_only_role_gets_typed_columns(hupx, db, role, folder, lake, import_prices):
    import_prices(MONDAY, 60, [6.01])  # Its file has no volume at all.
    folder.curves()
    hupx("ingest")
    hupx("db", "grant", role[0])
    hupx.set(DATABASE_URL=role[1].url)
    hupx("export", lake)
    assert_equal_to_sql(lake, db)
    hupx("sql", "TABLE hupx.prices", "-o", "sql.parquet")
    assert pq.read_schema(lake / WEEK_4) == pq.read_schema("sql.parquet")
    arrays = duckdb.sql(f"SELECT delivery_day, demand_prices FROM '{lake}/curve_arrays/*.parquet'")
    assert (arrays.types, arrays.fetchall()[0][0]) == (["DATE", "DOUBLE[]"], DAY)


def test_only_some_views_leaves_the_others(hupx, lake, exported, import_prices):
    import_prices(MONDAY, 60, [7])
    hupx("export", lake, "--only", "series, Clearing")
    assert not rewritten(lake, exported)
    hupx("export", lake, "--only", "prices,prices")
    assert rewritten(lake, exported) == {WEEK_4}
    for wrong in ("price", "", "../prices"):
        assert "choose from prices, " in hupx("export", "other", "--only", wrong, code=2).err
    assert not lake.with_name("other").exists()


def test_another_database_replaces_all(hupx, new_db, template, lake, exported, import_prices):
    other = new_db(template)
    hupx.set(DATABASE_URL=other.url)
    import_prices(SUNDAY, 60, [9])
    hupx("export", lake)
    assert rewritten(lake, exported) == {WEEK_3, WEEK_4}
    assert_equal_to_sql(lake, other)


def test_an_earlier_state_of_the_database_comes_back(hupx, db, new_db, lake, import_prices):
    import_prices(SUNDAY, 60, [5])
    earlier = new_db(db.name)
    import_prices(SUNDAY, 60, [7, 8])
    hupx("export", lake)
    hupx.set(DATABASE_URL=earlier.url)
    hupx("export", lake)
    assert_equal_to_sql(lake, earlier)


def test_other_columns_are_noticed(hupx, db, lake, exported):
    db.run("ALTER VIEW hupx.prices RENAME source TO origin")
    hupx("export", lake)
    assert rewritten(lake, exported) == {WEEK_3, WEEK_4, "prices/empty.parquet"}
    assert_equal_to_sql(lake, db)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: None,
        lambda data: b"",
        lambda data: data[:-20],
        lambda data: data[:30] + bytes([data[30] ^ 1]) + data[31:],
    ],
    ids=["deleted", "emptied", "cut", "one bit"],
)
def test_a_damaged_file_is_mended(hupx, lake, exported, damage):
    whole = (lake / WEEK_3).read_bytes()
    (lake / WEEK_3).unlink()
    if damage(whole) is not None:
        (lake / WEEK_3).write_bytes(damage(whole))
    assert "1 written" in hupx("export", lake).out
    assert (lake / WEEK_3).read_bytes() == whole


def test_lost_receipts_and_drafts_of_a_killed_run_are_made_good(hupx, db, lake, exported):
    shutil.rmtree(lake / ".hupx-export")
    draft = lake / "prices/.2026-W03.parquet.123.part"
    draft.write_bytes(b"PAR1")
    assert "8 written" in hupx("export", lake).out
    assert not draft.exists()
    assert_equal_to_sql(lake, db)


def test_users_files_beside_ours_stay(hupx, lake, exported):
    names = ["notes.txt", "2026-W03.csv", "mine.parquet", "2020-W01.parquet", ".a.csv.12.part"]
    for name in names:
        shutil.copy(lake / WEEK_3, lake / "prices" / name)
    (lake / "prices/2020-W02.parquet").write_text("mine")
    before = stamps(lake)
    assert "0 written, 0 removed" in hupx("export", lake).out
    assert not rewritten(lake, before)
    assert all((lake / "prices" / name).exists() for name in names)


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text("mine"),
        lambda path: pq.write_table(pa.table({"mine": [1]}), path),
        lambda path: path.mkdir(),
        lambda path: path.symlink_to("elsewhere"),
    ],
    ids=["text", "parquet", "folder", "link"],
)
def test_a_users_file_in_the_way_is_named_and_kept(hupx, db, lake, import_prices, make):
    import_prices(SUNDAY, 60, [5, 6])
    (lake / "prices").mkdir(parents=True)
    make(lake / WEEK_4)
    before = stamps(lake)
    for _ in range(2):
        assert f"Move away {lake / WEEK_4}," in hupx("export", lake, code=1).err
    assert {WEEK_3, WEEK_4} & rewritten(lake, before) == {WEEK_3}
    (lake / WEEK_4).rename("mine")
    hupx("export", lake)
    assert_equal_to_sql(lake, db)


def test_a_users_table_saved_over_ours_is_theirs(hupx, lake, exported):
    pq.write_table(pa.table({"mine": [1]}), lake / WEEK_3)
    hupx("export", lake, code=1)
    assert pq.read_schema(lake / WEEK_3).names == ["mine"]


def test_a_write_that_fails_leaves_the_old_file(hupx, db, lake, exported, import_prices):
    import_prices(MONDAY, 60, [7])
    process = hupx.start(
        "export", lake, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
    )
    assert process.communicate()[0] == f"Error: {lake / WEEK_4}: File too large.\n"
    assert not rewritten(lake, exported)
    hupx("export", lake)
    assert_equal_to_sql(lake, db)


def test_a_second_export_waits_and_then_takes_its_snapshot(hupx, db, lake, exported, import_prices):
    connected = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'hupx'"
    with FileLock(lake / ".hupx-export/lock"):
        process = hupx.start("export", lake)
        while not db.value(f"{connected} AND datname = current_database()"):
            assert process.poll() is None
        time.sleep(0.5)
        import_prices(MONDAY, 60, [7])
        assert process.poll() is None
    assert process.wait() == 0
    assert_equal_to_sql(lake, db)


def test_the_demo_keeps_out_of_the_real_folder(bare_hupx, lake):
    bare_hupx.set(EXPORT="lake")
    assert "is HUPX_EXPORT" in bare_hupx("--demo", "export", lake, code=2).err
    assert not lake.exists()
