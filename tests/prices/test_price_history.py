"""Which official price counts, and what was known when."""

from datetime import timedelta

import pytest

from pipeline.market.auctions import Auction
from pipeline.market.prices import PriceSource
from pipeline.prices.fold import Arrival, DayPrices
from pipeline.prices.readings import DaySlot, Quote, Reading
from pipeline.reports.fetching import Fetcher
from pipeline.reports.loading import ingest
from pipeline.settings import Settings
from pipeline.sources.source import RetryPolicy
from pipeline.warehouse.connection import Warehouse
from tests.support import utc
from tests.support.files import DAY, whole_day
from tests.support.prices import price_document, table
from tests.support.web_server import answer

pytestmark = pytest.mark.sql

MIDNIGHT = utc("2026-01-14 23:00")
DUE = utc("2026-01-14 12:07")
VIEWS = ["prices", "price_history", "findings", "auctions", "files"]
HISTORY = (
    "SELECT price_eur_mwh::float8, source, is_current FROM hupx.price_history"
    " WHERE period_no = 1 ORDER BY fetched_at"
)


@pytest.fixture
def fetch(hupx, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")

    def fetch(prices, start=MIDNIGHT, day=DAY):
        stamp = f"<!-- reply {len(web.requests)} -->".encode()
        web.always = answer(200, price_document((start, 15, prices)) + stamp)
        return hupx("prices", "fetch", "--day", day)

    return fetch


@pytest.fixture
def load(hupx, tmp_path):
    def load(prices, minutes=15, start=MIDNIGHT):
        (tmp_path / "p.csv").write_text(table("DAM", start, minutes, prices))
        return hupx("prices", "import", "p.csv", "--force")

    return load


def first_price(db):
    return db.run("SELECT price_eur_mwh::float8, source FROM hupx.prices WHERE period_no = 1")[0]


def as_of(db, at):
    query = "SELECT period_label, price_eur_mwh::float8, basis FROM hupx.prices_as_of(%s)"
    return db.run(f"{query} ORDER BY delivery_start", at)


def test_a_correction_stays_until_the_service_changes_its_own_answer(fetch, load, hupx, db):
    fetch([500, 20])
    load([50])
    written = db.row_versions()
    assert "0 changed" in fetch([500, 20]).out
    assert (first_price(db), db.row_versions()) == ((50, "table"), written)
    assert db.run("SELECT check_name, detail FROM hupx.findings") == [
        (
            "sources_agree",
            "entsoe gives another price than the one in use for 1 of its periods, "
            "first 00Q1: 500.00 against 50.00 from table",
        )
    ]
    fetch([500, 21])
    assert first_price(db) == (50, "table")

    fetch([51, 21])
    assert (first_price(db), db.count("findings")) == ((51, "entsoe"), 0)
    assert db.run(HISTORY) == [(500, "entsoe", False), (50, "table", False), (51, "entsoe", True)]
    before = db.contents(VIEWS)
    hupx("reprocess")
    assert db.contents(VIEWS) == before


def test_a_services_first_answer_leaves_an_import_and_fills_the_rest(fetch, load, db):
    load([50], minutes=60)
    fetch([1, 2, 3, 4, 5])
    assert [row[:2] for row in as_of(db, "infinity")] == [("00", 50), ("01Q1", 5)]


def test_a_traded_volume_is_kept_through_a_correction_and_added_to_a_price_that_stays():
    slot = DaySlot(0, 15)

    def fold(*files):
        day = DayPrices(Auction.DAM, DAY)
        for number, (service, quote) in enumerate(files):
            reading = Reading(Auction.DAM, DAY, PriceSource.TABLE, {slot: quote})
            day.apply(Arrival(number, str(number), DUE, service), reading)
        return day.in_use[slot].quote, len(day.history)

    assert fold((None, Quote(1, 9.5)), (None, Quote(2, None))) == (Quote(2, 9.5), 2)
    assert fold((None, Quote(1, None)), ("labs", Quote(3, 9.5))) == (Quote(1, 9.5), 1)


def test_an_all_zero_day_is_left_out_when_fetched_and_marked_when_forced(fetch, load, db):
    findings = "SELECT detail FROM hupx.findings WHERE check_name = 'plausible_prices'"
    assert "DAM 2026-01-15 is left out: every price is zero" in fetch([0] * 96).err
    assert (db.count("prices"), db.column(findings)) == (0, ["left out: every price is zero"])
    load([0] * 96)
    assert db.count("prices") == 96
    assert db.column(findings) == ["stored, but doubtful: every price is zero"]
    load([0] * 95 + [1])
    assert db.column(findings) == []


def test_a_day_whose_gate_has_not_closed_is_left_out_when_fetched(fetch, load, db):
    start = utc("2098-12-31 23:00")
    assert "had not been held yet" in fetch([5] * 96, start, "2099-01-01").err
    assert (db.count("prices"), db.count("findings")) == (0, 1)
    load([5], start=start)
    assert (db.count("prices"), db.count("findings")) == (1, 1)


def test_what_a_service_gives_beyond_the_days_asked_for_is_cut_off(fetch, hupx, db):
    fetch([5] * 97)
    hupx("reprocess")
    assert db.count("prices") == 96


def test_of_a_backfill_only_the_value_in_use_was_ever_known(load, db):
    load([10], minutes=60)
    load([1, 2, 3, 4])
    first, revised = db.column("SELECT fetched_at FROM hupx.files ORDER BY 1")
    assert as_of(db, DUE - timedelta(seconds=1)) == []
    for at in (DUE, first, revised):
        assert [price for _, price, _ in as_of(db, at)] == [1, 2, 3, 4]
    assert db.run(
        "SELECT delivery_day, revised_at FROM hupx.auctions WHERE revised_at IS NOT NULL"
    ) == [(DAY, revised)]


def test_a_late_correction_of_a_price_that_was_seen_in_time_is_not_backdated(load, hupx, db):
    load([10], minutes=60)
    seen = utc("2026-01-15 22:59")  # The last minute of the delivery day.
    db.run("UPDATE hupx_store.sightings SET fetched_at = %s", seen)
    load([1])
    load([2, 3, 4, 5], start=MIDNIGHT + timedelta(minutes=15))
    assert as_of(db, DUE) == [("01Q1", 5, "official")]
    assert as_of(db, seen) == [("00", 10, "official"), ("01Q1", 5, "official")]
    assert [price for _, price, _ in as_of(db, "infinity")] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("are_hours_first", [True, False])
def test_a_services_quarter_hours_outrank_their_imported_means(fetch, load, db, are_hours_first):
    quarters = [10, 20, 30, 40.02] * 24
    steps = [lambda: load([25] * 24, minutes=60), lambda: fetch(quarters)]
    for step in steps if are_hours_first else reversed(steps):
        step()
    for at in (DUE, "infinity"):
        assert [price for _, price, _ in as_of(db, at)] == quarters
    assert db.count("findings") == 0


def test_a_services_hour_disputes_quarter_hours_only_if_it_is_not_their_mean(load, hupx, db, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")
    load([10, 20, 30, 40] * 2)
    web.always = answer(200, price_document((MIDNIGHT, 60, [25.01, 25.02])))
    hupx("prices", "fetch", "--day", DAY)
    (dispute,) = db.column("SELECT detail FROM hupx.findings")
    assert "for 1 of its periods, first 01: 25.02" in dispute


def test_crossings_that_were_loaded_live_are_known_from_then_and_yield_to_official_prices(
    hupx, load, db, folder
):
    settings = Settings.load()
    for at, data in (("12:30", whole_day(50)), ("16:00", whole_day(50, **{"00Q1": 70}))):
        folder.curves(data)
        with settings.source.open(RetryPolicy()) as source, Warehouse(db.url) as warehouse:
            fetcher = Fetcher(source, settings.catalogue)
            list(
                ingest(
                    warehouse,
                    fetcher,
                    list(fetcher.holdings),
                    clock=lambda at=at: utc(f"2026-01-14 {at}"),
                )
            )
    for _ in range(2):
        assert as_of(db, DUE) == []
        assert as_of(db, utc("2026-01-14 15:00"))[0] == ("00Q1", 50, "crossing")
        assert as_of(db, utc("2026-01-14 16:00"))[0] == ("00Q1", 70, "crossing")
        assert db.count("price_history") == 97
        hupx("reprocess")

    load([60], minutes=60)
    assert as_of(db, utc("2026-01-14 16:00"))[:2] == [
        ("00", 60, "official"),
        ("01Q1", 50, "crossing"),
    ]
    columns = "delivery_start, delivery_end, price_eur_mwh, basis, source"
    assert db.run(
        f"SELECT {columns} FROM hupx.price_history WHERE is_current ORDER BY 1"
    ) == db.run(f"SELECT {columns} FROM hupx.prices ORDER BY 1")


def test_somebody_with_prices_alone_is_not_told_that_curves_are_missing(load, hupx, db, folder):
    load([50] * 96)
    shown = hupx("status", "--day", DAY).out
    assert ("missing" in shown, "DAM has all its official prices on 1 day" in shown) == (
        False,
        True,
    )
    assert db.value("SELECT min(delivery_day) FROM hupx.auctions") == DAY
    folder.curves()
    hupx("ingest")
    assert "missing" in hupx("status", "--day", DAY, code=1).out
