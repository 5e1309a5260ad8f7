"""A migration while an analyst has a transaction open."""

import psycopg
import pytest

from pipeline.warehouse import schema
from pipeline.warehouse.connection import Warehouse
from tests.support import eventually

pytestmark = pytest.mark.sql

VERSION = "TABLE hupx_store.alembic_version"
WAITING = """
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event = 'relation'
"""


@pytest.fixture
def old(bare_hupx, new_db):
    database = new_db()
    with Warehouse(database.url) as warehouse:
        schema.upgrade(warehouse, "0003")
    bare_hupx.set(DATABASE_URL=database.url)
    return database


@pytest.fixture
def analyst(old):
    with psycopg.connect(old.url, application_name="Notebook") as connection:
        connection.execute("TABLE hupx.sensitivity")
        yield connection


def test_a_blocked_migration_names_the_blocker_and_changes_nothing(
    bare_hupx, old, analyst, monkeypatch
):
    monkeypatch.setattr(schema, "ATTEMPTS", 2)
    monkeypatch.setattr(schema, "PAUSE_SECONDS", 0)
    with psycopg.connect(old.url, application_name="Bystander") as bystander:
        bystander.execute("TABLE pg_class")
        error = bare_hupx("db", "upgrade", code=1).err
    assert (
        f"process {analyst.info.backend_pid} of user '{analyst.info.user}' in 'Notebook'" in error
    )
    assert "Bystander" not in error
    assert old.value(VERSION) == "0003"

    analyst.commit()
    bare_hupx("db", "upgrade")
    assert old.value(VERSION) == schema.REVISIONS[-1]


@pytest.mark.system
def test_readers_get_past_a_blocked_migration_which_then_tries_again(bare_hupx, old, analyst):
    upgrade = bare_hupx.start("db", "upgrade")
    eventually(lambda: old.value(WAITING))
    # The limit only keeps a broken test from hanging.
    with psycopg.connect(old.url, options="-c statement_timeout=60s") as reader:
        assert reader.execute("TABLE hupx.sensitivity").fetchall() == []
    analyst.commit()
    assert upgrade.wait() == 0, upgrade.stdout.read()
    assert old.value(VERSION) == schema.REVISIONS[-1]
