"""Prices through a day, with no source. The DAM for 15 January is due on the 14th at 12:07 UTC."""

from dataclasses import replace

import pytest

from pipeline.errors import SourceError
from pipeline.sources.entsoe import EntsoeApi
from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import acknowledgement, price_document
from tests.support.web_server import answer, stall

PRICES = answer(200, price_document((utc("2026-01-14 23:00"), 15, [50] * 96)))
NOT_YET = answer(200, acknowledgement("No matching data found"))


@pytest.fixture
def minutes_with_runs(automation, hupx, web):
    hupx.set(FIRST_DAY=DAY, SOURCE="", ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")

    def tick(at, minutes):
        automation.now, asked = utc(at), []
        for minute in range(minutes):
            automation.tick()
            asked += [minute for _ in automation.tick("due_prices")]
            automation.tick(after=1)
        return asked

    return tick


def test_prices_are_asked_for_from_their_due_time_until_they_are_in(
    minutes_with_runs, automation, db, web, webhook
):
    web.always = NOT_YET
    assert minutes_with_runs("2026-01-14 12:05", 10) == [2, 3, 5, 9]
    assert (webhook.messages, automation.green("official_prices")) == ([], [])
    minutes_with_runs("2026-01-14 14:07", 2)
    web.always = PRICES
    assert minutes_with_runs("2026-01-14 14:22", 3) == [0]
    assert (db.count("prices"), automation.green("official_prices")) == (96, [str(DAY)])
    assert webhook.messages == [
        "HUPX alert: DAM prices for 2026-01-15: missing, due 2026-01-14 13:07 in Budapest. "
        "0 of 24 hours have an official price",
        "HUPX recovered: DAM prices for 2026-01-15: loaded.",
    ]
    assert db.count("coverage") == 0


def test_a_refused_token_backs_off_alerts_once_and_recovers(minutes_with_runs, web, webhook):
    web.always = answer(401)
    assert minutes_with_runs("2026-01-14 15:00", 8) == [0, 1, 3, 7]
    web.always = PRICES
    minutes_with_runs("2026-01-14 15:15", 2)
    alert, recovery = webhook.messages
    assert alert.startswith("HUPX alert: the job fetch_official_prices fails. ENTSO-E refused")
    assert "t0ken" not in alert
    assert recovery == "HUPX recovered: the job fetch_official_prices works again."


def test_no_service_is_asked_unless_it_is_chosen(automation, hupx, web):
    hupx.set(ENERGY_CHARTS_URL=web.url, LABS_URL=web.url)
    assert automation.tick("due_prices") == []
    assert automation.materialize(DAY, job="fetch_official_prices").success
    assert web.requests == []


def test_a_stalled_entsoe_is_asked_once_and_a_prompt_failure_again(web):
    service = EntsoeApi(web.url, "t0ken")
    web.script = [answer(503), PRICES]
    assert service.ask({}, DAY, DAY).data
    usual, web.always = service.retry_policy, stall
    faster = replace(usual, timeout=usual.timeout / 300, retry_within=usual.retry_within / 300)
    with pytest.raises(SourceError, match="stalled for 1 s; try again later"):
        replace(service, retry_policy=faster).ask({}, DAY, DAY)
    assert len(web.requests) == 3


def test_price_runs_are_limited_in_time(minutes_with_runs, automation, web):
    web.always = NOT_YET
    minutes_with_runs("2026-01-14 12:07", 1)
    (run,) = automation.instance.get_runs()
    assert (run.tags["dagster/max_runtime"], run.tags["hupx/slot"]) == ("600", "prices")
