import os
import time
from base64 import b64encode

import httpx
import pytest

from tests.support import free_port
from tests.support.files import DAY, curve_path, whole_day
from tests.support.web_server import WebServer, answer, endless, stall

BASIC = "Basic " + b64encode(b"desk:p@ss w0rd").decode()


@pytest.fixture
def ingest(hupx, web):
    hupx.set(SOURCE=web.url, REPORTS="dam_curves")
    return lambda code=0: hupx("ingest", "--day", DAY, code=code)


@pytest.fixture
def waits(monkeypatch):
    """The pauses between tries, which are noted and not taken."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


def test_all_reports_give_the_same_rows_as_from_a_folder(hupx, db, new_db, template, folder, web):
    folder.all_reports()
    hupx("ingest")
    other = new_db(template)
    hupx.set(DATABASE_URL=other.url)
    hupx("ingest", "--day", DAY, "--source", web.url)
    assert other.contents() == db.contents()
    assert other.count("clearing") == 336


@pytest.mark.parametrize("sends_etags", [True, False], ids=["ETag", "Last-Modified"])
def test_only_a_changed_file_is_downloaded_again(ingest, db, folder, web, sends_etags):
    web.sends_etags = sends_etags
    folder.curves(price=50)
    ingest()
    assert "1 unchanged" in ingest().out
    assert len(web.downloads) == 1
    os.utime(folder.curves(price=70), (1e9, 1e9))  # Even one that is dated before the first.
    ingest()
    assert set(db.prices()) == {70}


@pytest.mark.parametrize(
    ("user", "settings", "header"),
    [
        ("desk@", {"SOURCE_PASSWORD": "p@ss w0rd"}, BASIC),
        ("", {"SOURCE_TOKEN": "w0rd"}, "Bearer w0rd"),
    ],
)
def test_credentials_are_sent_and_never_stored(
    ingest, hupx, db, folder, web, user, settings, header
):
    web.authorization = header
    hupx.set(SOURCE=web.url.replace("//", f"//{user}") + "/?signature=w0rd", **settings)
    folder.curves()
    ingest()
    assert db.value("SELECT origin FROM hupx.files") == f"{web.url}/{curve_path()}"
    assert web.downloads == [f"/{curve_path()}?signature=w0rd"]
    assert "w0rd" not in db.as_text()


def test_a_wrong_password_is_sent_once_and_named_as_the_cause(hupx, web):
    web.authorization = BASIC
    hupx.set(SOURCE=web.url.replace("//", "//desk@"), SOURCE_PASSWORD="wr0ng")
    error = hupx("ingest", code=1).err
    assert "refused the login (401)" in error
    assert ("wr0ng" in error, len(web.requests)) == (False, 1)


def test_credentials_do_not_follow_a_redirect_to_another_host(ingest, hupx, folder, web):
    folder.curves()
    hupx.set(SOURCE_TOKEN="t0ken")
    with WebServer(folder.root) as other:
        elsewhere = other.url.replace("127.0.0.1", "localhost")
        web.script += [
            answer(302, Location="/moved"),
            answer(302, Location=f"{elsewhere}/{curve_path()}"),
        ]
        assert "1 loaded" in ingest().out
    sent = [request.headers["Authorization"] for request in web.requests + other.requests]
    assert sent == ["Bearer t0ken", "Bearer t0ken", None]


def test_passing_faults_are_retried_with_backoff_and_retry_after(ingest, db, folder, web, waits):
    folder.curves()
    reset = answer(200, whole_day()[:500], Content_Length=len(whole_day()))
    web.script += [answer(503), answer(429, Retry_After=7), reset]
    ingest()
    assert (waits, len(db.prices()), db.count("files")) == ([0.5, 7, 2], 96, 1)


def test_retries_end_and_other_files_still_load(hupx, db, folder, web, waits):
    folder.all_reports()
    web.script += [answer(200, whole_day())]
    web.always = answer(503)
    hupx.set(SOURCE=web.url, REPORTS="dam_curves")
    finished = hupx("ingest", "--from", DAY, "--to", "2026-12-31", code=1)
    assert "answered 503 (4 tries)" in finished.err
    assert "failed for 12 files in a row" in finished.err
    assert db.count("files") == 1
    assert len(web.requests) < 100


def test_a_long_retry_after_is_obeyed_by_stopping(ingest, web, waits):
    web.always = answer(429, Retry_After=3600)
    assert "asked for 3600 s of rest" in ingest(code=1).err
    assert (waits, len(web.requests)) == ([], 1)


def test_a_stalled_connection_times_out_and_is_retried(ingest, folder, web, impatient):
    folder.curves()
    web.script.append(stall)
    assert "1 loaded" in ingest().out


def test_the_body_of_a_redirect_is_not_read(ingest, folder, web, waits):
    folder.curves()
    web.script.append(answer(302, b"cut", Location=f"/{curve_path()}", Content_Length=10**12))
    assert "1 loaded" in ingest().out
    assert (waits, len(web.requests)) == ([], 2)


def test_a_redirect_loop_ends(ingest, web):
    web.always = answer(302, Location="/again")
    assert "redirected more than 10 times" in ingest(code=1).err


def test_a_server_that_is_down_is_an_error_of_the_source(ingest, hupx, waits):
    hupx.set(SOURCE=f"http://127.0.0.1:{free_port()}")
    assert "cannot be reached" in ingest(code=1).err


def test_an_endless_download_is_refused_at_the_limit(ingest, db, web):
    web.always = endless
    assert "larger than the limit of 128 MB" in ingest(code=1).err
    assert db.count("files") == 0


def test_a_login_page_with_status_200_is_invalid_and_archived(ingest, db, web):
    web.always = answer(200, b"<!doctype html><title>Sign in</title>")
    assert "HTML page" in ingest(code=1).err
    assert db.column("SELECT outcome FROM hupx.files") == ["invalid"]


def test_a_file_that_arrived_damaged_is_fetched_again_despite_its_etag(ingest, db, folder, web):
    folder.curves()
    web.sends_etags = True
    etag = httpx.get(f"{web.url}/{curve_path()}").headers["ETag"]
    web.always = answer(200, whole_day()[:900], ETag=etag)
    ingest(code=1)
    web.always = None
    ingest()
    assert len(db.prices()) == 96


def test_a_file_that_is_damaged_once_on_its_way_loads_in_the_same_run(ingest, db, folder, web):
    folder.curves()
    web.script.append(answer(200, whole_day()[:900]))
    ingest()
    assert len(db.prices()) == 96


def test_a_wrong_root_is_an_error_that_shows_the_paths_tried(ingest, hupx, folder, web):
    folder.curves()
    hupx.set(SOURCE=f"{web.url}/wrong")
    error = ingest(code=1).err
    assert "The root itself answers 404" in error
    assert f"{web.url}/wrong/{curve_path()}" in error
    assert "Its root answers 404" in hupx("source", "check", code=1).err


def test_days_that_are_not_due_yet_may_be_absent(hupx, web):
    assert hupx("ingest", "--day", "2099-01-01", "--source", web.url).out == "6 files: 6 absent.\n"
