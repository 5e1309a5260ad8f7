"""Fetching from Energy-Charts and HUPX Labs."""

import re
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from pipeline.sources import web_client
from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import energy_charts, labs_page, labs_rows
from tests.support.web_server import answer

pytestmark = pytest.mark.quick

FINAL = {"Price": 50, "Volume": 900, "Status": "final"}


@pytest.fixture
def fetch(hupx, web):
    hupx.set(ENERGY_CHARTS_URL=web.url, LABS_URL=f"{web.url}/v1/", SOURCE="")

    def fetch(service, first=DAY, last=DAY, code=0):
        days = ("--from", first, "--to", last)
        return hupx("prices", "fetch", "--service", service, *days, code=code)

    return fetch


@pytest.fixture
def clock(monkeypatch):
    """The rate limit's clock, on which only its own waits take time."""
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(web_client, "time", clock)
    return clock


def asked(web):
    parts = [urlsplit(request.path) for request in web.requests]
    return [(part.path, dict(parse_qsl(part.query))) for part in parts]


def test_energy_charts_is_cut_to_the_days_asked_for_and_credited(fetch, db, web):
    web.always = answer(200, energy_charts((utc("2026-01-14 23:00"), 15, [50] * 97)))
    assert "SMARD.de, through Energy-Charts.info, under CC BY 4.0" in fetch("energy-charts").err
    assert asked(web) == [("/price", {"bzn": "HU", "start": "1768431600", "end": "1768518000"})]
    assert db.count("prices") == db.count("prices", "source = 'energy-charts'") == 96


def test_energy_charts_gets_two_requests_a_minute_with_retries_counted(fetch, web, clock):
    times = []

    def reply(handler):
        times.append(clock.now)
        (answer(429, Retry_After=0) if len(times) == 2 else answer(404))(handler)

    web.always = reply
    fetch("energy-charts", "2021-01-01", "2024-12-31")
    assert times == [0, 0, 60, 60, 120]


@pytest.mark.parametrize(
    "reply",
    [answer(404), answer(204), answer(200, energy_charts((utc("2026-01-15 00:00"), 15, [None])))],
)
def test_no_data_from_energy_charts_is_no_error(fetch, db, web, reply):
    web.always = reply
    assert "has no prices" in fetch("energy-charts").err
    assert db.count("files") == 0


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        ("energy-charts", answer(400), "answered 400. Check HUPX_ENERGY_CHARTS_URL"),
        ("energy-charts", answer(429, Retry_After=600), "asked for 600 s of rest"),
        ("energy-charts", answer(200, b"<html>Maintenance</html>"), "an HTML page"),
        ("labs", answer(404), "answered 404. Check HUPX_LABS_URL"),
        ("labs", answer(403), "last two months"),
        ("labs", answer(200, b"<html>Maintenance</html>"), "not with rows"),
        ("labs", answer(200, labs_page([{}], "?page=2")), "limit of 200 pages"),
    ],
)
def test_failures_are_named(fetch, db, web, service, reply, message):
    web.always = reply
    assert message in fetch(service, code=1).err
    assert db.count("prices") == 0


def test_labs_is_asked_for_the_dataset_in_which_each_day_was_traded(fetch, web):
    web.always = answer(200, labs_page([]))
    assert "has no prices" in fetch("labs", "2025-09-30", "2025-10-01").err
    days = "DeliveryDay__gte__2025-{},DeliveryDay__lte__2025-{},Region__in__HU".format
    assert asked(web) == [
        ("/v1/dam_aggregated_trading_data", {"filter": days("09-30", "09-30")}),
        ("/v1/ida_quarterhourly", {"filter": days("09-30", "10-01")}),
        ("/v1/dam_aggregated_trading_data_15min", {"filter": days("10-01", "10-01")}),
    ]


def test_a_next_page_on_another_server_is_not_followed(fetch, db, web, webhook):
    web.always = answer(200, labs_page(labs_rows(DAY, [1], **FINAL), f"{webhook.url}/page2"))
    assert "not on the same host" in fetch("labs", code=1).err
    assert (webhook.requests, db.count("files")) == ([], 0)


@pytest.mark.parametrize(("old_days", "code"), [(answer(200, labs_page([])), 0), (answer(403), 1)])
def test_what_labs_has_is_loaded_and_the_other_days_are_named(fetch, db, web, old_days, code):
    def reply(handler):
        first, last = re.findall(r"\d{4}-\d\d-\d\d", handler.path)
        if last < "2026-02-10" or (code and first < "2026-02-10"):
            return old_days(handler)
        days = [day for day in (f"2026-02-{n}" for n in range(10, 21)) if first <= day <= last]
        rows = [row for day in days for row in labs_rows(day, range(1, 97), **FINAL)]
        return answer(200, labs_page([] if "ida" in handler.path else rows))(handler)

    web.always = reply
    said = fetch("labs", "2026-01-01", "2026-02-20", code).err
    assert db.count("prices") == 11 * 96
    assert "labs gave no DAM prices for 2026-01-01 to 2026-02-09." in said
    assert "labs gave no IDA1 prices for 2026-01-01 to 2026-02-20." in said
    assert said.count("last two months") == code


def test_energy_charts_own_terms_and_warnings_are_passed_on(fetch, web):
    prices = (utc("2026-01-14 23:00"), 15, [50] * 96)
    web.always = answer(200, energy_charts(prices, license_info="Private use", deprecated=True))
    said = fetch("energy-charts").err
    assert ("Private use" in said, "deprecated" in said, "CC BY" in said) == (True, True, False)


def test_a_service_that_has_nothing_at_all_may_be_at_another_url(fetch, web):
    web.always = answer(404)
    assert "check HUPX_ENERGY_CHARTS_URL" in fetch("energy-charts").err
