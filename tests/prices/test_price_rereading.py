"""`reprocess` changes no imported price, however its file is read today."""

from contextlib import contextmanager

import pytest

from pipeline.prices import loading
from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import price_document, table
from tests.support.web_server import answer

MIDNIGHT = utc("2026-01-14 23:00")
STORED = ["prices", "price_history"]
TWO_DAYS = list(range(1, 49))
OBJECTIONS = "SELECT detail FROM hupx.findings WHERE check_name = 'valid_file'"


def hours(prices, start=MIDNIGHT):
    return table("DAM", start, 60, prices)


@pytest.fixture
def load(hupx, tmp_path):
    def load(text, name="p.csv", *flags, code=0):
        (tmp_path / name).write_text(text)
        return hupx("prices", "import", name, *flags, code=code)

    return load


@pytest.fixture
def fetch(hupx, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")

    def fetch(prices):
        web.always = answer(200, price_document((MIDNIGHT, 60, prices)))
        hupx("prices", "fetch", "--day", DAY)

    return fetch


@pytest.fixture
def read_as(monkeypatch):
    """Stands for another release's reader, to which every file says what this text does."""
    parse = loading.parse_prices

    @contextmanager
    def read_as(text):
        with monkeypatch.context() as patch:
            patch.setattr(loading, "parse_prices", lambda _, *a, **k: parse(text.encode(), *a, **k))
            yield

    return read_as


def prices(db):
    return db.column("SELECT price_eur_mwh FROM hupx.prices ORDER BY delivery_start")


def as_if_migrated(db):
    """Leaves of each file only the prices that are in use, as release 0.1 did."""
    db.run("UPDATE hupx_store.price_requests SET may_lose_detail = true")
    db.run("DELETE FROM hupx_store.price_readings")
    db.run("DELETE FROM hupx_store.price_values WHERE replaced_at IS NOT NULL")
    db.run(
        """
        INSERT INTO hupx_store.price_readings
        SELECT delivery_day, auction, sighting_id, min(source),
               array_agg(extract(epoch FROM delivery_start - midnight) / 60),
               array_agg(minutes), array_agg(price_cents), array_agg('NaN'::float8), NULL, false
        FROM hupx_store.official_prices, hupx_store.midnight(delivery_day)
        GROUP BY 1, 2, 3
        """
    )


EARLIER_READINGS = {
    "other prices": hours([2 * price for price in TWO_DAYS]),
    "an hour late": hours(TWO_DAYS, utc("2026-01-15 00:00")),
    "a day more": hours([*TWO_DAYS, 49]),
    "a day fewer": hours(TWO_DAYS[:24]),
    "a period fewer": hours(TWO_DAYS[:47]),
    "a day left out": hours([*TWO_DAYS[:47], 41_000]),
}


@pytest.mark.parametrize("is_migrated", [False, True])
@pytest.mark.parametrize("earlier", EARLIER_READINGS)
def test_a_file_that_is_read_otherwise_keeps_its_prices_until_it_is_imported_again(
    load, read_as, hupx, db, earlier, is_migrated
):
    with read_as(EARLIER_READINGS[earlier]):
        load(hours(TWO_DAYS), code=int(earlier == "a day left out"))
    if is_migrated:
        as_if_migrated(db)
    before = db.contents(STORED)
    for _ in range(2):
        hupx("reprocess")
        assert db.contents(STORED) == before
        (finding,) = db.column(OBJECTIONS)
        assert "import the file again to apply it" in finding

    assert "Its earlier import, which was read otherwise" in load(hours(TWO_DAYS)).out
    for command in (("reprocess",), ("prices", "restore", "p.csv")):
        hupx(*command)
        assert (prices(db), db.count("findings")) == (TWO_DAYS, 0)


def test_the_finding_names_the_flags_that_apply_todays_reading(load, read_as, hupx, db):
    with read_as(hours([99] * 24)):
        load(hours([1] * 24), "p.csv", "--auction", "DAM")
    hupx("reprocess")
    (finding,) = db.column(OBJECTIONS)
    assert finding.startswith(
        "p.csv: today's rules read it otherwise for 2026-01-15 (a change in 24 periods; import "
        "the file again with --auction DAM --force to apply it). Its prices stand"
    )
    load(hours([1] * 24), "p.csv", "--auction", "DAM", code=1)
    assert prices(db) == [99] * 24
    load(hours([1] * 24), "p.csv", "--auction", "DAM", "--force")
    assert (prices(db), db.count("findings")) == ([1] * 24, 0)


@pytest.mark.parametrize("is_withdrawn_first", [False, True])
def test_restore_never_brings_back_an_outdated_reading(load, read_as, hupx, db, is_withdrawn_first):
    with read_as(EARLIER_READINGS["a day more"]):
        load(hours(TWO_DAYS))
    hupx(*(("prices", "withdraw", "p.csv") if is_withdrawn_first else ("reprocess",)))
    load(hours(TWO_DAYS))
    for command, expected in (("restore", TWO_DAYS), ("withdraw", []), ("restore", TWO_DAYS)):
        hupx("prices", command, "p.csv")
        assert prices(db) == expected


@pytest.mark.parametrize(
    ("today", "cause"),
    [("no prices", "2 of its days"), (EARLIER_READINGS["a day left out"], "9,999")],
)
def test_prices_that_are_refused_today_stand_even_if_the_file_is_imported_again(
    load, read_as, hupx, db, today, cause
):
    load(hours(TWO_DAYS))
    with read_as(today):
        hupx("reprocess")
        load(hours(TWO_DAYS), code=1)
    (finding,) = db.column(OBJECTIONS)
    assert (prices(db), cause in finding) == (TWO_DAYS, True)


def test_the_finding_goes_when_the_file_is_read_as_it_was(load, read_as, hupx, db):
    load(hours(TWO_DAYS))
    with read_as(EARLIER_READINGS["an hour late"]):
        hupx("reprocess")
    assert db.count("findings") == 1
    hupx("reprocess")
    assert (prices(db), db.count("findings")) == (TWO_DAYS, 0)


def test_an_import_that_was_refused_is_not_loaded_on_the_side(load, read_as, hupx, db):
    load(hours([10] * 24), "good.csv")
    with read_as("no prices"):
        load(hours([99] * 24), code=1)
    hupx("reprocess")
    assert prices(db) == [10] * 24


def test_a_services_reply_is_read_anew(fetch, read_as, hupx, db):
    with read_as(hours([99] * 24)):
        fetch([10] * 24)
    assert prices(db) == [99] * 24
    hupx("reprocess")
    assert (prices(db), db.count("findings")) == ([10] * 24, 0)


def test_migrated_files_get_back_what_they_repeated_and_what_was_replaced(load, hupx, db):
    load(hours([10] * 48), "first.csv")
    load(hours([20] * 24), "wrong.csv", "--force")
    load(hours([10] * 30 + [30] * 18), "last.csv", "--force")
    before = db.contents(STORED)
    as_if_migrated(db)
    hupx("reprocess")
    assert (db.contents(STORED), db.count("findings")) == (before, 0)
    hupx("prices", "withdraw", "last.csv")
    assert prices(db) == [20] * 24 + [10] * 24


def test_a_migrated_import_does_not_take_back_what_a_service_replaced(load, fetch, hupx, db):
    load(hours([10] * 48))
    hupx("prices", "withdraw", "p.csv")
    fetch([20] * 24)
    db.run("UPDATE hupx_store.sightings SET withdrawn_at = NULL")
    hupx("reprocess", "--day", "2026-01-16")  # Gives the import its second day back, and no more.
    as_if_migrated(db)
    assert prices(db) == [20] * 24 + [10] * 24
    for _ in range(2):
        hupx("reprocess")
        assert (prices(db), db.count("findings")) == ([20] * 24 + [10] * 24, 0)
