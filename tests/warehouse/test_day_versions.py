"""`hupx.day_versions` follows every change of a day's rows, and nothing else."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.support.files import DAY
from tests.support.random_steps import RandomSteps

pytestmark = pytest.mark.sql

DATASETS = {
    "prices": ["prices"],
    "curves": ["curve_arrays", "clearing", "sensitivity"],
    "blocks": ["blocks", "block_periods"],
    "series": ["series"],
    "scenarios": ["scenario_results", "scenario_fills", "scenario_blocks"],
}
TABLES_BEHIND = """
    WITH RECURSIVE used (class, id) AS (
        SELECT 'pg_class'::regclass::oid, unnest(%s::regclass[])::oid
        UNION
        SELECT d.refclassid, d.refobjid FROM used u
        LEFT JOIN pg_rewrite w ON u.class = 'pg_class'::regclass AND w.ev_class = u.id
        JOIN pg_depend d ON (d.classid, d.objid) = ('pg_rewrite'::regclass, w.oid)
            OR u.class = 'pg_proc'::regclass AND (d.classid, d.objid) = (u.class, u.id)
    )
    SELECT relname::text, ARRAY(SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = c.oid)
    FROM used JOIN pg_class c ON (class, id) = ('pg_class'::regclass, c.oid) WHERE relkind = 'r'
"""


def versions(db):
    return {row[:3]: row[3:] for row in db.run("TABLE hupx.day_versions")}


def rows_by_day(db):
    rows = defaultdict(list)
    with psycopg.connect(db.url) as connection:
        for dataset, views in DATASETS.items():
            auction = "NULL" if dataset == "series" else "auction"
            for view in views:
                query = f"SELECT {auction}, delivery_day, v::text FROM hupx.{view} v ORDER BY 3"
                for *key, text in connection.execute(query):
                    rows[dataset, *key].append(text)
    return dict(rows)


def differing(one, other):
    return {key for key in one | other if one.get(key) != other.get(key)}


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.system) for n in (2, 3))])
def test_a_version_changes_exactly_if_its_rows_do(hupx, db, folder, seed):
    steps, rows, marks, changed = RandomSteps(hupx, db, folder, seed), {}, {}, []
    for _ in range(45):
        command, rows_before, marks_before = steps.take_one(), rows, marks
        rows, marks = rows_by_day(db), versions(db)
        assert differing(marks, marks_before) == differing(rows, rows_before), command
        assert all(marks[key] >= mark for key, mark in marks_before.items())
        changed.append({dataset for dataset, *_ in differing(rows, rows_before)})
    assert set() in changed
    assert set().union(*changed) == set(DATASETS)


@pytest.mark.parametrize("dataset", DATASETS)
def test_every_table_behind_a_dataset_reports_its_writes(db, dataset):
    tables = dict(db.run(TABLES_BEHIND, [f"hupx.{view}" for view in DATASETS[dataset]]))
    if dataset == "series":
        assert any("UPDATE OF withdrawn_at" in trigger for trigger in tables.pop("sightings"))
    counts = {name: sum(f"'{dataset}'" in one for one in own) for name, own in tables.items()}
    assert set(counts.values()) == {5}, counts


def test_a_day_that_loses_its_rows_keeps_its_version(hupx, db, role, import_prices):
    import_prices("2026-01-14 23:00", 15, [5, 6])
    imported = versions(db)
    hupx("prices", "withdraw", "p.csv")
    hupx("db", "grant", role[0])
    assert db.count("prices") == 0
    assert differing(versions(role[1]), imported) == set(versions(db)) == {("prices", "DAM", DAY)}


def test_two_prices_that_change_places_are_a_change(db, import_prices):
    import_prices("2026-01-14 23:00", 15, [5, 6])
    before = versions(db)
    import_prices("2026-01-14 23:00", 15, [6, 5])
    assert versions(db) != before


def test_of_two_writers_the_later_to_commit_sees_the_others_rows(db, import_prices):
    """If each hashed only its own change, undoing one of them would seem to change nothing."""
    import_prices("2026-01-14 23:00", 15, [5, 6])
    update = "UPDATE hupx_store.official_prices SET price_cents = %s WHERE price_cents = %s"
    with psycopg.connect(db.url) as first, ThreadPoolExecutor() as pool:
        first.execute(update, (700, 500))
        first.execute("SET CONSTRAINTS ALL IMMEDIATE")
        second = pool.submit(db.run, update, 800, 600)
        while not second.done() and not db.value("SELECT count(*) FROM pg_locks WHERE NOT granted"):
            pass
        first.commit()
        second.result()
    before = versions(db)
    db.run(update, 500, 700)
    assert versions(db) != before
