"""What the server answers, with no browser."""

import socket
from urllib.parse import urlsplit

import httpx
import pytest
from starlette.testclient import TestClient

from pipeline.explorer.range_data import freshness
from pipeline.explorer.server import create_app
from pipeline.warehouse.database import Database
from tests.support import utc
from tests.support.files import DAY

pytestmark = pytest.mark.sql


def test_a_granted_role_is_enough_and_nothing_but_reading_is_served(serve, hupx, folder, role):
    folder.all_reports()
    hupx("ingest")
    hupx("db", "grant", role[0])
    hupx.set(DATABASE_URL=role[1].url)
    with httpx.Client(base_url=serve(), timeout=120) as client:
        assert len(client.get("/api/day").json()["prices"]) == 3 * 96 + 48
        assert client.get("/api/overview").json()["days"] == [str(DAY)]
        assert len(client.get(f"/api/curves?day={DAY}&period=03Q2").json()["periods"]) == 1
        assert client.get("/api/version").is_success
        assert client.get(f"/api/brief?day={DAY}").json() == {
            "usual": [],
            "stretches": [],
            "scenarios": [],
        }
        assert client.post("/api/day").status_code == 405
        assert client.get("/api/day", headers={"Host": "other.example"}).status_code == 400
        for wrong, message in {
            "day?day=soon": "'soon' is not a day",
            "overview?auction=x": "'x' is not an auction",
            "overview?measure=x": "'x' is not one of price",
            "overview?from=2026-02-01&to=2026-01-01": "its first day first",
            "overview?from=2020-01-01&to=2026-01-01": "1 to 1,100 days",
        }.items():
            reply = client.get(f"/api/{wrong}")
            assert (reply.status_code, message in reply.json()["error"]) == (400, True)


@pytest.mark.parametrize(
    ("host", "name", "is_served"),
    [
        ("127.0.0.1", "localhost:3001", True),
        ("127.0.0.1", "[::1]:3001", True),
        ("127.0.0.1", "localhost.other.example", False),
        ("127.0.0.1", "192.0.2.1", False),
        ("0.0.0.0", "192.0.2.1:3001", True),
        ("0.0.0.0", socket.gethostname(), True),
        ("0.0.0.0", "other.example", False),
        ("desk.example", "Desk.example:3001", True),
    ],
)
def test_only_the_machines_own_names_are_served(tmp_path, host, name, is_served):
    client = TestClient(create_app(Database(None, tmp_path), host))
    assert client.get("/", headers={"Host": name}).is_success == is_served


@pytest.mark.system
def test_a_stopped_embedded_server_is_started_by_db_start_and_followed_to_its_new_port(
    bare_hupx, tmp_path
):
    bare_hupx.set(HOME=tmp_path / "home")
    client = TestClient(
        create_app(Database(None, tmp_path / "home"), "127.0.0.1"), "http://localhost"
    )
    assert client.get("/api/version").is_success
    port = urlsplit(bare_hupx("db", "url").out.strip()).port
    bare_hupx("db", "stop")
    assert "`hupx db start`" in client.get("/api/version").json()["error"]
    with socket.create_server(("127.0.0.1", port)):
        assert bare_hupx("db", "start").out.startswith("The embedded database is running on port")
    assert urlsplit(bare_hupx("db", "url").out.strip()).port != port
    assert client.get("/api/version").is_success


def test_db_start_starts_nothing_beside_a_configured_server(hupx, tmp_path):
    hupx.set(HOME=tmp_path / "home")
    assert "was not started" in hupx("db", "start").err
    assert not (tmp_path / "home").exists()


def test_the_version_changes_when_a_report_falls_overdue(hupx, folder, db, tmp_path):
    hupx.set(REPORTS="dam_curves")
    folder.curves()
    hupx("ingest")
    with Database(db.url, tmp_path).for_reading() as warehouse, warehouse.snapshot() as connection:
        early, still_early, late = (
            freshness(connection, utc(f"2026-01-15 {at}")) for at in ("06:00", "07:00", "20:00")
        )
    assert early == still_early
    assert (early["overdue"], late["version"] != early["version"]) == ([], True)
    assert [(row["auction"], str(row["first"])) for row in late["overdue"]] == [
        ("DAM", "2026-01-16")
    ]


def test_the_version_changes_when_reprocess_changes_only_numbers(hupx, folder, db, role, tmp_path):
    def version():
        with Database(role[1].url, tmp_path).for_reading() as store, store.snapshot() as connection:
            return freshness(connection, utc("2026-01-15 06:00"))["version"]

    folder.curves()
    hupx("ingest")
    hupx("db", "grant", role[0])
    db.run("UPDATE hupx_store.clearings SET price_cents = 1")
    before = version()
    hupx("ingest")
    assert version() == before
    hupx("reprocess")
    assert version() != before


def test_until_the_automation_has_run_the_setting_says_which_reports_are_expected(
    serve, hupx, folder, role
):
    folder.curves()
    hupx("ingest")
    hupx("db", "grant", role[0])
    hupx("status", "--day", DAY, code=1)
    hupx.set(REPORTS="dam_curves", DATABASE_URL=role[1].url)
    hupx("status", "--day", DAY)
    reports = httpx.get(f"{serve()}/api/overview", timeout=120).json()["reports"]
    assert [(row["report"], row["status"]) for row in reports] == [("curves", "loaded")]
    hupx.set(REPORTS="dam_curves,dam_blocks")
    hupx("status", "--day", DAY, code=1)


def test_a_busy_port_says_so(bare_hupx):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "another --port" in bare_hupx("explore", "--port", taken.getsockname()[1], code=1).err
        )
