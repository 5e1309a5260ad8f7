"""`hupx series fetch`, the asset and its sensor, against ENTSO-E's API on loopback."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support import utc
from tests.support.automation import failures
from tests.support.files import DAY
from tests.support.series_replies import (
    HU,
    LOAD,
    name_asked,
    parameters,
    reply,
    serving,
    time_series,
)
from tests.support.web_server import answer

TOKEN, JOB = "t0ken-s3cret", "fetch_fundamentals"
FORECAST = reply("load_forecast", time_series(LOAD, {1: 5000}))


@pytest.fixture(autouse=True)
def _api(hupx, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN=TOKEN, PRICE_SERVICES=",")
    web.always = serving()


@pytest.fixture
def minutes_with_runs(automation, hupx):
    hupx.set(FIRST_DAY=DAY, SOURCE="", SERIES="load_forecast")

    def tick(at, minutes, step=1):
        automation.now, asked = utc(at), []
        for minute in range(0, minutes, step):
            asked += [minute for _ in automation.tick("due_series")]
            automation.now += timedelta(minutes=step)
        return asked

    return tick


def values(db, name):
    return db.column("SELECT value FROM hupx.series WHERE name = %s ORDER BY delivery_start", name)


def looks(db):
    return db.column("SELECT DISTINCT name FROM hupx_store.series_looks ORDER BY 1")


@pytest.mark.parametrize("way", ["command", "asset"])
def test_real_replies_load_once_they_are_hungarys(way, shared, hupx, automation, web, db):
    def real(name):
        data = (shared / f"examples/entsoe-api/{name}.xml").read_bytes()
        return re.sub(rb"10Y(CZ|BE)[-\w]{11}", HU.encode(), data)

    def fetch(day, **replies):
        nothing = dict.fromkeys(["solar", "wind"], real("no-data"))
        web.always = serving(**replies, **nothing)
        if way == "command":
            hupx("series", "fetch", "--day", day)
        else:
            assert automation.materialize(day, job=JOB).success
            assert day in automation.green("fundamentals")

    hupx.set(FIRST_DAY="2023-03-01")
    fetch("2023-03-04", load=real("load-cz"))
    fetch("2023-08-16", load_forecast=real("load-forecast-cz"))
    fetch("2023-08-16", solar_forecast=real("solar-forecast-be"))
    load, forecast = values(db, "load"), values(db, "load_forecast")
    assert (len(load), load[0], load[-1]) == (24, 6730.69, 6546.41)
    assert (len(forecast), forecast[0], forecast[-1]) == (24, 5552, 5779)
    assert values(db, "solar_forecast")[:8] == [0, 0, 0, 0, 0, 0, 17.2475, 337.025]

    # This one was recorded for the intraday market. Its power leaves the zone.
    exports = real("net-position-be").replace(b">A07<", b">A01<")
    fetch("2023-08-23", net_position=exports)
    position = values(db, "net_position")
    assert (len(position), position[8:11], position[-1]) == (96, [298.8, 298.8, 291.4], 714.7)
    sides = {b"in_Domain": b"out_Domain", b"out_Domain": b"in_Domain"}
    imports = re.sub(rb"(in|out)_Domain", lambda found: sides[found[0]], exports)
    fetch("2023-08-23", net_position=imports)
    assert values(db, "net_position") == [-mw for mw in position]


def test_each_series_is_asked_for_as_the_api_specifies(hupx, web, db):
    assert "no wind for 2026-01-15" in hupx("series", "fetch", "--day", DAY).err
    common = f"&periodStart=202601142300&periodEnd=202601152300&securityToken={TOKEN}"
    assert [request.path.split("?")[1].removesuffix(common) for request in web.requests] == [
        f"documentType=A65&processType=A01&outBiddingZone_Domain={HU}",
        f"documentType=A69&processType=A01&in_Domain={HU}&psrType=B16",
        f"documentType=A69&processType=A01&in_Domain={HU}&psrType=B19",
        f"documentType=A65&processType=A16&outBiddingZone_Domain={HU}",
        f"documentType=A75&processType=A16&in_Domain={HU}&psrType=B16",
        f"documentType=A75&processType=A16&in_Domain={HU}&psrType=B19",
        "documentType=A25&businessType=B09&contract_MarketAgreement.Type=A01"
        f"&in_Domain={HU}&out_Domain={HU}",
    ]
    assert (len(looks(db)), db.count("files")) == (7, 0)


def test_a_long_range_is_asked_for_in_parts(hupx, web):
    hupx("series", "fetch", "load", "--from", "2026-01-01", "--to", "2026-01-29")
    spans = [(p["periodStart"], p["periodEnd"]) for p in map(parameters, web.requests)]
    assert spans == [("202512312300", "202601282300"), ("202601282300", "202601292300")]


def test_an_unreadable_reply_is_archived_once_and_is_no_look(hupx, web, db):
    web.always = serving(
        load=f"<html>No such token: {TOKEN}</html>".encode(), load_forecast=FORECAST
    )
    for _ in range(2):
        done = hupx("series", "fetch", "load", "load_forecast", "--day", DAY, code=1)
    assert "ENTSOE_HU_load_20260115_20260115.xml is invalid" in done.err
    assert (values(db, "load"), values(db, "load_forecast")) == ([], [5000] * 24)
    assert (db.count("files"), db.count("files", "outcome = 'invalid'")) == (2, 1)
    assert looks(db) == ["load_forecast"]
    sha256 = db.value("SELECT sha256 FROM hupx.files WHERE outcome = 'invalid'")
    hupx("archive", "get", sha256, "-o", "reply.html")
    assert Path("reply.html").read_text() == "<html>No such token: ***</html>"
    assert TOKEN not in done.out + done.err + db.as_text()


def test_a_refused_token_ends_the_command_at_once_and_is_no_look(hupx, web, db):
    web.always = answer(401)
    assert "ENTSO-E refused the token" in hupx("series", "fetch", code=1).err
    assert (len(web.requests), looks(db)) == (1, [])


def test_wrong_names_and_a_lacking_token_are_refused(hupx, web):
    assert "sun" in hupx("series", "fetch", "sun", code=2).err
    hupx.set(SERIES="load,sun")
    assert "HUPX_SERIES names 'sun'; choose all, or from" in hupx("status", code=2).err
    hupx.set(SERIES="all", ENTSOE_TOKEN="", PRICE_SERVICES="")
    for command in (["series", "fetch"], ["up"]):
        assert "Set HUPX_ENTSOE_TOKEN" in hupx(*command, code=2).err
    assert web.requests == []


def test_status_names_what_is_late_and_keeps_its_exit_code(hupx, web, folder):
    folder.all_reports()
    hupx("ingest")
    web.always = serving(load_forecast=FORECAST, load=reply("load", time_series(LOAD, {2: 1})))
    assert "Warning: The series load has gaps" in hupx("series", "fetch", "--day", DAY).err
    assert "The series" not in hupx("status", "--day", DAY).out
    hupx.set(SERIES="load_forecast,load,wind")
    assert re.findall("The series.*", hupx("status", "--day", DAY).out) == [
        "The series load has gaps on 2026-01-15.",
        "The series wind is missing for 2026-01-15.",
    ]


def test_a_series_is_fetched_when_due_then_ever_less_often_then_for_revisions(
    minutes_with_runs, automation, web, db
):
    assert minutes_with_runs("2026-01-14 08:58", 35) == [2, 3, 4, 6, 10, 18, 33]
    assert automation.green("fundamentals") == []
    web.always = serving(load_forecast=FORECAST)
    assert minutes_with_runs("2026-01-14 10:00", 420, step=60) == [0, 360]
    assert automation.statuses("fundamentals") == {"2026-01-15": "loaded"}
    assert db.column("SELECT DISTINCT known_at FROM hupx.series") == [utc("2026-01-14 10:00")]
    assert {name_asked(request) for request in web.requests} == {"load_forecast"}
    assert all(run.is_success for run in automation.instance.get_runs())
    assert automation.instance.get_runs()[0].tags["dagster/max_runtime"] == "600"


def test_an_actual_series_is_followed_through_its_day(minutes_with_runs, hupx, web):
    hupx.set(SERIES="load")
    first_quarter = time_series(LOAD, {1: 5}, end="2026-01-14T23:15Z", minutes=15)
    web.always = serving(load=reply("load", first_quarter))
    assert minutes_with_runs("2026-01-15 00:10", 22) == [5, 20, 21]


def test_the_sensor_catches_up_newest_first_and_then_leaves_old_days_alone(
    minutes_with_runs, automation, web
):
    automation.tick(at="2026-01-15 00:00")
    assert minutes_with_runs("2026-03-01 00:00", 4) == [0, 1]
    spans = [(p["periodStart"], p["periodEnd"]) for p in map(parameters, web.requests)]
    assert spans == [("202602012300", "202603012300"), ("202601142300", "202602012300")]
    automation.tick("due_series", at="2026-03-01 07:00")
    assert parameters(web.requests[-1])["periodStart"] == "202602252300"


def test_a_refused_token_backs_off_alerts_once_and_stays_secret(
    minutes_with_runs, automation, web, webhook, db
):
    web.always = answer(401, TOKEN.encode())
    assert minutes_with_runs("2026-01-14 09:00", 8) == [0, 1, 3, 7]
    automation.tick()
    web.always = answer(400, f"<text>Bad request: {TOKEN}</text>".encode())
    assert "'Bad request: ***'" in failures(automation.materialize(DAY, job=JOB))
    web.always = serving(load_forecast=FORECAST)
    minutes_with_runs("2026-01-14 09:30", 1)
    automation.tick()
    alert, recovery = webhook.messages
    assert alert.startswith(f"HUPX alert: the job {JOB} fails. ENTSO-E refused the token")
    assert recovery == f"HUPX recovered: the job {JOB} works again."
    assert TOKEN not in alert + automation.everything_logged() + db.as_text()


def test_unless_chosen_only_a_run_by_hand_fetches_and_only_data_is_green(automation, web):
    assert (automation.tick("due_series"), web.requests) == ([], [])
    web.always = serving(load_forecast=FORECAST)
    result = automation.materialize(DAY, date(2026, 1, 16), job=JOB)
    assert "2026-01-16: missing: no series has a value" in failures(result)
    assert len({name_asked(request) for request in web.requests}) == 7
    assert automation.statuses("fundamentals") == {"2026-01-15": "partial"}


def test_without_a_token_no_series_is_ever_due(automation, hupx):
    hupx.set(ENTSOE_TOKEN="")
    assert automation.materialize(DAY, job=JOB).success
    assert automation.statuses("fundamentals") == {"2026-01-15": "not_subscribed"}


def test_reports_in_the_same_run_load_first_and_whatever_the_service_does(automation, web, folder):
    folder.all_reports()
    web.always = answer(401)
    assets = ["fundamentals", "ida1/curve_file", "ida1/curves", "ida1/clearing"]
    result = automation.materialize(DAY, assets=assets, job="__ASSET_JOB")
    steps = [event.step_key for event in result.all_events if event.is_step_start]
    assert steps == ["ida1_curves", "fundamentals"]
    assert (automation.green("ida1/clearing"), automation.green("fundamentals")) == ([str(DAY)], [])


def test_dagsters_colours_follow_the_command_line(automation, hupx, web):
    web.always = serving(load_forecast=FORECAST)
    hupx("series", "fetch", "--day", DAY)
    file = "ENTSOE_HU_load_forecast_20260115_20260115.xml"
    for command, green in (("list", [str(DAY)]), ("withdraw", []), ("restore", [str(DAY)])):
        hupx("series", command, *[file] * (command != "list"))
        automation.tick("loads_outside_dagster")
        assert automation.green("fundamentals") == green
    assert len(web.requests) == 7
