"""A watch's rows show in the brief. It only reads, has limits, and a broken one stops no other."""

import pytest

from pipeline.briefs import watches
from tests.support.files import DAY, LONG_DAY, whole_day
from tests.support.manual import code
from tests.support.scenarios import NEXT_DAY

pytestmark = pytest.mark.sql

SPIKES = """-- Prices above 100; that's 50% too much.
SELECT auction, delivery_day, local_start, price_eur_mwh FROM hupx.prices
WHERE price_eur_mwh > 100; -- the end
"""


@pytest.fixture
def watch(hupx, folder, tmp_path):
    folder.curves(whole_day(50, **{"18Q1": 150}))
    folder.curves(whole_day(50, NEXT_DAY, **{"07Q1": 140}), NEXT_DAY)
    folder.curves(auction="IDA1", price=130)
    hupx("ingest")
    (tmp_path / "watches").mkdir()
    hupx.set(WATCHES="watches")

    def save(name, query, encoding="utf-8"):
        (tmp_path / "watches" / name).write_text(query, encoding)

    save("spikes.sql", SPIKES)
    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_only_the_rows_of_the_auction_and_day_show(watch, hupx, encoding):
    watch("spikes.sql", SPIKES, encoding)
    watch("notes.txt", "not a query")
    found = hupx("brief", "--day", DAY, "--format", "json").json["watches"]
    assert {name: [row["price_eur_mwh"] for row in rows] for name, rows in found.items()} == {
        "spikes": [150]
    }
    text = hupx("brief", "--day", DAY).out
    assert "spikes: 1 row\n  local_start 18:00, price_eur_mwh 150\n" in text


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELECT * FROM nowhere", "nowhere"),
        ("SELECT 1 AS price", "auction"),
        ("DELETE FROM hupx_store.clearings RETURNING *", "is broken"),
        ("SELECT 1) x; DELETE FROM hupx_store.clearings; SELECT * FROM (SELECT 1", "is broken"),
        ("SELECT auction, delivery_day FROM hupx_store.clearings FOR UPDATE", "read"),
        ("SELECT auction, delivery_day, pg_sleep(5) FROM hupx.prices", "time"),
        ("SELECT *, timestamptz '9999-12-31 23:30Z' AS until FROM hupx.prices", "cannot be shown"),
    ],
)
def test_a_broken_watch_is_named_and_stops_no_other(watch, hupx, db, monkeypatch, query, cause):
    monkeypatch.setattr(watches, "SECONDS", 2)
    watch("bad.sql", query)
    text = hupx("brief", "--day", DAY, code=1).out
    assert cause in text[text.index("bad is broken: ") :]
    assert "spikes: 1 row" in text
    assert db.value("SELECT count(*) FROM hupx.clearing") == 3 * 96


def test_a_time_in_the_repeated_hour_names_its_zone(watch, hupx, import_prices):
    import_prices("2025-10-25 22:00", 15, [50] * 7 + [150] * 2 + [50] * 3 + [150] + [50] * 87)
    watch(
        "t.sql",
        "SELECT auction, delivery_day, delivery_start AS at FROM hupx.prices "
        "WHERE price_eur_mwh > 100 ORDER BY 3",
    )
    text = hupx("brief", "--day", LONG_DAY).out
    assert "t: 3 rows\n  at 01:45\n  at 02:00 CEST\n  at 02:00 CET\n" in text


def test_a_watch_with_many_rows_is_cut_and_says_so(watch, hupx):
    watch("many.sql", "SELECT auction, delivery_day, n FROM hupx.prices, generate_series(1, 9) n")
    assert "many: over 100 rows" in hupx("brief").out
    assert len(hupx("brief", "--format", "json").json["watches"]["many"]) == 100


def test_the_manuals_watches_find_what_they_say(watch, hupx, folder):
    for heading, query in code("briefs.md", "sql").items():
        watch(f"{heading}.sql", query)
    steps = {"18Q1": 301, "18Q2": 300, "03Q1": -5, "03Q2": 0}
    folder.curves(whole_day(100, **steps))
    hupx("ingest")

    def found(auction, name, column):
        result = hupx("brief", "--day", DAY, "--auction", auction, "--format", "json").json
        return [row[column] for row in result["watches"][name]]

    assert found("DAM", "A price above a level", "price_eur_mwh") == [301]
    assert found("DAM", "Negative hours", "negative_hours") == [0.25]
    assert found("IDA1", "A wide spread between auctions", "spread") == [-171, -170, 135, 130]
