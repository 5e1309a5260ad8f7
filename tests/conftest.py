"""Real parts for every test: Postgres, the command, servers on loopback and a browser."""

import gc
import os
import shutil
import uuid

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from pipeline.warehouse.database import Database
from pipeline.warehouse.embedded.server import EmbeddedServer
from tests.support import SHARED, utc
from tests.support.command import Command, Db, speed_up
from tests.support.files import DAY, Folder
from tests.support.mailbox import Mailbox
from tests.support.prices import table
from tests.support.scenarios import BATTERY, NEXT_DAY
from tests.support.sftp_server import SftpServer
from tests.support.web_server import WebServer

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **_COMMON)
settings.register_profile("usual", max_examples=50, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=10_000, derandomize=False, **_COMMON)
settings.load_profile("usual")


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """A role that may create databases and roles, at TEST_POSTGRES_URL or on an embedded server."""
    if url := os.environ.get("TEST_POSTGRES_URL"):
        yield url
        return
    server = EmbeddedServer(tmp_path_factory.mktemp("server") / "postgres")
    owner = Db(server.start(), "hupx")
    owner.run(
        "SET scram_iterations = 1;"
        "CREATE ROLE tester LOGIN CREATEDB CREATEROLE PASSWORD 'tester' IN ROLE pg_signal_backend"
    )
    speed_up(owner.url)
    yield owner.as_user("tester", "tester").url
    server.stop()
    shutil.rmtree(server.folder)


@pytest.fixture(scope="session")
def template(server_url, tmp_path_factory):
    database = Db.create(server_url)
    Database(database.url, tmp_path_factory.getbasetemp()).for_writing().close()
    yield database.name
    database.drop()


@pytest.fixture
def new_db(server_url):
    """Makes databases: empty ones, or copies of a template."""
    made = []

    def make(template="template0"):
        made.append(Db.create(server_url, template))
        return made[-1]

    yield make
    for database in made:
        database.drop()


@pytest.fixture
def db(new_db, template):
    return new_db(template)


@pytest.fixture
def role(server_url, db):
    """A login with no rights, and the test's database as it sees it."""
    name, password = f"Analyst {uuid.uuid4().hex[:8]}", "p@ss%word/1"
    db.run(f"CREATE ROLE \"{name}\" LOGIN PASSWORD '{password}'")
    yield name, db.as_user(name, password)
    db.drop()
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f'DROP ROLE "{name}"')


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch, tmp_path):
    """Nothing of the developer's own: no .env, no source, no known hosts, proxy or authority."""
    for name in list(os.environ):
        if name.startswith(("HUPX_", "DAGSTER_", "SSL_CERT_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("HUPX_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HUPX_ENTSOE_URL", "http://127.0.0.1:9/api")
    monkeypatch.setenv("HUPX_ENERGY_CHARTS_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("HUPX_LABS_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("DAGSTER_DISABLE_TELEMETRY", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "files")


@pytest.fixture
def bare_hupx(monkeypatch, capsys, tmp_path):
    """The command with no settings, so on an embedded server of its own."""
    command = Command(monkeypatch, capsys)
    yield command
    command.end_processes()
    for data in tmp_path.rglob("postgres/data"):
        EmbeddedServer(data.parent).stop()
        shutil.rmtree(data)


@pytest.fixture
def hupx(bare_hupx, db, folder):
    """The command, set up for the test's database and folder."""
    bare_hupx.set(DATABASE_URL=db.url, SOURCE=folder.root)
    return bare_hupx


@pytest.fixture
def import_prices(hupx, tmp_path):
    """Imports prices for consecutive periods of that length, from a start in UTC."""

    def load(start, minutes, prices, auction="DAM"):
        (tmp_path / "p.csv").write_text(table(auction, utc(start), minutes, prices) + "\n")
        hupx("prices", "import", "p.csv", "--force")

    return load


@pytest.fixture
def desk(hupx, folder, tmp_path):
    """A folder with one scenario, with impact at K = 0, and two stored days at 50 EUR/MWh."""
    (tmp_path / "desk").mkdir()
    (tmp_path / "desk/battery.csv").write_text(BATTERY)
    for day in (DAY, NEXT_DAY):
        folder.curves(day=day)
    folder.curves(auction="IDA1")
    hupx.set(SCENARIOS="desk", ABSORPTION="0")
    assert "1 scenario: 2 auctions cleared" in hupx("ingest").out
    return tmp_path / "desk"


@pytest.fixture
def web(folder):
    with WebServer(folder.root) as server:
        yield server


@pytest.fixture
def webhook(tmp_path):
    with WebServer(tmp_path / "nothing") as server:
        yield server


@pytest.fixture
def mailbox():
    with Mailbox() as server:
        yield server


@pytest.fixture
def automation(hupx, webhook):
    # Imported here, so that tests without Dagster start quickly.
    import dagster as dg

    from tests.support.automation import Automation

    hupx.set(WEBHOOK_URL=f"{webhook.url}/hooks/s3cret", FIRST_DAY="2025-10-01")
    with dg.DagsterInstance.ephemeral() as instance:
        yield Automation(instance)


@pytest.fixture
def sftp(folder):
    with SftpServer(folder.root) as server:
        yield server


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference data in ../shared is not here")
    return SHARED


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """A Chromium that can reach nothing but loopback."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on the PATH; install Debian's package to run the browser tests")
    arguments = ["--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"]
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path_factory.mktemp("browser"))}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=arguments, env=environment
        )
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """It shares no cache, storage or permission with another test's page."""
    page = browser.new_page(viewport={"width": 1500, "height": 1000})
    page.set_default_timeout(120_000)
    yield page
    page.close()


def pytest_xdist_auto_num_workers(config):
    """`auto` is one more than the cores, since tests often wait for Postgres or Dagster."""
    return os.cpu_count() + (config.option.numprocesses == "auto")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """All that collection imports stays, so the garbage collector need never go through it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_collection_modifyitems(items):
    """Lets CI pick the tests that another Postgres can change. It chooses no tier."""
    for item in items:
        if "server_url" in item.fixturenames:
            item.add_marker("uses_postgres")
