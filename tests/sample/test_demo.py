from datetime import date, timedelta

import pytest

from pipeline.market.auctions import Auction, day_of, instant, utc_now
from pipeline.reports.curve_files import parse_curves
from pipeline.sample.files import (
    DEMO_MARKET,
    demo_days,
    demo_market,
    priced_auctions,
    reports_of_day,
    write_day,
    write_prices,
)
from pipeline.sample.market import SampleMarket
from tests.support.files import DAY
from tests.support.flat_prices import flat_prices


@pytest.mark.system
def test_the_demo_is_a_believable_market_in_a_world_of_its_own(hupx, db, webhook):
    hupx.set(WEBHOOK_URL=webhook.url, REPORTS="dam_blocks")
    shown = hupx("demo").out
    assert "Day-ahead prices (synthetic)" in shown
    assert "base_eur_mwh" in shown

    def ask(query):
        finished = hupx("--demo", "sql", query, "--format", "json")
        assert "synthetic" in finished.err
        return [tuple(row.values()) for row in finished.json]

    by_hour = "SELECT extract(hour FROM local_start), avg(price_eur_mwh) FROM prices GROUP BY 1"
    means = [mean for _, mean in sorted(ask(by_hour))]
    assert (means[12] < 0, means.index(max(means)) in (18, 19)) == (True, True)
    assert ask("SELECT count(DISTINCT auction) AS n, count(DISTINCT block_type) FROM blocks") == [
        (4, 4)
    ]
    lengths = "SELECT count(*) FROM clearing WHERE auction = 'DAM' GROUP BY delivery_day"
    assert {count for (count,) in ask(lengths)} == {24, 92, 96, 100}
    assert {verdict for (verdict,) in ask("SELECT verdict FROM block_analysis")} >= {
        "agrees",
        "explained",
    }
    assert ask("SELECT count(*) FROM findings") == [(0,)]
    earning = (
        "SELECT scenario, sum(taker_cash_flow_eur) > 0 FROM scenario_results GROUP BY 1 ORDER BY 1"
    )
    assert ask(earning) == [("battery", True), ("blocks", True), ("solar", True)]
    verdicts = dict(ask("SELECT verdict, count(*) FROM reconciliation GROUP BY 1"))
    assert set(verdicts) == {"match", "consistent"}
    assert 0.17 < verdicts["consistent"] / sum(verdicts.values()) < 0.27
    far = """SELECT count(DISTINCT auction), count(*) AS n FROM reconciliation
             WHERE abs(official_price_eur_mwh - recomputed_price_eur_mwh) > 5"""
    ((auctions, periods),) = ask(far)
    assert auctions == 4
    assert 0.08 < periods / sum(verdicts.values()) < 0.18
    today = day_of(utc_now())
    leads = ask(f"""
        SELECT back, mean_eur_mwh > usual_eur_mwh AS is_high, supply_change_mw
        FROM generate_series(-1, 20) back, unusual_stretches('DAM', date '{today}' - back)
        WHERE rank = 1 ORDER BY back
    """)
    assert [lead for lead in leads if lead[0] in (0, 1)] == [
        (back, True, pytest.approx(-600, abs=250)) for back in (0, 1)
    ]
    assert len(leads) - 2 < 20 / 2
    hupx("--demo", "status")
    assert "loaded" not in hupx("demo").out.partition("Day-ahead")[0]
    assert (db.count("files"), webhook.requests) == (0, [])


def test_days_chooses_how_many_days_up_to_tomorrow(hupx):
    hupx("demo", "--days", "2")
    query = "SELECT DISTINCT delivery_day FROM prices ORDER BY 1"
    rows = hupx("--demo", "sql", query, "--format", "json").json
    today = day_of(utc_now())
    assert [row["delivery_day"] for row in rows] == [str(today), str(today + timedelta(1))]
    assert demo_days(date(2026, 1, 1), 1) == [date(2026, 1, 2)]


def test_the_demos_brief_runs_the_users_watches_but_sends_nothing(hupx, webhook, tmp_path):
    (tmp_path / "watches").mkdir()
    (tmp_path / "watches/days.sql").write_text("SELECT auction, delivery_day FROM prices_daily")
    hupx.set(WATCHES="watches", WEBHOOK_URL=webhook.url)
    hupx("demo", "--days", "1")
    assert "days: 1 row" in hupx("--demo", "brief").out
    hupx("--demo", "brief", "--send", code=2)
    assert webhook.requests == []


def test_the_demos_fundamentals_fit_its_market_and_are_stored_once(hupx):
    def ask(query):
        (row,) = hupx("--demo", "sql", query, "--format", "json").json
        return row

    hupx("demo", "--days", "3")
    fit = ask("""
        SELECT count(*) = count(residual_load_forecast_mw + net_position_mw) AS is_whole,
               corr(price_eur_mwh, residual_load_forecast_mw) > 0.9 AS explains,
               max(solar_forecast_mw) FILTER (WHERE p.local_start::time < '03:00') < 1 AS is_dark,
               max(abs(load_mw / load_forecast_mw - 1)) BETWEEN 0.001 AND 0.1 AS is_near,
               avg(net_position_mw) BETWEEN -2000 AND -500 AS imports
        FROM prices_quarter_hourly p LEFT JOIN fundamentals USING (delivery_day, delivery_start)
        WHERE auction = 'DAM'
    """)
    assert fit == dict.fromkeys(fit, True)
    stored = """
        SELECT count(DISTINCT name) AS names, md5(string_agg(s::text, '' ORDER BY s::text)),
               count(*) FILTER (WHERE name IN ('load', 'solar', 'wind') AND delivery_end > now())
        FROM series s
    """
    before = ask(stored)
    assert (before["names"], before["count"]) == (7, 0)
    hupx("demo", "--days", "3")
    hupx("demo", "--days", "2")
    assert ask(stored) == before


def test_most_days_have_official_prices_but_no_auction_before_its_results():
    today = date(2026, 1, 14)
    noon = instant(today) + timedelta(hours=12)
    priced = priced_auctions(demo_days(today, 17), noon)
    assert (len(priced), max(day for _, day in priced)) == (14 * 4, today)
    later = priced_auctions(demo_days(today, 17), noon + timedelta(hours=2))
    assert set(later) - set(priced) == {(Auction.DAM, date(2026, 1, 15))}


@pytest.mark.parametrize("day", [date(2024, 10, 27), date(2025, 3, 30), date(2026, 3, 29)])
def test_official_prices_fit_the_curves_on_disk_whoever_wrote_them(tmp_path, day):
    other = SampleMarket(seed=2, orders_per_side=8)
    write_day(tmp_path, other, day)
    for auction in Auction:
        data = write_prices(tmp_path / "prices", tmp_path, DEMO_MARKET, auction, day).read_bytes()
        assert b"Synthetic" in data[:100]
        assert flat_prices(data).prices == DEMO_MARKET.official_prices(other.curves(auction, day))


def test_a_seed_fixes_the_market():
    def curves(seed):
        return next(reports_of_day(SampleMarket(seed), DAY))[1]

    assert curves(1) == curves(1) != curves(2)
    assert b"Synthetic" in curves(1)[:200]


def test_hourly_clock_changes_are_written_as_they_are_read():
    for day, hours in ((date(2024, 10, 27), 25), (date(2025, 3, 30), 23)):
        (curve_file, curves), (block_file, blocks), *_ = reports_of_day(SampleMarket(), day)
        market = SampleMarket().curves(curve_file.report.auctions[0], day)
        assert (parse_curves(curves, [Auction.DAM], curve_file.day), len(market)) == (market, hours)
        volumes = [block.volumes_mw for block in block_file.evaluate(blocks)[0].items]
        assert volumes == [block.volumes_mw for block in SampleMarket().blocks(market).blocks]


def test_the_demos_outage_takes_cheap_supply_away_on_its_two_days_alone():
    def cheap_mw(market, day):
        evening = list(market.curves(Auction.DAM, day))[76]
        return evening.supply.volume_at(40)

    days = [DAY + timedelta(n) for n in (-2, -1, 0, 1)]
    lost = [cheap_mw(DEMO_MARKET, day) - cheap_mw(demo_market(DAY), day) for day in days]
    assert lost == [0, pytest.approx(600, abs=100), pytest.approx(600, abs=100), 0]
